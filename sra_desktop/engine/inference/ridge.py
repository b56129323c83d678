"""Coordinates that follow a posterior's ridge, as it curves and as its width changes."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.knots import Knot, normal_quantiles
from sra_desktop.engine.jit import inline, kernel


@inline
def _span(normals: Floats, normal: float) -> tuple[int, float]:
    """The knot before a point, and the share of the way on. That may pass 0 or 1."""
    span = 0
    while span < len(normals) - 2 and normals[span + 1] < normal:
        span += 1
    return span, (normal - normals[span]) / (normals[span + 1] - normals[span])


@kernel
def _add_between(normals: Floats, by_knot: Floats, normal: Floats, out: Floats) -> None:
    for n in range(len(normal)):
        span, along = _span(normals, normal[n])
        along = min(max(along, 0.0), 1.0)
        for i in range(by_knot.shape[1]):
            out[i, n] += by_knot[span, i] + along * (by_knot[span + 1, i] - by_knot[span, i])


class RidgeTable(NamedTuple):
    """A ridge as its kernel reads it."""

    coordinate: int
    centre: Floats
    normal: Floats  # by knot
    held: Floats
    cubic: Floats  # (power, span, coordinate), of the knots' points less the centre; highest first
    shears: Floats  # (knot, from, to)


@kernel
def _carry(ridge: RidgeTable, points: Floats, moved: Floats, log_jacobian: Floats) -> None:
    """Fill the places along the ridge of points, which are rows, and add to their Jacobians."""
    centre, cubic, size = ridge.centre, ridge.cubic, len(ridge.centre)
    for n in range(len(points)):
        span, along = _span(ridge.normal, points[n, ridge.coordinate] - centre[ridge.coordinate])
        length, share, out = (
            ridge.held[span + 1] - ridge.held[span],
            min(max(along, 0), 1),
            moved[n],
        )
        x, stretch = share * length, length / (ridge.normal[span + 1] - ridge.normal[span])
        for i in range(size):
            curve = ((cubic[0, span, i] * x + cubic[1, span, i]) * x + cubic[2, span, i]) * x
            out[i] = centre[i] + curve + cubic[3, span, i]
        for j in range(size):
            first, second = ridge.shears[span, j], ridge.shears[span + 1, j]
            of_second = (points[n, j] - centre[j]) * share
            of_first = points[n, j] - centre[j] - of_second
            for i in range(size):
                out[i] += first[i] * of_first + second[i] * of_second
            stretch *= first[j] + share * (second[j] - first[j])
        out[ridge.coordinate] = ridge.held[span] + along * length
        log_jacobian[n] += math.log(stretch)


@dataclass(frozen=True, eq=False)
class Ridge:
    """Carries points from round one knot, `centre`, to their places along the ridge.

    A point's held coordinate, less the centre's, is read as a standard normal. The others follow
    a spline through the knots, and are sheared from the centre's spread to that of the knots.
    """

    centre: Knot
    points: Floats  # the knots', in rows
    table: RidgeTable

    @classmethod
    def through(cls, knots: list[Knot], centre: Knot, order: list[int]) -> "Ridge":
        """The ridge of these knots. A coordinate is sheared only by those before it in `order`."""
        undone = np.linalg.inv(centre.factor(order))
        shears = np.array([(knot.factor(order) @ undone).T for knot in knots])
        points = np.array([knot.mode.point for knot in knots])
        at = points[:, coordinate := centre.held[-1]]
        curve = CubicSpline(at, points - centre.mode.point, bc_type="natural")
        if len(centre.held) > 1:  # an outer ridge moves its bounds, so it must not stop at them
            variance = centre.released().covariance[coordinate, coordinate]
            normal = (at - centre.mode.point[coordinate]) / np.sqrt(variance)
        else:
            normal = normal_quantiles(knots)
        arrays = (np.array(p, order="C") for p in (centre.mode.point, normal, at, curve.c, shears))
        return cls(centre, points, RidgeTable._make([int(coordinate), *arrays]))

    def add_between(self, by_knot: Floats, normal: Floats, out: Floats) -> None:
        """Add values interpolated between knots: from rows of knots to columns of points."""
        _add_between(self.table.normal, by_knot, normal, out)

    def carried(self, points: Floats, log_jacobian: Floats) -> Floats:
        """The points, which are rows, moved. The log of the Jacobian is added to."""
        moved = np.empty_like(points)
        _carry(self.table, points, moved, log_jacobian)
        return moved


def load_ridge_kernels() -> None:
    """Compile them, or read them from the cache."""
    ends, square = np.arange(2.0), np.zeros((2, 2))
    _add_between(ends, square, ends, square.copy())
    table = RidgeTable(0, ends, ends, ends, np.zeros((4, 1, 2)), np.ones((2, 2, 2)))
    _carry(table, square, square.copy(), ends.copy())
