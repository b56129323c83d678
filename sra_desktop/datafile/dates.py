"""Dates as people write them: the one parser, for every kind of table."""

import datetime
import re
from collections.abc import Iterable

MONTH_NAMES = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
NO_DAY = 0
_TIME = re.compile(r"(?:,?[ T]|:)\d\d?:\d\d.*|(?<=\d{4}[-/.]\d\d[-/.]\d\d)[ T][\d.]+Z?$", re.ASCII)
_YEAR, _DAY, _NAME = r"(?P<y>\d{4})", r"(?P<d>\d\d?)(?:st|nd|rd|th)?", r"(?P<m>[A-Za-z]{3,9})\.?"
_ANY_YEAR = r"'?(?P<y>\d{4}|\d\d)"
_EITHER_ORDER = re.compile(
    r"(?P<d>\d\d?)[-/.](?P<m>\d\d?)(?:[-/.]| (?=\d{4}))(?P<y>\d{4}|\d\d)", re.ASCII
)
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
_NUMERIC_MONTH = re.compile(r"\d+[-/]\d+")
Parts = tuple[int, int, int]  # year, month from 1, and day or NO_DAY


def named_month(cell: str) -> int | None:
    """The month, from 0, of which the cell is the name or its first letters."""
    start = cell.lower().rstrip(".")
    named = (i for i, name in enumerate(MONTH_NAMES) if name.lower().startswith(start))
    return next(named, None) if len(start) >= 3 else None


def bare_date(cell: str) -> str:
    """The cell without any weekday or time of day."""
    return _WEEKDAY.sub("", _TIME.sub("", cell.strip()))


def has_either_order(date: str) -> bool:
    """Whether it is written like 03/04/2019, with the day or the month first."""
    return _EITHER_ORDER.fullmatch(date) is not None


def day_is_first(dates: Iterable[str], heading: str) -> bool | None:
    """Whether 03/04/2019 is in April, by the other dates or the heading; None if neither tells."""
    matches = list(filter(None, map(_EITHER_ORDER.fullmatch, dates)))
    first, second = ({int(date[i]) for date in matches} for i in (1, 2))
    for is_first, days, months in (True, first, second), (False, second, first):
        if max(days, default=0) > 12 or (days == {1} and len(months) == 12):
            return is_first
    stated = re.search(r"(?i)\b(dd?[-/.]mm?|mm?[-/.]dd?)[-/.]yy", heading)
    return stated[1][0].lower() == "d" if stated else None


def _full_year(digits: str) -> int:
    """The year. Two digits mean the latest such year that has begun."""
    now = datetime.date.today().year
    return int(digits) if len(digits) == 4 else now - (now - int(digits)) % 100


def _fields(date: str) -> tuple[str, str, str] | None:
    """The year, month and day as written, with "" for no day; None if it has no date's form."""
    for form in _EITHER_ORDER, *_FORMS:
        if match := form.fullmatch(date):
            return match["y"], match["m"], match.groupdict().get("d") or ""
    return None


def parse_date(date: str, day_first: bool | None) -> Parts | None:
    """The parts of a bare date; None if there is no such date."""
    if (fields := _fields(date)) is None:
        return None
    year, month, day = fields
    if has_either_order(date) and not day_first:
        month, day = day, month
    named = named_month(month)
    try:
        number = int(month) if named is None else named + 1
        parsed = datetime.date(_full_year(year), number, int(day or 1))
    except ValueError:
        return None
    return parsed.year, parsed.month, parsed.day if day else NO_DAY


def is_date(cell: str) -> bool:
    date = bare_date(cell)
    return bool(parse_date(date, True) or parse_date(date, False))


def year_of_date(cell: str) -> int | None:
    """A date's year, even where its day or month is not known: 2019-00-00, or janv-19.

    None for the likes of 2011-12, which may as well be a split year.
    """
    date = bare_date(cell)
    if _NUMERIC_MONTH.fullmatch(date) or (fields := _fields(date)) is None:
        return None
    year, month, day = fields
    is_foreign = date.endswith(f"-{year}") and named_month(month[:3]) is not None
    is_plain = is_foreign or (day and len(year) == 4 and (month.isdigit() or date.endswith(year)))
    return _full_year(year) if is_plain or is_date(date) else None
