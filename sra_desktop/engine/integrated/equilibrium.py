"""What a region settles to under steady fishing, with the fleets in fixed proportions."""

from typing import Any, NamedTuple

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.biology import (
    compensation_of,
    equilibrium_recruits,
    paired_equilibrium_recruits,
)
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.dynamics import measures
from sra_desktop.engine.integrated.harvest import fate
from sra_desktop.engine.integrated.stock import EGGS, SPAWNING, VULNERABLE, Biology, Years
from sra_desktop.engine.integrated.workspace import RECRUITS, Schedules, blank
from sra_desktop.engine.jit import kernel, routine
from sra_desktop.engine.lane_math import exp, maximum
from sra_desktop.engine.lanes import Lanes, full, rows, where

RATE, YIELD, PARTS = 3, 4, 5  # a point's rows, after the three measures as shares of unfished
AT_MSY, AT_TARGET, ON_GRID = range(3)  # the points
HALVINGS = 24


class Balance(NamedTuple):
    mix: Floats  # by fleet: its share of the rate
    dead: Floats  # by class, for the fleets together
    kept_t: Floats
    numbers: Floats
    points: Floats  # (points, PARTS)


def balance_for(classes: int, fleets: int, grid: int) -> Balance:
    return Balance(*map(blank, (fleets, classes, classes, classes, (ON_GRID + grid) * PARTS)))


@routine
def _settle(
    biology: Biology,
    pulse: bool,
    values: Floats,
    of: Schedules,
    to: Balance,
    point: Any,
    rate: Lanes,
) -> Lanes:
    """Fill in a point, and return its yield."""
    ages, classes, value = len(biology.age), len(to.numbers), rows(values, 0)
    numbers, unfished, out = rows(to.numbers, 0), rows(of.unfished, 0), rows(to.points, 0)
    mortality = value[biology.slots[stock.MORTALITY]]
    half_year, landed, alive = exp(-0.5 * mortality), full(rate, 0.0), full(rate, 0.0)
    for c in range(classes):
        survival, share = fate(rate * rows(to.dead, 0)[c], mortality, half_year, pulse)
        alive = alive if c % ages else unfished[RECRUITS] * (ages / classes)
        numbers[c] = alive / (1.0 - survival) if c % ages == ages - 1 else alive
        landed += rate * numbers[c] * share * rows(to.kept_t, 0)[c]
        alive *= survival
    spawning, eggs, vulnerable = measures(
        rows(of.output, 0), rows(of.vulnerable_t, 0), numbers, classes, biology.sex_change
    )
    potential = eggs / unfished[EGGS]
    compensation = compensation_of(value[biology.slots[stock.STEEPNESS]])
    if biology.sex_change:
        recruits = paired_equilibrium_recruits(potential, compensation)
        potential *= recruits
    else:
        recruits = maximum(equilibrium_recruits(potential, compensation), 0.0)
    out[point * PARTS + SPAWNING] = recruits * spawning / unfished[SPAWNING]
    out[point * PARTS + EGGS] = recruits * potential
    out[point * PARTS + VULNERABLE] = recruits * vulnerable / unfished[VULNERABLE]
    out[point * PARTS + RATE], out[point * PARTS + YIELD] = rate, recruits * landed
    return recruits * landed


@kernel
def find_equilibria(
    biology: Biology,
    years: Years,
    values: Floats,
    of: Schedules,
    grid: Floats,
    aim: float,
    to: Balance,
) -> None:
    """At each rate of a grid that rises from zero, at MSY, and where the stock ratio is `aim`.

    The grid finds the highest peak of the yield, and halving then finds where it is level.
    """
    classes, mix, out = len(to.numbers), rows(to.mix, 0), rows(to.points, 0)
    for c in range(classes):
        dead = kept_t = full(mix, 0.0)
        for f in range(len(to.mix)):
            dead += mix[f] * rows(of.dead, 0)[years.reference_gear[f] * classes + c]
            kept_t += mix[f] * rows(of.kept_t, 0)[years.reference_gear[f] * classes + c]
        rows(to.dead, 0)[c], rows(to.kept_t, 0)[c] = dead, kept_t
    best, low, high = full(mix, -1.0), full(mix, 0.0), full(mix, 0.0)
    light, heavy = full(mix, 0.0), full(mix, grid[-1])
    at_msy, at_target = np.intp(AT_MSY), np.intp(AT_TARGET)  # literals would each compile anew
    for i in range(len(grid)):
        landed = _settle(biology, years.pulse, values, of, to, ON_GRID + i, full(mix, grid[i]))
        low = where(landed > best, grid[max(i - 1, 0)], low)
        high = where(landed > best, grid[min(i + 1, len(grid) - 1)], high)
        best = maximum(best, landed)
    for _ in range(HALVINGS):
        middle = 0.5 * (low + high)
        beyond = _settle(biology, years.pulse, values, of, to, at_msy, middle * (1 + 1e-6))
        rising = beyond > _settle(biology, years.pulse, values, of, to, at_msy, middle)
        low, high = where(rising, middle, low), where(rising, high, middle)
        middle = 0.5 * (light + heavy)
        _settle(biology, years.pulse, values, of, to, at_target, middle)
        above = out[AT_TARGET * PARTS + years.basis] > aim
        light, heavy = where(above, middle, light), where(above, heavy, middle)
    # The lighter side, since a stock that changes sex may collapse before it falls to the aim.
    _settle(biology, years.pulse, values, of, to, at_target, light)
