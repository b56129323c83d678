"""What an SRA's Result holds: its quantities, its series, and the arrays that draw its pages."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sra_desktop.assessment import estimates
from sra_desktop.assessment.estimates import Estimates, Output, series_key, series_of
from sra_desktop.assessment.projector import step_year
from sra_desktop.core.advice import Control
from sra_desktop.core.reference_points import TO_LIMIT, TO_TARGET, fishing_ratio_name
from sra_desktop.core.result import IndexFit, Result
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.biology import steepness_of
from sra_desktop.engine.inference.sample import MIN_ESS
from sra_desktop.engine.inference.sir import Tally
from sra_desktop.engine.sra import kernel
from sra_desktop.engine.sra.outcomes import BASES, Draws, Outcomes
from sra_desktop.engine.sra.projection import Projection, recorded_future
from sra_desktop.engine.sra.trials import Trials
from sra_desktop.models.sra.inputs import SraData, SraInputs
from sra_desktop.models.yearly.data import Labels
from sra_desktop.models.yearly.lengths import LengthFit, lengths_of
from sra_desktop.models.yearly.priors import mortality_values
from sra_desktop.models.yearly.tables import LENGTH_TABLE
from sra_desktop.util.errors import InputError

LABELS = Labels(
    {
        "survival": "Survival",
        "compensation_ratio": "Compensation ratio",
        "harvest_ratio": "Harvest rate / Umsy",
        "spr_from_lengths": "SPR from the lengths alone",
        "npv_t": "Net present value of the catch (t)",
        "shortfall_t": "Mean yearly shortfall of the TAC (t)",
    }
)

Arrays = dict[str, Floats]
CLOUD_LINES = 40
FIT_DRAWS = 2000
PRIOR_TRIALS, PRIOR_DRAWS = 12_000, 3000
_CLOUDS = {
    "vulnerable_biomass_t": "biomass_t",
    "harvest_rate": "harvest_rate",
    "recruitment_anomaly": "anomaly",
}


def outcomes_with_future(inputs: SraInputs, draws: Draws) -> Outcomes:
    """The draws run through the history, and then under the policy of any [future]."""
    data, future = inputs.data, inputs.settings.future
    if not data.has_future:
        return data.trials.outcomes(draws)
    years = len(data.years.rule) - data.trials.stock.history
    control = Control(catch_t=np.full(years, future.tac_t))
    if future.tac_t is None:
        control = Control(rate=np.array(future.harvest_rate))
    projection = Projection(data.trials, draws, data.years)
    return recorded_future(projection, lambda stepper, y: step_year(stepper, control, y, years))


def _trajectories(outcomes: Outcomes) -> Arrays:
    """Each reported series, by year and draw."""
    work = outcomes.runs.work
    return {
        "vulnerable_biomass_t": work.biomass_t,
        "spawning_biomass_t": work.spawning_biomass_t,
        **{basis: outcomes.ratio(basis) for basis in ("egg_ratio", outcomes.basis)},
        "harvest_rate": work.harvest_rate,
        "harvest_ratio": work.harvest_rate / outcomes.umsy,
        "catch_t": work.harvest_rate * work.biomass_t,
        "recruits": work.recruits,
        "recruitment_anomaly": work.anomaly,
    }


def _series(inputs: SraInputs, outcomes: Outcomes) -> Iterator[tuple[str, Output]]:
    past, ahead = np.split(inputs.data.all_years, [outcomes.stock.history])
    rule = inputs.data.reference.rule
    for name, path in _trajectories(outcomes).items():
        yield name, Output(path, past)
    if rule.holds is not None:
        ratio = outcomes.runs.work.harvest_rate / outcomes.rate_holding(rule.holds)
        yield fishing_ratio_name(rule), Output(ratio, past)
    if outcomes.projected:
        for name, path in _trajectories(outcomes.projected).items():
            yield f"projected_{name}", Output(path, ahead)


def _of_projection(inputs: SraInputs, projected: Outcomes) -> Arrays:
    future, rate = inputs.settings.future, projected.runs.work.harvest_rate
    catch = rate * projected.runs.work.biomass_t
    quantities = {"npv_t": future.discount_rate ** np.arange(len(catch)) @ catch}
    quantities[f"projected_{projected.basis}"] = projected.stock_ratio
    if future.tac_t is not None:
        capped = rate >= projected.stock.max_harvest_rate
        quantities["shortfall_t"] = np.where(capped, future.tac_t - catch, 0).mean(axis=0)
    return quantities


def quantity_draws(inputs: SraInputs, outcomes: Outcomes) -> Arrays:
    """Each reported quantity by draw: if it changes, in the last catch year or projected year."""
    natural = outcomes.natural
    rule = inputs.data.reference.rule
    rate = outcomes.runs.work.harvest_rate[-1]
    per_recruit = outcomes.per_recruit(rate)
    quantities = {
        "msy_t": outcomes.msy_t,
        "umsy": outcomes.umsy,
        "survival": natural[kernel.SURVIVAL],
        "natural_mortality": -np.log(natural[kernel.SURVIVAL]),
        "initial_harvest_rate": natural[kernel.INITIAL_RATE],
        "steepness": steepness_of(natural[kernel.COMPENSATION]),
        "compensation_ratio": natural[kernel.COMPENSATION],
        "unfished_recruits": natural[kernel.R0],
        "unfished_biomass_t": outcomes.unfished.vulnerable_biomass_t,
        **{basis: outcomes.ratio(basis)[-1] for basis in BASES},
        "harvest_ratio": outcomes.harvest_ratio,
        TO_TARGET: rate / outcomes.rate_holding(rule.target),
        TO_LIMIT: rate / outcomes.rate_holding(rule.limit),
        "harvest_rate": rate,
        "fishing_mortality": -np.log1p(-np.minimum(rate, 1 - 1e-9)),
        "vulnerable_biomass_t": outcomes.runs.work.biomass_t[-1],
        "spawning_biomass_t": outcomes.runs.work.spawning_biomass_t[-1],
        "unfished_spawning_biomass_t": outcomes.unfished.spawning_biomass_t,
        "bmsy_t": outcomes.at_rate(outcomes.umsy).spawning_biomass_t,
        "yield_at_target_t": outcomes.at_rate(outcomes.rate_holding(rule.target)).yield_t,
        "spr": per_recruit.egg_ratio,
        "spr_at_msy": outcomes.per_recruit(outcomes.umsy).egg_ratio,
        "yield_per_recruit_kg": 1000 * per_recruit.yield_t,
    }
    if not inputs.data.trials.priors[kernel.CREEP].fixed:
        quantities["catchability_increase"] = natural[kernel.CREEP]
    if inputs.data.years.covariate.any():
        quantities["covariate_effect"] = outcomes.covariate_effect.astype(float)
    if outcomes.projected:
        quantities |= _of_projection(inputs, outcomes.projected)
    return {name: np.array(values) for name, values in quantities.items()}


def outputs_of(inputs: SraInputs, outcomes: Outcomes) -> dict[str, Output]:
    """The quantities and the series."""
    quantities = {name: Output(draws) for name, draws in quantity_draws(inputs, outcomes).items()}
    return quantities | {series_key(name): output for name, output in _series(inputs, outcomes)}


def possible_draws(trials: Trials, draws: Draws) -> Draws:
    """The draws whose leading parameters make a stock."""
    possible = kernel.is_possible(trials.stock, trials.natural_parameters(draws.leading))
    return draws.take(np.flatnonzero(possible))


def _crashed_lines(inputs: SraInputs, tally: Tally) -> Arrays:
    """The crashes among the newest trials from the prior, each drawn up to the year it failed."""
    trials = inputs.data.trials.from_prior
    newest = trials.draws(np.arange(max(tally.trials - 2000, 0), tally.trials))
    if not len(draws := possible_draws(trials, newest)):
        return {}
    runs = trials.run(draws.take(np.arange(min(len(draws), 3 * CLOUD_LINES // 2))))
    crashed = np.flatnonzero(runs.crash_year < trials.stock.history)[: CLOUD_LINES // 2]
    after = np.arange(trials.stock.history)[:, None] > runs.crash_year[crashed]
    lines = {name: getattr(runs.work, part)[:, crashed] for name, part in _CLOUDS.items()}
    return {f"crashed_{name}": np.where(after, np.nan, values) for name, values in lines.items()}


def _surviving_prior(inputs: SraInputs) -> Arrays:
    """What the priors come to once crashes are dropped, before any data are fitted."""
    trials = replace(inputs.data.trials, weighted=False)
    alive = trials.survivors(min(PRIOR_TRIALS, 2 * trials.block_size), PRIOR_DRAWS)
    if len(alive) < 100:
        return {}
    alive = alive.with_model_error(inputs.settings.fit.model_error)
    draws = quantity_draws(inputs, trials.outcomes(alive))
    return {f"prior_{name}": values for name, values in draws.items()}


def implied_chance(inputs: SraInputs) -> float | None:
    """The chance of being overfished before any data are fitted; None if too few trials live."""
    before = _surviving_prior(inputs).get(f"prior_{inputs.data.trials.basis}")
    return None if before is None else float(inputs.data.reference.rule.overfished(before).mean())


def _fits(inputs: SraInputs, outcomes: Outcomes, sampled: bool) -> Arrays:
    """Each index and sample as the model predicts it: the estimate, low and high in rows."""
    summarise = estimates.median_and_95 if sampled else estimates.first_and_extremes
    shown = estimates.evenly(len(outcomes.umsy), FIT_DRAWS)
    work, arrays = outcomes.runs.work, {}
    for i, index in enumerate(inputs.data.indices):
        fit = index.fit(outcomes, shown)
        arrays[f"index_fit_{i}"] = np.array(summarise(fit.predicted[: outcomes.stock.history]))
        estimated = np.array([fit.extra_sd, np.exp(fit.log_q)])
        arrays[f"index_parameters_{i}"] = np.array(summarise(estimated))
    if inputs.data.compositions:
        arrays["sample_fit"] = np.array(summarise(work.sample_share[:, shown]))
    return arrays


def live_arrays(inputs: SraInputs, outcomes: Outcomes, tally: Tally) -> Arrays:
    """The clouds of trajectories of a sample."""
    shown = estimates.evenly(len(outcomes.umsy), CLOUD_LINES)
    arrays = {f"living_{name}": outcomes.throughout(part, shown) for name, part in _CLOUDS.items()}
    return arrays | _crashed_lines(inputs, tally)


def stored_draws(result: Result) -> Draws:
    """The draws as they were fitted to the data."""
    leading, normals, trial = (result.arrays[f"draws_{n}"] for n in ("leading", "normals", "trial"))
    return Draws(leading, normals, trial.astype(np.int64))


def draws_to_project(result: Result) -> Draws:
    """The stored draws, with the model's own error as the result has it. A best fit has none."""
    error_sd = result.inputs.settings.fit.model_error if result.draws else 0.0
    return stored_draws(result).with_model_error(error_sd)


