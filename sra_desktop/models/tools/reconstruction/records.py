"""The datafile's columns, laid out over every year that it or a rule names."""

import numpy as np

from sra_desktop.core.settings import ReadingSettings
from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.columns import named_position, position_of
from sra_desktop.datafile.measures import TONNE, Unit, unit_cells, units_of
from sra_desktop.datafile.yearly import MAX_YEARS, YearlyTable
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.models.tools.reconstruction.settings import Rule
from sra_desktop.util.errors import InputError, Key, suggestion
from sra_desktop.util.formatting import listed

RULES: Key = ("history", "rules")


def spans(year: Integers) -> str:
    """Years in runs: "1970 to 1975 and 1980"."""
    runs = np.split(year, np.flatnonzero(np.diff(year) > 1) + 1)
    return listed(f"{run[0]} to {run[-1]}" if len(run) > 1 else run[0] for run in runs)


def _every_year(first: int, last: int, rules: tuple[Rule, ...]) -> Integers:
    for i, rule in enumerate(rules):
        named = [("from_year", rule.from_year), ("to_year", rule.to_year)]
        for name, year in [*named, *(("anchor_years", year) for year in rule.anchor_years)]:
            first, last = min(first, year or first), max(last, year or last)
            if last - first >= MAX_YEARS:
                problem = f"{year} makes the history longer than {MAX_YEARS} years"
                raise InputError(problem, "Look for a mistyped year.", key=(*RULES, i, name))
    return np.arange(first, last + 1)


class Records:
    def __init__(
        self, sheet: Sheet, reading: ReadingSettings, rules: tuple[Rule, ...] = ()
    ) -> None:
        if position_of(sheet, "month") is not None:
            raise sheet.error("it has a month column", "Give one row for each year.")
        self.sheet, self._table = sheet, YearlyTable(sheet, None, reading, whole_years=True)
        self.last_year = int(self._table.year[-1])
        self.year = _every_year(int(self._table.year[0]), self.last_year, rules)
        self.headings = self._unused()

    def _unused(self) -> list[str]:
        return [h for i, h in enumerate(self.sheet.header) if h and i not in self._table.used]

    def _position(self, heading: str, key: Key) -> int:
        position = named_position(self.sheet, heading)
        if position is None or self.sheet.header[position] not in self.headings:
            cure = suggestion(heading, self.headings) if self.headings else "Add it."
            raise InputError(
                f"the datafile has no column of values called {heading}", cure, key=key
            )
        return position

    def _laid_out(self, values: Floats) -> Floats:
        laid_out = np.full(len(self.year), np.nan)
        laid_out[self._table.year - self.year[0]] = values
        return laid_out

    def column(self, heading: str, key: Key = ()) -> Floats:
        column = self._table.columns[self._position(heading, key)]
        return self._laid_out(self._table.amounts(column))

    def unit(self, heading: str, given: Unit | None) -> tuple[str, Floats]:
        """The kind of a column of catches, and by year its unit's size in kg or fish."""
        position, table = self._position(heading, ()), self._table
        kind, size = units_of(self.sheet, position, table.rows, given or TONNE, bool(given))
        if by_row := unit_cells(self.sheet, position, is_length=False):
            table.used.add(by_row[0])
        if len(set(size[np.isfinite(size)].tolist())) < 2:
            return kind, np.full(len(self.year), np.nan_to_num(np.fmax.reduce(size), nan=1))
        if len(set(table.places.tolist())) < len(size):
            raise self.sheet.error("the rows that are summed differ in unit", "Give them in one.")
        by_year = np.ones(len(table.year))
        by_year[table.places] = size
        return kind, self._laid_out(by_year)

    def notices(self) -> list[str]:
        unused = self._unused()
        idle = [f"No rule uses these columns: {listed(unused, 12)}."] if unused else []
        return [*dict.fromkeys(self._table.notices), *idle]
