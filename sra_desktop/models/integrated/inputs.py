"""From settings and tables to the engine's model, with the series that it fits."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sra_desktop.core.inputs import DATAFILE, EFFORT_FILE, METHOD, Inputs
from sra_desktop.core.reference_points import MEASURES, ReferencePoints
from sra_desktop.core.sheet import Sheet
from sra_desktop.datafile.indices import Index
from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.fit import Tuning
from sra_desktop.engine.integrated.model import Model
from sra_desktop.engine.integrated.parameters import Parameters
from sra_desktop.engine.integrated.stock import NO_SLOT, Region, Series
from sra_desktop.engine.priors import Prior
from sra_desktop.models.integrated import samples
from sra_desktop.models.integrated.biology import (
    biology_cautions,
    biology_of,
    growth_slots,
    length_range,
)
from sra_desktop.models.integrated.gears import Period, gears_of, periods_of
from sra_desktop.models.integrated.history import (
    History,
    anomaly_years,
    mix_years,
    read_history,
    years_of,
)
from sra_desktop.models.integrated.parameters import ParameterRegistry, with_depletion, within
from sra_desktop.models.integrated.samples import KEY_FILE, KEY_TABLE
from sra_desktop.models.integrated.settings import IndexSettings, IntegratedSettings
from sra_desktop.models.yearly.data import (
    check_names,
    checked_index,
    fitted_points,
    position_among,
    qualified,
)
from sra_desktop.models.yearly.priors import lognormal
from sra_desktop.util.errors import InputError, Key
from sra_desktop.util.formatting import listed

USUAL_CATCH_LOG_SD = Prior(0.02, 1.0)
SURVEY_CATCHABILITY = lognormal(1.0, 1.0, 4.0)
_COUNTS = {
    "biomass": stock.BIOMASS,
    "spawners": stock.SPAWNERS,
    "numbers": stock.NUMBERS,
    "recruits": stock.AGE_ONE,
}

USUAL_TARGET = 0.6  # where the yield is reported, if no target is given
MAX_COORDINATES = 600


@dataclass(frozen=True, eq=False)
class Observed:
    name: str
    kind: int
    fleet: int
    value: Floats  # by year, in its own units; NaN where there is none
    se: Floats
    used: Flags
    slots: tuple[int, int, int]
    counts: int = stock.BIOMASS
    timing: float = stock.WITH_THE_CATCH


def index_settings(settings: IntegratedSettings, j: int, index: Index) -> IndexSettings:
    """The settings of the history's index j, with what its kind and its counts imply."""
    given = settings.indices[j] if j < len(settings.indices) else IndexSettings(column=index.name)
    given = checked_index(given, index, ("indices", j))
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


def _index_slots(
    settings: IntegratedSettings, slots: ParameterRegistry, j: int, index: IndexSettings, se: Floats
) -> tuple[int, int, int]:
    """An index's row of `Series.slots`. `se` is that of each point that is fitted."""

    def slot(name: str) -> tuple[int, Key]:
        if prior := getattr(index, name):
            key: Key = ("indices", j, name)
            return slots.of(key, prior, qualified(name, index.column)), key
        return slots.of(("fit", name), getattr(settings.fit, name)), ("fit", name)

    catchability = stock.NO_SLOT
    if index.catchability:
        name = qualified("catchability", index.column)
        catchability = slots.of(("indices", j, "catchability"), index.catchability, name, True)
    increase = slots.constant(0)
    if j < len(settings.indices) or index.kind == "fishery":
        increase, _ = slot("catchability_increase")
    extra_sd, key = slot("extra_sd")
    if (se < 1e-3).any() and slots.prior(extra_sd).low < 0.005:
        problem = f"{index.column} has points with no standard error, so it needs an extra SD"
        raise InputError(problem, "Make it, or its low end, at least 0.005.", key=key)
    return catchability, increase, extra_sd


