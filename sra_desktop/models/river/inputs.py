"""The river-flow model's settings and tables, checked together and put in the engine's terms."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sra_desktop.core.inputs import DATAFILE, Inputs
from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.dated import month_name
from sra_desktop.engine.arrays import Integers
from sra_desktop.engine.river.fit import CatchRates, Fishery, Observations
from sra_desktop.engine.river.futures import FlowScenarios
from sra_desktop.engine.river.history import History, ages_in_catch
from sra_desktop.models.river.records import (
    Calendar,
    Records,
    baseline_record,
    monthly_rows,
    odd_flows,
    read_records,
    river_of,
)
from sra_desktop.models.river.samples import MEASURES, Sampled, read_samples
from sra_desktop.models.river.scenarios import flow_scenarios_of
from sra_desktop.models.river.schedules import biology_doubts, stock_of
from sra_desktop.models.river.settings import SCENARIOS, RiverSettings
from sra_desktop.util.errors import InputError, Key
from sra_desktop.util.formatting import listed

PARAMETERS = ("unfished_recruits", "summer_effect", "spring_effect")  # in the order of a point
MIN_YEARS, MIN_CATCH_RATES = 6, 6


@dataclass(frozen=True, eq=False)
class RiverData:
    fishery: Fishery
    flow_scenarios: FlowScenarios
    calendar: Calendar
    year: Integers  # the model's fishing years, which may start before the catches
    records: Records

    @property
    def start(self) -> int:
        return self.calendar.start_of(int(self.year[0]))

    @property
    def shown(self) -> slice:
        """The whole years from the first catch."""
        first = self.calendar.year_of(int(self.records.step[0])) - int(self.year[0])
        return slice(first, len(self.fishery.history.catch_t) // 12)


RiverInputs = Inputs[RiverSettings, RiverData]


def _catch_rates(
    settings: RiverSettings, records: Records, calendar: Calendar, start: int
) -> CatchRates | None:
    known, changes = ~np.isnan(records.cpue), sorted(settings.fishery.catchability_changes)
    step = records.step[known]
    period = np.searchsorted([calendar.start_of(year) for year in changes], step, "right")
    too_few = np.bincount(period, minlength=len(changes) + 1) < 2
    if changes and too_few.any():
        i = int(too_few.argmax())
        when = f"from {changes[i - 1]}" if i else f"before {changes[0]}"
        problem = f"the period {when} has fewer than two catch rates"
        raise InputError(
            problem, "Correct or remove the year.", key=("fishery", "catchability_changes")
        )
    if 0 < len(step) < MIN_CATCH_RATES:
        problem = f"it has fewer than {MIN_CATCH_RATES} catch rates"
        raise InputError(problem, "Give more, or remove them.", key=DATAFILE)
    return CatchRates(step - start, records.cpue[known], period) if len(step) else None


def _fitted_years(
    settings: RiverSettings, data_months: list[int], ages: range, calendar: Calendar, end: int
) -> list[int]:
    """The fishing years whose recruits are a fair part of the catch in some month with data."""
    recruitment, years = settings.recruitment, {calendar.year_of(step) for step in data_months}
    informed = {year - age for year in years for age in ages}
    if not (informed and recruitment.sd):
        return []
    first, last = recruitment.first_fitted_year, recruitment.last_fitted_year
    span = range(first or min(informed), (last or max(informed)) + 1)
    if not span or span[0] < min(years) - 100 or span[-1] > calendar.year_of(end - 1):
        key = (
            "recruitment",
            "last_fitted_year"
            if last and (not span or span[-1] > max(years))
            else "first_fitted_year",
        )
        cure = f"The data inform {min(informed)} to {max(informed)}. Correct it, or leave it out."
        raise InputError(f"{span.start} to {span.stop - 1} cannot be fitted", cure, key=key)
    return list(span) if first or last else sorted(informed)


def _assumptions(settings: RiverSettings, records: Records, fitted: bool) -> list[str]:
    recruitment, notices = settings.recruitment, []
    for name in PARAMETERS:
        if not (fitted or ((prior := getattr(recruitment, name)) and prior.fixed)):
            cure = "Add a cpue column or samples, or fix it with one number."
            problem = "there are no catch rates or samples to fit it to"
            raise InputError(problem, cure, key=("recruitment", name))
    if records.catch_t[:12].mean() > 0.75 * records.catch_t.mean():
        notices.append(
            f"The stock is taken to be unfished before {month_name(int(records.step[0]))}, but the "
            f"first year's catch is already large. Reconstruct any earlier catches."
        )
    spawning, start = settings.biology.spawning_by_month, settings.fishery.year_starts_month - 1
    if spawning[start] and spawning[start - 1] and not all(spawning):
        notices.append(
            "The fishing year starts within the spawning season, which splits each year class in "
            "two. Move fishery.year_starts_month to a month with no spawning."
        )
    sections = ("growth", "biology", "fishery")
    if unset := [name for name in sections if not getattr(settings, name).model_fields_set]:
        notices.append(
            f"Nothing is set under {listed(unset)}, so the Fitzroy barramundi's values are used."
        )
    return notices


def _sampled(
    settings: RiverSettings, tables: Mapping[Key, Sheet], step: Integers, notices: list[str]
) -> dict[str, Sampled]:
    sheets = {kind: tables.get(("samples", f"{kind}_file")) for kind in MEASURES}
    return {
        k: read_samples(k, sheet, settings, step, notices) for k, sheet in sheets.items() if sheet
    }


def _years(
    fitted: list[int], sampled: dict[str, Sampled], step: Integers, calendar: Calendar
) -> range:
    """The model's years. Unfished ones lead in, until every fitted or aged class has recruited."""
    firsts = [calendar.year_of(int(step[0]))]
    if fitted:
        firsts.append(fitted[0] - 1)
    if aged := sampled.get("age"):
        firsts.append(calendar.year_of(int(aged.samples.first[0])) - int(aged.samples.bins[-1]))
    return range(min(firsts), calendar.year_of(int(step[-1])) + 1)


