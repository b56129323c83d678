"""The monthly model's mode, its scatter, and its posterior as a target for chains.

Harvests and widths can never quite rule out an ever larger stock with ever less fishing, so
recruitment needs a ceiling. Chains from the best fit may not reach it, so it is tried by a search.
"""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.crab import fishery as model
from sra_desktop.engine.crab.fishery import Fishery
from sra_desktop.engine.crab.fit import OPEN, profile, search, with_overall_catchability
from sra_desktop.engine.inference.laplace import Laplace
from sra_desktop.engine.inference.optimiser import Mode, Search
from sra_desktop.engine.inference.problem import Bounds
from sra_desktop.engine.inference.unbounded import Unbounded
from sra_desktop.models.crab.monthly.inputs import MonthlyInputs

PROFILED = np.sinh(0.6 * np.arange(-5, 10))  # the SDs from the best concentration
MAX_RECRUITS = 100  # a year, for each crab in the largest yearly harvest
EVEN_PEAK_VARIANCE = 12.0  # of a uniform distribution over twelve months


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
    """The factor on every variance, where the data scatter more than their stated errors."""
    return max(1.0, *scatter(fishery, point).values()) ** 2


def _max_log_recruits(inputs: MonthlyInputs, mode: Mode) -> float:
    """The ceiling on a year's log recruits, which is always clear of the best fit."""
    harvest = np.convolve(np.nansum(inputs.data.fishery.harvest, axis=0), np.ones(12)).max()
    return float(max(np.log(MAX_RECRUITS * harvest), mode.point[model.LOG_RECRUITS].max() + 1))


def light_fishing_gap(inputs: MonthlyInputs, mode: Mode) -> Generator[Mode, None, dict[str, float]]:
    """The log posterior that is lost with recruitment at its ceiling, as a diagnostic.

    There is none if the parfile fixes the stock's size.
    """
    if inputs.settings.fishery.catchability or inputs.settings.recruitment.yearly:
        return {}
    start, free = mode.point.copy(), mode.bounds.free
    largest = model.LOG_RECRUITS.start + int(start[model.LOG_RECRUITS].argmax())
    rise = _max_log_recruits(inputs, mode) - start[largest]
    start[model.LOG_RECRUITS] += rise
    start[model.LOG_SCALE if free[model.LOG_SCALE] else model.LOG_CATCHABILITY] -= rise
    light = yield from search(inputs.data.problem.fixing(largest, start[largest]), start)
    return {
        "light_fishing_gap": (light.nll - mode.nll) / dispersion(inputs.data.fishery, mode.point)
    }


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
