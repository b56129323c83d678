"""The model's parameters, and the coordinates in which those that are free are searched.

A point has a coordinate from 0 to 1 across the range of each free parameter, and then a standard
normal for each recruitment anomaly.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.inference.problem import Bounds
from sra_desktop.engine.jit import inline, kernel
from sra_desktop.engine.priors import Prior, log_density
from sra_desktop.engine.simd.lane_math import exp
from sra_desktop.engine.simd.lanes import Lanes, full, rows

LARGEST_NORMAL = 12.0
_START, _SPAN, _LOGARITHMIC = 5, 6, 7  # columns of the kernel's table, after the prior's own


@dataclass(frozen=True)
class Parameter:
    name: str
    prior: Prior
    logarithmic: bool = False  # searched on the log scale, on which a plain range is level

    def _scaled(self, value: float | Floats) -> Floats:
        return np.asarray(np.log(value) if self.logarithmic else value)

    @property
    def _start_and_span(self) -> tuple[float, float]:
        low, high = self._scaled(np.array([self.prior.low, self.prior.high]))
        return float(low), float(high - low)

    @property
    def effective_prior(self) -> Prior:
        """The prior as it is used: a plain range of a logarithmic parameter is level in its log."""
        level = self.logarithmic and self.prior.uniform
        return replace(self.prior, spread=1e6, on_log_scale=True) if level else self.prior

    def value(self, coordinate: float | Floats) -> Floats:
        start, span = self._start_and_span
        scaled = start + span * np.asarray(coordinate)
        return np.asarray(np.exp(scaled) if self.logarithmic else scaled)

    def coordinate(self, value: float | Floats) -> Floats:
        start, span = self._start_and_span
        return np.asarray((self._scaled(value) - start) / span)

    def z_score(self, coordinate: Floats) -> Floats:
        """The distance from the prior's centre, in its SDs."""
        return self.effective_prior.z_score(self.value(coordinate))

    def as_row(self) -> list[float]:
        return [*self.effective_prior.as_row(), *self._start_and_span, float(self.logarithmic)]


@dataclass(frozen=True)
class Parameters:
    """All the model's parameters. The slots are those listed, in order, and then the anomalies."""

    listed: tuple[Parameter, ...]
    anomalies: int

    @functools.cached_property
    def free_slots(self) -> Integers:
        return np.array([i for i, p in enumerate(self.listed) if not p.prior.fixed], np.int64)

    @functools.cached_property
    def free(self) -> tuple[Parameter, ...]:
        return tuple(self.listed[slot] for slot in self.free_slots)

    @functools.cached_property
    def table(self) -> Floats:
        return np.array([p.as_row() for p in self.free], float).reshape(-1, 8)

    @property
    def size(self) -> int:
        return len(self.free) + self.anomalies

    @property
    def bounds(self) -> Bounds:
        limit = np.full(self.anomalies, LARGEST_NORMAL)
        ones = np.ones(len(self.free))
        return Bounds(np.append(0 * ones, -limit), np.append(ones, limit))

    def row_of(self, slot: int) -> int | None:
        """A slot's row in a point; None if it is fixed."""
        if slot >= len(self.listed):
            return len(self.free) + slot - len(self.listed)
        matches = np.flatnonzero(self.free_slots == slot)
        return int(matches[0]) if len(matches) else None

    def prior_points(self, count: int, rng: np.random.Generator) -> Floats:
        leading = [p.coordinate(p.effective_prior.quantile(rng.random(count))) for p in self.free]
        return np.vstack([*leading, rng.standard_normal((self.anomalies, count))])


@inline
def value_at(parameter: Floats, coordinate: Lanes) -> Lanes:
    """`Parameter.value`, for a row of the table."""
    scaled = parameter[_START] + parameter[_SPAN] * coordinate
    return exp(scaled) if parameter[_LOGARITHMIC] else scaled


@kernel
def unpack(
    table: Floats, slots: Integers, listed: int, points: Floats, values: Floats, log_prior: Floats
) -> None:
    """Write the values of one block of points, and the log of their prior density."""
    point, value, total = rows(points, 0), rows(values, 0), full(rows(values, 0), 0.0)
    for i in range(len(slots)):
        value[slots[i]] = natural = value_at(table[i], point[i])
        if table[i, _LOGARITHMIC]:
            total += table[i, _START] + table[i, _SPAN] * point[i]
        total += log_density(table[i], natural)
    for i in range(len(slots), len(points)):
        value[listed + i - len(slots)] = point[i]
        total -= 0.5 * point[i] * point[i]
    rows(log_prior, 0)[0] = total
