"""The monthly table of catches and catch rates, and the fishing years that it is counted in."""

import re
from dataclasses import dataclass

import numpy as np

from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.dated import DatedTable, month_name
from sra_desktop.datafile.discharge import Discharge, flow_columns
from sra_desktop.datafile.measures import TONNE, unit_cells, unit_in, without_unit
from sra_desktop.datafile.roles import TONNES_IN, Column, columns_of
from sra_desktop.datafile.units import is_unit_heading
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.util.formatting import counted, listed

CLOSED = "A closed month has a catch of 0."


@dataclass(frozen=True)
class Calendar:
    """Fishing years, each named by its end. A step is 12 times the year, plus the month from 0."""

    first_month: int

    def year_of(self, step: int) -> int:
        return (step + -self.first_month % 12) // 12

    def start_of(self, year: int) -> int:
        return 12 * year - -self.first_month % 12

    def whole_years(self, record: Discharge) -> range:
        return range(self.year_of(record.first - 1) + 1, self.year_of(record.end))

    def flows(self, record: Discharge, years: range) -> Floats:
        return record.between(self.start_of(years.start), self.start_of(years.stop))


@dataclass(frozen=True, eq=False)
class Records:
    step: Integers
    catch_t: Floats
    cpue: Floats  # NaN where there is none
    notices: tuple[str, ...]

    def before(self, end: int) -> "Records":
        kept = self.step < end
        return Records(self.step[kept], self.catch_t[kept], self.cpue[kept], self.notices)


def _only(sheet: Sheet, columns: list[Column], what: str) -> Column | None:
    if len(columns) > 1:
        both = " and ".join(column.heading for column in columns[:2])
        cure = "Keep one column for it" + (", with every sector in it" if what == "catch" else "")
        raise sheet.error(f"{both} could each be the {what}", f"{cure}.")
    return columns[0] if columns else None


def _catch_t(table: DatedTable, columns: list[Column], notices: list[str]) -> Floats:
    sheet = table.sheet
    column = _only(sheet, [c for c in columns if c.role in TONNES_IN], "catch")
    if column is None:
        problem = f"no column is headed catch; there are {listed(filter(None, sheet.header), 12)}"
        raise sheet.error(problem, "Head one catch_t or catch_kg.")
    bare = columns_of(Sheet((" ".join(without_unit(column.heading)),), ()))[0]
    if bare.doubtful or (column.doubtful and not unit_in(column.heading)):
        problem = f"the unit of {column.heading} cannot be told"
        raise sheet.error(problem, "Give it in tonnes or kilograms, headed catch_t or catch_kg.")
    catch = table.in_unit(column.position, TONNE, "tonnes")
    if not (column.has_unit or unit_cells(sheet, column.position, is_length=False)):
        notices.append("The catch is taken to be in tonnes. Head it catch_kg if it is not.")
    table.refuse(catch < 0, "the catch is negative", f"Correct it. {CLOSED}")
    if not (catch > 0).any():
        raise sheet.error("no catch is above zero", "Enter the catches.")
    return catch


def _cpue(table: DatedTable, columns: list[Column], notices: list[str]) -> Floats:
    rates = [column for column in columns if column.role == "index" and not column.doubtful]
    column = _only(table.sheet, rates, "catch rate")
    if column is None:
        return np.full(len(table.rows), np.nan)
    cpue = table.values_at(column.position)
    if unusable := int(np.count_nonzero(cpue <= 0)):
        notices.append(f"Not fitted, being zero or less: {counted(unusable, 'catch rate')}.")
    return np.where(cpue > 0, cpue, np.nan)


def _read(sheet: Sheet) -> Records:
    table, notices = DatedTable(sheet, by_date=True), list[str]()
    table.require_months()
    table.require_each_once(unbroken=True, if_none=CLOSED)
    header = [re.sub(r"(?i)harvest|yield", "catch", heading) for heading in sheet.header]
    header = ["" if is_unit_heading(heading) else heading for heading in header]
    columns = columns_of(Sheet(tuple(header), (), sheet.name))
    catch, cpue = _catch_t(table, columns, notices), _cpue(table, columns, notices)
    kept = table.recorded(catch, "the catch is missing", f"Give an estimate. {CLOSED}")
    if np.isnan(catch).any():
        first, last = (month_name(int(step)) for step in table.step[kept][[0, -1]])
        notices.append(f"The catches run from {first} to {last}, and so does the model.")
    table.set_aside(flow_columns(sheet))
    return Records(table.step[kept], catch[kept], cpue[kept], (*table.notices(), *notices))


def read_records(sheet: Sheet) -> Records:
    return sheet.cached("river records", lambda: _read(sheet))
