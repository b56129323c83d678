"""Whether a best fit's intervals miss a much larger stock, along the posterior's ridge in size.

In an assessment the longest runs from a small, hard-fished stock to a large, lightly fished one.
The data pin the small stock's history far more tightly, so much of the posterior can lie well
away from its mode. Here one coordinate is held at a row of knots, and the others get a Laplace
approximation at each. Their volumes give the held coordinate's marginal (Tierney and Kadane 1986).
"""

import functools
from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.laplace import Z_95, principal_axes
from sra_desktop.engine.inference.optimiser import Mode, find_mode, measure
from sra_desktop.engine.inference.problem import Bounds, Problem
from sra_desktop.engine.integrated.fit import (
    ROUGH,
    BestFit,
    first_point,
    holding_sd,
    problem_of,
    sd_row,
    size_rows,
)
from sra_desktop.engine.integrated.model import Model

SPACING, WIDEST_SPACING = 0.6, 0.06  # between knots: in local SDs, and at most
MAX_KNOTS = 40  # on each side of the mode
FAR_DOWN = 10.0  # in log marginal density: the ridge is followed no lower
CLEARLY_HIGHER = 2.0  # in the same: more than two searches of one branch differ by
MAX_STEPS, TOLERANCE = 30, 0.002  # of a search for the ridge

CLEARANCE = 1e-4  # of a bound, in the search for ridges
WIDEST_SD = 0.29  # of a coordinate: that of a level prior
PROBED_SIZES = (0.8, 0.55)  # coordinates, at which another branch of the ridge is sought
COARSE_SPACING = 2.0  # times the usual spacing of knots


@dataclass(frozen=True)
class LogBarrier:
    """A problem whose density is multiplied by u (1 - u) in each of its first `count` coordinates.

    Those run from 0 to 1. No mode is then at a bound, and where a posterior falls away from one
    exponentially, the Laplace approximation has its mean and SD. A logit would do the same, but it
    bends ridges that were straight, and chains stick in its long tails.
    """

    inner: Problem
    count: int

    def _barrier(self, points: Floats) -> Floats:
        return np.asarray(np.log(points[: self.count] * (1 - points[: self.count])).sum(axis=0))

    def nll(self, points: Floats) -> Floats:
        return self.inner.nll(points) - self._barrier(points)

    def _working(self, points: Floats) -> tuple[Floats, Floats]:
        assert self.inner.working
        (nll, residuals), share = self.inner.working(points), points[: self.count]
        return nll - self._barrier(points), np.vstack([residuals, np.log(share), np.log1p(-share)])

    def within(self, bounds: Bounds) -> Problem:
        return Problem(bounds, self.nll, self._working)


@dataclass(frozen=True, eq=False)
class Knot:
    """The best point with some coordinates held, and the Laplace approximation there."""

    mode: Mode
    extra_precision: Floats  # each coordinate's precision beyond what the target gives it
    held: tuple[int, ...] = ()

    def released(self) -> "Knot":
        return replace(self, held=self.held[:-1])

    @functools.cached_property
    def covariance(self) -> Floats:
        """The covariance of the others given the held coordinates, which have a variance of 1."""
        precision, held = self.mode.information + np.diag(self.extra_precision), list(self.held)
        precision[held] = precision[:, held] = 0
        precision[held, held] = 1
        variance, directions = principal_axes(precision)
        return np.asarray(directions * variance @ directions.T)

    @functools.cached_property
    def log_marginal(self) -> float:
        """The log of the held coordinates' marginal density, but for a constant."""
        return float(0.5 * np.linalg.slogdet(self.covariance)[1] - self.mode.nll)

    def factor(self, order: list[int]) -> Floats:
        """A square root of the covariance, which is lower triangular when put in that order."""
        back = np.argsort(order)
        return np.linalg.cholesky(self.covariance[np.ix_(order, order)])[np.ix_(back, back)]


def knots_along(
    target: LogBarrier, start: Knot, coordinate: int, stride: float = 1.0
) -> Generator[Mode, None, list[Knot]]:
    """Knots with one more coordinate held, in its rising order. `stride` widens their spacing."""
    bounds = start.mode.bounds

    def knot_at(mode: Mode) -> Knot:
        held = replace(mode, bounds=bounds.fixing(coordinate, mode.point[coordinate]))
        return Knot(held, start.extra_precision, (*start.held, coordinate))

    knots = [knot_at(start.mode)]
    for side in -1, 1:
        knots.reverse()
        for _ in range(MAX_KNOTS):
            row = knots[-1].released().covariance[coordinate].copy()
            row[list(start.held)] = 0
            step = side * stride * min(SPACING * np.sqrt(row[coordinate]), WIDEST_SPACING)
            guess = knots[-1].mode.point + step * row / row[coordinate]
            if not 0.005 < guess[coordinate] < 0.995:
                break
            problem = target.within(bounds)
            held = problem.fixing(coordinate, guess[coordinate])
            mode = yield from find_mode(held, guess, TOLERANCE, MAX_STEPS)
            if not np.isfinite((mode := measure(problem, mode.point)).nll):
                break
            knots.append(knot_at(mode))
            if knots[-1].log_marginal < max(knot.log_marginal for knot in knots) - FAR_DOWN:
                break
    return knots


