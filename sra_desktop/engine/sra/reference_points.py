"""A stock's equilibrium at any harvest rate, by default with the last catch year's gear."""

from typing import NamedTuple

import numpy as np

from sra_desktop.engine.arrays import Flags, Floats
from sra_desktop.engine.biology import equilibrium_recruits
from sra_desktop.engine.bisection import bisect
from sra_desktop.engine.jit import kernel
from sra_desktop.engine.simd.lane_math import maximum
from sra_desktop.engine.simd.lanes import WIDTH, full, matrix, padded, rows
from sra_desktop.engine.sra.equilibrium import (
    HALVINGS,
    fill_per_recruit,
    fill_survival,
    narrowed,
    root_between,
    total,
    unfished_total,
)
from sra_desktop.engine.sra.kernel import COMPENSATION, R0, SURVIVAL
from sra_desktop.engine.sra.stock import Ages, Stock


class Equilibrium(NamedTuple):
    yield_t: Floats
    egg_ratio: Floats
    vulnerable_biomass_t: Floats
    spawning_biomass_t: Floats


@kernel
def _equilibrium(ages: Ages, period: int, values: Floats, at_age: Floats, scratch: Floats) -> None:
    survival, numbers = rows(at_age, 0), rows(scratch, 0)
    for column in range(0, values.shape[1], WIDTH):
        p = rows(values, column)
        r0, compensation, rate = p[R0], p[COMPENSATION], p[3]
        fill_survival(ages.survival_power, p[SURVIVAL], survival)
        fill_per_recruit(ages, period, survival, full(rate, 0.0), numbers)
        unfished = total(numbers, ages.eggs)
        fill_per_recruit(ages, period, survival, rate, numbers)
        spawning_potential = total(numbers, ages.eggs) / unfished
        recruits = maximum(equilibrium_recruits(spawning_potential, compensation), 0.0)
        biomass = r0 * recruits * total(numbers, ages.kept_weight_t[period])
        p[0], p[1], p[2] = rate * biomass, recruits * spawning_potential, biomass
        p[3] = r0 * recruits * total(numbers, ages.spawning_weight_t)


def equilibrium(
    stock: Stock, natural: Floats, harvest_rate: Floats, period: int | None = None
) -> Equilibrium:
    period = int(stock.years.period[-1]) if period is None else period
    values = padded(np.vstack([natural[:3], harvest_rate]), float)
    scratch = [matrix(len(stock.ages.eggs), WIDTH, float) for _ in range(2)]
    _equilibrium(stock.ages, period, values, *scratch)
    return Equilibrium(*values[:, : len(harvest_rate)])


@kernel
def _rate_holding(
    ages: Ages,
    period: int,
    measure: Floats,
    level: float,
    values: Floats,
    at_age: Floats,
    scratch: Floats,
) -> None:
    survival, numbers = rows(at_age, 0), rows(scratch, 0)
    for column in range(0, values.shape[1], WIDTH):
        p = rows(values, column)
        fill_survival(ages.survival_power, p[SURVIVAL], survival)
        eggs, size = unfished_total(survival, ages.eggs), unfished_total(survival, measure)
        low, high = full(p, 0.0), p[3]
        at_low = at_high = full(p, 1 - level)
        for halving in range(HALVINGS + 3):
            rate = (low + high) * 0.5 if halving else high
            fill_per_recruit(ages, period, survival, rate, numbers)
            recruits = equilibrium_recruits(total(numbers, ages.eggs) / eggs, p[COMPENSATION])
            gap = recruits * total(numbers, measure) / size - level
            low, at_low, high, at_high = narrowed(low, at_low, high, at_high, rate, gap)
        p[3] = root_between(low, at_low, high, at_high)


def rate_holding(stock: Stock, natural: Floats, basis: str, level: float) -> Floats:
    """The harvest rate whose equilibrium is this share of unfished, or else the highest allowed."""
    ages, period, count = stock.ages, int(stock.years.period[-1]), natural.shape[1]
    per_fish = {"egg_ratio": ages.eggs, "spawning_biomass_ratio": ages.spawning_weight_t}
    measure = np.array(per_fish.get(basis, ages.kept_weight_t[period]))
    values = padded(np.vstack([natural[:3], np.full(count, stock.max_harvest_rate)]), float)
    scratch = [matrix(len(ages.eggs), WIDTH, float) for _ in range(2)]
    _rate_holding(ages, period, measure, min(level, 1 - 1e-6), values, *scratch)
    return np.asarray(values[3, :count])


def maximum_yield(
    stock: Stock, natural: Floats, period: int | None = None
) -> tuple[Floats, Floats]:
    """MSY and Umsy from R0 and the compensation ratio, by halving on the yield's slope.

    Umsy is the highest harvest rate allowed if the yield is still rising there.
    """

    def rising(rate: Floats) -> Flags:
        below, above = (equilibrium(stock, natural, rate * f, period) for f in (1 - 1e-6, 1 + 1e-6))
        return above.yield_t > below.yield_t

    umsy = bisect(rising, np.full(natural.shape[1], stock.max_harvest_rate))
    return equilibrium(stock, natural, umsy, period).yield_t, umsy
