"""An estimate with its standard error, and the error for data that give none."""

import math
from dataclasses import dataclass

from sra_desktop.engine.inference.laplace import Z_95


class NoFitError(ArithmeticError):
    """Data that give no estimate. The text says why, as a clause."""


class TooFewError(NoFitError):
    """Data that are too few to try a fit."""


@dataclass(frozen=True)
class Estimate:
    value: float
    low: float
    high: float
    se: float

    @classmethod
    def normal(cls, value: float, se: float, t_value: float = Z_95) -> "Estimate":
        """An estimate whose 95% interval reaches `t_value` standard errors either side."""
        return cls(*map(float, (value, value - t_value * se, value + t_value * se, se)))

    @classmethod
    def lognormal(cls, value: float, log_se: float, t_value: float = Z_95) -> "Estimate":
        value, spread = float(value), math.exp(min(t_value * log_se, 50))
        return cls(value, value / spread, value * spread, float(value * log_se))

    @property
    def relative_width(self) -> float:
        return (self.high - self.low) / abs(self.value) if self.value else math.inf
