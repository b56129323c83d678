"""Draws of the monthly model, stepped a calendar year at a time under any fishing.

A rate is the year's F on a legal, fully vulnerable crab, averaged over the sexes. Each draw's
future recruitments are picked at random from its own past ones, whatever the number of spawners.
"""

from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.crab import fishery as model
from sra_desktop.engine.crab.kernel import Months, Rates, run_months
from sra_desktop.engine.crab.management import by_year, continued, recent_effort

CATCH_TOLERANCE, MAX_ITERATIONS = 1e-3, 30
_ONE_PERIOD = np.zeros(12, np.int64)


@dataclass
class January:
    """The stock in January of a projected year."""

    year: int
    numbers: list[Floats]  # by sex, as (ages, draws)
    rate: Floats  # the last that took a TAC, from which to seek the next


class CrabOperatingModel:
    """The operating model of some draws. Effort keeps its recent seasons, and M stands for Fmsy."""

    highest_rate = 20.0

    def __init__(
        self,
        fishery: model.Fishery,
        points: Floats,
        years: int,
        recent_years: int,
        legal_cm: float | None,
        rng: np.random.Generator,
    ) -> None:
        past, usual = fishery.plan, recent_effort(fishery.plan, recent_years)
        fitted = points[model.LOG_RECRUITS]
        picks = rng.integers(len(fitted), size=(years + 2, points.shape[1]))
        lifelong = np.vstack([points, np.take_along_axis(fitted, picks, axis=0)])
        mean = np.log(np.exp(fitted).mean(axis=0))
        self._fishery, self._steady = fishery, np.vstack([points[: model.LOG_RECRUITS.start], mean])
        self.msy_rate = points[model.MORTALITY]

        seasons = usual if usual.any() else recent_effort(past, len(past.step))
        by_month = model.catchability(points) * seasons[:, None]
        self._effort = seasons[:, None] / by_month.sum(axis=1).mean(axis=0)  # for a rate of 1
        self._fishing = model.catchability(points) * self._effort
        self._legal_cm = past.legal_cm[:, -1:] if legal_cm is None else np.full((2, 1), legal_cm)
        self._sizes = [fishery.crabs.sizes(points, sex, self._legal_cm[sex]) for sex in (0, 1)]
        step = continued(past, usual, years).step
        self._recruits = model.monthly_recruits(lifelong, step)[-12 * years :] / 2
        self._unfished = self._in_equilibrium(0 * mean)[1]

        plan = continued(past, usual, 0)
        self._start = [sex.numbers for sex in model.simulate(fishery.crabs, plan, lifelong)]
        yearly = by_year(fishery, plan, lifelong)
        rate = (yearly.fishing_mortality_female + yearly.fishing_mortality_male) / 2
        self.history = yearly.january_females / self._unfished, rate, yearly.yield_t

    def _in_equilibrium(self, rate: Floats) -> tuple[Floats, Floats]:
        """The yield and January's females, with mean recruitment."""
        plan = model.Plan(np.arange(12), rate * self._effort, np.repeat(self._legal_cm, 12, axis=1))
        year = by_year(self._fishery, plan, self._steady)
        return year.yield_t[0], year.january_females[0]

    def equilibrium(self, rate: Floats) -> tuple[Floats, Floats]:
        yield_t, females = self._in_equilibrium(rate)
        return yield_t, females / self._unfished

    def start(self) -> January:
        return January(0, self._start, self.msy_rate)

    def stock_ratio(self, state: January) -> Floats:
        females = np.vstack([self._recruits[12 * state.year], state.numbers[0][1:]])
        return np.asarray((females * self._sizes[0].vulnerability).sum(axis=0) / self._unfished)

    def _year(self, state: January, rate: Floats) -> tuple[Floats, list[Months]]:
        """The catch in tonnes, and each sex's months. The state is left as it is."""
        recruits, natural = self._recruits[12 * state.year :][:12], self.msy_rate[None] / 12
        by_sex = [
            run_months(sizes, _ONE_PERIOD, Rates(rate * fishing, natural, recruits), start)
            for sizes, fishing, start in zip(self._sizes, self._fishing, state.numbers, strict=True)
        ]
        return (by_sex[0].yield_kg + by_sex[1].yield_kg).sum(axis=0) / 1000, by_sex

    def fish(self, state: January, year: int, rate: Floats) -> Floats:
        catch_t, by_sex = self._year(state, rate)
        state.year, state.numbers = year + 1, [sex.numbers for sex in by_sex]
        return catch_t

    def take(self, state: January, year: int, catch_t: float) -> tuple[Floats, Floats]:
        """The rate for a TAC and the catch, by secants: 1 / catch is nearly linear in 1 / rate."""
        if not catch_t:
            return 0 * self.msy_rate, self.fish(state, year, 0 * self.msy_rate)
        rate, before = state.rate, None
        for _ in range(MAX_ITERATIONS):
            taken, by_sex = self._year(state, rate)
            met = np.abs(taken / catch_t - 1) < CATCH_TOLERANCE
            if (done := met | ((rate == self.highest_rate) & (taken < catch_t))).all():
                break
            x, y = 1 / rate, 1 / np.maximum(taken, 1e-200)
            run, rise = (x, y) if before is None else (x - before[0], y - before[1])
            slope = np.divide(run, rise, out=np.zeros(len(x)), where=rise != 0)
            step = np.maximum(x + slope * (1 / catch_t - y), 1 / self.highest_rate)
            rate, before = np.where(done, rate, np.minimum(1 / step, self.highest_rate)), (x, y)
        state.year, state.numbers, state.rate = year + 1, [sex.numbers for sex in by_sex], rate
        return rate, np.where(met, catch_t, taken)
