"""Finding the table in a grid: its header, its rows, and how it writes numbers."""

import csv
import io
import re
from pathlib import Path

from sra_desktop.core.errors import InputError
from sra_desktop.core.files import read_bytes
from sra_desktop.core.sheet import Cells, Sheet
from sra_desktop.datafile.cells import Grid, grid_of_bytes
from sra_desktop.datafile.columns import is_year_heading
from sra_desktop.datafile.numbers import decimal_marks, looks_numeric, plain

LIMIT_MB = 20
_TOTAL = re.compile(r"(?i)(grand )?(totals?|sum|mean|average)\b")


def _header_row(grid: Grid) -> int:
    """The last row that names a year column before the numbers start."""
    found = None
    for i, row in enumerate(grid.rows):
        if found is not None and any(map(looks_numeric, row)):
            break
        if any(map(is_year_heading, row)) and (found is None or sum(map(bool, row)) > 1):
            found = i
    if found is None:
        cure = "Put the columns' names in a row above the numbers: year, catch, cpue."
        raise InputError("no column is headed year" if grid.rows else "the file is empty", cure)
    return found


def _is_note(row: Cells, year: int) -> bool:
    """A total, a comment or a line of prose. Never a row that could be a year's data."""
    first = next(cell for cell in row if cell)
    if first.startswith("#") or (
        _TOTAL.match(first) and not looks_numeric("".join(row[year:][:1]))
    ):
        return True
    return not any(cell[:1].isdigit() or looks_numeric(cell) for cell in row)


def _decimal_mark(delimiter: str, columns: list[Cells], column: Cells) -> str | None:
    """By the column's own cells, then by the whole table's, then by the kind of file."""
    for cells in column, [cell for other in columns for cell in other]:
        if len(marks := decimal_marks(set(cells))) == 1:
            return marks.pop()
        if marks:
            return None
    return "." if delimiter != ";" and not any("," in cell for cell in column) else None


def plain_rows(delimiter: str, rows: list[Cells], lines: list[int]) -> list[Cells]:
    """Rows of one length, with their numbers rewritten plainly."""
    columns = list(zip(*rows, strict=True))
    rewritten = []
    for column in columns:
        mark = _decimal_mark(delimiter, columns, column)
        readings: dict[str, str] = {}
        for cell, line in zip(column, lines, strict=True):
            try:
                readings[cell] = readings.get(cell) or plain(cell, mark)
            except InputError as error:
                raise InputError(error.problem, error.cure, place=f"row {line}") from None
        rewritten.append([readings[cell] for cell in column])
    return list(zip(*rewritten, strict=True))


def sheet_of_grid(grid: Grid, name: str) -> Sheet:
    top = _header_row(grid)
    header = grid.rows[top]
    while not header[-1]:
        header = header[:-1]
    year = next(i for i, heading in enumerate(header) if is_year_heading(heading))
    rows, lines = [], []
    for row, line in zip(grid.rows[top + 1 :], grid.lines[top + 1 :], strict=True):
        if _is_note(row, year):
            continue
        if any(row[len(header) :]) or (grid.delimiter == " " and len(row) < len(header)):
            problem = f"it has {len(row)} cells, but there are {len(header)} headings"
            cure = (
                "Give each column a heading and each row a cell for it, with no commas in numbers."
            )
            raise InputError(problem, cure, place=f"row {line}")
        rows.append((*row, *[""] * len(header))[: len(header)])
        lines.append(line)
    body = plain_rows(grid.delimiter, rows, lines)
    clean = grid.delimiter == "," and len(rows) + 1 == len(grid.rows) and body == rows
    return Sheet(header, tuple(body), name, tuple(lines), clean=clean)


def sheet_of_bytes(data: bytes, name: str) -> Sheet:
    try:
        return sheet_of_grid(grid_of_bytes(data), name)
    except InputError as error:
        raise error.within(name) from None


def read_sheet(path: Path) -> Sheet:
    return sheet_of_bytes(read_bytes(path, LIMIT_MB), str(path))


def inert(cell: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    risky = cell.startswith(("=", "+", "-", "@")) and cell.strip("-") and not looks_numeric(cell)
    return f"'{cell}" if risky else cell


def csv_bytes(rows: list[Cells]) -> bytes:
    """Clean CSV. Excel needs a byte-order mark to read anything beyond ASCII."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([map(inert, row) for row in rows])
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def sheet_bytes(sheet: Sheet) -> bytes:
    return csv_bytes([sheet.header, *(row for row in sheet.rows if any(row))])
