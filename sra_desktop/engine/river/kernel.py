"""The stock, month by month. Month 0 is the first of a fishing year.

Nothing in the model depends on age, so one vector by length carries the whole stock. Year classes
are followed beside it only while an age sample can still tell them apart.
"""

import math
from typing import NamedTuple

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.biology import beverton_holt
from sra_desktop.engine.jit import kernel, routine
from sra_desktop.engine.river.growth import ROWS_PER_CLASS

HIGHEST_RATE = 0.9  # of a month's harvest
# The rows of a run's monthly record.
EXPLOITABLE, LEGAL, LEGAL_FISH, LEGAL_LENGTH, RATE, LANDED = range(6)
RECORDED = 6


class Schedules(NamedTuple):
    """By length class, and by month of the fishing year."""

    length_cm: Floats
    weight_t: Floats
    eggs: Floats  # per fish of either sex
    selected: Floats  # (month, class)
    legal: Floats
    dying: Floats  # the share of caught fish
    entering: Floats
    to_grow: Floats  # the way to Linf, in classes
    spawning: Floats
    recruiting: Floats
    mortality: float  # per month


class Drivers(NamedTuple):
    """By month, but for `strength`."""

    growth: Floats  # the share of the way to Linf
    fishing: Floats  # the catch in tonnes, or else F
    by_catch: bool
    strength: Floats  # by year: the recruits that the unfished stock's eggs would give
    unfished_eggs: float  # zero makes the recruits independent of the eggs
    compensation: float


class State(NamedTuple):
    numbers: Floats
    recruits: Floats  # by year
    eggs: Floats  # by year
    record: Floats  # (RECORDED, month)


class Sampling(NamedTuple):
    """The legal, selected fish in the months that are sampled."""

    row: Integers  # for each month, its row below, or -1
    by_length: Floats
    by_age: Floats  # from the class that recruits in that year
    year_classes: Floats  # a ring, with a row for each column of `by_age`
    aged: Integers  # the first and last months with an age sample


@routine
def _fill_jumps(
    to_grow: Floats, share: float, table: Floats, widths: Integers, jumps: Floats
) -> int:
    """The month's growth matrix by its diagonals. Returns how many there are."""
    band = widths[int(to_grow[0] * share * ROWS_PER_CLASS) + 1]
    for i in range(len(to_grow)):
        place = to_grow[i] * share * ROWS_PER_CLASS
        row = np.uint64(place)  # unsigned, which spares each look-up the test for a negative index
        part = place - row
        for j in range(band):
            below = table[row, j]
            jumps[j, i] = below + part * (table[row + np.uint64(1), j] - below)
    return int(band)


@routine
def _advance(numbers: Floats, survival: Floats, jumps: Floats, band: int, moved: Floats) -> None:
    """Deaths, then growth. A fish that would outgrow the last class stays in it."""
    classes = len(numbers)
    for i in range(classes):
        numbers[i] *= survival[i]
    for i in range(classes + band):
        moved[i] = 0.0
    for j in range(band):
        target, chance = moved[j:], jumps[j]
        for i in range(classes):
            target[i] += chance[i] * numbers[i]
    for i in range(classes):
        numbers[i] = moved[i]
    for j in range(band):
        numbers[classes - 1] += moved[classes + j]


