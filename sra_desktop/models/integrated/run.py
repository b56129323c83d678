"""A run, as snapshots that end in a Result."""

import functools
from contextlib import closing
from dataclasses import replace

from sra_desktop.core.result import Result, Run, Snapshot, Task, relayed
from sra_desktop.engine.inference.mcmc import McmcState, mcmc
from sra_desktop.engine.inference.sample import Goal
from sra_desktop.engine.inference.workers import Workers, workers
from sra_desktop.engine.integrated.approximation import approximate, chances_of_larger
from sra_desktop.engine.integrated.fit import BestFit, best_fit
from sra_desktop.engine.integrated.precompile import load_diagnostics, load_kernels
from sra_desktop.models.integrated import results
from sra_desktop.models.integrated.inputs import IntegratedInputs
from sra_desktop.util.errors import InputError
from sra_desktop.util.stopwatch import Stopwatch

FITTING_SHARE = 0.1  # of the progress bar, when chains follow


def _describe(state: McmcState) -> str:
    if not state.trials:
        return f"Warming up the chains, {state.warm_up_trials:,} trials"
    ess = f", ESS {state.convergence.ess:,.0f}" if state.convergence else ""
    return f"{state.trials:,} trials in chains{ess}"


def _sample(
    inputs: IntegratedInputs, fit: BestFit, clock: Stopwatch, pool: Workers
) -> Task[Result | None]:
    options, so_far = (
        inputs.settings.run,
        functools.partial(results.fitted_result, inputs, fit, clock),
    )
    waiting = Snapshot(FITTING_SHARE, "Starting the chains", so_far, so_far)
    posterior = yield from relayed(approximate(inputs.data.model, fit), lambda _: waiting)
    with clock.paused():
        load_diagnostics()
    goal, population = Goal(options.target_ess, options.trials), posterior.population(options.seed)
    with closing(mcmc(posterior, population, goal, pool, options.seed)) as states:
        for state in states:
            build = functools.partial(results.sampled_result, inputs, fit, posterior, state, clock)
            yield Snapshot(
                FITTING_SHARE + (1 - FITTING_SHARE) * state.progress,
                _describe(state),
                functools.partial(build, results.SKETCH_DRAWS),
                functools.partial(build, results.STOPPED_DRAWS),
            )
    return build() if state.kept else so_far()


def run(inputs: IntegratedInputs, threads: int | None) -> Run:
    data, options, clock = inputs.data, inputs.settings.run, Stopwatch()
    yield Snapshot(0.0, "Getting ready")
    with clock.paused():
        load_kernels()
    if options.method == "equilibrium":
        return results.equilibrium_result(inputs, clock)
    sampling = options.method == "mcmc" and data.model.parameters.size > 0

    def seeking(fit: BestFit) -> Snapshot:
        so_far = functools.partial(results.fitted_result, inputs, fit, clock)
        progress = fit.progress * (FITTING_SHARE if sampling else 1)
        return Snapshot(progress, "Seeking the best fit", so_far, so_far)

    with workers(threads if sampling else 1) as pool:
        fit = yield from relayed(best_fit(data.model, data.tuning, options.seed), seeking)
        larger: dict[int, float] = {}
        if data.tuning.scouting and fit.converged and not sampling:
            scouting = replace(seeking(fit), text="Trying larger stocks")
            larger = yield from relayed(chances_of_larger(fit), lambda _: scouting)
        result = results.fitted_result(inputs, fit, clock, finished=True, larger=larger)
        if result and sampling and not result.diagnostics["years_short_of_catch"]:
            result = yield from _sample(inputs, fit, clock, pool)
    if result is None:
        cure = (
            "Check the growth, maturity and selectivity: some fish must spawn, and some be caught."
        )
        raise InputError("these settings make no stock that can be fitted", cure, key=("biology",))
    return result
