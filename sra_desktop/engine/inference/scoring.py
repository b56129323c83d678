"""The mode of a smooth posterior inside a box, by Fisher scoring with Marquardt's damping.

The gradient comes from central differences of the cost. The same batch of points gives the
derivatives J of some working values, chosen so that J'J is the information: for normal errors
they are the residuals. So the gradient is exact for any likelihood, and the curvature is never
negative.
"""

from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from sra_desktop.engine.arrays import Flags, Floats
from sra_desktop.engine.inference.least_squares import Bounds

STEP = 1e-6  # coordinates should be of about unit scale
TOLERANCE = 1e-6  # the log posterior still to be gained at which the search ends
ACCEPTABLE = 5e-3  # and up to which it has settled, if it can go no further
MAX_STEPS = 400
# One batch tries each of these dampings, as multiples of the last that worked, at two lengths.
_DAMPINGS = np.tile(10.0 ** np.array([-4, -2, -1, -0.5, 0, 0.5, 1, 3]), 2)
_LENGTHS = np.repeat([1.0, 0.5], 8)


class Scored(Protocol):
    """Points are columns."""

    def cost(self, points: Floats) -> Floats:
        """Minus the log posterior; infinite for an impossible point."""

    def working(self, points: Floats) -> tuple[Floats, Floats]:
        """The cost, and the working values."""


@dataclass(frozen=True, eq=False)
class Mode:
    point: Floats
    cost: float
    gradient: Floats  # zero for a coordinate that the box fixes
    information: Floats
    bounds: Bounds
    steps: int = 0
    converged: bool = False

    @property
    def at_bound(self) -> Flags:
        near = 1e-4 * (self.bounds.high - self.bounds.low)
        low, high = self.point <= self.bounds.low + near, self.point >= self.bounds.high - near
        return self.bounds.free & (low | high)

    @property
    def moving(self) -> Flags:
        """All but the coordinates that are fixed, or pressed against a bound."""
        low, high = self.point <= self.bounds.low, self.point >= self.bounds.high
        return self.bounds.free & ~((low & (self.gradient > 0)) | (high & (self.gradient < 0)))

    @property
    def largest_gradient(self) -> float:
        return float(np.abs(self.gradient[self.moving]).max(initial=0))


def measured(target: Scored, point: Floats, bounds: Bounds) -> Mode:
    steps, count = STEP * np.eye(len(point))[:, bounds.free], int(bounds.free.sum())
    with np.errstate(all="ignore"):
        cost, values = target.working(point[:, None] + np.c_[steps, -steps, 0 * point])
        slopes = (values[:, :count] - values[:, count:-1]) / (2 * STEP)
        gradient, information = np.zeros(len(point)), np.zeros((len(point), len(point)))
        gradient[bounds.free] = (cost[:count] - cost[count:-1]) / (2 * STEP)
        information[np.ix_(bounds.free, bounds.free)] = slopes.T @ slopes
    if not np.isfinite(cost.sum() + information.sum()):
        return Mode(point, np.inf, np.zeros(len(point)), np.zeros_like(information), bounds)
    return Mode(point, float(cost[-1]), gradient, information, bounds)


def _trials(mode: Mode, damping: float) -> tuple[Floats, float]:
    """Points to try, and the gain that a full step promises."""
    moving = mode.moving
    curvature, directions = np.linalg.eigh(mode.information[np.ix_(moving, moving)])
    along, curvature = directions.T @ mode.gradient[moving], np.abs(curvature)
    points = np.repeat(mode.point[:, None], len(_DAMPINGS), axis=1)
    shifts = along[:, None] / (curvature[:, None] + damping * _DAMPINGS)
    points[moving] -= directions @ shifts * _LENGTHS
    promise = float(along**2 @ (0.5 / (curvature + 1)))
    return np.clip(points, mode.bounds.low[:, None], mode.bounds.high[:, None]), promise


def find_mode(
    target: Scored,
    start: Floats,
    bounds: Bounds,
    tolerance: float = TOLERANCE,
    steps: int = MAX_STEPS,
) -> Generator[Mode, None, Mode]:
    """Yields after each step, and returns the last."""
    point, damping = np.clip(start, bounds.low, bounds.high), 10.0
    for step in range(steps):
        mode = replace(measured(target, point, bounds), steps=step)
        if not np.isfinite(mode.cost):
            return mode
        points, promise = _trials(mode, damping)
        if promise < tolerance:
            break
        yield mode
        costs = target.cost(points)
        while not costs.min() < mode.cost and damping < 1e12:
            damping *= 1e4
            points, _ = _trials(mode, damping)
            costs = target.cost(points)
        best = int(costs.argmin())
        if not mode.cost - costs[best] > (1e-2 * tolerance if promise < ACCEPTABLE else 0):
            break
        point, damping = points[:, best], max(damping * _DAMPINGS[best], 1e-2)
    return replace(mode, converged=promise < max(ACCEPTABLE, tolerance))
