"""Any `Problem` as a target for Hamiltonian chains, which start from its Laplace approximation.

The chains' coordinates have no bounds. Each equals the problem's own except near a bound, where
x = u + s softplus((low - u) / s) - s softplus((u - high) / s), so straight ridges stay straight.
A coordinate with a long tail can also be replaced by a standard normal that runs along its profile.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.inference.chains import Population
from sra_desktop.engine.inference.hmc import Metric, Path, Plan, leapfrog
from sra_desktop.engine.inference.laplace import Laplace
from sra_desktop.engine.inference.optimiser import Mode
from sra_desktop.engine.inference.problem import Batch, Problem
from sra_desktop.engine.inference.quadratic import QuadraticGuide
from sra_desktop.engine.inference.sample import LOG_PRIOR, Chains
from sra_desktop.engine.inference.taped import POINT, UNFELT, costly_plan, marked_impossible

STARTS, SHRUNK = 128, 0.7
KNOTS, FAR = np.arange(-3.0, 4), 100  # of a ridge, which goes straight on so far beyond them
SOFTNESS = 0.5  # s, in a coordinate's SDs


class Ridge(NamedTuple):
    """The curve that all the coordinates follow, as one of them is replaced by a normal w."""

    row: int  # among the free coordinates
    curve: Any  # a spline in w, whose further argument is the order of a derivative


@dataclass(frozen=True, eq=False)
class Unbounded:
    """A posterior with its variances multiplied by `dispersion`.

    Paths follow the problem's gradient, or else that of a `guide`. They are accepted by the
    problem's own density, so a poor guide costs only time.
    """

    problem: Problem
    laplace: Laplace
    dispersion: float = 1.0
    ridge: Ridge | None = None
    guide: QuadraticGuide | None = None
    keys = 0

    @functools.cached_property
    def moving(self) -> Integers:
        return np.arange(self.problem.bounds.free.sum())

    @property
    def point(self) -> slice:
        return slice(POINT, POINT + len(self.moving))

    @property
    def plan(self) -> Plan:
        return costly_plan(
            chains=32,
            stage_paths=(0, 8, 12, 6) if self.guide is None else (0, 8, 14, 20, 4),
            length=3.0,
            fineness=(1, 1, 1, 0.5),
            metric=Unbounded.metric,
            retries=2,
            counts_leaps=self.guide is None,
        )

    @functools.cached_property
    def _ends(self) -> Floats:
        """The free coordinates' low and high bounds, and their softness, as three columns."""
        bounds = self.problem.bounds
        softness = SOFTNESS * np.minimum(self.laplace.sd, (bounds.high - bounds.low) / 3)
        return np.array([bounds.low, bounds.high, softness])[:, bounds.free, None]

    def _softened(self, free: Floats) -> tuple[Floats, Floats, Floats]:
        """x, ln dx / du, and that log's derivative."""
        low, high, softness = self._ends
        below, above = np.logaddexp(0, [(low - free) / softness, (free - high) / softness])
        log_slopes = np.log(-np.expm1((low - high) / softness)) - below - above
        bends = (np.exp(-above) - np.exp(-below)) / softness
        return (free + softness * (below - above)).clip(low, high), log_slopes, bends

    def along(self, row: int, profile: Sequence[Mode]) -> "Unbounded":
        """The same, with the ridge of these modes, which hold one row at rising values.

        Their heights and volumes give that row's marginal (Tierney and Kadane 1986).
        """
        from scipy.interpolate import PchipInterpolator
        from scipy.special import ndtri

        is_free = self.problem.bounds.free
        points = np.transpose([mode.point[is_free] for mode in profile])
        volumes = [np.log(np.linalg.norm(Laplace.at(mode).axes, axis=0)).sum() for mode in profile]
        heights = volumes - np.array([mode.nll for mode in profile]) / self.dispersion
        i = int(is_free[:row].sum())
        margin = 10 * self._ends[2, i, 0]
        grid = np.linspace(points[i, 0] - margin, points[i, -1] + margin, 4000)
        value, log_slope, _ = (part[i] for part in self._softened(grid[None]))
        inside = value.clip(points[i, 0], points[i, -1])
        density = np.exp(PchipInterpolator(points[i], heights - heights.max())(inside) + log_slope)
        share = np.cumsum(density + 1e-9 * density.max())
        places = np.interp(KNOTS, ndtri(share[:-1] / share[-1]), grid[:-1])
        knots = PchipInterpolator(points[i], points, axis=1)(np.interp(places, grid, inside))
        knots[i] = places
        first = knots[:, 0] + FAR * (knots[:, 0] - knots[:, 1])
        last = knots[:, -1] + FAR * (knots[:, -1] - knots[:, -2])
        normals = np.r_[KNOTS[0] - FAR, KNOTS, KNOTS[-1] + FAR]
        curve = PchipInterpolator(normals, np.c_[first, knots, last], axis=1, extrapolate=False)
        return replace(self, ridge=Ridge(i, curve))

    def _bounded(self, moved: Floats) -> tuple[Floats, Floats, Floats]:
        """The problem's points, with the rest of `_softened`."""
        if ridge := self.ridge:
            others = np.arange(len(moved)) != ridge.row
            moved = others[:, None] * moved + ridge.curve(moved[ridge.row])
        points = np.repeat(self.laplace.point[:, None], moved.shape[1], axis=1)
        points[self.problem.bounds.free], log_slopes, bends = self._softened(moved)
        return points, log_slopes, bends

    def points(self, states: Floats) -> Floats:
        return self._bounded(states[self.point])[0]

    def score(self, free: Floats) -> Floats:
        points, log_slopes, _ = self._bounded(np.nan_to_num(free))
        states, nll = np.vstack([np.zeros((POINT, free.shape[1])), free]), self.problem.nll(points)
        log_jacobian = self.problem.log_jacobian(points)
        states[LOG_PRIOR] = log_jacobian + log_slopes.sum(axis=0) - nll / self.dispersion
        if ridge := self.ridge:
            states[LOG_PRIOR] += np.log(ridge.curve(free[ridge.row], 1)[ridge.row])
        states[UNFELT] = log_jacobian
        if self.guide:
            states[UNFELT] += (self.guide.problem.nll(points) - nll) / self.dispersion
        return marked_impossible(states)

    def new_gradient(self) -> Batch:
        """A function for the gradient of the log density that paths feel."""
        followed = self.guide.problem if self.guide else self.problem
        assert followed.new_gradient
        of_nll, is_free = followed.new_gradient(), self.problem.bounds.free

        def gradient(free: Floats) -> Floats:
            points, log_slopes, bends = self._bounded(free)
            slopes = bends - of_nll(points)[is_free] * np.exp(log_slopes) / self.dispersion
            if ridge := self.ridge:
                first, second = (ridge.curve(free[ridge.row], order) for order in (1, 2))
                of_jacobian = second[ridge.row] / first[ridge.row]
                slopes[ridge.row] = (slopes * first).sum(axis=0) + of_jacobian
            return np.asarray(slopes)

        return gradient

    def integrator(self) -> "_Integrator":
        return _Integrator(self)

    def refitted(self, states: Floats, _weight: Floats, _ridge: float) -> tuple[Self, Floats]:
        return replace(self, guide=self.guide and self.guide.refitted(self.points(states))), states

    def metric(self, states: Floats, _weight: Floats, _power: float) -> Metric:
        return Metric.matched(states[self.point], self.new_gradient()(states[self.point]))

    def monitored(self, sample: Chains) -> list[Floats]:
        """The draws of the log posterior and of every coordinate."""
        return [sample.flat[LOG_PRIOR], *self.points(sample.flat)[self.problem.bounds.free]]

    def population(self, seed: int) -> Population:
        """The likelier half of some draws near the mode."""
        is_free, rng = self.problem.bounds.free, np.random.default_rng([seed, 0, 4])
        axes, centre = self.laplace.axes[is_free], self.laplace.point[is_free, None]
        normals = SHRUNK * rng.standard_normal((axes.shape[1], 2 * STARTS))
        starts = centre + axes @ normals
        if ridge := self.ridge:
            along = axes[ridge.row] / np.linalg.norm(axes[ridge.row])
            starts = axes @ (normals - np.outer(along, along @ normals))
            starts[ridge.row] = along @ normals
        with np.errstate(all="ignore"):
            states = self.score(starts)
        return Population.of([states[:, np.argsort(-states[LOG_PRIOR], kind="stable")[:STARTS]]])


class _Integrator:
    def __init__(self, target: Unbounded) -> None:
        self.score, self._gradient = target.score, target.new_gradient()

    def follow(self, path: Path, points: Floats, momenta: Floats) -> tuple[Floats, Floats]:
        return leapfrog(self._gradient, path, points, momenta)
