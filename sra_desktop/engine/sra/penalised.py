"""A stock's fit as a sum of squares, with its anomalies as parameters: for likelihood profiles.

A point has the four leading parameters, each on a scale of about one, and then the normals.
Trials run through a crash at the capped rate, and what they fail to catch is penalised, so that a
search is led back to stocks that live.
"""

import math
from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.least_squares import Box
from sra_desktop.engine.sra.kernel import COMPENSATION, MSY, simulate
from sra_desktop.engine.sra.likelihood import SHARE_FLOOR
from sra_desktop.engine.sra.outcomes import Draws
from sra_desktop.engine.sra.stock import KNOWN_CATCH, Stock
from sra_desktop.engine.sra.trials import Trials

WALL = 0.005  # the log of the excess over a hard limit that costs half a unit of log-likelihood
LIMITS = "limits"


def _of_indices(stock: Stock, biomass_t: Floats) -> dict[str, Floats]:
    found, indices = {}, stock.indices
    for i, power in enumerate(indices.power):
        points = slice(indices.start[i], indices.start[i + 1])
        precision = indices.precision[points]
        miss = indices.log_value[points, None] - power * np.log(biomass_t[indices.year[points]])
        found[f"index_{i}"] = np.sqrt(precision)[:, None] * (
            miss - precision @ miss / precision.sum()
        )
    return found


def _of_samples(stock: Stock, share: Floats) -> Floats:
    """Deviance residuals, by row of the samples. The rows of totals have none."""
    samples = stock.samples
    is_total = samples.fish < 0
    sample = np.cumsum(is_total) - 1
    seen = np.where(is_total, 0, samples.fish)
    expected = (np.bincount(sample, seen)[sample] * ~is_total)[:, None] * (share + SHARE_FLOOR)
    ratio = np.where(seen[:, None] > 0, seen[:, None] / np.maximum(expected, 1e-300), 1)
    deviance = 2 * (seen[:, None] * np.log(ratio) - seen[:, None] + expected)
    return np.asarray(np.sign(seen[:, None] - expected) * np.sqrt(np.maximum(deviance, 0)))


@dataclass(frozen=True)
class Penalised:
    trials: Trials

    def point(self, draws: Draws) -> Floats:
        points = np.vstack([draws.leading, draws.normals])
        points[MSY] = np.log(points[MSY])
        return points

    @property
    def box(self) -> Box:
        stock, priors = self.trials.stock, self.trials.priors
        reach = np.where(stock.free_normals, 8.0, 0.0)
        low, high = (np.array([getattr(p, end) for p in priors]) for end in ("low", "high"))
        low[MSY], high[MSY] = np.log([low[MSY], high[MSY]])
        return Box(np.append(low, -reach), np.append(high, reach))

    def _of_priors(self, leading: Floats) -> Floats:
        """A lognormal is taken about its mode."""
        found = [np.zeros(leading.shape[1])]
        for prior, value in zip(self.trials.priors, leading, strict=True):
            if prior.on_log_scale and not prior.fixed:
                found.append((np.log(value) - prior.centre + prior.spread**2) / prior.spread)
            elif not (prior.fixed or prior.uniform):
                found.append((value - prior.centre) / prior.spread)
        return np.array(found)

    def by_source(self, points: Floats) -> dict[str, Floats]:
        """Residuals. Those of a point that no stock fits are all very large."""
        stock, leading, normals = self.trials.stock, points[:4].copy(), points[4:]
        leading[MSY] = np.exp(leading[MSY])
        natural = np.array(self.trials.natural_parameters(leading))
        absurd = ~(natural[COMPENSATION] > 1)
        natural[:, absurd] = np.array([[1.0], [5.0], [0.5], [0.0]])
        work = simulate(stock, natural, normals, record=True).work
        asked = (stock.years.rule == KNOWN_CATCH) & (stock.years.amount > 0)
        excess = np.vstack(
            [
                stock.years.amount[asked, None] / (work.biomass_t[asked] * stock.max_harvest_rate),
                natural[COMPENSATION] / stock.max_compensation,
            ]
        )
        found = _of_indices(stock, work.biomass_t)
        found |= {"samples": _of_samples(stock, work.sample_share), "recruitment": normals}
        for name, estimate, series in (
            ("biomass_estimate", stock.biomass_estimate, work.biomass_t),
            ("harvest_rate_estimate", stock.harvest_rate_estimate, work.harvest_rate),
        ):
            mean = series[estimate.first_year : estimate.last_year + 1].mean(axis=0, keepdims=True)
            found[name] = (mean - estimate.value) * math.sqrt(estimate.precision)
        found["priors"] = self._of_priors(leading)
        found[LIMITS] = np.where(absurd, 1e6, np.logaddexp(0, np.log(excess) / WALL))  # no corner
        return found

    def residuals(self, points: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.nan_to_num(np.vstack(list(self.by_source(points).values())), nan=1e6)
