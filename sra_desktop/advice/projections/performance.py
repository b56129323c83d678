"""Where a policy takes the stock: its paths boiled down to chances and catches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sra_desktop.assessment.intervals import exact_series, fitted_series, sampled_series
from sra_desktop.core.advice import Paths
from sra_desktop.core.result import Series, plain
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.status import StatusRule

REBUILT = 0.5  # the chance of being overfished under which a stock counts as rebuilt


def years_to_rebuild(p_overfished: Floats) -> int | None:
    """The years after which the stock stays rebuilt to the end; None if it does not end so."""
    low = np.flatnonzero(p_overfished >= REBUILT)
    years = int(low[-1]) + 1 if len(low) else 0
    return years if years < len(p_overfished) else None


def variability(catch_t: Floats) -> float:
    """The mean change in catch from year to year, over the mean catch."""
    if len(catch_t) < 2 or not (mean := catch_t.mean()):
        return 0.0
    return round(float(np.abs(np.diff(catch_t, axis=0)).mean() / mean), 9)


@dataclass(frozen=True, eq=False)
class PolicyOutcome:
    """One policy's catches and chances by projected year. A best fit's chances are 0 or 1."""

    name: str
    asked_t: Floats | None  # None under a rate
    catch_t: Floats  # the mean taken
    p_overfished: Floats
    p_below_limit: Floats
    p_below_target: Floats
    p_overfishing: Floats
    p_zone_a: Floats
    p_shortfall: Floats
    stock_ratio: Series
    harvest_ratio: Floats  # the median
    fishing_ratio: Floats  # the same, over the rate by which overfishing is judged
    catch_interval_t: Series
    variability: float
    npv_t: float

    def risks(self, event: str) -> Floats:
        """The chance by year of "overfished", "below_limit" or "below_target"."""
        chances: Floats = getattr(self, f"p_{event}")
        return chances

    @property
    def tac_t(self) -> float | None:
        """The catch asked for, if it is the same in every year."""
        asked = self.asked_t
        return None if asked is None or np.ptp(asked) else float(asked[0])

    @property
    def shortfall_t(self) -> float:
        return 0.0 if self.asked_t is None else float((self.asked_t - self.catch_t).mean())

    @property
    def years_to_rebuild(self) -> int | None:
        return years_to_rebuild(self.p_overfished)

    def enveloping(self, others: Sequence["PolicyOutcome"]) -> "PolicyOutcome":
        """The outcome with its band widened to hold the others' estimates."""
        ratio, lines = self.stock_ratio, [other.stock_ratio.estimate for other in others]
        low, high = np.min([ratio.low, *lines], axis=0), np.max([ratio.high, *lines], axis=0)
        return replace(self, stock_ratio=replace(ratio, low=low, high=high))

    def to_dict(self) -> dict[str, Any]:
        ratio = {part: getattr(self.stock_ratio, part) for part in ("estimate", "low", "high")}
        values = vars(self) | {"stock_ratio": ratio, "year": self.stock_ratio.year}
        del values["catch_interval_t"]
        values |= {
            name: getattr(self, name) for name in ("tac_t", "shortfall_t", "years_to_rebuild")
        }
        return dict(plain(values | {"mean_catch_t": self.catch_t.mean()}))


@dataclass(frozen=True, eq=False)
class Performance:
    year: Integers
    rule: StatusRule
    sampled: bool
    discount_rate: float

    def counted(self, draws: Floats) -> Floats:
        """All the draws of a sample, collapsed ones too; of a best fit, that fit alone."""
        return draws if self.sampled else draws[..., :1]

    def series(self, year: Integers, draws: Floats) -> Series:
        return (sampled_series if self.sampled else fitted_series)(year, draws)

    def outcome(
        self, name: str, asked_t: Floats | None, paths: Paths, fishing_ratio: Floats
    ) -> PolicyOutcome:
        stock, harvest, _, catch, fishing = map(self.counted, (*paths, fishing_ratio))
        overfished, overfishing = self.rule.overfished(stock), self.rule.overfishing(stock, fishing)
        median = self.series(self.year, harvest).estimate
        taken, short = catch.mean(axis=1), np.zeros(len(self.year))
        if asked_t is not None:
            short = (catch < asked_t[:, None] * (1 - 1e-9)).mean(axis=1)
            taken = np.where(short > 0, np.minimum(taken, asked_t), asked_t)
        return PolicyOutcome(
            name,
            asked_t,
            taken,
            p_overfished=overfished.mean(axis=1),
            p_below_limit=(stock < self.rule.limit).mean(axis=1),
            p_below_target=(stock < self.rule.target).mean(axis=1),
            p_overfishing=overfishing.mean(axis=1),
            p_zone_a=1 - (overfished | overfishing).mean(axis=1),
            p_shortfall=short,
            stock_ratio=self.series(self.year, paths.stock_ratio),
            harvest_ratio=median,
            fishing_ratio=median
            if self.rule.holds is None
            else self.series(self.year, fishing).estimate,
            catch_interval_t=exact_series(self.year, taken)
            if asked_t is not None
            else self.series(self.year, paths.catch_t),
            variability=variability(catch),
            npv_t=float(self.discount_rate ** np.arange(len(taken)) @ taken),
        )
