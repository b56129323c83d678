"""From settings and tables to the engine's model, with the series that it fits."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sra_desktop.core.inputs import DATAFILE, EFFORT_FILE, METHOD, Inputs
from sra_desktop.core.reference_points import MEASURES, ReferencePoints
from sra_desktop.core.result import IndexFit
from sra_desktop.datafile.indices import Index
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.fit import Tuning
from sra_desktop.engine.integrated.model import Model
from sra_desktop.engine.integrated.stock import NO_SLOT, Parameters, Region, Series
from sra_desktop.engine.priors import Prior
from sra_desktop.models.integrated import biology, gears, samples
from sra_desktop.models.integrated.biology import ParameterRegistry, refuse_both, within
from sra_desktop.models.integrated.history import History, anomaly_years, read_history, years_of
from sra_desktop.models.integrated.settings import IndexSettings, IntegratedSettings
from sra_desktop.models.studies import estimates_of
from sra_desktop.models.tables import Tables
from sra_desktop.models.yearly import data as yearly
from sra_desktop.models.yearly.data import ObservedSeries, YearlyData, qualified
from sra_desktop.models.yearly.priors import lognormal
from sra_desktop.models.yearly.sectors import Sectors, shares_by_year
from sra_desktop.util.errors import InputError, Key
from sra_desktop.util.formatting import listed

USUAL_CATCH_LOG_SD = Prior(0.02, 1.0)
SURVEY_CATCHABILITY = lognormal(1.0, 1.0, 4.0)
_CATCH_YEARS = ("fit", "catch_years")
_COUNTS = {
    "biomass": stock.BIOMASS,
    "spawners": stock.SPAWNERS,
    "numbers": stock.NUMBERS,
    "recruits": stock.AGE_ONE,
}

USUAL_TARGET = 0.6  # where the yield is reported, if no target is given
MAX_COORDINATES = 600


@dataclass(frozen=True, eq=False)
class Observed(ObservedSeries):
    """An index, or the catch of a fleet that is driven by effort, in every year of the history."""

    kind: int
    fleet: int
    se: Floats
    slots: tuple[int, int, int]
    counts: int = stock.BIOMASS
    timing: float = stock.WITH_THE_CATCH

    def with_log_sd(self, fit: IndexFit) -> IndexFit:
        """Its fit, with any SD in tonnes turned into a share of the model's catch."""
        return replace(fit, log_sd=fit.log_sd / fit.fitted) if self.kind == stock.CATCH else fit


def index_settings(settings: IntegratedSettings, j: int, index: Index) -> IndexSettings:
    """The settings of the history's index j, with what its kind and its counts imply."""
    given = settings.indices[j] if j < len(settings.indices) else IndexSettings(column=index.name)
    given = yearly.checked_index(given, index, ("indices", j))
    update: dict[str, Any] = {}
    if given.counts == "recruits" and given.timing is None:
        update["timing"] = 0.0
    if given.kind != "fishery":
        update["catchability_increase"] = given.catchability_increase or Prior(0, 0)
    if given.kind == "survey_biomass":
        update["catchability"] = given.catchability or SURVEY_CATCHABILITY
    if given.counts == "recruits" and settings.recruitment.age > 1:
        problem = f"{index.name} counts fish of age 1, which are not yet in the model"
        raise InputError(problem, "Make it 0 or 1.", key=("recruitment", "age"))
    return given.model_copy(update=update)


def _packed_series(observed: list[Observed], fleets: list[int], years: int) -> Series:
    """These series in the engine's terms, for the region that has these fleets."""
    values, elapsed = np.full((len(observed), years), np.nan), np.zeros((len(observed), years))
    for s, one in enumerate(observed):
        fitted = one.value[one.used]
        values[s, one.used] = fitted if one.kind == stock.CATCH else np.log(fitted)
        elapsed[s] = np.arange(years) - np.argmax(one.value > 0)
    return Series(
        np.array([one.kind for one in observed], np.int64),
        np.array([fleets.index(one.fleet) for one in observed], np.int64),
        np.array([one.counts for one in observed], np.int64),
        np.array([one.timing for one in observed], float),
        np.array([one.slots for one in observed], np.int64).reshape(-1, 3),
        values,
        np.array([one.se**2 for one in observed], float).reshape(-1, years),
        elapsed,
        np.zeros(values.shape),
    )


@dataclass(frozen=True, eq=False)
class RegionData:
    """A region's name, fleets and series, which the engine's Region does not hold."""

    name: str  # empty if it is the only one
    fleets: list[int]
    observed: list[Observed]


