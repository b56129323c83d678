"""An SRA run, as snapshots that end in a Result."""

import functools
from contextlib import closing

import numpy as np

from sra_desktop.core.errors import InputError
from sra_desktop.core.result import Run, Snapshot
from sra_desktop.core.stopwatch import Stopwatch
from sra_desktop.core.wording import rounded
from sra_desktop.engine.inference.mcmc import McmcState
from sra_desktop.engine.inference.sample import Goal
from sra_desktop.engine.inference.workers import workers
from sra_desktop.engine.sra.kernel import INITIAL_RATE, is_possible
from sra_desktop.engine.sra.methods import Stage, sample
from sra_desktop.models.sra.preparing import SraInputs
from sra_desktop.models.sra.results import Depth, build_result


def _no_survivor(inputs: SraInputs, tried: int) -> InputError:
    """Look again at some of the trials, to say which bound is to blame."""
    data, trials = inputs.data, inputs.data.trials
    draws = trials.draws(np.arange(min(tried, 4000)))
    possible = is_possible(trials.stock, trials.natural_parameters(draws.leading))
    start = "no trial survives" if tried == 1 else f"none of {tried:,} trials survives"
    if possible.any():
        crashes = trials.run(draws.take(np.flatnonzero(possible))).crash_year
        year = data.all_years[min(int(np.bincount(crashes).argmax()), trials.stock.history - 1)]
        largest = rounded(float(np.nanmax(data.history.catch_t)))
        problem = f"{start}: the stock cannot give its catches, and usually crashes in {year}"
        cure = (
            f"Raise this setting's upper end from {rounded(trials.priors[0].high)}, and check that "
            f"the catches (up to {largest}) are in tonnes."
        )
        return InputError(problem, cure, key=data.prior_keys[0])
    draws.leading[INITIAL_RATE] = 0
    if is_possible(trials.stock, trials.natural_parameters(draws.leading)).any():
        problem = f"{start}: the stock could not have borne this harvest rate for long"
        return InputError(problem, "Lower it.", key=data.prior_keys[INITIAL_RATE])
    problem = f"{start}: no stock with this growth and survival has so high a Umsy"
    cure = "Lower its low end, lower the survival, or raise priors.max_compensation."
    return InputError(problem, cure, key=data.prior_keys[1])


def _describe(stage: Stage) -> tuple[float, str]:
    later, pilot = stage.later, stage.trials
    if later is None:
        return pilot.progress, f"{pilot.tally.trials:,} trials, ESS {pilot.ess:,.0f}"
    if not isinstance(later, McmcState):
        return later.progress, f"Seeking the best fit, {later.trials:,} trials"
    if not later.trials:
        return later.progress, f"Warming up the chains, {later.warm_up_trials:,} trials"
    ess = f", ESS {later.convergence.ess:,.0f}" if later.convergence else ""
    return later.progress, f"{later.trials:,} trials in chains{ess}"


def run(inputs: SraInputs, threads: int | None) -> Run:
    options, clock = inputs.settings.run, Stopwatch()
    goal = Goal(options.target_ess, options.trials)
    method = "sir" if options.method == "priors" else options.method
    steps = (options.parameter_step, options.anomaly_step)
    with (
        workers(threads) as pool,
        closing(sample(inputs.data.trials, method, goal, pool, steps, clock.paused)) as stages,
    ):
        for stage in stages:
            build = functools.partial(build_result, inputs, stage, clock)
            sketch, stopped = (functools.partial(build, d) for d in (Depth.SKETCH, Depth.STOPPED))
            yield Snapshot(*_describe(stage), sketch, stopped)
        result = build(Depth.FINISHED)
    if result is None:
        raise _no_survivor(inputs, stage.trials.tally.trials)
    return result
