"""A stock's fit as a sum of squares, with its anomalies as parameters: for likelihood profiles.

A point has the leading parameters, each on a scale of about one, and then the normals.
Trials run through a crash at the capped rate, and what they fail to catch is penalised, so that a
search is led back to stocks that live.
"""

import math
from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.problem import Bounds, Problem
from sra_desktop.engine.likelihoods import index_residuals, multinomial_residuals
from sra_desktop.engine.sra.dynamics import Workspace
from sra_desktop.engine.sra.kernel import COMPENSATION, CREEP, LEADING_ROWS, MSY, simulate
from sra_desktop.engine.sra.likelihood import SHARE_FLOOR
from sra_desktop.engine.sra.outcomes import Draws
from sra_desktop.engine.sra.stock import KNOWN_CATCH, Indices, Stock
from sra_desktop.engine.sra.trials import Trials

WALL = 0.005  # the log of the excess over a hard limit that costs half a unit of log-likelihood
LIMITS = "limits"


def _at_level(indices: Indices, i: int, level: int, log_ratio: Floats) -> Floats:
    """An index's residuals at one extra variance. The last is that of any prior on q."""
    precision = indices.precision[level, indices.start[i] : indices.start[i + 1]]
    log_q, residuals = index_residuals(log_ratio, precision)
    of_q = np.zeros_like(log_q)
    if (variance := indices.log_q_variance[i]) > 0:
        of_q = (log_q - indices.log_q[i]) / np.sqrt(variance + 1 / precision.sum())
    return np.vstack([residuals, of_q])


def _of_index(stock: Stock, i: int, work: Workspace, creep: Floats) -> Floats:
    """An index's residuals, whose squares give its likelihood summed over extra variances."""
    indices, points = stock.indices, slice(*stock.indices.start[i : i + 2])
    abundance = work.measured(indices.measure[i])[indices.year[points]]
    log_ratio = indices.log_value[points, None] - indices.creep_years[points, None] * creep
    log_ratio -= indices.power[i] * np.log(abundance)
    levels = np.array([_at_level(indices, i, k, log_ratio) for k in range(indices.levels[i])])
    if len(levels) == 1:
        return np.asarray(levels[0])
    squares = (levels**2).sum(axis=1)
    fit = np.logaddexp.reduce(indices.log_constant[i, :, None] - squares / 2) - np.log(len(levels))
    return np.asarray(levels[-1] * np.sqrt(-2 * fit / squares[-1]))


def _of_samples(stock: Stock, share: Floats) -> Floats:
    """Deviance residuals, by row of the samples. The rows of totals have none."""
    samples = stock.samples
    is_total = samples.fish < 0
    sample = np.cumsum(is_total) - 1
    count = np.where(is_total, 0, samples.fish)
    size = np.where(is_total, 0, np.bincount(sample, count)[sample])
    observed = count / np.maximum(size, 1e-300)
    return multinomial_residuals(size[:, None], observed[:, None], share + SHARE_FLOOR)


@dataclass(frozen=True)
class Penalised:
    trials: Trials

    def point(self, draws: Draws) -> Floats:
        points = np.vstack([draws.leading, draws.normals])
        points[MSY] = np.log(points[MSY])
        return points

    @property
    def bounds(self) -> Bounds:
        stock, priors = self.trials.stock, self.trials.priors
        limit = np.where(stock.free_normals, 8.0, 0.0)
        low, high = (np.array([getattr(p, end) for p in priors]) for end in ("low", "high"))
        low[MSY], high[MSY] = np.log([low[MSY], high[MSY]])
        return Bounds(np.append(low, -limit), np.append(high, limit))

    def _of_priors(self, leading: Floats) -> Floats:
        """The priors' residuals. A lognormal is taken about its mode."""
        residuals = [np.zeros(leading.shape[1])]
        for prior, value in zip(self.trials.priors, leading, strict=True):
            if prior.on_log_scale and not prior.fixed:
                residuals.append((np.log(value) - prior.centre + prior.spread**2) / prior.spread)
            elif not (prior.fixed or prior.uniform):
                residuals.append((value - prior.centre) / prior.spread)
        return np.array(residuals)

    def _of_depletion(self, depletion: Floats) -> tuple[Floats, Floats]:
        """The residual of any prior on depletion, and how many times each bound is exceeded."""
        prior = self.trials.depletion
        if prior is None:
            return np.empty((0, len(depletion))), np.empty((0, len(depletion)))
        weight = self.trials.depletion_weight(depletion.clip(prior.low, prior.high))
        top = self.trials.depletion_weight(prior.grid(400)).max() + 1
        excess = np.array([max(prior.low, 1e-9) / depletion, depletion / prior.high])
        return np.sqrt(2 * np.maximum(top - weight, 0))[None], excess

    def by_source(self, points: Floats) -> dict[str, Floats]:
        """The residuals by source. Those of a point that no stock fits are all very large."""
        stock = self.trials.stock
        leading, normals = points[:LEADING_ROWS].copy(), points[LEADING_ROWS:]
        leading[MSY] = np.exp(leading[MSY])
        natural = np.array(self.trials.natural_parameters(leading))
        absurd = ~(natural[COMPENSATION] > 1)
        natural[:CREEP, absurd] = np.array([[1.0], [5.0], [0.5], [0.0]])
        runs = simulate(stock, natural, normals, record=True)
        work, (of_depletion, beyond) = runs.work, self._of_depletion(runs.depletion)
        caught = (stock.years.rule == KNOWN_CATCH) & (stock.years.amount > 0)
        most = work.catchable[caught] * stock.max_harvest_rate
        of_catch = stock.years.amount[caught, None] / most
        excess = np.vstack([of_catch, natural[COMPENSATION] / stock.max_compensation, beyond])
        indices = range(len(stock.indices.power))
        residuals = {f"index_{i}": _of_index(stock, i, work, leading[CREEP]) for i in indices}
        residuals |= {"samples": _of_samples(stock, work.sample_share), "recruitment": normals}
        for name, estimate, series in (
            ("biomass_estimate", stock.biomass_estimate, work.biomass_t),
            ("harvest_rate_estimate", stock.harvest_rate_estimate, work.harvest_rate),
        ):
            mean = series[estimate.first_year : estimate.last_year + 1].mean(axis=0, keepdims=True)
            residuals[name] = (mean - estimate.value) * math.sqrt(estimate.precision)
        residuals["priors"] = np.vstack([self._of_priors(leading), of_depletion])
        walls = np.logaddexp(0, np.log(excess) / WALL)  # no corner
        residuals[LIMITS] = np.where(absurd, 1e6, walls)
        return residuals

    def residuals(self, points: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.nan_to_num(np.vstack(list(self.by_source(points).values())), nan=1e6)

    @property
    def problem(self) -> Problem:
        return Problem.least_squares(self.residuals, self.bounds)