@dataclass(frozen=True, eq=False)
class IntegratedData(YearlyData):
    records: History
    model: Model
    tuning: Tuning
    regions: tuple[RegionData, ...]
    periods: list[list[gears.Period]]  # by fleet
    quantities: tuple[str, ...]  # the name in a Result of each listed parameter
    sectors: Sectors
    gears: Callable[[list[gears.Period], stock.Biology, float], stock.Gears]  # as `gears_of`

    @property
    def history(self) -> History:
        return self.records

    @property
    def is_prior_only(self) -> bool:
        return not self.model.has_data

    @property
    def monitored(self) -> list[str]:
        """The quantities that must have converged."""
        names = (self.reference.basis, "harvest_ratio", "msy_t")
        return [*self.estimated, *(qualified(n, r.name) for r in self.regions for n in names)]

    def series(self) -> Iterator[tuple[int, int, Observed]]:
        """Every fitted series, after the number of its region and its number there."""
        for r, region in enumerate(self.regions):
            for s, observed in enumerate(region.observed):
                yield r, s, observed


IntegratedInputs = Inputs[IntegratedSettings, IntegratedData]


def _fleets_by_region(settings: IntegratedSettings) -> list[list[int]]:
    names = [region.name for region in settings.regions]
    yearly.check_names(names, "regions")
    by_region: list[list[int]] = [[] for _ in names or [""]]
    for i, fleet in enumerate(settings.fleets):
        key = ("fleets", i, "region")
        if fleet.region is None and len(names) > 1:
            raise InputError("it is missing", f"Name one of {listed(names, 12)}.", key=key)
        place = yearly.position_among(fleet.region, names, "region", key) if fleet.region else 0
        by_region[place].append(i)
    for r, fleets in enumerate(by_region):
        if all(settings.fleets[i].survey for i in fleets):
            cure = "Give a fleet this region, or remove it."
            raise InputError(f"no fleet fishes in {names[r]}", cure, key=("regions", r, "name"))
    return by_region


def _reference_points(settings: IntegratedSettings, history: History) -> ReferencePoints:
    status = settings.status
    mean = f", {status.mean_of_years}-year mean" if status.mean_of_years > 1 else ""
    label = f"{MEASURES[status.basis].capitalize()} / unfished{mean}"
    rate = ("fishing mortality", "Fmsy") if settings.fit.timing == "continuous" else ()
    return ReferencePoints(status.checked(), status.basis, int(history.year[-1]), label, *rate)


