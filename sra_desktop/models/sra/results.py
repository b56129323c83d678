"""From a sampler's state to a Result."""

import enum
import operator
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sra_desktop.core import intervals
from sra_desktop.core.call import CANNOT_TELL, Doubt, Sensitivity
from sra_desktop.core.result import UNFINISHED, Result, summarised
from sra_desktop.core.status import chances
from sra_desktop.engine.inference.differential_evolution import FitState
from sra_desktop.engine.inference.mcmc import McmcState
from sra_desktop.engine.inference.sample import Convergence, Sample
from sra_desktop.engine.inference.sir import Tally
from sra_desktop.engine.inference.workers import Workers
from sra_desktop.engine.sra.density import Density
from sra_desktop.engine.sra.methods import Stage
from sra_desktop.engine.sra.outcomes import Draws, Outcomes
from sra_desktop.engine.sra.trials import Trials
from sra_desktop.models.sra.inputs import SraInputs
from sra_desktop.models.sra.plot_data import final_arrays, live_arrays
from sra_desktop.models.sra.projector import outcomes_with_future
from sra_desktop.models.sra.quantities import quantity_draws, series_draws
from sra_desktop.models.sra.summary import caveat, summary
from sra_desktop.models.sra.warnings import (
    against_bounds,
    not_converged,
    of_assumptions,
    of_best_fit,
    of_misfit,
)
from sra_desktop.util.stopwatch import Stopwatch

MAX_REGION_POINTS = 20_000


class Depth(enum.Enum):
    """How many draws a result is made from. Only a finished one gets its full diagnostics."""

    SKETCH = 1500
    STOPPED = 5000
    FINISHED = None


@dataclass(frozen=True)
class _Found:
    """What a method has found so far. With no sample, the draws are a best fit and its region."""

    method: str
    draws: Draws
    sample: Sample | None
    trials: int


