"""A prior on depletion, as a weight on trials.

The other priors and the catches already imply a distribution of depletion. Each trial is weighted
by the wanted density over that one (Poole and Raftery 2000), so that before any data are fitted
depletion has just the distribution that was asked for.
"""

from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.priors import Prior

MAX_DEPLETION = 4.0  # share of unfished; a trial above it is weighted as if there
KNOTS = 201
# The implied density is never taken as less than this, which bounds the weights.
MIN_DENSITY = 0.005


@dataclass(frozen=True)
class ImpliedDepletion:
    """The density of depletion among the surviving trials from the prior."""

    knots: Floats
    density: Floats

    @classmethod
    def of(cls, depletion: Floats, weight: Floats) -> "ImpliedDepletion":
        """The density of weighted values of depletion.

        It is a histogram on the square-root scale, which resolves low stocks, smoothed a little.
        """
        edges = np.linspace(0, MAX_DEPLETION**0.5, KNOTS + 1)
        shares = np.histogram(np.sqrt(np.minimum(depletion, MAX_DEPLETION)), edges, weights=weight)[
            0
        ]
        ess = weight.sum() ** 2 / (weight @ weight)
        bandwidth = max(0.5 * np.sqrt(depletion).std() * ess**-0.2 / edges[1], 0.5)
        kernel = np.exp(-0.5 * (np.arange(-20, 21) / bandwidth) ** 2)
        smooth = np.convolve(shares / weight.sum(), kernel / kernel.sum(), "same")
        return cls(((edges[1:] + edges[:-1]) / 2) ** 2, smooth / np.diff(edges**2))

    def at(self, depletion: Floats) -> Floats:
        return np.asarray(np.interp(depletion, self.knots, self.density))

    def log_weight(self, prior: Prior, depletion: Floats) -> Floats:
        """ln(wanted density / implied density), up to a constant."""
        implied = np.maximum(self.at(depletion), MIN_DENSITY)
        return np.asarray(prior.log_density(depletion) - np.log(implied))

    @property
    def span(self) -> tuple[float, float]:
        """The lowest and highest depletion that the other priors can give."""
        supported = self.knots[self.density > MIN_DENSITY]
        return float(supported[0]), float(supported[-1])

    def supported_share(self, prior: Prior) -> float:
        """The share of the prior that the other priors can give."""
        return float(np.mean(self.at(prior.grid(200)) > MIN_DENSITY))
