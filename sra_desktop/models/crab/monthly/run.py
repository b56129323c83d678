"""A run of the monthly model: the starts, and then any scenarios or chains."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from sra_desktop.assessment.builder import ResultBuilder, extended, search_diagnostics
from sra_desktop.assessment.estimates import Estimates, Output, Outputs, delta_estimates
from sra_desktop.assessment.tasks import Span, sampled_by_chains, search_snapshot, start_snapshot
from sra_desktop.core.result import Quantity, Result, Run, Snapshot, Task
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.autodiff.tape import load_kernels
from sra_desktop.engine.crab import fishery as model
from sra_desktop.engine.crab.fit import profile, search, starting_points, with_overall_catchability
from sra_desktop.engine.inference.laplace import Laplace
from sra_desktop.engine.inference.optimiser import AGREEMENT, Mode, Search, Starts, multistart
from sra_desktop.engine.inference.workers import workers
from sra_desktop.models.crab.monthly import outputs
from sra_desktop.models.crab.monthly.fit import (
    chain_target,
    dispersion,
    from_start,
    light_fishing_gap,
    scatter,
)
from sra_desktop.models.crab.monthly.inputs import MonthlyInputs
from sra_desktop.models.crab.monthly.summary import caveat, of_result, of_search, summary
from sra_desktop.models.crab.settings import SEXES
from sra_desktop.util.steps import relayed

PROFILE_POINTS, PROFILE_SPAN = 9, 0.06  # either side of the best Linf, as a share of it
# The rows of the arrays "scenarios" and "profile".
COMPARED = (
    *("growth_linf_cm", "catchability", "recruitment_peak_month", "recruitment_concentration"),
    *("mean_fishing_mortality_female", "mean_fishing_mortality_male", "worse_by", "converged"),
)


def _hypotheses(inputs: MonthlyInputs, best: Mode) -> dict[str, Search]:
    """The searches of the scenarios, by the names that their quantities begin with."""
    data, asked, point = inputs.data, inputs.settings.scenarios, best.point
    peak, shift = point[model.PEAK], asked.peak_shift_months
    overall = asked.catchability_factor * float(
        data.fishery.overall_catchability(point[:, None])[0]
    )

    def forcing(row: int, value: float) -> Search:
        return search(data.problem.within(best.bounds).fixing(row, value), point)

    return {
        "linf_forced": forcing(model.LINF, asked.growth_linf_cm),
        "q_raised": with_overall_catchability(data.fishery, data.problem, point, overall),
        "peak_earlier": forcing(model.PEAK, peak - shift),
        "peak_later": forcing(model.PEAK, peak + shift),
        "peak_spread": forcing(model.CONCENTRATION, point[model.CONCENTRATION] / 2),
    }


def _compared(inputs: MonthlyInputs, modes: Sequence[Mode], best: Mode) -> Floats:
    """The COMPARED values, with a column for each mode."""
    points = np.transpose([mode.point for mode in modes])
    named = outputs.parameters(inputs, best.point, points) | outputs.levels(
        inputs.data.fishery, points
    )
    values = {name: output.values for name, output in named.items()}
    values["recruitment_peak_month"] = (points[model.PEAK] - 0.5) % 12 + 0.5
    values["worse_by"] = np.array([mode.nll - best.nll for mode in modes])
    values["converged"] = np.array([float(mode.converged) for mode in modes])
    return np.array([values[name] for name in COMPARED])


def run_scenarios(
    inputs: MonthlyInputs, best: Mode, snapshot: Callable[[float, str, Mode], Snapshot]
) -> Task[tuple[Estimates, bool]]:
    """The scenarios' estimates, and whether the profile found a better fit within the bounds."""
    fishery, quantities, modes = inputs.data.fishery, dict[str, Quantity](), [best]
    for name, steps in _hypotheses(inputs, best).items():
        mode = yield from relayed(
            steps, lambda m: snapshot(len(modes) / 9, "Fitting the scenarios", m)
        )
        laplace = Laplace.at(mode, dispersion(fishery, best.point))
        levels = delta_estimates(lambda points: outputs.levels(fishery, points), laplace).quantities
        rates = (f"mean_fishing_mortality_{sex}" for sex in SEXES)
        quantities |= {f"{name}_{rate}": levels[rate] for rate in rates}
        modes.append(mode)
    values = best.point[model.LINF] * (1 + PROFILE_SPAN * np.linspace(-1, 1, PROFILE_POINTS))
    profiled = yield from relayed(
        profile(inputs.data.problem.within(best.bounds), best.point, model.LINF, values),
        lambda mode: snapshot(0.7, "Profiling F against L∞", mode),
    )
    allowed = (best.bounds.low[model.LINF] <= values) & (values <= best.bounds.high[model.LINF])
    better = np.array([mode.nll < best.nll - AGREEMENT for mode in profiled])
    arrays = {
        "scenarios": _compared(inputs, modes, best),
        "profile": _compared(inputs, profiled, best),
    }
    return Estimates(quantities, arrays=arrays), bool((allowed & better).any())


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
    import scipy.optimize  # noqa: F401  (before the clock starts)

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
            target = yield from relayed(chain_target(inputs, starts.best), lambda _: trying)
            result = extended(result, Estimates(), gap)
            result, of_chains = yield from sampled_by_chains(
                result, target, reported, builder, pool, Span(fitted, 1)
            )
            warnings += of_chains
    return builder.worded(replace(result, finished=True), warnings + of_result(result))
