"""A log-link GLM, by iteratively reweighted least squares on a sparse design.

One factor's part of X'WX is a diagonal D, so it is eliminated at no cost however many levels it
has. With B its products with the other columns and A theirs with each other, what is left to
factorise is A - B' D^-1 B.

Each step is Newton's, shortened until the deviance falls. The fits are generators that yield
before each step, so that a long one can be stopped.
"""

from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, sparse

from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.engine.cpue.design import Design
from sra_desktop.engine.inference.optimiser import delta_errors

# A column is redundant if the others leave less than this share of its sum of squares. One
# record in five million leaves about 1e-7, and rounding about 1e-13.
REDUNDANT = 1e-10
MAX_DENSE_CELLS = 20_000_000

SHAPE_RANGE = 1e4  # a shape is sought within this factor of the mean catch

MAX_STEPS = 60
MAX_SHAPES = 20
MAX_ETA_STEP = 5.0  # in any record's eta
REWEIGHT_AFTER = 0.1  # the weights are worked out again once an eta has moved this far
TOLERANCE = 1e-7  # in the cells' effects
MAX_SE = 30.0  # beyond it, an effect has only stopped moving because its weights vanished


class Equations:
    def __init__(self, design: Design, weight: Floats) -> None:
        normal_matrix, eliminated = design.normal_matrix(weight), design.eliminated
        self._design, self._diagonal = design, normal_matrix.diagonal()[:eliminated]
        self._cross = normal_matrix[:eliminated, eliminated:]
        inner = normal_matrix[eliminated:, eliminated:].toarray()
        self._scale = 1 / np.sqrt(np.where(inner.diagonal() > 0, inner.diagonal(), 1))
        root = sparse.diags_array(self._diagonal**-0.5) @ self._cross
        if np.prod(root.shape) <= MAX_DENSE_CELLS:
            root = root.toarray()
        self._reduced = (inner - root.T @ root) * self._scale * self._scale[:, None]

    def independent_columns(self) -> tuple[Integers, Flags]:
        """A largest set of independent columns, and whether each cell is confounded.

        A difference between cells is determined only if it is the same for every solution: that is,
        if it is zero along each direction that changes no fitted value.
        """
        upper, order, rank, _ = linalg.lapack.dpstrf(self._reduced, tol=REDUNDANT)
        if self._reduced.diagonal().max() <= REDUNDANT:  # LAPACK never tests its first pivot
            rank = 0
        kept, dropped = np.split(order.astype(np.int64) - 1, [rank])
        contrasts = self._design.contrasts * self._scale
        null_contrasts = contrasts[:, dropped]
        if rank:
            dependence = linalg.solve_triangular(upper[:rank, :rank], upper[:rank, rank:])
            null_contrasts = null_contrasts - contrasts[:, kept] @ dependence
        return kept, _outside_largest_group(null_contrasts / self._scale[dropped])

    def factorise(self, kept: Integers) -> None:
        """Take the Cholesky factor of these columns. Raises LinAlgError if they are dependent."""
        self._kept = kept
        self._lower = np.linalg.cholesky(self._reduced[np.ix_(kept, kept)])
        if not np.isfinite(self._lower).all():
            raise np.linalg.LinAlgError

    def solve(self, values: Floats) -> Floats:
        """The coefficients b for which X'WX b = X' values. Redundant columns get 0."""
        first, rest = np.split(self._design.rmatvec(values), [self._design.eliminated])
        right = (rest - self._cross.T @ (first / self._diagonal)) * self._scale
        solved = np.zeros(len(rest))
        solved[self._kept] = linalg.cho_solve((self._lower, True), right[self._kept])
        solved *= self._scale
        return np.concatenate([(first - self._cross @ solved) / self._diagonal, solved])

    def cell_covariance(self) -> Floats:
        """The covariance of the cells' contrasts, at a dispersion of 1."""
        contrasts = (self._design.contrasts * self._scale)[:, self._kept]
        root = linalg.solve_triangular(self._lower, contrasts.T, lower=True)
        return np.asarray(root.T @ root)


def _outside_largest_group(null_contrasts: Floats) -> Flags:
    """Whether each cell is outside the largest group that agree along the null space."""
    group = np.full(len(null_contrasts), -1)
    while (group < 0).any():
        first = int((group < 0).argmax())
        group[np.abs(null_contrasts - null_contrasts[first]).max(axis=1, initial=0) < 1e-6] = first
    return np.asarray(group != np.bincount(group).argmax())


