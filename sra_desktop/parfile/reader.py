"""A parfile's text: reading its values safely, and writing them back in the user's own layout."""

import re
import tomllib
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, Item

from sra_desktop.core.inputs import Draft, Values
from sra_desktop.core.settings import FORMAT
from sra_desktop.parfile.migrate import current_key, migrated, older_keys_in, refuse_newer, respelt
from sra_desktop.util.errors import InputError, Key, errors_within
from sra_desktop.util.files import decode, finish_interrupted, mended, read_bytes

FIRST_KEYS = ("format", "model", "name", "datafile")
SUGGESTED = "# Suggested: "  # a reason stands above its setting, and goes when the value changes
MAX_DEPTH, MAX_RECORDS, MAX_VALUES = 20, 200, 10_000
# Looked for before parsing, whose time grows as the square of a name's length.
_DEEP_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){{{MAX_DEPTH}}}""")
_TOO_DEEP = f"it is nested over the limit of {MAX_DEPTH} levels"
_CURE = "A setting's name is like recruitment.sd, and its value a number, a text or a list."

PLAINLY = "Write numbers with a decimal point and no thousands commas."
_WITH_COMMA = re.compile(r"0,\d+|[1-9]\d{0,2}(,\d{3})+")

_TEXT_OR_COMMENT = re.compile(r""""(?:[^"\\]|\\.)*"|'[^']*'|#.*""")
_CURES = (
    (r"\xa0", "Type it again: it has a non-breaking space, as pasted text often does."),
    (r"\\", "Write paths with / in place of \\."),
    (r"[“”‘’]", 'Use plain " quotes, not the curly ones of a word processor.'),
    (r"=\s*-?\d+,\d", PLAINLY),
    (r"=.*[\[\s]\d{1,3}(,0\d|\.\d{3}\.)", PLAINLY),
    (r"[=\[,]\s*-?\.\d", "Write a digit before the decimal point: 0.5, not .5."),
    (r"=\s*(True|False|TRUE|FALSE)", "Write true or false in small letters."),
)


def _is_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, dict) for v in value)


def _item(value: Any, depth: int) -> Any:
    """A value as a TOML item. Sections and records get headings, and other tables stay inline."""
    if isinstance(value, dict):
        table = tomlkit.table() if depth == 0 else tomlkit.inline_table()
        _update(table, value, depth + 1)
        return table
    if _is_records(value) and depth < 2:
        return AoT([_item(record, 0) for record in value])
    return value


def _update(table: Any, values: Values, depth: int) -> None:
    for name in [name for name in table if name not in values]:
        if isinstance(table[name], dict) and depth == 0 and "#" in table[name].as_string():
            _update(table[name], {}, depth + 1)  # its heading stays, to hold its comments
        else:
            del table[name]
    for name, value in values.items():
        old = table.get(name)
        if isinstance(old, dict) and isinstance(value, dict):
            _update(old, value, depth + 1)
        elif isinstance(old, AoT) and _is_records(value):
            _update_records(old, value)
        elif repr(old.unwrap() if isinstance(old, Item) else old) != repr(value):
            if isinstance(old, Item) and not isinstance(old, AoT):
                old.trivia.comment = old.trivia.comment.partition(SUGGESTED)[0].rstrip()
                if not old.trivia.comment:
                    old.trivia.comment_ws = ""
            table[name] = _item(value, depth)


def _update_records(records: AoT, values: list[Values]) -> None:
    while len(records) > len(values):
        removed = [i for i, record in enumerate(records) if record.unwrap() not in values]
        del records[removed[0] if removed else -1]
    for record, value in zip(records, values, strict=False):
        _update(record, value, 1)
    for value in values[len(records) :]:
        records.append(_item(value, 0))


def inline_text(value: Any) -> str:
    """One value as TOML, on one line."""
    if isinstance(value, dict):
        pairs = (f"{tomlkit.key(k).as_string()} = {inline_text(v)}" for k, v in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(inline_text, value))}]"
    return str(tomlkit.item(value).as_string())


def _without_empty(values: Values) -> Values:
    return {name: value for name, value in values.items() if value != {}}


