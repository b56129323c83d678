"""The closed loop: each year a procedure sets a TAC, the catch is taken, and the stock is seen."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sra_desktop.advice.strategies.procedures import History, Seen, harvest_rule, next_tac
from sra_desktop.core.advice import OperatingStock
from sra_desktop.core.advice_settings import Procedure
from sra_desktop.core.reference_points import ReferencePoints
from sra_desktop.engine.arrays import Floats, Rng

MAX_AUTOCORRELATION = 0.9
POOR_YEARS = 10
INDEX_STREAM, ASSESSMENT_STREAM = 7, 8


def autoregressive(first: Floats | float, normals: Floats, rho: float) -> Floats:
    """x[t] = rho x[t - 1] + sqrt(1 - rho^2) normals[t], after x[-1] = first."""
    series, scale = np.empty(normals.shape), np.sqrt(1 - rho**2)
    for t, innovation in enumerate(normals):
        first = series[t] = rho * first + scale * innovation
    return series


class IndexErrors:
    """An index's future errors, with the scatter and the autocorrelation of its real residuals."""

    def __init__(self, stock: OperatingStock, years: int, rng: Rng) -> None:
        index = stock.index
        residual = np.log(index.observed[:, None] / index.predicted)
        squares = float(np.mean(residual**2))
        pairs = np.flatnonzero(np.diff(index.time) == 1)
        products = float(np.mean(residual[pairs] * residual[pairs + 1])) if len(pairs) else 0.0
        rho = float(np.clip(products / squares, 0, MAX_AUTOCORRELATION)) if squares else 0.0
        self.sd, self.autocorrelation = float(squares**0.5), rho
        gap = int(stock.year[-1] - index.time[-1])
        normals = self.sd * rng.standard_normal((gap + years, residual.shape[1]))
        # By year and draw. Each goes on from its draw's last residual.
        self.log_error = autoregressive(residual[-1], normals, rho)[gap:]


class NoisyAssessment:
    """Estimates of the stock ratio and the full-rate catch, as the truth with lasting errors.

    Each future's first error is the real one: that between today's estimate and its draw. So every
    future starts from today's estimate, and its errors stay as wide as the posterior.
    """

    def __init__(self, truth: Floats, years: int, rng: Rng) -> None:
        logs = np.log(np.maximum(truth, 1e-12))
        low, high = np.quantile(logs, [0.1587, 0.8413], axis=1)
        self.estimate, self._sd = np.median(truth, axis=1), (high - low) / 2
        r = float(np.corrcoef(logs)[0, 1]) if self._sd.all() else 0.0
        normals = rng.standard_normal((years, 2, truth.shape[1]))
        normals[:, 1] = r * normals[:, 0] + np.sqrt(max(1 - r * r, 0)) * normals[:, 1]
        self._innovations = self._sd[:, None] * normals[1:]

    def factors(self, first_truth: Floats, sd: float | None, rho: float) -> Floats:
        """Estimate over truth, as (years, 2, draws). An `sd` rescales all the errors."""
        first = np.log(np.maximum(self.estimate[:, None], 1e-12) / np.maximum(first_truth, 1e-12))
        errors = np.concatenate([first[None], autoregressive(first, self._innovations, rho)])
        return np.asarray(np.exp(errors if sd is None else errors * sd / max(self._sd[0], 1e-12)))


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
    seen_index: Floats  # from the year after the data


class _Manager:
    """One procedure at work in every future, with its last TAC and its assessments."""

    def __init__(self, procedure: Procedure, loop: "ClosedLoop", draws: int) -> None:
        self.procedure, self._refit = procedure, loop.refit
        self._ramp = harvest_rule(loop.history.reference)[:2]
        self.tac_t, self.failures = np.full(draws, loop.history.tac_t), list[float]()
        self._limit = loop.history.reference.rule.limit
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
        self.tac_t = next_tac(procedure, seen, self._ramp, self._limit)
        return self.tac_t


