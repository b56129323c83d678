"""What the SRA offers to the projections, the closed loop, the checks, profiles and the bridge."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.assessment.estimates import evenly
from sra_desktop.assessment.projector import SteppingProjector, refuse_fleet_shares
from sra_desktop.assessment.simulation import simulated_sample
from sra_desktop.core import advice
from sra_desktop.core.result import IndexFit, Result, Snapshot, Task
from sra_desktop.datafile.indices import by_year
from sra_desktop.engine.arrays import Floats, Rng
from sra_desktop.engine.biology import share_longer_than
from sra_desktop.engine.inference.optimiser import find_mode, multistart
from sra_desktop.engine.inference.sample import MIN_ESS
from sra_desktop.engine.sra import kernel, refit
from sra_desktop.engine.sra.density import LIMITS, Penalised
from sra_desktop.engine.sra.outcomes import Draws, Outcomes, rate_holding
from sra_desktop.engine.sra.projection import Counted, Projection, SraStepper
from sra_desktop.engine.sra.stock import Estimate, Stock
from sra_desktop.models.sra import outputs
from sra_desktop.models.sra.inputs import SraData, SraInputs, prepare
from sra_desktop.models.sra.observations import FittedIndex, pack_indices
from sra_desktop.models.sra.samples import Composition, bin_rows, pack_compositions
from sra_desktop.models.sra.settings import Future, GearChange, SraSettings, Vulnerability
from sra_desktop.models.yearly import verdict as yearly
from sra_desktop.util.errors import InputError, dotted
from sra_desktop.util.steps import relayed

POINTS, STARTS = 13, 3
TOLERANCE = 1e-4  # in log-likelihood
OVER_THE_LIMITS = 2.0  # units of log-likelihood, beyond which no stock is taken to fit
_NAMES = {
    "recruitment": "Recruitment",
    "biomass_estimate": "Biomass estimate",
    "harvest_rate_estimate": "Harvest rate estimate",
    "priors": "Priors",
}
# For a parameter that the parfile fixes: what a profile may reach.
_WIDEST = {
    "umsy": (0.005, 0.9),
    "steepness": (0.21, 0.96),
    "survival": (0.05, 0.99),
    "natural_mortality": (0.01, 3.0),
    "initial_harvest_rate": (0.0, 0.9),
}


def _with_size_limit(now: Vulnerability, year: int, gear: advice.Gear) -> Vulnerability:
    """The vulnerability with a policy's size limit from `year` on, through later changes too."""
    given = {"legal_length_cm": gear.legal_length_cm, "release_mortality": gear.release_mortality}
    limit = {name: value for name, value in given.items() if value is not None}
    if not limit:
        return now
    changes = {year: GearChange(from_year=year)} | {c.from_year: c for c in now.changes}
    ordered = (c.model_copy(update=limit if y >= year else {}) for y, c in sorted(changes.items()))
    return now.model_copy(update={"changes": tuple(ordered)})


def looking_ahead(settings: SraSettings, past: int, years: int) -> SraSettings:
    """The settings with so many years after a history, and no catch in them."""
    future = Future(tac_t=0.0, years_to_simulate=past + years)
    return settings.model_copy(update={"future": future})


class SraProjector(SteppingProjector):
    def __init__(self, result: Result, years: int, gear: advice.Gear) -> None:
        refuse_fleet_shares(gear)
        inputs: SraInputs = result.inputs
        history, settings = inputs.data.history, inputs.settings
        limited = _with_size_limit(settings.vulnerability, int(history.year[-1]) + 1, gear)
        settings = settings.model_copy(update={"vulnerability": limited})
        data, _ = prepare(looking_ahead(settings, len(history.year), years), inputs.draft.tables)
        self._projection = Projection(data.trials, outputs.draws_to_project(result), data.years)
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


@dataclass(eq=False)
class SraRefit:
    """The deterministic SRA that a procedure fits. What it holds is at the result's medians."""

    stock: Stock
    known: refit.Estimator
    creep: float
    basis: str
    holds: float | None

    def __call__(self, catch_t: Floats, index: Floats, start: Floats | None) -> advice.Refitted:
        log_index = np.log(index) - self.creep * np.arange(len(index))[:, None]
        start = self.known.centre[:, None] if start is None else start
        fits, converged = refit.refit(self.stock, self.known, catch_t, log_index, start)
        point, rate = np.where(converged, fits[:2], self.known.centre[:, None]), fits[refit.UMSY]
        if self.holds:
            survival = np.full(len(rate), self.known.survival)
            natural = np.array([np.exp(point[0]), 1 + np.exp(point[1]), survival])
            then = self.stock._replace(years=self.stock.years.take(slice(len(catch_t) + 1)))
            rate = rate_holding(then, natural, self.basis, self.holds)
        return advice.Refitted(point, fits[refit.RATIO], rate * fits[refit.BIOMASS_T], converged)


def operating_stock(result: Result, wanted: advice.LoopRequest) -> advice.OperatingStock:
    inputs: SraInputs = result.inputs
    year, draws = inputs.data.history.year, outputs.draws_to_project(result)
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


