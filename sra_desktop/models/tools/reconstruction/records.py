"""The datafile's columns, laid out over every year that it or a rule names."""

import numpy as np

from sra_desktop.core.errors import InputError, Key, suggestion
from sra_desktop.core.sheet import Sheet
from sra_desktop.core.wording import listed
from sra_desktop.datafile.columns import (
    filled_rows,
    numbers,
    position_of,
    year_notices,
    year_position,
    years,
)
from sra_desktop.datafile.years import words
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.models.tools.reconstruction.settings import Rule

MOST_YEARS = 500
RULES: Key = ("history", "rules")
_UNITS = {"t": "t", "tonne": "t", "tonnes": "t", "mt": "t", "kg": "kg", "kgs": "kg"}
_UNITS |= {"kilograms": "kg", "lb": "lb", "lbs": "lb", "number": "fish", "numbers": "fish"}
_MULTIPLES = {"000", "000s", "1000", "1000s", "thousand", "thousands", "million", "millions", "kt"}


def unit_in(heading: str) -> str | None:
    found = words(heading)
    named = next((_UNITS[word] for word in reversed(found) if word in _UNITS), None)
    return named or ("fish" if found[-1:] == ["fish"] else None)


def names_a_multiple(heading: str) -> bool:
    return bool(_MULTIPLES & set(words(heading)))


def spans(year: Integers) -> str:
    """Years in runs: "1970 to 1975 and 1980"."""
    runs = np.split(year, np.flatnonzero(np.diff(year) > 1) + 1)
    return listed(f"{run[0]} to {run[-1]}" if len(run) > 1 else run[0] for run in runs)


def _rows_by_year(sheet: Sheet) -> dict[int, int]:
    if position_of(sheet, "month") is not None:
        raise sheet.error("it has a month column", "Give one row for each year.")
    rows, found = filled_rows(sheet), dict[int, int]()
    dated = years(sheet, rows)
    for row, year in zip(rows, dated.tolist(), strict=True):
        if year in found:
            problem = f"{year} is also in row {sheet.line(found[year])}"
            raise sheet.error(problem, "Keep one row for it.", row)
        found[year] = row
    if np.ptp(dated) >= MOST_YEARS:
        farthest = rows[np.abs(dated - np.median(dated)).argmax()]
        problem = f"the years span more than {MOST_YEARS}"
        raise sheet.error(problem, "Look for a mistyped year.", farthest)
    return found


def _every_year(first: int, last: int, rules: tuple[Rule, ...]) -> Integers:
    for i, rule in enumerate(rules):
        named = [("from_year", rule.from_year), ("to_year", rule.to_year)]
        for name, year in [*named, *(("anchor_years", year) for year in rule.anchor_years)]:
            first, last = min(first, year or first), max(last, year or last)
            if last - first >= MOST_YEARS:
                problem = f"{year} makes the history longer than {MOST_YEARS} years"
                raise InputError(problem, "Look for a mistyped year.", key=(*RULES, i, name))
    return np.arange(first, last + 1)


class Records:
    def __init__(self, sheet: Sheet, rules: tuple[Rule, ...] = ()) -> None:
        self.sheet, self._rows = sheet, _rows_by_year(sheet)
        self.last_year = max(self._rows)
        self.year = _every_year(min(self._rows), self.last_year, rules)
        dates = year_position(sheet)
        self.headings = [h for i, h in enumerate(sheet.header) if h and i != dates]
        self._used: set[str] = set()

    def column(self, heading: str, key: Key = ()) -> Floats:
        position = position_of(self.sheet, heading)
        if position is None or self.sheet.header[position] not in self.headings:
            cure = suggestion(heading, self.headings) if self.headings else "Add it."
            raise InputError(
                f"the datafile has no column of values called {heading}", cure, key=key
            )
        self._used.add(self.sheet.header[position])
        rows = list(self._rows.values())
        values = numbers(self.sheet, position, rows)
        for i in np.flatnonzero(values < 0)[:1]:
            cure = "Correct it, or leave the cell empty if it is unknown."
            raise self.sheet.error(f"{heading} is negative", cure, rows[i])
        laid_out = np.full(len(self.year), np.nan)
        laid_out[np.array(list(self._rows)) - self.year[0]] = values
        return laid_out

    def notices(self) -> list[str]:
        unused = [heading for heading in self.headings if heading not in self._used]
        idle = [f"No rule uses these columns: {listed(unused, 12)}."] if unused else []
        return [*self.sheet.notices, *year_notices(self.sheet), *idle]
