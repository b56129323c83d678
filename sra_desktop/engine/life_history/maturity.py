"""Logistic maturity, logit p = a + b x, by maximum likelihood."""

import math
from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.life_history.estimate import Estimate, NoFitError, TooFewError

MAX_STEPS = 200


@dataclass(frozen=True)
class Ogive:
    x50: Estimate
    x95: Estimate
    slope: Estimate


def _newton(design: Floats, mature: Floats, count: Floats) -> tuple[Floats, Floats]:
    """The coefficients and their covariance. A step that lowers the likelihood is halved."""

    def misfit(point: Floats) -> float:
        logit = design @ point
        return float(count @ (np.logaddexp(0, logit) - mature * logit))

    point: Floats = np.zeros(2)
    for _ in range(MAX_STEPS):
        share = np.exp(-np.logaddexp(0, -design @ point))
        covariance = np.linalg.pinv(design.T * (count * share * (1 - share)) @ design)
        step = covariance @ (design.T @ (count * (mature - share)))
        if np.abs(step).max() < 1e-7 * (1 + np.abs(point).max()):
            return point + step, covariance
        before = misfit(point)
        while misfit(point + step) > before * (1 + 1e-12):
            step /= 2
        point = point + step
    raise NoFitError("the search did not settle")


def fit_maturity(x: Floats, mature: Floats, count: Floats) -> Ogive:
    """`mature` is the share of each row's fish. Intervals are by the delta method."""
    ripe, unripe = x[mature > 0], x[mature < 1]
    if not len(ripe) or not len(unripe) or np.ptp(x) == 0:
        raise TooFewError("it needs both mature and immature fish, of different sizes or ages")
    if ripe.min() >= unripe.max():
        raise NoFitError(
            f"mature and immature fish do not overlap, so the curve is a step somewhere from "
            f"{unripe.max():g} to {ripe.min():g}"
        )
    if ripe.max() <= unripe.min():
        raise NoFitError("the share mature falls instead of rising")
    centre, spread = float(x.mean()), float(x.std())
    design = np.column_stack([np.ones(len(x)), (x - centre) / spread])
    (a, b), covariance = _newton(design, mature, count)
    if b <= 1e-9:
        raise NoFitError("the share mature does not rise")

    def reaching(logit: float) -> Estimate:
        z = (logit - a) / b
        gradient = np.array([1, z]) / b
        se = math.sqrt(abs(gradient @ covariance @ gradient))
        return Estimate.normal(centre + spread * z, spread * se)

    slope = Estimate.normal(b / spread, math.sqrt(covariance[1, 1]) / spread)
    return Ogive(reaching(0), reaching(math.log(19)), slope)
