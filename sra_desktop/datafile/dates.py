"""Dates and years as people write them."""

import datetime
import functools
import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
from dateutil import parser

from sra_desktop.datafile.numbers import looks_numeric, to_number
from sra_desktop.datafile.vocabulary import words
from sra_desktop.engine.arrays import Integers

NO_DAY = 0
_TIME = re.compile(r"(?:,?[ T]|:)\d\d?:\d\d.*|(?<=\d{4}[-/.]\d\d[-/.]\d\d)[ T][\d.]+Z?$", re.ASCII)
EITHER_ORDER = re.compile(  # like 03/04/2019, with the day or the month first
    r"(?P<d>\d\d?)[-/.](?P<m>\d\d?)(?:[-/.]| (?=\d{4}))(?P<y>\d{4}|\d\d)", re.ASCII
)
_MONTH_AND_YEAR = re.compile(r"([A-Za-z]{3,9})(?:-| ')(\d\d)")  # as a spreadsheet shows a month
_YEAR_OF_ANY_DATE = re.compile(r"(\d{4})[-/.]\d\d[-/.]\d\d|\d\d?[-/. ]\w+[-/. ](\d{4})")
_DEFAULTS = datetime.datetime(4, 1, 1), datetime.datetime(8, 3, 3)  # they differ in every part
_WEEKDAY = re.compile(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_NUMERIC_MONTH = re.compile(r"\d+[-/]\d+")
Parts = tuple[int, int, int]  # year, month from 1, and day or NO_DAY

_YEAR = r"(?:1[5-9]|2[01])\d\d"
_CALENDAR_YEARS = range(1500, 2200)
_REMARK = r"[\s*†‡§¹²³⁴⁵⁶⁷⁸⁹]*(?:\(.*\)|\[.\]|[^\W\d][^\d]*)?"
_SPLIT = re.compile(rf"(?:FY ?)?({_YEAR}) ?[-/–—] ?(\d\d|\d{{4}}){_REMARK}", re.ASCII)
_PLAIN = re.compile(rf"(?:FY ?)?({_YEAR})(?:,0+)?{_REMARK}", re.ASCII)
_LABELLED = re.compile(rf"[A-Za-z]{{3,9}}[-/. ]({_YEAR})", re.ASCII)  # such as Winter 2019
_BRACKETED = re.compile(rf"\[({_YEAR})\]")  # as FishStat writes them
_PREFIXED = re.compile(rf"[XY]({_YEAR})")  # as R and FAOSTAT head columns
_HEADINGS = {"year", "years", "yr", "yrs", "fy"}


def first_days(step: Integers) -> Integers:
    """The first day of each month, from 1 January 1970. A step is 12 year + month from 0."""
    return (step - 12 * 1970).astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def bare_date(cell: str) -> str:
    """The cell without any weekday or time of day."""
    return _WEEKDAY.sub("", _TIME.sub("", cell.strip()))


def day_is_first(dates: Iterable[str], heading: str) -> bool | None:
    """Whether 03/04/2019 is in April, by the other dates or the heading; None if neither tells."""
    matches = list(filter(None, map(EITHER_ORDER.fullmatch, dates)))
    first, second = ({int(date[i]) for date in matches} for i in (1, 2))
    for is_first, days, months in (True, first, second), (False, second, first):
        if max(days, default=0) > 12 or (days == {1} and len(months) == 12):
            return is_first
    stated = re.search(r"(?i)\b(dd?[-/.]mm?|mm?[-/.]dd?)[-/.]yy", heading)
    return stated[1][0].lower() == "d" if stated else None


class _Calendar(parser.parserinfo):
    def convertyear(self, year: int, century_specified: bool = False) -> int:
        """The year. Two digits mean the latest such year that has begun."""
        now = datetime.date.today().year
        return year if century_specified or year > 99 else now - (now - year) % 100


_PARSER = parser.parser(_Calendar())


@functools.lru_cache(maxsize=4096)
def parse_date(date: str, day_first: bool | None) -> Parts | None:
    """The parts of a bare date; None if there is no such date."""
    with suppress(ValueError):
        return datetime.date.fromisoformat(date).timetuple()[:3]
    if len(date) > 30 or looks_numeric(date) or not re.search(r"\d\d", date):
        return None
    if short := _MONTH_AND_YEAR.fullmatch(date):
        date = f"{short[1]} {_Calendar().convertyear(int(short[2]))}"
    date, either = re.sub(r"(?<=^\d{4})M", "-", date), EITHER_ORDER.fullmatch(date)
    try:
        one, other = (
            _PARSER.parse(date, default, ignoretz=True, dayfirst=bool(either and day_first))
            for default in _DEFAULTS
        )
    except (ValueError, OverflowError):
        return None
    has_day = one.day == other.day
    swapped = either and one.day != int(either[1 if day_first else 2])
    if swapped or (one.year, one.month) != (other.year, other.month) or one.hour or one.year < 1500:
        return None
    if has_day:
        return one.year, one.month, one.day
    return (one.year, one.month, NO_DAY) if str(one.year) in date else None


def is_date(cell: str) -> bool:
    date = bare_date(cell)
    return bool(parse_date(date, True) or parse_date(date, False))


def year_of_date(cell: str) -> int | None:
    """A date's year, even where its day or month is not known: 2019-00-00, or janv-19.

    None for the likes of 2011-12, which may as well be a split year.
    """
    date = bare_date(cell)
    if any_date := _YEAR_OF_ANY_DATE.fullmatch(date):
        return int(any_date[1] or any_date[2])
    if short := _MONTH_AND_YEAR.fullmatch(date):
        date = f"{short[1][:3]}-{short[2]}"
    parts = parse_date(date, True) or parse_date(date, False)
    return parts[0] if parts and not _NUMERIC_MONTH.fullmatch(date) else None


def is_year_heading(heading: str) -> bool:
    """Whether it is such as Year, yr or Financial year; not `Catch per year` or `Age (years)`."""
    heading_words = words(heading.split("(")[0])
    if heading_words[:1] == ["year"] and heading_words[1:] in (["ending"], ["end"]):
        return True
    others = {"per", "catch", "age", "t", "kg", "tonnes", "n", "by"}
    ends_in_year = not _HEADINGS.isdisjoint(heading_words[-1:])
    return len(heading_words) <= 2 and ends_in_year and others.isdisjoint(heading_words)


def first_year_heading(header: Iterable[str]) -> int | None:
    return next((i for i, heading in enumerate(header) if is_year_heading(heading)), None)


def split_year(cell: str) -> int | None:
    """The end of a year such as 1989-90."""
    match = _SPLIT.fullmatch(cell)
    end = int(match[1]) + 1 if match else 0
    return end if match and match[2] in (str(end), f"{end % 100:02}") else None


def to_year(cell: str) -> int | None:
    number = to_number(cell)
    if number is not None:
        return int(number) if 1 <= number <= 9999 and number.is_integer() else None
    for pattern in _PLAIN, _BRACKETED, _PREFIXED, _LABELLED:
        if match := pattern.fullmatch(cell):
            return int(match[1])
    year = year_of_date(cell.removeprefix("X")) or 0
    return year if year in _CALENDAR_YEARS else split_year(cell)


def is_calendar_year(cell: str) -> bool:
    return (to_year(cell) or 0) in _CALENDAR_YEARS
