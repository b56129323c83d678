"""Dates as people write them."""

import datetime
import re
from collections.abc import Iterable, Sequence

import numpy as np

from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.numbers import MISSING
from sra_desktop.datafile.years import words
from sra_desktop.engine.arrays import Integers
from sra_desktop.util.errors import InputError

MONTH_NAMES = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
NO_DAY, LONGEST_GAP_YEARS = 0, 50
_TIME = re.compile(r"(?:,?[ T]|:)\d\d?:\d\d.*", re.ASCII)
_YEAR, _DAY, _NAME = r"(?P<y>\d{4})", r"(?P<d>\d\d?)(?:st|nd|rd|th)?", r"(?P<m>[A-Za-z]{3,9})\.?"
_ANY_YEAR = r"'?(?P<y>\d{4}|\d\d)"
_EITHER_ORDER = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)", re.ASCII)
_FORMS = tuple(
    re.compile(form, re.ASCII)
    for form in (
        rf"{_YEAR}[-/.](?P<m>\d\d?)[-/.]{_DAY}",
        rf"{_YEAR}[-/M](?P<m>\d\d?)",
        rf"{_YEAR}(?P<m>\d\d)(?P<d>\d\d)",
        rf"(?P<m>\d\d?)[-/]{_YEAR}",
        rf"(?:{_DAY}[-/ ]?)?{_NAME},?[-/ ]?{_YEAR}",
        rf"{_NAME} {_DAY},? {_YEAR}",
        rf"{_YEAR}[-/ ]{_NAME}(?:[-/ ]{_DAY})?",
        rf"{_DAY}[-/ ]?{_NAME}[-/ ]?{_ANY_YEAR}",
        rf"{_NAME}(?:-| '){_ANY_YEAR}",
    )
)
_WEEKDAY = re.compile(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_CURE = "Write it like 2019-03-27, or 2019-03 for a month."
Parts = tuple[int, int, int]  # year, month from 1, and day or NO_DAY


def named_month(cell: str) -> int | None:
    """From 0, if the cell is a month's name or its first letters."""
    start = cell.lower().rstrip(".")
    named = (i for i, name in enumerate(MONTH_NAMES) if name.lower().startswith(start))
    return next(named, None) if len(start) >= 3 else None


def _bare(cell: str) -> str:
    return _WEEKDAY.sub("", _TIME.sub("", cell.strip()))


def _day_is_first(cells: Iterable[str], heading: str) -> bool | None:
    """Whether 03/04/2019 is in April, by the other dates or the heading; None if neither tells."""
    found = list(filter(None, map(_EITHER_ORDER.fullmatch, cells)))
    first, second = ({int(date[i]) for date in found} for i in (1, 2))
    for is_first, days, months in (True, first, second), (False, second, first):
        if max(days, default=0) > 12 or (days == {1} and len(months) == 12):
            return is_first
    said = re.search(r"(?i)\b(dd?[-/.]mm?|mm?[-/.]dd?)[-/.]yy", heading)
    return said[1][0].lower() == "d" if said else None


def _full_year(digits: str) -> int:
    """Of two digits, the latest such year that has begun."""
    now = datetime.date.today().year
    return int(digits) if len(digits) == 4 else now - (now - int(digits)) % 100


def _parts(cell: str, day_is_first: bool | None) -> Parts | None:
    """None if it is not a date."""
    if either := _EITHER_ORDER.fullmatch(cell):
        day, month = (int(either[i]) for i in ((1, 2) if day_is_first else (2, 1)))
        year, has_day = _full_year(either[3]), True
    elif found := next(filter(None, (form.fullmatch(cell) for form in _FORMS)), None):
        named = named_month(found["m"])
        month = named + 1 if named is not None else int(found["m"]) if found["m"].isdigit() else 0
        year, has_day = _full_year(found["y"]), bool(found.groupdict().get("d"))
        day = int(found["d"]) if has_day else 1
    else:
        return None
    try:
        datetime.date(year, month, day)
    except ValueError:
        return None
    return year, month, day if has_day else NO_DAY


def is_date(cell: str) -> bool:
    return bool(_parts(_bare(cell), True) or _parts(_bare(cell), False))


def date_headed(sheet: Sheet) -> list[int]:
    """The columns whose headings speak of a date, such as Date and time, or Landing date."""
    named = {"date", "datetime", "timestamp"}
    return [i for i, heading in enumerate(sheet.header) if named & set(words(heading))]


def _in_another_century(known: dict[str, Parts]) -> str | None:
    """A date whose two digits put it far before the rest: they are of a later year, or a day."""
    year = np.unique([parts[0] for parts in known.values()])
    if np.diff(year).max(initial=0) <= LONGEST_GAP_YEARS:
        return None
    return next((c for c, p in known.items() if p[0] == year[0] and str(p[0]) not in c), None)


def date_parts(
    sheet: Sheet, position: int, rows: Sequence[int], *, gaps: bool = False, in_order: bool = True
) -> Integers:
    """A row each of years, months from 1, and days or NO_DAY. Each distinct date is read once.

    `rows` are in order. With `gaps`, a missing date is all zeros. Unless `in_order`,
    only the years can be relied on.
    """
    column = sheet.column(position)
    cells: Sequence[str] = column if len(rows) == len(column) else [column[row] for row in rows]
    bare = {cell: _bare(cell) for cell in dict.fromkeys(cells)}
    if any(map(str.__ne__, bare, bare.values())):
        cells = list(map(bare.__getitem__, cells))
    place = {cell: i for i, cell in enumerate(dict.fromkeys(bare.values()))}
    order, known = _day_is_first(place, sheet.header[position]), dict[str, Parts]()

    def error(cell: str, problem: str, cure: str = _CURE) -> InputError:
        return sheet.error(problem, cure, rows[cells.index(cell)])

    for cell in place:
        if gaps and cell.lower() in MISSING:
            continue
        if (parts := _parts(cell, order)) is None:
            problem = f"{cell[:40]!r} is not a date" if cell else "the date is missing"
            raise error(cell, problem)
        if in_order and order is None and _EITHER_ORDER.fullmatch(cell) and parts[1] != parts[2]:
            problem = f"{cell[:40]} could have its day or its month first"
            raise error(cell, problem, f"{_CURE} Or head it date (dd/mm/yyyy).")
        known[cell] = parts
    if doubtful := _in_another_century(known):
        raise error(doubtful, f"the year of {doubtful[:40]} cannot be told")
    table = np.array([known.get(cell, (0, 0, 0)) for cell in place], np.int64)
    return table[np.fromiter(map(place.__getitem__, cells), np.int64, len(cells))].T


def dates(sheet: Sheet, position: int, rows: list[int]) -> tuple[Integers, Integers]:
    """Each row's step (12 times the year, plus the month from 0) and its day of the month."""
    year, month, day = date_parts(sheet, position, rows)
    return 12 * year + month - 1, np.maximum(day, 1)