class ClosedLoop:
    """An operating model under management. Every run meets the same recruitment and errors.

    Its first years take the `interim_t` catches, and every TAC then applies as many years late.
    """

    def __init__(
        self,
        stock: OperatingStock,
        reference: ReferencePoints,
        years: int,
        tac_t: float,
        seed: int,
        interim_t: Sequence[float] = (),
    ) -> None:
        self._interim_t = interim_t
        self.stock, self.refit, self.draws = stock, stock.refit, len(stock.last_index)
        self._ahead = 1 + np.arange(years)[:, None]
        self.year = stock.year[-1] + self._ahead[len(interim_t) :, 0]
        self.errors = IndexErrors(stock, years, np.random.default_rng([seed, INDEX_STREAM]))
        self._full_rate = np.broadcast_to(stock.full_rate, (years, self.draws))
        today = stock.start(1, np.ones(years))
        first = np.vstack([today.open_year(0), today.catch_at(self._full_rate[0])])
        rng = np.random.default_rng([seed, ASSESSMENT_STREAM])
        self._noisy = NoisyAssessment(first, years, rng)
        index = np.full(len(stock.year), np.nan)
        index[np.searchsorted(stock.year, stock.index.time)] = stock.index.observed
        assessed = self._noisy.estimate
        self.history = History(reference, stock.year, stock.catch_t, index, tac_t, *assessed)

    def real_tac_t(self, procedure: Procedure) -> tuple[float, bool]:
        """Next year's TAC from the real data, and whether a refit failed to give one."""
        history, manager = self.history, _Manager(procedure, self, 1)
        manager.estimates.append(np.array([[history.stock_ratio], [history.full_catch_t]]))
        tac_t = manager.set_tac(0, history.index[:, None], history.catch_t[:, None])
        return float(tac_t[0]), any(manager.failures)

    def run(self, procedures: Sequence[Procedure], conditions: Conditions) -> list[Trajectories]:
        """The futures of completed procedures, side by side."""
        history, stock, years = self.history, self.stock, len(self._ahead)
        delay = len(self._interim_t)
        recruitment = np.where(np.arange(years) < POOR_YEARS, conditions.recruitment, 1.0)
        future, past = stock.start(len(procedures), recruitment), len(history.year)
        managers = [_Manager(each, self, self.draws) for each in procedures]
        shape = len(procedures), self.draws
        ratio, tac_t, taken = np.empty((3, years, *shape))
        index, reported = np.empty((2, past + years, *shape))
        index[:past] = history.index[:, None, None]
        if is_refitted := any(each.estimate == "refit" for each in procedures):
            reported[:past] = history.catch_t[:, None, None]
        creep = stock.catchability_increase + conditions.catchability_increase
        index_factor = stock.last_index * np.exp(self.errors.log_error + self._ahead * creep)
        # An assessment allows for the median creep alone, and takes the rest for more fish.
        unseen = np.exp(self._ahead * (creep - np.median(stock.catchability_increase)))
        power = stock.power * conditions.index_power
        abundance: Floats = np.ones(shape)
        factors: dict[int, Floats] = {}
        for t in range(years):
            ratio[t] = future.open_year(t)
            full_t = future.catch_at(self._full_rate[t])
            for i, manager in enumerate(managers):
                if (rule := manager.procedure).estimate == "noisy":
                    truth = np.array([ratio[t, i], full_t[i]])
                    if t == 0:
                        rho = rule.error_autocorrelation or 0.0
                        factors[i] = self._noisy.factors(truth, rule.error_sd, rho)
                    else:
                        flattery = unseen[t - 1] ** (1 / stock.power)
                        flattery = flattery * abundance[i] ** (conditions.index_power - 1)
                        # A stock that seems less depleted by its catches also seems larger.
                        truth *= [flattery, flattery**2]
                    manager.estimates.append(truth * factors[i][t])
                tac_t[t, i] = manager.set_tac(t, index[: past + t, i], reported[: past + t, i])
            wanted_t = tac_t[t - delay] if t >= delay else np.full(shape, self._interim_t[t])
            taken[t] = future.take(wanted_t * (1 + conditions.overrun))[1]
            abundance = future.abundance()
            seen = abundance if power == 1 else abundance**power
            np.multiply(seen, index_factor[t], out=index[past + t])
            if is_refitted:
                reported[past + t] = taken[t] / (1 + conditions.overrun)
        advised = ratio[delay:], tac_t[: years - delay], taken[delay:]
        failed = (np.mean(manager.failures or 0.0) for manager in managers)
        return [
            Trajectories._make([*(part[:, i] for part in advised), share, index[past:, i]])
            for i, share in enumerate(failed)
        ]
