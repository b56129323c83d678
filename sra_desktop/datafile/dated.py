"""Tables by year, month or day, whose columns are known by name; and a river's discharge."""

import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

import numpy as np

from sra_desktop.core.inputs import Cells, Sheet, Used
from sra_desktop.datafile import columns, standing, units
from sra_desktop.datafile.columns import filled_rows, headed_with, numbers, per_sheet, position_of
from sra_desktop.datafile.dates import first_days, is_date, split_year
from sra_desktop.datafile.numbers import looks_numeric
from sra_desktop.datafile.stocks import without_totals
from sra_desktop.datafile.units import FLOW_WORDS, has_flow_unit
from sra_desktop.datafile.vocabulary import OTHER_QUANTITIES, UNIT, has_word, word_set, words
from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import MONTH_NAMES, listed

MAX_MONTHS = 2400
_DATE_HEADINGS = ("date", "date_time", "datetime", "timestamp", "year_month")
_NOT_FLOWS = UNIT | word_set("level height min max log ln station site gauge id")
_NOT_FLOWS |= word_set("quality code qual flag note notes comment comments")
_NO_FISHING = "A closed month has an effort and a harvest of 0."
_DRY = "A dry river has a discharge of 0."


def month_name(step: int) -> str:
    """A step, which is 12 times the year plus the month from 0, as words like March 2019."""
    return f"{MONTH_NAMES[step % 12]} {step // 12}"


def _in_calendar_years(step: Integers) -> Integers | None:
    """Months of split years as calendar steps, if their order shows when each year turns."""
    readings = (step - 12 * (step % 12 >= first) for first in range(12))
    in_order = [(first, each) for first, each in enumerate(readings) if (np.diff(each) >= 0).all()]
    return in_order[0][1] if in_order and in_order[0][0] else None


def _steps(sheet: Sheet, rows: list[int], month: int | None) -> Integers:
    if month is None:
        return 12 * columns.years(sheet, rows)
    cells = sheet.column(year := columns.year_position(sheet))
    holders = sheet.holders(year, rows)
    step: Integers = 12 * columns.years(sheet, holders)
    step += columns.month_numbers(sheet, month, rows).astype(np.int64)
    if split := [row for row in holders if split_year(cells[row])]:
        if split != holders or (calendar := _in_calendar_years(step)) is None:
            problem = "a split year does not tell in which calendar year a month falls"
            raise sheet.error(problem, "Put the rows in order of date, or give dates.", split[0])
        step = calendar
    turns = np.flatnonzero((np.diff(step) == -11) & (step[1:] % 12 == 0))
    if len(turns) > 1 and np.mean(np.diff(step) >= 0) > 0.75:
        problem = "January follows December within one year, as in a financial year"
        raise sheet.error(problem, "Give calendar years, or ones like 2019-20.", rows[turns[0] + 1])
    written = [cells[row] for row in rows if cells[row]]
    if holders != rows and (len(set(written)) < len(written) or (np.diff(step) <= 0).any()):
        columns.years(sheet, rows)  # raises at the first missing year
    return step


def _date_position(sheet: Sheet, row: int) -> int | None:
    """The column that holds whole dates, as this row tells."""
    if cell := next(filter(is_date, sheet.header), None):
        raise sheet.error(f"no row of headings stands above {cell}", "Put the headings first.")
    date = position_of(sheet, *_DATE_HEADINGS)
    month = position_of(sheet, "month")
    headed = date, month, position_of(sheet, "day")
    cells = sheet.rows[row]
    dated = next((i for i in headed if i is not None and is_date(cells[i])), None)
    has_year = position_of(sheet, "year") is not None
    if dated is not None or (has_year and month is not None):
        return dated
    others = [i for i in columns.date_headed(sheet) if is_date(cells[i])]
    others = others or [i for i, cell in enumerate(cells) if is_date(cell) and not cell.isdigit()]
    others = [i for i in others if not (has_year and split_year(cells[i]))]
    if len(others) > 1 and len({cells[i][:8] for i in others}) > 1:
        return columns.only_one(sheet, others, "date", "Head the right one date.")
    return next(iter(others), None if has_year else date)


def _is_in_parts(sheet: Sheet, rows: list[int], month: int | None) -> bool:
    """Whether a year, with a month if it needs one, says when each row is."""
    if month is not None:
        return not is_date(sheet.rows[rows[0]][month])
    try:
        return len(set(columns.years(sheet, rows).tolist())) == len(rows)
    except InputError:
        return False


