"""A logbook's records of one stock."""

from collections.abc import Collection

import numpy as np

from sra_desktop.core.settings import ReadingSettings, Section, Text, setting
from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.columns import (
    amounts,
    filled_rows,
    position_of,
    refuse_long_span,
    year_notices,
    years,
)
from sra_desktop.datafile.date_columns import date_parts
from sra_desktop.datafile.dates import is_date
from sra_desktop.datafile.headings import places_named
from sra_desktop.datafile.levels import levels
from sra_desktop.datafile.measures import KILOGRAM, unit_cells, units_of
from sra_desktop.datafile.stock_choice import SUM, WHERE
from sra_desktop.datafile.stock_rows import species_positions, without_totals
from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.models.tools.logbook_columns import (
    catch_position,
    column_named,
    date_position,
    effort_position,
)
from sra_desktop.models.tools.trips import (
    Species,
    Trips,
    chosen_rows,
    rows_named,
    stock_among,
    trip_columns,
    trips_of,
)
from sra_desktop.util.errors import InputError, Key, Question, suggestion
from sra_desktop.util.formatting import counted, listed

MAX_YEARS = 200


# fmt: off
class LogbookColumns(Section):
    catch: Text = setting(
        "Catch", "The heading of the catch, in any unit.", "", empty="the column headed catch")
    effort: Text = setting(
        "Effort", "The heading of the effort. With no such column, each row is one unit.", "",
        empty="the column headed effort")
    trip: Text = setting(
        "A trip is marked by", "Where each species has a row of its own: the headings that tell "
        "one trip from another, with commas between them.", "",
        empty="trip, boat, date and place", more=True)
# fmt: on


def _years(sheet: Sheet) -> tuple[Integers, list[str]]:
    """Each row's year, from the year column or else the dates; and notices."""
    rows = filled_rows(sheet)
    date = date_position(sheet) if position_of(sheet, "year") is None else None
    if date is None or not is_date(sheet.rows[rows[0]][date]):
        return years(sheet), year_notices(sheet)
    return date_parts(sheet, date, rows, in_order=False)[0], []


def _in_one_unit(sheet: Sheet, position: int) -> tuple[Floats, list[str]]:
    """The catches and notices. They are converted only if a column of units shows several."""
    catch, by_row = amounts(sheet, position), unit_cells(sheet, position, is_length=False)
    if by_row is None or len(set(by_row[1].values())) < 2:
        return catch, []
    size = units_of(sheet, position, filled_rows(sheet), KILOGRAM)[1]
    return catch * size, [f"The catches are in {listed(sorted(by_row[1]))}, and are made alike."]


def _refuse_mixed_effort(sheet: Sheet, distinguished: Collection[int]) -> None:
    position = position_of(sheet, "effort unit", "effort units", "unit of effort")
    if (
        position is None
        or position in distinguished
        or len(names := levels(sheet, position).names) < 2
    ):
        return
    key, labels = (*WHERE, sheet.header[position]), {SUM: "All of them, as if they were alike"}
    problem = f"the effort is in {listed(names)}, which cannot be compared"
    question = Question.asking(problem, "Which rows are used?", key, [*names, SUM], SUM, labels)
    raise question.within(sheet.name)


