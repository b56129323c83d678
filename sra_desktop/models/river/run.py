"""A run of the river-flow model: the fit, any chains, the replicates, and each river's MSY."""

import functools
from dataclasses import replace
from itertools import compress

import numpy as np

from sra_desktop.assessment import builder as assessment_builder
from sra_desktop.assessment.builder import ResultBuilder, Span, search_diagnostics
from sra_desktop.assessment.estimates import Estimates, delta_estimates
from sra_desktop.core.result import Result, Run, Snapshot, Task
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference import optimiser
from sra_desktop.engine.inference.optimiser import Laplace, Mode, Starts, find_mode, measure
from sra_desktop.engine.inference.unbounded import QuadraticGuide, Unbounded
from sra_desktop.engine.inference.workers import Workers, workers
from sra_desktop.engine.river import futures
from sra_desktop.engine.river.fit import TOLERANCE, Fishery, reweighted_search
from sra_desktop.engine.river.history import ERRORS
from sra_desktop.models.river import outputs as reported
from sra_desktop.models.river import settings as schema
from sra_desktop.models.river.advice import posterior_of, weighted_fishery
from sra_desktop.models.river.inputs import PARAMETERS, RiverInputs
from sra_desktop.util.steps import relayed


@functools.cache
def load_kernels() -> None:
    import scipy.interpolate  # noqa: F401

    usual = schema.Growth(), schema.Biology(), schema.Recruitment(), schema.Fishery()
    schema.stock_of(*usual).per_recruit(np.zeros(12), np.zeros(12))


def _search(builder: ResultBuilder, pool: Workers, span: Span) -> Task[tuple[Fishery, Starts]]:
    """The weighted fishery and its modes. The first start sets the weights for the others."""
    inputs: RiverInputs = builder.inputs
    fishery, options = inputs.data.fishery, inputs.settings.run
    outputs = reported.past_outputs(inputs, fishery, Workers())

    def show(mode: Mode) -> Result:
        estimates = delta_estimates(outputs, Laplace.certain(mode.point, mode.bounds))
        estimates |= reported.predictions(inputs, inputs.data.fishery, mode.point)
        return builder.worded(builder.numbers("fit", estimates, search_diagnostics(mode)))

    def snapshot(starts: Starts) -> Snapshot:
        return assessment_builder.start_snapshot(starts, options.starts, span, show)

    first, *others = fishery.starts(options.starts, options.seed)
    yield snapshot(Starts((), Mode.unmeasured(first, fishery.bounds)))
    weighting = reweighted_search(fishery, first, pool)
    fishery, mode = yield from relayed(weighting, lambda mode: snapshot(Starts((), mode)))
    search = functools.partial(find_mode, fishery.problem(pool), tolerance=TOLERANCE)
    return fishery, (yield from relayed(optimiser.multistart(search, others, (mode,)), snapshot))


def _best_fit(
    builder: ResultBuilder, fishery: Fishery, starts: Starts, pool: Workers
) -> tuple[Result, Laplace]:
    """The best fit's numbers, and its approximation with an error for every year."""
    best, history = starts.best, fishery.history
    whole, point = fishery.with_every_year(best.point)
    laplace = Laplace.at(measure(whole.problem(pool), point))
    estimates = delta_estimates(reported.past_outputs(builder.inputs, whole, pool), laplace)
    estimates |= reported.predictions(builder.inputs, fishery, best.point)
    diagnostics = search_diagnostics(best, starts)
    diagnostics |= {f"{kind}_scatter": value for kind, value in fishery.scatter.items()}
    diagnostics |= {f"{name}_at_bound": 1.0 for name in compress(PARAMETERS, best.at_bound)}
    informed = 1 - (laplace.sd[ERRORS][history.fitted_years] / history.recruitment_sd) ** 2
    if len(informed):
        variance = (best.point[ERRORS] ** 2).sum() / max(informed.sum(), 1.0)
        diagnostics["recruitment_sd_shown"] = float(np.sqrt(variance))
    weighted = starts.modes[0].converged  # the weights are those of the first start
    converged = starts.confirmed and weighted and not estimates.arrays["shortfall"].any()
    estimates |= Estimates(arrays={"informed": informed})
    return builder.numbers("fit", estimates, diagnostics, converged=converged), laplace


