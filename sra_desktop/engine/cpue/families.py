"""How catches scatter about their mean. `eta` is the linear predictor, offset included."""

from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats

SHAPE_RANGE = 1e4  # a shape is sought within this factor of the mean catch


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