def _parsed(text: str) -> tomlkit.TOMLDocument:
    """The TOML document, with each suggested value's reason moved on to its setting's line."""
    return tomlkit.parse(re.sub(rf"(?m)^({SUGGESTED}.*)\n(\w+ *=.*)", r"\2 \1", text))


def _dumped(document: tomlkit.TOMLDocument, draft: Draft) -> str:
    for key, reason in draft.reasons.items():
        item: Any = document
        for part in key:
            item = item[part]
        item.comment(SUGGESTED + reason)
    return re.sub(rf"(?m)^(\w+ *=.*?) +({SUGGESTED}.*)", r"\2\n\1", tomlkit.dumps(document))


def _fresh(draft: Draft) -> str:
    document, values = tomlkit.document(), draft.values
    first = {name: values[name] for name in FIRST_KEYS if name in values}
    plain = {name: value for name, value in values.items() if not isinstance(value, dict)}
    _update(document, first | plain | values, 0)
    return _dumped(document, draft)


def parfile_text(draft: Draft) -> str:
    """The draft as a parfile. Its layout and spelling stay if they read back to the same values."""
    if not draft.text.strip():
        return _fresh(draft)
    try:
        document = _parsed(draft.text)
        own = respelt(draft, older_keys_in(Draft(document.unwrap())))
        _update(document, own.values, 0)
        text = _dumped(document, own)
        if _without_empty(tomllib.loads(text)) == _without_empty(own.values):
            return text
    except (TOMLKitError, ValueError):
        pass
    comments = [line for line in draft.text.splitlines() if line.lstrip().startswith("#")]
    return "\n".join([*comments, _fresh(draft)])


def _refuse_oversized(value: object, key: Key) -> None:
    if len(key) > MAX_DEPTH:
        raise InputError(_TOO_DEEP, _CURE, key=key[:4])
    if isinstance(value, list):
        limit = MAX_RECORDS if any(isinstance(part, dict) for part in value) else MAX_VALUES
        if len(value) > limit:
            problem = f"it lists {len(value):,}, over the limit of {limit:,}"
            raise InputError(problem, "Keep those that are needed.", key=key)
    if isinstance(value, list | dict):
        for name, part in value.items() if isinstance(value, dict) else enumerate(value):
            _refuse_oversized(part, (*key, name))


def limited_toml(text: str) -> Values:
    """The values of TOML text. Raises InputError beyond a limit, or else ValueError."""
    if match := _DEEP_KEY.search(text):
        line = text.count("\n", 0, match.start()) + 1
        raise InputError(_TOO_DEEP, _CURE, place=f"line {line}")
    try:
        values = tomllib.loads(text)
    except RecursionError:
        raise InputError(_TOO_DEEP.replace("it is", "a value is"), _CURE) from None
    _refuse_oversized(values, ())
    return values


def refuse_commas_in_numbers(toml: str) -> None:
    """Refuse lists like [1,500, 2,500] and [0,2, 0,4], which TOML reads as four numbers."""
    for listed in re.findall(r"\[([\d,\s]+)\]", toml):
        joined = [word for word in re.split(r",?\s+|,$", listed) if "," in word]
        if len(joined) > 1 and all(map(_WITH_COMMA.fullmatch, joined)):
            problem = f"in {joined[0]}, a comma could be within a number or between two"
            raise InputError(problem, f"{PLAINLY} Put a space after every comma of a list.")


def refuse_points_in_thousands(tonnes: str) -> None:
    """Refuse tonnes like 150.000, which hardly anyone types for 150."""
    if match := re.search(r"(?<![\d.])[1-9]\d{0,2}\.\d00(?![\deE])", tonnes):
        whole, fraction = match[0].replace(".", ""), f"{float(match[0]):g}"
        problem = f"{match[0]} could be {whole} or {fraction}"
        raise InputError(problem, "Write the one that you mean.")


def refuse_unclear(assignments: str) -> None:
    """Refuse both kinds of unclear number, in settings typed as name = value outside a parfile."""
    refuse_commas_in_numbers(assignments)
    for tonnes in re.findall(r"_t\"?\s*=\s*(\[[^\]]*|\{[^}]*|[\d.]+)", assignments):
        refuse_points_in_thousands(tonnes)