@dataclass(frozen=True)
class Lognormal:
    """The log of the catch is normal, with mean eta."""

    def score(self, catch: Floats, eta: Floats) -> Floats:
        return np.asarray(np.log(catch) - eta)

    def weight(self, eta: Floats) -> Floats:
        return np.ones_like(eta)

    def observed_information(self, catch: Floats, eta: Floats) -> Floats:
        return np.ones_like(eta)

    def deviances(self, catch: Floats, eta: Floats) -> Floats:
        return self.score(catch, eta) ** 2


@dataclass(frozen=True)
class Quadratic:
    """The mean is mu = exp(eta), and the variance is dispersion * (linear mu + square mu^2)."""

    linear: float
    square: float

    def score(self, catch: Floats, eta: Floats) -> Floats:
        """The derivative of the quasi-likelihood with respect to eta."""
        mean = np.exp(eta)
        return np.asarray((catch - mean) / (self.linear + self.square * mean))

    def weight(self, eta: Floats) -> Floats:
        """The expected information in eta, which gives the standard errors."""
        mean = np.exp(eta)
        return np.asarray(mean / (self.linear + self.square * mean))

    def observed_information(self, catch: Floats, eta: Floats) -> Floats:
        """Minus the score's derivative. It is always positive, and gives Newton's steps."""
        mean = np.exp(eta)
        variance_over_mean = self.linear + self.square * mean
        return np.asarray(mean * (self.linear + self.square * catch) / variance_over_mean**2)

    def deviances(self, catch: Floats, eta: Floats) -> Floats:
        mean, log_ratio = np.exp(eta), np.log(np.where(catch > 0, catch, 1)) - eta
        if not self.linear:
            return np.asarray(2 * (catch / mean - 1 - log_ratio))
        if not self.square:
            return np.asarray(2 * (catch * log_ratio - catch + mean))
        shape = self.linear / self.square
        pooled = (catch + shape) * np.log1p((catch - mean) / (mean + shape))
        return np.asarray(2 * (catch * log_ratio - pooled))


Family = Lognormal | Quadratic
GAMMA, QUASI_POISSON = Quadratic(0, 1), Quadratic(1, 0)


def negative_binomial(shape: float) -> Quadratic:
    return Quadratic(1, 1 / shape)


def best_shape(catch: Floats, eta: Floats) -> float:
    """The phi that best makes squared residuals proportional to V = mu + mu^2 / phi.

    It minimises log mean(r^2 / V) + mean(log V), the normal pseudo-likelihood with the dispersion
    profiled out, which needs only the mean and the variance to be right.
    """
    from scipy.optimize import minimize_scalar

    mean = np.exp(eta)
    squares = (catch - mean) ** 2 / mean

    def nll(log_shape: float) -> float:
        excess = 1 + mean * np.exp(-log_shape)
        return float(np.log(np.mean(squares / excess) + 1e-300) + np.mean(np.log(excess)))

    bounds = np.log(catch.mean()) + np.log(SHAPE_RANGE) * np.array([-1, 1])
    return float(np.exp(minimize_scalar(nll, bounds=bounds, options={"xatol": 1e-3}).x))


@dataclass(frozen=True, eq=False)
class Fit:
    family: Family
    eta: Floats  # by record, offset included
    effects: Floats  # by cell, on the log scale, less the first's
    covariance: Floats  # of those
    deviance: float
    dispersion: float  # Pearson's
    parameters: int
    converged: bool


