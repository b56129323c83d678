"""Settings in a reader's words, and not a parfile's."""

import functools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from sra_desktop.core.inputs import Draft
from sra_desktop.core.settings import Section, Setting, describe
from sra_desktop.engine.priors import Prior
from sra_desktop.parfile import reader
from sra_desktop.util.errors import Key, dotted

_RECORD = r"(?:\[\d+\])?"
_KEY = re.compile(rf"(?<![\w./\\-])[a-z_]+{_RECORD}(?:\.[a-z_0-9]+{_RECORD})+|\[\[?[a-z_.]+\]\]?")


def _shown(value: Any) -> str:
    if isinstance(value, Prior):
        value = value.low if value.fixed else [value.low, value.high]
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict) and "distribution" in value:
        return ", ".join(f"{name} {_shown(part)}" for name, part in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_shown, value))
    if isinstance(value, float) and abs(value) < 100 and value != float(f"{value:.7g}"):
        return f"{value:.3g}"  # worked out, and not typed
    if isinstance(value, int | float):
        return f"{value:,.10g}" if abs(value) >= 10_000 else f"{value:.10g}"
    return value if isinstance(value, str) else reader.inline_text(value)


def shown_setting(item: Setting, value: Any) -> str:
    """A setting's value with its unit; empty if it has none."""
    if value in (None, "", (), [], {}):
        return ""
    is_range = item.kind == "uncertain" and isinstance(value, list)
    text = " to ".join(map(_shown, value)) if is_range else _shown(value)
    unit = "year" if (text, item.about.unit) == ("1", "years") else item.about.unit
    return f"{text} {unit}".strip()


def _labels(settings: tuple[Setting, ...], at: str) -> Iterator[tuple[str, str]]:
    """Each label as it must read away from the form, where it has no row above it to lean on."""
    above = ""
    for item in settings:
        label = item.about.label.removeprefix("or ")
        if label.lower().startswith(("its ", "their ")):
            label = f"{above}: {label[0].lower()}{label[1:]}"
        else:
            label = above = label[0].upper() + label[1:]
        yield at + item.name, label
        yield from _labels(item.children, f"{at}{item.name}.")


@functools.cache
def labels_by_key(schema: type[Section]) -> dict[str, str]:
    return dict(_labels(describe(schema), ""))


def _owner(key: Key, draft: Draft | None) -> str:
    """The name of the record that a key is within, such as a fleet's."""
    place = next((i for i, part in enumerate(key) if isinstance(part, int)), None)
    if place is None or not isinstance(record := draft and draft.get(key[: place + 1]), dict):
        return ""
    names = (record.get(name) for name in ("name", "column", "from_year"))
    return next((f" of {name}" for name in names if name), "")


def label_of(key: Key, schema: type[Section], draft: Draft | None = None) -> str:
    """What the form calls a setting. One that it does not know keeps the name that it was given."""
    label = labels_by_key(schema).get(".".join(part for part in key if isinstance(part, str)))
    return f"{label}{_owner(key, draft)}" if label else dotted(key)


def without_keys(
    text: str,
    schema: type[Section],
    verbatim: Sequence[str] = (),
    draft: Draft | None = None,
    shown: Callable[[str, str], str] = lambda _key, label: label,
) -> str:
    """The text with each dotted key, and each [section], called what the form calls it.

    Keys within any of `verbatim` are left as they are. A `draft` names the records, and `shown`
    may mark up each key's label.
    """
    spans = [found.span() for own in verbatim for found in re.finditer(re.escape(own), text)]

    def named(match: re.Match[str]) -> str:
        key = match[0].strip("[]") if match[0].startswith("[") else match[0]
        label = labels_by_key(schema).get(re.sub(r"\[\d+\]", "", dotted(reader.parse_key(key))))
        if not label or any(start <= match.start() and match.end() <= end for start, end in spans):
            return match[0]
        return f"“{shown(key, label)}”{_owner(reader.parse_key(key), draft)}"

    def unless_repeated(match: re.Match[str]) -> str:
        return "" if match.string[: match.start()].endswith(match[1]) else match[0]

    return re.sub(r" \(“([^”]+)”\)", unless_repeated, _KEY.sub(named, text))
