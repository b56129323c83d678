"""The river-flow model's settings and tables, checked together and put in the engine's terms."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.core.inputs import DATAFILE, Inputs, Sheet
from sra_desktop.datafile.dated import Discharge, month_name, read_scenarios
from sra_desktop.engine.arrays import Integers
from sra_desktop.engine.river.fit import CatchRates, Fishery, Observations, Samples
from sra_desktop.engine.river.futures import FlowScenarios, Scenario
from sra_desktop.engine.river.history import History, River, ages_in_catch
from sra_desktop.models.river import records as reading
from sra_desktop.models.river import settings as schema
from sra_desktop.models.river.records import MEASURES, Calendar, Records, read_records
from sra_desktop.models.river.settings import SEASONS, RiverSettings, in_months, stock_of
from sra_desktop.util.errors import InputError, Key
from sra_desktop.util.formatting import capitalised, listed

BASELINE = "Baseline"
MAX_SCENARIOS = 7  # as many as have colours
PARAMETERS = ("unfished_recruits", "summer_effect", "spring_effect")  # in the order of a point
MIN_YEARS, MIN_CATCH_RATES = 6, 6
UNLIKELY_RATIO = 15  # of two rivers' discharge; a day's for a month's would be 30


def key_of(name: str) -> str:
    """What a scenario's quantities and series begin with."""
    return "_".join(re.findall(r"[^\W_]+", name.lower()))


@dataclass(frozen=True)
class ScenarioReader:
    """The maker of the rivers that follow one history. It adds to `notices`."""

    future: schema.Future
    past: Discharge
    calendar: Calendar
    end: int  # the month after the last catch
    notices: list[str]

    def _as_dated(self, name: str, record: Discharge, sheet: Sheet) -> Scenario:
        """A scenario that follows its dates, from the history's last year."""
        last = self.calendar.year_of(self.end - 1)
        years = range(last, last + self.future.years + 1)
        if record.first > self.end:
            problem = f"{name} starts in {month_name(record.first)}, after the projection does"
            start = month_name(self.end)
            cure = f'Give it from {start}, or set future.scenario_years to "resampled".'
            raise sheet.error(problem, cure)
        if record.end < self.calendar.start_of(years.stop):
            problem = f"{name} ends in {month_name(record.end - 1)}, before the projection does"
            raise sheet.error(problem, self._cure_for_shortness(years.stop))
        return Scenario(name, np.nan_to_num(self.calendar.flows(record, years)), True)

    def _resampled(self, name: str, record: Discharge, sheet: Sheet) -> Scenario:
        whole = self.calendar.whole_years(record)
        years = self.future.years
        if len(whole) < years:
            problem = (
                f"{name} ends in {month_name(record.end - 1)}, with {len(whole)} whole fishing "
                f"years for a projection of {years}"
            )
            raise sheet.error(problem, self._cure_for_shortness(whole.start + years))
        return Scenario(name, self.calendar.flows(record), False)

    def _cure_for_shortness(self, first_year_not_needed: int) -> str:
        needed = month_name(self.calendar.start_of(first_year_not_needed) - 1)
        return f"Extend it to {needed}, or lower future.years."

    def _follows_dates(self, records: Collection[Discharge]) -> bool:
        """Whether to follow the table's dates: one of the future may hold a trend."""
        if self.future.scenario_years != "auto":
            return self.future.scenario_years == "as dated"
        first = min(each.first for each in records)
        last = max(each.end for each in records)
        dated = first >= self.end - 24 or last >= self.end + 12 * self.future.years
        if last > self.end + 12:
            how = "followed as dated" if dated else "resampled, whatever their dates"
            notice = f"The scenarios' years are {how}. future.scenario_years changes that."
            self.notices.append(notice)
        return dated

    def _from_table(self, sheet: Sheet) -> list[Scenario]:
        """The table's scenarios after the baseline, which has their years wherever that can be."""
        records, of_table = read_scenarios(sheet)
        self.notices.extend(of_table)
        records = {capitalised(name.strip()): record for name, record in records.items()}
        dated = self._follows_dates(records.values())
        scenario_of = self._as_dated if dated else self._resampled
        scenarios = [scenario_of(name, record, sheet) for name, record in records.items()]
        spans = {self.calendar.whole_years(record) for record in records.values()}
        own = next((each for each in scenarios if key_of(each.name) == key_of(BASELINE)), None)
        same_years = self.calendar.flows(self.past, next(iter(spans)))
        paired = own is not None or not (dated or np.isnan(same_years).any())
        if not paired or (len(spans) > 1 and not dated):
            self.notices.append(
                "The scenarios and the baseline do not share their years, so part of any "
                "difference is the luck of those years. Give them in one table, with a column "
                "headed baseline."
            )
        if own:
            self.notices.append("The futures are compared with the scenario table's own baseline.")
            return [replace(own, name=BASELINE), *(each for each in scenarios if each is not own)]
        flows = same_years if paired else self.calendar.flows(self.past)
        return [Scenario(BASELINE, flows, False), *scenarios]

    def read(self, tables: Mapping[Key, Sheet]) -> FlowScenarios:
        future = self.future
        scenarios = [Scenario(BASELINE, self.calendar.flows(self.past), False)]
        if sheet := tables.get(schema.SCENARIOS):
            scenarios = self._from_table(sheet)
        named_at: list[Key] = [schema.SCENARIOS] * len(scenarios)
        for i, change in enumerate(future.altered):
            flows = (change.share * scenarios[0].discharge_ml - change.abstraction_ml).clip(0)
            name = capitalised(change.name.strip())
            scenarios.append(replace(scenarios[0], name=name, discharge_ml=flows))
            named_at.append(("future", "altered", i, "name"))
        keys = [key_of(scenario.name) for scenario in scenarios]
        for i, scenario in enumerate(scenarios):
            if not keys[i] or keys[i] in keys[:i]:
                problem = f"{scenario.name!r} does not tell this scenario from the others"
                raise InputError(problem, "Give each a name of its own.", key=named_at[i])
            if i > MAX_SCENARIOS:
                cure = f"Compare up to {MAX_SCENARIOS} at a time."
                raise InputError(f"there are {len(scenarios) - 1} scenarios", cure, key=named_at[i])
        how = future.years, future.replicates, future.recent_years, future.fishing_multiplier
        return FlowScenarios(tuple(scenarios), *how)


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
        key = ("fishery", "catchability_changes")
        raise InputError(problem, "Correct or remove the year.", key=key)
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
        ends_badly = last and (not span or span[-1] > max(years))
        key = ("recruitment", "last_fitted_year" if ends_badly else "first_fitted_year")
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


