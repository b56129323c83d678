"""Between what is typed in a box and a setting's value."""

import re
from typing import Any

from PySide6.QtCore import QLocale

from sra_desktop.datafile.numbers import plain, to_number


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


def shown(value: Any) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(shown, value))
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value)