def _records(sheet: Sheet, end: int | None) -> Records:
    records = read_records(sheet).before(end) if end else read_records(sheet)
    if len(records.step) < 12 * MIN_YEARS or not records.catch_t.any():
        problem = f"there are only {len(records.step)} months of catches"
        raise sheet.error(problem, f"Give at least {MIN_YEARS} years.")
    return records


def prepare(
    settings: RiverSettings, tables: Mapping[Key, Sheet], cut_at: int | None = None
) -> tuple[RiverData, list[str]]:
    """The model's data, and notes on them. `cut_at` is any first month to leave out."""
    tables = {**tables, DATAFILE: monthly_rows(tables[DATAFILE], settings.reading)}
    stock = stock_of(settings.growth, settings.biology, settings.recruitment, settings.fishery)
    records, calendar = _records(tables[DATAFILE], cut_at), Calendar(stock.first_month)
    step, notices, end = records.step, list(records.notices), int(records.step[-1]) + 1
    record = baseline_record(tables, step, notices)
    river, sampled = river_of(settings, record, calendar), _sampled(settings, tables, step, notices)
    data_months = [int(t) for s in sampled.values() for t in s.samples.first]
    data_months += step[~np.isnan(records.cpue)].tolist()
    notices += _assumptions(settings, records, bool(data_months)) + biology_doubts(settings)
    fitted = _fitted_years(settings, data_months, ages_in_catch(stock, river), calendar, end)
    years = _years(fitted, sampled, step, calendar)
    start, offsets = calendar.start_of(years[0]), np.array(fitted, np.int64) - years[0]
    catch_t, flows = np.pad(records.catch_t, (step[0] - start, 0)), calendar.flows(record, years)
    history = History(stock, river, catch_t, flows, offsets, settings.recruitment.sd)
    observations = Observations(
        _catch_rates(settings, records, calendar, start),
        {kind: each.from_step(start) for kind, each in sampled.items()},
        (settings.samples.birthday_month - 1 - stock.first_month) % 12,
    )
    priors = tuple(getattr(settings.recruitment, name) for name in PARAMETERS)
    fishery = Fishery(history, observations, priors, settings.fishery.cpue_log_sd, {})
    flow_scenarios = flow_scenarios_of(
        settings.future, tables.get(SCENARIOS), record, calendar, end, notices
    )
    notices += odd_flows(settings, river, flow_scenarios)
    data = RiverData(fishery, flow_scenarios, calendar, np.array(years), records)
    return data, list(dict.fromkeys(notices))
