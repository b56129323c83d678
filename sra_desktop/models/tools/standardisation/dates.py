"""A logbook's dates and months."""

import datetime
import functools
import re

import numpy as np

from sra_desktop.core.errors import InputError
from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.columns import position_of
from sra_desktop.datafile.dated import MONTH_NAMES
from sra_desktop.datafile.numbers import MISSING, to_number
from sra_desktop.engine.arrays import Floats
from sra_desktop.models.tools.logbook import by_cell

_YEAR_FIRST = re.compile(r"(\d{4})[-/](\d\d?)[-/](\d\d?)(?:[ T].*)?", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})(?:[ T].*)?", re.ASCII)
_CURE = "Write it like 2019-03-27."


def _day_is_first(sheet: Sheet, position: int) -> bool | None:
    """Whether 03/04/2019 is in April, by the column's other dates; None if they do not tell."""
    found = [_YEAR_LAST.fullmatch(cell.strip()) for cell in set(sheet.column(position))]
    first, second = (any(int(date[i]) > 12 for date in found if date) for i in (1, 2))
    return True if first else False if second else None


def _day(cell: str, day_is_first: bool | None) -> float:
    cell, parts = cell.strip(), [0, 0, 0]
    if cell.lower() in MISSING:
        return np.nan
    if found := _YEAR_FIRST.fullmatch(cell):
        parts = [int(part) for part in found.groups()]
    elif found := _YEAR_LAST.fullmatch(cell):
        if day_is_first is None:
            raise InputError(f"{cell[:40]} could have its day or its month first", _CURE)
        parts = [int(found[i]) for i in ((3, 2, 1) if day_is_first else (3, 1, 2))]
    try:
        return (datetime.date(*parts) - datetime.date(1970, 1, 1)).days
    except ValueError:
        raise InputError(f"{cell[:40]!r} is not a date", _CURE) from None


def days(sheet: Sheet, position: int) -> Floats:
    """From 1 January 1970. NaN where there is no date."""

    def read() -> Floats:
        order = _day_is_first(sheet, position)
        return by_cell(sheet, position, functools.partial(_day, day_is_first=order))

    return sheet.cached(("logbook days", position), read)


def _month(cell: str) -> float:
    number, start = to_number(cell), cell.strip().lower().rstrip(".")
    if number is not None and (np.isnan(number) or number in range(1, 13)):
        return number - 1
    for month, name in enumerate(MONTH_NAMES):
        if len(start) >= 3 and name.lower().startswith(start):
            return month
    raise InputError(f"{cell[:40]!r} is not a month", "Write 1 to 12, or its name.")


def _months_of(day: Floats) -> Floats:
    dates = np.nan_to_num(day).astype(np.int64).astype("datetime64[D]")
    return np.where(np.isnan(day), np.nan, dates.astype("datetime64[M]").astype(np.int64) % 12)


def months(sheet: Sheet) -> Floats | None:
    """From 0, by the month column or else the date column. None if there is neither."""
    month, date = position_of(sheet, "month"), position_of(sheet, "date")
    if month is not None:
        return sheet.cached("logbook months", lambda: by_cell(sheet, month, _month))
    if date is not None:
        return sheet.cached("logbook months", lambda: _months_of(days(sheet, date)))
    return None
