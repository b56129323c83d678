"""A logbook's records of one stock: its columns, its trips, the rows left out, and its pictures.

A trip that did not catch the stock is a catch of zero. One of its own rows stands for each trip, so
no second table is built.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from operator import itemgetter

import numpy as np

from sra_desktop.assessment.pages import time_figure
from sra_desktop.core.inputs import DATAFILE, Draft, Sheet
from sra_desktop.core.result import Series
from sra_desktop.core.settings import ReadingSettings, Section, Text, setting
from sra_desktop.core.spec import Drawing, TableSpec
from sra_desktop.datafile import columns, dates, stocks
from sra_desktop.datafile.columns import filled_rows, levels, per_sheet, places_named, position_of
from sra_desktop.datafile.standing import SUM, holds_amounts, is_headed_as, names_given, which_name
from sra_desktop.datafile.stocks import STOCK, WHERE, is_like, misspelt, species_positions
from sra_desktop.datafile.units import KILOGRAM, column_unit, unit_cells
from sra_desktop.datafile.vocabulary import DATES, OTHER_QUANTITIES, UNIT, has_word, word_set, words
from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.models.tables import reading_of, records_of
from sra_desktop.plots import layout
from sra_desktop.plots.figure import Bars, Layer, Line, Points, floats
from sra_desktop.util.errors import InputError, Key, Question, suggestion
from sra_desktop.util.formatting import CAUTION, counted, listed

NO_EFFORT = "none"
_NOT_EFFORT = OTHER_QUANTITIES | word_set("grid site block boat vessel fisher trip")
_ANOTHER_QUANTITY = re.compile(r"[%$£€]|\b(value|price|code|id|share|percent|cpue|log|ln|mean)\b")

RARE = 0.05  # a share of rows or trips that is put down to slips in typing
RAREST_NAME = 3  # rows
_TRIPS = {"trip", "shot", "haul", "set", "tow", "operation", "event", "voyage", "logbook", "log"}
_BOATS = word_set("vessel boat fisher fisherman skipper angler licence license permit")
_DAYS = DATES | {"day"}
_WHEN_AND_WHERE = word_set("month week time grid site block region zone area port gear method")
_WHEN_AND_WHERE |= word_set("lat latitude lon long longitude depth")
_AMOUNTS = {"catch", "weight", "kg", "value", "price", "total", "per", "effort", "length"}
MAX_YEARS = 200
Names = Collection[str]


def column_named(sheet: Sheet, heading: str, key: Key) -> int:
    if (position := columns.named_position(sheet, heading)) is None:
        cure = f"The datafile has {listed(filter(None, sheet.header), 20)}: name one of them."
        raise InputError(f"no column is headed {heading!r}", cure, key=key)
    return position


def _headed(sheet: Sheet, *names: str) -> list[int]:
    """The columns with one of these words in their headings, other than rates, units and dates."""
    others = columns.headed_with(sheet, {"per", "rate", "rates", "date", *UNIT})
    return [i for i in columns.headed_with(sheet, names) if i not in others]


def _ask(sheet: Sheet, role: str, problem: str, choices: list[str], former: str = "") -> Question:
    key, labels = ("columns", role), {NO_EFFORT: "None: each row is one unit"}
    asked = Question.asking(problem, f"Which column is the {role}?", key, choices, former, labels)
    return asked.within(sheet.name)


def _only(sheet: Sheet, positions: list[int], role: str, others: list[str]) -> int:
    """The one column that is headed as this, and as nothing else such as a value or a code."""
    headings = [sheet.header[i] for i in positions]
    if len(headings) == 1 and not _ANOTHER_QUANTITY.search(headings[0].lower().replace("_", " ")):
        return positions[0]
    verb = "could each be" if headings[1:] else "may not be"
    problem = f"{listed(headings)} {verb} the {role}" if headings else f"no column is headed {role}"
    choices = [*dict.fromkeys([*headings, *filter(None, sheet.header)]), *others]
    raise _ask(sheet, role, problem, choices, headings[0] if len(headings) == 1 else "")


def catch_position(sheet: Sheet, heading: str) -> int:
    if heading:
        return column_named(sheet, heading, ("columns", "catch"))
    return _only(sheet, _headed(sheet, "catch", "catches", "landings"), "catch", [])


def effort_position(sheet: Sheet, heading: str, explained: Collection[int]) -> int | None:
    """The effort's column. Having none must be confirmed, if any other could be it."""
    if heading:
        return None if heading == NO_EFFORT else column_named(sheet, heading, ("columns", "effort"))
    if positions := _headed(sheet, "effort"):
        return _only(sheet, positions, "effort", [NO_EFFORT])
    free = [i for i, other in enumerate(sheet.header) if other and i not in explained]
    possible = [i for i in free if not is_headed_as(sheet.header[i], _NOT_EFFORT)]
    if unexplained := [sheet.header[i] for i in possible if _holds_amounts(sheet, i)]:
        problem = f"no column is headed effort, but {listed(unexplained, 6)} could be it"
        raise _ask(sheet, "effort", problem, [*unexplained, NO_EFFORT], NO_EFFORT)
    return None


