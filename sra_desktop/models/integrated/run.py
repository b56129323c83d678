"""A run of the integrated model, as snapshots that end in a Result."""

import functools
from dataclasses import replace

import numpy as np

from sra_desktop.assessment import builder as tasks
from sra_desktop.assessment import studies
from sra_desktop.assessment.builder import ResultBuilder, extended, search_diagnostics
from sra_desktop.assessment.estimates import Estimates, delta_estimates, evenly, sampled_estimates
from sra_desktop.core.result import Quantity, Result, Run, Snapshot, Task
from sra_desktop.engine.autodiff.tape import load_gradient_kernels, load_kernels
from sra_desktop.engine.inference.chains import McmcState
from sra_desktop.engine.inference.hmc import hmc
from sra_desktop.engine.inference.optimiser import Laplace
from sra_desktop.engine.inference.sample import Convergence, load_diagnostics
from sra_desktop.engine.inference.workers import ONE_THREAD, Workers, workers
from sra_desktop.engine.integrated.fit import BestFit, best_fit
from sra_desktop.engine.integrated.larger import chances_of_larger
from sra_desktop.engine.integrated.outcomes import outcomes_of
from sra_desktop.engine.integrated.posterior import Posterior, starting
from sra_desktop.engine.model_error import model_errors
from sra_desktop.models.integrated import biology, outputs, wording
from sra_desktop.models.integrated.inputs import IntegratedData, IntegratedInputs
from sra_desktop.models.integrated.outputs import outputs_of
from sra_desktop.models.integrated.wording import Findings
from sra_desktop.models.yearly import verdict as yearly_verdict
from sra_desktop.models.yearly.verdict import caveat, only_draw, sampling_goal, verdict
from sra_desktop.util.errors import InputError
from sra_desktop.util.steps import relayed

Chances = dict[int, float]  # of a larger stock
KEPT_POINTS = 2000  # for the series, and for projections
SKETCH_DRAWS, STOPPED_DRAWS = 256, 1024

FITTING_SHARE = 0.1  # of the progress bar, when chains follow


def _worded(builder: ResultBuilder, result: Result, findings: Findings, finished: bool) -> Result:
    """The result with its findings. One that cannot give its catches has not converged."""
    converged = result.converged and not findings.counts.get("years_short_of_catch")
    result = extended(result, Estimates(), findings.counts, converged=converged, finished=finished)
    return builder.worded(result, findings.warnings)


def equilibrium_result(builder: ResultBuilder) -> Result:
    data, no_point = builder.inputs.data, np.zeros(0)
    outcomes = outcomes_of(data.model, no_point[:, None])
    exact = only_draw(outputs.equilibrium_values(data, outcomes))
    quantities = {name: Quantity(value, value, value) for name, value in exact.items()}
    estimates = Estimates(quantities, arrays=outputs.at_best_fit(data, data.model, no_point))
    converged = all(map(np.isfinite, exact.values()))
    result = builder.numbers("equilibrium", estimates, {}, converged=converged, finished=True)
    return builder.worded(result, wording.of_equilibria(outcomes))


def _of_search(data: IntegratedData, fit: BestFit) -> dict[str, float]:
    by_source = outputs.nll_by_source(data, fit.model, fit.mode.point)
    of_data = sum(nll for name, nll in by_source.items() if name not in ("Recruitment", "Priors"))
    starts = fit.starts if data.model.parameters.size else None
    return search_diagnostics(fit.mode, starts, -of_data)


def fitted_result(
    builder: ResultBuilder, fit: BestFit, finished: bool = False, larger: Chances | None = None
) -> Result | None:
    """The result of a best fit, with intervals if it is finished; None if no point is possible."""
    data, point, findings = builder.inputs.data, fit.mode.point, Findings()
    if not np.isfinite(fit.mode.nll):
        return None
    laplace = fit.laplace if finished else Laplace.certain(point, fit.mode.bounds)
    estimates = delta_estimates(lambda p: outputs_of(data, outcomes_of(fit.model, p)), laplace)
    points = outputs.spanning_points(data, fit, estimates) if finished else point[:, None].copy()
    estimates |= Estimates(arrays=outputs.at_best_fit(data, fit.model, point) | {"points": points})
    if finished:
        findings = wording.of_best_fit(data, fit, larger or {})
        wording.add_common(findings, data, fit, outcomes_of(fit.model, point[:, None]))
    result = builder.numbers("best_fit", estimates, _of_search(data, fit), converged=fit.converged)
    return _worded(builder, result, findings, finished)


