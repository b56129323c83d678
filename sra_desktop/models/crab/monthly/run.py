"""A run of the monthly model: its mode and scatter, and then any scenarios or chains."""

import functools
from collections.abc import Callable, Generator, Sequence
from dataclasses import replace

import numpy as np

from sra_desktop.assessment import builder as assessment_builder
from sra_desktop.assessment import estimates
from sra_desktop.assessment.builder import Span, extended, search_snapshot, start_snapshot
from sra_desktop.assessment.estimates import Estimates, Output, Outputs, delta_estimates
from sra_desktop.assessment.projector import chain_points
from sra_desktop.core.result import Quantity, Result, Run, Snapshot, Task
from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.autodiff.tape import load_kernels
from sra_desktop.engine.crab import fishery as model
from sra_desktop.engine.crab import fit, management
from sra_desktop.engine.crab.evidence import serial_inflation
from sra_desktop.engine.crab.fishery import Fishery
from sra_desktop.engine.crab.fit import OPEN, profile, search, with_overall_catchability
from sra_desktop.engine.inference import optimiser
from sra_desktop.engine.inference.optimiser import AGREEMENT, Laplace, Mode, Search, Starts
from sra_desktop.engine.inference.problem import Bounds
from sra_desktop.engine.inference.unbounded import Unbounded
from sra_desktop.engine.inference.workers import workers
from sra_desktop.models.crab.monthly import outputs
from sra_desktop.models.crab.monthly.inputs import MonthlyInputs
from sra_desktop.models.crab.records import POSSIBLE_F
from sra_desktop.util.errors import InputError
from sra_desktop.util.steps import finish, relayed

PROFILED = np.sinh(0.6 * np.arange(-5, 10))  # the SDs from the best concentration
PROJECTED_DRAWS = 256
MAX_RECRUITS = 100  # a year, for each crab in the largest yearly harvest
EVEN_PEAK_VARIANCE = 12.0  # of a uniform distribution over twelve months
PROFILE_POINTS, PROFILE_SPAN = 9, 0.06  # either side of the best Linf, as a share of it


def from_start(inputs: MonthlyInputs, start: Floats) -> Search:
    """The search from one start, which ends at any overall catchability that the parfile fixes."""
    data, overall = inputs.data, inputs.settings.fishery.catchability
    mode = yield from search(data.problem, start)
    if not overall:
        return mode
    return (yield from with_overall_catchability(data.fishery, data.problem, mode.point, overall))


def residuals_by_source(fishery: Fishery, point: Floats) -> dict[str, Floats]:
    ends = np.cumsum([*fishery.observations, len(fishery.recruitment_years)])
    parts = np.split(fishery.residuals(point[:, None])[:, 0], ends)
    return dict(zip(("harvest", "width", "recruitment", "seasons"), parts, strict=True))


def scatter(fishery: Fishery, point: Floats) -> dict[str, float]:
    """The root mean square of each kind of data's residuals, in units of their stated SD."""
    residuals = residuals_by_source(fishery, point)
    fitted = (name for name in ("harvest", "width") if len(residuals[name]))
    return {f"{name}_scatter": float(np.sqrt(np.mean(residuals[name] ** 2))) for name in fitted}


def dispersion(fishery: Fishery, point: Floats) -> float:
    """The factor on every variance, where the data scatter more than their stated errors.

    Residuals that run together from month to month hold less evidence, and so count as larger.
    """
    residuals = residuals_by_source(fishery, point)
    fitted = (residuals[name] for name in ("harvest", "width") if len(residuals[name]))
    return max(1.0, *(float(np.mean(each**2)) * serial_inflation(each) for each in fitted))


def _laplace(fishery: Fishery, mode: Mode, least_sd: float) -> Laplace:
    """The Laplace approximation, stretched along F until its log has at least this SD."""
    laplace = Laplace.at(mode, dispersion(fishery, mode.point))
    slopes = laplace.slopes(fit.log_mean_f(fishery, laplace.nudged))
    if not 0 < (variance := slopes @ slopes) < least_sd**2:
        return laplace
    along = laplace.axes @ slopes / variance * np.sqrt(least_sd**2 - variance)
    left, sd, _ = np.linalg.svd(np.c_[laplace.axes, along], full_matrices=False)
    return replace(laplace, axes=(left * sd)[:, : len(slopes)] * mode.bounds.free[:, None])