@per_sheet
def _holds_amounts(sheet: Sheet, position: int) -> bool:
    return holds_amounts(map(itemgetter(position), sheet.rows))


def date_position(sheet: Sheet) -> int | None:
    """The column headed date; or the first that has the word and holds a date; or one of months."""
    exact, first = position_of(sheet, "date"), sheet.rows[filled_rows(sheet)[0]]
    others = [*columns.date_headed(sheet), position_of(sheet, "month", "year_month")]
    dated = (i for i in others if i is not None and dates.is_date(first[i]))
    return next(dated, None) if exact is None else exact


@dataclass(frozen=True, eq=False)
class NamedRows:
    """The rows that have one name, such as a species or a gear, in one column."""

    position: int
    name: str
    rows: Flags


def rows_named(sheet: Sheet, position: int, names: Collection[str]) -> Flags:
    column, wanted = levels(sheet, position), set(map(columns.level_key, names))
    numbers = [i for i, n in enumerate(column.names) if columns.level_key(n) in wanted]
    return np.isin(column.number, numbers)


def _ask_name(sheet: Sheet, position: int, key: Key, lacking: Sequence[str]) -> Question:
    names, heading = sorted(levels(sheet, position).names), sheet.header[position]
    problem = f"it holds {listed(names, 4)} under {heading}"
    if lacking:
        problem += f", but no {listed(map(repr, lacking))}"
    return which_name(sheet, problem, f"Which {heading} is it?", key, names)


def chosen_rows(sheet: Sheet, reading: ReadingSettings) -> dict[int, NamedRows]:
    """The rows that `reading.where` names, by column."""
    chosen = {}
    for heading, answer in reading.where.items():
        position = column_named(sheet, heading, (*WHERE, heading))
        names = names_given(answer)
        names = list(levels(sheet, position).names) if names == [SUM] else names
        if lacking := [name for name in names if not rows_named(sheet, position, [name]).any()]:
            raise _ask_name(sheet, position, (*WHERE, heading), lacking)
        rows = rows_named(sheet, position, names)
        chosen[position] = NamedRows(position, listed(names, 30), rows)
    return chosen


def _refuse_misspelt(sheet: Sheet, position: int, stock: str, count: int) -> None:
    """Refuse a rare name like the stock's, which would turn its catches into zeros."""
    for name in levels(sheet, position).names:
        if columns.level_key(name) != columns.level_key(stock) and is_like(name, stock):
            rows = np.flatnonzero(rows_named(sheet, position, [name]))
            if len(rows) <= min(RAREST_NAME, RARE * count):
                raise misspelt(sheet, position, name, stock, filled_rows(sheet)[rows[0]])