def _place(knot: Knot) -> float:
    return float(knot.mode.point[knot.held[-1]])


def _height(knots: list[Knot], at: float) -> float:
    """The log marginal density along these knots, which is nil beyond their ends."""
    places, heights = np.transpose([(_place(knot), knot.log_marginal) for knot in knots])
    return float(np.interp(at, places, heights, left=-np.inf, right=-np.inf))


def knots_on_any_branch(
    target: LogBarrier, start: Knot, coordinate: int, probes: Floats, stride: float = 1.0
) -> Generator[Mode, None, list[Knot]]:
    """The knots of `knots_along`, with those of a higher branch that a search from a probe finds.

    A ridge can fork, as between a stock that was fished down long ago and a large one. The branch
    from the mode may then die away beside another that holds most of the posterior.
    """
    knots, bounds = (yield from knots_along(target, start, coordinate, stride)), start.mode.bounds
    problem = target.within(bounds)
    for probe in map(bounds.clip, probes.T):
        at = probe[coordinate]
        mode = yield from find_mode(problem.fixing(coordinate, at), probe, TOLERANCE, MAX_STEPS)
        if not np.isfinite((mode := measure(problem, mode.point)).nll):
            continue
        held = replace(mode, bounds=bounds.fixing(coordinate, at))
        found = Knot(held, start.extra_precision, (*start.held, coordinate)).log_marginal
        lowest = max(knot.log_marginal for knot in knots) - FAR_DOWN
        if found > max(_height(knots, at), lowest) + CLEARLY_HIGHER:
            other = yield from knots_along(target, replace(start, mode=mode), coordinate, stride)
            pairs = (knots, other), (other, knots)
            higher = (
                k for own, rival in pairs for k in own if k.log_marginal > _height(rival, _place(k))
            )
            knots = sorted(higher, key=_place)
    return knots


def normal_quantiles(knots: list[Knot]) -> Floats:
    """Each knot's place in a standard normal. One more span is allowed beyond each end."""
    at = np.array([knot.mode.point[knot.held[-1]] for knot in knots])
    log_marginal = np.array([knot.log_marginal for knot in knots]) - np.log(at * (1 - at))
    density, spans = np.exp(log_marginal - log_marginal.max()), np.diff(at)
    between = np.sqrt(density[1:] * density[:-1])
    mass = np.r_[spans[0], spans, spans[-1]] * np.r_[density[0], between, density[-1]]
    mass += 1e-6 * mass.sum()
    return np.asarray(ndtri(np.cumsum(mass)[:-1] / mass.sum()))


def large_stocks(model: Model, row: int | None) -> Floats:
    """Points with ordinary priors' values and no anomalies, at some large sizes of one region."""
    points = np.repeat(first_point(model)[:, None], len(PROBED_SIZES), axis=1)
    points[: len(model.parameters.free)] = points[: len(model.parameters.free)].clip(0.02, 0.98)
    if row is None:
        return points[:, :0]
    points[row] = PROBED_SIZES
    return points


def inner_mode(
    model: Model, start: Floats, fit: BestFit
) -> Generator[Mode, None, tuple[LogBarrier, Knot]]:
    """The mode that is clear of the bounds, with the recruitment SD as `fit` has it."""
    parameters, row, fit_row = model.parameters, sd_row(model), sd_row(fit.model)
    target, start = LogBarrier(problem_of(model), len(parameters.free)), start.copy()
    start[: target.count] = start[: target.count].clip(0.02, 0.98)
    bounds = Bounds(parameters.bounds.low + CLEARANCE, parameters.bounds.high - CLEARANCE)
    extra_precision: Floats = np.full(len(start), 1e-6)
    if row is not None and fit_row is not None:
        extra_precision[row] = min(float(fit.laplace.sd[fit_row]), WIDEST_SD) ** -2
    mode = yield from find_mode(target.within(holding_sd(model, bounds, start)), start, ROUGH)
    return target, Knot(mode, extra_precision)


def chances_of_larger(model: Model, fit: BestFit) -> Generator[Mode, None, dict[int, float]]:
    """The rough chance that each region's size is above its 95% interval, by its coordinate."""
    chances: dict[int, float] = {}
    if not (rows := size_rows(fit.model)):
        return chances
    tuned = replace(fit.model, depletion=model.depletion)
    target, centre = yield from inner_mode(tuned, fit.mode.point, fit)
    if not np.isfinite(centre.mode.nll):
        return chances
    for row in rows:
        knots = yield from knots_on_any_branch(
            target, centre, row, large_stocks(model, row), COARSE_SPACING
        )
        if len(knots) > 1:
            end = fit.mode.point[row] + Z_95 * fit.laplace.sd[row]
            at = [knot.mode.point[row] for knot in knots]
            chances[row] = float(ndtr(-np.interp(end, at, normal_quantiles(knots), right=np.inf)))
    return chances
