"""Draws of a stock carried on from the end of their history, under one policy after another."""

import functools
from typing import NamedTuple

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.bisection import bisect
from sra_desktop.engine.jit import kernel
from sra_desktop.engine.lane_math import maximum, minimum
from sra_desktop.engine.lanes import WIDTH, matrix, padded, rows
from sra_desktop.engine.sra.dynamics import (
    TRACE,
    Group,
    Workspace,
    age_by_a_year,
    next_recruits,
    work_at,
)
from sra_desktop.engine.sra.equilibrium import fill_survival, total
from sra_desktop.engine.sra.kernel import COMPENSATION, R0, SURVIVAL, new_work
from sra_desktop.engine.sra.outcomes import Draws
from sra_desktop.engine.sra.reference_points import Equilibrium, equilibrium, maximum_yield
from sra_desktop.engine.sra.stock import Stock
from sra_desktop.engine.sra.trials import Trials


class Start(NamedTuple):
    """What every policy shares. Draws are columns."""

    natural: Floats
    numbers: Floats  # at the start of the last catch year
    last_year: Floats  # its harvest rate and its egg ratio
    strength: Floats  # of recruitment, by projected year
    measure: Floats  # (periods, ages): what each fish adds to the status
    unfished: Floats  # that sum when unfished, by period
    trial: Integers
    seed: int


class Rule(NamedTuple):
    """Catches by year, or if there are none, top rates by year and draw with their ramp."""

    catch_t: Floats
    rate: Floats
    closed_below: float
    full_from: float


class Projected(NamedTuple):
    stock_ratio: Floats
    harvest_rate: Floats
    catch_t: Floats


@kernel
def _project(stock: Stock, start: Start, rule: Rule, matrices: Workspace, out: Projected) -> None:
    work = work_at(matrices, 0)
    for column in range(0, start.natural.shape[1], WIDTH):
        p, numbers = rows(start.natural, column), rows(start.numbers, column)
        fill_survival(stock.ages.survival_power, p[SURVIVAL], work.survival)
        for a in range(len(stock.ages.eggs)):
            work.numbers[a] = numbers[a]
        rate, egg_ratio = rows(start.last_year, column)[0], rows(start.last_year, column)[1]
        per_egg = egg_ratio / total(work.numbers, stock.ages.eggs)
        trial = rows(start.trial, column)[0]
        group = Group(p[R0], p[COMPENSATION], 1.0 / (per_egg * p[R0]), trial, start.seed)
        for ahead in range(start.strength.shape[0]):
            t, strength = stock.history - 1 + ahead, rows(start.strength, column)[ahead]
            recruits = maximum(next_recruits(stock, group, t, egg_ratio, strength), TRACE)
            biomass, eggs = age_by_a_year(stock, group, t, rate, recruits, work)
            egg_ratio, period = eggs * per_egg, stock.years.period[t + 1]
            ratio = (
                total(work.numbers, start.measure[period]) / rows(start.unfished, column)[period]
            )
            if len(rule.catch_t):
                rate = rule.catch_t[ahead] / biomass
            else:
                ramp = (ratio - rule.closed_below) / (rule.full_from - rule.closed_below)
                rate = rows(rule.rate, column)[ahead] * minimum(maximum(ramp, 0.0), 1.0)
            rate = minimum(rate, stock.max_harvest_rate)
            rows(out.stock_ratio, column)[ahead] = ratio
            rows(out.harvest_rate, column)[ahead] = rate
            rows(out.catch_t, column)[ahead] = rate * biomass


class Future:
    """`stock` is that of `trials` with more years, whose own policy is ignored."""

    def __init__(self, trials: Trials, draws: Draws, stock: Stock) -> None:
        self.stock, self.past = stock, trials.outcomes(draws)
        self._count, last = len(draws), stock.history - 1
        self._periods = stock.years.period[stock.history :]
        work, ages, gears = self.past.runs.work, stock.ages, range(len(stock.ages.killed))
        each = {"egg_ratio": ages.eggs, "spawning_biomass_ratio": ages.spawning_weight_t}
        measure = np.broadcast_to(each.get(trials.basis, ages.kept_weight_t), ages.killed.shape)
        self._unfished = np.array([self._size(np.zeros(len(draws)), gear) for gear in gears])
        unfished = self._unfished
        if trials.basis == "egg_ratio":
            unfished = unfished * (ages.eggs @ work.numbers) / work.egg_ratio[last]
        self._start = Start(
            natural=padded(self.past.natural, float),
            numbers=padded(work.numbers, float),
            last_year=padded(np.array([work.harvest_rate[last], work.egg_ratio[last]]), float),
            strength=padded(trials.run(draws, stock).work.strength[stock.history :], float),
            measure=np.array(measure, order="C"),
            unfished=padded(unfished, float),
            trial=padded(draws.trial[None], np.int64),
            seed=trials.seed,
        )

    def _at(self, rate: Floats, period: int) -> Equilibrium:
        return equilibrium(self.stock, self.past.natural, rate, period)

    def _size(self, rate: Floats, period: int) -> Floats:
        name = self.past.basis.replace("biomass_ratio", "biomass_t")
        return np.asarray(getattr(self._at(rate, period), name))

    def _by_year(self, of_period: dict[int, Floats]) -> Floats:
        return np.array([of_period[period] for period in self._periods])

    @functools.cached_property
    def umsy(self) -> Floats:
        """By year and draw, for that year's gear."""
        now = self.stock.years.period[self.stock.history - 1]
        return self._by_year(
            {
                p: self.past.umsy
                if p == now
                else maximum_yield(self.stock, self.past.natural, p)[1]
                for p in map(int, np.unique(self._periods))
            }
        )

    def rate_holding(self, stock_ratio: float) -> Floats:
        def holding(period: int) -> Floats:
            wanted = stock_ratio * self._unfished[period]
            highest = np.full(self._count, self.stock.max_harvest_rate)
            return bisect(lambda rate: self._size(rate, period) > wanted, highest)

        return self._by_year({p: holding(p) for p in map(int, np.unique(self._periods))})

    def equilibrium(self, rate: Floats) -> tuple[Floats, Floats]:
        period = int(self._periods[-1])
        return self._at(rate, period).yield_t, self._size(rate, period) / self._unfished[period]

    def _under(self, rule: Rule) -> Projected:
        years, width = self._start.strength.shape
        out = Projected(*(matrix(years, width, float) for _ in range(3)))
        _project(self.stock, self._start, rule, new_work(self.stock, WIDTH), out)
        return Projected(*(part[:, : self._count] for part in out))

    def under_catch(self, catch_t: Floats) -> Projected:
        catches = np.array(np.broadcast_to(catch_t, len(self._periods)), float)
        return self._under(Rule(catches, np.empty((0, WIDTH)), 0.0, 1.0))

    def under_rate(self, rate: Floats, closed_below: float, full_from: float) -> Projected:
        rates = padded(np.broadcast_to(rate, (len(self._periods), self._count)), float)
        return self._under(Rule(np.empty(0), rates, float(closed_below), float(full_from)))