def stock_among(sheet: Sheet, stock: str | None, modelled: Collection[int]) -> NamedRows | None:
    """The stock's rows; None unless there are several species, which no `modelled` term covers."""
    positions = species_positions(sheet)
    mixed = [i for i in positions if len(levels(sheet, i).names) > 1]
    if not mixed or (stock is None and set(modelled) & set(mixed)):
        present = (rows_named(sheet, i, [str(stock)]).any() for i in positions)
        if positions and stock not in (None, SUM) and not any(present):
            raise _ask_name(sheet, positions[0], STOCK, [str(stock)])
        return None
    if stock == SUM:
        return NamedRows(mixed[0], "any species", np.isfinite(levels(sheet, mixed[0]).number))
    for position in mixed:
        if stock and (rows := rows_named(sheet, position, [stock])).any():
            _refuse_misspelt(sheet, position, str(stock), int(rows.sum()))
            return NamedRows(position, str(stock), rows)
    in_words = min(mixed, key=lambda i: levels(sheet, i).names[0].isdigit())
    raise _ask_name(sheet, in_words, STOCK, [stock] if stock else [])


def trip_columns(sheet: Sheet, taken: Collection[int | None]) -> list[int]:
    """The columns of who fished, when or where, if not often empty nor a row's number."""
    positions = []
    for position, heading in enumerate(sheet.header):
        named = has_word(heading, _TRIPS | _BOATS | _DAYS | _WHEN_AND_WHERE)
        named |= dates.is_year_heading(heading)
        if named and position not in taken and not has_word(heading, _AMOUNTS):
            level = levels(sheet, position)
            if np.isnan(level.number).mean() < RARE and len(level.names) < len(level.number):
                positions.append(position)
    return positions


def _numbered(by_column: Sequence[Floats]) -> Integers:
    """A number from 0 for each row, which rows that agree in every column share."""
    number = np.zeros(len(by_column[0]), np.int64)
    for column in by_column:
        level = np.nan_to_num(column + 1).astype(np.int64)
        if int(number.max()) * int(level.max() + 1) > 2**61:
            number = np.unique(number, return_inverse=True)[1]
        number = number * (level.max() + 1) + level
    return np.unique(number, return_inverse=True)[1]


@dataclass(frozen=True, eq=False)
class Trips:
    trip: Integers  # of each row
    first: Flags  # whether each row is the one that stands for its trip
    notice: str

    def total(self, catch: Floats, rows: Flags) -> Floats:
        """The catch of each row's trip within these rows; NaN if any of that is unknown."""
        return np.bincount(self.trip, np.where(rows, catch, 0)).astype(float)[self.trip]


def _without_zeros(stock: NamedRows, reason: str) -> Trips:
    notice = (
        f"{CAUTION} columns.trip: {reason}, so only the rows of {stock.name} are used. Trips that "
        "caught none are then missing, which can hide a decline. Name the columns that mark a trip."
    )
    return Trips(np.arange(len(stock.rows)), stock.rows, notice)


def _is_told_apart(sheet: Sheet, marks: list[int], trip: Integers, stock: NamedRows) -> bool:
    """Whether trips are told apart: by a number, by boat and day, or by no species coming twice."""
    heading_words = {word for position in marks for word in words(sheet.header[position])}
    if heading_words & _TRIPS or (heading_words & _BOATS and heading_words & _DAYS):
        return True
    entries = _numbered([trip.astype(float), levels(sheet, stock.position).number])
    return bool(entries.max() + 1 >= (1 - RARE) * len(trip))


