"""The stock, month by month, with growth that follows the season and the river.

Nothing in the model depends on age, so one vector by length carries the whole stock. Year classes
are followed beside it, one to a vector lane, only while an age sample can still tell them apart.
"""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.biology import beverton_holt
from sra_desktop.engine.jit import kernel, routine
from sra_desktop.engine.simd.lane_math import exp
from sra_desktop.engine.simd.lanes import WIDTH, full, matrix, rows

DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
ROWS_PER_CLASS = 32  # of the table of jumps
RAREST_JUMP = 1e-7  # longer ones are cut back, which keeps the growth matrix's band narrow
HIGHEST_RATE = 0.9  # of a month's harvest
# The rows of a run's monthly record. EGGS is the stock's egg potential, whatever the season.
EXPLOITABLE, LEGAL, LEGAL_FISH, LEGAL_LENGTH, RATE, LANDED, EGGS = range(7)
RECORDED = 7


@dataclass(frozen=True)
class Growth:
    linf_cm: float
    k: float  # per year, at low flow
    k_per_log_flow: float
    log_flow_threshold: float
    seasonal_amplitude: float
    fastest_day: float  # from 1 January
    increment_cv: float

    def rate(self, discharge_ml: Floats) -> Floats:
        """K = ka + kb max(0, ln flow - kcut), for a month's discharge."""
        above = np.log(np.maximum(discharge_ml, 1e-300)) - self.log_flow_threshold
        return np.asarray(self.k + self.k_per_log_flow * np.maximum(above, 0))

    def share(self, discharge_ml: Floats, month: Integers) -> Floats:
        """The part of the way to Linf that a fish grows in each calendar month (0 is January).

        1 - exp(-K d + S(t - d) - S(t)), with S(t) = C K sin(2 pi (t - ts)) / (2 pi), for a month
        of d years that ends at t. Fish never shrink.
        """
        edges = (np.append(0, DAYS.cumsum()) - self.fastest_day) / DAYS.sum()
        clock = edges + self.seasonal_amplitude * np.sin(2 * np.pi * edges) / (2 * np.pi)
        return np.asarray(-np.expm1(-self.rate(discharge_ml) * np.diff(clock).clip(0)[month]))


@functools.lru_cache(maxsize=8)
def _jumps(cv: float, longest: int, classes: int) -> tuple[Floats, Integers]:
    from scipy.special import gammaincc, gammainccinv

    shape = cv**-2
    width = min(classes, math.ceil(longest * gammainccinv(shape, RAREST_JUMP) / shape) + 2)
    mean = np.maximum(np.arange(longest * ROWS_PER_CLASS + 2) / ROWS_PER_CLASS, 1e-12)[:, None]
    step = np.arange(width)
    scaled = shape * step / mean
    # E max(X - j, 0)
    excess = mean * gammaincc(shape + 1, scaled) - step * gammaincc(shape, scaled)
    at_least = np.pad(-np.diff(excess), ((0, 0), (1, 1)), constant_values=((0, 0), (1, 0)))
    at_least = np.minimum.accumulate(at_least, axis=1)  # or rounding gives chances below zero
    at_least[at_least < RAREST_JUMP] = 0
    return -np.diff(at_least), np.count_nonzero(at_least, axis=1).astype(np.int64)


