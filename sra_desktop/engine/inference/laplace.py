"""The Laplace approximation of a posterior, and standard errors from it by the delta method."""

import functools
from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.optimiser import Mode
from sra_desktop.engine.inference.problem import Batch, Bounds

Z_95 = 1.959964
NUDGE = 1e-3  # the step of the delta method's differences, in SDs
# A direction that the data leave open gets a very large error, not a failure. The floor is also
# relative, or beside a crash the inverse may have no square root.
MIN_CURVATURE, MIN_CONDITION = 1e-8, 1e-12


def principal_axes(precision: Floats) -> tuple[Floats, Floats]:
    """The variance along each principal axis of a normal with this precision, and those axes."""
    curvature, directions = np.linalg.eigh(precision)
    floor = max(MIN_CURVATURE, MIN_CONDITION * curvature.max(initial=0))
    return 1 / np.maximum(curvature, floor), directions


def delta_errors(jacobian: Floats, covariance: Floats) -> Floats:
    """Standard errors of functions with a row of derivatives each: sqrt(diag(J C J'))."""
    return np.asarray(np.sqrt(np.maximum(((jacobian @ covariance) * jacobian).sum(axis=1), 0)))


@dataclass(frozen=True, eq=False)
class Laplace:
    """A normal distribution about a mode, whose covariance is axes @ axes'."""

    point: Floats
    axes: Floats  # (coordinates, axes); with no axes, nothing is uncertain
    bounds: Bounds

    @classmethod
    def at(cls, mode: Mode, dispersion: float = 1.0) -> "Laplace":
        """The approximation whose covariance is `dispersion` times the inverse information."""
        free = mode.bounds.free
        variance, directions = principal_axes(mode.information[np.ix_(free, free)])
        axes = np.zeros((len(free), len(variance)))
        axes[free] = directions * np.sqrt(dispersion * variance)
        return cls(mode.point, axes, mode.bounds)

    @classmethod
    def certain(cls, point: Floats, bounds: Bounds) -> "Laplace":
        return cls(point, np.zeros((len(point), 0)), bounds)

    @property
    def sd(self) -> Floats:
        """The standard error of each coordinate."""
        return np.asarray(np.linalg.norm(self.axes, axis=1))

    @property
    def _shortening(self) -> Floats:
        """How many times each axis is shortened for a nudge, so that an open one stays local."""
        return np.asarray(np.maximum(np.linalg.norm(self.axes, axis=0), 1))

    @property
    def nudged(self) -> Floats:
        """The mode, and then points a nudge up each axis, and a nudge down each."""
        steps = NUDGE * self.axes / self._shortening
        return np.asarray(self.point[:, None] + np.c_[0 * self.point, steps, -steps])

    def slopes(self, values: Floats) -> Floats:
        """The change in values for one SD along each axis, from those at the `nudged` points."""
        up, down = np.split(values[..., 1:], 2, axis=-1)
        return np.asarray((up - down) / (2 * NUDGE) * self._shortening)

    def standard_errors(self, outputs: Batch) -> Floats:
        return np.asarray(np.linalg.norm(self.slopes(outputs(self.nudged)), axis=-1))

    @functools.cached_property
    def _root(self) -> Floats:
        """The covariance's symmetric square root, whose draws change smoothly with the data."""
        left, sd, _ = np.linalg.svd(self.axes, full_matrices=False)
        return np.asarray(left * sd @ left[self.bounds.free].T)

    def draw(self, rng: np.random.Generator, tries: int = 100) -> Floats:
        """A point within the bounds. After so many tries outside them, it is moved to them."""
        for _ in range(tries):
            point = self.point + self._root @ rng.standard_normal(self._root.shape[1])
            point = np.where(self.bounds.free, point, self.point)
            if self.bounds.hold(point[:, None])[0]:
                break
        return self.bounds.clip(point)
