"""An SRA run, as snapshots that end in a Result."""

import functools
from contextlib import closing
from dataclasses import replace

import numpy as np

from sra_desktop.assessment.builder import ResultBuilder
from sra_desktop.assessment.tasks import describe_chains
from sra_desktop.core.progress import Run, Snapshot
from sra_desktop.engine.arrays import Integers
from sra_desktop.engine.inference.ensemble import McmcState
from sra_desktop.engine.inference.sample import Goal
from sra_desktop.engine.inference.workers import workers
from sra_desktop.engine.sra.kernel import INITIAL_RATE, MSY, UMSY, is_possible
from sra_desktop.engine.sra.methods import Stage, load_projection_kernel, sample
from sra_desktop.engine.sra.outcomes import Draws
from sra_desktop.engine.sra.trials import Trials
from sra_desktop.models.priors import DEPLETION_KEY, refuse_unreachable
from sra_desktop.models.sra.call import tried_doubts
from sra_desktop.models.sra.inputs import SraInputs
from sra_desktop.models.sra.priors import DEPLETION_CURE
from sra_desktop.models.sra.results import Depth, build_result
from sra_desktop.models.sra.settings import Run as RunSettings
from sra_desktop.models.sra.summary import caveat, classify, summary
from sra_desktop.util.errors import InputError
from sra_desktop.util.formatting import rounded


def _crash_years(trials: Trials, draws: Draws) -> Integers:
    """The year in which each possible trial crashes; the length of the history if it lives."""
    possible = is_possible(trials.stock, trials.natural_parameters(draws.leading))
    return (
        trials.run(draws.take(np.flatnonzero(possible))).crash_year
        if possible.any()
        else draws.trial[:0]
    )


def _no_survivor(inputs: SraInputs, tried: int) -> InputError:
    """The error that blames a setting, found by running some trials again without each burden."""
    data, trials, stock = inputs.data, inputs.data.trials, inputs.data.trials.stock
    draws = trials.draws(np.arange(min(tried, 4000)))
    crashes = _crash_years(trials, draws)
    start = "no trial survives" if tried == 1 else f"none of {tried:,} trials survives"
    draws.leading[INITIAL_RATE] = 0
    if _crash_years(trials, draws).max(initial=-1) > 0 and not crashes.any():
        problem = f"{start}: the stock could not have borne this harvest rate for long"
        return InputError(problem, "Lower it.", key=data.leading[INITIAL_RATE].key)
    if trials.depletion and (crashes == stock.history).any():
        problem = f"{start} at this depletion: the catches and the other priors do not allow it"
        return InputError(problem, DEPLETION_CURE, key=DEPLETION_KEY)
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
    if (_crash_years(replace(trials, stock=spared), draws) == stock.history).any():
        burden, key = "bycatch", ("bycatch", "survival_to_age_1")
        cure = "Lower it, and check that the bycatch column counts fish."
    problem = f"{start}: the stock cannot give its {burden}, and usually crashes in {year}"
    return InputError(problem, cure, key=key)


def _describe(stage: Stage) -> tuple[float, str]:
    later, pilot = stage.later, stage.trials
    if later is None:
        return pilot.progress, f"{pilot.tally.trials:,} trials, ESS {pilot.ess:,.0f}"
    if not isinstance(later, McmcState):
        return later.progress, f"Seeking the best fit, {later.trials:,} trials"
    return later.progress, describe_chains(later)


def _metropolis_steps(options: RunSettings) -> tuple[float, float] | None:
    """The step multipliers, if the settings ask for Metropolis chains like the original's."""
    steps = (options.parameter_step, options.anomaly_step)
    return steps if options.chains == "metropolis" or options.trials or steps != (1, 1) else None


def run(inputs: SraInputs, threads: int | None) -> Run:
    options, builder = inputs.settings.run, ResultBuilder(inputs, summary, caveat, classify)
    clock = builder.clock
    goal = Goal(options.target_ess, options.trials)
    if not inputs.data.is_shown:
        goal = replace(goal, least_draws=0)
    method = "sir" if options.method == "priors" else options.method
    steps = _metropolis_steps(options)
    trials = inputs.data.trials
    if trials.depletion and (implied := trials.implied_depletion):
        refuse_unreachable(trials.depletion, implied, DEPLETION_CURE)
    if inputs.data.has_future:
        with clock.paused():
            load_projection_kernel()
    with (
        workers(threads) as pool,
        closing(sample(inputs.data.trials, method, goal, pool, steps, clock.paused)) as stages,
    ):
        for stage in stages:
            build = functools.partial(build_result, builder, stage)
            sketch, stopped = (functools.partial(build, d) for d in (Depth.SKETCH, Depth.STOPPED))
            yield Snapshot(*_describe(stage), sketch, stopped)
        result = build(Depth.FINISHED, pool)
        if result is None:
            raise _no_survivor(inputs, stage.trials.tally.trials)
        if (
            result.call
            and result.draws
            and result.converged
            and trials.weighted
            and trials.is_random
        ):
            result = builder.with_call(result, (yield from tried_doubts(result, pool)))
    return result