class _Builder:
    """The engine's model as it is put together, with its parameters and the notices so far."""

    def __init__(
        self, settings: IntegratedSettings, sheets: Tables, history: History, is_whole: bool
    ) -> None:
        self.settings = settings
        self.history = history
        self.slots = ParameterRegistry()
        self.notices = list(history.notices)
        self.sources = samples.read_sources(settings, sheets)
        by_region = _fleets_by_region(settings)
        growth = [biology.growth_slots(settings, self.slots, r) for r in range(len(by_region))]
        self.length_range_cm = [biology.length_range(self.slots, rows) for rows in growth]
        key = sheets.get(samples.KEY_FILE)
        key = None if key is None else samples.KEY_TABLE.read(key, settings.reading)
        self.sectors = self._sectors(sheets)
        self.gears = functools.partial(gears.gears_of, settings, self.slots, key, self.sectors)
        years = range(history.year[0], history.year[-1] + 1)
        self.periods = gears.periods_of(settings, self.slots, years, max(self.length_range_cm)[0])
        observed: list[Observed] = []
        for j, index in enumerate(history.indices):
            options = index_settings(settings, j, index)
            observed += self._index(("indices", j), index, options, history.index_fleet[j])
        observed += self._studies(sheets, is_whole)
        observed += [self._catch(i) for i, f in enumerate(settings.fleets) if f.effort_column]
        names = [region.name for region in settings.regions] if len(by_region) > 1 else [""]
        self.regions = tuple(
            RegionData(name, fleets, [one for one in observed if one.fleet in fleets])
            for name, fleets in zip(names, by_region, strict=True)
        )

    def _sectors(self, sheets: Tables) -> Sectors:
        """The sectors. If they are named as fleets are, they are those fleets."""
        given, names = self.settings.sectors, [fleet.name for fleet in self.settings.fleets]
        shares = None
        if any(sector.name.lower() in map(str.lower, names) for sector in given):
            for i, sector in enumerate(given):
                yearly.position_among(sector.name, names, "fleet", ("sectors", i, "name"))
                if sector.catch_share is not None:
                    self.notices.append(f"{sector.name} is a fleet, so its catches give its share.")
        elif given:
            shares = shares_by_year(given, [*(None for _ in given), np.ones(1)])
        return Sectors.of(self.settings, sheets, shares)

    def _studies(self, sheets: Tables, is_whole: bool) -> Iterator[Observed]:
        """Tags and surveys, as indices of the fish that the largest fleet could land."""
        settings, history = self.settings, self.history
        fleet, catch_t = int(np.nansum(history.catch_t, axis=1).argmax()), history.catch_t.sum(0)
        mortality = biology.mortality_prior(settings.biology).median
        for study in estimates_of(settings, sheets, history.year, catch_t, mortality, is_whole):
            if len(settings.regions) > 1:
                cure = "Give it as an index in tonnes, of a fleet in its region."
                raise InputError("a study cannot serve several regions", cure, key=study.key)
            scale = lognormal(study.catchability, study.log_sd, 4.0)
            priors = {"catchability": scale, "catchability_increase": Prior(0, 0)}
            options = IndexSettings.model_construct(None, **priors, **study.settings)
            yield from self._index(study.key, study.series, options, fleet)

    def _index_slots(self, key: Key, index: IndexSettings, se: Floats) -> tuple[int, int, int]:
        """An index's row of `Series.slots`. `se` is that of each point that is fitted."""

        def key_of(name: str) -> Key:
            return (*key, name) if getattr(index, name) else ("fit", name)

        def slot(name: str) -> int:
            if prior := getattr(index, name):
                return self.slots.of(key_of(name), prior, index.column)
            return self.slots.of(key_of(name), getattr(self.settings.fit, name))

        catchability = slot("catchability") if index.catchability else NO_SLOT
        increase = self.slots.constant(0)
        if index.kind == "fishery" or index.catchability_increase != Prior(0, 0):
            increase = slot("catchability_increase")
        extra_sd = slot("extra_sd")
        if (se < 1e-3).any() and self.slots.prior(extra_sd).low < 0.005:
            problem = f"{index.column} has points with no standard error, so it needs an extra SD"
            cure = "Make it, or its low end, at least 0.005."
            raise InputError(problem, cure, key=key_of("extra_sd"))
        return catchability, increase, extra_sd

    def _index(
        self, key: Key, index: Index, options: IndexSettings, fleet: int
    ) -> Iterator[Observed]:
        year = self.history.year
        used = index.value > 0
        has_scale = bool(options.catchability)
        fitted = yearly.fitted_points(index.name, options, year[used], has_scale, self.notices)
        used[np.flatnonzero(used)] = fitted
        slots = (NO_SLOT, self.slots.constant(0), self.slots.constant(0.2))
        if used.any():
            slots = self._index_slots(key, options, index.se[used])
        counts = _COUNTS[options.counts]
        timing = stock.WITH_THE_CATCH if options.timing is None else float(options.timing)
        points = index.name, year, index.value, used
        whole = Observed(*points, stock.INDEX, fleet, index.se, slots, counts, timing)
        for name, at, fits in yearly.between_steps(whole, options, self.settings.fit, self.notices):
            yield replace(whole, name=name, value=np.where(at, index.value, np.nan), used=fits)

    def _catch(self, i: int) -> Observed:
        fleet = self.settings.fleets[i]
        refuse_both(fleet, ("fleets", i), "catch_sd_t", "catch_log_sd")
        year = self.history.year
        catch = self.history.catch_t[i]
        used = (self.history.effort[i] > 0) & (catch >= 0 if fleet.catch_sd_t else catch > 0)
        used &= within(year, self.settings.fit.catch_years, _CATCH_YEARS)
        if not used.any():
            problem = f"none of the catches of {fleet.name} is fitted, so its effort has no scale"
            raise InputError(problem, "Give it catches in these years.", key=_CATCH_YEARS)
        name = "catch_sd_t" if fleet.catch_sd_t else "catch_log_sd"
        prior = getattr(fleet, name) or USUAL_CATCH_LOG_SD
        sd = self.slots.of(("fleets", i, name), prior, fleet.name)
        kind = stock.CATCH if fleet.catch_sd_t else stock.LOG_CATCH
        slots = self.slots.constant(1), self.slots.constant(0), sd
        se = np.zeros(len(catch))
        return Observed(f"Catch of {fleet.name}", year, catch, used, kind, i, se, slots)

    def region(self, r: int) -> Region:
        settings, history, fleets = self.settings, self.history, self.regions[r].fleets
        sources = [source for source in self.sources if source.fleet in fleets]
        grid = samples.grid_of(settings, sources, *self.length_range_cm[r])
        peak = float(np.nansum(history.catch_t[fleets], axis=0).max())
        fish = biology.biology_of(settings, self.slots, r, grid.edge_cm, peak)
        periods = [self.periods[i] for i in fleets]
        flat = [period for of_fleet in periods for period in of_fleet]
        its_gears = self.gears(flat, fish, self.length_range_cm[r][0])
        counts, notices = samples.samples_of(settings, sources, fleets, grid, history.year)
        self.notices += notices
        in_use = gears.gears_in_use(periods, history.year)
        years = years_of(settings, self.slots, history, fleets, in_use)
        series = _packed_series(self.regions[r].observed, fleets, len(history.year))
        return Region(fish, its_gears, years, series, counts, history.mix_years(settings, fleets))

    def model(self) -> Model:
        regions = [self.region(r) for r in range(len(self.regions))]
        each = int(anomaly_years(self.settings, self.history.year).sum())
        for r, region in enumerate(regions):
            slot = region.years.anomaly_slot
            slot[slot != NO_SLOT] += len(self.slots.listed) + r * each
        listed = Parameters(tuple(self.slots.listed), each * len(regions))
        status = self.settings.status
        rule = status.checked().rule
        reported = status.target or (rule.target if status.policy else USUAL_TARGET)
        levels = float(rule.target), float(rule.limit)
        return Model(listed, tuple(regions), float(reported), levels)


