"""Draws boiled down to the quantities and series of a Result."""

import numpy as np

from sra_desktop.core.result import Quantity, Series
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.inference.sample import Sample, is_constant


def median_and_95(draws: Floats) -> list[Floats]:
    """Along the last axis. Sorting is several times faster than numpy's quantile."""
    ordered, last = np.sort(draws, axis=-1), draws.shape[-1] - 1
    found = []
    for share in 0.5, 0.025, 0.975:
        below, part = divmod(share * last, 1)
        low, high = ordered[..., int(below)], ordered[..., min(int(below) + 1, last)]
        found.append(low + part * (high - low))
    return found


def first_and_extremes(region: Floats) -> list[Floats]:
    return [region[..., 0].copy(), region.min(axis=-1), region.max(axis=-1)]


def sampled_quantity(draws: Floats, sample: Sample | None) -> Quantity:
    """With no `sample`, the diagnostics are skipped."""
    estimate, low, high = map(float, median_and_95(draws))
    mean, sd = (estimate, 0.0) if is_constant(draws) else (float(draws.mean()), float(draws.std()))
    if sample is None:
        return Quantity(estimate, low, high, mean, sd)
    return Quantity(estimate, low, high, mean, sd, sample.ess(draws), sample.rhat(draws))


def sampled_series(year: Integers, draws: Floats) -> Series:
    return Series(year.copy(), *median_and_95(draws))


def fitted_quantity(region: Floats) -> Quantity:
    """The best fit comes first in `region`, and the rest span its 95% interval."""
    estimate, low, high = map(float, first_and_extremes(region))
    return Quantity(estimate, low, high)


def fitted_series(year: Integers, region: Floats) -> Series:
    return Series(year.copy(), *first_and_extremes(region))
