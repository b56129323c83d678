"""Years as people write them."""

import datetime
import re

from sra_desktop.datafile.numbers import to_number

_YEAR = r"(?:1[5-9]|2[01])\d\d"
_REMARK = r"[\s*†‡§¹²³⁴⁵⁶⁷⁸⁹]*(?:\(.*\)|\[.\]|[^\W\d][^\d]*)?"
_SPLIT = re.compile(rf"(?:FY ?)?({_YEAR}) ?[-/–—] ?(\d\d|\d{{4}}){_REMARK}", re.ASCII)
_PLAIN = re.compile(rf"(?:FY ?)?({_YEAR})(?:,0+)?{_REMARK}", re.ASCII)
_DATES = (
    re.compile(rf"({_YEAR})[-/.]\d\d?[-/.]\d\d?(?:[ T][\d:.]+Z?)?", re.ASCII),
    re.compile(
        rf"(?:\d\d?[-/.]\d\d?|(?:\d\d?[- ])?[A-Za-z]{{3,9}}(?: \d\d?,)?)[-/. ]({_YEAR})", re.ASCII
    ),
)
_BRACKETED = re.compile(rf"\[({_YEAR})\]")  # as FishStat writes them
_PREFIXED = re.compile(rf"[XY]({_YEAR})")  # as R and FAOSTAT head columns
_SHORT_DATE = re.compile(
    r"(?i)(?:\d\d?[- ])?(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*-(\d\d)", re.ASCII
)
_HEADINGS = {"year", "years", "yr", "yrs", "fy"}


def words(heading: str) -> list[str]:
    """In small letters, without any raised footnote mark."""
    return re.findall(
        r"[^\W_¹²⁴⁵⁶⁷⁸⁹ᵃᵇᶜ]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z\d])", " ", heading).lower()
    )


def is_year_heading(heading: str) -> bool:
    """Such as Year, yr or Financial year; not `Catch per year` or `Age (years)`."""
    found = words(heading.split("(")[0])
    if found[:1] == ["year"] and found[1:] in (["ending"], ["end"]):
        return True
    others = {"per", "catch", "age", "t", "kg", "tonnes", "n", "by"}
    return len(found) <= 2 and bool(_HEADINGS & set(found[-1:])) and not others & set(found)


def split_year(cell: str) -> int | None:
    """The end of a year such as 1989-90."""
    found = _SPLIT.fullmatch(cell)
    end = int(found[1]) + 1 if found else 0
    return end if found and found[2] in (str(end), f"{end % 100:02}") else None


def to_year(cell: str) -> int | None:
    number = to_number(cell)
    if number is not None:
        return int(number) if 1 <= number <= 9999 and number.is_integer() else None
    if short := _SHORT_DATE.fullmatch(cell):  # the latest such year that has begun
        now = datetime.date.today().year
        return now - (now - int(short[1])) % 100
    patterns = (_PLAIN, _BRACKETED, _PREFIXED, *_DATES)
    found = next(filter(None, (pattern.fullmatch(cell) for pattern in patterns)), None)
    return int(found[1]) if found else split_year(cell)


def is_calendar_year(cell: str) -> bool:
    return 1500 <= (to_year(cell) or 0) < 2200
