"""Logistic maturity, total mortality Z from catch at age, and M from life history.

A catch curve takes the counts of successive ages, from the first that is fully vulnerable.
"""

import math
from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.laplace import Laplace
from sra_desktop.engine.inference.problem import Bounds, Problem
from sra_desktop.engine.inference.small_fits import small_fit, t_95
from sra_desktop.engine.life_history.estimate import Estimate, NoFitError, TooFewError
from sra_desktop.engine.life_history.growth import StraightLine, straight_line

MAX_COEFFICIENT = 1e5
MAX_GRADIENT = 1e-5  # for each fish


@dataclass(frozen=True)
class Ogive:
    x50: Estimate
    x95: Estimate
    slope: Estimate


def _binomial_fit(design: Floats, mature: Floats, count: Floats) -> Laplace:
    """The logistic regression's coefficients, with their errors."""

    def nll(points: Floats) -> Floats:
        logit = design @ points
        return np.asarray(count @ (np.logaddexp(0, logit) - mature[:, None] * logit))

    bounds = Bounds(np.full(2, -MAX_COEFFICIENT), np.full(2, MAX_COEFFICIENT))
    fit = small_fit(Problem(bounds, nll), np.zeros((2, 1)))
    if fit.at_bound.any() or fit.largest_gradient > MAX_GRADIENT * count.sum():
        raise NoFitError("the search did not settle")
    return Laplace.at(fit)


def fit_maturity(x: Floats, mature: Floats, count: Floats) -> Ogive:
    """The ogive, with intervals by the delta method. `mature` is the share of each row's fish."""
    x_mature, x_immature = x[mature > 0], x[mature < 1]
    if not len(x_mature) or not len(x_immature) or np.ptp(x) == 0:
        raise TooFewError("it needs both mature and immature fish, of different sizes or ages")
    if x_mature.min() >= x_immature.max():
        raise NoFitError(
            f"mature and immature fish do not overlap, so the curve is a step somewhere from "
            f"{x_immature.max():g} to {x_mature.min():g}"
        )
    if x_mature.max() <= x_immature.min():
        raise NoFitError("the share mature falls instead of rising")
    centre, spread = float(x.mean()), float(x.std())
    design = np.column_stack([np.ones(len(x)), (x - centre) / spread])
    fit = _binomial_fit(design, mature, count)
    if fit.point[1] <= 1e-6:
        raise NoFitError("the share mature does not rise")

    def outputs(points: Floats) -> Floats:
        a, b = points
        x50, x95 = centre - spread * a / b, centre + spread * (math.log(19) - a) / b
        return np.array([x50, x95, b / spread])

    return Ogive(*map(Estimate.normal, outputs(fit.point), fit.standard_errors(outputs)))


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
