"""The columns of a sheet, laid out with one place for each year."""

from collections.abc import Mapping

import numpy as np

from sra_desktop.core.errors import Question
from sra_desktop.core.sheet import Sheet
from sra_desktop.core.wording import listed
from sra_desktop.datafile.columns import filled_rows, numbers, year_notices, year_position, years
from sra_desktop.datafile.numbers import to_number
from sra_desktop.datafile.roles import Column, columns_of
from sra_desktop.datafile.years import words
from sra_desktop.engine.arrays import Flags, Floats

MOST_YEARS = 500
_MISSING_CODES = (-1, -9, -99, -999, -9999)
_STOCK_WORDS = {"stock", "species", "region", "area", "zone", "fishery", "caab", "code", "name"}


class YearlyTable:
    def __init__(
        self, sheet: Sheet, roles: Mapping[str, str] | None = None, stock: str | None = None
    ) -> None:
        self.sheet, self.columns = sheet, columns_of(sheet, roles)
        given = [
            column.position for column in self.columns if column.role == "year" and column.given
        ]
        self._year_position = given[0] if given else year_position(sheet)
        self.notices = [*sheet.notices, *year_notices(sheet, self._year_position)]
        self.used = {self._year_position}
        self.rows = self._of_one_stock(self._without_total(filled_rows(sheet)), stock)
        found = years(sheet, self.rows, self._year_position)
        if np.ptp(found) >= MOST_YEARS:
            problem = (
                f"the years run from {found.min()} to {found.max()}, over {MOST_YEARS} of them"
            )
            farthest = self.rows[int(np.argmax(np.abs(found - np.median(found))))]
            raise sheet.error(problem, "Look for a mistyped year.", farthest)
        self.year = np.arange(found.min(), found.max() + 1)
        self.places, self.row = found - found.min(), np.full(len(self.year), -1)
        for row, place in zip(self.rows, self.places, strict=True):
            if self.row[place] >= 0:
                problem = f"{self.year[place]} is also in row {sheet.line(self.row[place])}"
                raise sheet.error(problem, "Keep one row for each year, of one stock.", row)
            self.row[place] = row

    def _without_total(self, rows: list[int]) -> list[int]:
        """A last row with no year is a total, if one of its numbers is its column's sum."""
        last = self.sheet.rows[rows[-1]]
        for position, cell in enumerate(
            last if len(rows) > 2 and not last[self._year_position] else ()
        ):
            above = [to_number(self.sheet.rows[row][position]) or 0.0 for row in rows[:-1]]
            if (total := to_number(cell)) and np.isclose(np.nansum(above), total, rtol=0.005):
                return rows[:-1]
        return rows

    def _of_one_stock(self, rows: list[int], stock: str | None) -> list[int]:
        """Where years repeat and a column of names tells the repeats apart, ask which is wanted."""
        year = years(self.sheet, rows, self._year_position).tolist()
        for column in self.having("unused") if stock or len(set(year)) < len(year) else ():
            names = [self.sheet.rows[row][column.position] for row in rows]
            is_label = _STOCK_WORDS & set(words(column.heading)) or all(
                to_number(n) is None for n in names
            )
            choices = list(dict.fromkeys(names))
            if not (is_label and all(choices) and len(choices) < len(rows)):
                continue
            if chosen := [
                row
                for row, name in zip(rows, names, strict=True)
                if name.lower() == (stock or "").lower()
            ]:
                self.used.add(column.position)
                self.notices.append(f"Only the rows of {stock} are used.")
                return chosen
            if len(choices) > 1 and len(set(zip(names, year, strict=True))) == len(rows):
                problem = f"it holds several stocks under {column.heading}" + (
                    f", but no {stock!r}" if stock else ""
                )
                question = "Which one is it? (Sectors of one stock need a column each.)"
                raise Question.asking(problem, question, ("reading", "stock"), choices).within(
                    self.sheet.name
                )
        return rows

    def having(self, *roles: str) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    def values(self, column: Column) -> Floats:
        self.used.add(column.position)
        values = np.full(len(self.year), np.nan)
        values[self.places] = numbers(self.sheet, column.position, self.rows)
        return values

    def refuse(self, bad: Flags, problem: str, cure: str) -> None:
        if bad.any():
            first = int(bad.argmax())
            raise self.sheet.error(f"{problem} in {self.year[first]}", cure, self.row[first])

    def ask_role(self, column: Column, problem: str, question: str, *roles: str) -> Question:
        return Question.asking(problem, question, ("columns", column.heading), roles).within(
            self.sheet.name
        )

    def _without(self, codes: tuple[float, ...], column: Column) -> Floats:
        values = self.values(column)
        coded = np.isin(values, codes)
        if coded.any():
            found = listed(f"{code:g}" for code in np.unique(values[coded]))
            when = listed(self.year[coded])
            self.notices.append(f"{column.heading} of {found} is read as no value, in {when}.")
        values[coded] = np.nan
        return values

    def amounts(self, column: Column, *also_missing: float) -> Floats:
        """Values that cannot be negative, where codes such as -999 mean missing."""
        values = self._without((*_MISSING_CODES, *also_missing), column)
        self.refuse(values < 0, f"{column.heading} is negative", "Correct it, or leave it empty.")
        return values

    def signed(self, column: Column) -> Floats:
        """Values of either sign, where only the longer codes mean missing."""
        return self._without(_MISSING_CODES[2:], column)

    def only(self, role: str) -> Column | None:
        found = self.having(role)
        if len(found) > 1:
            headings = listed(column.heading for column in found)
            raise self.sheet.error(f"{headings} could each be the {role}", "Keep one.")
        return found[0] if found else None

    def all_notices(self) -> tuple[str, ...]:
        unused = [c.heading for c in self.columns if c.heading and c.position not in self.used]
        return (
            *self.notices,
            *[f"These columns are not used: {listed(unused, 12)}."] * bool(unused),
        )
