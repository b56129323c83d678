"""Stock status: a limit, a target, and what counts as overfished and as overfishing."""

from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Flags, Floats


@dataclass(frozen=True)
class StatusRule:
    """Levels of the stock, as shares of unfished. By default, the Northern Territory's 40/10.

    A stock is overfished below `threshold`. Overfishing is a rate above the reference one, which
    holds the stock at `holds` or else gives MSY. With `closed_below`, the rate allowed falls from
    that at the threshold to nothing there.
    """

    threshold: float = 0.4
    closed_below: float | None = 0.1
    limit: float = 0.2
    target: float = 0.4
    holds: float | None = None

    def allowed_harvest_ratio(self, stock_ratio: Floats) -> Floats:
        if self.closed_below is None:
            return np.ones_like(stock_ratio)
        share = (stock_ratio - self.closed_below) / (self.threshold - self.closed_below)
        return np.clip(share, 0, 1)

    def overfished(self, stock_ratio: Floats) -> Flags:
        return stock_ratio < self.threshold

    def overfishing(self, stock_ratio: Floats, fishing_ratio: Floats) -> Flags:
        """Whether the rate is above the rule's, by more than the rounding of following it."""
        return fishing_ratio > self.allowed_harvest_ratio(stock_ratio) + 1e-9

    def zones(self, stock_ratio: Floats, fishing_ratio: Floats) -> dict[str, Flags]:
        low, hard = self.overfished(stock_ratio), self.overfishing(stock_ratio, fishing_ratio)
        return {"A": ~low & ~hard, "B": ~low & hard, "C": low & hard, "D": low & ~hard}
