"""A log-link GLM, by iteratively reweighted least squares on a sparse design.

Each step is Newton's, shortened until the deviance falls. The fits are generators that yield
before each step, so that a long one can be stopped.
"""

from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.cpue.design import Design
from sra_desktop.engine.cpue.equations import Equations
from sra_desktop.engine.cpue.families import Family, best_shape, negative_binomial

MAX_STEPS = 60
MAX_SHAPES = 20
MAX_ETA_STEP = 5.0  # in any record's eta
REWEIGHT_AFTER = 0.1  # the weights are worked out again once an eta has moved this far
TOLERANCE = 1e-7  # in the cells' effects
MAX_SE = 30.0  # beyond it, an effect has only stopped moving because its weights vanished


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
        return Fit(
            family, eta, effects, covariance, deviance, dispersion, self.parameters, converged
        )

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
