"""Total mortality Z from catch at age, and natural mortality M from life history.

A catch curve takes the counts of successive ages, from the first that is fully vulnerable.
"""

import math
from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.regression import t_95
from sra_desktop.engine.life_history.estimate import Estimate, TooFewError
from sra_desktop.engine.life_history.lines import StraightLine, straight_line


def log_line(catch: Floats, weighted: bool = False) -> StraightLine:
    """ln C = c - Z (age - first age), over the ages with fish.

    The weights are the plain line's fitted ln C. An age where that is not positive gets none.
    """
    age = np.flatnonzero(catch > 0).astype(float)
    logs = np.log(catch[catch > 0])
    line = straight_line(age, logs, np.ones(len(age)), counted=False)
    if not weighted:
        return line
    kept = line.at(age) > 0
    return straight_line(age[kept], logs[kept], line.at(age)[kept], counted=False)


def z_of(line: StraightLine) -> Estimate:
    return Estimate.normal(-line.slope.value, line.slope.se, line.t_value)


@dataclass(frozen=True)
class ChapmanRobson:
    """Standard errors are for independent fish. The intervals are widened by sqrt(dispersion)."""

    survival: Estimate
    z: Estimate
    dispersion: float


def chapman_robson(catch: Floats) -> ChapmanRobson:
    """S = T / (n + T - 1), for n fish whose ages beyond the first sum to T.

    Z = -ln S - (n - 1)(n - 2) / (n (T + 1)(n + T - 1)), which removes most of the bias.
    """
    age = np.arange(len(catch))
    n, total = float(catch.sum()), float(catch @ age)
    if n < 3 or total < 2 or len(catch) < 3:
        raise TooFewError("it needs fish of three or more ages")
    s = total / (n + total - 1)
    s_se = math.sqrt(max(s * (s - (total - 1) / (n + total - 2)), 0))
    z = -math.log(s) - (n - 1) * (n - 2) / (n * (total + 1) * (n + total - 1))
    z_se = -math.expm1(-z) / math.sqrt(n * math.exp(-z))
    expected = np.maximum(n * (1 - s) * s**age, 1e-12)
    dispersion = max(1.0, float(((catch - expected) ** 2 / expected).sum()) / (len(catch) - 1))
    t_value = t_95(len(catch) - 1) * math.sqrt(dispersion)
    survival = Estimate(s, max(s - t_value * s_se, 0), min(s + t_value * s_se, 1), s_se)
    return ChapmanRobson(survival, Estimate.normal(z, z_se, t_value), dispersion)


def m_from_longevity(max_age: float) -> float:
    return 5.4 / max_age


def m_from_growth(k: float, linf_cm: float) -> float:
    return float(4.118 * k**0.73 * linf_cm**-0.33)
