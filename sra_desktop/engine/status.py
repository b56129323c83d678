"""Stock status under a rule of the 40/10 kind."""

from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Flags, Floats


@dataclass(frozen=True)
class StatusRule:
    """A stock is overfished below `threshold`, and should not be fished at all below `limit`."""

    threshold: float = 0.4
    limit: float = 0.1

    def allowed_harvest_ratio(self, stock_ratio: Floats) -> Floats:
        return np.clip((stock_ratio - self.limit) / (self.threshold - self.limit), 0, 1)

    def overfished(self, stock_ratio: Floats) -> Flags:
        return stock_ratio < self.threshold

    def overfishing(self, stock_ratio: Floats, harvest_ratio: Floats) -> Flags:
        """Whether the rate is above the rule's, by more than the rounding of following it."""
        return harvest_ratio > self.allowed_harvest_ratio(stock_ratio) + 1e-9

    def zones(self, stock_ratio: Floats, harvest_ratio: Floats) -> dict[str, Flags]:
        low, hard = self.overfished(stock_ratio), self.overfishing(stock_ratio, harvest_ratio)
        return {"A": ~low & ~hard, "B": ~low & hard, "C": low & hard, "D": low & ~hard}
