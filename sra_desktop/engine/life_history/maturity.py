"""Logistic maturity, logit p = a + b x, by maximum likelihood."""

import math
from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.laplace import Laplace
from sra_desktop.engine.inference.problem import Bounds, Problem
from sra_desktop.engine.inference.small_fits import small_fit
from sra_desktop.engine.life_history.estimate import Estimate, NoFitError, TooFewError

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
        return np.array(
            [centre - spread * a / b, centre + spread * (math.log(19) - a) / b, b / spread]
        )

    return Ogive(*map(Estimate.normal, outputs(fit.point), fit.standard_errors(outputs)))
