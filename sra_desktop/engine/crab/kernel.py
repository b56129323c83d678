"""One sex of crabs, month by month, for several sets of parameters in the lanes."""

from typing import NamedTuple

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.jit import inline, kernel
from sra_desktop.engine.lane_math import exp
from sra_desktop.engine.lanes import WIDTH, Lanes, Rows, full, matrix, padded, rows

FIRST_AGE, AGES = 12, 49  # months; the last is a plus group


class Sizes(NamedTuple):
    """Row `period * AGES + age` is that age under that legal size."""

    vulnerability: Floats  # to the pots, whatever the legal size
    exposure: Floats  # vulnerability times the share that is legal
    width_cm: Floats  # the mean of the legal part
    weight_kg: Floats


class Months(NamedTuple):
    """Rows are months. Numbers are at the start of the month."""

    harvest: Floats
    width_cm: Floats  # of the harvest; in a closed month, of the first crabs that would be caught
    yield_kg: Floats
    legal_vulnerable: Floats
    vulnerable: Floats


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
def _run(
    sizes: Sizes,
    period: Integers,
    fishing: Floats,
    natural: Floats,
    recruits: Floats,
    scratch: Floats,
    out: Months,
) -> None:
    numbers = rows(scratch, 0)
    for column in range(0, fishing.shape[1], WIDTH):
        f, r, m = rows(fishing, column), rows(recruits, column), rows(natural, column)[0]
        for a in range(AGES):
            numbers[a] = full(m, 0.0)
        # Four years of the starting cycle fill every age but the last. A fifth gives the plus
        # group's yearly intake and survival, and so the sum of their geometric series.
        lasting = full(m, 1.0)
        for step in range(60):
            if step == 48:
                numbers[AGES - 1], lasting = full(m, 0.0), full(m, 1.0)
            t = step % 12
            lasting *= _month(sizes, period[t] * AGES, column, numbers, f[t], m, r[t])[1]
        numbers[AGES - 1] /= 1.0 - lasting
        for t in range(12, len(period)):
            sums = _month(sizes, period[t] * AGES, column, numbers, f[t], m, r[t])[0]
            rows(out.harvest, column)[t - 12] = sums[0] * f[t]
            rows(out.width_cm, column)[t - 12] = sums[1] / sums[0]
            rows(out.yield_kg, column)[t - 12] = sums[2] * f[t]
            rows(out.legal_vulnerable, column)[t - 12] = sums[3]
            rows(out.vulnerable, column)[t - 12] = sums[4]


def run_months(
    sizes: Sizes, period: Integers, fishing: Floats, natural: Floats, recruits: Floats
) -> Months:
    """Rates are per month. The first twelve rows are the cycle that the stock starts settled to."""
    count = len(natural)
    if not (fishing.shape == recruits.shape == (len(period), count) and len(period) > 12):
        raise ValueError("the months' arrays do not fit each other")
    if any(part.shape[0] < (period.max() + 1) * AGES or part.shape[1] != count for part in sizes):
        raise ValueError("the sizes do not fit the periods")
    rates = [padded(values, float) for values in (fishing, natural[None], recruits)]
    out = Months._make(matrix(len(period) - 12, rates[0].shape[1], float) for _ in Months._fields)
    tables = Sizes._make(padded(part, float) for part in sizes)
    _run(
        tables,
        np.array(period, np.int64),
        rates[0],
        rates[1],
        rates[2],
        matrix(AGES, WIDTH, float),
        out,
    )
    return Months._make(part[:, :count] for part in out)
