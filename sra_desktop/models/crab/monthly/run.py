"""A run of the monthly model: the starts, and then any scenarios or chains."""

import functools
from dataclasses import replace

import numpy as np

from sra_desktop.assessment.builder import ResultBuilder, extended, search_diagnostics
from sra_desktop.assessment.estimates import Estimates, Output, Outputs, delta_estimates
from sra_desktop.assessment.tasks import Span, sampled_by_chains, search_snapshot, start_snapshot
from sra_desktop.core.progress import Run, Snapshot
from sra_desktop.core.result import Result
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.crab import fishery as model
from sra_desktop.engine.crab.fit import starting_points
from sra_desktop.engine.inference.laplace import Laplace
from sra_desktop.engine.inference.multistart import Starts, multistart
from sra_desktop.engine.inference.optimiser import Mode
from sra_desktop.engine.inference.workers import workers
from sra_desktop.models.crab.monthly import outputs
from sra_desktop.models.crab.monthly.fit import dispersion, from_start, scatter
from sra_desktop.models.crab.monthly.inputs import MonthlyInputs
from sra_desktop.models.crab.monthly.posterior import chain_target, light_fishing_gap
from sra_desktop.models.crab.monthly.scenarios import run_scenarios
from sra_desktop.models.crab.monthly.summary import caveat, of_result, of_search, summary
from sra_desktop.util.steps import relayed


@functools.cache
def load_kernels() -> None:
    import scipy.optimize  # noqa: F401

    crabs = model.Crabs(0.1, 14.0, 2.0, ((1.0, 1.0),) * 2, (False, False))
    plan = model.Plan(np.arange(12), np.ones((12, 1)), np.zeros((2, 12)))
    model.simulate(crabs, plan, np.ones((model.LOG_RECRUITS.start + 2, 1)))


def _numbers(
    builder: ResultBuilder, mode: Mode, starts: Starts | None = None
) -> tuple[Result, Outputs]:
    """The numbers at a mode, and their outputs. Once the starts end, with intervals and futures."""
    inputs, fishery, point = builder.inputs, builder.inputs.data.fishery, mode.point
    response, of_effort = outputs.effort_response(inputs, point)

    def reported(points: Floats) -> dict[str, Output]:
        past = outputs.parameters(inputs, point, points) | outputs.levels(fishery, points)
        return past | (outputs.projections(inputs, response, points) if starts else {})

    laplace = Laplace.certain(point, mode.bounds)
    if starts:
        laplace = Laplace.at(mode, dispersion(fishery, point))
    estimates = delta_estimates(reported, laplace) | of_effort | outputs.predictions(fishery, point)
    diagnostics = search_diagnostics(mode, starts) | scatter(fishery, point)
    diagnostics["effort_explained"] = response.explained
    converged = bool(starts and starts.confirmed)
    return builder.numbers("fit", estimates, diagnostics, converged=converged), reported


def run(inputs: MonthlyInputs, threads: int | None) -> Run:
    load_kernels()
    builder, options, data = (
        ResultBuilder(inputs, summary, caveat),
        inputs.settings.run,
        inputs.data,
    )
    fitted = {"auto": 1.0, "scenarios": 0.45, "mcmc": 0.05}[options.method]  # on the progress bar

    def show(mode: Mode) -> Result:
        return builder.worded(_numbers(builder, mode)[0])

    def of_scenario(share: float, text: str, mode: Mode) -> Snapshot:
        return search_snapshot(replace(starts, current=mode), Span(fitted, 1).at(share), text, show)

    with workers(threads if options.method == "mcmc" else 1) as pool:  # a fit gains nothing
        points = starting_points(data.fishery, data.bounds, options.starts, options.seed)
        starts = yield from relayed(
            multistart(functools.partial(from_start, inputs), points),
            lambda so_far: start_snapshot(so_far, options.starts, Span(0, fitted), show),
        )
        result, reported = _numbers(builder, starts.best, starts)
        if options.method == "scenarios":
            estimates, bettered = yield from run_scenarios(inputs, starts.best, of_scenario)
            converged = result.converged and not bettered
            result = extended(result, estimates, {}, method="scenarios", converged=converged)
        warnings = of_search(result, starts)
        if options.method == "mcmc" and result.converged and starts.best.bounds.free.any():
            trying = search_snapshot(starts, fitted, "Trying a larger stock", show)
            gap = yield from relayed(light_fishing_gap(inputs, starts.best), lambda _: trying)
            result, target = extended(result, Estimates(), gap), chain_target(inputs, starts.best)
            result, of_chains = yield from sampled_by_chains(
                result, target, reported, builder, pool, Span(fitted, 1)
            )
            warnings += of_chains
    return builder.worded(replace(result, finished=True), warnings + of_result(result))
