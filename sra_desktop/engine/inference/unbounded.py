"""Any `Problem` as a target for Hamiltonian chains, with a stand-in if it has no gradient.

The chains' coordinates have no bounds. Each equals the problem's own except near a bound, where
x = u + s softplus((low - u) / s) - s softplus((u - high) / s), so straight ridges stay straight.
A coordinate with a long tail can also be replaced by a standard normal that runs along its profile.

Its residuals are quadratic about the mode, so it keeps a curved ridge that the Laplace
approximation would straighten. In a fished stock one combination of them, the level of recent
biomass, bends far more than the rest. That one also gets a cubic, fitted to draws of the posterior.
"""

import functools
import itertools
from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.inference.chains import Population
from sra_desktop.engine.inference.hmc import Metric, Path, Plan, leapfrog
from sra_desktop.engine.inference.optimiser import Laplace, Mode
from sra_desktop.engine.inference.problem import STEP, Batch, Problem
from sra_desktop.engine.inference.sample import LOG_PRIOR, Chains
from sra_desktop.engine.inference.taped import POINT, UNFELT, costly_plan, marked_impossible

REACH = 0.1  # of the differences, in SDs
WIDEST = 0.25  # of a coordinate's range: the most that an open direction's SD is taken to be
BENT_DIRECTIONS, RIDGE = 3, 0.1
STARTS, SHRUNK = 128, 0.7
KNOTS, FAR = np.arange(-3.0, 4), 100  # of a ridge, which goes straight on so far beyond them
SOFTNESS = 0.5  # s, in a coordinate's SDs


def _cubic_terms(variables: Floats) -> Floats:
    """Every product of up to three of the rows."""
    rows = np.vstack([np.ones(variables.shape[1]), variables])
    picks = list(itertools.combinations_with_replacement(range(len(rows)), 3))
    return np.asarray(rows[picks].prod(axis=1))


@dataclass(frozen=True, eq=False)
class QuadraticGuide:
    """Residuals r + J z + z' H z / 2, in the standard normals z of a Laplace approximation.

    They are combinations of the true ones, and the first is the one that bends most.
    """

    true: Problem
    mode: Floats
    whiten: Floats  # from a point less the mode to z
    basis: Floats  # from the true residuals to these
    centre: Floats
    slopes: Floats
    curvature: Floats  # in single precision
    cubic: Floats | None = None  # of the first residual, in `_variables`

    @classmethod
    def at(cls, true: Problem, laplace: Laplace) -> Generator[None, None, "QuadraticGuide"]:
        """The guide at a mode. It takes about n^2 / 2 evaluations for n axes."""
        bounds, free, size = true.bounds, true.bounds.free, laplace.axes.shape[1]
        widest = WIDEST * (bounds.high - bounds.low)[free, None]
        axes = laplace.axes / np.maximum((abs(laplace.axes[free]) / widest).max(axis=0), 1)

        def residuals_at(z: Floats) -> Floats:
            return _residuals(true, laplace.point[:, None] + axes @ z)

        steps = REACH * np.eye(size)
        centre, up, down = map(residuals_at, (0 * steps[:, :1], steps, -steps))
        basis = np.linalg.qr(np.hstack([centre, up, down]))[0].T
        curvature = np.zeros((len(basis), size, size))
        curvature[:, range(size), range(size)] = basis @ (up + down - 2 * centre) / REACH**2
        for i in range(1, size):
            yield
            crossed = residuals_at(steps[:, [i]] + steps[:, :i]) - up[:, [i]] - up[:, :i] + centre
            curvature[:, i, :i] = curvature[:, :i, i] = basis @ crossed / REACH**2
        turn = np.linalg.eigh(np.tensordot(curvature, curvature, ((1, 2), (1, 2))))[1].T[::-1]
        basis, curvature = turn @ basis, np.tensordot(turn, curvature, 1).astype(np.float32)
        slopes = basis @ (up - down) / (2 * REACH)
        whiten = np.linalg.pinv(axes)
        return cls(true, laplace.point, whiten, basis, basis @ centre, slopes, curvature)

    @functools.cached_property
    def _bent(self) -> Floats:
        """The directions in z along which the first residual bends most, as rows."""
        values, directions = np.linalg.eigh(self.curvature[0].astype(float))
        return np.asarray(directions.T[np.argsort(-abs(values))[:BENT_DIRECTIONS]])

    def _expanded(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """The quadratic residuals; the cubic's variables; and H z, with the points first."""
        z = self.whiten @ (points - self.mode[:, None])
        rows = z.T.astype(np.float32)
        turned = (rows @ self.curvature.reshape(-1, len(z)).T).reshape(len(rows), -1, len(z))
        bends = 0.5 * (turned @ rows[..., None])[..., 0].T
        variables = np.vstack([self._bent @ z, bends[:1]])
        return self.centre + self.slopes @ z + bends, variables, turned

    def _correction(self, variables: Floats) -> Floats:
        return 0 * variables[0] if self.cubic is None else self.cubic @ _cubic_terms(variables)

    def residuals(self, points: Floats) -> Floats:
        residuals, variables, _ = self._expanded(points)
        residuals[0] += self._correction(variables)
        return residuals

    def gradient(self, points: Floats) -> Floats:
        residuals, variables, turned = self._expanded(points)
        nudges = STEP * np.eye(len(variables) + 1, len(variables), -1)
        nudged = np.hstack(list(variables + nudges[..., None]))
        here, *others = self._correction(nudged).reshape(len(nudges), -1)
        residuals[0] += here
        of_variables = residuals[0] * (np.array(others) - here) / STEP
        of_z = self.slopes.T @ residuals + self._bent.T @ of_variables[:-1]
        residuals[0] += of_variables[-1]
        of_z += (residuals.T[:, None].astype(np.float32) @ turned)[:, 0].T
        return np.asarray(self.whiten.T @ of_z)

    @property
    def problem(self) -> Problem:
        return Problem.least_squares(self.residuals, self.true.bounds, lambda: self.gradient)

    def refitted(self, points: Floats) -> "QuadraticGuide":
        """The guide with its cubic fitted at some draws."""
        points = np.unique(points, axis=1)
        quadratic, variables, _ = self._expanded(points)
        terms = _cubic_terms(variables)
        error = self.basis[0] @ _residuals(self.true, points) - quadratic[0]
        cubic = np.linalg.solve(terms @ terms.T + RIDGE * np.eye(len(terms)), terms @ error)
        return replace(self, cubic=cubic)


def _residuals(problem: Problem, points: Floats) -> Floats:
    assert problem.working
    return np.asarray(np.nan_to_num(problem.working(points)[1], posinf=0, neginf=0))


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