def _refuse_unfit(settings: IntegratedSettings, model: Model) -> None:
    free = model.parameters.free
    if settings.run.method == "equilibrium" and free:
        problem = f"an equilibrium needs every parameter fixed, but {listed(p.name for p in free)} "
        cure = "Give single numbers, or choose another method."
        raise InputError(problem + ("are not" if len(free) > 1 else "is not"), cure, key=METHOD)
    if model.parameters.size > MAX_COORDINATES:
        problem = f"the model has {model.parameters.size} unknowns, over {MAX_COORDINATES}"
        cure = "Give anomalies to fewer years, or fit fewer regions at once."
        raise InputError(problem, cure, key=("recruitment", "anomaly_years"))


def _outside_history(settings: IntegratedSettings, year: Integers) -> Iterator[str]:
    """Notices of the gear changes and blocks that fall outside the catches."""
    for change in settings.gear_changes:
        if year[-1] < change.from_year:
            yield f"The gear change of {change.from_year} is after the last catch, and is ignored."
    for fleet in settings.fleets:
        if outside := listed(y for y in fleet.block_years if y not in year[1:]):
            yield f"{fleet.name} has no block from {outside}: that is not within the catches."


def prepare(
    settings: IntegratedSettings, sheets: Tables, history: History | None = None
) -> tuple[IntegratedData, list[str]]:
    """The checked data, and notices. Any `history` stands for the yearly tables."""
    settings.biology.refuse_other_measure(sheets.get(("samples", "length_file")))
    cautions = biology.biology_cautions(settings)
    efforts = sheets[EFFORT_FILE] if settings.effort_file else None
    is_whole = not (history or settings.fit.last_year)
    history = history or read_history(settings, sheets[DATAFILE], efforts)
    builder = _Builder(settings, sheets, history, is_whole)
    model = builder.model()
    _refuse_unfit(settings, model)
    model = biology.with_depletion(settings, model, history.year)
    if not settings.fit.last_year:
        builder.notices += _outside_history(settings, history.year)
    automatic_bias = settings.recruitment.bias_correction == "automatic"
    tuning = Tuning(settings.samples.weighting, automatic_bias, settings.run.starts)
    names = tuple(builder.slots.quantities)
    free = zip(model.parameters.free_slots, model.parameters.free, strict=True)
    data = IntegratedData(
        history,
        model,
        tuning,
        builder.regions,
        builder.periods,
        names,
        builder.sectors,
        builder.gears,
        reference=_reference_points(settings, history),
        estimated={names[slot]: parameter.effective_prior for slot, parameter in free},
        all_years=history.year,
        region_names=[region.name for region in builder.regions if region.name],
    )
    return data, list(dict.fromkeys([*cautions, *builder.notices, *settings.status.notices]))