def sampled_result(
    builder: ResultBuilder,
    fit: BestFit,
    posterior: Posterior,
    state: McmcState,
    max_draws: int | None = None,
    workers: Workers = ONE_THREAD,
) -> Result | None:
    """The result of chains. It is finished, with full diagnostics, if the draws are not limited."""
    if not state.kept:
        return fitted_result(builder, fit)
    data, chains, finished = builder.inputs.data, state.sample(max_draws), max_draws is None
    points = posterior.points(chains.flat)
    errors = model_errors(builder.inputs.settings.fit.model_error, points.shape[1])
    places = evenly(points.shape[1], KEPT_POINTS)
    kept = points[:, places]
    outcomes = outcomes_of(posterior.model, kept)
    true = outcomes.corrected(errors[places])
    estimates = sampled_estimates(outputs_of(data, true), None)
    convergence, findings = state.convergence or Convergence(0.0, None, None), Findings()
    if finished:
        draws, monitored = outputs.quantity_draws(data, posterior.model, points, errors, workers)
        estimates |= sampled_estimates(draws, chains)
        convergence = Convergence.of(chains, monitored, state.diverged)
        findings = wording.of_sample(data, points, convergence)
        wording.add_common(findings, data, fit, outcomes)
    fitted = outcomes.pool()
    studied = true.pool().stock_ratio[-1], fitted.total("available_t")[-1], fitted.rate[-1]
    stored = {"points": kept, "model_errors": errors[places], studies.STUDIED: np.array(studied)}
    estimates |= Estimates(arrays=outputs.at_best_fit(data, fit.model, fit.mode.point) | stored)
    sample = chains if finished else None
    result = yearly_verdict.sampled_numbers(builder, "mcmc", estimates, convergence, sample, state)
    diagnostics = {**_of_search(data, fit), **result.diagnostics}
    result = replace(result, diagnostics=diagnostics, trials=state.trials)
    return _worded(builder, result, findings, finished)


def _sample(builder: ResultBuilder, fit: BestFit, pool: Workers) -> Task[Result | None]:
    options, model = builder.inputs.settings.run, builder.inputs.data.model
    so_far = functools.partial(fitted_result, builder, fit)
    yield Snapshot(FITTING_SHARE, "Starting the chains", so_far, so_far)
    with builder.clock.paused():
        load_gradient_kernels()
        load_diagnostics()
    posterior, population, stage = starting(model, fit, options.seed)
    goal = sampling_goal(builder.inputs)
    build = functools.partial(sampled_result, builder, fit, posterior)
    state = yield from tasks.watched_chains(
        hmc(posterior, population, goal, pool, options.seed, posterior.plan, stage),
        tasks.Span(FITTING_SHARE, 1),
        lambda state: build(state, SKETCH_DRAWS),
        lambda state: build(state, STOPPED_DRAWS),
    )
    return sampled_result(builder, fit, posterior, state, workers=pool)


def run(inputs: IntegratedInputs, threads: int | None) -> Run:
    data = inputs.data
    options = inputs.settings.run
    builder = ResultBuilder(inputs, wording.summary, caveat, verdict)
    yield Snapshot(0.0, "Getting ready")
    with builder.clock.paused():
        load_kernels()
    if options.method == "equilibrium":
        return equilibrium_result(builder)
    biology.refuse_unreachable(data.model)
    sampling = options.method == "mcmc" and data.model.parameters.size > 0

    def seeking(fit: BestFit) -> Snapshot:
        so_far = functools.partial(fitted_result, builder, fit)
        progress = fit.progress * (FITTING_SHARE if sampling else 1)
        return Snapshot(progress, "Seeking the best fit", so_far, so_far)

    with workers(threads) as pool:
        fit = yield from relayed(best_fit(data.model, data.tuning, options.seed, pool), seeking)
        larger: Chances = {}
        if data.is_shown and fit.converged and not sampling:
            waiting = replace(seeking(fit), text="Trying larger stocks")
            larger = yield from relayed(chances_of_larger(data.model, fit), lambda _: waiting)
        result = fitted_result(builder, fit, finished=True, larger=larger)
        if result and sampling and not result.diagnostics["years_short_of_catch"]:
            result = yield from _sample(builder, fit, pool)
    if result is not None:
        return result
    cure = "Check the growth, maturity and selectivity: some fish must spawn, and some be caught."
    raise InputError("these settings make no stock that can be fitted", cure, key=("biology",))
