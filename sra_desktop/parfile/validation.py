"""From a parfile's values to checked settings, or to messages that name the key."""

import re
from collections.abc import Iterator
from typing import Any, Self, TypeVar

from pydantic import ValidationError

from sra_desktop.core.inputs import Values
from sra_desktop.core.settings import Section, Setting, describe, flatten
from sra_desktop.parfile.reader import PLAINLY
from sra_desktop.util.errors import InputError, Key, dotted, suggestion

Checked = TypeVar("Checked", bound=Section)
_NUMERIC = ("number", "whole", "uncertain", "list", "values", "changes")
_SOME_CHANGES = "recruitment.sd = 0.3, fit.index_variance = 0.1"
_WANTED = {
    "number": ("a number", "Write it like 0.25, with no quotes or unit."),
    "whole": ("a whole number", "Write it like 25, with no quotes or decimal point."),
    "flag": ("true or false", "Write one of those, with no quotes."),
    "text": ("text", 'Put it in "quotes".'),
    "paragraphs": ("text", 'Put it in "quotes".'),
    "file": ("a file's name", 'Put it in "quotes".'),
    "list": ("a list of numbers of the right kind", "Write it like [1, 2, 3]."),
    "mapping": ("a table of names", 'Write each line like "Landings" = "catch_kg".'),
    "changes": ("a list of changes", f"Write them like {_SOME_CHANGES}."),
    "values": ("a list of values", "Write it like [0, 0.01, 0.02]."),
    "records": ("a list of records", "Start each record with its name in [[double brackets]]."),
    "section": ("a section", "Put its name in [brackets], and its settings on the lines below."),
}


class Unclear(str):
    """What was typed for a setting and could mean two things, with the message that says so."""

    error: InputError

    @classmethod
    def because(cls, text: str, error: InputError) -> Self:
        unclear = cls(text)
        unclear.error = error
        return unclear


def _mistyped(value: Any) -> InputError | None:
    """What is wrong with the marks of a number that has stayed text."""
    parts = value.values() if isinstance(value, dict) else value
    for part in parts if isinstance(value, dict | list) else [value]:
        if isinstance(part, Unclear):
            return part.error
        if isinstance(part, str) and re.search(r"\d,\d", part):
            cure = f"{PLAINLY} A list goes in [brackets]."
            return InputError(f"{part[:60]!r} has a comma between digits", cure)
    return None


def _find(settings: tuple[Setting, ...], key: Key) -> tuple[Setting | None, tuple[Setting, ...]]:
    """The setting at a key, and the settings beside it."""
    setting, siblings = None, settings
    for part in key:
        if isinstance(part, str):
            siblings = setting.children if setting else settings
            setting = next((item for item in siblings if item.name == part), None)
    return setting, siblings


def _unknown(settings: tuple[Setting, ...], key: Key, siblings: tuple[Setting, ...]) -> InputError:
    places = [home for home in flatten(settings) if home[-1] == key[-1]]
    cure = suggestion(str(key[-1]), [item.name for item in siblings])
    if places:
        section = dotted(places[0][:-1])
        cure = f"Move it under [{section}]." if section else "Move it to the top of the file."
    return InputError("there is no such setting here", cure, key=key)


def _explain(settings: tuple[Setting, ...], fault: Any) -> InputError:
    key, value = tuple(fault["loc"]), fault["input"]
    item, siblings = _find(settings, key)
    cause = fault.get("ctx", {}).get("error")
    if item and item.kind in _NUMERIC and fault["type"] != "missing":
        cause = _mistyped(value) or cause
    key = key[:-1] if item and item.kind == "list" and isinstance(key[-1], int) else key
    if isinstance(cause, InputError):
        return InputError(cause.problem, cause.cure, key=(*key, *cause.key))
    if item is None:
        return _unknown(settings, key, siblings)
    if fault["type"] == "missing":
        return InputError("it is missing", f"Give a value. {item.about.help}", key=key)
    shown = repr(value)[:60]
    if item.kind == "choice":
        return InputError(f"{shown} is not a choice", suggestion(str(value), item.choices), key=key)
    wanted, cure = _WANTED[item.kind]
    key = key[:-1] if isinstance(key[-1], int) else key
    return InputError(f"{shown} is not {wanted}", cure, key=key)


def _numbers(item: Setting, value: Any) -> list[Any]:
    if item.kind == "uncertain" and isinstance(value, dict):
        return [value.get("low"), value.get("high")]
    return list(value) if isinstance(value, list | tuple) else [value]


def _out_of_range(settings: tuple[Setting, ...], values: Any, at: Key = ()) -> Iterator[InputError]:
    if not isinstance(values, dict):
        return
    for item in settings:
        value, key, about = values.get(item.name), (*at, item.name), item.about
        if item.kind == "section":
            yield from _out_of_range(item.children, value, key)
        elif item.kind == "records":
            for i, record in enumerate(value if isinstance(value, list) else []):
                yield from _out_of_range(item.children, record, (*key, i))
        else:
            numbers = [n for n in _numbers(item, value) if type(n) in (int, float)]
            if outside := [n for n in numbers if not about.limits.allow(n)]:
                cure = f"It must be {about.limits}{f' ({about.unit})' if about.unit else ''}."
                yield InputError(f"{str(outside[0])[:30]} is out of range", cure, key=key)


def checked(schema: type[Checked], values: Values) -> Checked:
    """The settings of these values. Raises their first problem."""
    settings, problems = examine(schema, values)
    if settings is None:
        raise problems[0]
    return settings


def section_of(schema: type[Checked], values: Values, name: str) -> Checked:
    """One section, checked apart from the rest. Raises its first problem."""
    return checked(schema, values[name] if isinstance(values.get(name), dict) else {})


def examine(schema: type[Checked], values: Values) -> tuple[Checked | None, list[InputError]]:
    """The settings if they are sound, or else every problem, one to a key."""
    settings, sound, problems = describe(schema), None, []
    # An absent section is an empty one, so that what is missing is named key by key.
    sections: Values = {item.name: {} for item in settings if item.kind == "section"}
    try:
        sound = schema.model_validate(sections | values)
    except ValidationError as error:
        # A misspelt key also makes the right one missing, and the misspelling is the news.
        faults = sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        problems = [_explain(settings, fault) for fault in faults]
    by_key: dict[Key, InputError] = {}
    for problem in problems:
        by_key.setdefault(problem.key, problem)
    by_key |= {problem.key: problem for problem in _out_of_range(settings, values)}
    return (None if by_key else sound), list(by_key.values())
