"""A model's outputs as estimates with 95% intervals: by the delta method, or from a sample."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sra_desktop.assessment.intervals import (
    first_and_extremes,
    median_and_95,
    quantity_of,
    sampled_quantity,
    series_of,
)
from sra_desktop.core.result import Quantity, Series
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.inference.laplace import Z_95, Laplace
from sra_desktop.engine.inference.sample import Sample

MAX_LOG_MARGIN = 20.0
ROUNDING = 1e-7  # a relative error so small is only that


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
        return Estimates(
            *({**values, **getattr(other, name)} for name, values in vars(self).items())
        )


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


def profile_estimates(outputs: Mapping[str, Output]) -> Estimates:
    """The outputs at the first point, a best fit. The others span its 95% profile intervals."""
    return _estimates(outputs, lambda output: np.array(first_and_extremes(output.values)))


def sampled_estimates(outputs: Mapping[str, Output], sample: Sample | None) -> Estimates:
    """The medians and intervals of the outputs' draws. With a `sample` come its diagnostics."""
    draws = {name: output.values for name, output in outputs.items() if output.values.ndim == 1}
    others = {name: output for name, output in outputs.items() if name not in draws}
    return replace(
        _estimates(others, lambda output: np.array(median_and_95(output.values))),
        quantities={name: sampled_quantity(values, sample) for name, values in draws.items()},
        draws=draws,
    )
