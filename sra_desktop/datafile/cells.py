"""From bytes to a grid of cells that know their line."""

import csv
import io
import re
from collections import Counter
from dataclasses import dataclass

from sra_desktop.core.errors import InputError
from sra_desktop.core.files import decode
from sra_desktop.core.sheet import Cells

SPACES = " "
_DELIMITERS = ("\t", ";", ",", "|", SPACES)
_SAVE_AS_CSV = "Save the table from your spreadsheet as CSV, and choose that file."


@dataclass(frozen=True)
class Grid:
    """The rows that are not blank."""

    rows: list[Cells]
    lines: list[int]
    delimiter: str


def _split(text: str, delimiter: str) -> Grid:
    if delimiter == SPACES:
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text).replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, lines = [], []
    for number, row in enumerate(reader, 1):
        cells = tuple(" ".join(cell.replace("\u200b", "").split()) for cell in row)
        if any(cells):
            rows.append(cells)
            lines.append(number)
    return Grid(rows, lines, delimiter)


def _delimiter(text: str) -> str:
    """The first that splits many of the lines alike. Commas come late, as numbers hold them."""
    head = "\n".join(text.split("\n", 200)[:200])
    for delimiter in _DELIMITERS:
        widths = [len(row) for row in _split(head, delimiter).rows]
        split = Counter(width for width in widths if width > 1)
        if split and 2 * split.total() >= len(widths):
            return delimiter
    return next((delimiter for delimiter in _DELIMITERS[:3] if delimiter in head), ",")


def grid_of_text(text: str) -> Grid:
    try:
        if declared := re.match(r"(?i)\"?sep=(.)\"?\n", text):
            return _split("\n" + text[declared.end() :], declared[1])
        return _split(text, _delimiter(text))
    except (csv.Error, ValueError):
        raise InputError("this is not a table of text", _SAVE_AS_CSV) from None


def grid_of_bytes(data: bytes) -> Grid:
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError("this is a workbook, which cannot be read yet", _SAVE_AS_CSV)
    text = decode(data)
    if text is None:
        raise InputError("this is not a text file", _SAVE_AS_CSV)
    return grid_of_text(text)