class Glm:
    """A design with its catches. Before fitting, see that no cell is `confounded` and `df` > 0."""

    def __init__(self, design: Design, catch: Floats, offset: Floats) -> None:
        self.design, self.catch, self.offset = design, catch, offset
        self._unweighted = Equations(design, np.ones(len(catch)))
        self._kept, self.confounded = self._unweighted.independent_columns()
        self.parameters = design.eliminated + len(self._kept)
        self.df = len(catch) - self.parameters

    def _equations(self, weight: Floats) -> Equations:
        equations = self._unweighted if (weight == 1).all() else Equations(self.design, weight)
        equations.factorise(self._kept)
        return equations

    def _effects(self, coefficients: Floats) -> Floats:
        return np.asarray(self.design.contrasts @ coefficients[self.design.eliminated :])

    def _deviance(self, family: Family, eta: Floats) -> float:
        return float(family.deviances(self.catch, eta).sum())

    def _line_search(
        self, family: Family, eta: Floats, direction: Floats, deviance: float
    ) -> tuple[float, float]:
        """The step length along `direction`, and the deviance there. It is 0 if none is better."""
        longest = MAX_ETA_STEP / max(float(np.abs(direction).max()), MAX_ETA_STEP)
        for length in longest * 0.5 ** np.arange(20):
            trial = self._deviance(family, eta + length * direction)
            if trial <= deviance * (1 + 1e-11):
                return length, trial
        return 0.0, deviance

    def fit(self, family: Family, start: Floats | None = None) -> Generator[None, None, Fit]:
        """The fit of a family, from the linear predictor `start`, such as a simpler model's."""
        if start is None:
            start = self.offset + np.log(self.catch.sum() / np.exp(self.offset).sum())
        coefficients = self._equations(np.ones(len(start))).solve(start - self.offset)
        eta = self.offset + self.design.matvec(coefficients)
        deviance, moved, converged = self._deviance(family, eta), np.inf, False
        for _ in range(MAX_STEPS):
            yield
            if moved > REWEIGHT_AFTER:
                try:
                    equations = self._equations(family.observed_information(self.catch, eta))
                    moved = 0.0
                except np.linalg.LinAlgError:
                    break
            step = equations.solve(family.score(self.catch, eta))
            direction, previous = self.design.matvec(step), deviance
            length, deviance = self._line_search(family, eta, direction, deviance)
            coefficients, eta = coefficients + length * step, eta + length * direction
            largest_change = float(np.abs(direction).max())
            moved += length * largest_change
            stationary = previous - deviance <= 1e-10 * deviance or largest_change < TOLERANCE
            converged = stationary and bool(np.abs(self._effects(step)).max() < TOLERANCE)
            if converged or not length:
                break
        return self._outcome(family, eta, self._effects(coefficients), converged)

    def _outcome(self, family: Family, eta: Floats, effects: Floats, converged: bool) -> Fit:
        weight = family.weight(eta)
        dispersion = float((family.score(self.catch, eta) ** 2 / weight).sum() / self.df)
        try:
            covariance = dispersion * self._equations(weight).cell_covariance()
        except np.linalg.LinAlgError:
            covariance = np.full((len(effects), len(effects)), np.nan)
        converged &= bool((covariance.diagonal() < MAX_SE**2).all())
        deviance = self._deviance(family, eta)
        parameters = self.parameters
        return Fit(family, eta, effects, covariance, deviance, dispersion, parameters, converged)

    def fit_with_shape(self) -> Generator[None, None, tuple[Fit, float]]:
        """The quasi-negative-binomial fit and its shape, estimated in turn until that converges."""
        shape, eta = float(self.catch.mean()), None
        for _ in range(MAX_SHAPES):
            fit = yield from self.fit(negative_binomial(shape), eta)
            updated = best_shape(self.catch, fit.eta) if fit.converged else shape
            if abs(np.log(updated / shape)) < 0.01:
                return fit, shape
            shape, eta = updated, fit.eta
        return replace(fit, converged=False), shape

    def residuals(self, fit: Fit) -> Floats:
        """Deviance residuals, over the root of the dispersion."""
        squares = np.maximum(fit.family.deviances(self.catch, fit.eta), 0)
        sign = np.sign(fit.family.score(self.catch, fit.eta))
        return np.asarray(sign * np.sqrt(squares / max(fit.dispersion, 1e-300)))


@dataclass(frozen=True, eq=False)
class Index:
    value: Floats  # with a mean of 1
    se: Floats  # of its log
    effect: Floats  # its log, less that of the first period
    effect_se: Floats


def combined(weights: Floats, effects: Floats, covariance: Floats) -> Index:
    """The index by period: the sum over cells of weight * exp(effect).

    `weights` is by period and cell. Errors are relative to the mean of the series, so that the
    first period has one too and none depends on which period is first.
    """
    parts = weights * np.exp(effects - effects.max())
    total = parts.sum(axis=1)
    jacobian = parts / total[:, None]
    se = delta_errors(jacobian - parts.sum(axis=0) / total.sum(), covariance)
    effect_se = delta_errors(jacobian - jacobian[0], covariance)
    return Index(total / total.mean(), se, np.log(total / total[0]), effect_se)
