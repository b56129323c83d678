"""The closed loop: each year a procedure sets a TAC, the catch is taken, and the stock is seen."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sra_desktop.advice.strategies.observation import IndexErrors, NoisyAssessment
from sra_desktop.advice.strategies.procedures import History, Seen, next_tac
from sra_desktop.core.evaluation_settings import Procedure
from sra_desktop.core.operating import OperatingStock, Refit
from sra_desktop.core.reference_points import ReferencePoints
from sra_desktop.engine.arrays import Floats
from sra_desktop.util.errors import InputError

POOR_YEARS = 10
INDEX_STREAM, ASSESSMENT_STREAM = 7, 8


@dataclass(frozen=True)
class Conditions:
    """How the truth differs from the assessment's account of it. No procedure is told."""

    index_power: float = 1.0
    catchability_increase: float = 0.0
    overrun: float = 0.0  # as a share of the TAC
    recruitment: float = 1.0  # its multiple in the first POOR_YEARS


class Trajectories(NamedTuple):
    """One procedure's futures, by year and draw."""

    stock_ratio: Floats
    tac_t: Floats
    catch_t: Floats
    failed_refits: float  # as a share of them all


def _rescaling(stock: OperatingStock, base: OperatingStock) -> float:
    """What puts a pooled run's index in the units of the first run's."""
    _, own, theirs = np.intersect1d(stock.index.time, base.index.time, return_indices=True)
    if not len(own):
        problem = f"the pooled runs have no year of {base.index.name} in common"
        raise InputError(problem, "Name another index, or give such a run a weight of 0.")
    return float(np.exp(np.mean(np.log(base.index.observed[theirs] / stock.index.observed[own]))))


class _Manager:
    """One procedure at work in every future, with its last TAC and its assessments."""

    def __init__(
        self, procedure: Procedure, history: History, refit: Refit | None, draws: int
    ) -> None:
        self.procedure, self._refit, self._ramp = procedure, refit, history.harvest_rule[:2]
        self.tac_t, self.failures = np.full(draws, history.tac_t), list[float]()
        self.estimates: list[Floats] = []  # noisy ones, by year
        self._point: Floats | None = None

    def set_tac(self, year: int, index: Floats, catch_t: Floats) -> Floats:
        """The year's TAC, from the index and the reported catches of all earlier years."""
        procedure, lag = self.procedure, self.procedure.lag_years
        if year % procedure.interval_years:
            return self.tac_t
        seen = Seen(index[: max(len(index) - lag, 0)], self.tac_t)
        if procedure.estimate == "noisy":
            seen = Seen(seen.points, self.tac_t, *self.estimates[max(year - lag, 0)])
        elif procedure.estimate == "refit" and self._refit:
            self._point, ratio, full_t, converged = self._refit(catch_t, seen.points, self._point)
            seen = Seen(seen.points, self.tac_t, np.where(converged, ratio, np.nan), full_t)
            self.failures.append(1 - float(converged.mean()))
        self.tac_t = next_tac(procedure, seen, self._ramp)
        return self.tac_t


class ClosedLoop:
    """Operating models side by side, of which the first gives the real data.

    Every run meets the same recruitment and the same errors.
    """

    def __init__(
        self,
        stocks: Sequence[OperatingStock],
        reference: ReferencePoints,
        years: int,
        tac_t: float | None,
        seed: int,
    ) -> None:
        base, ahead = stocks[0], 1 + np.arange(years)
        self.stocks, self.year, self.refit = stocks, base.year[-1] + ahead, base.refit
        rng = np.random.default_rng([seed, INDEX_STREAM])
        self.errors = [IndexErrors.of(stock, years, rng) for stock in stocks]
        self._index_factor = np.hstack(
            [
                _rescaling(stock, base)
                * stock.last_index
                * np.exp(errors.log_error + ahead[:, None] * stock.catchability_increase)
                for stock, errors in zip(stocks, self.errors, strict=True)
            ]
        )
        ends = np.cumsum([0, *(len(stock.last_index) for stock in stocks)])
        self._columns, self.draws = list(map(slice, ends[:-1], ends[1:])), int(ends[-1])
        first = [stock.start(1, np.ones(years)).open_year(0) for stock in stocks]
        rng = np.random.default_rng([seed, ASSESSMENT_STREAM])
        self._noisy = NoisyAssessment(np.concatenate(first, axis=-1)[:, 0], years, rng)
        index = np.full(len(base.year), np.nan)
        index[np.searchsorted(base.year, base.index.time)] = base.index.observed
        tac_t = float(base.catch_t[-1]) if tac_t is None else tac_t
        self.history = History(
            reference, base.year, base.catch_t, index, tac_t, *self._noisy.estimate
        )

    def real_tac_t(self, procedure: Procedure) -> tuple[float, bool]:
        """Next year's TAC from the real data, and whether a refit failed to give one."""
        history, manager = self.history, _Manager(procedure, self.history, self.refit, 1)
        manager.estimates.append(np.array([[history.stock_ratio], [history.full_catch_t]]))
        tac_t = manager.set_tac(0, history.index[:, None], history.catch_t[:, None])
        return float(tac_t[0]), any(manager.failures)

    def run(self, procedures: Sequence[Procedure], conditions: Conditions) -> list[Trajectories]:
        """The futures of completed procedures, side by side."""
        history, years, past = self.history, len(self.year), len(self.history.year)
        recruitment = np.where(np.arange(years) < POOR_YEARS, conditions.recruitment, 1.0)
        futures = [stock.start(len(procedures), recruitment) for stock in self.stocks]
        managers = [_Manager(each, history, self.refit, self.draws) for each in procedures]
        shape = len(procedures), self.draws
        ratio, tac_t, taken = np.empty((3, years, *shape))
        index, reported = np.empty((2, past + years, *shape))
        index[:past], full_t = history.index[:, None, None], np.empty(shape)
        if is_refitted := any(each.estimate == "refit" for each in procedures):
            reported[:past] = history.catch_t[:, None, None]
        creep = np.exp(conditions.catchability_increase * (1 + np.arange(years)))
        factors: dict[int, Floats] = {}
        for t in range(years):
            for future, own in zip(futures, self._columns, strict=True):
                ratio[t, :, own], full_t[:, own] = future.open_year(t)
            for i, manager in enumerate(managers):
                if (rule := manager.procedure).estimate == "noisy":
                    truth = np.array([ratio[t, i], full_t[i]])
                    if t == 0:
                        rho = rule.error_autocorrelation or 0.0
                        factors[i] = self._noisy.factors(truth, rule.error_sd, rho)
                    manager.estimates.append(truth * factors[i][t])
                tac_t[t, i] = manager.set_tac(t, index[: past + t, i], reported[: past + t, i])
            for stock, future, own in zip(self.stocks, futures, self._columns, strict=True):
                asked = tac_t[t, :, own] * (1 + conditions.overrun)
                taken[t, :, own], abundance = future.take(t, asked)
                power = stock.power * conditions.index_power
                factor = creep[t] * self._index_factor[t, own]
                abundance = abundance if power == 1 else abundance**power
                np.multiply(abundance, factor, out=index[past + t, :, own])
            if is_refitted:
                reported[past + t] = taken[t] / (1 + conditions.overrun)
        return [
            Trajectories(ratio[:, i], tac_t[:, i], taken[:, i], float(np.mean(m.failures or 0.0)))
            for i, m in enumerate(managers)
        ]