def _sampled(
    best_fit: Result, builder: ResultBuilder, pool: Workers, span: Span
) -> Task[tuple[Result, list[str]]]:
    whole, point = weighted_fishery(best_fit).with_every_year(best_fit.arrays["point"])
    so_far = functools.partial(builder.worded, best_fit)
    waiting = Snapshot(span.start, "Starting the chains", so_far, so_far)
    mode = yield from relayed(find_mode(whole.problem(pool), point, TOLERANCE), lambda _: waiting)
    laplace = Laplace.at(mode)
    guide = yield from relayed(QuadraticGuide.at(whole.problem(pool), laplace), lambda _: waiting)
    target = Unbounded(whole.problem(Workers()), laplace, guide=guide)
    outputs = reported.past_outputs(builder.inputs, whole, pool)
    chains = assessment_builder.sampled_by_chains(best_fit, target, outputs, builder, pool, span)
    return (yield from chains)


def _fishing_log_sd(inputs: RiverInputs, fishery: Fishery) -> float:
    """The SD of fishing between replicates: by default, that of the last catchability."""
    rates, sd = fishery.observations.catch_rates, inputs.settings.future.fishing_log_sd
    if sd is None and rates:
        sd = fishery.scatter["cpue"] / np.count_nonzero(rates.period == rates.period[-1]) ** 0.5
    return sd or 0.0


def _projected(
    past: Result, laplace: Laplace, builder: ResultBuilder, pool: Workers, span: Span
) -> Task[Result]:
    """The result with its futures under every river."""
    inputs = past.inputs
    fishery = weighted_fishery(past)
    rivers, method = inputs.data.flow_scenarios, "mcmc" if past.method == "mcmc" else "futures"
    (history, posterior), sd = posterior_of(past, pool, laplace), _fishing_log_sd(inputs, fishery)
    points, paths, curves = list[Floats](), list[Floats](), list[Floats]()

    def project(number: int) -> tuple[Floats, Floats]:
        replicate = futures.Replicate.drawn(history, posterior, rivers.years, past.seed, number, sd)
        return replicate.point, replicate.paths(rivers)

    def with_futures(count: int, curves: list[Floats]) -> Result:
        estimates = reported.future_estimates(inputs, paths[:count], curves)
        if past.draws:  # a Result's draws are all of one length, and the chains' are the more
            estimates = replace(estimates, draws={})
        return assessment_builder.extended(past, estimates, {"replicates": count}, method=method)

    def snapshot(share: float, text: str) -> Snapshot:
        count = len(paths)

        def show() -> Result:
            return builder.worded(with_futures(count, []))

        return Snapshot(span.at(share), text, show, show)

    for point, path in pool.map(project, range(rivers.replicates)):
        points.append(point)
        paths.append(path)
        text = f"Projecting: {len(paths)} of {rivers.replicates} replicates"
        yield snapshot(0.8 * len(paths) / rivers.replicates, text)
    best = futures.terminal_state(fishery.history, past.arrays["point"], rivers.recent_years)
    pattern = futures.seasonal_pattern(best.recent_f)
    for scenario in rivers.scenarios:
        yield snapshot(0.8 + 0.2 * len(curves) / len(rivers.scenarios), f"MSY: {scenario.name}")
        equilibrium = futures.Equilibrium.of(history, scenario, pattern, pool)
        curves.append(equilibrium.yield_curves(np.transpose(points)))
    return with_futures(len(paths), curves)


def run(inputs: RiverInputs, threads: int | None) -> Run:
    load_kernels()
    builder = ResultBuilder(inputs, reported.summary, reported.caveat)
    method = inputs.settings.run.method
    fitted, sampled = (0.05, 0.95) if method == "mcmc" else (0.55, 0.55)  # on the progress bar
    with workers(threads) as pool:
        fishery, starts = yield from _search(builder, pool, Span(0, fitted))
        result, laplace = _best_fit(builder, fishery, starts, pool)
        warnings, fit_converged = reported.of_search(result, starts), result.converged
        if method == "mcmc" and fit_converged and laplace.bounds.free.any():
            result, of_chains = yield from _sampled(result, builder, pool, Span(fitted, sampled))
            warnings += of_chains
        if method != "fit":
            result = yield from _projected(result, laplace, builder, pool, Span(sampled, 1))
    draws = result.draws if fit_converged else {}  # those of a failed fit are of no use
    result = replace(result, finished=True, draws=dict(draws))
    return builder.worded(result, [*warnings, *reported.of_result(result)])