def _index(
    settings: IntegratedSettings,
    slots: ParameterRegistry,
    history: History,
    j: int,
    notices: list[str],
) -> Observed:
    index = history.indices[j]
    options, used = index_settings(settings, j, index), index.value > 0
    year, has_scale = history.year[used], bool(options.catchability)
    used[index.value > 0] = fitted_points(index.name, options, year, has_scale, notices)
    series_slots = (stock.NO_SLOT, slots.constant(0), slots.constant(0.2))
    if used.any():
        series_slots = _index_slots(settings, slots, j, options, index.se[used])
    timing = stock.WITH_THE_CATCH if options.timing is None else float(options.timing)
    return Observed(
        *(index.name, stock.INDEX, history.index_fleet[j], index.value, index.se, used),
        *(series_slots, _COUNTS[options.counts], timing),
    )


def _catch(
    settings: IntegratedSettings, slots: ParameterRegistry, history: History, i: int
) -> Observed:
    fleet, catch = settings.fleets[i], history.catch_t[i]
    if fleet.catch_sd_t and fleet.catch_log_sd:
        raise InputError("catch_log_sd is given too", "Keep one.", key=("fleets", i, "catch_sd_t"))
    used = (history.effort[i] > 0) & (catch >= 0 if fleet.catch_sd_t else catch > 0)
    used &= within(history.year, settings.fit.catch_years, ("fit", "catch_years"))
    if not used.any():
        problem = f"none of the catches of {fleet.name} is fitted, so its effort has no scale"
        raise InputError(problem, "Give it catches in these years.", key=("fit", "catch_years"))
    name = "catch_sd_t" if fleet.catch_sd_t else "catch_log_sd"
    prior = getattr(fleet, name) or USUAL_CATCH_LOG_SD
    sd = slots.of(("fleets", i, name), prior, qualified(name, fleet.name))
    kind = stock.CATCH if fleet.catch_sd_t else stock.LOG_CATCH
    series_slots = slots.constant(1), slots.constant(0), sd
    return Observed(
        f"Catch of {fleet.name}", kind, i, catch, np.zeros(len(catch)), used, series_slots
    )


def observed_series(
    settings: IntegratedSettings, slots: ParameterRegistry, history: History, notices: list[str]
) -> list[Observed]:
    driven = [i for i, fleet in enumerate(settings.fleets) if fleet.effort_column]
    return [
        *(_index(settings, slots, history, j, notices) for j in range(len(history.indices))),
        *(_catch(settings, slots, history, i) for i in driven),
    ]


def series_of(observed: list[Observed], fleets: list[int], years: int) -> Series:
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
class IntegratedData:
    model: Model
    tuning: Tuning
    history: History
    regions: tuple[RegionData, ...]
    periods: list[list[Period]]  # by fleet
    quantities: tuple[str, ...]  # the name in a Result of each listed parameter
    reference: ReferencePoints

    @property
    def records(self) -> History:
        return self.history

    @property
    def all_years(self) -> Integers:
        return self.history.year

    @property
    def region_names(self) -> list[str]:
        return [region.name for region in self.regions if region.name]

    @property
    def is_prior_only(self) -> bool:
        return not self.model.has_data

    @property
    def is_shown(self) -> bool:
        return self.tuning.is_shown

    @property
    def monitored(self) -> list[str]:
        """The quantities that must have converged."""
        names = (self.reference.basis, "harvest_ratio", "msy_t")
        free = [self.quantities[slot] for slot in self.model.parameters.free_slots]
        return free + [qualified(name, region.name) for region in self.regions for name in names]

    def series(self) -> Iterator[tuple[int, int, Observed]]:
        """Every fitted series, after the number of its region and its number there."""
        for r, region in enumerate(self.regions):
            for s, observed in enumerate(region.observed):
                yield r, s, observed


IntegratedInputs = Inputs[IntegratedSettings, IntegratedData]