@routine
def _take_stock(fish: Schedules, state: State, t: int) -> None:
    selected = fish.selected[t % 12]
    exploitable = legal = count = length = eggs = 0.0
    for i in range(len(selected)):
        caught = state.numbers[i] * selected[i]
        kept = caught * fish.legal[i]
        exploitable += caught * fish.weight_t[i]
        legal += kept * fish.weight_t[i]
        count += kept
        length += kept * fish.length_cm[i]
        eggs += state.numbers[i] * fish.eggs[i]
    state.eggs[t // 12] += fish.spawning[t % 12] * eggs
    state.record[EXPLOITABLE, t], state.record[LEGAL, t] = exploitable, legal
    state.record[LEGAL_FISH, t], state.record[LEGAL_LENGTH, t] = count, length


@routine
def _take_catch(fish: Schedules, state: State, t: int, catch_t: float, survival: Floats) -> None:
    """A pulse: U = catch / legal exploitable biomass, and survival is exp(-M) (1 - D S U)."""
    legal, selected = state.record[LEGAL, t], fish.selected[t % 12]
    rate, natural = min(catch_t / (legal + 1e-300), HIGHEST_RATE), math.exp(-fish.mortality)
    for i in range(len(selected)):
        survival[i] = natural * (1 - fish.dying[i] * selected[i] * rate)
    state.record[RATE, t], state.record[LANDED, t] = rate, rate * legal


@routine
def _fish_at(fish: Schedules, state: State, t: int, fishing: float, survival: Floats) -> None:
    """Baranov's equation, with Z = M + F S D."""
    selected, landed, natural = fish.selected[t % 12], 0.0, math.exp(-fish.mortality)
    for i in range(len(selected)):
        caught = fishing * selected[i]
        total = fish.mortality + caught * fish.dying[i]
        survival[i] = math.exp(-total) if caught > 0 else natural
        kept_t = state.numbers[i] * fish.legal[i] * fish.weight_t[i]
        landed += kept_t * caught / total * (1 - survival[i])
    state.record[RATE, t], state.record[LANDED, t] = -math.expm1(-fishing), landed


@routine
def _start_year(drivers: Drivers, state: State, year: int) -> None:
    state.recruits[year], state.eggs[year] = drivers.strength[year], 0.0
    if year and drivers.unfished_eggs:
        ratio = state.eggs[year - 1] / drivers.unfished_eggs
        state.recruits[year] *= beverton_holt(ratio, drivers.compensation)


@routine
def _recruit(fish: Schedules, numbers: Floats, recruits: float) -> None:
    for i in range(len(numbers)):
        numbers[i] += recruits * fish.entering[i]


@routine
def _sample(fish: Schedules, state: State, sampling: Sampling, t: int) -> None:
    row, selected, ages = sampling.row[t], fish.selected[t % 12], len(sampling.year_classes)
    for i in range(len(selected)):
        sampling.by_length[row, i] = state.numbers[i] * selected[i] * fish.legal[i]
    for age in range(ages if sampling.aged[0] <= t <= sampling.aged[1] else 0):
        numbers, kept = sampling.year_classes[(t // 12 - age) % ages], 0.0
        for i in range(len(selected)):
            kept += numbers[i] * selected[i] * fish.legal[i]
        sampling.by_age[row, age] = kept


@kernel
def run_months(
    fish: Schedules,
    drivers: Drivers,
    state: State,
    sampling: Sampling,
    table: Floats,
    widths: Integers,
    scratch: Floats,
    first: int,
) -> None:
    """From month `first` to the drivers' end. `scratch` is (band + 2, 2 classes)."""
    survival, moved, jumps, ring = scratch[0], scratch[1], scratch[2:], sampling.year_classes
    for t in range(first, len(drivers.growth)):
        year = t // 12
        followed = min(len(ring), year - sampling.aged[0] // 12 + len(ring), year + 1)
        followed = followed if t <= sampling.aged[1] else 0
        if t % 12 == 0:
            _start_year(drivers, state, year)
        recruits = state.recruits[year] * fish.recruiting[t % 12]
        _recruit(fish, state.numbers, recruits)
        if followed > 0:
            if t % 12 == 0:
                ring[year % len(ring)][:] = 0.0
            _recruit(fish, ring[year % len(ring)], recruits)
        _take_stock(fish, state, t)
        if t < len(sampling.row) and sampling.row[t] >= 0:
            _sample(fish, state, sampling, t)
        if drivers.by_catch:
            _take_catch(fish, state, t, drivers.fishing[t], survival)
        else:
            _fish_at(fish, state, t, drivers.fishing[t], survival)
        band = _fill_jumps(fish.to_grow, drivers.growth[t], table, widths, jumps)
        _advance(state.numbers, survival, jumps, band, moved)
        for age in range(followed):
            _advance(ring[(year - age) % len(ring)], survival, jumps, band, moved)
