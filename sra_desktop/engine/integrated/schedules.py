"""Kernels for what a fish of each sex and age is: its lengths, eggs and chance of capture."""

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.biology import (
    approximate_normal_cdf,
    dome,
    gillnet_selectivity,
    length_between,
    logistic,
)
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.stock import Biology, Gears
from sra_desktop.engine.integrated.workspace import Schedules
from sra_desktop.engine.jit import inline, kernel, routine
from sra_desktop.engine.simd.lane_arrays import LaneArray, in_lanes
from sra_desktop.engine.simd.lane_math import maximum, minimum
from sra_desktop.engine.simd.lanes import full

MIN_SHARE = 1e-30  # keeps the far tails of a curve clear of subnormal numbers, which are slow


@routine
def _fill_key(
    edge_cm: Floats, slot: Integers, value: LaneArray, age: float, key: LaneArray
) -> None:
    """P(bin | age) = Phi((upper edge - L) / sd) - Phi((lower edge - L) / sd).

    L is on the von Bertalanffy curve. The SD is a CV times L, or runs in a line with L from the
    young fish's to the old. `slot` is a row of Biology.growth.
    """
    young, old = value[slot[stock.YOUNG_LENGTH]], value[slot[stock.OLD_LENGTH]]
    mean = length_between(
        age,
        value[slot[stock.K]],
        (value[slot[stock.YOUNG_AGE]], young),
        (value[slot[stock.OLD_AGE]], old),
    )
    mean = maximum(mean, 0.01 * old)
    grown = minimum(maximum((mean - young) / (old - young), 0.0), 1.0)
    sd = (1.0 - grown) * value[slot[stock.YOUNG_SD]] + grown * value[slot[stock.OLD_SD]]
    per_sd = 1.0 / (sd + value[slot[stock.LENGTH_CV]] * mean)
    last_bin, below_bin = key.shape[0] - 1, full(key, 0.0)
    for b in range(last_bin):
        below_next = approximate_normal_cdf((edge_cm[b + 1] - mean) * per_sd)
        key[b] = maximum(below_next - below_bin, MIN_SHARE)
        below_bin = below_next
    key[last_bin] = maximum(1.0 - below_bin, MIN_SHARE)


@kernel
def grow(biology: Biology, values: Floats, schedules: Schedules) -> None:
    """Fill the age-length key at capture, and the outputs by age under the key at spawning."""
    value, schedules = in_lanes(values), in_lanes(schedules)
    outputs, sexes, ages, bins = biology.output.shape
    for sex in range(sexes):
        slot = biology.growth[sex]
        for a in range(ages):
            key = schedules.key[sex, a]
            _fill_key(biology.edge_cm, slot, value, biology.age[a] + biology.spawning_growth, key)
            for output in range(outputs):
                mean = full(key, 0.0)
                for b in range(bins):
                    mean += key[b] * biology.output[output, sex, a, b]
                schedules.output[output, sex, a] = mean
            if biology.fishing_growth != biology.spawning_growth:
                age = biology.age[a] + biology.fishing_growth
                _fill_key(biology.edge_cm, slot, value, age, key)


@inline
def _fill_selectivity(
    edge_cm: Floats, gears: Gears, gear: int, sex: int, value: LaneArray, selectivity: LaneArray
) -> None:
    """A gear's curve for one sex, at the middle of each length bin."""
    slot = gears.slots[gear]
    location = value[slot[stock.LOCATION]] + sex * value[slot[stock.MALE_SHIFT]]
    spread = value[slot[stock.SPREAD]]
    for b in range(selectivity.shape[0]):
        length = 0.5 * (edge_cm[b] + edge_cm[b + 1])
        if gears.shape[gear] == stock.LOGISTIC:
            share = logistic(length, location, location + spread)
        elif gears.shape[gear] == stock.DOME:
            share = dome(length, location, location + spread, value[slot[stock.FALL]])
        elif gears.shape[gear] == stock.GILLNET:
            share = gillnet_selectivity(length, gears.mesh_cm[gear], location, spread)
        else:
            share = full(value, 1.0)
        selectivity[b] = maximum(share, MIN_SHARE)


@kernel
def select(biology: Biology, gears: Gears, values: Floats, schedules: Schedules) -> None:
    """Fill each gear's selectivity by length, and the shares of an age that it lands and kills.

    caught = by_age x sum over bins of key x selectivity; kept has `keep` within the sum too; and
    dead = kept + release mortality x (caught - kept).
    """
    value, schedules = in_lanes(values), in_lanes(schedules)
    sexes, ages, bins = schedules.key.shape
    for gear in range(len(gears.shape)):
        dying = gears.release_mortality[gear]
        for sex in range(sexes):
            selectivity = schedules.selectivity[gear, sex]
            _fill_selectivity(biology.edge_cm, gears, gear, sex, value, selectivity)
            for a in range(ages):
                caught = kept = caught_t = kept_t = full(value, 0.0)
                for b in range(bins):
                    share = schedules.key[sex, a, b] * selectivity[b]
                    caught += share
                    kept += share * gears.keep[gear, b]
                    caught_t += share * biology.weight_t[b]
                    kept_t += share * (gears.keep[gear, b] * biology.weight_t[b])
                by_age = gears.by_age[gear, a]
                schedules.kept[gear, sex, a] = by_age * kept
                schedules.kept_t[gear, sex, a] = by_age * kept_t
                schedules.dead[gear, sex, a] = by_age * (kept + dying * (caught - kept))
                schedules.dead_t[gear, sex, a] = by_age * (kept_t + dying * (caught_t - kept_t))
