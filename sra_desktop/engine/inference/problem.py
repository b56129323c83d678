"""A posterior density over bounded coordinates: what the optimisers and samplers are given.

Points are columns, so that one call scores a whole set of derivatives or proposals. Coordinates
should be of about unit scale.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.engine.arrays import Flags, Floats
from sra_desktop.engine.priors import Prior

Batch = Callable[[Floats], Floats]  # from points to values, with the points along the last axis
STEP = 1e-5  # of central differences


@dataclass(frozen=True)
class Bounds:
    """The range of each coordinate. One whose bounds are equal is fixed."""

    low: Floats
    high: Floats

    @property
    def free(self) -> Flags:
        return self.low < self.high

    def fixing(self, which: int | slice, value: float | Floats) -> "Bounds":
        low, high = self.low.copy(), self.high.copy()
        low[which] = high[which] = value
        return Bounds(low, high)

    def hold(self, points: Floats) -> Flags:
        """Whether each point lies within them."""
        return np.asarray(((self.low <= points.T) & (self.high >= points.T)).all(axis=1))

    def clip(self, points: Floats) -> Floats:
        """The nearest point within them, to one point or to each of several."""
        return np.asarray(np.clip(points.T, self.low, self.high).T)


@dataclass(frozen=True, eq=False)
class Problem:
    """Minus a log posterior (`nll`), which is infinite at an impossible point.

    `working` is a short cut to the curvature. It gives the nll with working residuals, whose
    derivatives J make J'J the information; for normal errors they are the plain residuals.
    `log_jacobian` turns the density whose mode is sought into a density of the coordinates, where
    a prior is stated on another scale. `new_gradient` makes a function for the nll's gradient, with
    memory of its own, which Hamiltonian chains need.
    """

    bounds: Bounds
    nll: Batch
    working: Callable[[Floats], tuple[Floats, Floats]] | None = None
    log_jacobian: Batch = lambda points: np.zeros(points.shape[1])
    new_gradient: Callable[[], Batch] | None = None

    @classmethod
    def least_squares(
        cls, residuals: Batch, bounds: Bounds, new_gradient: Callable[[], Batch] | None = None
    ) -> "Problem":
        """The problem of standard normal residuals: nll = sum(r^2) / 2."""

        def working(points: Floats) -> tuple[Floats, Floats]:
            with np.errstate(all="ignore"):  # a long step may overflow; it is simply not taken
                values = residuals(points)
                nll = (values**2).sum(axis=0) / 2
            return np.where(np.isnan(nll), np.inf, nll), values

        return cls(bounds, lambda points: working(points)[0], working, new_gradient=new_gradient)

    def within(self, bounds: Bounds) -> "Problem":
        return replace(self, bounds=bounds)

    def fixing(self, which: int | slice, value: float | Floats) -> "Problem":
        return self.within(self.bounds.fixing(which, value))

    def with_priors(self, priors: Mapping[int, Prior], logged: Collection[int] = ()) -> "Problem":
        """The same, times priors by coordinate. A `logged` one is the log of its prior's value.

        A uniform prior is level in its coordinate. Setting the bounds is left to the caller.
        """
        shaped = {i: prior for i, prior in priors.items() if not (prior.uniform or prior.fixed)}
        if not shaped:
            return self

        def z_scores(points: Floats) -> Floats:
            values = {i: np.exp(points[i]) if i in logged else points[i] for i in shaped}
            return np.array([prior.z_score(values[i]) for i, prior in shaped.items()])

        def nll(points: Floats) -> Floats:
            return np.asarray(self.nll(points) + (z_scores(points) ** 2).sum(axis=0) / 2)

        def working(points: Floats) -> tuple[Floats, Floats]:
            assert self.working
            (of_data, residuals), z = self.working(points), z_scores(points)
            return of_data + (z**2).sum(axis=0) / 2, np.vstack([residuals, z])

        def log_jacobian(points: Floats) -> Floats:
            total = self.log_jacobian(points)
            for i, prior in shaped.items():
                if i in logged and not prior.on_log_scale:
                    total = total + points[i]
                elif prior.on_log_scale and i not in logged:
                    total = total - np.log(points[i])
            return total

        def new_gradient() -> Batch:
            assert self.new_gradient
            of_data = self.new_gradient()

            def gradient(points: Floats) -> Floats:
                slopes = of_data(points)
                up, down = z_scores(points + STEP) ** 2, z_scores(points - STEP) ** 2
                slopes[list(shaped)] += (up - down) / (4 * STEP)
                return slopes

            return gradient

        parts = working if self.working else None, log_jacobian, self.new_gradient and new_gradient
        return Problem(self.bounds, nll, *parts)


def derivatives(function: Batch, point: Floats, free: Flags, step: float = STEP) -> Floats:
    """The Jacobian by central differences, with the free coordinates along its last axis."""
    steps = step * np.eye(len(point))[:, free]
    values = function(point[:, None] + np.c_[steps, -steps, 0 * point])  # never an empty batch
    up, down = np.split(values[..., :-1], 2, axis=-1)
    return np.asarray((up - down) / (2 * step))
