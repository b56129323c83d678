"""A report's numbers, for a spreadsheet."""

import io
import re
from collections.abc import Mapping, Sequence

import numpy as np

from sra_desktop.advice.projections.tables import every_year
from sra_desktop.core.result import Result
from sra_desktop.core.sheet import Cells, Sheet
from sra_desktop.datafile.writer import inert, sheet_of_columns
from sra_desktop.plots.layout import Table
from sra_desktop.plots.numbers import Rows, panel_rows
from sra_desktop.report.contents import Contents, Findings
from sra_desktop.util.files import file_stem, unused

MAX_ROWS = 100_000  # of a sheet in the workbook; the CSV has them all
_NUMBER = re.compile(r"-?(\d+|\d{1,3}(,\d{3})+)(\.\d+)?(e[+-]?\d{1,2})?")
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def _series(result: Result) -> Sheet:
    found = result.series
    columns: dict[str, Sequence[object]] = {
        "series": [name for name, series in found.items() for _ in series.year]
    }
    monthly = any(series.month is not None for series in found.values())
    for part in ("year", *["month"] * monthly, "estimate", "low", "high"):
        parts = ((getattr(series, part), len(series.year)) for series in found.values())
        columns[part] = np.concatenate(
            [[], *([np.nan] * n if v is None else v for v, n in parts)]
        ).tolist()
    return sheet_of_columns("series", columns)


def numbers(found: Findings, contents: Contents, notes: tuple[str, ...]) -> dict[str, Rows]:
    """By file name. First the unrounded ones, then the report's own tables."""
    result = found.result
    sheets = {"series": _series(result)} if result.series else {}
    if result.draws:
        sheets["draws"] = sheet_of_columns(
            "draws", {n: v.tolist() for n, v in result.draws.items()}
        )
    if found.decisions:
        sheets["projections"] = every_year(found.decisions)
    said = [(f"# {note}",) for note in notes[1:]]  # the name alone would only trouble a reader
    tables: dict[str, Rows] = {name: [s.header, *s.rows, *said] for name, s in sheets.items()}
    *reported, _inputs = contents.chapters.values()
    for table in (block for blocks in reported for block in blocks if isinstance(block, Table)):
        tables[unused(file_stem(table.title)[:28].rstrip("_"), tables)] = panel_rows(table, notes)
    return tables


def _typed(cell: str) -> float | str | None:
    if _NUMBER.fullmatch(cell):
        return float(cell.replace(",", ""))
    return inert(_UNWRITABLE.sub("", cell)) or None


def workbook(tables: Mapping[str, Sequence[Cells]]) -> bytes:
    import openpyxl

    book, buffer = openpyxl.Workbook(write_only=True), io.BytesIO()
    for name, rows in tables.items():
        sheet = book.create_sheet(name[:31])
        sheet.freeze_panes, sheet.column_dimensions["A"].width = "A2", 30
        for row in rows[:MAX_ROWS]:
            sheet.append([_typed(cell) for cell in row])
        if len(rows) > MAX_ROWS:
            sheet.append(["# Cut short: the CSV file of this name has every row"])
    book.save(buffer)
    return buffer.getvalue()
