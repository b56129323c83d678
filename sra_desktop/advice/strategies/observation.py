"""How a simulated stock is seen: its index, and an assessment that is only a noisy estimate."""

from dataclasses import dataclass

import numpy as np

from sra_desktop.core.operating import OperatingStock
from sra_desktop.engine.arrays import Floats

MAX_AUTOCORRELATION = 0.9


def autoregressive(first: Floats | float, normals: Floats, rho: float) -> Floats:
    """x[t] = rho x[t - 1] + sqrt(1 - rho^2) normals[t], after x[-1] = first."""
    series, scale = np.empty(normals.shape), np.sqrt(1 - rho**2)
    for t, innovation in enumerate(normals):
        first = series[t] = rho * first + scale * innovation
    return series


@dataclass(frozen=True, eq=False)
class IndexErrors:
    """An index's future errors, with the scatter and the autocorrelation of its real residuals."""

    sd: float
    autocorrelation: float
    log_error: Floats  # by year and draw; each goes on from its draw's last residual

    @classmethod
    def of(cls, stock: OperatingStock, years: int, rng: np.random.Generator) -> "IndexErrors":
        index = stock.index
        residual = np.log(index.observed[:, None] / index.predicted)
        squares = float(np.mean(residual**2))
        pairs = np.flatnonzero(np.diff(index.time) == 1)
        products = float(np.mean(residual[pairs] * residual[pairs + 1])) if len(pairs) else 0.0
        rho = float(np.clip(products / squares, 0, MAX_AUTOCORRELATION)) if squares else 0.0
        gap = int(stock.year[-1] - index.time[-1])
        normals = squares**0.5 * rng.standard_normal((gap + years, residual.shape[1]))
        return cls(squares**0.5, rho, autoregressive(residual[-1], normals, rho)[gap:])


class NoisyAssessment:
    """Estimates of the stock ratio and the full-rate catch, as the truth with lasting errors.

    Each future's first error is the real one: that between today's estimate and its draw. So every
    future starts from today's estimate, and its errors stay as wide as the posterior.
    """

    def __init__(self, truth: Floats, years: int, rng: np.random.Generator) -> None:
        logs = np.log(np.maximum(truth, 1e-12))
        low, high = np.quantile(logs, [0.1587, 0.8413], axis=1)
        self.estimate, self._sd = np.median(truth, axis=1), (high - low) / 2
        r = float(np.corrcoef(logs)[0, 1]) if self._sd.all() else 0.0
        normals = rng.standard_normal((years, 2, truth.shape[1]))
        normals[:, 1] = r * normals[:, 0] + np.sqrt(max(1 - r * r, 0)) * normals[:, 1]
        self._innovations = self._sd[:, None] * normals[1:]

    def factors(self, first_truth: Floats, sd: float | None, rho: float) -> Floats:
        """Estimate over truth, as (years, 2, draws). An `sd` rescales all the errors."""
        first = np.log(np.maximum(self.estimate[:, None], 1e-12) / np.maximum(first_truth, 1e-12))
        errors = np.concatenate([first[None], autoregressive(first, self._innovations, rho)])
        return np.asarray(np.exp(errors if sd is None else errors * sd / max(self._sd[0], 1e-12)))