def trips_of(
    sheet: Sheet, stock: NamedRows, year: Integers, effort: Floats, marks: list[int], given: bool
) -> Trips:
    """The logbook's trips, told apart by `marks`, which are `given` if the user named them."""
    trip = _numbered([year * 1.0, *(levels(sheet, position).number for position in marks)])
    if not (given or _is_told_apart(sheet, marks, trip, stock)):
        return _without_zeros(stock, "no column tells one trip from another")
    has_effort, count = effort > 0, int(trip.max()) + 1
    order = np.lexsort((~stock.rows, ~has_effort, trip))  # first with effort, then of the stock
    representative = order[np.searchsorted(trip[order], np.arange(count))]
    differing = np.unique(trip[has_effort & (effort != effort[representative][trip])])
    if not given and len(differing) > RARE * np.count_nonzero(np.bincount(trip) > 1):
        return _without_zeros(stock, "the species of one trip have different efforts")
    first = np.zeros(len(trip), bool)
    first[representative] = True
    zeros = count - len(np.unique(trip[stock.rows]))
    notice = (
        f"The rows of each species are joined into {counted(count, 'trip')}, by "
        f"{listed((sheet.header[i] for i in marks), 12) or 'year'}. The {zeros:,} without "
        f"{stock.name} are catches of zero."
    )
    if len(differing):
        notice += f" Where a trip's rows differ in effort ({len(differing):,}), the stock's stands."
    return Trips(trip, first, notice)


# fmt: off
class LogbookColumns(Section):
    catch: Text = setting(
        "Catch", "The heading of the catch, in any unit.", "", empty="the column headed catch")
    effort: Text = setting(
        "Effort", 'The heading of the effort; or "none", if each row is one unit.', "",
        empty="the column headed effort")
    trip: Text = setting(
        "A trip is marked by", "Where each species has a row of its own: the headings that tell "
        "one trip from another, with commas between them.", "",
        empty="trip, boat, date and place", more=True)
# fmt: on


@per_sheet
def _years(sheet: Sheet) -> tuple[Integers, list[str]]:
    """Each row's year, from the year column or else the dates; and notices."""
    rows = filled_rows(sheet)
    date = date_position(sheet) if position_of(sheet, "year") is None else None
    if date is None or not dates.is_date(sheet.rows[rows[0]][date]):
        return columns.years(sheet), columns.year_notices(sheet)
    return columns.date_parts(sheet, date, rows, in_order=False)[0], []


@per_sheet
def _in_one_unit(sheet: Sheet, position: int) -> tuple[Floats, list[str]]:
    """The catches and notices. They are converted only if a column of units shows several."""
    catch, by_row = columns.amounts(sheet, position), unit_cells(sheet, position, is_length=False)
    if by_row is None or len(set(by_row[1].values())) < 2:
        return catch, []
    size = column_unit(sheet, position, filled_rows(sheet), KILOGRAM).size
    return catch * size, [f"The catches are in {listed(sorted(by_row[1]))}, and are made alike."]


def _refuse_mixed_effort(sheet: Sheet, distinguished: Collection[int]) -> None:
    position = position_of(sheet, "effort unit", "effort units", "unit of effort")
    if position is None or position in distinguished:
        return
    if len(names := levels(sheet, position).names) > 1:
        problem = f"the effort is in {listed(names)}, which cannot be compared"
        key = (*WHERE, sheet.header[position])
        question = "Which rows are used?"
        raise which_name(sheet, problem, question, key, list(names), "as if they were alike")


