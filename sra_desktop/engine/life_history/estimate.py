"""An estimate with its standard error, and the error for data that give none."""

import math
from dataclasses import dataclass

Z_95 = 1.959964


class NoFitError(ArithmeticError):
    """The text says why, as a clause."""


class TooFewError(NoFitError):
    """There was too little to try a fit."""


@dataclass(frozen=True)
class Estimate:
    value: float
    low: float
    high: float
    se: float

    @classmethod
    def normal(cls, value: float, se: float, reach: float = Z_95) -> "Estimate":
        """`reach` is the half-width of the 95% interval, in standard errors."""
        return cls(float(value), float(value - reach * se), float(value + reach * se), float(se))

    @classmethod
    def lognormal(cls, value: float, log_se: float, reach: float = Z_95) -> "Estimate":
        value, spread = float(value), math.exp(min(reach * log_se, 50))
        return cls(value, value / spread, value * spread, float(value * log_se))

    @property
    def relative_width(self) -> float:
        return (self.high - self.low) / abs(self.value) if self.value else math.inf
