"""What each column is for, from its heading, and its numbers."""

import re
from dataclasses import dataclass

import numpy as np

from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.numbers import to_number
from sra_desktop.engine.arrays import Floats, Integers

_ROLE_WORDS = {
    "se": {"se", "stderr"},
    "cv": {"cv"},
    "index": {"cpue", "index", "abundance"},
    "bycatch": {"bycatch"},
    "anomaly": {"anomaly", "anomalies"},
    "catch": {"catch", "catches", "landings", "ct"},
}
_TONNES_IN = {"t": 1.0, "tonne": 1.0, "tonnes": 1.0, "mt": 1.0, "kg": 0.001, "kgs": 0.001}
_YEAR_WORDS = {"year", "years", "yr"}


def words(heading: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z\d])", " ", heading).lower())


def is_year_heading(heading: str) -> bool:
    found = words(heading)
    return len(found) <= 2 and bool(_YEAR_WORDS & set(found[-1:])) and "per" not in found


@dataclass(frozen=True)
class Column:
    position: int
    heading: str
    role: str  # "year", a key of _ROLE_WORDS, or "unused"
    qualifier: tuple[str, ...] = ()  # the heading's other words: a sector, or an index's name
    factor: float = 1.0  # to tonnes


def _column(position: int, heading: str) -> Column:
    if is_year_heading(heading):
        return Column(position, heading, "year")
    found = words(re.sub(r"(?i)catch[ _]?rates?", "cpue", heading))
    role = next((role for role, names in _ROLE_WORDS.items() if names & set(found)), "unused")
    known = set().union(*_ROLE_WORDS.values())
    rest = [word for word in found if word not in known]
    if role != "catch":
        return Column(position, heading, role, tuple(rest))
    factor = next((_TONNES_IN[word] for word in rest if word in _TONNES_IN), 1.0)
    return Column(position, heading, role, tuple(w for w in rest if w not in _TONNES_IN), factor)


def guess_columns(sheet: Sheet) -> list[Column]:
    seen = set()
    for heading in filter(None, sheet.header):
        if heading.lower() in seen:
            raise sheet.error(f"two columns are headed {heading}", "Rename or remove one.")
        seen.add(heading.lower())
    return [_column(position, heading) for position, heading in enumerate(sheet.header)]


def position_of(sheet: Sheet, *headings: str) -> int | None:
    """The column with one of these headings, whatever its capitals, punctuation and word order."""
    if headings == ("year",):
        return next((i for i, heading in enumerate(sheet.header) if is_year_heading(heading)), None)
    wanted = [sorted(words(heading)) for heading in headings]
    found = [i for i, heading in enumerate(sheet.header) if sorted(words(heading)) in wanted]
    if len(found) > 1:
        both = " and ".join(sheet.header[i] for i in found[:2])
        raise sheet.error(f"{both} could each be the {headings[0]}", "Rename or remove one.")
    return found[0] if found else None


def filled_rows(sheet: Sheet) -> list[int]:
    rows = [i for i, row in enumerate(sheet.rows) if any(row)]
    if not rows:
        raise sheet.error("the table has no rows of data", "Add a row for each year.")
    return rows


def numbers(sheet: Sheet, position: int, rows: list[int]) -> Floats:
    """NaN where a value is missing."""
    values = [to_number(sheet.rows[row][position]) for row in rows]
    if None in values:
        row = rows[values.index(None)]
        problem = f"{sheet.header[position]} is {sheet.rows[row][position][:40]!r}, not a number"
        raise sheet.error(problem, "Correct it, or leave the cell empty if it is unknown.", row)
    return np.array(values, float)


def years(sheet: Sheet, rows: list[int]) -> Integers:
    positions = [i for i, heading in enumerate(sheet.header) if is_year_heading(heading)]
    if len(positions) != 1:
        raise sheet.error(f"{len(positions)} columns are headed year", "There must be just one.")
    found = []
    for row in rows:
        cell = sheet.rows[row][positions[0]]
        year = to_number(cell)
        if year is None or not (1 <= year <= 9999 and year.is_integer()):
            problem = f"{cell[:40]!r} is not a year" if cell else "the year is missing"
            raise sheet.error(problem, "Write it like 1990.", row)
        found.append(int(year))
    return np.array(found, np.int64)
