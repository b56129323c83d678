"""The baseline river, checked against the catches and the settings."""

from collections.abc import Mapping

import numpy as np

from sra_desktop.core.inputs import DATAFILE
from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.dated import month_name
from sra_desktop.datafile.discharge import Discharge, flow_columns, read_discharge
from sra_desktop.engine.arrays import Integers
from sra_desktop.engine.river.replicates import FlowScenarios
from sra_desktop.engine.river.river import River
from sra_desktop.models.river.records import Calendar
from sra_desktop.models.river.schedules import in_months
from sra_desktop.models.river.settings import DISCHARGE, RiverSettings
from sra_desktop.util.errors import InputError, Key

UNLIKELY_RATIO = 15  # of two rivers' discharge; a day's for a month's would be 30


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
    ratios = {
        scenario.name: scenario.record.mean() / (usual or 1)
        for scenario in flow_scenarios.scenarios
    }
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
