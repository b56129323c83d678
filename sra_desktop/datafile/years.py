"""Years as people write them."""

import re

from sra_desktop.datafile.dates import year_of_date
from sra_desktop.datafile.numbers import to_number

_YEAR = r"(?:1[5-9]|2[01])\d\d"
_CALENDAR_YEARS = range(1500, 2200)
_REMARK = r"[\s*†‡§¹²³⁴⁵⁶⁷⁸⁹]*(?:\(.*\)|\[.\]|[^\W\d][^\d]*)?"
_SPLIT = re.compile(rf"(?:FY ?)?({_YEAR}) ?[-/–—] ?(\d\d|\d{{4}}){_REMARK}", re.ASCII)
_PLAIN = re.compile(rf"(?:FY ?)?({_YEAR})(?:,0+)?{_REMARK}", re.ASCII)
_LABELLED = re.compile(rf"[A-Za-z]{{3,9}}[-/. ]({_YEAR})", re.ASCII)  # such as Winter 2019
_BRACKETED = re.compile(rf"\[({_YEAR})\]")  # as FishStat writes them
_PREFIXED = re.compile(rf"[XY]({_YEAR})")  # as R and FAOSTAT head columns
_HEADINGS = {"year", "years", "yr", "yrs", "fy"}


def words(heading: str) -> list[str]:
    """A heading's words in small letters, without any raised footnote mark."""
    return re.findall(
        r"[^\W_¹²⁴⁵⁶⁷⁸⁹ᵃᵇᶜ]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z\d])", " ", heading).lower()
    )


def is_year_heading(heading: str) -> bool:
    """Whether it is such as Year, yr or Financial year; not `Catch per year` or `Age (years)`."""
    heading_words = words(heading.split("(")[0])
    if heading_words[:1] == ["year"] and heading_words[1:] in (["ending"], ["end"]):
        return True
    others = {"per", "catch", "age", "t", "kg", "tonnes", "n", "by"}
    return (
        len(heading_words) <= 2
        and bool(_HEADINGS & set(heading_words[-1:]))
        and not others & set(heading_words)
    )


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
    year = year_of_date(cell) or 0
    return year if year in _CALENDAR_YEARS else split_year(cell)


def is_calendar_year(cell: str) -> bool:
    return (to_year(cell) or 0) in _CALENDAR_YEARS
