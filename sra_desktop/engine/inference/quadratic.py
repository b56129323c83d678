"""A stand-in for a least-squares problem that is too large for a tape, with a cheap gradient.

Its residuals are quadratic about the mode, so it keeps a curved ridge that the Laplace
approximation would straighten. In a fished stock one combination of them, the level of recent
biomass, bends far more than the rest. That one also gets a cubic, fitted to draws of the posterior.
"""

import functools
import itertools
from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.laplace import Laplace
from sra_desktop.engine.inference.problem import STEP, Problem

REACH = 0.1  # of the differences, in SDs
WIDEST = 0.25  # of a coordinate's range: the most that an open direction's SD is taken to be
BENT_DIRECTIONS, RIDGE = 3, 0.1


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
