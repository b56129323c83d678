"""From a sampler's state to a Result."""

import enum
import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from sra_desktop.assessment.builder import ResultBuilder, extended, sample_diagnostics
from sra_desktop.assessment.estimates import (
    Estimates,
    Output,
    profile_estimates,
    sampled_estimates,
    series_key,
)
from sra_desktop.assessment.status import chances, status_contours
from sra_desktop.core.call import CANNOT_TELL
from sra_desktop.core.fits import FitDiagnostics
from sra_desktop.core.result import Result
from sra_desktop.engine.inference.differential_evolution import FitState
from sra_desktop.engine.inference.ensemble import McmcState
from sra_desktop.engine.inference.sample import Convergence, Sample
from sra_desktop.engine.inference.sir import Tally
from sra_desktop.engine.inference.workers import Workers
from sra_desktop.engine.sra.methods import Stage
from sra_desktop.engine.sra.outcomes import Draws, Outcomes
from sra_desktop.engine.sra.trials import Trials
from sra_desktop.models.sra.inputs import SraInputs
from sra_desktop.models.sra.plot_data import final_arrays, live_arrays
from sra_desktop.models.sra.projector import outcomes_with_future
from sra_desktop.models.sra.quantities import quantity_draws, series_draws
from sra_desktop.models.sra.summary import reference_points
from sra_desktop.models.sra.warnings import (
    against_bounds,
    not_converged,
    of_assumptions,
    of_best_fit,
    of_lack_of_fit,
)

MAX_REGION_POINTS = 20_000


class Depth(enum.Enum):
    """How many draws a result is made from. Only a finished one gets its full diagnostics."""

    SKETCH = 1500
    STOPPED = 5000
    FINISHED = None


@dataclass(frozen=True)
class _Drawn:
    """What a method has found so far. With no sample, the draws are a best fit and its region."""

    method: str
    draws: Draws
    sample: Sample | None
    trials: int


def _drawn(inputs: SraInputs, stage: Stage, depth: Depth) -> _Drawn:
    trials, later, asked = inputs.data.trials, stage.later, inputs.settings.run.method
    count = depth.value
    if isinstance(later, McmcState) and later.kept and stage.draws:
        chains = later.sample(count)
        return _Drawn("mcmc", stage.draws(chains.flat), chains, later.trials)
    if isinstance(later, FitState) and stage.draws:
        region = later.region[:, :: 1 + later.region.shape[1] // MAX_REGION_POINTS]
        return _Drawn(asked, stage.draws(region), None, later.trials)
    tried, kept = stage.trials.tally.trials, stage.trials.reservoir.kept
    if asked == "deterministic":
        return _Drawn(asked, trials.draws(kept.trial[[kept.log_weight.argmax()]]), None, tried)
    picked = stage.trials.sample(count)
    return _Drawn("priors" if asked == "priors" else "sir", trials.resampled(picked), picked, tried)


def _latest_convergence(stage: Stage) -> Convergence:
    if isinstance(stage.later, McmcState) and stage.later.kept:
        return stage.later.convergence or Convergence(0.0, None, None)
    return Convergence(stage.trials.ess, None, None)


def _outputs(inputs: SraInputs, outcomes: Outcomes) -> dict[str, Output]:
    quantities = {name: Output(draws) for name, draws in quantity_draws(inputs, outcomes).items()}
    by_year = series_draws(inputs, outcomes).items()
    return quantities | {series_key(name): Output(draws, year) for name, (year, draws) in by_year}


def _sampled(
    builder: ResultBuilder, stage: Stage, drawn: _Drawn, outcomes: Outcomes, finished: bool
) -> tuple[Result, list[str]]:
    """The numbers of a sample, and the warnings about it."""
    inputs, sample = builder.inputs, drawn.sample if finished else None
    convergence = (
        Convergence.of(sample, outcomes.monitored()) if sample else _latest_convergence(stage)
    )
    estimates = sampled_estimates(
        _outputs(inputs, outcomes), sample if inputs.data.is_shown else None
    )
    reference, ess = reference_points(inputs), min(convergence.ess, len(outcomes.umsy))
    status, errors = chances(reference, estimates.draws, sample, ess)
    if inputs.data.is_shown:
        estimates |= Estimates(arrays=status_contours(reference, estimates.draws))
    chains = stage.later if isinstance(stage.later, McmcState) else None
    converged, warnings = convergence.reaches() or not inputs.data.trials.is_random, []
    if sample and converged:
        warnings = against_bounds(inputs, estimates.draws)
    elif sample:
        warnings = not_converged(inputs, convergence, sample)
    diagnostics = sample_diagnostics(convergence, chains) | errors
    return builder.numbers(
        drawn.method, estimates, diagnostics, converged=converged, **status
    ), warnings


def _fitted(
    builder: ResultBuilder, stage: Stage, drawn: _Drawn, outcomes: Outcomes, finished: bool
) -> tuple[Result, list[str]]:
    """The numbers of a best fit, and the warnings about it."""
    inputs, estimates = builder.inputs, profile_estimates(_outputs(builder.inputs, outcomes))
    searched = isinstance(stage.later, FitState) and stage.later.converged
    converged = searched or not inputs.data.trials.is_random
    highest_rate = float(outcomes.runs.work.harvest_rate[: outcomes.stock.history, 0].max())
    warnings = (
        of_best_fit(inputs, estimates.quantities, highest_rate, converged) if finished else []
    )
    diagnostics = FitDiagnostics(float(outcomes.runs.log_likelihood[0])).to_dict()
    return builder.numbers(drawn.method, estimates, diagnostics, converged=converged), warnings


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
    outcomes, sampled = outcomes_with_future(inputs, drawn.draws), drawn.sample is not None
    shown = inputs.data.is_shown
    jobs: list[Callable[[], Any]] = [
        lambda: (_sampled if sampled else _fitted)(builder, stage, drawn, outcomes, finished),
        lambda: live_arrays(inputs, outcomes, tally) if sampled and shown else {},
        lambda: (
            {} if depth is Depth.SKETCH else final_arrays(inputs, drawn.draws, outcomes, sampled)
        ),
    ]
    (result, warnings), live, final = (workers or Workers()).map(operator.call, jobs)
    arrays, diagnostics = live | final, {}
    if (before := arrays.get(f"prior_{outcomes.basis}")) is not None:
        diagnostics["p_overfished_before_data"] = float(inputs.data.rule.overfished(before).mean())
    if finished and result.converged and shown:
        warnings += of_lack_of_fit(inputs, result.series, arrays)
    result = extended(
        result,
        Estimates(arrays=arrays),
        diagnostics,
        finished=finished,
        trials=drawn.trials,
        impossible_fraction=1 - tally.possible / tally.trials,
        crashed_fraction=_crashed_fraction(inputs.data.trials, tally),
        call=CANNOT_TELL if inputs.data.is_shown and depth is not Depth.SKETCH else None,
    )
    return builder.worded(result, warnings + of_assumptions(inputs, result.quantities))
