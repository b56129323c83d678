"""Curves through samples of fish: von Bertalanffy growth, length-weight, and the age-length key.

L = Linf (1 - exp(-K (a - t0))) and L = Linf - (Linf - L0) exp(-K a) are the same curve, so one fit
gives both t0 and L0, and either may be fixed. The sum of squares needs only each age's mean length.
"""

import math
from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.biology import length_at_age
from sra_desktop.engine.inference.laplace import Laplace
from sra_desktop.engine.inference.optimiser import Mode
from sra_desktop.engine.inference.problem import Batch, Bounds, Problem, derivatives
from sra_desktop.engine.inference.small_fits import Regression, small_fit, t_95
from sra_desktop.engine.life_history.estimate import Estimate, NoFitError, TooFewError

K_BOUNDS = (0.005, 10.0)
LINF_BOUNDS = (0.1, 5.0)  # times the longest fish
MIN_T0 = -50.0
MIN_RISE = 1e-3  # of the curve over the ages, as a share of the longest fish


@dataclass(frozen=True)
class Growth:
    linf: Estimate
    k: Estimate
    t0: Estimate
    l0: Estimate
    residual_sd: float
    cv: float
    of_means: bool  # the rows are mean lengths, so their spread is not that of single fish


def _t0(points: Floats, l0: float | None) -> Floats:
    """The t0 of each point, whose rows are ln Linf, ln K and t0."""
    if l0 is None:
        return np.asarray(points[2])
    return np.asarray(np.log1p(-l0 / np.exp(points[0])) / np.exp(points[1]))


def _curve(age: Floats, points: Floats, l0: float | None) -> Floats:
    return length_at_age(age[:, None] - _t0(points, l0), np.exp(points[0]), np.exp(points[1]), 0)


def _bounds(longest: float, oldest: float, t0: float | None, l0: float | None) -> Bounds:
    least = max(LINF_BOUNDS[0] * longest, 1.001 * (l0 or 0))
    low = np.array([math.log(least), math.log(K_BOUNDS[0]), MIN_T0])
    high = np.array([math.log(LINF_BOUNDS[1] * longest), math.log(K_BOUNDS[1]), oldest])
    bounds = Bounds(low, high)
    return bounds if t0 is None and l0 is None else bounds.fixing(2, t0 or 0.0)


def _sandwich_errors(fit: Mode, residuals: Batch, outputs: Batch, variance: Floats) -> Floats:
    """Standard errors when each residual has its own variance: old fish vary more than young."""
    jacobian = derivatives(residuals, fit.point, fit.bounds.free)
    influence = derivatives(outputs, fit.point, fit.bounds.free) @ np.linalg.pinv(jacobian)
    return np.asarray(np.sqrt(influence**2 @ variance))


def fit_growth(
    age: Floats, length: Floats, count: Floats, t0: float | None = None, l0: float | None = None
) -> Growth:
    ages, group = np.unique(age, return_inverse=True)
    free = 3 if t0 is None and l0 is None else 2
    of_means = len(age) <= 2 * len(ages) and (len(ages) < 0.2 * count.sum() or len(age) < 50)
    df = round(len(age) if of_means else count.sum()) - free
    if len(ages) < free or df < 2:
        raise TooFewError(f"it needs {free} different ages and {free + 2} lengths")
    fish, longest = np.bincount(group, count), float(length.max())
    mean = np.bincount(group, count * length) / fish

    def residuals(points: Floats) -> Floats:
        errors = _curve(ages, points, l0) - mean[:, None]
        return np.asarray(np.sqrt(fish)[:, None] * errors)

    starts = [[math.log(longest), math.log(k / ages[-1]), 0.0] for k in (1, 3, 10)]
    problem = Problem.least_squares(residuals, _bounds(longest, ages[-1], t0, l0))
    fit = small_fit(problem, np.array(starts).T)
    if fit.at_bound.any():
        name = ("L∞", "K", "t0")[fit.at_bound.argmax()]
        raise NoFitError(f"{name} ended on its bound, so these lengths do not trace such a curve")
    if not fit.converged:
        raise NoFitError("the search did not settle, so these lengths do not fix the curve")

    def outputs(points: Floats) -> Floats:
        return np.array([*points[:2], _t0(points, l0), _curve(np.zeros(1), points, l0)[0]])

    fitted = _curve(ages, fit.point[:, None], l0)[group, 0]
    if np.ptp(fitted) < MIN_RISE * longest:
        raise NoFitError("the curve is flat, since these lengths do not rise with age")
    squares = (length - fitted) ** 2
    variance, t_value = float(count @ squares) / df, t_95(df)
    values = outputs(fit.point[:, None])[:, 0]
    errors = Laplace.at(fit, variance).standard_errors(outputs)
    if not of_means:
        by_age = np.bincount(group, count * squares) / fish * count.sum() / df
        errors = np.maximum(errors, _sandwich_errors(fit, residuals, outputs, by_age))
    return Growth(
        Estimate.lognormal(math.exp(values[0]), errors[0], t_value),
        Estimate.lognormal(math.exp(values[1]), errors[1], t_value),
        Estimate.normal(values[2], errors[2] if t0 is None else 0, t_value),
        Estimate.normal(values[3], errors[3] if l0 is None else 0, t_value),
        math.sqrt(variance),
        math.sqrt(float(count @ squares) / float(count @ fitted**2)),
        bool(of_means),
    )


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
    intercept, slope = (Estimate.normal(fit.coefficients[i], errors[i], t_value) for i in (0, 1))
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


@dataclass(frozen=True, eq=False)
class AgeLengthKey:
    edge: Floats  # the lower edge of each bin that has fish
    aged: Floats  # counts by bin and age, from age 0
    unaged: Floats  # counts by bin

    @property
    def shares(self) -> Floats:
        """The share of each age in each length bin; NaN in a bin with no aged fish."""
        total = self.aged.sum(axis=1, keepdims=True)
        return np.asarray(self.aged / np.where(total > 0, total, np.nan))

    @property
    def assigned(self) -> Floats:
        """The unaged fish by age, without those that the key cannot place."""
        return np.asarray(self.unaged @ np.nan_to_num(self.shares))

    @property
    def unplaced(self) -> Floats:
        return np.where(self.aged.any(axis=1), 0.0, self.unaged)


def age_class(age: Floats) -> Integers:
    return np.floor(age).astype(np.int64)


def age_length_key(length: Floats, age: Floats, count: Floats, width: float) -> AgeLengthKey:
    """An age of NaN marks a fish that was only measured. At least one must be aged."""
    bins, place = np.unique(np.floor(length / width + 1e-9), return_inverse=True)
    known = np.isfinite(age)
    aged = np.zeros((len(bins), age_class(age[known]).max() + 1))
    np.add.at(aged, (place[known], age_class(age[known])), count[known])
    unaged = np.bincount(place[~known], count[~known], len(bins)).astype(float)
    return AgeLengthKey(bins * width, aged, unaged)
