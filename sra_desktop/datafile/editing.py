"""Edits to a sheet, as a spreadsheet's user makes them."""

from collections.abc import Container, Mapping

from sra_desktop.core.sheet import Sheet
from sra_desktop.core.spec import Cell
from sra_desktop.datafile.cells import grid_of_text
from sra_desktop.datafile.columns import is_year_heading
from sra_desktop.datafile.frame import plain_rows, sheet_of_grid


def with_cells(sheet: Sheet, cells: Mapping[Cell, str]) -> Sheet:
    """The table grows to hold them, and loses empty rows at its end."""
    width = max([len(sheet.header), *(column + 1 for _, column in cells)])
    header = [*sheet.header, *(f"column {i + 1}" for i in range(len(sheet.header), width))]
    rows = [[*row, *[""] * (width - len(row))] for row in sheet.rows]
    for (row, column), text in cells.items():
        rows += [[""] * width for _ in range(row + 1 - len(rows))]
        rows[row][column] = text
    while rows and not any(rows[-1]):
        rows.pop()
    return sheet.edited(header, rows)


def pasted(sheet: Sheet, text: str, at: Cell) -> Sheet:
    """Text with its own headings replaces the table. Any other goes in from this cell on.

    Empty lines keep their places, or a column with gaps would slip against its years.
    """
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    whole = grid_of_text(text)
    if len(whole.rows) > 1 and any(is_year_heading(cell) for row in whole.rows for cell in row):
        table = sheet_of_grid(whole, sheet.name)
        return sheet.edited(table.header, table.rows)
    lines = [
        [cell.strip() for cell in line.split("\t")] for line in text.removesuffix("\n").split("\n")
    ]
    width = max(map(len, lines))
    rows = [(*line, *[""] * (width - len(line))) for line in lines]
    rows = plain_rows("\t", rows, [sheet.line(at[0]) + i for i in range(len(rows))])
    cells = {
        (at[0] + i, at[1] + j): cell for i, row in enumerate(rows) for j, cell in enumerate(row)
    }
    return with_cells(sheet, cells)


def with_row_inserted(sheet: Sheet, before: int) -> Sheet:
    blank = ("",) * len(sheet.header)
    return sheet.edited(sheet.header, [*sheet.rows[:before], blank, *sheet.rows[before:]])


def without_rows(sheet: Sheet, gone: Container[int]) -> Sheet:
    return sheet.edited(sheet.header, [row for i, row in enumerate(sheet.rows) if i not in gone])


def with_heading(sheet: Sheet, column: int, heading: str) -> Sheet:
    """Rename a column, or add one after the last."""
    header = [*sheet.header[:column], heading, *sheet.header[column + 1 :]]
    return sheet.edited(header, [(*row, "")[: len(header)] for row in sheet.rows])


def without_columns(sheet: Sheet, gone: Container[int]) -> Sheet:
    kept = [i for i in range(len(sheet.header)) if i not in gone] or [0]
    return sheet.edited(
        [sheet.header[i] for i in kept], [[row[i] for i in kept] for row in sheet.rows]
    )
