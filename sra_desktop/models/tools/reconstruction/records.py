"""The datafile's columns, laid out over every year that it or a rule names."""

import numpy as np

from sra_desktop.core.errors import InputError, Key, suggestion
from sra_desktop.core.sheet import Sheet
from sra_desktop.core.wording import listed
from sra_desktop.datafile.columns import (
    position_of,
)
from sra_desktop.datafile.yearly import MOST_YEARS, YearlyTable
from sra_desktop.datafile.years import words
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.models.tools.reconstruction.settings import Rule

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
    def __init__(self, sheet: Sheet, stock: str | None, rules: tuple[Rule, ...] = ()) -> None:
        if position_of(sheet, "month") is not None:
            raise sheet.error("it has a month column", "Give one row for each year.")
        self.sheet, self._table = sheet, YearlyTable(sheet, None, stock)
        self.last_year = int(self._table.year[-1])
        self.year = _every_year(int(self._table.year[0]), self.last_year, rules)
        self.headings = self._unused()

    def _unused(self) -> list[str]:
        return [h for i, h in enumerate(self.sheet.header) if h and i not in self._table.used]

    def column(self, heading: str, key: Key = ()) -> Floats:
        position = position_of(self.sheet, heading)
        if position is None or self.sheet.header[position] not in self.headings:
            cure = suggestion(heading, self.headings) if self.headings else "Add it."
            raise InputError(
                f"the datafile has no column of values called {heading}", cure, key=key
            )
        laid_out = np.full(len(self.year), np.nan)
        laid_out[self._table.year - self.year[0]] = self._table.amounts(
            self._table.columns[position]
        )
        return laid_out

    def notices(self) -> list[str]:
        unused = self._unused()
        idle = [f"No rule uses these columns: {listed(unused, 12)}."] if unused else []
        return [*dict.fromkeys(self._table.notices), *idle]
