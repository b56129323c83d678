"""A region's equilibria under steady fishing, with the fleets in fixed proportions."""

from typing import Any, NamedTuple

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.dynamics import measures, steady_recruits
from sra_desktop.engine.integrated.harvest import natural_mortality, survival_and_exposure
from sra_desktop.engine.integrated.stock import EGGS, SPAWNING, VULNERABLE, Biology, Region, Years
from sra_desktop.engine.integrated.workspace import RECRUITS, Schedules
from sra_desktop.engine.jit import inline, kernel, routine
from sra_desktop.engine.simd.lane_arrays import LaneArray, in_lanes, zeros
from sra_desktop.engine.simd.lane_math import maximum
from sra_desktop.engine.simd.lanes import Lanes, full, where

RATE, YIELD, PARTS = 3, 4, 5  # a point's rows, after the three measures as shares of unfished
# The points: MSY, the level whose yield is reported, the policy's target and limit, and the grid.
AT_MSY, AT_TARGET, AT_LEVELS, ON_GRID = 0, 1, 2, 4
BISECTIONS, LEVEL_BISECTIONS = 24, 7


class Equilibria(NamedTuple):
    """The kernel's working memory, and its results."""

    mix: LaneArray  # by fleet: its share of the rate
    dead: LaneArray  # (sex, age), for the fleets together
    kept_t: LaneArray
    numbers: LaneArray
    points: LaneArray  # (point, PARTS)


def new_equilibria(region: Region, grid_size: int) -> Equilibria:
    _, sexes, ages, _ = region.biology.output.shape
    return Equilibria(
        mix=zeros(len(region.years.reference_gear)),
        dead=zeros(sexes, ages),
        kept_t=zeros(sexes, ages),
        numbers=zeros(sexes, ages),
        points=zeros(ON_GRID + grid_size, PARTS),
    )


@inline
def _mix_fleets(years: Years, schedules: Schedules, work: Equilibria) -> None:
    """Fill the schedules of the fleets together: the sum of each one's share times its own."""
    sexes, ages = work.numbers.shape
    for sex in range(sexes):
        for a in range(ages):
            dead = kept_t = full(work.mix, 0.0)
            for fleet in range(work.mix.shape[0]):
                gear = years.reference_gear[fleet]
                dead += work.mix[fleet] * schedules.dead[gear, sex, a]
                kept_t += work.mix[fleet] * schedules.kept_t[gear, sex, a]
            work.dead[sex, a], work.kept_t[sex, a] = dead, kept_t


@routine
def _fill_point(
    biology: Biology,
    pulse: bool,
    value: LaneArray,
    schedules: Schedules,
    work: Equilibria,
    point: Any,
    rate: Lanes,
) -> Lanes:
    """Fill in the equilibrium at this rate, and return its yield.

    The numbers are those of R0 recruits a year. They give the spawning potential ratio p, and
    everything is then multiplied by R / R0 = (CR - 1 / p) / (CR - 1).
    """
    numbers, (sexes, ages), unfished = work.numbers, work.numbers.shape, schedules.unfished
    natural, landed_t = natural_mortality(value[biology.slots[stock.MORTALITY]]), full(rate, 0.0)
    for sex in range(sexes):
        alive = unfished[RECRUITS] * (1 / sexes)
        for a in range(ages):
            survival, exposure = survival_and_exposure(rate * work.dead[sex, a], natural, pulse)
            numbers[sex, a] = alive / (1.0 - survival) if a == ages - 1 else alive
            landed_t += rate * numbers[sex, a] * exposure * work.kept_t[sex, a]
            alive *= survival
    spawning, eggs, vulnerable = measures(
        schedules.output, schedules.vulnerable_t, numbers, biology.sex_change
    )
    potential = eggs / unfished[EGGS]
    recruits = steady_recruits(potential, value[biology.slots[stock.STEEPNESS]], biology.sex_change)
    if biology.sex_change:
        potential *= recruits
    out = work.points[point]
    out[SPAWNING] = recruits * spawning / unfished[SPAWNING]
    out[EGGS] = recruits * potential
    out[VULNERABLE] = recruits * vulnerable / unfished[VULNERABLE]
    out[RATE], out[YIELD] = rate, recruits * landed_t
    return recruits * landed_t


@kernel
def find_equilibria(
    biology: Biology,
    years: Years,
    values: Floats,
    schedules: Schedules,
    grid: Floats,
    target: float,
    levels: tuple[float, float],
    work: Equilibria,
) -> None:
    """Fill the points: at each rate of a grid that rises from zero, at MSY, and at some levels.

    The grid finds the highest peak of the yield, and bisection then finds where it is level.
    `target` and `levels` are stock ratios.
    """
    value, schedules, work = in_lanes(values), in_lanes(schedules), in_lanes(work)
    _mix_fleets(years, schedules, work)
    region = biology, years.pulse, value, schedules, work
    at_msy, at_target = np.intp(AT_MSY), np.intp(AT_TARGET)  # literals would each compile anew
    best_t, low, high = full(value, -1.0), full(value, 0.0), full(value, 0.0)
    for i in range(len(grid)):
        yield_t = _fill_point(*region, ON_GRID + i, full(value, grid[i]))
        low = where(yield_t > best_t, grid[max(i - 1, 0)], low)
        high = where(yield_t > best_t, grid[min(i + 1, len(grid) - 1)], high)
        best_t = maximum(best_t, yield_t)
    for _ in range(BISECTIONS):
        middle = 0.5 * (low + high)
        beyond_t = _fill_point(*region, at_msy, middle * (1 + 1e-6))
        rising = beyond_t > _fill_point(*region, at_msy, middle)
        low, high = where(rising, middle, low), where(rising, high, middle)
    low, high = full(value, 0.0), full(value, grid[-1])
    for _ in range(BISECTIONS):
        middle = 0.5 * (low + high)
        _fill_point(*region, at_target, middle)
        above = work.points[AT_TARGET, years.basis] > target
        low, high = where(above, middle, low), where(above, high, middle)
    # The lower rate, since a stock that changes sex may collapse before it falls to the target.
    _fill_point(*region, at_target, low)
    for i in range(len(levels)):
        low = high = full(value, grid[-1])
        for g in range(len(grid) - 1, 0, -1):
            is_below = work.points[ON_GRID + g, years.basis] <= levels[i]
            low, high = where(is_below, grid[g - 1], low), where(is_below, grid[g], high)
        for _ in range(LEVEL_BISECTIONS):
            middle = 0.5 * (low + high)
            _fill_point(*region, AT_LEVELS + i, middle)
            above = work.points[AT_LEVELS + i, years.basis] > levels[i]
            low, high = where(above, middle, low), where(above, high, middle)
        _fill_point(*region, AT_LEVELS + i, high)
        at_high = work.points[AT_LEVELS + i, years.basis]
        _fill_point(*region, AT_LEVELS + i, low)
        at_low = work.points[AT_LEVELS + i, years.basis]
        share = where(at_low > at_high, (at_low - levels[i]) / (at_low - at_high), 0.0)
        work.points[AT_LEVELS + i, RATE] = low + share * (high - low)
