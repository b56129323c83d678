"""Straight lines through weighted points: length conversions, and length-weight on logs."""

import math
from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.regression import Regression, t_95
from sra_desktop.engine.life_history.estimate import Estimate, TooFewError


@dataclass(frozen=True)
class StraightLine:
    intercept: Estimate
    slope: Estimate
    residual_sd: float
    r_squared: float
    t_value: float

    def at(self, x: Floats) -> Floats:
        return self.intercept.value + self.slope.value * x


def straight_line(x: Floats, y: Floats, weight: Floats, counted: bool = True) -> StraightLine:
    """The weighted line. If `counted`, a weight is that many points, and else one's precision."""
    size = float(weight.sum()) if counted else len(x)
    if len(x) < 3 or size < 3 or np.ptp(x) == 0:
        raise TooFewError("it needs three or more points that are not all alike")
    root, df = np.sqrt(weight), round(size) - 2
    fit = Regression.of(np.column_stack([root, root * x]), root * y)
    errors, t_value = np.sqrt(np.diag(fit.covariance) * fit.df / df), t_95(df)
    intercept, slope = (
        Estimate.normal(value, se, t_value)
        for value, se in zip(fit.coefficients, errors, strict=True)
    )
    unexplained = float(weight @ (y - intercept.value - slope.value * x) ** 2)
    total = float(weight @ (y - np.average(y, weights=weight)) ** 2)
    explained = 1 - unexplained / total if total else 0.0
    return StraightLine(intercept, slope, math.sqrt(unexplained / df), explained, t_value)


def length_weight(
    length_cm: Floats, weight_kg: Floats, count: Floats, mean: bool
) -> tuple[Estimate, StraightLine]:
    """The weight at 100 cm, and the line ln w = ln w100 + b ln(L / 100).

    The line gives the median weight. With `mean`, w100 is multiplied by exp(s^2 / 2).
    """
    line = straight_line(np.log(length_cm / 100), np.log(weight_kg), count)
    log_weight = min(line.intercept.value + mean * line.residual_sd**2 / 2, 200)
    return Estimate.lognormal(math.exp(log_weight), line.intercept.se, line.t_value), line
