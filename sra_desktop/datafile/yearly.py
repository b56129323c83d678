"""The columns of a sheet, laid out with one place for each year."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from sra_desktop.core.inputs import Sheet, Used
from sra_desktop.core.settings import ReadingSettings
from sra_desktop.datafile import columns, gaps, stocks, units
from sra_desktop.datafile.dates import is_calendar_year, split_year
from sra_desktop.datafile.numbers import to_number
from sra_desktop.datafile.roles import CATCHES, TONNES_IN, Column, columns_of
from sra_desktop.datafile.stocks import Picking
from sra_desktop.datafile.vocabulary import words
from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.util.errors import InputError, Question
from sra_desktop.util.formatting import listed

MAX_YEARS = 500
_MISSING_CODES = (-1, -9, -99, -999, -9999)
_ADDITIVE = (*CATCHES, "effort", "bycatch", "unused")


class YearlyTable:
    """One stock's rows. They may be in several parts, such as gears, which are summed."""

    def __init__(
        self,
        sheet: Sheet,
        roles: Mapping[str, str] | None = None,  # those in the parfile at `key`
        reading: ReadingSettings | None = None,
        indices: Iterable[str] = (),  # the columns that the parfile fits by name
        *,
        key: str = "columns",
        whole_years: bool = False,  # whether a year that is marked as partial is asked about
    ) -> None:
        self.sheet, self.columns, self._key = sheet, columns_of(sheet, roles, indices, key), key
        self.reading = reading = reading or ReadingSettings()
        self.notices = list(sheet.notices)
        self._year_position = self._find_year(may_ask=roles is not None)
        free = [column.position for column in self.having("unused")]
        choice = ("picking", self._year_position, *free, reading.stock, repr(reading.where))
        self._picking = picking = sheet.cached(choice, lambda: self._pick(free))
        year = {row: picking.year[row] for row in picking.rows}
        self.used = {self._year_position, *picking.settled}
        self.notices += picking.notices
        self.rows = self._of_whole_years(year) if whole_years else list(year)
        self.notices += columns.year_notices(sheet.part(self.rows), self._year_position)
        row_years = np.array([year[row] for row in self.rows])
        columns.refuse_long_span(sheet, row_years, self.rows, MAX_YEARS)
        self.year = np.arange(row_years.min(), row_years.max() + 1)
        self.places = row_years - row_years.min()
        parts = picking.parts(self.rows)
        self._parts = {name: self._by_year(rows, year) for name, rows in parts.items()}
        self.row: Integers = np.max(list(self._parts.values()), axis=0)  # -1 where there is none

    def _pick(self, free: list[int]) -> Picking:
        rows = stocks.rows_of_years(self.sheet, self._year_position)
        year = columns.years(self.sheet, self._dating_rows(rows), self._year_position).tolist()
        return Picking(self.sheet, dict(zip(rows, year, strict=True)), free, self.reading)

    def _dating_rows(self, rows: list[int]) -> list[int]:
        """The row that holds each one's year. A pivot table gives it once, beside several names."""
        cells, at = self.sheet.rows, self._year_position
        undated = [cells[row] for row in rows if not cells[row][at]]
        if len(undated) < 3 or not all(any(c[:1].isalpha() for c in row) for row in undated):
            return rows
        return self.sheet.holders(at, rows)

    def _find_year(self, may_ask: bool) -> int:
        candidates, rows = self.having("year"), columns.filled_rows(self.sheet)
        if not candidates:
            header = tuple("" if c.given else c.heading for c in self.columns)
            pivoted = header[0].lower() == "row labels"
            try:
                return 0 if pivoted else columns.year_position(replace(self.sheet, header=header))
            except InputError as error:
                for column in (c for c in self.having("unused") if may_ask and not c.given):
                    if all(is_calendar_year(self.sheet.rows[row][column.position]) for row in rows):
                        raise self._ask_year(column, error.problem) from None
                raise
        if len(candidates) < 2 or candidates[0].given:
            return candidates[0].position
        split = [c for c in candidates if split_year(self.sheet.rows[rows[0]][c.position])]
        first = next((column for column in candidates if column not in split), candidates[0])
        named = {c: columns.years(self.sheet, rows[:-1], c.position) for c in candidates}
        starts = [c for c in split if np.array_equal(named[c], named[first] + 1)]
        if all(c in starts or np.array_equal(named[c], named[first]) for c in candidates):
            if starts:
                how = f"which names each {starts[0].heading} by its start"
                self.notices.append(f"The years are those of {first.heading}, {how}.")
            return first.position
        problem = f"{listed(column.heading for column in candidates)} could each be the year"
        if not may_ask:
            raise self.sheet.error(problem, "Rename or remove one.")
        raise self._ask_year(first, problem)

    def _ask_year(self, column: Column, problem: str) -> Question:
        return self.ask_role(column, problem, f"Is it {column.heading}?", "year", "unused")

    def _rough_catch(self, year: Mapping[int, int]) -> dict[int, float]:
        """Each year's catch before any check; NaN if a figure is missing."""
        catch = dict.fromkeys(year.values(), 0.0)
        for column, row in itertools.product(self.having(*CATCHES), year):
            cells = self.sheet.rows[row]
            amount = None if gaps.is_flagged(cells) else to_number(cells[column.position])
            known = amount if amount is not None and amount >= 0 else np.nan
            catch[year[row]] += known * TONNES_IN.get(column.role, 1)
        return catch

    def _of_whole_years(self, year: dict[int, int]) -> list[int]:
        marked = gaps.partial_rows(self.sheet, year, self._year_position)
        whole = {row: year[row] for row in year.keys() - marked.keys()}
        short = gaps.short_last_year(catch := self._rough_catch(whole))
        if short and gaps.has_fallen_before(catch):
            self.notices.append(f"Check that the catch of {short.popitem()[1]} is a whole year's.")
        marked |= {row: short[year[row]] for row in whole if year[row] in short}
        partial, answer = sorted({year[row] for row in marked}), self.reading.partial_years
        if not marked:
            return list(year)
        if answer is None:
            raise gaps.partial_question(self.sheet, marked)
        done = "Used as whole years" if answer == "use" else "Left out"
        self.notices.append(f"{done}, with only part of the catch in: {listed(partial)}.")
        if kept := [row for row in year if answer == "use" or year[row] not in partial]:
            return kept
        raise self.sheet.error("every year is partial", "Add whole years.")

    def _by_year(self, rows: list[int], year: Mapping[int, int]) -> Integers:
        row_of_year = np.full(len(self.year), -1)
        for row in rows:
            place = year[row] - self.year[0]
            if row_of_year[place] >= 0:
                problem = f"{year[row]} is also in row {self.sheet.line(row_of_year[place])}"
                raise self.sheet.error(problem, "Keep one row for each year, of one stock.", row)
            row_of_year[place] = row
        return row_of_year

    def having(self, *roles: str) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    def rows_of(self, column: Column) -> Integers:
        """The column's row in each year, and -1 where there is none."""
        return self.row if column.part is None else self._parts[column.part]

    def cells(self, column: Column) -> list[str]:
        """The column's cell in each year."""
        return self._cells(column, self.rows_of(column))

    def raw_cells(self, column: Column) -> list[str]:
        """The column's cell in each of the stock's rows, in the order of the file."""
        return [self.sheet.rows[row][column.position] for row in self.rows]

    def _cells(self, column: Column, rows: Integers) -> list[str]:
        texts = []
        for cells in (self.sheet.rows[row] if row >= 0 else None for row in rows):
            cell = cells[column.position] if cells else ""
            is_flagged = cells and cell in ("0", "") and gaps.is_flagged(cells)
            texts.append("withheld" if is_flagged else cell)
        return texts

    def split(self, column: Column) -> list[Column]:
        """A column for each part. An index that every part repeats is still one index."""
        if column.part is not None or len(self._parts) < 2:
            return [column]
        shared = [word for word in column.qualifier if word not in units.COUNTS | units.MULTIPLES]
        parts = [
            replace(column, heading=f"{column.heading} {n}", qualifier=(*shared, *words(n)), part=n)
            for n in self._parts
        ]
        if column.role in _ADDITIVE:
            return parts
        values = np.array([self.values(part) for part in parts])
        known = ~np.isnan(values)
        same = np.array_equal(np.fmax.reduce(values), np.fmin.reduce(values), equal_nan=True)
        repeated = same and (known.sum(axis=0) > 1).sum() > known.any(axis=0).sum() / 2
        if repeated or not known.any():
            return [column]
        return [part for part, part_known in zip(parts, known, strict=True) if part_known.any()]

    def _of_part(self, column: Column, rows: Integers) -> Floats:
        """A part's values by year. With no row in a year that has others, it caught nothing."""
        absent = 0.0 if column.role in _ADDITIVE else np.nan
        values: Floats = np.where(self.row < 0, np.nan, absent)
        withheld = np.array(list(map(gaps.is_withheld, self._cells(column, rows))))
        given = (rows >= 0) & ~withheld
        values[given] = columns.numbers(self.sheet, column.position, rows[given].tolist())
        values[withheld] = np.nan
        return values

    def _without(self, codes: tuple[float, ...], column: Column) -> Floats:
        self.used.add(column.position)
        parts = self._parts.values() if column.part is None else [self._parts[column.part]]
        values = np.array([self._of_part(column, rows) for rows in parts])
        if (coded := np.isin(values, codes)).any():
            found = listed(f"{code:g}" for code in np.unique(values[coded]))
            when = listed(self.year[coded.any(axis=0)])
            self.notices.append(f"{column.heading} of {found} is read as no value, in {when}.")
            values[coded] = np.nan
        least, most = np.fmin.reduce(values), np.fmax.reduce(values)
        if column.role in _ADDITIVE:
            return np.asarray(np.where(least < 0, least, values.sum(axis=0)))
        problem = f"the rows that are summed have different values of {column.heading}"
        self.refuse(least < most, problem, "Keep one value for each year.")
        return np.asarray(most)

    def values(self, column: Column) -> Floats:
        return self._without((), column)

    def refuse(self, bad: Flags, problem: str, cure: str) -> None:
        if bad.any():
            first = int(bad.argmax())
            raise self.sheet.error(f"{problem} in {self.year[first]}", cure, self.row[first])

    def ask_role(self, column: Column, problem: str, question: str, *roles: str) -> Question:
        key = (self._key, self.sheet.header[column.position])
        choices = list(dict.fromkeys(roles))
        return Question.asking(problem, question, key, choices, column.role).within(self.sheet.name)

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

    @property
    def in_use(self) -> Used:
        """The rows that were picked, and the columns that have been read or given a role."""
        sheet = self.sheet
        read = self.used | {c.position for c in self.columns if c.given and c.role != "unused"}
        # A note on the last year would otherwise pass to the one before it.
        rows = self._picking.rows if gaps.is_partial(sheet.around) else self.rows
        for cells in (sheet.rows[row] for row in rows):
            read |= {i for i, cell in enumerate(cells) if gaps.is_flagged((cell,))}
        labels = [self._year_position, *self._picking.settled]
        return sheet.with_labels(rows, labels), sorted(read)

    def all_notices(self) -> tuple[str, ...]:
        unused = (c.heading for c in self.columns if c.position not in self.used)
        return (*dict.fromkeys(self.notices), *columns.unused_notices(unused))
