"""Draws boiled down to the quantities and series of a Result."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from sra_desktop.core.result import Quantity, Series
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.inference.sample import Sample, is_constant
from sra_desktop.util.formatting import rounded


def median_and_95(draws: Floats) -> list[Floats]:
    """Along the last axis. Sorting is several times faster than numpy's quantile."""
    ordered, last = np.sort(draws, axis=-1), draws.shape[-1] - 1
    found = []
    for share in 0.5, 0.025, 0.975:
        below, part = divmod(share * last, 1)
        low, high = ordered[..., int(below)], ordered[..., min(int(below) + 1, last)]
        found.append(low + part * (high - low))
    return found


def evenly(count: int, most: int) -> Integers:
    """The places of up to `most` draws, spread evenly among so many."""
    return np.linspace(0, count - 1, min(count, most)).astype(int)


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
    return series_of(year, np.array(median_and_95(draws)))


def fitted_series(year: Integers, region: Floats) -> Series:
    """The series of a best fit, which comes first in `region`. The rest span its interval."""
    return series_of(year, np.array(first_and_extremes(region)))


def exact_series(when: Integers, values: Floats, monthly: bool = False) -> Series:
    """One that is worked out, not estimated, so its interval has no width."""
    return series_of(when, np.array([values] * 3, float), monthly)


def series_of(when: Integers, rows: Floats, monthly: bool = False) -> Series:
    """From rows of estimate, low and high. `when` is years, or for months 12 year + month."""
    estimate, low, high = np.array(rows)
    if monthly:
        return Series(when // 12, estimate, low, high, when % 12 + 1)
    return Series(np.array(when, np.int64), estimate, low, high)


def quantity_of(values: Iterable[Any]) -> Quantity:
    """From its estimate, low and high."""
    estimate, low, high = (float(np.squeeze(value)) for value in values)
    return Quantity(estimate, low, high)


def with_interval(
    quantity: Quantity, show: Callable[[float], str] = rounded, unit: str = ""
) -> str:
    text = f"{show(quantity.estimate)}{unit}"
    low, high = show(quantity.low), show(quantity.high)
    return text if low == high else f"{text} (95% interval {low} to {high})"
