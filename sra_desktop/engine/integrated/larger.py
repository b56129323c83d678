"""Whether a best fit's intervals miss a much larger stock, along the posterior's ridge in size.

The data pin a small, hard-fished stock's history far more tightly than a large one's, so much of
the posterior can lie well away from its mode. Here the size is held at a row of knots, and the
other coordinates get a Laplace approximation at each. Their volumes give the size's marginal
(Tierney and Kadane 1986).
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference import optimiser
from sra_desktop.engine.inference.optimiser import Z_95, Mode, Searching, find_mode, principal_axes
from sra_desktop.engine.inference.problem import Bounds, Problem
from sra_desktop.engine.integrated import fit as fitting
from sra_desktop.engine.integrated.model import Model

SPACING, WIDEST_SPACING = 1.2, 0.12  # between knots: in local SDs, and at most
MAX_KNOTS = 40  # on each side of the mode
FAR_DOWN = 10.0  # in log marginal density: the ridge is followed no lower
CLEARLY_HIGHER = 2.0  # in the same: more than two searches of one branch differ by
MAX_STEPS, TOLERANCE = 30, 0.002  # of a search for the ridge
CLEARANCE = 1e-4  # of a bound
WIDEST_SD = 0.29  # of a coordinate: that of a level prior
PROBED_SIZES = (0.8, 0.55)  # coordinates, at which another branch of the ridge is sought


def with_log_barrier(inner: Problem, count: int, bounds: Bounds) -> Problem:
    """A problem whose density is multiplied by u (1 - u) in each of its first `count` coordinates.

    Those run from 0 to 1. No mode is then at a bound, and where a posterior falls away from one
    exponentially, the Laplace approximation has its mean and SD.
    """

    def barrier(points: Floats) -> Floats:
        return np.vstack([np.log(points[:count]), np.log1p(-points[:count])])

    def working(points: Floats) -> tuple[Floats, Floats]:
        assert inner.working
        nll, residuals = inner.working(points)
        return nll - barrier(points).sum(axis=0), np.vstack([residuals, barrier(points)])

    return Problem(bounds, lambda points: inner.nll(points) - barrier(points).sum(axis=0), working)


class Knot(NamedTuple):
    """The best point at one size."""

    mode: Mode
    size: float
    log_marginal: float  # of the size, but for a constant


def _height(knots: list[Knot], size: float) -> float:
    """The log marginal density along these knots, which is nil beyond their ends."""
    sizes, heights = np.transpose([(knot.size, knot.log_marginal) for knot in knots])
    return float(np.interp(size, sizes, heights, left=-np.inf, right=-np.inf))


def _lowest(knots: list[Knot]) -> float:
    return max(knot.log_marginal for knot in knots) - FAR_DOWN


@dataclass(frozen=True, eq=False)
class SizeProfile:
    """The search for knots in one row of a problem."""

    problem: Problem
    row: int
    extra_precision: Floats  # each coordinate's, beyond what the problem gives it

    def _precision(self, mode: Mode) -> Floats:
        return np.asarray(mode.information + np.diag(self.extra_precision))

    def _knot(self, mode: Mode) -> Knot:
        others = np.arange(len(mode.point)) != self.row
        variance, _ = principal_axes(self._precision(mode)[np.ix_(others, others)])
        return Knot(mode, mode.point[self.row], 0.5 * np.log(variance).sum() - mode.nll)

    def _search(self, start: Floats) -> Searching[Knot | None]:
        held = self.problem.fixing(self.row, start[self.row])
        mode = yield from find_mode(held, start, TOLERANCE, MAX_STEPS)
        mode = optimiser.measure(self.problem, mode.point)
        return self._knot(mode) if np.isfinite(mode.nll) else None

    def branch(self, start: Mode) -> Searching[list[Knot]]:
        """The knots of the ridge through a mode, in rising order of size."""
        knots = [self._knot(start)]
        for side in -1, 1:
            knots.reverse()
            for _ in range(MAX_KNOTS):
                variance, directions = principal_axes(self._precision(knots[-1].mode))
                along = directions * variance @ directions[self.row]
                step = side * min(SPACING * np.sqrt(along[self.row]), WIDEST_SPACING)
                guess = knots[-1].mode.point + step * along / along[self.row]
                knot = (yield from self._search(guess)) if 0.005 < guess[self.row] < 0.995 else None
                if knot is None:
                    break
                knots.append(knot)
                if knot.log_marginal < _lowest(knots):
                    break
        return knots

    def highest_branches(self, start: Mode, probes: Floats) -> Searching[list[Knot]]:
        """The knots of `branch`, with those of a higher one that a search from a probe finds.

        A ridge can fork, as between a stock that was fished down long ago and a large one. The
        branch from the mode may then die away beside another that holds most of the posterior.
        """
        knots = yield from self.branch(start)
        for probe in self.problem.bounds.clip(probes).T:
            found = yield from self._search(probe)
            to_beat = max(_height(knots, probe[self.row]), _lowest(knots)) + CLEARLY_HIGHER
            if found and found.log_marginal > to_beat:
                other = yield from self.branch(found.mode)
                higher = [k for k in knots if k.log_marginal > _height(other, k.size)]
                higher += [k for k in other if k.log_marginal > _height(knots, k.size)]
                knots = sorted(higher, key=lambda knot: knot.size)
        return knots


def chance_above(knots: list[Knot], size: float) -> float:
    """The chance of a larger size, without the barrier. One more span is allowed at each end."""
    sizes = np.array([knot.size for knot in knots])
    log_marginal = np.array([knot.log_marginal for knot in knots]) - np.log(sizes * (1 - sizes))
    density, spans = np.exp(log_marginal - log_marginal.max()), np.diff(sizes)
    between = np.sqrt(density[1:] * density[:-1])
    mass = np.r_[spans[0], spans, spans[-1]] * np.r_[density[0], between, density[-1]]
    mass += 1e-6 * mass.sum()
    normals = ndtri(np.cumsum(mass)[:-1] / mass.sum())
    return float(ndtr(-np.interp(size, sizes, normals, right=np.inf)))


def _clear_of_bounds(point: Floats, count: int) -> Floats:
    return np.append(point[:count].clip(0.02, 0.98), point[count:])


def chances_of_larger(model: Model, fit: fitting.BestFit) -> Searching[dict[int, float]]:
    """The rough chance that each region's size is above its 95% interval, by its coordinate."""
    if not (rows := fitting.size_rows(model)):
        return {}
    tuned, count = replace(fit.model, depletion=model.depletion), len(model.parameters.free)
    start, ends = _clear_of_bounds(fit.mode.point, count), model.parameters.bounds
    bounds = fitting.holding_sd(model, Bounds(ends.low + CLEARANCE, ends.high - CLEARANCE), start)
    problem = with_log_barrier(fitting.problem_of(tuned), count, bounds)
    extra_precision = np.full(len(start), 1e-6)
    if (sd_row := fitting.sd_row(model)) is not None:
        extra_precision[sd_row] = min(float(fit.laplace.sd[sd_row]), WIDEST_SD) ** -2
    centre = yield from find_mode(problem, start, fitting.ROUGH)
    chances = {}
    for row in rows if np.isfinite(centre.nll) else ():
        probes = np.tile(_clear_of_bounds(fitting.first_point(model), count)[:, None], 2)
        probes[row] = PROBED_SIZES
        profile = SizeProfile(problem, row, extra_precision)
        knots = yield from profile.highest_branches(centre, probes)
        if len(knots) > 1:
            chances[row] = chance_above(knots, fit.mode.point[row] + Z_95 * fit.laplace.sd[row])
    return chances