def _fleets_by_region(settings: IntegratedSettings) -> list[list[int]]:
    names = [region.name for region in settings.regions]
    check_names(names, "regions")
    by_region: list[list[int]] = [[] for _ in names or [""]]
    for i, fleet in enumerate(settings.fleets):
        key = ("fleets", i, "region")
        if fleet.region is None and len(names) > 1:
            raise InputError("it is missing", f"Name one of {listed(names, 12)}.", key=key)
        place = position_among(fleet.region, names, "region", key) if fleet.region else 0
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
    def __init__(
        self, settings: IntegratedSettings, sheets: Mapping[Key, Sheet], history: History | None
    ) -> None:
        self.settings, self.slots = settings, ParameterRegistry()
        efforts = sheets[EFFORT_FILE] if settings.effort_file else None
        self.history = history or read_history(settings, sheets[DATAFILE], efforts)
        self.notices = list(self.history.notices)
        self.tables = samples.read_tables(settings, sheets)
        by_region = _fleets_by_region(settings)
        self.length_range_cm = [
            length_range(self.slots, growth_slots(settings, self.slots, r))
            for r in range(len(by_region))
        ]
        years = range(self.history.year[0], self.history.year[-1] + 1)
        self.key = (
            KEY_TABLE.read(sheets[KEY_FILE], settings.reading) if KEY_FILE in sheets else None
        )
        self.periods = periods_of(settings, self.slots, years, max(self.length_range_cm)[0])
        observed = observed_series(settings, self.slots, self.history, self.notices)
        names = [region.name for region in settings.regions] if len(by_region) > 1 else [""]
        self.regions = tuple(
            RegionData(name, fleets, [one for one in observed if one.fleet in fleets])
            for name, fleets in zip(names, by_region, strict=True)
        )

    def region(self, r: int) -> Region:
        settings, history, fleets = self.settings, self.history, self.regions[r].fleets
        grid = samples.grid_of(settings, self.tables, fleets, self.length_range_cm[r])
        peak = float(np.nansum(history.catch_t[fleets], axis=0).max())
        biology = biology_of(settings, self.slots, r, grid.edge_cm, peak)
        periods = [self.periods[i] for i in fleets]
        year, old_cm = history.year, self.length_range_cm[r][0]
        gears, in_use = gears_of(settings, periods, biology, year, old_cm, self.slots, self.key)
        counts, notices = samples.samples_of(settings, self.tables, fleets, grid, history.year)
        self.notices += notices
        years = years_of(settings, self.slots, history, fleets, in_use)
        series = series_of(self.regions[r].observed, fleets, len(history.year))
        return Region(biology, gears, years, series, counts, mix_years(settings, history, fleets))

    def model(self) -> Model:
        regions = [self.region(r) for r in range(len(self.regions))]
        each = int(anomaly_years(self.settings, self.history.year).sum())
        for r, region in enumerate(regions):
            slot = region.years.anomaly_slot
            slot[slot != NO_SLOT] += len(self.slots.listed) + r * each
        parameters = Parameters(tuple(self.slots.listed), each * len(regions))
        status = self.settings.status
        rule = status.checked().rule
        reported = status.target or (rule.target if status.policy else USUAL_TARGET)
        return Model(
            parameters, tuple(regions), float(reported), (float(rule.target), float(rule.limit))
        )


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


def prepare(
    settings: IntegratedSettings, sheets: Mapping[Key, Sheet], history: History | None = None
) -> tuple[IntegratedData, list[str]]:
    """The checked data, and notices. Any `history` stands for the yearly tables."""
    cautions, builder = biology_cautions(settings), _Builder(settings, sheets, history)
    model, history = builder.model(), builder.history
    _refuse_unfit(settings, model)
    model = with_depletion(settings, model, history.year)
    for change in settings.gear_changes:
        if history.year[-1] < change.from_year and not settings.fit.last_year:
            builder.notices.append(
                f"The gear change of {change.from_year} is after the last catch, and is ignored."
            )
    for fleet in settings.fleets if not settings.fit.last_year else ():
        if outside := [y for y in fleet.block_years if y not in history.year[1:]]:
            builder.notices.append(
                f"{fleet.name} has no block from {listed(outside)}: that is not within the catches."
            )
    automatic_bias = settings.recruitment.bias_correction == "automatic"
    tuning = Tuning(settings.samples.weighting, automatic_bias, settings.run.starts)
    names, reference = tuple(builder.slots.quantities), _reference_points(settings, history)
    data = IntegratedData(
        model, tuning, history, builder.regions, builder.periods, names, reference
    )
    return data, list(dict.fromkeys([*cautions, *builder.notices, *settings.status.notices]))
