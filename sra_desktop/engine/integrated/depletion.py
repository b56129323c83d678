"""The integrated model's prior on depletion, which holds for each of its regions."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.depletion import ImpliedDepletion
from sra_desktop.engine.integrated.model import Evaluator, Model
from sra_desktop.engine.integrated.stock import BY_CATCH, SHORTFALL_SD
from sra_desktop.engine.priors import Prior

PRIOR_DRAWS, MIN_LIVING = 8192, 50
SMOOTHING = 1.5  # more than the SRA's, since the search for ridges follows every bump
# A search cannot climb a step, so beyond its ends the prior falls as a normal in ln depletion.
WALL_SD = 0.03


def prior_stock_ratios(model: Model, points: Floats) -> tuple[Floats, Floats]:
    """The points' stock ratios as (regions, years, points), and whether each gave its catches."""
    evaluator, ratios, lived = Evaluator(model), [], []
    known = [region.years.drive == BY_CATCH for region in model.regions]
    catch_t = np.concatenate([r.years.amount[y] for r, y in zip(model.regions, known, strict=True)])
    for _ in evaluator.blocks(points):
        evaluator.run()
        ratios.append(evaluator.stock_ratios)
        landed_t = [work.paths.landed_t[y] for work, y in zip(evaluator.work, known, strict=True)]
        lived.append((np.vstack(landed_t) > (1 - SHORTFALL_SD) * catch_t[:, None]).all(axis=0))
    ratio, count = np.concatenate(ratios, axis=-1), points.shape[1]
    return ratio[..., :count], (np.concatenate(lived) & np.isfinite(ratio).all((0, 1)))[:count]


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
        return bool(self._within_and_beyond(stock_ratio)[1].any())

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

    def _within_and_beyond(self, stock_ratio: Floats) -> tuple[Floats, Floats]:
        """The ratios moved within the prior's ends, and how many WALL_SD they were beyond them."""
        ratio = np.maximum(stock_ratio[:, self.year], 1e-12)
        within = ratio.clip(self.prior.low, self.prior.high)
        return within, np.log(ratio / within) / WALL_SD

    def log_weight(self, stock_ratio: Floats) -> Floats:
        within, beyond = self._within_and_beyond(stock_ratio)
        weights = list(self.prior.log_density(within))
        if self.is_weighted and self.implied:
            pairs = zip(self.implied, within, strict=True)
            weights = [implied.log_weight(self.prior, ratio) for implied, ratio in pairs]
        return np.asarray(sum(weights) - 0.5 * (beyond**2).sum(axis=0))

    def residuals(self, stock_ratio: Floats) -> Floats:
        within, beyond = self._within_and_beyond(stock_ratio)
        return np.vstack([beyond, self.prior.z_score(within)])