def _found(inputs: SraInputs, stage: Stage, depth: Depth) -> _Found:
    trials, later, asked = inputs.data.trials, stage.later, inputs.settings.run.method
    count = depth.value
    if isinstance(later, McmcState) and later.kept:
        chains = later.sample(count)
        return _Found("mcmc", Density(trials).draws(chains.flat), chains, later.trials)
    if isinstance(later, FitState):
        region = later.region[:, :: 1 + later.region.shape[1] // MAX_REGION_POINTS]
        return _Found(asked, Density(trials).draws(region), None, later.trials)
    tried, kept = stage.trials.tally.trials, stage.trials.reservoir.kept
    if asked == "deterministic":
        return _Found(asked, trials.draws(kept.trial[[kept.log_weight.argmax()]]), None, tried)
    picked = stage.trials.sample(count)
    return _Found("priors" if asked == "priors" else "sir", trials.resampled(picked), picked, tried)


def _latest_convergence(stage: Stage) -> Convergence:
    if isinstance(stage.later, McmcState) and stage.later.kept:
        return stage.later.convergence or Convergence(0.0, None, None)
    return Convergence(stage.trials.ess, None, None)


def _sampled(
    inputs: SraInputs, stage: Stage, sample: Sample, outcomes: Outcomes, depth: Depth
) -> dict[str, Any]:
    judge = sample if depth is Depth.FINISHED else None
    convergence = (
        Convergence.of(sample, outcomes.monitored()) if judge else _latest_convergence(stage)
    )
    draws = quantity_draws(inputs, outcomes)
    ratios, ess = (outcomes.stock_ratio, outcomes.harvest_ratio), convergence.ess
    status, errors = chances(inputs.data.rule, *ratios, judge, min(ess, len(outcomes.umsy)))
    diagnostics = {k: v for k, v in vars(convergence).items() if v is not None} | errors
    if isinstance(stage.later, McmcState):
        diagnostics["warm_up_trials"] = stage.later.warm_up_trials
    converged = convergence.reaches() or not inputs.data.trials.is_random
    warnings = [] if converged else [not_converged(inputs, convergence, sample)]
    if converged and depth is Depth.FINISHED:
        warnings += against_bounds(inputs, draws)
    return status | {
        "converged": converged,
        "warnings": warnings if depth is Depth.FINISHED else [],
        "draws": draws,
        "diagnostics": diagnostics,
        "quantities": {k: intervals.sampled_quantity(v, judge) for k, v in draws.items()},
        "series": {
            name: intervals.sampled_series(*pair)
            for name, pair in series_draws(inputs, outcomes).items()
        },
    }


def _fitted(inputs: SraInputs, stage: Stage, outcomes: Outcomes, depth: Depth) -> dict[str, Any]:
    region = quantity_draws(inputs, outcomes)
    quantities = {name: intervals.fitted_quantity(values) for name, values in region.items()}
    searched = isinstance(stage.later, FitState) and stage.later.converged
    converged = searched or not inputs.data.trials.is_random
    fished_hardest = float(outcomes.runs.work.harvest_rate[: outcomes.stock.history, 0].max())
    return {
        "converged": converged,
        "warnings": of_best_fit(inputs, quantities, fished_hardest, converged)
        if depth is Depth.FINISHED
        else [],
        "diagnostics": {"log_likelihood": float(outcomes.runs.log_likelihood[0])},
        "quantities": quantities,
        "series": {
            name: intervals.fitted_series(*pair)
            for name, pair in series_draws(inputs, outcomes).items()
        },
    }


def _crashed_fraction(trials: Trials, tally: Tally) -> float:
    """Of the prior's possible trials, which tilted ones are not a fair sample of."""
    if trials.is_tilted or trials.depletion:
        fair = trials.from_prior.screen(np.arange(trials.block_size)).log_weight
        return float(np.isinf(fair).sum() / max(len(fair), 1))
    return 1 - tally.survived / tally.possible


def _worded(result: Result, clock: Stopwatch) -> Result:
    return summarised(replace(result, seconds=clock.seconds), summary(result), caveat(result))


def build_result(
    inputs: SraInputs, stage: Stage, clock: Stopwatch, depth: Depth, workers: Workers | None = None
) -> Result | None:
    """None while no trial has survived."""
    tally, finished = stage.trials.tally, depth is Depth.FINISHED
    if not tally.survived:
        return None
    found = _found(inputs, stage, depth)
    outcomes = outcomes_with_future(inputs, found.draws)
    sample = found.sample
    jobs: list[Callable[[], dict[str, Any]]] = [
        lambda: (
            _sampled(inputs, stage, sample, outcomes, depth)
            if sample
            else _fitted(inputs, stage, outcomes, depth)
        ),
        lambda: live_arrays(inputs, outcomes, tally) if sample else {},
        lambda: (
            {}
            if depth is Depth.SKETCH
            else final_arrays(inputs, found.draws, outcomes, bool(sample))
        ),
    ]
    parts, live, final = (workers or Workers()).map(operator.call, jobs)
    arrays = live | final
    if (before := arrays.get(f"prior_{outcomes.basis}")) is not None:
        chance = float(inputs.data.rule.overfished(before).mean())
        parts["diagnostics"]["p_overfished_before_data"] = chance
    parts["converged"] &= finished
    parts["warnings"] = (
        *([] if finished else [UNFINISHED]),
        *parts["warnings"],
        *(of_misfit(inputs, parts["series"], arrays) if parts["converged"] else []),
        *of_assumptions(inputs, parts["quantities"]),
        *inputs.notices,
    )
    result = Result(
        inputs.settings.model,
        found.method,
        inputs.settings.run.seed,
        inputs=inputs,
        finished=finished,
        trials=found.trials,
        impossible_fraction=1 - tally.possible / tally.trials,
        crashed_fraction=_crashed_fraction(inputs.data.trials, tally),
        arrays=arrays,
        call=CANNOT_TELL if inputs.data.wants_call and depth is not Depth.SKETCH else None,
        **parts,
    )
    return _worded(result, clock)


def with_call(result: Result, doubts: tuple[Doubt, ...], clock: Stopwatch) -> Result:
    """The result once its doubts are tried."""
    call = Sensitivity(result.p_overfished or 0.0, doubts).call
    return _worded(replace(result, call=call, doubts=doubts), clock)
