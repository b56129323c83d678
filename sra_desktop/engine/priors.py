"""Prior distributions of single parameters: fixed, uniform, normal or lognormal."""

import math
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from sra_desktop.engine.arrays import Floats

_FEW = 64  # shares, for which SciPy is not worth the time that it takes to load
_NORMAL = NormalDist()


def _normal_quantile(share: Floats) -> Floats:
    if np.size(share) <= _FEW:
        return np.asarray(np.vectorize(_NORMAL.inv_cdf, [float])(np.clip(share, 1e-300, 1 - 1e-16)))
    from scipy.special import ndtri

    return np.asarray(ndtri(share))


@dataclass(frozen=True)
class Prior:
    """A normal distribution, of the value or of its log, cut to [low, high].

    With an infinite spread it is uniform, and with low equal to high it is a fixed value.
    """

    low: float
    high: float
    centre: float = 0.0
    spread: float = math.inf
    on_log_scale: bool = False

    @property
    def fixed(self) -> bool:
        return self.low == self.high

    @property
    def uniform(self) -> bool:
        """Whether it is level, or so wide as to be: the original switches things off with 1e20."""
        return not self.on_log_scale and self.spread > 1e5 * (self.high - self.low)

    def z_score(self, value: Any) -> Any:
        """The distance from the centre, in SDs. The value may be traced."""
        return ((np.log(value) if self.on_log_scale else value) - self.centre) / self.spread

    def log_density_within(self, value: Any) -> Any:
        """The log density within the range, up to a constant. The value may be traced."""
        return -0.5 * np.square(self.z_score(value)) - (np.log(value) if self.on_log_scale else 0)

    def quantile(self, share: Floats) -> Floats:
        """The values below which these shares of the prior lie."""
        if self.fixed or self.uniform:
            return self.low + (self.high - self.low) * share
        ends = np.array([self.low, self.high])
        first, last = map(_NORMAL.cdf, self.z_score(ends))
        value = self.centre + self.spread * _normal_quantile(first + (last - first) * share)
        return np.asarray(np.clip(np.exp(value) if self.on_log_scale else value, *ends))

    def grid(self, count: int) -> Floats:
        """Equally likely values: the middles of so many equal shares of the prior."""
        return self.quantile((np.arange(count) + 0.5) / count)

    @property
    def median(self) -> float:
        return float(self.grid(1)[0])

    def log_density(self, value: Floats) -> Floats:
        """The log density up to a constant, and minus infinity outside the range."""
        inside = np.clip(value, self.low, self.high)
        return np.where(inside == value, self.log_density_within(inside), -np.inf)

    def to_free(self, value: Floats) -> Floats:
        """The inverse of `from_free`; zero for a fixed value."""
        if self.fixed:
            return np.zeros_like(value)
        share = np.clip((value - self.low) / (self.high - self.low), 1e-9, 1 - 1e-9)
        return np.asarray(np.log(share / (1 - share)))

    def as_row(self) -> list[float]:
        """The form that compiled code reads: low, high, centre, precision, and 1 if lognormal."""
        return [self.low, self.high, self.centre, 1 / self.spread**2, float(self.on_log_scale)]
