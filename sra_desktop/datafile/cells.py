"""From bytes to a grid of cells that know their line."""

import csv
import functools
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace

from sra_desktop.core.sheet import Cells
from sra_desktop.datafile.numbers import WORKBOOK, looks_numeric
from sra_desktop.datafile.workbook import Worksheet, sheets_of
from sra_desktop.datafile.years import is_year_heading
from sra_desktop.util.errors import InputError
from sra_desktop.util.files import decode

SPACES = " "
_PLAIN_CHARACTERS = {0x200B: None, **{0xFF01 + i: 0x21 + i for i in range(94)}}
_DELIMITERS = ("\t", ";", ",", "|", SPACES)
_SAVE_AS_CSV = "Save the table from your spreadsheet as CSV, and choose that file."


@dataclass(frozen=True)
class Grid:
    """The rows that are not blank."""

    rows: list[Cells]
    lines: list[int]
    delimiter: str
    # Of a workbook: the sheet's name, the cells stored as text, and those merged along a line.
    name: str = ""
    texts: frozenset[str] = frozenset()
    merged: tuple[tuple[int, int, int], ...] = ()  # the line, and the first and last column


def _tidy(cell: str) -> str:
    """The cell with plain digits, one spelling of accents, and single spaces.

    The apostrophe that keeps a spreadsheet from running text as a formula is no part of the text.
    """
    if cell.startswith(("'=", "'+", "'-", "'@")):
        cell = cell[1:]
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.translate(_PLAIN_CHARACTERS))
    return " ".join(cell.split())


def grid_of_rows(raw: Iterable[Iterable[str]], delimiter: str, first_line: int = 1) -> Grid:
    rows, lines, tidy = [], [], functools.cache(_tidy)  # large tables repeat a lot
    for number, row in enumerate(raw, first_line):
        if any(cells := tuple(map(tidy, row))):
            rows.append(cells)
            lines.append(number)
    return Grid(rows, lines, delimiter)


def _split(text: str, delimiter: str) -> Grid:
    if delimiter == SPACES:
        text = "\n".join(line.strip(" \t") for line in text.split("\n")).replace("\t", " ")
    return grid_of_rows(
        csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True), delimiter
    )


def _delimiter(text: str) -> str:
    """The first delimiter that splits many lines alike. Commas come late, as numbers hold them."""
    lines = text[:2_000_000].split("\n", 200)[:200]
    head = "\n".join([line for line in lines if not line.startswith("#")] or lines)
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


def _fill_merged_labels(sheet: Worksheet) -> None:
    """Copy a name, year or month that is merged down over rows of data into each of them."""
    rows = sheet.rows
    dating = {
        column
        for row in rows[:20]
        for column, cell in enumerate(row)
        if is_year_heading(cell) or cell.lower() == "month"
    }
    for (top, column), (bottom, _) in sheet.merged:
        if top < min(bottom, len(rows)) and column < len(rows[top]):
            cell = rows[top][column]
            if any(map(looks_numeric, rows[top])) and (column in dating or not looks_numeric(cell)):
                for row in rows[top + 1 : bottom + 1]:
                    row[column : column + 1] = [cell] if any(row) else [""]


def _grid_of_worksheet(name: str, sheet: Worksheet) -> Grid:
    _fill_merged_labels(sheet)
    merged = tuple((a[0] + 1, a[1], b[1]) for a, b in sheet.merged if b[1] > a[1])
    return replace(grid_of_rows(sheet.rows, WORKBOOK), name=name, texts=sheet.texts, merged=merged)


def grids_of_bytes(data: bytes) -> dict[str, Grid]:
    """A file's grids: a workbook's by the names of its sheets, and text under the empty name."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return {name: _grid_of_worksheet(name, sheet) for name, sheet in sheets_of(data).items()}
    text = decode(data)
    if text is None:
        raise InputError("this is not a text file", _SAVE_AS_CSV)
    return {"": grid_of_text(text)}