def drawn_points(result: Result) -> Floats:
    """Draws of a result's chains, or else mirrored pairs of its Laplace approximation."""
    if (points := chain_points(result, PROJECTED_DRAWS)) is not None:
        return points
    mode = finish(from_start(result.inputs, result.arrays["point"]))
    laplace = _laplace(result.inputs.data.fishery, mode, result.diagnostics.get("log_f_sd", 0))
    rng = np.random.default_rng([result.seed, 2])
    half = np.transpose([laplace.draw(rng) for _ in range(PROJECTED_DRAWS // 2)])
    return np.hstack([half, mode.bounds.clip(2 * mode.point[:, None] - half)])


def outlook(result: Result) -> Estimates:
    """The twelve months after the data, at recent effort, with the recruits still to come.

    A normal approximation's draws stray from the fitted catches, so each is scaled back to them.
    """
    fishery, rng = result.inputs.data.fishery, np.random.default_rng([result.seed, 4])
    plan, last = fishery.plan, len(fishery.plan.step)
    effort = management.recent_effort(plan, result.inputs.settings.future.recent_years)
    points = management.with_future_recruits(fishery, drawn_points(result), 2, rng)
    run = management.carried_on(fishery, points, effort, 1)
    yield_kg, harvest = run.yield_kg.sum(axis=0), fishery.predicted(run)[0][model.BOTH]
    before = observed_rate(fishery, slice(-12, None))
    if not (effort.any() and before > 0):
        return Estimates()
    scale = result.series["yield_kg"].estimate.sum() / yield_kg[:last].sum(axis=0)
    scale *= rng.lognormal(0, fishery.errors.log_harvest / 12**0.5, len(scale))
    catch_t = scale * (yield_kg[last : last + 12] / 1000).sum(0)
    ratio = scale * (harvest[last : last + 12] / effort.sum() / before).sum(0)
    ahead = {"outlook_catch_t": catch_t, "outlook_ratio": ratio}
    return Estimates({name: estimates.sampled_quantity(v, None) for name, v in ahead.items()})


def observed_rate(fishery: Fishery, months: slice) -> float:
    """The harvest for each unit of effort in those of these months that have one; else NaN."""
    harvest = np.nansum(fishery.harvest[:, months], axis=0)
    effort = fishery.plan.effort[months, 0] @ (harvest > 0)
    return float(harvest.sum() / effort) if effort else np.nan


def _refuse_impossible(result: Result) -> None:
    rate = max(result.quantities[name].estimate for name in outputs.RECENT_F.values())
    if not rate < POSSIBLE_F[1]:
        problem = f"the best fit has an F of {rate:,.0f} a year, which no fishery could reach"
        cure = "Check that the units never change, and that the legal size is not too large for L∞."
        raise InputError(problem, cure, key=("biology", "growth_linf_cm"))


def _max_log_recruits(inputs: MonthlyInputs, mode: Mode) -> float:
    """The ceiling on a year's log recruits, which is always clear of the best fit.

    Harvests and widths can never quite rule out an ever larger stock with ever less fishing.
    """
    by_month = inputs.data.fishery.history(mode.point[:, None]).harvest.sum(axis=(0, 2))
    harvest = np.convolve(by_month, np.ones(12)).max()
    return float(max(np.log(MAX_RECRUITS * harvest), mode.point[model.LOG_RECRUITS].max() + 1))


def light_fishing_gap(inputs: MonthlyInputs, mode: Mode) -> Generator[Mode, None, dict[str, float]]:
    """The log posterior that is lost with recruitment at its ceiling, as a diagnostic.

    Chains from the best fit may never get there. There is none if the parfile fixes the stock size.
    """
    if inputs.settings.fishery.catchability or inputs.settings.recruitment.yearly:
        return {}
    start, free = mode.point.copy(), mode.bounds.free
    largest = model.LOG_RECRUITS.start + int(start[model.LOG_RECRUITS].argmax())
    rise = _max_log_recruits(inputs, mode) - start[largest]
    start[model.LOG_RECRUITS] += rise
    start[model.LOG_SCALE if free[model.LOG_SCALE] else model.LOG_CATCHABILITY] -= rise
    light = yield from search(inputs.data.problem.fixing(largest, start[largest]), start)
    gap = (light.nll - mode.nll) / dispersion(inputs.data.fishery, mode.point)
    return {"light_fishing_gap": gap}


def study_gap(inputs: MonthlyInputs, mode: Mode) -> Generator[Mode, None, dict[str, float]]:
    """The log posterior that is lost by fitting any tags and swept area too, as a diagnostic."""
    if not (inputs.settings.tagging.tag_file or inputs.settings.swept_area.usable_area_km2):
        return {}
    data = replace(inputs.data, fishery=replace(inputs.data.fishery, estimates=()))
    start = fit.starting_points(data.fishery, data.bounds, 1, 1)[0]
    alone = yield from from_start(replace(inputs, data=data), start)
    gap = (mode.nll - alone.nll) / dispersion(data.fishery, alone.point)
    return {"study_gap": gap - sum(len(e.log_value) for e in inputs.data.fishery.estimates) / 2}


def _with_known_peak(mode: Mode, factor: float) -> Mode:
    """The mode with its peak known to within the year, which even recruitment would not show."""
    information, peak = mode.information.copy(), (model.PEAK, model.PEAK)
    information[peak] = max(information[peak], factor / EVEN_PEAK_VARIANCE)
    return replace(mode, information=information)


def chain_target(inputs: MonthlyInputs, mode: Mode) -> Generator[Mode, None, Unbounded]:
    """The posterior, as wide as the best fit's intervals assume, and with one year for the peak."""
    problem, factor = inputs.data.problem, dispersion(inputs.data.fishery, mode.point)
    low, high = mode.bounds.low.copy(), mode.bounds.high.copy()
    high[model.LOG_RECRUITS] = np.minimum(high[model.LOG_RECRUITS], _max_log_recruits(inputs, mode))
    if high[model.PEAK] >= OPEN:
        low[model.PEAK], high[model.PEAK] = mode.point[model.PEAK] + np.array([-6, 6])
    laplace = Laplace.at(_with_known_peak(mode, factor), factor)
    problem = problem.within(Bounds(low, high))
    target, row = Unbounded(problem, laplace, factor), model.CONCENTRATION
    if not mode.bounds.free[row]:
        return target
    # A sharp peak is hard to tell from a sharper one, so the concentration has a long tail.
    values = np.unique(np.clip(mode.point[row] + laplace.sd[row] * PROFILED, low[row], high[row]))
    modes = yield from profile(problem, mode.point, row, values)
    modes = [_with_known_peak(each, factor) for each in modes if np.isfinite(each.nll)]
    return target.along(row, modes) if len(modes) > 2 else target


def _hypotheses(inputs: MonthlyInputs, best: Mode) -> dict[str, Search]:
    """The searches of the scenarios, by the names that their quantities begin with."""
    data, asked, point = inputs.data, inputs.settings.scenarios, best.point
    peak, shift = point[model.PEAK], asked.peak_shift_months
    overall = float(data.fishery.overall_catchability(point[:, None])[0])
    raised = asked.catchability_factor * overall

    def forcing(row: int, value: float) -> Search:
        return search(data.problem.within(best.bounds).fixing(row, value), point)

    return {
        "linf_forced": forcing(model.LINF, asked.growth_linf_cm),
        "q_raised": with_overall_catchability(data.fishery, data.problem, point, raised),
        "peak_earlier": forcing(model.PEAK, peak - shift),
        "peak_later": forcing(model.PEAK, peak + shift),
        "peak_spread": forcing(model.CONCENTRATION, point[model.CONCENTRATION] / 2),
    }


def _compared(inputs: MonthlyInputs, modes: Sequence[Mode], best: Mode) -> Floats:
    """The COMPARED values and then 1 for convergence, with a column for each mode."""
    points = np.transpose([mode.point for mode in modes])
    named = outputs.past_outputs(inputs, best.point, points)
    values = {name: output.values for name, output in named.items()}
    values["recruitment_peak_month"] = outputs.peak_month(points)
    values["worse_by"] = np.array([mode.nll - best.nll for mode in modes])
    values["worse_by"] /= dispersion(inputs.data.fishery, best.point)  # as the intervals are
    converged = [mode.converged for mode in modes]
    return np.array([*(values[name] for name in outputs.COMPARED), converged])


def run_scenarios(
    inputs: MonthlyInputs, best: Mode, snapshot: Callable[[float, str, Mode], Snapshot]
) -> Task[tuple[Estimates, bool]]:
    """The scenarios' estimates, and whether the profile found a better fit within the bounds."""
    fishery, quantities, modes = inputs.data.fishery, dict[str, Quantity](), [best]
    for name, steps in _hypotheses(inputs, best).items():
        shown = functools.partial(snapshot, len(modes) / 9, "Fitting the scenarios")
        mode = yield from relayed(steps, shown)
        laplace = Laplace.at(mode, dispersion(fishery, best.point))
        levels = delta_estimates(lambda points: outputs.levels(fishery, points), laplace).quantities
        quantities |= {f"{name}_{rate}": levels[rate] for rate in outputs.RECENT_F.values()}
        modes.append(mode)
    values = best.point[model.LINF] * (1 + PROFILE_SPAN * np.linspace(-1, 1, PROFILE_POINTS))
    fits = profile(inputs.data.problem.within(best.bounds), best.point, model.LINF, values)
    profiled = yield from relayed(fits, lambda mode: snapshot(0.7, "Profiling F against L∞", mode))
    allowed = (best.bounds.low[model.LINF] <= values) & (values <= best.bounds.high[model.LINF])
    better = np.array([mode.nll < best.nll - AGREEMENT for mode in profiled])
    compared = {"scenarios": modes, "profile": profiled}
    arrays = {name: _compared(inputs, each, best) for name, each in compared.items()}
    return Estimates(quantities, arrays=arrays), bool((allowed & better).any())


def _numbers(
    builder: assessment_builder.ResultBuilder,
    mode: Mode,
    starts: Starts | None = None,
    log_f_sd: float = 0.0,
) -> tuple[Result, Outputs]:
    """The numbers at a mode, and their outputs. Once the starts end, with intervals and futures."""
    inputs, fishery, point = builder.inputs, builder.inputs.data.fishery, mode.point
    response, of_effort = outputs.effort_response(inputs, point)

    def reported(points: Floats) -> dict[str, Output]:
        past = outputs.past_outputs(inputs, point, points)
        return past | (outputs.projected(inputs, response, points) if starts else {})

    laplace = _laplace(fishery, mode, log_f_sd) if starts else Laplace.certain(point, mode.bounds)
    found = delta_estimates(reported, laplace) | of_effort | outputs.predictions(fishery, point)
    diagnostics = assessment_builder.search_diagnostics(mode, starts) | scatter(fishery, point)
    diagnostics |= {"effort_explained": response.explained, "log_f_sd": log_f_sd}
    converged = bool(starts and starts.confirmed)
    return builder.numbers("fit", found, diagnostics, converged=converged), reported


def run(inputs: MonthlyInputs, threads: int | None) -> Run:
    load_kernels()
    import scipy.optimize  # noqa: F401  (before the clock starts)

    builder = assessment_builder.ResultBuilder(inputs, outputs.summary, outputs.caveat)
    options = inputs.settings.run
    data = inputs.data
    fitted = {"auto": 1.0, "scenarios": 0.45, "mcmc": 0.05}[options.method]  # on the progress bar

    def show(mode: Mode) -> Result:
        return builder.worded(_numbers(builder, mode)[0])

    def of_scenario(share: float, text: str, mode: Mode) -> Snapshot:
        return search_snapshot(replace(starts, current=mode), Span(fitted, 1).at(share), text, show)

    with workers(threads if options.method == "mcmc" else 1) as pool:  # a fit gains nothing
        points = fit.starting_points(data.fishery, data.bounds, options.starts, options.seed)
        searches = optimiser.multistart(functools.partial(from_start, inputs), points)
        span = Span(0, fitted)
        starts = yield from relayed(searches, lambda s: start_snapshot(s, len(points), span, show))
        trying = search_snapshot(starts, fitted, "Trying other sizes of stock", show)
        factor = dispersion(data.fishery, starts.best.point)
        profiling = fit.profiled_sd(data.fishery, data.problem, starts.best, factor)
        log_f_sd = yield from relayed(profiling, lambda _: trying)
        result, reported = _numbers(builder, starts.best, starts, log_f_sd)
        _refuse_impossible(result)
        if options.method == "scenarios":
            found, bettered = yield from run_scenarios(inputs, starts.best, of_scenario)
            converged = result.converged and not bettered
            result = extended(result, found, {}, method="scenarios", converged=converged)
        warnings = outputs.of_search(result, starts)
        gap = yield from relayed(study_gap(inputs, starts.best), lambda _: trying)
        result = extended(result, Estimates(), gap)
        if options.method == "mcmc" and result.converged and starts.best.bounds.free.any():
            gap = yield from relayed(light_fishing_gap(inputs, starts.best), lambda _: trying)
            target = yield from relayed(chain_target(inputs, starts.best), lambda _: trying)
            result = extended(result, Estimates(), gap)
            result, of_chains = yield from assessment_builder.sampled_by_chains(
                result, target, reported, builder, pool, Span(fitted, 1)
            )
            warnings += of_chains
    if result.converged and not outputs.is_too_open_to_project(result):
        result = extended(result, outlook(result), {})
    return builder.worded(replace(result, finished=True), warnings + outputs.of_result(result))
