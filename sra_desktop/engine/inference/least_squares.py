"""Bounded least squares by Levenberg-Marquardt, with derivatives from a batch of nearby points.

It is a generator, so that a window can watch each step and stop between them.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Flags, Floats

Batch = Callable[[Floats], Floats]  # from points to values, both in columns
STEP = 1e-5  # for central differences; coordinates should be of about unit scale
TOLERANCE = 1e-4  # in log-likelihood
MAX_STEPS = 200
DAMPINGS = 10.0 ** np.arange(-3, 5)  # times the last that worked; all are tried in one batch


@dataclass(frozen=True)
class Bounds:
    """Bounds. A coordinate whose bounds are equal is fixed."""

    low: Floats
    high: Floats

    @property
    def free(self) -> Flags:
        return self.low < self.high

    def fixing(self, which: int | slice, value: float | Floats) -> "Bounds":
        low, high = self.low.copy(), self.high.copy()
        low[which] = high[which] = value
        return Bounds(low, high)


@dataclass(frozen=True)
class Fit:
    point: Floats
    residuals: Floats
    jacobian: Floats  # by residual and free coordinate
    bounds: Bounds
    converged: bool

    @property
    def cost(self) -> float:
        """Minus the log-likelihood, if the residuals are standard normal."""
        return float(self.residuals @ self.residuals / 2)

    @property
    def at_bound(self) -> Flags:
        return self.bounds.free & (
            (self.point <= self.bounds.low) | (self.point >= self.bounds.high)
        )

    def standard_errors(self, outputs: Batch, variance: float = 1.0) -> Floats:
        """Of any function of the point, by the Laplace approximation and the delta method.

        A direction that the data leave open gives a very large error, not a failure.
        """
        curvature, directions = np.linalg.eigh(self.jacobian.T @ self.jacobian)
        spread = derivatives(outputs, self.point, self.bounds.free) @ directions
        return np.asarray(np.sqrt(variance * spread**2 @ (1 / np.maximum(curvature, 1e-8))))


def derivatives(function: Batch, point: Floats, free: Flags) -> Floats:
    steps = STEP * np.eye(len(point))[:, free]
    values = function(point[:, None] + np.hstack([steps, -steps, 0 * point[:, None]]))
    count = steps.shape[1]
    return (values[:, :count] - values[:, count:-1]) / (2 * STEP)


def _trial_points(fit: Fit, damping: float) -> Floats:
    """A step for each damping. A coordinate pressed against its bound stays there."""
    bounds, point = fit.bounds, fit.point[fit.bounds.free]
    gradient, low, high = (
        fit.jacobian.T @ fit.residuals,
        bounds.low[bounds.free],
        bounds.high[bounds.free],
    )
    moving = ~(((point <= low) & (gradient > 0)) | ((point >= high) & (gradient < 0)))
    curvature, directions = np.linalg.eigh(fit.jacobian[:, moving].T @ fit.jacobian[:, moving])
    along = (directions.T @ gradient[moving])[:, None] / (
        np.abs(curvature[:, None]) + damping * DAMPINGS
    )
    points = np.repeat(fit.point[:, None], len(DAMPINGS), axis=1)
    points[np.flatnonzero(bounds.free)[moving]] -= directions @ along
    return np.asarray(np.clip(points, bounds.low[:, None], bounds.high[:, None]))


def least_squares(residuals: Batch, start: Floats, bounds: Bounds) -> Generator[Fit, None, None]:
    """Yields after each step. The last fit is `converged` unless the steps ran out."""
    point, damping = np.clip(start, bounds.low, bounds.high), 1.0
    values = residuals(point[:, None])[:, 0]
    if not np.isfinite(values).all():
        raise FloatingPointError("the starting point's residuals are not numbers")
    for _ in range(MAX_STEPS):
        fit = Fit(point, values, derivatives(residuals, point, bounds.free), bounds, False)
        points = _trial_points(fit, damping)
        with np.errstate(all="ignore"):  # a long step may overflow; it is simply not taken
            tried = residuals(points)
            costs = np.nan_to_num((tried**2).sum(axis=0) / 2, nan=np.inf)
        best = int(costs.argmin())
        gain = fit.cost - costs[best]
        if 0 <= gain < TOLERANCE * min(1, fit.cost + 1e-9) or (gain < 0 and damping > 1e6):
            yield Fit(point, values, fit.jacobian, bounds, True)
            return
        yield fit
        if gain > 0:
            point, values = points[:, best], tried[:, best]
        damping = max(damping * DAMPINGS[best if gain > 0 else -1], 1e-6)


def best_of(residuals: Batch, starts: Floats, bounds: Bounds) -> Fit:
    """The lowest fit from the starts, which are columns. For problems too small to watch."""
    return min(
        (list(least_squares(residuals, s, bounds))[-1] for s in starts.T), key=lambda f: f.cost
    )
