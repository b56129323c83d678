"""The rivers to project under: the baseline, those of the scenario table, and altered ones."""

import re
from dataclasses import replace

import numpy as np

from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.dated import Discharge, month_name, read_scenarios
from sra_desktop.engine.river.futures import FlowScenarios, Scenario
from sra_desktop.models.river.records import Calendar
from sra_desktop.models.river.settings import Future
from sra_desktop.util.errors import InputError

BASELINE = "Baseline"
MAX_SCENARIOS = 7  # as many as have colours


def key_of(name: str) -> str:
    """What a scenario's quantities and series begin with."""
    return "_".join(re.findall(r"[^\W_]+", name.lower()))


def _titled(name: str) -> str:
    return name.strip()[:1].upper() + name.strip()[1:]


def _as_dated(
    name: str, record: Discharge, calendar: Calendar, end: int, years: int, sheet: Sheet
) -> Scenario:
    """A scenario that follows its dates. `end` is the month after the last catch."""
    last = calendar.year_of(end - 1)
    stop = calendar.start_of(last + years + 1)
    if record.first > end:
        problem = f"{name} starts in {month_name(record.first)}, after the projection does"
        cure = f'Give it from {month_name(end)}, or set future.scenario_years to "resampled".'
        raise sheet.error(problem, cure)
    if record.end < stop:
        problem = f"{name} ends in {month_name(record.end - 1)}, before the projection does"
        raise sheet.error(problem, f"Extend it to {month_name(stop - 1)}, or lower future.years.")
    return Scenario(
        name, np.nan_to_num(calendar.flows(record, range(last, last + years + 1))), True
    )


def _resampled(
    name: str, record: Discharge, calendar: Calendar, years: int, sheet: Sheet
) -> Scenario:
    whole = calendar.whole_years(record)
    if len(whole) < years:
        needed = month_name(calendar.start_of(whole.start + years) - 1)
        problem = (
            f"{name} ends in {month_name(record.end - 1)}, with {len(whole)} whole fishing years "
            f"for a projection of {years}"
        )
        raise sheet.error(problem, f"Extend it to {needed}, or lower future.years.")
    return Scenario(name, calendar.flows(record, whole), False)


def _follows_dates(future: Future, records: list[Discharge], end: int, notices: list[str]) -> bool:
    """Whether to follow the table's dates: one of the future may hold a trend."""
    if future.scenario_years != "auto":
        return future.scenario_years == "as dated"
    first, last = min(record.first for record in records), max(record.end for record in records)
    dated = first >= end - 24 or last >= end + 12 * future.years
    if last > end + 12:
        how = "followed as dated" if dated else "resampled, whatever their dates"
        notices.append(f"The scenarios' years are {how}. future.scenario_years changes that.")
    return dated


def _from_table(
    future: Future, sheet: Sheet, past: Discharge, calendar: Calendar, end: int, notices: list[str]
) -> list[Scenario]:
    """The table's scenarios after the baseline, which has their years wherever that can be."""
    records, of_table = read_scenarios(sheet)
    notices += of_table
    records = {_titled(name): record for name, record in records.items()}
    dated = _follows_dates(future, list(records.values()), end, notices)
    scenarios = [
        _as_dated(name, record, calendar, end, future.years, sheet)
        if dated
        else _resampled(name, record, calendar, future.years, sheet)
        for name, record in records.items()
    ]
    spans = {calendar.whole_years(record) for record in records.values()}
    baselines = [scenario for scenario in scenarios if key_of(scenario.name) == key_of(BASELINE)][
        :1
    ]
    same_years = calendar.flows(past, next(iter(spans)))
    paired = bool(baselines) or not (dated or np.isnan(same_years).any())
    if not paired or (len(spans) > 1 and not dated):
        notices.append(
            "The scenarios and the baseline do not share their years, so part of any difference "
            "is the luck of those years. Give them in one table, with a column headed baseline."
        )
    if baselines:
        notices.append("The futures are compared with the scenario table's own baseline.")
        return [
            replace(baselines[0], name=BASELINE),
            *(s for s in scenarios if s is not baselines[0]),
        ]
    flows = same_years if paired else calendar.flows(past, calendar.whole_years(past))
    return [Scenario(BASELINE, flows, False), *scenarios]


def flow_scenarios_of(
    future: Future,
    sheet: Sheet | None,
    past: Discharge,
    calendar: Calendar,
    end: int,
    notices: list[str],
) -> FlowScenarios:
    scenarios = [Scenario(BASELINE, calendar.flows(past, calendar.whole_years(past)), False)]
    if sheet:
        scenarios = _from_table(future, sheet, past, calendar, end, notices)
    from_table = len(scenarios)
    for change in future.altered:
        flows = (change.share * scenarios[0].discharge_ml - change.abstraction_ml).clip(0)
        scenarios.append(replace(scenarios[0], name=_titled(change.name), discharge_ml=flows))
    keys = [key_of(scenario.name) for scenario in scenarios]
    for i, scenario in enumerate(scenarios):
        key = (
            ("future", "scenario_file")
            if i < from_table
            else ("future", "altered", i - from_table, "name")
        )
        if not keys[i] or keys[i] in keys[:i]:
            problem = f"{scenario.name!r} does not tell this scenario from the others"
            raise InputError(problem, "Give each a name of its own.", key=key)
        if i > MAX_SCENARIOS:
            problem = f"there are {len(scenarios) - 1} scenarios"
            raise InputError(problem, f"Compare up to {MAX_SCENARIOS} at a time.", key=key)
    return FlowScenarios(
        tuple(scenarios),
        future.years,
        future.replicates,
        future.recent_years,
        future.fishing_multiplier,
    )
