"""Total mortality from the mean size of the catch, in equilibrium and out of it."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.optimiser import Laplace, Mode
from sra_desktop.engine.inference.problem import Bounds, Problem
from sra_desktop.engine.inference.small_fits import small_fit, t_95

MORTALITY_RANGE = (1e-3, 50.0)
STARTS, GRID_YEARS = 12, 30


def total_mortality(mean: Floats, knife_edge: Floats, linf: float, k: float) -> Floats:
    """Beverton and Holt (1956): Z = K (Linf - mean) / (mean - knife edge)."""
    return k * (linf - mean) / (mean - knife_edge)


def equilibrium_size(mortality: Floats, knife_edge: Floats, linf: float, k: float) -> Floats:
    """The mean size in equilibrium at a total mortality: the inverse of `total_mortality`."""
    return (k * linf + mortality * knife_edge) / (k + mortality)


@dataclass(frozen=True)
class MeanSizes:
    year: Floats
    mean: Floats
    measured: Floats  # how many animals are behind each mean; only the ratios matter to the fit
    knife_edge: Floats
    linf: float
    k: float

    def predicted(self, points: Floats) -> Floats:
        """Mean sizes by Gedamke and Hoenig (2006), at points of (ln Z by period, years of change).

        With H(a) the mortality met over the last a years, I(k) is the integral over a of
        exp(-k a - H(a)), and the mean size is Linf - (Linf - knife edge) I(K) / I(0).
        """
        changes = len(points) // 2
        rates, starts = np.exp(points[: changes + 1]), np.sort(points[changes + 1 :], axis=0)
        integrals = []
        for k in self.k, 0.0:
            total, surviving, elapsed = 0.0, 1.0, 0.0
            for period in range(changes, 0, -1):
                since = np.maximum(self.year[:, None] - starts[period - 1], 0)
                survival = np.exp(-(rates[period] + k) * (since - elapsed))
                total += surviving * (1 - survival) / (rates[period] + k)
                surviving, elapsed = surviving * survival, since
            integrals.append(total + surviving / (rates[0] + k))
        to_grow = self.linf - self.knife_edge[:, None]
        return np.asarray(self.linf - to_grow * integrals[0] / integrals[1])

    def residuals(self, points: Floats) -> Floats:
        weight = np.sqrt(self.measured / self.measured.mean())
        return np.asarray(weight[:, None] * (self.mean[:, None] - self.predicted(points)))


@dataclass(frozen=True)
class ChangePoints:
    """A fit with changes in Z. Rows are the estimate, and the ends of its 95% interval."""

    mortality: Floats  # by period
    years: Floats
    predicted: Floats
    log_likelihood: float
    fit: Mode

    @property
    def aic(self) -> float:
        return 2 * (len(self.fit.point) + 1 - self.log_likelihood)


def _starts(sizes: MeanSizes, changes: int) -> Floats:
    """The best of a grid of change years, each period starting from its equilibrium Z."""
    apparent = total_mortality(sizes.mean, sizes.knife_edge, sizes.linf, sizes.k)
    logs = np.log(np.clip(apparent, *MORTALITY_RANGE))
    candidates = range(1, len(logs), 1 + len(logs) // GRID_YEARS)
    points = [
        [*(part.mean() for part in np.split(logs, cuts)), *(sizes.year[list(cuts)] - 1.3)]
        for cuts in itertools.combinations(candidates, changes)
    ]
    grid = np.transpose(points)
    return grid[:, np.argsort((sizes.residuals(grid) ** 2).sum(axis=0))[:STARTS]]


def change_points(sizes: MeanSizes, changes: int) -> ChangePoints:
    """The maximum-likelihood fit with this many changes in Z. It needs 2 changes + 2 years."""
    ends = [*[np.log(MORTALITY_RANGE)] * (changes + 1), *[sizes.year[[0, -1]]] * changes]
    problem = Problem.least_squares(sizes.residuals, Bounds(*np.transpose(ends)))
    fit = small_fit(problem, _starts(sizes, changes))
    count, df = len(sizes.year), len(sizes.year) - len(fit.point)
    margin = t_95(df) * Laplace.at(fit, 2 * fit.nll / df).sd
    rows = fit.bounds.clip(np.c_[fit.point, fit.point - margin, fit.point + margin]).T
    variance = max(2 * fit.nll / count, 1e-12) * sizes.measured.mean() / sizes.measured
    log_likelihood = -0.5 * float(np.log(2 * math.pi * math.e * variance).sum())
    mortality, years = np.exp(rows[:, : changes + 1]), rows[:, changes + 1 :]
    predicted = sizes.predicted(fit.point[:, None])[:, 0]
    return ChangePoints(mortality, years[:, years[0].argsort()], predicted, log_likelihood, fit)
