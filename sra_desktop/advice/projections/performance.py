"""Where a policy takes the stock: its paths boiled down to chances and catches."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sra_desktop.assessment.intervals import fitted_series, sampled_series
from sra_desktop.core.advice import Paths
from sra_desktop.core.result import Series, plain
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.status import StatusRule

REBUILT = 0.5  # the chance of being overfished under which a stock counts as rebuilt


@dataclass(frozen=True, eq=False)
class PolicyOutcome:
    """By projected year. For a best fit each chance is 0 or 1: that fit's no or yes."""

    name: str
    asked_t: Floats | None  # None under a rate
    catch_t: Floats  # the mean taken
    p_overfished: Floats
    p_overfishing: Floats
    p_zone_a: Floats
    p_shortfall: Floats
    stock_ratio: Series
    harvest_ratio: Floats  # the median
    variability: float  # the mean change in catch from year to year, over the mean catch
    npv_t: float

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
        """After which the stock stays rebuilt to the end. None if it does not end so."""
        low = np.flatnonzero(self.p_overfished >= REBUILT)
        years = int(low[-1]) + 1 if len(low) else 0
        return years if years < len(self.p_overfished) else None

    def enveloping(self, others: Sequence["PolicyOutcome"]) -> "PolicyOutcome":
        """With its band widened to hold the others' estimates."""
        own, lines = self.stock_ratio, [other.stock_ratio.estimate for other in others]
        low, high = np.min([own.low, *lines], axis=0), np.max([own.high, *lines], axis=0)
        return replace(self, stock_ratio=replace(own, low=low, high=high))

    def to_dict(self) -> dict[str, Any]:
        ratio = {part: getattr(self.stock_ratio, part) for part in ("estimate", "low", "high")}
        found = vars(self) | {"stock_ratio": ratio, "year": self.stock_ratio.year}
        found |= {
            name: getattr(self, name) for name in ("tac_t", "shortfall_t", "years_to_rebuild")
        }
        return dict(plain(found | {"mean_catch_t": self.catch_t.mean()}))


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

    def outcome(self, name: str, asked_t: Floats | None, paths: Paths) -> PolicyOutcome:
        stock, harvest, _, catch = map(self.counted, paths)
        low, hard = self.rule.overfished(stock), self.rule.overfishing(stock, harvest)
        taken, short = catch.mean(axis=1), np.zeros(len(self.year))
        if asked_t is not None:
            short = (catch < asked_t[:, None] * (1 - 1e-9)).mean(axis=1)
            taken = np.where(short > 0, np.minimum(taken, asked_t), asked_t)
        steps = np.abs(np.diff(catch, axis=0)).mean() if len(catch) > 1 else 0.0
        return PolicyOutcome(
            name,
            asked_t,
            taken,
            p_overfished=low.mean(axis=1),
            p_overfishing=hard.mean(axis=1),
            p_zone_a=1 - (low | hard).mean(axis=1),
            p_shortfall=short,
            stock_ratio=self.series(self.year, paths.stock_ratio),
            harvest_ratio=self.series(self.year, harvest).estimate,
            variability=round(float(steps / taken.mean()), 9) if taken.any() else 0.0,
            npv_t=float(self.discount_rate ** np.arange(len(taken)) @ taken),
        )
