"""An SRA run, as snapshots that end in a Result."""

import enum
import functools
import operator
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sra_desktop.assessment import studies
from sra_desktop.assessment.builder import ResultBuilder, describe_chains, extended
from sra_desktop.assessment.estimates import Estimates, profile_estimates, sampled_estimates
from sra_desktop.core.result import FitDiagnostics, Result, Run, Snapshot
from sra_desktop.engine.arrays import Integers
from sra_desktop.engine.inference.chains import McmcState
from sra_desktop.engine.inference.differential_evolution import FitState
from sra_desktop.engine.inference.sample import Convergence, Sample
from sra_desktop.engine.inference.sir import Tally
from sra_desktop.engine.inference.workers import Workers, workers
from sra_desktop.engine.sra.kernel import INITIAL_RATE, MSY, UMSY
from sra_desktop.engine.sra.methods import Stage, load_projection_kernel, load_trial_kernels, sample
from sra_desktop.engine.sra.outcomes import Draws, Outcomes
from sra_desktop.engine.sra.trials import Trials
from sra_desktop.models.sra import biology, outputs, wording
from sra_desktop.models.sra.inputs import SraInputs
from sra_desktop.models.sra.outputs import final_arrays, live_arrays
from sra_desktop.models.yearly.priors import refuse_unmet_depletion
from sra_desktop.models.yearly.settings import DEPLETION_KEY
from sra_desktop.models.yearly.verdict import caveat, sampled_numbers, sampling_goal, verdict
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import rounded

MAX_REGION_POINTS = 20_000

TRIED_FIRST, LEAST_SURVIVING = 16_000, 0.001


class Depth(enum.Enum):
    """How many draws a result is made from. Only a finished one gets its full diagnostics."""

    SKETCH = 1500
    STOPPED = 5000
    FINISHED = None


class _Drawn(NamedTuple):
    """What a method has found so far. With no sample, the draws are a best fit and its region."""

    method: str
    draws: Draws
    sample: Sample | None
    trials: int


