"""A prior on depletion, as a weight on trials.

The other priors and the catches already imply a distribution of depletion. Each trial is weighted
by the wanted density over that one (Poole and Raftery 2000), so that before any data are fitted
depletion has just the distribution that was asked for.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.priors import Prior

MAX_DEPLETION = 4.0  # share of unfished; a trial above it is weighted as if there
KNOTS = 201
# The implied density is never taken as less than this, which bounds the weights.
MIN_DENSITY = 0.005
SLOPE_KNOTS, WALL_SLOPE = 100, 30.0


@dataclass(frozen=True)
class ImpliedDepletion:
    """The density of depletion among the surviving trials from the prior."""

    knots: Floats
    density: Floats

    @classmethod
    def of(cls, depletion: Floats, weight: Floats, smoothing: float = 0.5) -> "ImpliedDepletion":
        """The density of weighted values: a smoothed histogram of roots, to resolve low stocks."""
        edges = np.linspace(0, MAX_DEPLETION**0.5, KNOTS + 1)
        roots = np.sqrt(np.minimum(depletion, MAX_DEPLETION))
        shares, _ = np.histogram(roots, edges, weights=weight)
        ess = weight.sum() ** 2 / (weight @ weight)
        bandwidth = max(smoothing * np.sqrt(depletion).std() * ess**-0.2 / edges[1], 0.5)
        kernel = np.exp(-0.5 * (np.arange(-20, 21) / bandwidth) ** 2)
        smooth = np.convolve(shares / weight.sum(), kernel / kernel.sum(), "same")
        return cls(((edges[1:] + edges[:-1]) / 2) ** 2, smooth / np.diff(edges**2))

    @classmethod
    def level(cls) -> "ImpliedDepletion":
        """The density to divide by, where a prior multiplies the implied one."""
        return cls(np.array([0.0, MAX_DEPLETION]), np.ones(2))

    def at(self, depletion: Any) -> Any:
        return np.interp(depletion, self.knots, self.density)

    def log_density(self, depletion: Any) -> Any:
        return np.log(np.maximum(self.at(depletion), MIN_DENSITY))

    def log_weight(self, prior: Prior, depletion: Floats) -> Floats:
        """ln(wanted density / implied density), up to a constant."""
        return np.asarray(prior.log_density(depletion) - self.log_density(depletion))

    def slope_changes(self, prior: Prior) -> Floats:
        """The weight as a broken line in ln depletion: rows of its knots, and its changes of slope.

        Beyond the prior's ends it falls steeply, which turns a Hamiltonian path back.
        """
        even = np.geomspace(max(prior.low, 1e-3 * prior.high), prior.high, SLOPE_KNOTS)
        knots = np.unique(np.log(np.r_[even, self.knots].clip(even[0], even[-1])).round(9))
        weight = self.log_weight(prior, np.exp(knots).clip(prior.low, prior.high))
        slopes = np.diff(weight) / np.diff(knots)
        slopes = np.r_[WALL_SLOPE if prior.low else slopes[0], slopes, -WALL_SLOPE]
        return np.array([np.r_[-np.inf, knots], np.diff(slopes, prepend=0)])

    @property
    def span(self) -> tuple[float, float]:
        """The lowest and highest depletion that the other priors can give."""
        supported = self.knots[self.density > MIN_DENSITY]
        return float(supported[0]), float(supported[-1])

    def supported_share(self, prior: Prior) -> float:
        """The share of the prior that the other priors can give."""
        return float(np.mean(self.at(prior.grid(200)) > MIN_DENSITY))
