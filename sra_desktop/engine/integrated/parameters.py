"""The model's parameters, and the coordinates in which those that are free are searched.

A point has a coordinate from 0 to 1 across the range of each free parameter, and then a standard
normal for each recruitment anomaly.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.autodiff.tracing import Array
from sra_desktop.engine.inference.problem import Bounds
from sra_desktop.engine.priors import Prior

LARGEST_NORMAL = 12.0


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

    def value(self, coordinate: Array) -> Array:
        start, span = self._start_and_span
        return np.exp(start + span * coordinate) if self.logarithmic else start + span * coordinate

    def coordinate(self, value: float | Floats) -> Floats:
        start, span = self._start_and_span
        return np.asarray((self._scaled(value) - start) / span)

    def z_score(self, coordinate: Floats) -> Floats:
        """The distance from the prior's centre, in its SDs."""
        return np.asarray(self.effective_prior.z_score(self.value(coordinate)))

    def log_prior(self, coordinate: Array) -> Array:
        """The log of the prior density of the coordinate, up to a constant."""
        value = self.value(coordinate)
        density = self.effective_prior.log_density_within(value)
        return density + np.log(value) if self.logarithmic else density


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

    def values_and_log_prior(self, point: Array) -> tuple[Array, Array]:
        """The listed parameters' values, and the log prior of a point or of its leading part."""
        values, normals = [p.prior.low for p in self.listed], point[len(self.free) :]
        density = -0.5 * np.square(normals).sum()
        for i, (slot, parameter) in enumerate(zip(self.free_slots, self.free, strict=True)):
            values[slot] = parameter.value(point[i])
            density = density + parameter.log_prior(point[i])
        return np.stack(values), density
