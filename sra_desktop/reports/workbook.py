"""Tables of text as a workbook, in which numbers are numbers and nothing is a formula."""

import io
import re
from collections.abc import Mapping, Sequence
from typing import Any

from sra_desktop.core.inputs import Cells
from sra_desktop.datafile.writer import inert
from sra_desktop.util.formatting import writable

MAX_ROWS = 100_000  # of a sheet; the CSV has them all
_NUMBER = re.compile(r"([<>]?)([+-]?(?:\d+|\d{1,3}(?:,\d{3})+)(\.\d+)?(?:e[+-]?\d{1,3})?)(%| t|)")
_INTERVAL = re.compile(r"([-+\d.,%]+) \(([-+\d.,%]+) to ([-+\d.,%]+)\)")


def _typed(sheet: Any, text: str) -> Any:
    """A cell. A number keeps its unit in its format, and "<1%" is 0.01 shown in that way."""
    from openpyxl.cell import WriteOnlyCell

    if found := _NUMBER.fullmatch(text):
        bound, digits, decimals, unit = found.groups("")
        value = float(digits.replace(",", ""))
        if not (bound or unit):
            return value
        cell = WriteOnlyCell(sheet, value / 100 if unit == "%" else value)
        places = re.sub(r"\d", "0", decimals)
        cell.number_format = f'"{bound}"#,##0{places}' + ("%" if unit == "%" else f'"{unit}"')
        return cell
    cell = WriteOnlyCell(sheet, writable(text) or None)
    if cell.value:
        cell.data_type, cell.quotePrefix = "s", inert(text) != text
    return cell


def _intervals_apart(rows: Sequence[Cells]) -> Sequence[Cells]:
    """The rows, with each column that has the likes of "5 (2 to 9)" made into three."""
    split = {i for row in rows for i, cell in enumerate(row) if i and _INTERVAL.fullmatch(cell)}

    def parts(cell: str, row: int) -> Sequence[str]:
        found = _INTERVAL.fullmatch(cell)
        return found.groups() if found else (cell, "", "") if row else (cell, "95% from", "to")

    return [
        tuple(p for i, cell in enumerate(row) for p in (parts(cell, n) if i in split else [cell]))
        for n, row in enumerate(rows)
    ]


def workbook(tables: Mapping[str, Sequence[Cells]]) -> bytes:
    import openpyxl

    book, buffer = openpyxl.Workbook(write_only=True), io.BytesIO()
    for name, rows in tables.items():
        sheet = book.create_sheet(name[:31])
        sheet.freeze_panes, sheet.column_dimensions["A"].width = "A2", 30
        for row in _intervals_apart(rows[:MAX_ROWS]):
            sheet.append([_typed(sheet, cell) for cell in row])
        if len(rows) > MAX_ROWS:
            sheet.append(["# Cut short: the CSV file of this name has every row"])
    book.save(buffer)
    return buffer.getvalue()