class IndexEstimate:
    """What a Result holds of one index."""

    def __init__(self, result: Result, i: int) -> None:
        data: SraData = result.inputs.data
        self.index = data.indices[i]
        # A refit for a check has neither array, and the first release stored no parameters.
        parameters = result.arrays.get(f"index_parameters_{i}", np.zeros((1, 2)))
        self.extra_sd, self.catchability = map(float, parameters[0])
        self.log_sd = self.index.log_sd(self.extra_sd)
        rows = result.arrays.get(f"index_fit_{i}", np.full((3, len(data.history.year)), np.nan))
        self.curve = series_of(data.history.year, rows)

    @property
    def fit(self) -> IndexFit:
        return self.index.along(self.log_sd, self.curve)


def index_estimates(result: Result, fitted_only: bool = False) -> list[IndexEstimate]:
    every = (IndexEstimate(result, i) for i in range(len(result.inputs.data.indices)))
    return [each for each in every if each.index.used.any() or not fitted_only]


def final_arrays(inputs: SraInputs, draws: Draws, outcomes: Outcomes, sampled: bool) -> Arrays:
    """What the other pages show, and the draws in the form that can be run again."""
    state = {"leading": draws.leading, "normals": draws.normals, "trial": draws.trial}
    arrays = {f"draws_{name}": np.array(values) for name, values in state.items()}
    if not inputs.data.is_shown:
        return arrays
    return arrays | _fits(inputs, outcomes, sampled) | (_surviving_prior(inputs) if sampled else {})


def from_lengths_alone(inputs: SraInputs) -> Estimates:
    """The SPR that the length samples give by themselves; nothing if they cannot."""
    settings = inputs.settings
    if not settings.samples.length_file:
        return Estimates()
    sheet = LENGTH_TABLE.read(inputs.draft.tables["samples", "length_file"], settings.reading)
    try:
        mortality = mortality_values(settings.biology, settings.priors.survival)
        lengths = lengths_of(sheet, settings.biology, mortality, LengthFit())[0]
    except InputError:
        return Estimates()
    stock, ess = lengths.sampled(settings.run.seed)
    spr = estimates.sampled_quantity(lengths.spr(stock), None)
    return Estimates({"spr_from_lengths": spr} if ess >= MIN_ESS else {})


def took_its_catches(result: Result) -> bool:
    """Whether the result took every known catch in full, as trials that never crash do."""
    history, taken = result.inputs.data.history, result.series["catch_t"]
    known = ~np.isnan(history.catch_t)
    if not np.array_equal(taken.year, history.year):
        return False
    return np.allclose(taken.estimate[known], history.catch_t[known], rtol=1e-6, atol=0)
