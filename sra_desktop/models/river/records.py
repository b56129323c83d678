"""The river model's monthly catches, catch rates and discharge, counted in fishing years."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from sra_desktop.core.inputs import DATAFILE
from sra_desktop.core.settings import ReadingSettings
from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.columns import missing_column, only_one, per_sheet
from sra_desktop.datafile.dated import (
    DatedTable,
    Discharge,
    flow_columns,
    month_name,
    read_discharge,
)
from sra_desktop.datafile.roles import TONNES_IN, Column, columns_of
from sra_desktop.datafile.standing import answers_for, with_roles
from sra_desktop.datafile.stocks import one_series
from sra_desktop.datafile.units import TONNE, is_unit_heading, unit_cells, unit_in, without_unit
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.river.futures import FlowScenarios
from sra_desktop.engine.river.history import River
from sra_desktop.models.river.schedules import in_months
from sra_desktop.models.river.settings import DISCHARGE, RiverSettings
from sra_desktop.util.errors import InputError, Key
from sra_desktop.util.formatting import counted

CLOSED = "A closed month has a catch of 0."
ONE_CATCH = "Keep one column for it, with every sector in it."

UNLIKELY_RATIO = 15  # of two rivers' discharge; a day's for a month's would be 30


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
    columns: Collection[int | None] = ()  # of its table, that were read

    def before(self, end: int) -> "Records":
        kept = self.step < end
        return Records(self.step[kept], self.catch_t[kept], self.cpue[kept], self.notices)


def _catch_t(table: DatedTable, columns: list[Column], notices: list[str]) -> Floats:
    sheet = table.sheet
    catches = [column.position for column in columns if column.role in TONNES_IN]
    if (position := only_one(sheet, catches, "catch", ONE_CATCH)) is None:
        table.set_aside([*flow_columns(sheet), *(c.position for c in columns if c.role == "index")])
        table.refuse_unexplained("catch_t", "catch_kg")
        raise missing_column(sheet, "catch", "Head one catch_t or catch_kg.")
    column = columns[position]
    bare = columns_of(Sheet((" ".join(without_unit(column.heading)),), ()))[0]
    if bare.doubtful or (column.doubtful and not unit_in(column.heading)):
        problem = f"the unit of {column.heading} cannot be told"
        raise sheet.error(problem, "Give it in tonnes or kilograms, headed catch_t or catch_kg.")
    catch = table.in_unit(position, TONNE, "tonnes")
    if not (column.has_unit or unit_cells(sheet, position, is_length=False)):
        notices.append("The catch is taken to be in tonnes. Head it catch_kg if it is not.")
    table.refuse(catch < 0, "the catch is negative", f"Correct it. {CLOSED}")
    if not (catch > 0).any():
        raise sheet.error("no catch is above zero", "Enter the catches.")
    return catch


def _cpue(table: DatedTable, columns: list[Column], notices: list[str]) -> Floats:
    rates = [c.position for c in columns if c.role == "index" and not c.doubtful]
    if (position := only_one(table.sheet, rates, "catch rate", "Keep one column for it.")) is None:
        return np.full(len(table.rows), np.nan)
    cpue = table.values_at(position)
    if unusable := int(np.count_nonzero(cpue <= 0)):
        notices.append(f"Not fitted, being zero or less: {counted(unusable, 'catch rate')}.")
    return np.where(cpue > 0, cpue, np.nan)


@per_sheet
def read_records(sheet: Sheet) -> Records:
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
    read = set(table.used)
    table.set_aside(flow_columns(sheet))
    if np.isnan(cpue).all():
        table.refuse_unexplained("cpue")
    return Records(table.step[kept], catch[kept], cpue[kept], (*table.notices(), *notices), read)


def monthly_rows(sheet: Sheet, reading: ReadingSettings) -> Sheet:
    """One series of the datafile, with its confirmed roles."""
    roles = ("catch_t", "catch_kg", "cpue")
    return one_series(with_roles(sheet, answers_for(reading, "datafile"), roles), reading)


def baseline_record(tables: Mapping[Key, Sheet], step: Integers, notices: list[str]) -> Discharge:
    sheet = tables.get(DISCHARGE, tables[DATAFILE])
    if DISCHARGE not in tables and not flow_columns(sheet):
        cure = "Name its file, or give the datafile a column headed discharge_ml."
        raise InputError("the river's discharge is missing", cure, key=DISCHARGE)
    record, of_table = read_discharge(sheet, alone=DISCHARGE in tables)
    notices += of_table
    if DISCHARGE in tables and flow_columns(tables[DATAFILE]):
        notices.append("The datafile's own discharge is not used, as there is a discharge file.")
    if (lacking := step[(step < record.first) | (step >= record.end)]).size:
        span = f"{month_name(int(step[0]))} to {month_name(int(step[-1]))}"
        problem = f"there is no discharge for {month_name(int(lacking[0]))}"
        raise sheet.error(problem, f"Give it for every month of the catches, {span}.")
    return record


def odd_flows(settings: RiverSettings, river: River, flow_scenarios: FlowScenarios) -> list[str]:
    """Notices of discharges that look to be in a wrong unit."""
    growth, usual, notices = settings.growth, river.discharge_ml.mean(), []
    if growth.k_per_log_flow and river.discharge_ml.max() < np.exp(growth.log_flow_threshold):
        notices.append(
            "No month's discharge reaches growth.log_flow_threshold, so flow never speeds growth. "
            "Check the unit of the discharge."
        )
    ratios = {s.name: s.record.mean() / (usual or 1) for s in flow_scenarios.scenarios}
    notices += [
        f"{name} carries {ratio:.3g} times the past's discharge. Check the unit in its heading."
        for name, ratio in ratios.items()
        if ratio > UNLIKELY_RATIO or 0 < ratio < 1 / UNLIKELY_RATIO
    ]
    return notices


def river_of(settings: RiverSettings, record: Discharge, calendar: Calendar) -> River:
    names = ("summer", "spring")
    seasons = [in_months(getattr(settings.river, f"{n}_months"), settings.fishery) for n in names]
    river = River(calendar.flows(record, calendar.whole_years(record)), np.transpose(seasons))
    for name, sd in zip(names, river.mean_and_sd[1], strict=True):
        if sd < 1e-9 and not getattr(settings.recruitment, f"{name}_effect").fixed:
            problem = f"the discharge in river.{name}_months is the same every year"
            cure = "Its effect cannot be fitted: set it to 0, or choose other months."
            raise InputError(problem, cure, key=("recruitment", f"{name}_effect"))
    return river