class Logbook:
    """Each filled row's year, catch and effort, and an account of the rows that are left out.

    `modelled` are the headings that the model gives effects to, such as the grid. Where there is
    a row for each species, one is kept for each trip, and has the trip's catch of the stock.
    """

    def __init__(
        self,
        sheet: Sheet,
        columns: LogbookColumns,
        reading: ReadingSettings,
        modelled: Collection[str] = (),
    ) -> None:
        self.sheet = sheet = without_totals(sheet)
        self.year, dating = sheet.cached("logbook years", lambda: _years(sheet))
        self.catch_position = at = catch_position(sheet, columns.catch)
        self.effort_position = effort_position(sheet, columns.effort)
        if self.catch_position == self.effort_position:
            cure = "Name a different column for each."
            raise InputError("the effort is also the catch", cure, key=("columns", "effort"))
        self.catch, converted = sheet.cached(("logbook catch", at), lambda: _in_one_unit(sheet, at))
        self.kept: Flags = np.ones(len(self.year), bool)
        self.notices = [*sheet.notices, *dating, *converted]
        if self.effort_position is None:
            self.effort: Floats = np.ones(len(self.year))
            self.notices.append("No column is named as effort, so each row counts as one unit.")
        else:
            self.effort = amounts(sheet, self.effort_position)
        refuse_long_span(sheet, self.year, filled_rows(sheet), MAX_YEARS)
        self._of_any_species = self.catch
        self._trips: Trips | None = None
        self._pick(
            columns, reading, {i for name in modelled for i in places_named(sheet.header, name)}
        )

    def _pick(self, columns: LogbookColumns, reading: ReadingSettings, modelled: set[int]) -> None:
        sheet, chosen = self.sheet, chosen_rows(self.sheet, reading)
        named = [chosen.pop(i) for i in species_positions(sheet) if i in chosen]
        self._stock = named[0] if named else stock_among(sheet, reading.stock, modelled)
        _refuse_mixed_effort(sheet, {*modelled, *chosen})
        if self._stock:
            self._join_trips(self._stock, columns.trip)
        for picked in chosen.values():
            self.notices.append(f"Only the rows of {picked.name} are used.")
            self.kept = self.kept & picked.rows
        if not self.kept.any():
            raise InputError("no row has all of these names", "Change one.", key=WHERE)

    def _join_trips(self, stock: Species, headings: str) -> None:
        sheet, key = self.sheet, ("columns", "trip")
        taken = {self.catch_position, self.effort_position, *species_positions(sheet)}
        given = [column_named(sheet, name, key) for name in headings.split(",") if name.strip()]
        columns = given or trip_columns(sheet, taken)
        self._trips = trips = sheet.cached(
            ("trips", stock.name, self.effort_position, bool(given), *columns),
            lambda: trips_of(sheet, stock, self.year, self.effort, columns, bool(given)),
        )
        self.kept, self.catch = trips.first, trips.total(self.catch, stock.rows)
        self.notices.append(trips.notice)

    def catch_of(self, name: str, key: Key) -> Floats:
        """Another species' catch, by the heading of its column or by the name in its rows."""
        if self._stock and self._trips and not places_named(self.sheet.header, name):
            position = self._stock.position
            if not (rows := rows_named(self.sheet, position, [name])).any():
                cure = suggestion(name, levels(self.sheet, position).names[:30])
                raise InputError(f"no row is of {name!r}", cure, key=key)
            return self._trips.total(np.nan_to_num(self._of_any_species), rows)
        position = column_named(self.sheet, name, key)
        if position in (self.catch_position, self.effort_position):
            cure = "Name the catch of another species."
            raise InputError("this is the catch or the effort", cure, key=key)
        return amounts(self.sheet, position)

    def leave_out(self, rows: Flags, reason: str) -> None:
        """Leave these rows out, with a notice. `reason` follows the word "with"."""
        rows = rows & self.kept
        if not rows.any():
            return
        self.kept = self.kept & ~rows
        if not self.kept.any():
            problem = f"no row is left once those with {reason} are left out"
            raise self.sheet.error(problem, "Fill them in, or name another column.")
        count = counted(int(rows.sum()), "row")
        first = self.sheet.line(filled_rows(self.sheet)[rows.argmax()])
        self.notices.append(f"Left out: {count} with {reason}, starting at row {first}.")

    def require_effort(self) -> None:
        self.leave_out(~(self.effort > 0), "no effort")

    def require_two_years(self) -> None:
        year = self.year[self.kept]
        if year.min() == year.max():
            problem = f"every usable row is from {year[0]}"
            raise self.sheet.error(problem, "An index needs two years or more: add others.")
        if not (self.catch[self.kept] > 0).any():
            raise self.sheet.error("no usable row has any catch", "Check the catch column.")
