"""Life history from samples of fish: growth, weight, maturity and mortality.

L = Linf (1 - exp(-K (a - t0))) and L = Linf - (Linf - L0) exp(-K a) are the same curve, so one fit
gives both t0 and L0, and either may be fixed. The sum of squares needs only each age's mean length.

A catch curve takes the counts of successive ages, from the first that is fully vulnerable.
"""

import math
from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.biology import length_at_age
from sra_desktop.engine.inference.optimiser import Z_95, Laplace, Mode
from sra_desktop.engine.inference.problem import Batch, Bounds, Problem, derivatives
from sra_desktop.engine.inference.small_fits import Regression, small_fit, t_95

K_BOUNDS = (0.005, 10.0)
LINF_BOUNDS = (0.1, 5.0)  # times the longest fish
MIN_T0 = -50.0
MIN_RISE = 1e-3  # of the curve over the ages, as a share of the longest fish
MAX_COEFFICIENT = 1e5
MAX_GRADIENT = 1e-5  # for each fish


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
