"""Tables with a row for each year or each month, and columns that are known by name."""

from collections.abc import Iterable

import numpy as np

from sra_desktop.core.sheet import Sheet, Used
from sra_desktop.datafile import standing
from sra_desktop.datafile import vocabulary as known
from sra_desktop.datafile.columns import (
    date_headed,
    date_parts,
    filled_rows,
    missing_column,
    month_numbers,
    numbers,
    only_one,
    position_of,
    refuse_long_span,
    unused_notices,
    year_notices,
    year_position,
    years,
)
from sra_desktop.datafile.dates import MONTH_NAMES as MONTH_NAMES
from sra_desktop.datafile.dates import is_date, split_year
from sra_desktop.datafile.units import Unit, column_unit, measured_position
from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.util.errors import InputError

MAX_MONTHS = 2400
_DATE_HEADINGS = (
    ("date", "date_time", "datetime", "timestamp", "year_month"),
    ("month",),
    ("day",),
)
_NO_FISHING = "A closed month has an effort and a harvest of 0."


def month_name(step: int) -> str:
    """A step, which is 12 times the year plus the month from 0, as words like March 2019."""
    return f"{MONTH_NAMES[step % 12]} {step // 12}"


def _steps(sheet: Sheet, rows: list[int], month: int | None) -> Integers:
    step = 12 * years(sheet, rows)
    if month is not None:
        step += month_numbers(sheet, month, rows).astype(np.int64)
        cells = sheet.column(year_position(sheet))
        if split := [row for row in rows if split_year(cells[row])]:
            problem = "a split year does not tell in which calendar year a month falls"
            raise sheet.error(problem, "Give calendar years in a monthly table.", split[0])
    return step


def _date_position(sheet: Sheet, row: int) -> int | None:
    """The column that holds whole dates, as this row tells."""
    if cell := next(filter(is_date, sheet.header), None):
        raise sheet.error(f"no row of headings stands above {cell}", "Put the headings first.")
    headed = [position_of(sheet, *names) for names in _DATE_HEADINGS]
    dated = next((i for i in headed if i is not None and is_date(sheet.rows[row][i])), None)
    has_year, cells = position_of(sheet, "year") is not None, sheet.rows[row]
    if dated is not None or (has_year and headed[1] is not None):
        return dated
    others = [i for i in date_headed(sheet) if is_date(cells[i])]
    others = others or [i for i, cell in enumerate(cells) if is_date(cell) and not cell.isdigit()]
    others = [i for i in others if not (has_year and split_year(cells[i]))]
    if len(others) > 1 and len({cells[i][:8] for i in others}) > 1:
        return only_one(sheet, others, "date", "Head the right one date.")
    return next(iter(others), None if has_year else headed[0])


def _is_in_parts(sheet: Sheet, rows: list[int], month: int | None) -> bool:
    """Whether a year, with a month if it needs one, says when each row is."""
    if month is not None:
        return not is_date(sheet.rows[rows[0]][month])
    try:
        return len(set(years(sheet, rows).tolist())) == len(rows)
    except InputError:
        return False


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
            self.dating = {month, year_position(sheet)}  # the columns that say when
        else:
            year, of_year, day = date_parts(sheet, date, rows)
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
        refuse_long_span(sheet, self.step / 12, self.rows, MAX_MONTHS // 12)

    def when(self, i: int) -> str:
        return month_name(int(self.step[i])) if self.monthly else str(self.step[i] // 12)

    def has(self, *headings: str) -> bool:
        return measured_position(self.sheet, *headings) is not None

    def refuse(self, bad: Flags, problem: str, cure: str) -> None:
        """Raise at the first bad row."""
        if bad.any():
            first = int(bad.argmax())
            raise self.sheet.error(f"{problem} in {self.when(first)}", cure, self.rows[first])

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
        gaps = np.diff(self.step)
        if (gaps == 0).any():
            i = int((gaps == 0).argmax())
            problem = f"{self.when(i)} is also in row {self.sheet.line(self.rows[i])}"
            raise self.sheet.error(problem, "Keep one row for it.", self.rows[i + 1])
        if unbroken and (gaps > 1).any():
            i = int((gaps > 1).argmax())
            problem = f"{month_name(int(self.step[i]) + 1)} is missing before this row"
            raise self.sheet.error(problem, f"Add a row for it. {if_none}", self.rows[i + 1])

    def text(self, heading: str) -> list[str]:
        position = self._take(heading)
        return [self.sheet.rows[row][position] for row in self.rows]

    def _take(self, *headings: str) -> int:
        position = measured_position(self.sheet, *headings)
        if position is None:
            self.refuse_unexplained(headings[0])
            raise missing_column(self.sheet, headings[0], "Add or rename one.")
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

    def in_unit(self, position: int, unit: Unit, wanted: str) -> Floats:
        """The column in this unit, whichever of that kind the table gives. `wanted` names it."""
        heading = self.sheet.header[position]
        given = column_unit(self.sheet, position, self.rows, unit)
        if given.kind != unit.kind:
            problem = f"{heading} is a {given.kind}, and this model needs it in {wanted}"
            raise self.sheet.error(problem, f"Convert it, and head it as in {wanted}.")
        values = self.values_at(position)
        self.set_aside(given.beside)
        if (given.size[~np.isnan(values)] != unit.size).any():
            self._conversions.append(f"{heading} is converted to {wanted}.")
        return values * (given.size / unit.size)

    def amounts(
        self, *headings: str, optional: bool = False, unit: tuple[Unit, str] | None = None
    ) -> Floats:
        """The values of a column that cannot be negative. An absent optional one is all NaN."""
        if optional and not self.has(*headings):
            return np.full(len(self.rows), np.nan)
        position = self._take(*headings)
        values = self.in_unit(position, *unit) if unit else self.values_at(position)
        self.refuse(values < 0, f"{headings[0]} is negative", "Correct it, or leave it empty.")
        return values

    def refuse_unexplained(self, *roles: str) -> None:
        """Ask about any unexplained column of numbers, which could have one of these roles."""
        for i, heading in enumerate(self.sheet.header):
            other = standing.is_headed_as(heading, known.OTHER_QUANTITIES)
            explained = other or not heading or i in self.used or i in self.sheet.picked_by
            if roles and not explained and standing.holds_amounts(self.sheet.column(i)):
                raise standing.role_question(self.sheet, self._name, heading, roles)

    def used_of(self, whole: Sheet) -> Used:
        """What has been read so far, as places in the sheet that this table is a part of."""
        return whole.origin(self.sheet, self.used)

    def notices(self) -> list[str]:
        unused = [h for i, h in enumerate(self.sheet.header) if h and i not in self.used]
        notices = [*self.sheet.notices, *([] if self._by_date else year_notices(self.sheet))]
        return notices + list(dict.fromkeys(self._conversions)) + unused_notices(unused)
