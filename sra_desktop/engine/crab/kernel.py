"""One sex of crabs, month by month, for several sets of parameters in the lanes."""

from typing import NamedTuple

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.jit import inline, kernel
from sra_desktop.engine.simd.lane_math import exp
from sra_desktop.engine.simd.lanes import WIDTH, Lanes, Rows, full, matrix, padded, rows

FIRST_AGE, AGES = 12, 49  # months; the last is a plus group


class Sizes(NamedTuple):
    """Size at age: row `period * AGES + age` is that age under that period's legal size."""

    vulnerability: Floats  # to the pots, whatever the legal size
    exposure: Floats  # vulnerability times the share that is legal
    width_cm: Floats  # the mean of the legal part
    weight_kg: Floats


class Rates(NamedTuple):
    """What drives one sex, by month."""

    fishing: Floats  # per month, on a legal and fully vulnerable crab
    natural: Floats  # one row, for every month
    recruits: Floats


class Months(NamedTuple):
    """One sex's harvest and abundance, by month. Crabs are counted at the month's start."""

    harvest: Floats
    width_cm: Floats  # of the harvest; in a closed month, of the first crabs that would be caught
    yield_kg: Floats
    legal_vulnerable: Floats
    vulnerable: Floats
    numbers: Floats  # by age, after the last month


@inline
def _month(
    sizes: Sizes,
    first: int,
    column: int,
    numbers: Rows,
    fishing: Lanes,
    natural: Lanes,
    recruits: Lanes,
) -> tuple[tuple[Lanes, Lanes, Lanes, Lanes, Lanes], Lanes]:
    """Recruit, take the Baranov harvest F / Z (1 - exp(-Z)) N, and age by a month.

    Returns sums over the ages, per unit of `fishing`, and the plus group's survival.
    """
    vulnerability, exposure = rows(sizes.vulnerability, column), rows(sizes.exposure, column)
    width, weight = rows(sizes.width_cm, column), rows(sizes.weight_kg, column)
    taken = widths = weights = legal = vulnerable = survival = leaving = full(fishing, 0.0)
    numbers[0] = recruits
    for a in range(AGES):
        present, exposed = numbers[a], exposure[first + a]
        total = fishing * exposed + natural
        survival = exp(-total)
        caught = present * exposed * (1.0 - survival) / total
        taken += caught
        widths += caught * width[first + a]
        weights += caught * weight[first + a]
        legal += present * exposed
        vulnerable += present * vulnerability[first + a]
        numbers[a], leaving = leaving, present * survival
    numbers[AGES - 1] += leaving
    return (taken, widths, weights, legal, vulnerable), survival


@kernel
def _equilibrium(sizes: Sizes, period: Integers, rates: Rates, numbers: Floats) -> None:
    """Write the numbers at age that a year of these rates leads to, if it repeats for ever.

    Four years fill every age but the last. A fifth gives the plus group's yearly intake and
    survival, and so the sum of their geometric series.
    """
    for column in range(0, numbers.shape[1], WIDTH):
        n, m = rows(numbers, column), rows(rates.natural, column)[0]
        f, r = rows(rates.fishing, column), rows(rates.recruits, column)
        for a in range(AGES):
            n[a] = full(m, 0.0)
        survival = full(m, 1.0)
        for step in range(60):
            if step == 48:
                n[AGES - 1], survival = full(m, 0.0), full(m, 1.0)
            t = step % 12
            survival *= _month(sizes, period[t] * AGES, column, n, f[t], m, r[t])[1]
        n[AGES - 1] /= 1.0 - survival


@kernel
def _run(sizes: Sizes, period: Integers, rates: Rates, out: Months) -> None:
    """Carry `out.numbers` through the months."""
    for column in range(0, out.numbers.shape[1], WIDTH):
        n, m = rows(out.numbers, column), rows(rates.natural, column)[0]
        f, r = rows(rates.fishing, column), rows(rates.recruits, column)
        for t in range(len(period)):
            sums = _month(sizes, period[t] * AGES, column, n, f[t], m, r[t])[0]
            rows(out.harvest, column)[t] = sums[0] * f[t]
            rows(out.width_cm, column)[t] = sums[1] / sums[0]
            rows(out.yield_kg, column)[t] = sums[2] * f[t]
            rows(out.legal_vulnerable, column)[t] = sums[3]
            rows(out.vulnerable, column)[t] = sums[4]


def _arguments(sizes: Sizes, period: Integers, rates: Rates) -> tuple[Sizes, Integers, Rates]:
    """The kernels' first arguments, checked and padded."""
    count = rates.natural.shape[1]
    if not rates.fishing.shape == rates.recruits.shape == (len(period), count):
        raise ValueError("the months' arrays do not fit each other")
    if any(part.shape[0] < (period.max() + 1) * AGES or part.shape[1] != count for part in sizes):
        raise ValueError("the sizes do not fit the periods")
    return (
        Sizes._make(padded(part, float) for part in sizes),
        np.array(period, np.int64),
        Rates._make(padded(part, float) for part in rates),
    )


def equilibrium_numbers(sizes: Sizes, period: Integers, rates: Rates) -> Floats:
    """The numbers at age at the start of a cycle of twelve months that repeats for ever."""
    if len(period) != 12:
        raise ValueError("a cycle has twelve months")
    numbers = padded(np.zeros((AGES, rates.natural.shape[1])), float)
    _equilibrium(*_arguments(sizes, period, rates), numbers)
    return numbers[:, : rates.natural.shape[1]]


def run_months(sizes: Sizes, period: Integers, rates: Rates, start: Floats) -> Months:
    """The months that follow from these numbers at age. `period` picks each one's sizes."""
    if start.shape != (AGES, rates.natural.shape[1]):
        raise ValueError("the numbers do not fit the rates")
    numbers = padded(start, float)
    monthly = (matrix(len(period), numbers.shape[1], float) for _ in Months._fields[:-1])
    out = Months._make([*monthly, numbers])
    _run(*_arguments(sizes, period, rates), out)
    return Months._make(part[:, : start.shape[1]] for part in out)
