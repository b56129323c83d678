"""Dates as people write them."""

import datetime
import re

import numpy as np

from sra_desktop.core.sheet import Sheet
from sra_desktop.engine.arrays import Integers

MONTH_NAMES = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_TIME = r"(?:,?[ T]\d\d?:\d\d.*)?"
_YEAR, _DAY, _NAME = r"(?P<y>\d{4})", r"(?P<d>\d\d?)(?:st|nd|rd|th)?", r"(?P<m>[A-Za-z]{3,9})\.?"
_EITHER_ORDER = re.compile(rf"(\d\d?)[-/.](\d\d?)[-/.](\d{{4}}){_TIME}", re.ASCII)
_FORMS = tuple(
    re.compile(form + _TIME, re.ASCII)
    for form in (
        rf"{_YEAR}[-/.](?P<m>\d\d?)[-/.]{_DAY}",
        rf"{_YEAR}[-/](?P<m>\d\d?)",
        rf"{_YEAR}(?P<m>\d\d)(?P<d>\d\d)",
        rf"(?P<m>\d\d?)[-/]{_YEAR}",
        rf"(?:{_DAY}[-/ ]?)?{_NAME},?[-/ ]?{_YEAR}",
        rf"{_NAME} {_DAY},? {_YEAR}",
        rf"{_YEAR}[-/ ]{_NAME}(?:[-/ ]{_DAY})?",
    )
)
_CURE = "Write it like 2019-03-27, or 2019-03 for a month."


def named_month(cell: str) -> int | None:
    """From 0, if the cell is a month's name or its first letters."""
    start = cell.lower().rstrip(".")
    named = (i for i, name in enumerate(MONTH_NAMES) if name.lower().startswith(start))
    return next(named, None) if len(start) >= 3 else None


def _day_is_first(cells: set[str]) -> bool | None:
    """Whether 03/04/2019 is in April, by the column's other dates; None if they do not tell."""
    found = list(filter(None, map(_EITHER_ORDER.fullmatch, cells)))
    first, second = ({int(date[i]) for date in found} for i in (1, 2))
    for is_first, days, months in (True, first, second), (False, second, first):
        if max(days, default=0) > 12 or (days == {1} and len(months) == 12):
            return is_first
    return None


def _parts(cell: str, day_is_first: bool | None) -> tuple[int, int, int] | None:
    """Year, month from 1, and day. None if it is not a date."""
    if either := _EITHER_ORDER.fullmatch(cell):
        year, month, day = (int(either[i]) for i in ((3, 2, 1) if day_is_first else (3, 1, 2)))
    elif found := next(filter(None, (form.fullmatch(cell) for form in _FORMS)), None):
        named = named_month(found["m"])
        month = named + 1 if named is not None else int(found["m"]) if found["m"].isdigit() else 0
        year, day = int(found["y"]), int(found.groupdict().get("d") or 1)
    else:
        return None
    try:
        datetime.date(year, month, day)
    except ValueError:
        return None
    return year, month, day


def is_date(cell: str) -> bool:
    return bool(_parts(cell, True) or _parts(cell, False))


def dates(sheet: Sheet, position: int, rows: list[int]) -> tuple[Integers, Integers]:
    """Each row's step (12 times the year, plus the month from 0) and its day of the month."""
    cells = sheet.column(position)
    order = _day_is_first(set(cells))
    known = {cell: _parts(cell, order) for cell in set(cells)}
    for row in rows:
        cell = cells[row]
        if known[cell] is None:
            problem = f"{cell[:40]!r} is not a date" if cell else "the date is missing"
            raise sheet.error(problem, _CURE, row)
        if order is None and known[cell] != _parts(cell, True):
            raise sheet.error(f"{cell[:40]} could have its day or its month first", _CURE, row)
    year, month, day = np.array([known[cells[row]] for row in rows], np.int64).T
    return 12 * year + month - 1, day