def _drawn(inputs: SraInputs, stage: Stage, depth: Depth) -> _Drawn:
    trials, later, asked = inputs.data.trials, stage.later, inputs.settings.run.method
    if isinstance(later, McmcState) and later.kept and stage.draws:
        chains = later.sample(depth.value)
        return _Drawn("mcmc", stage.draws(chains.flat), chains, later.trials)
    if isinstance(later, FitState) and stage.draws:
        region = later.region[:, :: 1 + later.region.shape[1] // MAX_REGION_POINTS]
        return _Drawn(asked, stage.draws(region), None, later.trials)
    tried, kept = stage.trials.tally.trials, stage.trials.reservoir.kept
    if asked == "deterministic":
        return _Drawn(asked, trials.draws(kept.trial[[kept.log_weight.argmax()]]), None, tried)
    picked = stage.trials.sample(depth.value)
    return _Drawn("priors" if asked == "priors" else "sir", trials.resampled(picked), picked, tried)


def _latest_convergence(stage: Stage) -> Convergence:
    if isinstance(stage.later, McmcState) and stage.later.kept:
        return stage.later.convergence or Convergence(0.0, None, None)
    return Convergence(stage.trials.ess, None, None)


def _sampled(
    builder: ResultBuilder, stage: Stage, drawn: _Drawn, outcomes: Outcomes, finished: bool
) -> tuple[Result, list[str]]:
    """The numbers of a sample, and the warnings about it."""
    data = builder.inputs.data
    sample = drawn.sample if finished else None
    convergence = _latest_convergence(stage)
    if sample:
        convergence = Convergence.of(sample, outcomes.monitored())
    reported = outputs.outputs_of(builder.inputs, outcomes)
    estimates = sampled_estimates(reported, sample if data.is_shown else None)
    chains = stage.later if isinstance(stage.later, McmcState) else None
    result = sampled_numbers(builder, drawn.method, estimates, convergence, sample, chains)
    result = replace(result, converged=result.converged or not data.trials.is_random)
    return result, wording.of_sample(result, convergence) if finished else []


def _fitted(
    builder: ResultBuilder, stage: Stage, drawn: _Drawn, outcomes: Outcomes, finished: bool
) -> tuple[Result, list[str]]:
    """The numbers of a best fit, and the warnings about it."""
    estimates = profile_estimates(outputs.outputs_of(builder.inputs, outcomes))
    searched = isinstance(stage.later, FitState) and stage.later.converged
    converged = searched or not builder.inputs.data.trials.is_random
    diagnostics = FitDiagnostics(float(outcomes.runs.log_likelihood[0])).to_dict()
    result = builder.numbers(drawn.method, estimates, diagnostics, converged=converged)
    return result, wording.of_best_fit(result) if finished else []


def _crashed_fraction(trials: Trials, tally: Tally) -> float:
    """The share of the prior's possible trials that crash. Tilted trials are no fair sample."""
    if trials.is_tilted or trials.depletion:
        fair = trials.from_prior.screen(np.arange(trials.block_size)).log_weight
        return float(np.isinf(fair).sum() / max(len(fair), 1))
    return 1 - tally.survived / tally.possible


def build_result(
    builder: ResultBuilder, stage: Stage, depth: Depth, workers: Workers | None = None
) -> Result | None:
    """The result of a method's stage. None while no trial has survived."""
    inputs, tally, finished = builder.inputs, stage.trials.tally, depth is Depth.FINISHED
    if not tally.survived:
        return None
    drawn = _drawn(inputs, stage, depth)
    shown, sampled = inputs.data.is_shown, drawn.sample is not None
    error_sd = inputs.settings.fit.model_error if shown and sampled else 0.0
    outcomes = outputs.outcomes_with_future(inputs, drawn.draws.with_model_error(error_sd))
    is_kept = depth is not Depth.SKETCH
    jobs: list[Callable[[], Any]] = [
        lambda: (_sampled if sampled else _fitted)(builder, stage, drawn, outcomes, finished),
        lambda: live_arrays(inputs, outcomes, tally) if sampled and shown else {},
        lambda: final_arrays(inputs, drawn.draws, outcomes.fitted, sampled) if is_kept else {},
    ]
    (result, warnings), live, final = (workers or Workers()).map(operator.call, jobs)
    arrays, diagnostics = live | final, {}
    if finished and sampled and shown:
        fitted = outcomes.fitted.runs.work
        rows = outcomes.stock_ratio, fitted.biomass_t[-1], fitted.harvest_rate[-1]
        arrays[studies.STUDIED] = np.array(rows)
    if (before := arrays.get(f"prior_{outcomes.basis}")) is not None:
        rule = inputs.data.reference.rule
        diagnostics["p_overfished_before_data"] = float(rule.overfished(before).mean())
    result = replace(
        extended(result, Estimates(arrays=arrays), diagnostics, finished=finished),
        trials=drawn.trials,
        impossible_fraction=1 - tally.possible / tally.trials,
        crashed_fraction=_crashed_fraction(inputs.data.trials, tally),
    )
    if finished and result.converged and shown:
        warnings += wording.of_lack_of_fit(result)
        result = extended(result, outputs.from_lengths_alone(inputs), {})
    return builder.worded(result, warnings + wording.of_assumptions(inputs, result.quantities))


def _crash_years(trials: Trials, draws: Draws) -> Integers:
    """The year in which each possible trial crashes; the length of the history if it lives."""
    possible = outputs.possible_draws(trials, draws)
    return trials.run(possible).crash_year if len(possible) else draws.trial[:0]


def _no_survivor(inputs: SraInputs, start: str) -> InputError:
    """The error that blames a setting, found by running some trials again without each burden."""
    data, trials, stock = inputs.data, inputs.data.trials, inputs.data.trials.stock
    draws = trials.draws(np.arange(4000 if trials.is_random else 1))
    crashes = _crash_years(trials, draws)
    lived = np.count_nonzero(crashes == stock.history)
    draws.leading[INITIAL_RATE] = 0
    if _crash_years(trials, draws).max(initial=-1) > 0 and not crashes.any():
        problem = f"{start}: the stock could not have borne this harvest rate for long"
        return InputError(problem, "Lower it.", key=data.leading[INITIAL_RATE].key)
    if inputs.settings.priors.depletion and lived > LEAST_SURVIVING * len(crashes):
        problem = f"{start} at this depletion: the catches and the other priors do not allow it"
        return InputError(problem, biology.DEPLETION_CURE, key=DEPLETION_KEY)
    if not len(crashes):
        problem = f"{start}: no stock with this growth and survival has so high a Umsy"
        cure = "Lower its low end, lower the survival, or raise priors.max_compensation."
        return InputError(problem, cure, key=data.leading[UMSY].key)
    year = data.all_years[min(int(np.bincount(crashes).argmax()), stock.history - 1)]
    spared = stock._replace(years=stock.years._replace(bycatch_recruits=np.zeros(stock.history)))
    burden, key = "catches", data.leading[MSY].key
    cure = (
        f"Raise this setting's upper end from {rounded(trials.priors[0].high)}, and check that "
        f"the catches (up to {rounded(float(np.nanmax(data.history.catch_t)))}) are in tonnes."
    )
    draws = trials.draws(draws.trial)
    if (_crash_years(replace(trials, stock=spared), draws) == stock.history).sum() > lived:
        burden, key = "bycatch", ("bycatch", "survival_to_age_1")
        cure = "Lower it, and check that the bycatch column counts fish."
    problem = f"{start}: the stock cannot give its {burden}, and usually crashes in {year}"
    return InputError(problem, cure, key=key)


def _refuse_contradiction(inputs: SraInputs) -> None:
    """Refuse the user's prior on MSY where only freak recruitment could give the catches."""
    data, key = inputs.data, inputs.data.leading[MSY].key
    if inputs.is_original or key in inputs.assumptions or not data.is_shown:
        return
    weight = data.trials.from_prior.screen(np.arange(TRIED_FIRST)).log_weight
    if len(weight) * LEAST_SURVIVING > max(np.isfinite(weight).sum(), 1):
        raise _no_survivor(inputs, f"under 1 trial in {1 / LEAST_SURVIVING:,.0f} survives")


def _describe(stage: Stage) -> tuple[float, str]:
    later, pilot = stage.later, stage.trials
    if later is None:
        return pilot.progress, f"{pilot.tally.trials:,} trials, {pilot.ess:,.0f} effective draws"
    if not isinstance(later, McmcState):
        return later.progress, f"Seeking the best fit, {later.trials:,} trials"
    return later.progress, describe_chains(later)


def run(inputs: SraInputs, threads: int | None) -> Run:
    options = inputs.settings.run
    builder = ResultBuilder(inputs, wording.summary, caveat, verdict)
    goal = sampling_goal(inputs)
    method = "sir" if options.method == "priors" else options.method
    steps = options.metropolis_steps
    trials = inputs.data.trials
    if trials.replaces_implied and trials.depletion and (implied := trials.implied_depletion):
        refuse_unmet_depletion(trials.depletion, implied, biology.DEPLETION_CURE)
    with builder.clock.paused():
        (load_projection_kernel if inputs.data.has_future else load_trial_kernels)()
    _refuse_contradiction(inputs)
    with (
        workers(threads) as pool,
        closing(sample(trials, method, goal, pool, steps, builder.clock.paused)) as stages,
    ):
        for stage in stages:
            build = functools.partial(build_result, builder, stage)
            sketch, stopped = (functools.partial(build, d) for d in (Depth.SKETCH, Depth.STOPPED))
            yield Snapshot(*_describe(stage), sketch, stopped)
        result = build(Depth.FINISHED, pool)
        if result is None:
            tried = stage.trials.tally.trials
            none = "no trial" if tried == 1 else f"none of {tried:,} trials"
            raise _no_survivor(inputs, f"{none} survives")
    return result