def _require_each_once(
    sheet: Sheet, rows: list[int], time: Integers, name: Callable[[int], str], keep: str, add: str
) -> None:
    """Refuse a time that repeats, with the cure `keep`; and one that is skipped, given `add`."""
    for i in np.flatnonzero(np.diff(time) == 0):
        problem = f"{name(time[i])} is also in row {sheet.line(rows[i])}"
        raise sheet.error(problem, keep, rows[i + 1])
    for i in np.flatnonzero(np.diff(time) > 1) if add else ():
        raise sheet.error(f"{name(time[i] + 1)} is missing before this row", add, rows[i + 1])


class DatedTable:
    """A table's rows in order of date. It is monthly if it has months, or dates within years.

    With `by_date`, any column of dates makes it so, and `day` holds each row's day of the month.
    `name` is the setting that names its file, under which questions about it are answered.
    """

    def __init__(self, sheet: Sheet, by_date: bool = False, name: str = "datafile") -> None:
        self._name = name
        rows, month = filled_rows(sheet), position_of(sheet, "month")
        needs_date = by_date or not _is_in_parts(sheet, rows, month)
        date = _date_position(sheet, rows[0]) if needs_date else None
        self.sheet, self.monthly = sheet, month is not None or date is not None
        if date is None:
            step, day = _steps(sheet, rows, month), np.ones(len(rows), np.int64)
            self.dating = {month, columns.year_position(sheet)}  # the columns that say when
        else:
            year, of_year, day = columns.date_parts(sheet, date, rows)
            step, day = 12 * year + of_year - 1, np.maximum(day, 1)
            self.dating = {month, date, position_of(sheet, "year")}
        if by_date and (of_day := position_of(sheet, "day")) is not None:
            self.dating.add(of_day)
            if date is None:
                day = np.nan_to_num(numbers(sheet, of_day, rows)).clip(0, 99).astype(np.int64)
        order = np.lexsort((day, step))
        self.step: Integers = step[order]
        self.day: Integers = day[order]
        self.rows = [rows[i] for i in order]
        self.used, self._by_date = set(self.dating), date is not None
        self._conversions: list[str] = []
        columns.refuse_long_span(sheet, self.step / 12, self.rows, MAX_MONTHS // 12)

    def when(self, step: int) -> str:
        """A step in words: its month and year, or its year alone."""
        return month_name(step) if self.monthly else str(step // 12)

    def has(self, *headings: str) -> bool:
        return units.measured_position(self.sheet, *headings) is not None

    def refuse(self, bad: Flags, problem: str, cure: str) -> None:
        """Raise at the first bad row."""
        if bad.any():
            first = int(bad.argmax())
            when = self.when(self.step[first])
            raise self.sheet.error(f"{problem} in {when}", cure, self.rows[first])

    def recorded(self, values: Floats, problem: str, cure: str) -> slice:
        """The rows from the first value to the last. Raises at any empty one between them."""
        known = np.flatnonzero(~np.isnan(values))
        kept, missing = slice(known[0], known[-1] + 1), np.zeros(len(values), bool)
        missing[kept] = np.isnan(values[kept])
        self.refuse(missing, problem, cure)
        return kept

    def require_months(self) -> None:
        if not self.monthly:
            raise self.sheet.error("no column is headed month", "Give a row for each month.")

    def require_each_once(self, unbroken: bool, if_none: str = _NO_FISHING) -> None:
        add = f"Add a row for it. {if_none}" if unbroken else ""
        _require_each_once(self.sheet, self.rows, self.step, self.when, "Keep one row for it.", add)

    def has_parts(self) -> bool:
        """Whether a time has several rows, each of a different part that was picked."""
        keys = [i for i in (*self.dating, *self.sheet.picked_by) if i is not None]
        groups = columns.group_numbers(self.sheet, keys)
        return len(set(self.step)) < len(self.rows) == len(set(groups))

    def merge_parts(self) -> Integers:
        """Keep each time once. Returns where each began among the values already read."""
        self.step, first = np.unique(self.step, return_index=True)
        self.day, self.rows = self.day[first], [self.rows[i] for i in first]
        self.set_aside(self.sheet.picked_by)
        self._conversions.append("The parts of each month are summed.")
        return first

    def text(self, heading: str) -> list[str]:
        position = self._take(heading)
        return [self.sheet.rows[row][position] for row in self.rows]

    def _take(self, *headings: str) -> int:
        position = units.measured_position(self.sheet, *headings)
        if position is None:
            self.refuse_unexplained(headings[0])
            raise columns.missing_column(self.sheet, headings[0], "Add or rename one.")
        self.used.add(position)
        return position

    def values(self, *headings: str) -> Floats:
        """The column with any of these headings. NaN marks an empty cell."""
        return self.values_at(self._take(*headings))

    def values_at(self, position: int) -> Floats:
        self.used.add(position)
        return numbers(self.sheet, position, self.rows)

    def set_aside(self, positions: Iterable[int | None]) -> None:
        """Mark these columns as used, by another reader."""
        self.used.update(positions)

    def in_unit(self, position: int, unit: units.Unit, wanted: str) -> Floats:
        """The column in this unit, whichever of that kind the table gives. `wanted` names it."""
        heading = self.sheet.header[position]
        given = units.column_unit(self.sheet, position, self.rows, unit)
        if given.kind != unit.kind:
            problem = f"{heading} is a {given.kind}, and this model needs it in {wanted}"
            raise self.sheet.error(problem, f"Convert it, and head it as in {wanted}.")
        values = self.values_at(position)
        self.set_aside(given.beside)
        if (given.size[~np.isnan(values)] != unit.size).any():
            self._conversions.append(f"{heading} is converted to {wanted}.")
        return values * (given.size / unit.size)

    def amounts(
        self, *headings: str, optional: bool = False, unit: tuple[units.Unit, str] | None = None
    ) -> Floats:
        """The values of a column that cannot be negative. An absent optional one is all NaN."""
        if optional and not self.has(*headings):
            return np.full(len(self.rows), np.nan)
        position = self._take(*headings)
        values = self.in_unit(position, *unit) if unit else self.values_at(position)
        self.refuse(values < 0, f"{headings[0]} is negative", "Correct it, or leave it empty.")
        return values

    def refuse_unexplained(self, *roles: str, besides: Collection[str] = ()) -> None:
        """Ask about any column of numbers that could have a role, bar those headed `besides`."""
        for i, heading in enumerate(self.sheet.header):
            other = standing.is_headed_as(heading, OTHER_QUANTITIES)
            other |= has_word(heading, besides)
            explained = other or not heading or i in self.used or i in self.sheet.picked_by
            if roles and not explained and standing.holds_amounts(self.sheet.column(i)):
                raise standing.role_question(self.sheet, self._name, heading, roles)

    def used_of(self, whole: Sheet) -> Used:
        """What has been read so far, as places in the sheet that this table is a part of."""
        return whole.origin(self.sheet, self.used)

    def notices(self) -> list[str]:
        unused = [h for i, h in enumerate(self.sheet.header) if h and i not in self.used]
        dating = [] if self._by_date else columns.year_notices(self.sheet, monthly=self.monthly)
        conversions = dict.fromkeys(self._conversions)
        return [*self.sheet.notices, *dating, *conversions, *columns.unused_notices(unused)]


@dataclass(frozen=True, eq=False)
class Discharge:
    first: int  # 12 times the year, plus the month from 0
    ml: Floats  # in each month from then, with no gaps

    @property
    def end(self) -> int:
        """The month after its last."""
        return self.first + len(self.ml)

    def between(self, first: int, end: int) -> Floats:
        """The megalitres in each month from `first` up to `end`; NaN outside the record."""
        place = np.arange(first, end) - self.first
        inside = (place >= 0) & (place < len(self.ml))
        return np.where(inside, self.ml.take(place, mode="clip"), np.nan)


def _days_in(step: Integers) -> Integers:
    return first_days(step + 1) - first_days(step)


def _day_name(day: int) -> str:
    """A day from 1 January 1970, as words like 27 March 2019."""
    date = np.datetime64(int(day), "D").item()
    return f"{date.day} {MONTH_NAMES[date.month - 1]} {date.year}"


def _daily_totals(table: DatedTable, kept: slice, ml: Floats, notices: list[str]) -> Discharge:
    step, day, rows = table.step[kept], table.day[kept], table.rows[kept]
    days, sheet = _days_in(step), table.sheet
    if (impossible := (day < 1) | (day > days)).any():
        i = int(impossible.argmax())
        raise sheet.error(f"the day is not one of {month_name(step[i])}", "Correct it.", rows[i])
    keep = "Keep one row for each day, or for each month."
    add = f"Add a row for each missing day. {_DRY}"
    _require_each_once(sheet, rows, first_days(step) + day - 1, _day_name, keep, add)
    totals = np.bincount(step - step[0], ml).astype(float)
    start, end = int(day[0] > 1), len(totals) - int(day[-1] < days[-1])
    if start >= end:
        raise sheet.error("the days make up no whole month", "Give a longer record.")
    notices.append("Daily discharge is summed to months.")
    ends = (step[0], start > 0), (step[-1], end < len(totals))
    if partial := listed(month_name(month) for month, is_partial in ends if is_partial):
        notices.append(f"Part months of discharge are left out: {partial}.")
    return Discharge(int(step[0]) + start, totals[start:end])


def _record(table: DatedTable, position: int, name: str, notices: list[str]) -> Discharge:
    """A column's record, which runs from its first value to its last."""
    values = table.values_at(position)
    if np.isnan(values).all():
        raise table.sheet.error(f"{name} has no values", "Fill it in, or remove it.")
    kept = table.recorded(values, f"{name} is missing", f"Fill the gap with an estimate. {_DRY}")
    table.refuse(values < 0, f"{name} is negative", f"Correct it, or give an estimate. {_DRY}")
    megalitres, each_day = units.flow_unit(table.sheet, table.sheet.header[position], notices)
    days_apart = np.diff(table.day)
    if days_apart[np.diff(table.step) == 0].any() and (days_apart == 1).any():
        return _daily_totals(table, kept, megalitres * values[kept], notices)
    table.require_each_once(unbroken=True, if_none=_DRY)
    days = _days_in(table.step[kept]) if each_day else 1
    return Discharge(int(table.step[kept.start]), megalitres * days * values[kept])


def _holds_words(cells: Cells) -> bool:
    return any(cells) and not any(cell[:1].isdigit() or looks_numeric(cell) for cell in cells)


def _flow_table(sheet: Sheet) -> tuple[DatedTable, list[int]]:
    """The dated table, and the columns that may hold discharge."""
    table = DatedTable(without_totals(sheet), by_date=True)
    if not table.monthly:
        cure = "Give a row for each month or day, with a date, or with a year and a month."
        raise sheet.error("no column is headed date or month", cure)
    others = {*table.dating, *headed_with(sheet, _NOT_FLOWS)}
    named = [i for i, heading in enumerate(sheet.header) if words(heading) and i not in others]
    return table, [i for i in named if not _holds_words(sheet.column(i))]


def flow_columns(sheet: Sheet) -> list[int]:
    """The columns that are headed as a discharge, or with one of its units."""
    named = [i for i, h in enumerate(sheet.header) if has_word(h, FLOW_WORDS) or has_flow_unit(h)]
    return [i for i in named if not has_word(sheet.header[i], _NOT_FLOWS)]


def discharge_in_use(sheet: Sheet, of_scenarios: bool = False) -> Used:
    """The rows and columns that a record of discharge, or a table of scenarios, is read from."""
    table, positions = _flow_table(sheet)
    named = position_of(sheet, "scenario") if of_scenarios else None
    flows = positions if of_scenarios and named is None else flow_columns(sheet)
    table.set_aside([named, *flows, *headed_with(sheet, UNIT)])
    return table.used_of(sheet)


def _one_record(sheet: Sheet, name: str, notices: list[str]) -> tuple[Discharge, DatedTable]:
    table = _flow_table(sheet)[0]
    if (position := columns.only_one(sheet, flow_columns(sheet), "discharge")) is None:
        raise columns.missing_column(sheet, "discharge", "Head one discharge_ml.", most=6)
    return _record(table, position, name, notices), table


@per_sheet
def read_discharge(sheet: Sheet, alone: bool = True) -> tuple[Discharge, list[str]]:
    """The record and notices. Unless it is `alone`, another reader speaks for the other columns."""
    notices: list[str] = []
    record, table = _one_record(sheet, "the discharge", notices)
    return record, (table.notices() if alone else []) + notices


def _stacked(sheet: Sheet, position: int, notices: list[str]) -> dict[str, Discharge]:
    cells, groups = sheet.column(position), dict[str, list[int]]()
    for row in filled_rows(sheet):
        if not cells[row]:
            raise sheet.error("the scenario's name is missing", "Give it in every row.", row)
        groups.setdefault(cells[row], []).append(row)
    parts = ((name, sheet.part(rows)) for name, rows in groups.items())
    return {name: _one_record(part, f"the discharge of {name}", notices)[0] for name, part in parts}


def _side_by_side(sheet: Sheet, notices: list[str]) -> dict[str, Discharge]:
    table, positions = _flow_table(sheet)
    records: dict[str, Discharge] = {}
    for position in positions:
        heading = sheet.header[position]
        parts = re.sub(r"[_()\[\],]", " ", units.split_flow_units(heading)[1]).split()
        name = " ".join(p for p in parts if p.lower() not in {*FLOW_WORDS, "in"}) or "scenario"
        if name in records:
            raise sheet.error(f"two columns are for {name}", "Rename or remove one.")
        records[name] = _record(table, position, f"the discharge of {name}", notices)
    if not records:
        raise sheet.error("there is no scenario", "Add a column for each, headed like wet_ml.")
    notices += table.notices()
    return records


@per_sheet
def read_scenarios(sheet: Sheet) -> tuple[dict[str, Discharge], list[str]]:
    """Records by name, and notices: from a column for each, or from a column of their names."""
    notices: list[str] = []
    named = position_of(sheet, "scenario")
    records = _side_by_side(sheet, notices) if named is None else _stacked(sheet, named, notices)
    return records, list(dict.fromkeys(notices))
