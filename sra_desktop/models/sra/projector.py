"""An SRA's result, ready to go on under a policy or in a closed loop."""

import functools

import numpy as np

from sra_desktop.assessment.estimates import evenly
from sra_desktop.assessment.projector import SteppingProjector, refuse_fleet_shares
from sra_desktop.core import advice
from sra_desktop.core.result import Result
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.biology import share_longer_than
from sra_desktop.engine.sra import kernel, refit
from sra_desktop.engine.sra.outcomes import rate_holding
from sra_desktop.engine.sra.projection import Counted, Projection, SraStepper
from sra_desktop.engine.sra.stock import Stock
from sra_desktop.models.sra import settings as schema
from sra_desktop.models.sra.inputs import SraInputs, prepare
from sra_desktop.models.sra.outputs import draws_to_project


def _with_size_limit(
    now: schema.Vulnerability, year: int, gear: advice.Gear
) -> schema.Vulnerability:
    """The vulnerability with a policy's size limit from `year` on, through later changes too."""
    given = {"legal_length_cm": gear.legal_length_cm, "release_mortality": gear.release_mortality}
    limit = {name: value for name, value in given.items() if value is not None}
    if not limit:
        return now
    changes = {year: schema.GearChange(from_year=year)} | {c.from_year: c for c in now.changes}
    ordered = (c.model_copy(update=limit if y >= year else {}) for y, c in sorted(changes.items()))
    return now.model_copy(update={"changes": tuple(ordered)})


def looking_ahead(settings: schema.SraSettings, past: int, years: int) -> schema.SraSettings:
    """The settings with so many years after a history, and no catch in them."""
    future = schema.Future(tac_t=0.0, years_to_simulate=past + years)
    return settings.model_copy(update={"future": future})


class SraProjector(SteppingProjector):
    def __init__(self, result: Result, years: int, gear: advice.Gear) -> None:
        refuse_fleet_shares(gear)
        inputs: SraInputs = result.inputs
        history, settings = inputs.data.history, inputs.settings
        limited = _with_size_limit(settings.vulnerability, int(history.year[-1]) + 1, gear)
        settings = settings.model_copy(update={"vulnerability": limited})
        data, _ = prepare(looking_ahead(settings, len(history.year), years), inputs.draft.tables)
        self._projection = Projection(data.trials, draws_to_project(result), data.years)
        self.highest_rate = data.trials.stock.max_harvest_rate
        past = self._projection.past
        rate, biomass_t = past.runs.work.harvest_rate, past.runs.work.biomass_t
        paths = advice.Paths(past.ratio(past.basis), rate / past.umsy, rate, rate * biomass_t)
        super().__init__(years, self._projection.umsy, paths)
        self._settings, self._by_age, self.age = settings, data.by_age, data.by_age.age
        self.longest_cm = round(settings.biology.growth_linf_cm)
        self._gear = data.by_age.selection_in(history.year[-1] + 1)
        self.fishers = data.sectors.within(self._gear.fishers)

    def hooked(self, _fleet: int, min_cm: float, max_cm: float, _mesh_cm: float | None) -> Floats:
        biology, measure = self._settings.biology, self._settings.vulnerability.legal_length_type

        def longer(legal_cm: float) -> Floats:
            own_cm = biology.in_own_measure(legal_cm, measure)
            return share_longer_than(own_cm, self._by_age.length_cm, biology.length_cv)

        within = (longer(min_cm) if min_cm else 1) - (longer(max_cm) if max_cm else 0)
        fish = self._gear.hooked * within
        return np.array([fish, fish * self._by_age.weight_t])[..., None]

    def rate_holding(self, stock_ratio: float) -> Floats:
        return self._projection.rate_holding(stock_ratio)

    def equilibrium(self, rate: Floats) -> tuple[Floats, Floats]:
        return self._projection.equilibrium(rate)

    def start(self) -> SraStepper:
        return SraStepper(self._projection)


class SraRefit:
    """The deterministic SRA that a procedure fits. What it holds is at the result's medians."""

    def __init__(
        self, stock: Stock, known: refit.Estimator, creep: float, basis: str, holds: float | None
    ) -> None:
        self.stock, self.known, self.creep = stock, known, creep
        self._basis, self._holds = basis, holds

    def __call__(self, catch_t: Floats, index: Floats, start: Floats | None) -> advice.Refitted:
        log_index = np.log(index) - self.creep * np.arange(len(index))[:, None]
        start = self.known.centre[:, None] if start is None else start
        fits, converged = refit.refit(self.stock, self.known, catch_t, log_index, start)
        point, rate = np.where(converged, fits[:2], self.known.centre[:, None]), fits[refit.UMSY]
        if self._holds:
            survival = np.full(len(rate), self.known.survival)
            natural = np.array([np.exp(point[0]), 1 + np.exp(point[1]), survival])
            then = self.stock._replace(years=self.stock.years.take(slice(len(catch_t) + 1)))
            rate = rate_holding(then, natural, self._basis, self._holds)
        return advice.Refitted(point, fits[refit.RATIO], rate * fits[refit.BIOMASS_T], converged)


def operating_stock(result: Result, wanted: advice.LoopRequest) -> advice.OperatingStock:
    inputs: SraInputs = result.inputs
    year, draws = inputs.data.history.year, draws_to_project(result)
    data, _ = prepare(looking_ahead(inputs.settings, len(year), wanted.years), inputs.draft.tables)
    fishable = [index for index in data.fitted_indices if index.counts != "recruits"]
    indices = fishable if fishable and not wanted.index_name else data.indices
    index = advice.chosen_index({i.name: (i, i.place[i.used]) for i in indices}, wanted.index_name)
    projection = Projection(data.trials, draws, data.years, evenly(len(draws), wanted.draws))
    past = projection.past
    fit, work = index.fit(past.fitted), past.runs.work
    log_sd = index.log_sd(float(np.median(fit.extra_sd)))
    creep = index.catchability_increase + index.uncertain_creep * past.natural[kernel.CREEP]
    full_rate = projection.rate_holding(wanted.holds) if wanted.holds else projection.umsy
    usual, stock = np.median(past.natural, axis=1), data.trials.stock._replace(years=data.years)
    known = refit.Estimator(
        Counted.of(stock, index.measure),
        projection.state.measure,
        float(usual[kernel.SURVIVAL]),
        float(usual[kernel.INITIAL_RATE]),
        float(index.power),
        float(1 / np.mean(log_sd[index.used] ** 2)),
        np.log([usual[kernel.R0], usual[kernel.COMPENSATION] - 1]),
    )
    catch_t = np.median(work.harvest_rate * work.biomass_t, axis=1)
    return advice.OperatingStock(
        year,
        np.array([float(f"{catch:.12g}") for catch in catch_t]),  # as typed, where it is known
        index.against(log_sd, fit.predicted[index.place]),
        fit.predicted[-1],
        index.power,
        creep,
        full_rate,
        functools.partial(SraStepper, projection, [index.measure]),
        SraRefit(stock, known, float(np.median(creep)), past.basis, wanted.holds),
    )
