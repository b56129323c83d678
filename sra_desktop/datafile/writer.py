"""Sheets that the program makes or edits, and their clean CSV."""

import csv
import io
import re
from collections.abc import Container, Iterable, Mapping
from dataclasses import replace
from typing import Any

from sra_desktop.core.inputs import Cells, Sheet
from sra_desktop.core.spec import Cell
from sra_desktop.datafile import dates, gaps
from sra_desktop.datafile.cells import grid_of_text
from sra_desktop.datafile.frame import sheet_of_grid
from sra_desktop.datafile.numbers import MISSING, looks_numeric, plain_rows
from sra_desktop.util.errors import InputError


def sheet_of_columns(name: str, columns: Mapping[str, Iterable[Any]]) -> Sheet:
    """A table that a model has made. NaN becomes an empty cell."""

    def text(value: Any) -> str:
        return value if isinstance(value, str) else "" if value != value else f"{value:.10g}"

    cells = [[text(value) for value in values] for values in columns.values()]
    return Sheet(tuple(columns), tuple(zip(*cells, strict=True)), name)


def inert(cell: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    risky = cell.startswith(("=", "+", "-", "@")) and cell.strip("-") and not looks_numeric(cell)
    return f"'{cell}" if risky else cell


def csv_bytes(rows: list[Cells]) -> bytes:
    """The rows as clean CSV, with the byte-order mark that Excel needs beyond ASCII."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([map(inert, row) for row in rows])
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def sheet_bytes(sheet: Sheet) -> bytes:
    """The sheet as CSV. A title that names a unit stays, as a comment, so that it reads back."""
    title: list[Cells] = [(f"# {sheet.around}",)] if sheet.around else []
    return csv_bytes([*title, sheet.header, *(row for row in sheet.rows if any(row))])


def with_cells(sheet: Sheet, cells: Mapping[Cell, str]) -> Sheet:
    """The table with these cells. It grows to hold them, and loses empty rows at its end."""
    width = max([len(sheet.header), *(column + 1 for _, column in cells)])
    header = [*sheet.header, *(f"column {i + 1}" for i in range(len(sheet.header), width))]
    rows = [[*row, *[""] * (width - len(row))] for row in sheet.rows]
    for (row, column), text in cells.items():
        rows += [[""] * width for _ in range(row + 1 - len(rows))]
        rows[row][column] = text
    while rows and not any(rows[-1]):
        rows.pop()
    return sheet.edited(header, rows)


def _headed_table(text: str, name: str, decimal_mark: str | None) -> Sheet | None:
    """The table in pasted text that has a year's heading, or that starts with a row of words."""
    grid = grid_of_text(text)
    if len(grid.rows) < 2:
        return None
    named = any(dates.is_year_heading(cell) for row in grid.rows for cell in row)
    values = (looks_numeric, dates.is_date, gaps.is_withheld, lambda cell: cell.lower() in MISSING)
    worded = not any(test(cell) for cell in grid.rows[0] if cell for test in values)
    numeric = any(looks_numeric(cell) for row in grid.rows for cell in row)
    headed = named or (worded and numeric)
    return sheet_of_grid(grid, name, decimal_mark) if headed else None


def _extends(sheet: Sheet, table: Sheet, at: Cell) -> bool:
    return table.header == sheet.header and at[0] >= len(sheet.rows)


def replaces_rows(sheet: Sheet, text: str, at: Cell, decimal_mark: str | None = None) -> bool:
    table = _headed_table(text, sheet.name, decimal_mark)
    return bool(table and sheet.rows and not _extends(sheet, table, at))


def _delimiter(lines: list[str], column: int) -> str:
    """The delimiter of pasted lines: a tab, unless they are like `2005,40`, a row of CSV."""
    marks = [re.match(r"\s*(?:1[89]|20)\d\d([,;])", line) for line in lines if line.strip()]
    if not (marks and all(marks)) or any("\t" in line for line in lines):
        return "\t"
    if column:
        cure = "Paste whole rows in the first column, or copy from a spreadsheet."
        raise InputError("its lines seem to begin with years", cure)
    return marks[0][1] if marks[0] else "\t"


def pasted(sheet: Sheet, text: str, at: Cell, decimal_mark: str | None = None) -> Sheet:
    """The table with text pasted in from a cell on.

    Text with headings replaces the table, unless they are the same and it goes below. Empty lines
    keep their places, or a column with gaps would slip against its years.
    """
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if table := _headed_table(text, sheet.name, decimal_mark):
        above = sheet.rows if _extends(sheet, table, at) else ()
        around = sheet.around if above else table.around
        return replace(sheet.edited(table.header, above + table.rows), around=around)
    texts = text.removesuffix("\n").split("\n")
    delimiter = _delimiter(texts, at[1])
    lines = [[cell.strip() for cell in line] for line in csv.reader(texts, delimiter=delimiter)]
    width = max(1, *map(len, lines))
    rows = [(*line, *[""] * (width - len(line))) for line in lines]
    places = [sheet.line(at[0]) + i for i in range(len(rows))]
    rows = plain_rows(delimiter, rows, places, decimal_mark)
    cells = {(i, j): c for i, row in enumerate(rows, at[0]) for j, c in enumerate(row, at[1])}
    return with_cells(sheet, cells)


def with_row_inserted(sheet: Sheet, before: int) -> Sheet:
    blank = ("",) * len(sheet.header)
    return sheet.edited(sheet.header, [*sheet.rows[:before], blank, *sheet.rows[before:]])


def without_rows(sheet: Sheet, removed: Container[int]) -> Sheet:
    return sheet.edited(sheet.header, [row for i, row in enumerate(sheet.rows) if i not in removed])


def with_heading(sheet: Sheet, column: int, heading: str) -> Sheet:
    """Rename a column, or add one after the last."""
    header = [*sheet.header[:column], heading, *sheet.header[column + 1 :]]
    return sheet.edited(header, [(*row, "")[: len(header)] for row in sheet.rows])


def without_columns(sheet: Sheet, removed: Container[int]) -> Sheet:
    kept = [i for i in range(len(sheet.header)) if i not in removed] or [0]
    header, *rows = ([row[i] for i in kept] for row in (sheet.header, *sheet.rows))
    return sheet.edited(header, rows)
