"""Coordinates in which a curved posterior is nearly a standard normal.

The Laplace approximation whitens it. Chains then still stick where a ridge curves away from its
straight line, so for the few coordinates that curve most, the others are made to follow their
best values along it. Each bend moves only later coordinates, so the Jacobian stays constant.
"""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.least_squares import Box
from sra_desktop.engine.inference.scoring import Mode, Scored, climb

_OUTWARD = np.array([0.7, 1.4, 2.1, 3, 4, 5.5, 7.5])  # in SDs
KNOTS = np.r_[-_OUTWARD[::-1], 0, _OUTWARD]
REACH = 2.0  # in SDs: where straightness is judged
STRAIGHT = 1.0  # the most that the log density there may miss a normal's by
FAR_DOWN = 16.0  # in log density: a ridge is followed no lower
MOST_STEPS, TOLERANCE = 20, 0.01  # of a climb to the ridge


@dataclass(frozen=True, eq=False)
class Transport:
    centre: Floats
    factor: Floats
    slopes: Floats  # by coordinate, and by bend and span between knots
    offset: Floats  # what the bends add at the centre

    @property
    def bends(self) -> int:
        return int(self.slopes.shape[1] // (len(KNOTS) - 1))

    def __call__(self, white: Floats) -> Floats:
        bent = white[: self.bends, None]
        along = np.clip(bent, KNOTS[:-1, None], KNOTS[1:, None]).reshape(-1, white.shape[1])
        return np.asarray(
            (self.centre - self.offset)[:, None] + self.factor @ white + self.slopes @ along
        )


def _most_curved(
    target: Scored, mode: Mode, covariance: Floats, candidates: list[int], most: int
) -> list[int]:
    """Each is judged with those before it held."""
    chosen: list[int] = []
    while len(chosen) < most and (left := [i for i in candidates if i not in chosen]):
        steps = REACH * covariance[:, left] / np.sqrt(covariance[left, left])
        rise = target.cost(mode.point[:, None] + np.c_[steps, -steps]) - mode.cost
        miss = np.log1p(np.abs(rise - REACH**2 / 2).clip(0, 1e9)).reshape(2, -1).mean(axis=0)
        if miss.max() < np.log1p(STRAIGHT):
            break
        chosen.append(i := left[miss.argmax()])
        covariance = covariance - np.outer(covariance[i], covariance[i]) / covariance[i, i]
    return chosen


def _ridge(
    target: Scored, mode: Mode, box: Box, place: int, line: Floats
) -> Generator[Mode, None, Floats]:
    """At each knot: how far the best point with `place` held there is from the straight line."""
    bend, middle = np.zeros((len(KNOTS), len(line))), len(_OUTWARD)
    for side in -1, 1:
        trend, found = 0 * line, mode
        for k in middle + side * (1 + np.arange(middle)):
            bend[k], span = bend[k - side], abs(KNOTS[k] - KNOTS[k - side])
            if not found.cost < mode.cost + FAR_DOWN:
                continue
            straight = mode.point + KNOTS[k] * line
            start = straight + bend[k] + span * trend
            held = box.fixing(place, start[place])
            found = yield from climb(target, start, held, TOLERANCE, MOST_STEPS)
            if found.cost < mode.cost + 4 * FAR_DOWN:
                bend[k] = found.point - straight
                trend = (bend[k] - bend[k - side]) / span
    return bend


def straightened(
    target: Scored, mode: Mode, covariance: Floats, candidates: list[int], most: int
) -> Generator[Mode, None, Transport]:
    """Up to `most` of the candidates are bent along. They become the first white coordinates."""
    chosen = _most_curved(target, mode, covariance, candidates, most)
    order = chosen + [i for i in range(len(covariance)) if i not in chosen]
    factor = np.linalg.cholesky(covariance[np.ix_(order, order)])[np.argsort(order)]
    box, slopes = mode.box, [np.zeros((0, len(order)))]
    for k, place in enumerate(chosen):
        bend = yield from _ridge(target, mode, box, place, factor[:, k])
        bend[:, chosen[: k + 1]] = 0
        slopes.append(np.diff(bend, axis=0) / np.diff(KNOTS)[:, None])
        box = box.fixing(place, mode.point[place])
    stacked = np.vstack(slopes).T
    at_centre = np.tile(np.clip(0, KNOTS[:-1], KNOTS[1:]), len(chosen))
    return Transport(mode.point, factor, stacked, stacked @ at_centre)
