"""A river's discharge, by day or by month, as megalitres in each month."""

import re
from dataclasses import dataclass

import numpy as np

from sra_desktop.core.sheet import Cells, Sheet, Used
from sra_desktop.datafile.columns import (
    filled_rows,
    headed_with,
    missing_column,
    only_one,
    per_sheet,
    position_of,
)
from sra_desktop.datafile.dated import DatedTable, month_name
from sra_desktop.datafile.dates import first_days
from sra_desktop.datafile.numbers import looks_numeric
from sra_desktop.datafile.totals import without_totals
from sra_desktop.datafile.units import FLOW_WORDS, flow_unit, has_flow_unit, split_flow_units
from sra_desktop.datafile.vocabulary import UNIT, has_word, words
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.util.formatting import listed

_OTHER_WORDS = {"quality", "code", "qual", "flag", "station", "site", "gauge", "id", "notes"}
_OTHER_WORDS |= {"note", "comment", "comments", "level", "height", "min", "max", "log", "ln"}
_OTHER_WORDS |= {"unit", "units"}
_DRY = "A dry river has a discharge of 0."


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


def _daily_totals(table: DatedTable, kept: slice, ml: Floats, notices: list[str]) -> Discharge:
    step, day, rows = table.step[kept], table.day[kept], table.rows[kept]
    days, sheet = _days_in(step), table.sheet
    if (impossible := (day < 1) | (day > days)).any():
        i = int(impossible.argmax())
        raise sheet.error(f"the day is not one of {month_name(step[i])}", "Correct it.", rows[i])
    date = first_days(step) + day - 1
    gaps = np.diff(date)
    if (gaps == 0).any():
        i = int((gaps == 0).argmax())
        problem = f"{day[i]} {month_name(step[i])} is also in row {sheet.line(rows[i])}"
        raise sheet.error(problem, "Keep one row for each day, or for each month.", rows[i + 1])
    if (gaps > 1).any():
        i = int((gaps > 1).argmax())
        lost = f"{day[i] % days[i] + 1} {month_name(step[i] + day[i] // days[i])}"
        problem = f"{lost} is missing before this row"
        raise sheet.error(problem, f"Add a row for each missing day. {_DRY}", rows[i + 1])
    totals = np.bincount(step - step[0], ml).astype(float)
    start, end = int(day[0] > 1), len(totals) - int(day[-1] < days[-1])
    if start >= end:
        raise sheet.error("the days make up no whole month", "Give a longer record.")
    notices.append("Daily discharge is summed to months.")
    ends = (step[0], start > 0), (step[-1], end < len(totals))
    if partial := listed(month_name(month) for month, is_partial in ends if is_partial):
        notices.append(f"Part months of discharge are left out: {partial}.")
    return Discharge(int(step[0]) + start, totals[start:end])


def _column(table: DatedTable, position: int, name: str, notices: list[str]) -> Discharge:
    """A column's record, which runs from its first value to its last."""
    values = table.values_at(position)
    if np.isnan(values).all():
        raise table.sheet.error(f"{name} has no values", "Fill it in, or remove it.")
    kept = table.recorded(values, f"{name} is missing", f"Fill the gap with an estimate. {_DRY}")
    table.refuse(values < 0, f"{name} is negative", f"Correct it, or give an estimate. {_DRY}")
    megalitres, each_day = flow_unit(table.sheet, table.sheet.header[position], notices)
    days_apart = np.diff(table.day)
    if days_apart[np.diff(table.step) == 0].any() and (days_apart == 1).any():
        return _daily_totals(table, kept, megalitres * values[kept], notices)
    table.require_each_once(unbroken=True, if_none=_DRY)
    days = _days_in(table.step[kept]) if each_day else 1
    return Discharge(int(table.step[kept.start]), megalitres * days * values[kept])


def _holds_words(cells: Cells) -> bool:
    return any(cells) and not any(cell[:1].isdigit() or looks_numeric(cell) for cell in cells)


def _table(sheet: Sheet) -> tuple[DatedTable, list[int]]:
    """The dated table, and the columns that may hold discharge."""
    table = DatedTable(without_totals(sheet), by_date=True)
    if not table.monthly:
        cure = "Give a row for each month or day, with a date, or with a year and a month."
        raise sheet.error("no column is headed date or month", cure)
    others = {*table.dating, *headed_with(sheet, _OTHER_WORDS)}
    named = [i for i, heading in enumerate(sheet.header) if words(heading) and i not in others]
    return table, [i for i in named if not _holds_words(sheet.column(i))]


def flow_columns(sheet: Sheet) -> list[int]:
    """The columns that are headed as a discharge, or with one of its units."""
    named = [i for i, h in enumerate(sheet.header) if has_word(h, FLOW_WORDS) or has_flow_unit(h)]
    return [i for i in named if not has_word(sheet.header[i], _OTHER_WORDS)]


def discharge_in_use(sheet: Sheet, of_scenarios: bool = False) -> Used:
    """The rows and columns that a record of discharge, or a table of scenarios, is read from."""
    table, columns = _table(sheet)
    named = position_of(sheet, "scenario") if of_scenarios else None
    flows = columns if of_scenarios and named is None else flow_columns(sheet)
    table.set_aside([named, *flows, *headed_with(sheet, UNIT)])
    return table.used_of(sheet)


def _one_record(sheet: Sheet, name: str, notices: list[str]) -> tuple[Discharge, DatedTable]:
    table = _table(sheet)[0]
    if (position := only_one(sheet, flow_columns(sheet), "discharge")) is None:
        raise missing_column(sheet, "discharge", "Head one discharge_ml.", most=6)
    return _column(table, position, name, notices), table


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
    return {
        name: _one_record(sheet.part(rows), f"the discharge of {name}", notices)[0]
        for name, rows in groups.items()
    }


def _side_by_side(sheet: Sheet, notices: list[str]) -> dict[str, Discharge]:
    (table, columns), records = _table(sheet), dict[str, Discharge]()
    for position in columns:
        heading = sheet.header[position]
        parts = re.sub(r"[_()\[\],]", " ", split_flow_units(heading)[1]).split()
        name = " ".join(p for p in parts if p.lower() not in {*FLOW_WORDS, "in"}) or "scenario"
        if name in records:
            raise sheet.error(f"two columns are for {name}", "Rename or remove one.")
        records[name] = _column(table, position, f"the discharge of {name}", notices)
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
