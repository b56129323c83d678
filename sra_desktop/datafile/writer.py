"""Tables as clean CSV."""

import csv
import io
from collections.abc import Iterable, Mapping
from typing import Any

from sra_desktop.core.sheet import Cells, Sheet
from sra_desktop.datafile.numbers import looks_numeric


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