def jump_table(cv: float, longest: float, classes: int) -> tuple[Floats, Integers]:
    """P(a fish moves up j classes), with a row for each mean increment; and each row's width.

    The increment is gamma-distributed, and fish lie evenly within their class. So a row sums to
    one and has exactly its mean, and so does any mix of two rows. Rounding each fish to the
    nearest class would instead halt all growth slower than half a class a month.
    """
    return _jumps(cv, 4 * (int(longest) // 4 + 1), classes)


class GrowthMatrices(NamedTuple):
    """G[i, k], the chance that a fish grows from class i to class k, for a run of months.

    Fish never shrink and seldom jump far, so only the first few diagonals are kept, and
    separately for each block of WIDTH classes k. Months of equal growth share a matrix.
    """

    of_month: Integers  # each month's matrix
    start: Integers  # (matrix, block): the row below of the block's main diagonal
    band: Integers  # (matrix, block): how many diagonals it has
    diagonals: Floats  # G[k - j, k] is at [start + j, k % WIDTH]


@kernel
def _fill_diagonals(
    to_grow: Floats, shares: Floats, table: Floats, widths: Integers, out: GrowthMatrices
) -> None:
    """Interpolate in `jump_table`. A fish that would outgrow the last class stays in it."""
    classes, diagonals = len(to_grow), rows(out.diagonals, 0)
    for m in range(len(shares)):
        start = out.start[m]
        for diagonal in range(start[0], start[-1] + out.band[m, -1]):
            diagonals[diagonal] = full(diagonals, 0.0)
        for i in range(classes):
            place = to_grow[i] * shares[m] * ROWS_PER_CLASS
            row = int(place)
            below, above, part = table[row], table[row + 1], place - row
            for jump in range(widths[row + 1]):
                k = np.uint64(min(i + jump, classes - 1))  # unsigned: no test for a negative index
                at = np.uint64(start[k // np.uint64(WIDTH)] + k - i)
                chance = below[jump] + part * (above[jump] - below[jump])
                out.diagonals[at, k % np.uint64(WIDTH)] += chance


def growth_matrices(to_grow: Floats, monthly_share: Floats, cv: float) -> GrowthMatrices:
    """The matrices for months when fish grow these shares of `to_grow`, the classes up to Linf."""
    shares, of_month = np.unique(monthly_share, return_inverse=True)
    table, widths = jump_table(cv, to_grow[0] * shares.max(initial=0), len(to_grow))

    def width_at(classes: Integers) -> Integers:
        row = (to_grow[classes] * shares[:, None] * ROWS_PER_CLASS).astype(int)
        return np.asarray(widths[row + 1])

    # Smaller fish jump farther, so a block's band is that of the smallest that could reach it.
    widest = width_at(np.zeros(1, np.int64))
    band = width_at(np.maximum(np.arange(0, len(to_grow), WIDTH) - widest + 1, 0))
    start = band.cumsum().reshape(band.shape) - band
    matrices = GrowthMatrices(of_month, start, band, matrix(int(band.sum()), WIDTH, float))
    _fill_diagonals(to_grow, shares, table, widths, matrices)
    return matrices


class Schedules(NamedTuple):
    """The fixed biology and gear, by length class and by month of the fishing year."""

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
    """What drives a run: growth and fishing by month, and recruitment by year."""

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
    aged: Integers  # the first and last months with an age sample


class Workspace(NamedTuple):
    """A run's scratch memory. It starts as zeros."""

    survival: Floats  # one row, by class: through the month
    margin: int  # zeros that come before the classes in the next two: as many as a fish can jump
    survivors: Floats  # one row, by class
    year_classes: Floats  # (ring, class, lane), where year y has place y % ages, WIDTH to a ring
    totals: Floats  # one row, for passing values into and out of lanes


@routine
def _advance(numbers: Floats, growth: GrowthMatrices, m: int, work: Workspace) -> None:
    """Deaths, then growth by matrix m: N[k] <- sum over i of N[i] survival[i] G[i, k].

    The classes k lie across the lanes.
    """
    survivors, diagonals = work.survivors[0, work.margin :], rows(growth.diagonals, 0)
    for i in range(len(numbers)):
        survivors[i] = numbers[i] * work.survival[0, i]
    for block in range(growth.band.shape[1]):
        first, start, total = block * WIDTH, growth.start[m, block], full(diagonals, 0.0)
        for jump in range(growth.band[m, block]):
            total += rows(work.survivors, work.margin + first - jump)[0] * diagonals[start + jump]
        rows(work.totals, first)[0] = total
    for k in range(len(numbers)):
        numbers[k] = work.totals[0, k]


@routine
def _advance_year_classes(growth: GrowthMatrices, m: int, work: Workspace) -> None:
    """Apply the deaths and growth of `_advance` to the year classes, which lie across the lanes.

    Fish never shrink, so the numbers can be overwritten from the largest class down. Classes are
    taken in pairs, which halves the reading.
    """
    for ring in range(len(work.year_classes)):
        numbers = rows(work.year_classes[ring], 0)
        for i in range(work.survival.shape[1]):
            numbers[work.margin + i] *= work.survival[0, i]
        for block in range(growth.band.shape[1] - 1, -1, -1):
            chance, longest = growth.diagonals[growth.start[m, block] :], growth.band[m, block] - 1
            for lane in range(WIDTH - 2, -1, -2):
                k = work.margin + block * WIDTH + lane
                lower = numbers[k - longest] * chance[np.uint64(longest), lane]
                upper = numbers[k + 1] * chance[0, lane + 1]
                for jump in range(longest):
                    lower += numbers[k - jump] * chance[jump, lane]
                    upper += numbers[k - jump] * chance[jump + 1, lane + 1]
                numbers[k], numbers[k + 1] = lower, upper


@routine
def _record_stock(fish: Schedules, state: State, t: int) -> None:
    """Record month t's biomass, legal fish and egg potential, and add its spawning."""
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
    state.record[EGGS, t] = eggs


@routine
def _take_catch(fish: Schedules, state: State, t: int, catch_t: float, survival: Floats) -> None:
    """A pulse: U = catch / legal exploitable biomass, and survival is exp(-M) (1 - D S U)."""
    legal, selected = state.record[LEGAL, t], fish.selected[t % 12]
    rate, natural = min(catch_t / (legal + 1e-300), HIGHEST_RATE), math.exp(-fish.mortality)
    for i in range(len(selected)):
        survival[i] = natural * (1 - fish.dying[i] * selected[i] * rate)
    state.record[RATE, t], state.record[LANDED, t] = rate, rate * legal


@routine
def _fish_at(fish: Schedules, state: State, t: int, fishing: float, work: Workspace) -> None:
    """Baranov's equation, with Z = M + F S D."""
    selected, landed = fish.selected[t % 12], 0.0
    for i in range(len(selected)):
        work.totals[0, i] = fish.mortality + fishing * selected[i] * fish.dying[i]
    for first in range(0, len(selected), WIDTH):
        rows(work.survival, first)[0] = exp(-rows(work.totals, first)[0])
    for i in range(len(selected)):
        kept_t = state.numbers[i] * fish.legal[i] * fish.weight_t[i]
        landed += kept_t * fishing * selected[i] / work.totals[0, i] * (1 - work.survival[0, i])
    state.record[RATE, t], state.record[LANDED, t] = -math.expm1(-fishing), landed


@routine
def _start_year(drivers: Drivers, state: State, year: int) -> None:
    """Recruits = strength x Beverton-Holt(last year's eggs / unfished eggs)."""
    state.recruits[year], state.eggs[year] = drivers.strength[year], 0.0
    if year and drivers.unfished_eggs:
        ratio = state.eggs[year - 1] / drivers.unfished_eggs
        state.recruits[year] *= beverton_holt(ratio, drivers.compensation)


@routine
def _recruit(fish: Schedules, numbers: Floats, recruits: float) -> None:
    for i in range(len(numbers)):
        numbers[i] += recruits * fish.entering[i]


@routine
def _recruit_lane(fish: Schedules, work: Workspace, place: int, recruits: float, new: bool) -> None:
    """Add recruits to a year class. A new one takes the place of the oldest."""
    numbers, lane = work.year_classes[place // WIDTH, work.margin :], place % WIDTH
    for i in range(len(fish.entering)):
        numbers[i, lane] = (0.0 if new else numbers[i, lane]) + recruits * fish.entering[i]


@routine
def _sample_lengths(fish: Schedules, state: State, t: int, by_length: Floats) -> None:
    selected = fish.selected[t % 12]
    for i in range(len(selected)):
        by_length[i] = state.numbers[i] * selected[i] * fish.legal[i]


@routine
def _sample_ages(fish: Schedules, work: Workspace, t: int, by_age: Floats) -> None:
    selected, ages = fish.selected[t % 12], len(by_age)
    for ring in range(len(work.year_classes)):
        numbers = rows(work.year_classes[ring], 0)
        kept = full(numbers, 0.0)
        for i in range(len(selected)):
            kept += numbers[work.margin + i] * (selected[i] * fish.legal[i])
        rows(work.totals, ring * WIDTH)[0] = kept
    for age in range(ages):
        by_age[age] = work.totals[0, (t // 12 - age) % ages]


@kernel
def run_months(
    fish: Schedules,
    drivers: Drivers,
    state: State,
    sampling: Sampling,
    growth: GrowthMatrices,
    work: Workspace,
    first: int,
) -> None:
    """Carry the state from month `first` to the drivers' end.

    In each month fish recruit, are counted and sampled, are fished and die, and then grow.
    The months of `growth` are counted from `first`.
    """
    ages, first_aged, last_aged = sampling.by_age.shape[1], sampling.aged[0], sampling.aged[1]
    for t in range(first, len(drivers.growth)):
        year, month = t // 12, t % 12
        following = ages > 0 and year > first_aged // 12 - ages and t <= last_aged
        if month == 0:
            _start_year(drivers, state, year)
        recruits = state.recruits[year] * fish.recruiting[month]
        _recruit(fish, state.numbers, recruits)
        if following:
            _recruit_lane(fish, work, year % ages, recruits, month == 0)
        _record_stock(fish, state, t)
        if t < len(sampling.row) and sampling.row[t] >= 0:
            _sample_lengths(fish, state, t, sampling.by_length[sampling.row[t]])
            if following and t >= first_aged:
                _sample_ages(fish, work, t, sampling.by_age[sampling.row[t]])
        if drivers.by_catch:
            _take_catch(fish, state, t, drivers.fishing[t], work.survival[0])
        else:
            _fish_at(fish, state, t, drivers.fishing[t], work)
        _advance(state.numbers, growth, growth.of_month[t - first], work)
        if following:
            _advance_year_classes(growth, growth.of_month[t - first], work)


@kernel
def run_year(
    fish: Schedules,
    drivers: Drivers,
    unfished_eggs: Floats,
    states: State,
    sampling: Sampling,
    growth: GrowthMatrices,
    work: Workspace,
    year: int,
) -> None:
    """Carry several replicates through one year. Their arrays have a first axis of replicates.

    `growth` has the months of every replicate, end to end.
    """
    first, end, months = 12 * year, 12 * (year + 1), drivers.growth.shape[1]
    for i in range(len(unfished_eggs)):
        shares, fishing, by_catch, strength, _, compensation = drivers
        eggs = unfished_eggs[i]
        replicate = Drivers(shares[i, :end], fishing[i], by_catch, strength[i], eggs, compensation)
        state = State(states.numbers[i], states.recruits[i], states.eggs[i], states.record[i])
        of_month = growth.of_month[i * months + first :]
        matrices = GrowthMatrices(of_month, growth.start, growth.band, growth.diagonals)
        run_months(fish, replicate, state, sampling, matrices, work, first)