class Logbook:
    """Each filled row's year, catch and effort, and an account of the rows that are left out.

    `terms` are the headings that the model gives effects to, such as the grid. Where there is
    a row for each species, one is kept for each trip, and has the trip's catch of the stock.
    """

    def __init__(
        self, sheet: Sheet, headings: LogbookColumns, reading: ReadingSettings, terms: Names = ()
    ) -> None:
        self.sheet = sheet = stocks.without_totals(sheet)
        self.year, dating = _years(sheet)
        self.catch_position = at = catch_position(sheet, headings.catch)
        effects = {i for name in terms for i in places_named(sheet.header, name)}
        marks = (i for name in headings.trip.split(",") for i in places_named(sheet.header, name))
        explained = {at, *effects, *marks, *species_positions(sheet)}
        self.effort_position = effort_position(sheet, headings.effort, explained)
        if self.catch_position == self.effort_position:
            cure = "Name a different column for each."
            raise InputError("the effort is also the catch", cure, key=("columns", "effort"))
        self.catch, converted = _in_one_unit(sheet, at)
        self.kept: Flags = np.ones(len(self.year), bool)
        self.notices = [*sheet.notices, *dating, *converted]
        if self.effort_position is None:
            self.effort: Floats = np.ones(len(self.year))
            self.notices.append("No column is named as effort, so each row counts as one unit.")
        else:
            self.effort = columns.amounts(sheet, self.effort_position)
        columns.refuse_long_span(sheet, self.year, filled_rows(sheet), MAX_YEARS)
        self._of_any_species = self.catch
        self._trips: Trips | None = None
        self._pick(headings, reading, effects)

    def _pick(self, headings: LogbookColumns, reading: ReadingSettings, modelled: set[int]) -> None:
        sheet, chosen = self.sheet, chosen_rows(self.sheet, reading)
        named = [chosen.pop(i) for i in species_positions(sheet) if i in chosen]
        self._stock = named[0] if named else stock_among(sheet, reading.stock, modelled)
        _refuse_mixed_effort(sheet, {*modelled, *chosen})
        if self._stock:
            self._join_trips(self._stock, headings.trip)
        for picked in chosen.values():
            self.notices.append(f"Only the rows of {picked.name} are used.")
            self.kept = self.kept & picked.rows
        if not self.kept.any():
            raise InputError("no row has all of these names", "Change one.", key=WHERE)

    def _join_trips(self, stock: NamedRows, headings: str) -> None:
        sheet, key = self.sheet, ("columns", "trip")
        taken = {self.catch_position, self.effort_position, *species_positions(sheet)}
        given = [column_named(sheet, name, key) for name in headings.split(",") if name.strip()]
        marks = given or trip_columns(sheet, taken)
        self._trips = trips = sheet.cached(
            ("trips", stock.name, self.effort_position, bool(given), *marks),
            lambda: trips_of(sheet, stock, self.year, self.effort, marks, bool(given)),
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
        return columns.amounts(self.sheet, position)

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


def against_nominal(index: Series, nominal: Series, name: str) -> tuple[Layer, ...]:
    return (
        Line(nominal.time, nominal.estimate, "crashed", "Nominal", width=1.5, dashed=True),
        Line(index.time, index.estimate, "estimate", name),
        Points(index.time, index.estimate, size=6 if len(index.year) < 60 else 3),
    )


def _logbook(draft: Draft) -> Logbook:
    """The draft's logbook. Its terms are unchecked, so that a half-filled form still shows it."""
    named = {role: str(draft.get(("columns", role)) or "") for role in LogbookColumns.model_fields}
    terms = ":".join(str(term.get("column")) for term in records_of(draft, ("glm", "terms")))
    modelled = [*terms.split(":"), *(str(draft.get(("columns", r))) for r in ("grid", "region"))]
    headings = LogbookColumns(**named)
    return Logbook(draft.tables[DATAFILE], headings, reading_of(draft), [m for m in modelled if m])


def draw_logbook(draft: Draft) -> Drawing:
    book = _logbook(draft)
    place = book.year[book.kept] - book.year.min()
    year = floats(book.year.min() + np.arange(place.max() + 1))
    caught = np.bincount(place, np.nan_to_num(book.catch[book.kept]))
    figures = []
    for name, total in ("Records", np.bincount(place)), ("Catch", caught):
        bars = Bars(year, floats(total), "catch", name)
        figures.append(time_figure(name, f"{name} a year", [bars]))
    return layout.column(*figures)


def logbook_table(*header: str) -> TableSpec:
    def notices(draft: Draft) -> tuple[str, ...]:
        return tuple(_logbook(draft).notices)

    return TableSpec(DATAFILE, "Logbook", header, draw_logbook, notices=notices)
