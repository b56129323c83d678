"""The cells of a workbook: .xlsx, .xls or .ods."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from sra_desktop.datafile.numbers import UNSAVED, UNSAVED_CURE
from sra_desktop.util.errors import InputError

MAX_UNPACKED_BYTES = 400_000_000
MAX_CELLS = 30_000_000
MAX_COLUMNS = 2000
Place = tuple[int, int]  # row and column, from 0

_CELL = re.compile(rb"<(?:\w+:)?c\s([^>]*[^/>])>\s*(<(?:\w+:)?[fv]\b.*?)</(?:\w+:)?c>", re.DOTALL)
_FORMULA, _VALUE = re.compile(rb"<(?:\w+:)?f[ >/]"), re.compile(rb"<(?:\w+:)?v(?: [^>]*)?>([^<]+)")
_ODS_UNSAVED = re.compile(rb"<table:table-cell(?![^>]*value-type)[^>]*table:formula[^>]*/>")


@dataclass(frozen=True)
class Worksheet:
    rows: list[list[str]]
    texts: frozenset[str]  # the cells that are stored as text, and not as numbers or dates
    merged: list[tuple[Place, Place]]  # the first and last cell of each range


def cell_text(value: Any) -> str:
    if isinstance(value, datetime.date):
        return value.strftime("%Y-%m-%d")
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _worksheet_xml(archive: zipfile.ZipFile) -> Iterator[tuple[str, bytes]]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = targets[next(v for name, v in sheet.items() if name.endswith("}id"))]
        if target:
            yield sheet.get("name", ""), archive.read(f"xl/{target.split('xl/')[-1]}")


def _without_values(xml: bytes, never_calculated: bool) -> dict[Place, str]:
    """The errors and the formulas with no saved value, both of which calamine gives as empty.

    A program that writes formulas without working them out saves nothing for each, or else 0.
    """
    from openpyxl.utils import coordinate_to_tuple

    false_blanks, formulas = {}, {}
    for attributes, body in (cell.groups() for cell in _CELL.finditer(xml)):
        failed = b't="e"' in attributes
        if (failed or _FORMULA.match(body)) and (at := re.search(rb'\br="(\w+)"', attributes)):
            row, column = coordinate_to_tuple(at[1].decode())
            value = saved[1].decode() if (saved := _VALUE.search(body)) else ""
            formulas[row - 1, column - 1] = value
            if failed or not (value or b't="str"' in attributes):
                false_blanks[row - 1, column - 1] = value or UNSAVED
    if never_calculated and set(formulas.values()) == {"0"}:
        return dict.fromkeys(formulas, UNSAVED)
    return false_blanks


def _false_blanks(data: bytes) -> dict[str, dict[Place, str]]:
    """The contents of the cells that only seem empty, by sheet."""
    if not data.startswith(b"PK"):
        return {}
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise _too_large()
    if "content.xml" in archive.namelist() and _ODS_UNSAVED.search(archive.read("content.xml")):
        raise InputError("the workbook has formulas with no saved value", UNSAVED_CURE)
    if "xl/workbook.xml" not in archive.namelist():
        return {}
    stale = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
    return {
        name: _without_values(xml, stale)
        for name, xml in _worksheet_xml(archive)
        if b't="e"' in xml or _FORMULA.search(xml)
    }


def _too_large() -> InputError:
    return InputError("the workbook is too large", "Save the table that is needed as CSV.")


def _worksheet(sheet: Any, false_blanks: dict[Place, str]) -> Worksheet:
    last_row, last_column = sheet.end or (0, 0)
    if (last_row + 1) * (last_column + 1) > MAX_CELLS:
        raise _too_large()
    rows = sheet.to_python(skip_empty_area=False)
    texts = frozenset(cell.strip() for row in rows for cell in row if isinstance(cell, str))
    for i, row in enumerate(rows):
        rows[i] = list(map(cell_text, row[:MAX_COLUMNS]))
    for (row, column), text in false_blanks.items():
        if column < MAX_COLUMNS and row < 2**20:
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = text
    return Worksheet(rows, texts, sheet.merged_cell_ranges or [])


def sheets_of(data: bytes) -> dict[str, Worksheet]:
    """The visible sheets by name. A formula gives the value that was last saved for it."""
    try:
        blanks, book = _false_blanks(data), CalamineWorkbook.from_filelike(io.BytesIO(data))
        return {
            about.name: _worksheet(book.get_sheet_by_name(about.name), blanks.get(about.name, {}))
            for about in book.sheets_metadata
            if about.visible == SheetVisibleEnum.Visible and about.typ == SheetTypeEnum.WorkSheet
        }
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a damaged file fails in a dozen ways, Rust's panic among them
        cure = "Open it in your spreadsheet, remove any password, and save it as .xlsx or CSV."
        raise InputError("this is not a workbook that can be read", cure) from error
