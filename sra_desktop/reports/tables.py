"""A report's numbers, for a spreadsheet."""

import io
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from sra_desktop.advice.projections.tables import every_year
from sra_desktop.core.sheet import Cells, Sheet
from sra_desktop.datafile.writer import inert, sheet_of_columns
from sra_desktop.plots.layout import Table
from sra_desktop.plots.numbers import Rows, panel_rows
from sra_desktop.reports.blocks import Contents
from sra_desktop.reports.contents import INPUTS
from sra_desktop.reports.findings import Findings
from sra_desktop.util.files import file_stem, unused

if TYPE_CHECKING:
    import pandas as pd

MAX_ROWS = 100_000  # of a sheet in the workbook; the CSV has them all
WORKBOOK_DRAWS = 2000
_NUMBER = re.compile(r"-?(\d+|\d{1,3}(,\d{3})+)(\.\d+)?(e[+-]?\d{1,2})?")
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f]")


def _frame_sheet(name: str, frame: "pd.DataFrame") -> Sheet:
    return sheet_of_columns(name, {c: frame[c].to_numpy(object, na_value="") for c in frame})


def numbers(findings: Findings, contents: Contents, notes: tuple[str, ...]) -> dict[str, Rows]:
    """The report's tables by file name: first the unrounded ones, then those that it prints."""
    result = findings.result
    frames = {"series": result.series_frame(), "draws": result.draws_frame()}
    sheets = {name: _frame_sheet(name, frame) for name, frame in frames.items() if len(frame)}
    if findings.decisions:
        sheets["projections"] = every_year(findings.decisions)
    if findings.pool:
        sheets["pooled_projections"] = every_year(findings.pool.decisions)
    footnotes = [(f"# {note}",) for note in notes[1:]]  # the name alone would only trouble a reader
    tables: dict[str, Rows] = {name: [s.header, *s.rows, *footnotes] for name, s in sheets.items()}
    reported = [
        blocks[:1] if title == INPUTS else blocks for title, blocks in contents.chapters.items()
    ]
    for table in (block for blocks in reported for block in blocks if isinstance(block, Table)):
        tables[unused(file_stem(table.title)[:28].rstrip("_"), tables)] = panel_rows(table, notes)
    return tables


def thinned(draws: Rows) -> Rows:
    """The table of draws for the workbook, where every row would take seconds to write and open."""
    header, *rows = draws
    stride = len(rows) // WORKBOOK_DRAWS
    if stride < 2:
        return draws
    notes = [row for row in rows if row[0].startswith("#")]
    note = (f"# One draw in {stride}: tables/draws.csv has them all",)
    return [header, *rows[: len(rows) - len(notes) : stride], *notes, note]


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
