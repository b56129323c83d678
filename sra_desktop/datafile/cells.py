"""From the bytes of a text file or a workbook to a grid of cells that know their line."""

import csv
import datetime
import functools
import io
import re
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any
from xml.etree import ElementTree

import python_calamine as calamine

from sra_desktop.core.inputs import Cells
from sra_desktop.datafile.dates import is_year_heading
from sra_desktop.datafile.numbers import UNSAVED, UNSAVED_CURE, WORKBOOK, looks_numeric
from sra_desktop.util.errors import InputError
from sra_desktop.util.files import decode, mended

MAX_UNPACKED_BYTES = 400_000_000
MAX_CELLS = 30_000_000
MAX_COLUMNS = 2000
Place = tuple[int, int]  # row and column, from 0
Unseen = tuple[dict[Place, str], list[int]]  # by calamine: unsaved formulas, and hidden rows

_CELL = re.compile(rb"<(?:\w+:)?c\s([^>]*[^/>])>\s*(<(?:\w+:)?[fv]\b.*?)</(?:\w+:)?c>", re.DOTALL)
_FORMULA, _VALUE = re.compile(rb"<(?:\w+:)?f[ >/]"), re.compile(rb"<(?:\w+:)?v(?: [^>]*)?>([^<]+)")
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row (?=[^>]*hidden="(?:1|true)")[^>]*?\br="(\d+)"')
_ODS_NAME = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}name"
_ODS_UNSAVED = re.compile(rb"<table:table-cell(?![^>]*value-type)[^>]*table:formula[^>]*/>")

SPACES = " "
_PLAIN_CHARACTERS = {0x200B: None, **{0xFF01 + i: 0x21 + i for i in range(94)}}
_DELIMITERS = ("\t", ";", ",", "|", SPACES)
_SAVE_AS_CSV = "Save the table from your spreadsheet as CSV, and choose that file."
_TOO_LARGE = "the workbook is too large", "Save the table that is needed as CSV."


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
    hidden: frozenset[int] = frozenset()  # lines


def _tidy(cell: str) -> str:
    """The cell with plain digits, one spelling of accents, and single spaces."""
    # The apostrophe that keeps a spreadsheet from running text as a formula is no part of the text.
    if cell.startswith(("'=", "'+", "'-", "'@")):
        cell = cell[1:]
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", mended(cell).translate(_PLAIN_CHARACTERS))
    return " ".join(cell.split())


def grid_of_rows(raw: Iterable[Iterable[str]], delimiter: str, first_line: int = 1) -> Grid:
    tidy = functools.cache(_tidy)  # large tables repeat a lot
    rows, lines = [], []
    for number, row in enumerate(raw, first_line):
        if any(cells := tuple(map(tidy, row))):
            rows.append(cells)
            lines.append(number)
    return Grid(rows, lines, delimiter)


def _split(text: str, delimiter: str) -> Grid:
    if delimiter == SPACES:
        text = "\n".join(line.strip(" \t") for line in text.split("\n")).replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    return grid_of_rows(reader, delimiter)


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


def cell_text(value: Any) -> str:
    if isinstance(value, calamine.CellError):
        return value.value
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
    """The formulas with no saved value, which calamine gives as empty."""
    if not _FORMULA.search(xml):
        return {}
    from openpyxl.utils import coordinate_to_tuple

    false_blanks, formulas = {}, {}
    for attributes, body in (cell.groups() for cell in _CELL.finditer(xml)):
        if _FORMULA.match(body) and (at := re.search(rb'\br="(\w+)"', attributes)):
            row, column = coordinate_to_tuple(at[1].decode())
            value = saved[1].decode() if (saved := _VALUE.search(body)) else ""
            formulas[row - 1, column - 1] = value
            if not (value or b't="str"' in attributes):
                false_blanks[row - 1, column - 1] = UNSAVED
    # A program that writes formulas without working them out saves nothing for each, or else 0.
    if never_calculated and set(formulas.values()) == {"0"}:
        return dict.fromkeys(formulas, UNSAVED)
    return false_blanks


def _hidden_in_ods(table: ElementTree.Element) -> Iterator[int]:
    line = 1
    for row in table.iterfind(".//{*}table-row"):
        about = {name.rpartition("}")[2]: value for name, value in row.items()}
        count = int(about.get("number-rows-repeated", 1))
        if about.get("visibility", "visible") != "visible" and any(row.itertext()):
            yield from range(line, line + min(count, 2**20))
        line += count


