"""Coordinates in which a curved posterior is nearly a standard normal.

The Laplace approximation whitens it. Chains would then still stick where a ridge curves away from
its straight line or narrows, so a few coordinates each get a `Ridge`, one inside another.
"""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.knots import (
    Knot,
    LogBarrier,
    knots_on_any_branch,
    normal_quantiles,
)
from sra_desktop.engine.inference.optimiser import Mode
from sra_desktop.engine.inference.ridge import Ridge

PROBE_SDS = 1.2  # the distance at which straightness is judged
STRAIGHT = 0.5  # the most that the log density there may miss a normal's by


@dataclass(frozen=True, eq=False)
class Transport:
    centre: Knot
    factor: Floats
    ridges: tuple[Ridge, ...]  # the outermost first, as are their white coordinates

    def __call__(self, white: Floats) -> tuple[Floats, Floats]:
        """The points, and the log of the Jacobian but for a constant."""
        points: Floats = self.centre.mode.point + white.T @ self.factor.T
        log_jacobian = np.zeros(white.shape[1])
        for ridge in reversed(self.ridges):
            points = ridge.carried(points, log_jacobian)
        return points.T, log_jacobian

    def with_offsets(self, white: Floats) -> tuple[Floats, Floats, Floats]:
        """The points, the log of the Jacobian, and each point less its place on the ridges."""
        count, held = white.shape[1], len(self.ridges)
        both = np.zeros((len(white), 2 * count))
        both[:, :count], both[:held, count:] = white, white[:held]
        both, log_jacobian = self(both)
        points = both[:, :count].copy()
        return points, log_jacobian[:count], np.subtract(points, both[:, count:], order="C")


def _most_curved(target: LogBarrier, knot: Knot) -> int | None:
    """The coordinate along whose straight line the density is furthest from a normal's."""
    mode, left = knot.mode, np.flatnonzero(knot.mode.bounds.free[: target.count])
    if not len(left):
        return None
    sd, at = np.sqrt(knot.covariance[left, left]), mode.point[left]
    distance = np.r_[
        np.minimum(PROBE_SDS, 0.9 * (1 - at) / sd), -np.minimum(PROBE_SDS, 0.9 * at / sd)
    ]
    points = mode.point[:, None] + distance * np.tile(knot.covariance[:, left] / sd, 2)
    points[: target.count] = points[: target.count].clip(0.01, 0.99)
    error = np.log1p(np.abs(target.nll(points) - mode.nll - distance**2 / 2).clip(0, 1e9))
    error = error.reshape(2, -1).mean(axis=0)
    return int(left[error.argmax()]) if error.max() > np.log1p(STRAIGHT) else None


def _on_narrow_side(knots: list[Knot]) -> Knot:
    """The narrower knot an SD from the middle. Inner ridges drawn there suit the wide side too."""
    normal = normal_quantiles(knots)
    sides = (knots[np.abs(normal - side).argmin()] for side in (-1, 1))
    return min(sides, key=lambda knot: np.linalg.slogdet(knot.covariance)[1])


def straightened(
    target: LogBarrier, centre: Knot, first: int | None, most: int, probes: Floats | None = None
) -> Generator[Mode, None, Transport]:
    """The transport with ridges in up to `most` coordinates, from `first` on.

    `probes` are points from which to seek other branches of the first ridge.
    """
    rows: list[tuple[list[Knot], Knot]] = []
    coordinate = _most_curved(target, centre) if first is None else first
    while coordinate is not None:
        tried = np.zeros((len(centre.mode.point), 0)) if rows or probes is None else probes
        knots = yield from knots_on_any_branch(target, centre, coordinate, tried)
        if len(knots) < 2:
            break
        centre = max(knots, key=lambda knot: knot.log_marginal) if rows else _on_narrow_side(knots)
        rows.append((knots, centre))
        coordinate = _most_curved(target, centre) if len(rows) < most else None
    order = [*centre.held, *(i for i in range(len(centre.extra_precision)) if i not in centre.held)]
    ridges = tuple(Ridge.through(*row, order) for row in rows)
    return Transport(centre, centre.factor(order)[:, order], ridges)
