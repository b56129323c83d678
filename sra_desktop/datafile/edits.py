"""Edits to a sheet, as a spreadsheet's user makes them."""

import csv
import re
from collections.abc import Container, Mapping

from sra_desktop.core.sheet import Sheet
from sra_desktop.core.spec import Cell
from sra_desktop.datafile.cells import grid_of_text
from sra_desktop.datafile.frame import sheet_of_grid
from sra_desktop.datafile.numbers import plain_rows
from sra_desktop.datafile.years import is_year_heading
from sra_desktop.util.errors import InputError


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


def _headed_table(text: str, name: str) -> Sheet | None:
    grid = grid_of_text(text)
    headed = len(grid.rows) > 1 and any(is_year_heading(cell) for row in grid.rows for cell in row)
    return sheet_of_grid(grid, name) if headed else None


def _extends(sheet: Sheet, table: Sheet, at: Cell) -> bool:
    return table.header == sheet.header and at[0] >= len(sheet.rows)


def replaces_rows(sheet: Sheet, text: str, at: Cell) -> bool:
    table = _headed_table(text, sheet.name)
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


def pasted(sheet: Sheet, text: str, at: Cell) -> Sheet:
    """The table with text pasted in from a cell on.

    Text with headings replaces the table, unless they are the same and it goes below. Empty lines
    keep their places, or a column with gaps would slip against its years.
    """
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if table := _headed_table(text, sheet.name):
        above = sheet.rows if _extends(sheet, table, at) else ()
        return sheet.edited(table.header, above + table.rows)
    texts = text.removesuffix("\n").split("\n")
    delimiter = _delimiter(texts, at[1])
    lines = [[cell.strip() for cell in line] for line in csv.reader(texts, delimiter=delimiter)]
    width = max(1, *map(len, lines))
    rows = [(*line, *[""] * (width - len(line))) for line in lines]
    rows = plain_rows(delimiter, rows, [sheet.line(at[0]) + i for i in range(len(rows))])
    cells = {
        (at[0] + i, at[1] + j): cell for i, row in enumerate(rows) for j, cell in enumerate(row)
    }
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
    return sheet.edited(
        [sheet.header[i] for i in kept], [[row[i] for i in kept] for row in sheet.rows]
    )
