"""A logbook with a row for each species, as a record for each trip.

A trip that did not catch the stock is a catch of zero. One of its own rows stands for each trip, so
no second table is built.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from sra_desktop.core.settings import ReadingSettings
from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.columns import filled_rows
from sra_desktop.datafile.levels import level_key, levels
from sra_desktop.datafile.stock_choice import STOCK, SUM, WHERE, is_like
from sra_desktop.datafile.stock_rows import species_positions
from sra_desktop.datafile.years import is_year_heading, words
from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.models.tools.logbook_columns import column_named
from sra_desktop.util.errors import Question
from sra_desktop.util.formatting import DOUBT, counted, listed

RARE = 0.05  # a share of rows or trips that is put down to slips in typing
RAREST_NAME = 3  # rows
_TRIPS = {"trip", "shot", "haul", "set", "tow", "operation", "event", "voyage", "logbook", "log"}
_BOATS = {
    "vessel",
    "boat",
    "fisher",
    "fisherman",
    "skipper",
    "angler",
    "licence",
    "license",
    "permit",
}
_DAYS = {"date", "day", "datetime", "timestamp"}
_CIRCUMSTANCES = {
    *("month", "week", "time", "grid", "site", "block", "region", "zone", "area", "port", "gear"),
    *("method", "lat", "latitude", "lon", "long", "longitude", "depth"),
}
_AMOUNTS = {"catch", "weight", "kg", "value", "price", "total", "per", "effort", "length"}


@dataclass(frozen=True, eq=False)
class Species:
    position: int
    name: str
    rows: Flags


def rows_named(sheet: Sheet, position: int, names: Collection[str]) -> Flags:
    column, wanted = levels(sheet, position), set(map(level_key, names))
    return np.isin(column.number, [i for i, n in enumerate(column.names) if level_key(n) in wanted])


def _which_name(
    sheet: Sheet, position: int, key: tuple[str, ...], lacking: Sequence[str]
) -> Question:
    names, heading = sorted(levels(sheet, position).names), sheet.header[position]
    problem = f"it holds {listed(names, 4)} under {heading}"
    if lacking:
        problem += f", but no {listed(map(repr, lacking))}"
    labels = {SUM: "All of them, summed"}
    question = Question.asking(problem, f"Which {heading} is it?", key, [*names, SUM], SUM, labels)
    return question.within(sheet.name)


def chosen_rows(sheet: Sheet, reading: ReadingSettings) -> dict[int, Species]:
    """The rows that `reading.where` names, by column."""
    chosen = {}
    for heading, answer in reading.where.items():
        position = column_named(sheet, heading, (*WHERE, heading))
        names = [str(name) for name in (answer if isinstance(answer, list) else [answer])]
        names = list(levels(sheet, position).names) if names == [SUM] else names
        if lacking := [name for name in names if not rows_named(sheet, position, [name]).any()]:
            raise _which_name(sheet, position, (*WHERE, heading), lacking)
        chosen[position] = Species(position, listed(names, 30), rows_named(sheet, position, names))
    return chosen


def _refuse_misspelt(sheet: Sheet, position: int, stock: str, count: int) -> None:
    """Refuse a rare name like the stock's, which would turn its catches into zeros."""
    for name in levels(sheet, position).names:
        if level_key(name) != level_key(stock) and is_like(name, stock):
            rows = np.flatnonzero(rows_named(sheet, position, [name]))
            if len(rows) <= min(RAREST_NAME, RARE * count):
                exact = f'"{sheet.header[position]}" = ["{stock}"]'
                cure = f"Correct it. If it is not, write {exact} under [reading.where]."
                problem = f"{name!r} may be {stock}, misspelt"
                raise sheet.error(problem, cure, filled_rows(sheet)[rows[0]])


