"""From values back to a parfile's text, keeping the user's comments and layout."""

import re
import tomllib
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import AoT, Item

from sra_desktop.core.inputs import Draft, Values
from sra_desktop.parfile.migrate import older_keys_in, respelt

FIRST_KEYS = ("format", "model", "name", "datafile")
SUGGESTED = "# Suggested: "  # a reason stands above its setting, and goes when the value changes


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