def parameters(result: Result) -> Mapping[str, Floats]:
    """The values to profile, by parameter. Estimated ones come first, and pass their intervals."""
    inputs: SraInputs = result.inputs
    grids, leading = {}, inputs.data.leading[: kernel.CREEP]
    for each in sorted(leading, key=lambda each: each.prior.fixed):
        key, prior = each.key, each.prior
        if key[1] != each.quantity or each.quantity not in result.quantities:
            continue  # an oldest age cannot hold M at one value
        q = result.quantities[each.quantity]
        low, high = max(q.low**2 / (q.estimate or 1), prior.low), 1.5 * q.high - 0.5 * q.estimate
        high = min(high, prior.high)
        if prior.fixed or not low < high:
            margin = 0.4 * (1 - q.estimate if key[1] == "survival" else q.estimate) or 0.1
            ends = np.array([q.estimate - margin, q.estimate + margin])
            low, high = ends.clip(*_WIDEST.get(key[1], (1e-6, np.inf)))
        grids[dotted(key)] = np.linspace(low, high, POINTS)
    rise = inputs.settings.fit.catchability_increase.median
    return grids | {"fit.catchability_increase": rise + np.linspace(-0.03, 0.06, 10)}


def _nll_by_source(data: SraData, residuals: Mapping[str, Floats], draw: int) -> dict[str, float]:
    halves = {name: values[:, draw] ** 2 / 2 for name, values in residuals.items()}
    fitted = enumerate(data.fitted_indices)
    nll = {index.name: float(halves[f"index_{i}"].sum()) for i, index in fitted}
    rows = [len(sample.bin) + 1 for sample in data.compositions]
    kinds = np.repeat([sample.measure for sample in data.compositions], rows)
    for kind in dict.fromkeys(kinds):
        nll["Ages" if kind == "age" else "Lengths"] = float(halves["samples"][kinds == kind].sum())
    return nll | {label: float(halves[name].sum()) for name, label in _NAMES.items()}


def _some_draws(result: Result, most: int = outputs.FIT_DRAWS) -> Draws:
    """Some of the draws, or a best fit alone."""
    draws = outputs.stored_draws(result)
    return draws.take(evenly(len(draws), most if result.draws else 1))


def misfit(result: Result) -> dict[str, float]:
    """Minus the log-likelihood of each source of data: its median over some of the draws."""
    model = Penalised(result.inputs.data.trials)
    draws = _some_draws(result, 200)
    with np.errstate(all="ignore"):
        residuals = model.by_source(model.point(draws))
    by_draw = [_nll_by_source(result.inputs.data, residuals, i) for i in range(len(draws))]
    return {name: nll for name, nll in yearly.median_nll(by_draw).items() if nll}