def stock_among(sheet: Sheet, stock: str | None, modelled: Collection[int]) -> Species | None:
    """The stock's rows; None unless there are several species, which no `modelled` term covers."""
    columns = species_positions(sheet)
    mixed = [i for i in columns if len(levels(sheet, i).names) > 1]
    if not mixed or (stock is None and set(modelled) & set(mixed)):
        named = stock in (None, SUM) or any(
            rows_named(sheet, i, [str(stock)]).any() for i in columns
        )
        if columns and not named:
            raise _which_name(sheet, columns[0], STOCK, [str(stock)])
        return None
    if stock == SUM:
        return Species(mixed[0], "any species", np.isfinite(levels(sheet, mixed[0]).number))
    for position in mixed:
        if stock and (rows := rows_named(sheet, position, [stock])).any():
            _refuse_misspelt(sheet, position, str(stock), int(rows.sum()))
            return Species(position, str(stock), rows)
    in_words = min(mixed, key=lambda i: levels(sheet, i).names[0].isdigit())
    raise _which_name(sheet, in_words, STOCK, [stock] if stock else [])


def trip_columns(sheet: Sheet, taken: Collection[int | None]) -> list[int]:
    """The columns of who fished, when or where, if not often empty nor a row's number."""
    columns = []
    for position, heading in enumerate(sheet.header):
        heading_words = set(words(heading))
        named = heading_words & (_TRIPS | _BOATS | _DAYS | _CIRCUMSTANCES) or is_year_heading(
            heading
        )
        if named and position not in taken and not heading_words & _AMOUNTS:
            level = levels(sheet, position)
            if np.isnan(level.number).mean() < RARE and len(level.names) < len(level.number):
                columns.append(position)
    return columns


def _numbered(columns: Sequence[Floats]) -> Integers:
    """A number from 0 for each row, which rows that agree in every column share."""
    number = np.zeros(len(columns[0]), np.int64)
    for column in columns:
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


def _without_zeros(stock: Species, reason: str) -> Trips:
    notice = (
        f"{DOUBT} columns.trip: {reason}, so only the rows of {stock.name} are used. Trips that "
        "caught none are then missing, which can hide a decline. Name the columns that mark a trip."
    )
    return Trips(np.arange(len(stock.rows)), stock.rows, notice)


def _is_told_apart(sheet: Sheet, columns: list[int], trip: Integers, stock: Species) -> bool:
    """Whether trips are told apart: by a number, by boat and day, or by no species coming twice."""
    heading_words = {word for position in columns for word in words(sheet.header[position])}
    if heading_words & _TRIPS or (heading_words & _BOATS and heading_words & _DAYS):
        return True
    entries = _numbered([trip.astype(float), levels(sheet, stock.position).number])
    return bool(entries.max() + 1 >= (1 - RARE) * len(trip))


def trips_of(
    sheet: Sheet, stock: Species, year: Integers, effort: Floats, columns: list[int], given: bool
) -> Trips:
    """The logbook's trips, told apart by `columns`, which are `given` if the user named them."""
    trip = _numbered([year * 1.0, *(levels(sheet, position).number for position in columns)])
    if not (given or _is_told_apart(sheet, columns, trip, stock)):
        return _without_zeros(stock, "no column tells one trip from another")
    has_effort, count = effort > 0, int(trip.max()) + 1
    order = np.lexsort(
        (~stock.rows, ~has_effort, trip)
    )  # a row with effort, and the stock's if it can
    representative = order[np.searchsorted(trip[order], np.arange(count))]
    differing = np.unique(trip[has_effort & (effort != effort[representative][trip])])
    if not given and len(differing) > RARE * np.count_nonzero(np.bincount(trip) > 1):
        return _without_zeros(stock, "the species of one trip have different efforts")
    first = np.zeros(len(trip), bool)
    first[representative] = True
    zeros = count - len(np.unique(trip[stock.rows]))
    notice = (
        f"The rows of each species are joined into {counted(count, 'trip')}, by "
        f"{listed((sheet.header[i] for i in columns), 12) or 'year'}. The {zeros:,} without "
        f"{stock.name} are catches of zero."
    )
    if len(differing):
        notice += f" Where a trip's rows differ in effort ({len(differing):,}), the stock's stands."
    return Trips(trip, first, notice)