def _unseen_in_xls(data: bytes) -> dict[str, Unseen]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())
    return {
        sheet.name: ({}, [i + 1 for i, row in sheet.rowinfo_map.items() if row.hidden])
        for sheet in book.sheets()
    }


def _unseen_in_archive(archive: zipfile.ZipFile) -> dict[str, Unseen]:
    """The unsaved formulas and hidden rows of each sheet of an .xlsx or .ods file."""
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(*_TOO_LARGE)
    content = archive.read("content.xml") if "content.xml" in archive.namelist() else b""
    if _ODS_UNSAVED.search(content):
        raise InputError("the workbook has formulas with no saved value", UNSAVED_CURE)
    if "xl/workbook.xml" in archive.namelist():
        stale = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
        return {
            name: (_without_values(xml, stale), list(map(int, _HIDDEN_ROW.findall(xml))))
            for name, xml in _worksheet_xml(archive)
        }
    if b"table:visibility" not in content:
        return {}
    tables = ElementTree.fromstring(content).iterfind(".//{*}table")
    return {table.get(_ODS_NAME, ""): ({}, list(_hidden_in_ods(table))) for table in tables}


def _fill_merged_labels(rows: list[list[str]], merged: list[tuple[Place, Place]]) -> None:
    """Copy a name, year or month that is merged down over rows of data into each of them."""
    head = (pair for row in rows[:20] for pair in enumerate(row))
    dating = {column for column, cell in head if is_year_heading(cell) or cell.lower() == "month"}
    for (top, column), (bottom, _) in merged:
        if top < min(bottom, len(rows)) and column < len(rows[top]):
            cell = rows[top][column]
            if any(map(looks_numeric, rows[top])) and (column in dating or not looks_numeric(cell)):
                for row in rows[top + 1 : bottom + 1]:
                    row[column : column + 1] = [cell] if any(row) else [""]


def _grid_of_worksheet(sheet: Any, false_blanks: dict[Place, str], hidden: list[int]) -> Grid:
    last_row, last_column = sheet.end or (0, 0)
    if (last_row + 1) * (last_column + 1) > MAX_CELLS:
        raise InputError(*_TOO_LARGE)
    rows = sheet.to_python(skip_empty_area=False, preserve_errors=True)
    texts = frozenset(cell.strip() for row in rows for cell in row if isinstance(cell, str))
    for i, row in enumerate(rows):
        rows[i] = list(map(cell_text, row[:MAX_COLUMNS]))
    for (row, column), text in false_blanks.items():
        if column < MAX_COLUMNS and row < 2**20:
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = text
    try:
        merged = sheet.merged_cell_ranges
    except calamine.MergedCellsNotSupported:  # in .ods
        merged = []
    _fill_merged_labels(rows, merged)
    across = tuple((a[0] + 1, a[1], b[1]) for a, b in merged if b[1] > a[1])
    grid = grid_of_rows(rows, WORKBOOK)
    return replace(grid, name=sheet.name, texts=texts, merged=across, hidden=frozenset(hidden))


def _grids_of_workbook(data: bytes) -> dict[str, Grid]:
    """The visible sheets by name. A formula gives the value that was last saved for it."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
        unseen = _unseen_in_archive(archive) if archive else _unseen_in_xls(data)
        is_ods = archive is not None and "content.xml" in archive.namelist()
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        shown = calamine.SheetVisibleEnum.Visible, calamine.SheetTypeEnum.WorkSheet
        names = [each.name for each in book.sheets_metadata if (each.visible, each.typ) == shown]
        sheets = (book.get_sheet_by_name(name, load_merged_cells=not is_ods) for name in names)
        return {s.name: _grid_of_worksheet(s, *unseen.get(s.name, ({}, []))) for s in sheets}
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a damaged file fails in a dozen ways, Rust's panic among them
        cure = "Open it in your spreadsheet, remove any password, and save it as .xlsx or CSV."
        raise InputError("this is not a workbook that can be read", cure) from error


def grids_of_bytes(data: bytes) -> dict[str, Grid]:
    """A file's grids: a workbook's by the names of its sheets, and text under the empty name."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _grids_of_workbook(data)
    if (text := decode(data)) is None:
        raise InputError("this is not a text file", _SAVE_AS_CSV)
    return {"": grid_of_text(text)}
