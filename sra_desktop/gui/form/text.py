"""Between what is typed in a box and a setting's value."""

import re
import tomllib
from typing import Any

from PySide6.QtCore import QLocale

from sra_desktop.datafile.numbers import plain, to_number
from sra_desktop.parfile.writing import inline_text


def typed_number(text: str) -> Any:
    """None for an empty box. What is not a number stays text, for the checks to name."""
    text = text.strip()
    if QLocale().decimalPoint() == ",":
        readings = [text.replace(",", ".")]
    else:
        readings = [plain(text, "."), plain(text, ",")]
    for reading in readings:
        number = to_number(reading)
        if number is not None and number == number:
            return int(reading) if re.fullmatch(r"[+-]?\d{1,19}", reading) else number
    return text or None


def typed_list(text: str) -> list[Any] | None:
    separators = r"[;\s]+" if QLocale().decimalPoint() == "," else r"[,;\s]+"
    words = re.split(separators, re.sub(r",\s|\bto\b", " ", text).strip("[] "))
    return [typed_number(word) for word in words if word] or None


def _toml(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return None


def typed_values(text: str) -> Any:
    """A list of any settings' values, as a parfile writes them, without its outer brackets."""
    return _toml(f"[{text}]") or typed_list(text)


def typed_changes(text: str) -> Any:
    """name = value, name = value. What cannot be read stays text, for the checks to name."""
    return _toml(f"{{ {text.strip().rstrip(',')} }}") or text.strip() or None


def shown_changes(changes: Any, at: str = "") -> str:
    if not isinstance(changes, dict):
        return shown(changes)

    def one(name: str, value: Any) -> str:
        key = at + (name if re.fullmatch(r"[\w.]+", name, re.ASCII) else inline_text(name))
        is_section = isinstance(value, dict) and value and "distribution" not in value
        return shown_changes(value, f"{key}.") if is_section else f"{key} = {inline_text(value)}"

    return ", ".join(one(*pair) for pair in changes.items())


def shown_values(values: Any) -> str:
    return ", ".join(map(inline_text, values)) if isinstance(values, list) else shown(values)


def shown(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(shown, value))
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value)
