"""Fitting the monthly model from several starts, and under other hypotheses."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.crab import fishery as model
from sra_desktop.engine.crab.fishery import CONCENTRATION, LOG_CATCHABILITY, LOG_SCALE, PEAK
from sra_desktop.engine.inference.optimiser import Z_95, Mode, Search, Searching, find_mode
from sra_desktop.engine.inference.problem import Bounds, Problem

TOLERANCE = 1e-5  # in log-likelihood
PROFILE_STEP, PROFILE_STEPS, RULED_OUT = 0.45, 3, 6.0  # in log q; and in log posterior
OPEN = 1e3  # a bound this far out is no bound


def starting_points(fishery: model.Fishery, bounds: Bounds, count: int, seed: int) -> list[Floats]:
    """Starts that differ in the peak, growth and F, each scaled to the harvest."""
    rng, starts = np.random.default_rng([seed, 0, 3]), []
    yearly_effort = 12 * float(fishery.plan.effort.mean())
    for i in range(count):
        along = np.full(len(bounds.low), 0.5) if i == 0 else rng.uniform(0.2, 0.8, len(bounds.low))
        point = bounds.low + along * (bounds.high - bounds.low)
        point[CONCENTRATION], point[LOG_CATCHABILITY.stop :] = 1.0, 0.0
        if bounds.high[PEAK] >= OPEN:
            point[PEAK] = 1 + 12 * i / count
        level = np.log(4 ** (2 * along[LOG_SCALE] - 1) / yearly_effort)  # a yearly F about 1
        point[LOG_CATCHABILITY] = point[LOG_SCALE] = level
        point = np.clip(point, bounds.low, bounds.high)
        residuals = fishery.residuals(point[:, None])[: fishery.observations[0]]
        point[model.LOG_RECRUITS] += residuals.mean() * fishery.errors.log_harvest
        starts.append(np.clip(point, bounds.low, bounds.high))
    return starts


def search(problem: Problem, start: Floats) -> Search:
    """The search for a mode. Even recruitment traps one whose peak is in the wrong season."""
    mode, bounds = (yield from find_mode(problem, start, TOLERANCE)), problem.bounds
    if mode.point[CONCENTRATION] == 0 and bounds.free[CONCENTRATION] and bounds.high[PEAK] >= OPEN:
        turned = mode.point.copy()
        turned[PEAK], turned[CONCENTRATION] = turned[PEAK] + 6, 0.5
        return min((yield from find_mode(problem, turned, TOLERANCE)), mode, key=lambda m: m.nll)
    return mode


def with_overall_catchability(
    fishery: model.Fishery, problem: Problem, start: Floats, overall: float
) -> Search:
    """The search with the largest fished catchability at `overall`, and the shape left free.

    The largest may fall to either sex, so each one's best month is tried as the one held there.
    """
    fished, level = fishery.fished.ravel(), float(np.log(overall))
    logs = np.where(fished, start[LOG_CATCHABILITY], -np.inf)
    if not problem.bounds.free[LOG_CATCHABILITY].any():
        return (yield from search(problem.fixing(LOG_SCALE, level - float(logs.max())), start))
    high = problem.bounds.high.copy()
    high[LOG_CATCHABILITY] = np.where(fished, level, high[LOG_CATCHABILITY])
    capped, modes = problem.within(replace(problem.bounds, high=high)), []
    for sex in set(fishery.crabs.season_of):
        held = LOG_CATCHABILITY.start + 12 * sex + int(logs.reshape(2, 12)[sex].argmax())
        modes.append((yield from search(capped.fixing(held, level), start)))
    return min(modes, key=lambda mode: mode.nll)


def profile(problem: Problem, best: Floats, row: int, values: Floats) -> Searching[list[Mode]]:
    """The mode at each value of a row, working outward so that each starts near its answer."""
    modes = {}
    for side in values[values > best[row]], values[values <= best[row]][::-1]:
        start = best
        for value in side:
            modes[value] = yield from search(problem.fixing(row, value), start)
            start = modes[value].point
    return [modes[value] for value in values]


def log_mean_f(fishery: model.Fishery, points: Floats) -> Floats:
    return np.asarray(np.log(fishery.history(points).fishing.mean(axis=(0, 1))))


def profiled_sd(
    fishery: model.Fishery, problem: Problem, best: Mode, dispersion: float
) -> Generator[Mode, None, float]:
    """The SD of log F that would put the profile's good fits within the 95% interval.

    A short record can fit nearly as well with a far lower F and recruits in another season, which
    the curvature at the best fit cannot show. Zero if F falls off steeply on both sides.
    """
    if not (free := fishery.fished.ravel() & best.bounds.free[LOG_CATCHABILITY]).any():
        return 0.0
    row = LOG_CATCHABILITY.start + int(np.where(free, best.point[LOG_CATCHABILITY], -OPEN).argmax())
    sd, at_best = 0.0, log_mean_f(fishery, best.point[:, None])[0]
    for shift in -PROFILE_STEP, PROFILE_STEP:
        point = best.point
        for _ in range(PROFILE_STEPS):
            point = point.copy()
            point[LOG_CATCHABILITY] += shift
            point[model.LOG_RECRUITS] -= shift / 2
            mode = yield from search(problem.within(best.bounds).fixing(row, point[row]), point)
            point, loss = mode.point, (mode.nll - best.nll) / dispersion
            if not loss < RULED_OUT:
                break
            moved = abs(log_mean_f(fishery, point[:, None])[0] - at_best)
            sd = max(sd, moved / max(np.sqrt(2 * max(loss, 0)), Z_95))
    return sd