def _years(fitted: list[int], ages: Samples | None, step: Integers, calendar: Calendar) -> range:
    """The model's years. Unfished ones lead in, until every fitted or aged class has recruited."""
    firsts = [calendar.year_of(int(step[0]))]
    if fitted:
        firsts.append(fitted[0] - 1)
    if ages:
        firsts.append(calendar.year_of(int(ages.first[0])) - int(ages.bins[-1]))
    return range(min(firsts), calendar.year_of(int(step[-1])) + 1)


def _records(sheet: Sheet, end: int | None) -> Records:
    records = read_records(sheet).before(end) if end else read_records(sheet)
    if len(records.step) < 12 * MIN_YEARS or not records.catch_t.any():
        problem = f"there are only {len(records.step)} months of catches"
        raise sheet.error(problem, f"Give at least {MIN_YEARS} years.")
    return records


def river_of(settings: RiverSettings, record: Discharge, calendar: Calendar) -> River:
    seasons = [in_months(getattr(settings.river, f"{n}_months"), settings.fishery) for n in SEASONS]
    river = River(calendar.flows(record), np.transpose(seasons))
    for name, sd in zip(SEASONS, river.mean_and_sd[1], strict=True):
        if sd < 1e-9 and not getattr(settings.recruitment, f"{name}_effect").fixed:
            problem = f"the discharge in river.{name}_months is the same every year"
            cure = "Its effect cannot be fitted: set it to 0, or choose other months."
            raise InputError(problem, cure, key=("recruitment", f"{name}_effect"))
    return river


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


def prepare(
    settings: RiverSettings, tables: Mapping[Key, Sheet], cut_at: int | None = None
) -> tuple[RiverData, list[str]]:
    """The model's data, and notes on them. `cut_at` is any first month to leave out."""
    tables = {**tables, DATAFILE: reading.monthly_rows(tables[DATAFILE], settings.reading)}
    stock = stock_of(settings.growth, settings.biology, settings.recruitment, settings.fishery)
    records, calendar = _records(tables[DATAFILE], cut_at), Calendar(stock.first_month)
    step, notices, end = records.step, list(records.notices), int(records.step[-1]) + 1
    record = reading.baseline_record(tables, step, notices)
    river = river_of(settings, record, calendar)
    samples = {}
    for kind in MEASURES:
        if sheet := tables.get(("samples", f"{kind}_file")):
            samples[kind] = reading.read_samples(kind, sheet, settings, step, notices)
    data_months = [int(t) for each in samples.values() for t in each.first]
    data_months += step[~np.isnan(records.cpue)].tolist()
    notices += _assumptions(settings, records, bool(data_months)) + schema.biology_doubts(settings)
    fitted = _fitted_years(settings, data_months, ages_in_catch(stock, river), calendar, end)
    years = _years(fitted, samples.get("age"), step, calendar)
    start, offsets = calendar.start_of(years[0]), np.array(fitted, np.int64) - years[0]
    catch_t, flows = np.pad(records.catch_t, (step[0] - start, 0)), calendar.flows(record, years)
    history = History(stock, river, catch_t, flows, offsets, settings.recruitment.sd)
    rates = _catch_rates(settings, records, calendar, start)
    dated = {k: replace(s, first=s.first - start, last=s.last - start) for k, s in samples.items()}
    birthday = (settings.samples.birthday_month - 1 - stock.first_month) % 12
    observations = Observations(rates, dated, birthday)
    priors = tuple(getattr(settings.recruitment, name) for name in PARAMETERS)
    fishery = Fishery(history, observations, priors, settings.fishery.cpue_log_sd, {})
    rivers = ScenarioReader(settings.future, record, calendar, end, notices).read(tables)
    notices += odd_flows(settings, river, rivers)
    data = RiverData(fishery, rivers, calendar, np.array(years), records)
    return data, list(dict.fromkeys(notices))