def _not_a_parfile(text: str | None) -> InputError:
    if text is None:
        return InputError("this is not a text file", "Choose a parfile, which ends in .par.")
    if not text.strip():
        return InputError("the file is empty", "Choose another, or start from an example.")
    if re.search(r"(?i)\b(year|yr)s?\b.*[,;\t]", text.strip().splitlines()[0].strip()):
        cure = "Open the parfile, which ends in .par and names this as its datafile."
        return InputError("this looks like a datafile, not a parfile", cure)
    return InputError(
        "this has no `key = value` lines. It may come from the original Visual Basic program, "
        "whose layout is unpublished and cannot be read",
        "Type its values into the window's form, where each tooltip gives the original label.",
    )


def _syntax_error(text: str, error: Exception) -> InputError:
    match = re.search(r"\(at line (\d+)", str(error))
    lines = text.rstrip().split("\n")
    number = min(int(match[1]), len(lines)) if match else len(lines)
    line = lines[number - 1].strip()
    cure = 'Write each setting as key = value, with text in "quotes" and ranges in [brackets].'
    cure = next((advice for pattern, advice in _CURES if re.search(pattern, line)), cure)
    if re.search("overwrite|twice", str(error)):
        return InputError(f"`{line[:60]}` is given twice", "Keep one.", place=f"line {number}")
    return InputError(f"`{line[:60]}` cannot be read", cure, place=f"line {number}")


def parse(text: str | None) -> Values:
    if text is None or not re.search(r"(?m)^\s*[\w\"']+\s*=", text):
        raise _not_a_parfile(text)
    try:
        values = limited_toml(text)
    except InputError:
        raise
    except ValueError as error:
        raise _syntax_error(text, error) from None
    if "format" not in values:
        cure = f"Start the file with format = {FORMAT}."
        raise InputError("it is missing", cure, key=("format",))
    if type(values["format"]) is int:
        refuse_newer(values["format"], FORMAT, ("format",))
    return values


def _refuse_unclear_lists(text: str) -> None:
    for number, line in enumerate(text.split("\n"), 1):
        try:
            refuse_commas_in_numbers(_TEXT_OR_COMMENT.sub("", line))
        except InputError as error:
            raise InputError(error.problem, error.cure, place=f"line {number}") from None


def read_parfile(path: Path) -> Draft:
    """A draft of the parfile's settings, unchecked and without their tables."""
    with errors_within(str(path)):
        finish_interrupted(path.parent)
        text = decode(read_bytes(path, limit_mb=1))
        draft = Draft(parse(text and mended(text)), {}, path, text or "")
        _refuse_unclear_lists(draft.text)
        return migrated(draft)


def locate(draft: Draft, name: str) -> Path:
    """The file that a setting names. Either kind of slash works on any system."""
    return (draft.path.parent if draft.path else Path()) / name.replace("\\", "/")


def typed_key(name: str) -> Key:
    """The key of a name like `indices[1].power`. Records count from 1; headings stay whole."""
    by_heading = r"columns|index_columns|reading\.where|reading\.tables\.\w+"
    if headed := re.fullmatch(rf'({by_heading})\.("?)(.+)\2', name.strip()):
        return (*headed[1].split("."), headed[3])
    parts = re.findall(r"\[([1-9]\d{0,3})\]|([^.\[]+|\[)", name.strip())[:MAX_DEPTH]
    return tuple(int(number) - 1 if number else word for number, word in parts)


def parse_key(name: str) -> Key:
    """The current key of a dotted name, which may be an older one."""
    return current_key(typed_key(name))


def parse_override(assignment: str) -> tuple[str, Any]:
    """SECTION.KEY=VALUE, where the value is TOML. A bare word is taken as text."""
    name, equals, text = assignment.partition("=")
    if not (equals and name.strip() and text.strip()):
        cure = "Write SECTION.KEY=VALUE, such as recruitment.sd=0.4."
        raise InputError("this sets nothing", cure, place=f"--set {assignment}")
    try:
        refuse_unclear(assignment)
        return name, limited_toml(f"value = {text}")["value"]
    except InputError as error:
        raise InputError(error.problem, error.cure, place=f"--set {name}") from None
    except ValueError:
        return name, text.strip()
