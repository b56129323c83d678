"""The monthly model's posterior, as a target for chains.

Harvests and widths can never quite rule out an ever larger stock with ever less fishing, so
recruitment needs a ceiling. Chains from the best fit may not reach it, so it is tried by a search.
"""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from sra_desktop.engine.crab import fishery as model
from sra_desktop.engine.crab.fit import OPEN, search
from sra_desktop.engine.inference.laplace import Laplace
from sra_desktop.engine.inference.laplace_mcmc import WhitenedProblem
from sra_desktop.engine.inference.optimiser import Mode
from sra_desktop.engine.inference.problem import Bounds, Problem
from sra_desktop.models.crab.monthly.fit import dispersion
from sra_desktop.models.crab.monthly.inputs import MonthlyInputs

CHAINS = 32
SKEWED = {model.CONCENTRATION: 0.3}  # a sharp peak is hard to tell from a sharper one
MAX_RECRUITS = 100  # a year, for each crab in the largest yearly harvest
EVEN_PEAK_VARIANCE = 12.0  # of a uniform distribution over twelve months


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


def chain_target(inputs: MonthlyInputs, mode: Mode) -> WhitenedProblem:
    """The posterior, as wide as the best fit's intervals assume, and with one year for the peak."""
    problem, factor = inputs.data.problem, dispersion(inputs.data.fishery, mode.point)
    low, high = mode.bounds.low.copy(), mode.bounds.high.copy()
    high[model.LOG_RECRUITS] = np.minimum(high[model.LOG_RECRUITS], _max_log_recruits(inputs, mode))
    if high[model.PEAK] >= OPEN:
        low[model.PEAK], high[model.PEAK] = mode.point[model.PEAK] + np.array([-6, 6])
    widened = Problem(
        Bounds(low, high), lambda p: problem.nll(p) / factor, None, problem.log_jacobian
    )
    # With even recruitment the data say nothing of the peak, and proposals would leave the year.
    information, peak = mode.information.copy(), (model.PEAK, model.PEAK)
    information[peak] = max(information[peak], factor / EVEN_PEAK_VARIANCE)
    laplace = Laplace.at(replace(mode, information=information), factor)
    return WhitenedProblem(widened, laplace, model.LOG_SCALE + 1, CHAINS, SKEWED)
