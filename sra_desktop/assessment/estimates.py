"""A model's outputs as estimates with 95% intervals: by the delta method, or from a sample."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sra_desktop.core.result import Quantity, Series
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.inference.optimiser import Z_95, Laplace
from sra_desktop.engine.inference.sample import Sample, is_constant
from sra_desktop.util.formatting import rounded

MAX_LOG_MARGIN = 20.0
ROUNDING = 1e-7  # a relative error so small is only that
Formatter = Callable[[float], str]


def median_and_95(draws: Floats) -> list[Floats]:
    """The median and 95% interval along the last axis. Sorting is faster than numpy's quantile."""
    ordered, last = np.sort(draws, axis=-1), draws.shape[-1] - 1
    quantiles = []
    for share in 0.5, 0.025, 0.975:
        below, part = divmod(share * last, 1)
        low, high = ordered[..., int(below)], ordered[..., min(int(below) + 1, last)]
        quantiles.append(low + part * (high - low))
    return quantiles


def evenly(count: int, most: int) -> Integers:
    """The indices of up to `most` draws, spread evenly among so many."""
    return np.linspace(0, count - 1, min(count, most)).astype(int)


def first_and_extremes(region: Floats) -> list[Floats]:
    return [region[..., 0].copy(), region.min(axis=-1), region.max(axis=-1)]


def sampled_quantity(draws: Floats, sample: Sample | None) -> Quantity:
    """The median, interval and moments of draws, with their ESS and R-hat given a `sample`."""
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
    """A series that is worked out, not estimated, so its interval has no width."""
    return series_of(when, np.array([values] * 3, float), monthly)


def series_of(when: Integers, rows: Floats, monthly: bool = False) -> Series:
    """A series from rows of estimate, low and high. `when` is years, or 12 year + month."""
    estimate, low, high = np.array(rows)
    if monthly:
        return Series(when // 12, estimate, low, high, when % 12 + 1)
    return Series(np.array(when, np.int64), estimate, low, high)


def quantity_of(values: Iterable[Any]) -> Quantity:
    """A quantity from its estimate, low and high."""
    estimate, low, high = (float(np.squeeze(value)) for value in values)
    return Quantity(estimate, low, high)


def with_interval(quantity: Quantity, show: Formatter = rounded, unit: str = "") -> str:
    text = f"{show(quantity.estimate)}{unit}"
    low, high = show(quantity.low), show(quantity.high)
    return text if low == high else f"{text} (95% interval {low} to {high})"


@dataclass(frozen=True, eq=False)
class Output:
    """Something that a model works out, with its points along the last axis.

    One value for each point is a quantity. Rows are a series if they have years, or else an array.
    """

    values: Floats
    year: Integers | None = None
    logarithmic: bool = True  # it is positive, so its interval is found on the log scale
    limits: tuple[float, float] = (-math.inf, math.inf)  # of that interval


Outputs = Callable[[Floats], Mapping[str, Output]]
_BY_YEAR = " by year"


def series_key(name: str) -> str:
    """The key, among a model's outputs, of a series that has the same name as a quantity."""
    return name + _BY_YEAR


@dataclass(frozen=True)
class Estimates:
    """The numbers of a Result. They are joined with `|`, where the later replace the earlier."""

    quantities: Mapping[str, Quantity] = field(default_factory=dict)
    series: Mapping[str, Series] = field(default_factory=dict)
    arrays: Mapping[str, Floats] = field(default_factory=dict)
    draws: Mapping[str, Floats] = field(default_factory=dict)

    def __or__(self, other: "Estimates") -> "Estimates":
        parts = ({**values, **getattr(other, name)} for name, values in vars(self).items())
        return Estimates(*parts)


def joined(parts: Sequence[Mapping[str, Output]]) -> dict[str, Output]:
    """The outputs of several batches of points as one. Any that a batch lacks is left out."""
    return {
        name: replace(first, values=np.concatenate([part[name].values for part in parts], axis=-1))
        for name, first in parts[0].items()
        if all(name in part for part in parts)
    }


def _estimates(outputs: Mapping[str, Output], interval: Callable[[Output], Floats]) -> Estimates:
    """Each output filed by its shape. `interval` gives its rows of estimate, low and high."""
    quantities, series, arrays = {}, {}, {}
    for name, output in outputs.items():
        rows = interval(output)
        if output.year is not None:
            series[name.removesuffix(_BY_YEAR)] = series_of(output.year, rows)
        elif rows.ndim == 1:
            quantities[name] = quantity_of(rows)
        else:
            arrays[name] = rows
    return Estimates(quantities, series, arrays)


def delta_estimates(outputs: Outputs, laplace: Laplace) -> Estimates:
    """The outputs at the mode, with intervals by the delta method."""

    def interval(output: Output) -> Floats:
        estimate = output.values[..., 0]
        sd = np.linalg.norm(laplace.slopes(output.values), axis=-1)
        margin = np.multiply.outer([0, -Z_95, Z_95], sd * (sd > ROUNDING * np.abs(estimate)))
        if not output.logarithmic:
            return np.asarray(np.clip(estimate + margin, *output.limits))
        relative = (margin / np.maximum(estimate, 1e-200)).clip(-MAX_LOG_MARGIN, MAX_LOG_MARGIN)
        return np.asarray(np.clip(estimate * np.exp(relative), *output.limits))

    return _estimates(outputs(laplace.nudged), interval)


def point_values(outputs: Mapping[str, Output]) -> dict[str, float]:
    """The quantities among the outputs of a single point."""
    return {name: float(each.values[0]) for name, each in outputs.items() if each.values.ndim == 1}


def profile_estimates(outputs: Mapping[str, Output]) -> Estimates:
    """The outputs at the first point, a best fit. The others span its 95% profile intervals."""
    return _estimates(outputs, lambda output: np.array(first_and_extremes(output.values)))


def sampled_estimates(outputs: Mapping[str, Output], sample: Sample | None) -> Estimates:
    """The medians and intervals of the outputs' draws. With a `sample` come its diagnostics."""
    draws = {name: output.values for name, output in outputs.items() if output.values.ndim == 1}
    others = {name: output for name, output in outputs.items() if name not in draws}
    quantities = {name: sampled_quantity(values, sample) for name, values in draws.items()}
    estimates = _estimates(others, lambda output: np.array(median_and_95(output.values)))
    return replace(estimates, quantities=quantities, draws=draws)
