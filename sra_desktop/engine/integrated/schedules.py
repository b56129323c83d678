"""Kernels for what a fish of each class is: its lengths, its eggs, and its chance of capture."""

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.biology import (
    gillnet_selectivity,
    length_between,
    logistic_selectivity,
    share_below,
)
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.stock import Biology, Gears
from sra_desktop.engine.integrated.workspace import Schedules
from sra_desktop.engine.jit import kernel, routine
from sra_desktop.engine.lane_math import maximum, minimum
from sra_desktop.engine.lanes import Rows, full, rows


@routine
def _spread_lengths(biology: Biology, value: Rows, key: Rows, place: int, growth: float) -> None:
    """Lengths are normal. Their SD is a CV, or runs in a line from the young fish to the old."""
    slot, bins = biology.growth[place // len(biology.age)], len(biology.weight_t)
    young, old = value[slot[stock.YOUNG_LENGTH]], value[slot[stock.OLD_LENGTH]]
    mean = length_between(
        biology.age[place % len(biology.age)] + growth,
        value[slot[stock.K]],
        (value[slot[stock.YOUNG_AGE]], young),
        (value[slot[stock.OLD_AGE]], old),
    )
    mean = maximum(mean, 0.01 * old)
    along = minimum(maximum((mean - young) / (old - young), 0.0), 1.0)
    sd = (1.0 - along) * value[slot[stock.YOUNG_SD]] + along * value[slot[stock.OLD_SD]]
    precision, below = 1.0 / (sd + value[slot[stock.LENGTH_CV]] * mean), full(key, 0.0)
    for b in range(bins - 1):
        within = share_below((biology.edge_cm[b + 1] - mean) * precision)
        # The floor keeps the far tails clear of subnormal numbers, which are slow.
        key[place * bins + b] = maximum(within - below, 1e-30)
        below = within
    key[place * bins + bins - 1] = maximum(1.0 - below, 1e-30)


@kernel
def grow(biology: Biology, values: Floats, schedules: Schedules) -> None:
    value, key, output = rows(values, 0), rows(schedules.key, 0), rows(schedules.output, 0)
    _, classes, bins = biology.output.shape
    for c in range(classes):
        _spread_lengths(biology, value, key, c, biology.spawning_growth)
        for measure in range(3):
            total = full(key, 0.0)
            for b in range(bins):
                total += key[c * bins + b] * biology.output[measure, c, b]
            output[measure * classes + c] = total
        if biology.fishing_growth != biology.spawning_growth:
            _spread_lengths(biology, value, key, c, biology.fishing_growth)


@kernel
def select(biology: Biology, gears: Gears, values: Floats, schedules: Schedules) -> None:
    value, key, chosen = rows(values, 0), rows(schedules.key, 0), rows(schedules.selectivity, 0)
    _, classes, bins = biology.output.shape
    for g in range(len(gears.shape)):
        first, second = value[gears.slots[g, 0]], value[gears.slots[g, 1]]
        for b in range(bins):
            length, share = 0.5 * (biology.edge_cm[b] + biology.edge_cm[b + 1]), full(key, 1.0)
            if gears.shape[g] == stock.LOGISTIC:
                share = logistic_selectivity(length, first, second)
            elif gears.shape[g] == stock.GILLNET:
                share = gillnet_selectivity(length, gears.mesh_cm[g], first, second)
            chosen[g * bins + b] = maximum(share, 1e-30)
        for c in range(classes):
            caught = kept = caught_t = kept_t = full(key, 0.0)
            for b in range(bins):
                share = key[c * bins + b] * chosen[g * bins + b]
                caught += share
                kept += share * gears.keep[g, b]
                caught_t += share * biology.weight_t[b]
                kept_t += share * (gears.keep[g, b] * biology.weight_t[b])
            at_age, dying = gears.by_age[g, c % len(biology.age)], gears.release_mortality[g]
            place = g * classes + c
            rows(schedules.kept, 0)[place] = at_age * kept
            rows(schedules.kept_t, 0)[place] = at_age * kept_t
            rows(schedules.dead, 0)[place] = at_age * (kept + dying * (caught - kept))
            rows(schedules.dead_t, 0)[place] = at_age * (kept_t + dying * (caught_t - kept_t))
