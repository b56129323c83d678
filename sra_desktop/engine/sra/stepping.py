"""Projected draws that step a year at a time, with a catch for each."""

from typing import NamedTuple

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.jit import kernel
from sra_desktop.engine.simd.lanes import WIDTH, matrix, rows
from sra_desktop.engine.sra.dynamics import TRACE, Cohorts, Group
from sra_desktop.engine.sra.equilibrium import fill_survival, total, unfished_total
from sra_desktop.engine.sra.kernel import COMPENSATION, R0, SURVIVAL
from sra_desktop.engine.sra.projection import Projection, TerminalState, next_year
from sra_desktop.engine.sra.stock import BIOMASS, Stock


class Counted(NamedTuple):
    """What an index follows: the sum of N x (per_fish - U x caught), by period and age."""

    per_fish: Floats
    caught: Floats
    is_biomass: bool = False  # then it is the vulnerable biomass at the start of the year

    @classmethod
    def of(cls, stock: Stock, measure: int) -> "Counted":
        if measure == BIOMASS:
            return cls(np.array(stock.ages.kept_weight_t), np.zeros(stock.ages.killed.shape), True)
        per_fish = np.array(stock.measures.per_fish[measure])
        return cls(per_fish, per_fish * stock.measures.timing[measure] * stock.ages.killed)


class _Now(NamedTuple):
    """The present year, by copy and draw."""

    rate: Floats
    egg_ratio: Floats
    stock_ratio: Floats
    biomass_t: Floats
    counted: Floats
    caught: Floats


@kernel
def _open_year(
    stock: Stock,
    state: TerminalState,
    counted: Counted,
    ahead: int,
    recruitment: float,
    numbers: Floats,
    scratch: Floats,
    now: _Now,
) -> None:
    """Age every copy into a projected year. `numbers` is (groups of draws, copies, ages, lanes)."""
    survival, period = rows(scratch, 0), stock.years.period[ahead + 1]
    for column in range(0, state.natural.shape[1], WIDTH):
        p, trial = rows(state.natural, column), rows(state.trial, column)[0]
        fill_survival(stock.ages.survival_power, p[SURVIVAL], survival)
        eggs_per_recruit = unfished_total(survival, stock.ages.eggs)
        group = Group(p[R0], p[COMPENSATION], eggs_per_recruit, trial, state.seed)
        per_unfished_egg = 1.0 / (group.r0 * eggs_per_recruit)
        per_unfished = 1.0 / rows(state.unfished, column)[period]
        strength = recruitment * rows(state.strength, column)[ahead]
        for copy in range(numbers.shape[1]):
            work = Cohorts(rows(numbers[column // WIDTH, copy], 0), survival)
            rate, egg_ratio = rows(now.rate, column)[copy], rows(now.egg_ratio, column)[copy]
            biomass, eggs = next_year(stock, group, ahead, rate, egg_ratio, strength, work)
            rows(now.biomass_t, column)[copy] = biomass
            rows(now.egg_ratio, column)[copy] = eggs * per_unfished_egg
            size = total(work.numbers, state.measure[period])
            rows(now.stock_ratio, column)[copy] = size * per_unfished
            rows(now.counted, column)[copy] = biomass
            if not counted.is_biomass:
                rows(now.counted, column)[copy] = total(work.numbers, counted.per_fish[period])
                rows(now.caught, column)[copy] = total(work.numbers, counted.caught[period])


class SraFutures:
    """Copies of a projection's draws. `full_rate` is by year and draw; `recruitment` by year."""

    def __init__(
        self,
        projection: Projection,
        measure: int,
        full_rate: Floats,
        copies: int,
        recruitment: Floats,
    ) -> None:
        self._stock, self._state = projection.stock, projection.state
        self._counted, self._recruitment = Counted.of(self._stock, measure), recruitment
        self._full_rate = np.minimum(full_rate, self._stock.max_harvest_rate)
        self._last = projection.past.runs.work.measured(measure)[-1]
        ages, width = self._state.numbers.shape
        self._numbers = matrix(width // WIDTH * copies * ages, WIDTH, float).reshape(
            -1, copies, ages, WIDTH
        )
        self._numbers[:] = self._state.numbers.reshape(ages, 1, -1, WIDTH).transpose(2, 1, 0, 3)
        self._scratch = matrix(ages, WIDTH, float)
        self._lanes = _Now._make(np.zeros((copies, width)) for _ in _Now._fields)
        self._lanes.rate[:], self._lanes.egg_ratio[:] = self._state.last_year
        self._now = _Now._make(part[:, : len(self._last)] for part in self._lanes)

    def open_year(self, year: int) -> tuple[Floats, Floats]:
        multiple, memory = float(self._recruitment[year]), (self._numbers, self._scratch)
        _open_year(self._stock, self._state, self._counted, year, multiple, *memory, self._lanes)
        return self._now.stock_ratio, self._full_rate[year] * self._now.biomass_t

    def take(self, _year: int, catch_t: Floats) -> tuple[Floats, Floats]:
        now = self._now
        rate = np.minimum(catch_t / now.biomass_t, self._stock.max_harvest_rate, out=now.rate)
        return rate * now.biomass_t, np.maximum(now.counted - rate * now.caught, TRACE) / self._last
