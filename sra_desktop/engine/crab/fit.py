"""Fitting the monthly model from several starts, and under other hypotheses."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.crab.fishery import (
    CONCENTRATION,
    LINF,
    LOG_CATCHABILITY,
    LOG_RECRUITS,
    LOG_SCALE,
    PEAK,
    Fishery,
)
from sra_desktop.engine.inference.least_squares import Bounds, Fit, least_squares

Search = Generator[Fit, None, Fit]  # yields each step, and returns its answer
OPEN = 1e3  # a bound this far out is no bound


def starting_points(fishery: Fishery, bounds: Bounds, count: int, seed: int) -> list[Floats]:
    """Spread over the peak, growth and fishing mortality, each at the harvest's scale."""
    rng, starts = np.random.default_rng([seed, 0, 3]), []
    yearly_effort = 12 * float(fishery.plan.effort.mean())
    for i in range(count):
        along = np.full(len(bounds.low), 0.5) if i == 0 else rng.uniform(0.2, 0.8, len(bounds.low))
        point = bounds.low + along * (bounds.high - bounds.low)
        point[CONCENTRATION] = 1.0
        if bounds.high[PEAK] >= OPEN:
            point[PEAK] = 1 + 12 * i / count
        level = np.log(4 ** (2 * along[LOG_SCALE] - 1) / yearly_effort)  # a yearly F about 1
        point[LOG_CATCHABILITY], point[LOG_SCALE], point[LOG_RECRUITS] = level, level, 0.0
        point = np.clip(point, bounds.low, bounds.high)
        misses = fishery.residuals(point[:, None])[: fishery.observations[0]]
        point[LOG_RECRUITS] += misses.mean() * fishery.errors.log_harvest
        starts.append(np.clip(point, bounds.low, bounds.high))
    return starts


def search(fishery: Fishery, start: Floats, bounds: Bounds) -> Search:
    for fit in least_squares(fishery.residuals, start, bounds):
        yield fit
    if fit.point[CONCENTRATION] == 0 and bounds.free[CONCENTRATION] and bounds.high[PEAK] >= OPEN:
        # Even recruitment is a trap for a search that has the peak on the wrong side of the year.
        turned, stuck = fit.point.copy(), fit
        turned[PEAK], turned[CONCENTRATION] = turned[PEAK] + 6, 0.5
        for fit in least_squares(fishery.residuals, turned, bounds):
            yield fit
        return min(fit, stuck, key=lambda found: found.cost)
    return fit


def with_overall_catchability(fishery: Fishery, free: Fit, overall: float) -> Search:
    """Refit with the largest fished catchability at `overall`, and the shape left free.

    The largest may fall to either sex, so each one's best month is tried as the one held there.
    """
    fished, level = fishery.fished.ravel(), float(np.log(overall))
    logs = np.where(fished, free.point[LOG_CATCHABILITY], -np.inf)
    if not free.bounds.free[LOG_CATCHABILITY].any():
        return (
            yield from search(
                fishery, free.point, free.bounds.fixing(LOG_SCALE, level - float(logs.max()))
            )
        )
    high = free.bounds.high.copy()
    high[LOG_CATCHABILITY] = np.where(fished, level, OPEN)
    fits = []
    for sex, months in enumerate(logs.reshape(2, 12)):
        held = LOG_CATCHABILITY.start + 12 * sex + int(months.argmax())
        bounds = replace(free.bounds, high=high).fixing(held, level)
        fits.append((yield from search(fishery, free.point, bounds)))
    return min(fits, key=lambda fit: fit.cost)


def growth_profile(fishery: Fishery, best: Fit, values: Floats) -> Generator[Fit, None, list[Fit]]:
    """A fit at each Linf, working outward from the best so that each starts near its answer."""
    fits = {}
    for side in values[values > best.point[LINF]], values[values <= best.point[LINF]][::-1]:
        fit = best
        for value in side:
            fits[value] = fit = yield from search(
                fishery, fit.point, best.bounds.fixing(LINF, value)
            )
    return [fits[value] for value in values]
