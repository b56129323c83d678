"""The integrated model's prior on depletion, which holds for each of its regions."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.autodiff.tracing import Array
from sra_desktop.engine.depletion import ImpliedDepletion
from sra_desktop.engine.integrated.model import Model, region_arrays
from sra_desktop.engine.integrated.stock import SHORTFALL_SD
from sra_desktop.engine.priors import Prior

PRIOR_DRAWS, MIN_LIVING = 8192, 50
SMOOTHING = 1.5  # more than the SRA's, since Hamiltonian paths feel every bump
# A search cannot climb a step, so beyond its ends the prior falls as a normal in ln depletion.
WALL_SD, LEAST = 0.03, 1e-12


def prior_stock_ratios(model: Model, points: Floats) -> tuple[Floats, Floats]:
    """The points' stock ratios as (regions, years, points), and whether each gave its catches."""
    found = region_arrays(model, points, "stock_ratio", "shortfall")
    ratio = np.array([region["stock_ratio"] for region in found])
    shortfall = np.vstack([region["shortfall"] for region in found]) * SHORTFALL_SD
    lived = (shortfall > np.log1p(-SHORTFALL_SD)).all(axis=0)
    return ratio, lived & np.isfinite(ratio).all((0, 1))


@dataclass(frozen=True, eq=False)
class DepletionPrior:
    """The weight that gives the stock ratio in one year this distribution, before any data."""

    prior: Prior
    year: int  # its place in the history
    without: Model  # the same model with no such prior
    is_weighted: bool = True

    @property
    def for_a_mode(self) -> "DepletionPrior":
        """The wanted density alone: the implied one offsets a volume that a mode ignores."""
        return replace(self, is_weighted=False)

    def is_pressed(self, stock_ratio: Floats) -> bool:
        """Whether a region's ratio lies beyond either end."""
        return bool((abs(self.beyond(stock_ratio)) > 1e-9).any())

    @functools.cached_property
    def implied(self) -> list[ImpliedDepletion] | None:
        """What the other priors and the catches imply, by region; None if too few stocks live."""
        points = self.without.parameters.prior_points(PRIOR_DRAWS, np.random.default_rng(0))
        with np.errstate(all="ignore"):
            ratios, lived = prior_stock_ratios(self.without, points)
        if lived.sum() < MIN_LIVING:
            return None
        even = np.ones(lived.sum())
        return [ImpliedDepletion.of(ratio[self.year, lived], even, SMOOTHING) for ratio in ratios]

    def _within(self, stock_ratio: Array) -> Array:
        return np.clip(stock_ratio[:, self.year], max(self.prior.low, LEAST), self.prior.high)

    def beyond(self, stock_ratio: Array) -> Array:
        ratio = np.maximum(stock_ratio[:, self.year], LEAST)
        return np.log(ratio / self._within(stock_ratio)) / WALL_SD

    def log_weight(self, stock_ratio: Array) -> Array:
        within = self._within(stock_ratio)
        weight = self.prior.log_density_within(within) - 0.5 * np.square(self.beyond(stock_ratio))
        implied = self.implied if self.is_weighted else None
        of_implied = sum(each.log_density(within[r]) for r, each in enumerate(implied or []))
        return weight.sum(0) - of_implied

    def residuals(self, stock_ratio: Floats) -> Floats:
        return np.vstack([self.beyond(stock_ratio), self.prior.z_score(self._within(stock_ratio))])