def by_source(inputs: SraInputs, near: Result) -> Task[Mapping[str, float]]:
    """Minus the log-likelihood of each source, at the best fit from the likeliest draws."""
    model = Penalised(inputs.data.trials)
    problem, points = model.problem, model.point(outputs.stored_draws(near))
    points = points[:, :: 1 + points.shape[1] // 500]
    steady = points * (np.arange(len(points)) < kernel.LEADING_ROWS)[:, None]
    points = problem.bounds.clip(np.hstack([points, steady]))
    likeliest = points.T[np.argsort(problem.nll(points))[:STARTS]]
    searches = multistart(lambda start: find_mode(problem, start, TOLERANCE), likeliest)
    starts = yield from relayed(searches, lambda s: Snapshot(len(s.modes) / STARTS, "Fitting"))
    with np.errstate(all="ignore"):
        residuals = model.by_source(starts.best.point[:, None])
    if not (residuals[LIMITS] ** 2).sum() / 2 < OVER_THE_LIMITS:
        return {}
    return _nll_by_source(inputs.data, residuals, 0)


def _catches(inputs: SraInputs) -> advice.Yearly:
    series = inputs.data.records
    columns = {"Catch": series.catch_t, "Bycatch": series.bycatch, "Anomalies": series.anomaly}
    columns["Covariate"] = series.covariate
    return {name: by_year(series.year, v) for name, v in columns.items() if v is not None}


def _blend(inputs: SraInputs, catches: SraInputs, indices: SraInputs) -> SraInputs:
    series = yearly.blended_records(catches.data, indices.data)
    return replace(inputs, data=prepare(inputs.settings, inputs.draft.tables, series=series)[0])


def indices(result: Result) -> list[IndexFit]:
    outcomes = result.inputs.data.trials.outcomes(_some_draws(result))
    return [
        each.index.against(each.log_sd, each.index.fit(outcomes).predicted[each.index.place])
        for each in outputs.index_estimates(result, fitted_only=True)
    ]


def prior(result: Result) -> tuple[advice.Draws, advice.Draws]:
    """Draws of the prior, and those that survive. One that crashes ends nearly empty."""
    inputs: SraInputs = result.inputs
    trials = inputs.data.trials.from_prior
    draws = trials.draws(np.arange(min(outputs.PRIOR_TRIALS, 2 * trials.block_size)))
    if not len(possible := outputs.possible_draws(trials, draws)):
        return {}, {}
    outcomes = trials.outcomes(possible)
    given = {p.quantity: row for p, row in zip(inputs.data.leading, draws.leading, strict=True)}
    every = outputs.quantity_draws(inputs, outcomes)
    alive = replace(inputs.data.trials, weighted=False).survivors(len(draws), len(draws))
    alive = alive.with_model_error(inputs.settings.fit.model_error)
    lived = outputs.quantity_draws(inputs, trials.outcomes(alive)) if len(alive) else {}
    return every | given, {name: lived.get(name, values[:0]) for name, values in every.items()}


def peel(inputs: SraInputs, years: int) -> SraInputs:
    settings = looking_ahead(inputs.settings, yearly.years_left(inputs.data.history.year, years), 1)
    data, _ = prepare(settings, inputs.draft.tables, years)
    if not (data.has_evidence and data.history.catch_t.any()):
        raise InputError("no data are left to fit")
    return yearly.for_a_check(inputs, settings, data)


def forecast(peeled: Result) -> Mapping[str, float]:
    """Each index's median in the year after a peel, with the peel's catchability."""
    outcomes = outputs.outcomes_with_future(peeled.inputs, _some_draws(peeled))
    fitted = peeled.inputs.data.fitted_indices
    return {index.name: float(np.median(index.fit(outcomes).predicted[-1])) for index in fitted}


def _simulated_index(real: outputs.IndexEstimate, truth: Outcomes, rng: Rng) -> FittedIndex:
    """A simulated index, as noisy as stated, or as the real one is if that is more."""
    index = real.index
    fit = index.fit(truth)
    sd = index.log_sd(float(fit.extra_sd[0]))
    residuals = index.along(np.maximum(sd, 1e-4), real.curve).residuals
    scatter = max(1.0, float(residuals @ residuals) / max(len(residuals) - 1, 1)) ** 0.5
    return replace(index, value=fit.predicted[index.place, 0] * rng.lognormal(0, scatter * sd))


def _simulated_sample(real: Composition, share: Floats, rng: Rng) -> Composition:
    """A simulated sample, with as many independent fish as the real one counts for."""
    count = simulated_sample(share, real.effective_fish, rng)
    return replace(real, count=count, weight=real.effective_fish / count.sum())


def _simulated_estimate(estimate: Estimate, series: Floats, rng: Rng) -> Estimate:
    if not estimate.precision:
        return estimate
    truth = series[estimate.first_year : estimate.last_year + 1].mean()
    return estimate._replace(value=float(rng.normal(truth, estimate.precision**-0.5)))


def simulate(result: Result, rng: Rng) -> tuple[SraInputs, Mapping[str, float]]:
    """Inputs with data simulated from a draw or the best fit, and the true values. Catches stay."""
    inputs: SraInputs = result.inputs
    data, draws = inputs.data, outputs.stored_draws(result)
    if not data.has_evidence:
        raise InputError("no data were fitted, so there are none to simulate")
    chosen = rng.integers(len(draws) if result.draws else 1, size=1)
    truth = data.trials.outcomes(draws.take(chosen))
    work, stock = truth.runs.work, data.trials.stock
    estimates = outputs.index_estimates(result)
    simulated = tuple(_simulated_index(real, truth, rng) for real in estimates)
    shares = ((real, work.sample_share[rows, 0]) for real, rows in bin_rows(data.compositions))
    samples = tuple(_simulated_sample(real, share, rng) for real, share in shares)
    biomass = _simulated_estimate(stock.biomass_estimate, work.biomass_t, rng)
    rate = _simulated_estimate(stock.harvest_rate_estimate, work.harvest_rate, rng)
    stock = stock._replace(biomass_estimate=biomass, harvest_rate_estimate=rate)
    packed = pack_compositions(samples, stock.history, len(stock.ages.eggs))
    stock = stock._replace(indices=pack_indices(simulated), samples=packed)
    stock = stock.at_precision(np.float64)
    trials = replace(data.trials, stock=stock, seed=int(rng.integers(2**62)))
    data = replace(data, years=stock.years, all_years=data.history.year)  # with no [future]
    data = replace(data, trials=trials, indices=simulated, compositions=samples)
    settings = inputs.settings.replacing("run", target_ess=MIN_ESS)
    true_values = yearly.only_draw(outputs.quantity_draws(inputs, truth))
    return yearly.for_a_check(inputs, settings, data), true_values


ADVICE = replace(
    yearly.ADVICE,
    key_quantities=("msy_t", "umsy", "survival"),
    projector=SraProjector,
    operating=operating_stock,
    indices=indices,
    prior=prior,
    peeling=advice.Peeling(peel, yearly.peeled_series(outputs.LABELS), forecast),
    profiling=advice.Profiling(parameters, by_source),
    bridging=advice.Bridging(_catches, yearly.recorded_indices, _blend),
    misfit=misfit,
    simulate=simulate,
)
