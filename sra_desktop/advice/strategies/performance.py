"""How a procedure did: its futures boiled down to risks and catches."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from sra_desktop.advice.projections.performance import variability, years_to_rebuild
from sra_desktop.advice.strategies.loop import ClosedLoop, Trajectories
from sra_desktop.advice.strategies.procedures import name_of
from sra_desktop.assessment.intervals import evenly, sampled_series
from sra_desktop.core.evaluation_settings import Procedure
from sra_desktop.core.result import Series, plain
from sra_desktop.engine.arrays import Floats

EARLY_YEARS, SINGLE_FUTURES = 5, 4
CLOSED = 0.1  # of the current TAC; a cap on changes keeps a TAC from ever reaching zero


@dataclass(frozen=True, eq=False)
class ProcedureOutcome:
    """A procedure's record. Chances by year are of the stock at the year's start."""

    procedure: Procedure  # completed
    p_below_limit: Floats
    p_overfished: Floats
    catch_t: Floats  # the mean taken
    worst_p_below_limit: float  # in the years that are judged
    p_at_target: float  # in the last year
    p_closure: float  # in any year
    variability: float
    failed_refits: float
    stock_ratio: Series
    catch_interval_t: Series
    single_stocks: Floats  # a few futures, as columns
    single_catches_t: Floats

    @classmethod
    def of(
        cls, procedure: Procedure, paths: Trajectories, loop: ClosedLoop, judged_from: int
    ) -> "ProcedureOutcome":
        rule, ratio, catch_t = loop.history.reference.rule, paths.stock_ratio, paths.catch_t
        below, few = (ratio < rule.limit).mean(axis=1), evenly(loop.draws, SINGLE_FUTURES)
        return cls(
            procedure,
            below,
            below if rule.threshold == rule.limit else rule.overfished(ratio).mean(axis=1),
            catch_t.mean(axis=1),
            float(below[loop.year >= judged_from].max()),
            float(np.mean(ratio[-1] >= rule.target)),
            float(np.mean(paths.tac_t.min(axis=0) <= CLOSED * loop.history.tac_t)),
            variability(catch_t),
            paths.failed_refits,
            sampled_series(loop.year, ratio),
            sampled_series(loop.year, catch_t),
            ratio[:, few],
            catch_t[:, few],
        )

    @property
    def name(self) -> str:
        return name_of(self.procedure)

    @property
    def mean_catch_t(self) -> float:
        return float(self.catch_t.mean())

    @property
    def early_catch_t(self) -> float:
        return float(self.catch_t[:EARLY_YEARS].mean())

    @property
    def years_to_rebuild(self) -> int | None:
        return years_to_rebuild(self.p_overfished)

    def to_dict(self, by_year: bool = True) -> dict[str, Any]:
        names = [
            *("worst_p_below_limit", "p_at_target", "early_catch_t", "mean_catch_t"),
            *("variability", "p_closure", "years_to_rebuild", "failed_refits"),
            *("p_below_limit", "p_overfished", "catch_t") * by_year,
        ]
        years = {"year": self.stock_ratio.year} if by_year else {}
        return dict(plain({name: getattr(self, name) for name in names} | years))
