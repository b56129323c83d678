"""A run of the integrated model, as snapshots that end in a Result."""

import functools
from dataclasses import replace

from sra_desktop.assessment.builder import ResultBuilder
from sra_desktop.assessment.tasks import Span, watched_chains
from sra_desktop.core.progress import Run, Snapshot, Task
from sra_desktop.core.result import Result
from sra_desktop.engine.inference.mcmc import mcmc
from sra_desktop.engine.inference.sample import Goal
from sra_desktop.engine.inference.workers import Workers, workers
from sra_desktop.engine.integrated.approximation import approximate, chances_of_larger
from sra_desktop.engine.integrated.fit import BestFit, best_fit
from sra_desktop.engine.integrated.precompile import load_chain_kernels, load_kernels
from sra_desktop.models.integrated import results
from sra_desktop.models.integrated.call import tried_doubts
from sra_desktop.models.integrated.inputs import IntegratedInputs
from sra_desktop.models.integrated.priors import refuse_unreachable
from sra_desktop.models.integrated.summary import caveat, classify, summary
from sra_desktop.util.errors import InputError
from sra_desktop.util.steps import relayed

FITTING_SHARE = 0.1  # of the progress bar, when chains follow


def _sample(builder: ResultBuilder, fit: BestFit, pool: Workers) -> Task[Result | None]:
    options, model = builder.inputs.settings.run, builder.inputs.data.model
    so_far = functools.partial(results.fitted_result, builder, fit)
    waiting = Snapshot(FITTING_SHARE, "Starting the chains", so_far, so_far)
    with builder.clock.paused():
        load_chain_kernels()
    posterior = yield from relayed(approximate(model, fit), lambda _: waiting)
    goal, population = Goal(options.target_ess, options.trials), posterior.population(options.seed)
    build = functools.partial(results.sampled_result, builder, fit, posterior)
    state = yield from watched_chains(
        mcmc(posterior, population, goal, pool, options.seed),
        Span(FITTING_SHARE, 1),
        lambda state: build(state, results.SKETCH_DRAWS),
        lambda state: build(state, results.STOPPED_DRAWS),
    )
    return results.sampled_result(builder, fit, posterior, state, workers=pool)


def run(inputs: IntegratedInputs, threads: int | None) -> Run:
    data, options, builder = (
        inputs.data,
        inputs.settings.run,
        ResultBuilder(inputs, summary, caveat, classify),
    )
    yield Snapshot(0.0, "Getting ready")
    with builder.clock.paused():
        load_kernels()
    if options.method == "equilibrium":
        return results.equilibrium_result(builder)
    refuse_unreachable(data.model)
    sampling = options.method == "mcmc" and data.model.parameters.size > 0

    def seeking(fit: BestFit) -> Snapshot:
        so_far = functools.partial(results.fitted_result, builder, fit)
        progress = fit.progress * (FITTING_SHARE if sampling else 1)
        return Snapshot(progress, "Seeking the best fit", so_far, so_far)

    with workers(threads if sampling else 1) as pool:
        fit = yield from relayed(best_fit(data.model, data.tuning, options.seed), seeking)
        larger: dict[int, float] = {}
        if data.tuning.is_shown and fit.converged and not sampling:
            waiting = replace(seeking(fit), text="Trying larger stocks")
            larger = yield from relayed(chances_of_larger(data.model, fit), lambda _: waiting)
        result = results.fitted_result(builder, fit, finished=True, larger=larger)
        if result and sampling and not result.diagnostics["years_short_of_catch"]:
            result = yield from _sample(builder, fit, pool)
        if result and result.call and result.draws and result.converged:
            result = builder.with_call(result, (yield from tried_doubts(result, fit, pool)))
    if result is None:
        cure = (
            "Check the growth, maturity and selectivity: some fish must spawn, and some be caught."
        )
        raise InputError("these settings make no stock that can be fitted", cure, key=("biology",))
    return result
