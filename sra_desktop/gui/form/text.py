"""Between what is typed in a box and a setting's value."""

import re
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QLocale

from sra_desktop.datafile import typed
from sra_desktop.parfile.limits import limited_toml
from sra_desktop.parfile.marks import refuse_unclear
from sra_desktop.parfile.validation import Unclear
from sra_desktop.parfile.writer import inline_text
from sra_desktop.util.errors import InputError


def decimal_mark() -> str:
    return "," if QLocale().decimalPoint() == "," else "."


def _read(reader: Callable[[str, str], Any], text: str) -> Any:
    """A box's value; None if empty. What cannot be read stays text, for the checks to name."""
    try:
        return reader(text.strip(), decimal_mark()) if text.strip("[] ,;") else None
    except InputError as error:
        return Unclear.because(text.strip(), error)


def typed_number(text: str) -> Any:
    return _read(typed.number, text)


def typed_list(text: str) -> Any:
    return _read(typed.numbers, text)


def _toml(text: str) -> Any:
    refuse_unclear(text)
    try:
        return limited_toml(f"value = {text}")["value"]
    except ValueError:
        return None


def typed_values(text: str) -> Any:
    """A list of any settings' values, as a parfile writes them, without its outer brackets."""
    if re.fullmatch(r"[-+\d.,;\s]*", text):
        return typed_list(text)
    return _read(lambda text, mark: _toml(f"[{text}]") or typed.numbers(text, mark), text)


def typed_changes(text: str) -> Any:
    """Settings typed as: name = value, name = value."""
    return _read(lambda text, _: _toml(f"{{ {text.rstrip(',')} }}") or text, text)


def shown_changes(changes: Any, at: str = "") -> str:
    if not isinstance(changes, dict):
        return shown(changes)

    def one(name: str, value: Any) -> str:
        key = at + (name if re.fullmatch(r"[\w.]+", name, re.ASCII) else inline_text(name))
        is_section = isinstance(value, dict) and value and "distribution" not in value
        return shown_changes(value, f"{key}.") if is_section else f"{key} = {inline_text(value)}"

    return ", ".join(one(*pair) for pair in changes.items())


def shown_values(values: Any) -> str:
    if isinstance(values, list) and not all(type(value) in (int, float) for value in values):
        return ", ".join(map(inline_text, values))
    return shown(values)


def shown(value: Any) -> str:
    """A value as the user's regional settings would have it typed."""
    if isinstance(value, list | tuple):
        return ("; " if decimal_mark() == "," else ", ").join(map(shown, value))
    if isinstance(value, float):
        return typed.shown_number(value, decimal_mark())
    return "" if value is None else str(value)
