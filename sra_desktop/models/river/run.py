"""A run of the river-flow model: the fit, the replicates, and then each river's MSY."""

import functools
from dataclasses import replace

import numpy as np

from sra_desktop.core.result import Result, Run, Snapshot
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.least_squares import Fit
from sra_desktop.engine.river import replicates as flow_projections
from sra_desktop.engine.river.fit import Problem, search, weighted_search
from sra_desktop.engine.river.terminal_state import Laplace, TerminalState, recent_fishing
from sra_desktop.models.river import results
from sra_desktop.models.river.background import Job, in_background
from sra_desktop.models.river.inputs import RiverInputs
from sra_desktop.models.river.schedules import stock_of
from sra_desktop.models.river.settings import Biology, Fishery, Growth, Recruitment
from sra_desktop.util.stopwatch import Stopwatch

FITTED, PROJECTED = 0.55, 0.9  # the progress when each is done


@functools.cache
def load_kernels() -> None:
    import scipy.interpolate  # noqa: F401

    stock = stock_of(Growth(), Biology(), Recruitment(), Fishery())
    stock.per_recruit(np.zeros(12), np.zeros(12))


def _fit(inputs: RiverInputs, job: Job, clock: Stopwatch) -> results.Fits:
    """The first start sets the data's weights, and the others must confirm its fit under them."""
    problem, options, done = inputs.data.problem, inputs.settings.run, list[Fit]()

    def watch(fit: Fit) -> None:
        """The picture follows the search, but Stop keeps the best fit so far."""
        best = min(done or [fit], key=lambda found: found.cost)
        show = functools.partial(results.searching, inputs, clock=clock)
        text = f"Fitting from start {len(done) + 1} of {options.starts}"
        progress = FITTED * (len(done) + 0.3) / options.starts
        job.snapshot = Snapshot(progress, text, lambda: show(fit), lambda: show(best))

    first, *others = problem.starts(options.starts, options.seed)
    bounds = problem.bounds()
    first = first.clip(bounds.low, bounds.high)
    watch(Fit(first, problem.residuals(first), np.empty(0), bounds, False))  # a first picture
    problem, fit = weighted_search(problem, first, job.columns, watch)
    done.append(fit)
    for start in others:
        done.append(search(problem, start, job.columns, watch))
    return results.Fits(problem, tuple(done))


def _fishing_log_sd(inputs: RiverInputs, problem: Problem) -> float:
    """Fishing varies between replicates as much as the last catchability is uncertain."""
    rates, sd = problem.seen.catch_rates, inputs.settings.future.fishing_log_sd
    if sd is None and rates:
        sd = problem.scatter["cpue"] / np.count_nonzero(rates.period == rates.period[-1]) ** 0.5
    return sd or 0.0


def _replicates(
    job: Job, fits: results.Fits, laplace: Laplace, past: Result, clock: Stopwatch
) -> list[flow_projections.Replicate]:
    flow_scenarios, done = past.inputs.data.flow_scenarios, list[flow_projections.Replicate]()
    terminal = TerminalState.of(laplace, flow_scenarios.recent_years, job.columns)
    sd = _fishing_log_sd(past.inputs, fits.problem)
    one = functools.partial(flow_projections.replicate, terminal, flow_scenarios, sd, past.seed)
    for replicate in job.map(one, range(flow_scenarios.replicates)):
        done.append(replicate)
        show = functools.partial(results.projecting, past, tuple(done), clock)
        progress = FITTED + (PROJECTED - FITTED) * len(done) / flow_scenarios.replicates
        text = f"Projecting: {len(done)} of {flow_scenarios.replicates} replicates"
        job.snapshot = Snapshot(progress, text, show, show)
    return done


def _yield_curves(inputs: RiverInputs, job: Job, fits: results.Fits, points: Floats) -> Floats:
    """By scenario, replicate and F. Fishing keeps its recent seasons, or is even if it has none."""
    flow_scenarios, history, found = (
        inputs.data.flow_scenarios,
        fits.problem.history,
        list[Floats](),
    )
    recent = recent_fishing(history, history.run(fits.best.point), flow_scenarios.recent_years)
    pattern = recent / recent.sum() if recent.any() else np.full(12, 1 / 12)
    for scenario in flow_scenarios.scenarios:
        progress = PROJECTED + (1 - PROJECTED) * len(found) / len(flow_scenarios.scenarios)
        job.snapshot = replace(job.snapshot, progress=progress, text=f"MSY: {scenario.name}")
        each = functools.partial(flow_projections.per_recruit, history, scenario, pattern)
        table = np.array(list(job.map(each, flow_projections.YEARLY_F.tolist())))
        found.append(flow_projections.yield_curves(history, scenario, table, points))
    return np.array(found)


def _work(inputs: RiverInputs, job: Job) -> Result:
    clock = Stopwatch()
    fits = _fit(inputs, job, clock)
    job.snapshot = replace(job.snapshot, progress=FITTED, text="Working out the intervals")
    laplace = Laplace.about(fits.problem, fits.best, job.columns)
    result = results.fitted(inputs, fits, laplace, job.columns)
    if inputs.settings.run.method == "auto":
        replicates = _replicates(job, fits, laplace, result, clock)
        curves = _yield_curves(inputs, job, fits, np.array([r.point for r in replicates]))
        result = results.projected(result, replicates, curves)
    return results.finished(result, fits, clock)


def run(inputs: RiverInputs, threads: int | None) -> Run:
    load_kernels()
    return (yield from in_background(functools.partial(_work, inputs), threads))
