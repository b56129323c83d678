"""From settings and tables to the engine's model."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from sra_desktop.core.inputs import DATAFILE, EFFORT_FILE, METHOD, Inputs
from sra_desktop.core.reference_points import MEASURES, ReferencePoints
from sra_desktop.core.sheet import Sheet
from sra_desktop.engine.integrated.fit import Tuning
from sra_desktop.engine.integrated.model import Model
from sra_desktop.engine.integrated.parameters import Parameters
from sra_desktop.engine.integrated.stock import NO_SLOT, Region
from sra_desktop.models.integrated import samples
from sra_desktop.models.integrated.ageing import KEY_FILE
from sra_desktop.models.integrated.biology import biology_of, growth_slots, length_range
from sra_desktop.models.integrated.biology_doubts import biology_doubts
from sra_desktop.models.integrated.gears import gears_of
from sra_desktop.models.integrated.history import History, read_history
from sra_desktop.models.integrated.observations import Observed, observed_series, series_of
from sra_desktop.models.integrated.parameter_registry import (
    ParameterRegistry,
    check_names,
    position_among,
    qualified,
)
from sra_desktop.models.integrated.periods import Period, periods_of
from sra_desktop.models.integrated.priors import with_depletion
from sra_desktop.models.integrated.settings import IntegratedSettings
from sra_desktop.models.integrated.years import anomaly_years, mix_years, years_of
from sra_desktop.util.errors import InputError, Key
from sra_desktop.util.formatting import listed

USUAL_TARGET = 0.6  # where the yield is reported, if no target is given
MAX_COORDINATES = 600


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
        by_region[position_among(fleet.region, names, "region", key) if fleet.region else 0].append(
            i
        )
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
        self.notices, self.tables = (
            list(self.history.notices),
            samples.read_tables(settings, sheets),
        )
        by_region = _fleets_by_region(settings)
        self.length_range_cm = [
            length_range(self.slots, growth_slots(settings, self.slots, r))
            for r in range(len(by_region))
        ]
        years, self.key = (
            range(self.history.year[0], self.history.year[-1] + 1),
            sheets.get(KEY_FILE),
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
        gears, in_use = gears_of(
            settings,
            periods,
            biology,
            history.year,
            self.length_range_cm[r][0],
            self.slots,
            self.key,
        )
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
    doubts, builder = biology_doubts(settings), _Builder(settings, sheets, history)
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
    return data, list(dict.fromkeys([*doubts, *builder.notices, *settings.status.notices]))
