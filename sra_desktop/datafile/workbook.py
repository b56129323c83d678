"""The cells of an Excel workbook."""

import datetime
import io
import warnings
import zipfile
from typing import Any

from sra_desktop.core.errors import InputError
from sra_desktop.core.sheet import Cells

MOST_UNPACKED_BYTES = 400_000_000
MOST_COLUMNS = 2000


def _text(value: Any) -> str:
    if isinstance(value, datetime.date):
        return value.strftime("%Y-%m-%d")
    if isinstance(value, float):
        return f"{value:.15g}"
    return "" if value is None else str(value)


def _rows(sheet: Any) -> list[Cells]:
    sheet.reset_dimensions()  # some programs record them wrongly
    return [tuple(map(_text, row[:MOST_COLUMNS])) for row in sheet.iter_rows(values_only=True)]


def sheets_of(data: bytes) -> dict[str, list[Cells]]:
    """The visible sheets by name. A formula gives the value that Excel last saved for it."""
    import openpyxl

    try:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked <= MOST_UNPACKED_BYTES:
            with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
                book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
                return {s.title: _rows(s) for s in book.worksheets if s.sheet_state == "visible"}
    except Exception as error:  # a damaged file fails in any of a dozen ways
        cure = "Open it in your spreadsheet, and save it again as .xlsx or CSV."
        raise InputError("this is not a workbook that can be read", cure) from error
    raise InputError("the workbook is too large", "Save the table that is needed as CSV.")
