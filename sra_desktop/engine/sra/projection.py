"""Draws of a stock carried on from the end of their history, under one policy after another."""

import functools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers, bisect
from sra_desktop.engine.jit import kernel
from sra_desktop.engine.simd import streams
from sra_desktop.engine.simd.lane_math import maximum
from sra_desktop.engine.simd.lanes import WIDTH, matrix, padded, rows
from sra_desktop.engine.sra import dynamics
from sra_desktop.engine.sra.dynamics import TRACE, Cohorts, Group, age_by_a_year, next_recruits
from sra_desktop.engine.sra.equilibrium import fill_survival, total, unfished_total
from sra_desktop.engine.sra.kernel import COMPENSATION, R0, SURVIVAL
from sra_desktop.engine.sra.outcomes import Draws, Equilibrium, Outcomes, equilibrium, maximum_yield
from sra_desktop.engine.sra.stock import BIOMASS, Samples, Stock, Years
from sra_desktop.engine.sra.trials import Trials
from sra_desktop.engine.status import Ramp, ramped

RATE, EGG_RATIO, BIOMASS_T, SUMS = range(4)  # the rows of a projected year
MOST_DEAD = 0.99  # of an age, in a year under measures


class TerminalState(NamedTuple):
    """The draws in their last catch year, and all else that policies share. Draws are columns."""

    natural: Floats
    numbers: Floats  # at the start of the last catch year
    last_year: Floats  # its harvest rate and its egg ratio
    strength: Floats  # of recruitment, by projected year
    measure: Floats  # (periods, ages): what each fish adds to the status
    unfished: Floats  # that sum when unfished, by period
    trial: Integers
    seed: int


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


@kernel
def _fill_anomalies(stock: Stock, normals: Floats, anomaly: Floats, strength: Floats) -> None:
    for column in range(0, normals.shape[1], WIDTH):
        z = rows(normals, column)
        dynamics.fill_anomalies(stock, z, 0, rows(anomaly, column), rows(strength, column))


def _futures(trials: Trials, draws: Draws, years: Years, places: Integers) -> tuple[Floats, Floats]:
    """The projected years' recruitment anomalies and strengths, padded to whole lanes.

    Each draw continues its own series. The new normals depend on its place, not on its trial, so
    that copies of a trial meet different futures and every policy meets the same ones.
    """
    count, past = len(years.rule), trials.stock.history
    later = streams.normals(trials.seed, places, streams.FUTURE_RECRUITMENT, count - past)
    normals = padded(np.vstack([draws.normals, later]), float)
    anomaly, strength = (matrix(count, normals.shape[1], float) for _ in range(2))
    _fill_anomalies(trials.stock._replace(years=years), normals, anomaly, strength)
    return anomaly[past:], strength[past:]


@kernel
def _open_year(
    stock: Stock,
    state: TerminalState,
    ahead: int,
    recruitment: float,
    schedules: Floats,
    numbers: Floats,
    scratch: Floats,
    now: Floats,
) -> None:
    """Age every copy into a projected year, where nothing counts as a crash.

    `numbers` is (groups of draws, copies, ages, lanes). `now` is (copies, rows, draws), and after
    its named rows gets the sum of the numbers times each of the schedules.
    """
    survival = rows(scratch, 0)
    for column in range(0, state.natural.shape[1], WIDTH):
        p, trial = rows(state.natural, column), rows(state.trial, column)[0]
        fill_survival(stock.ages.survival_power, p[SURVIVAL], survival)
        eggs_per_recruit = unfished_total(survival, stock.ages.eggs)
        group = Group(p[R0], p[COMPENSATION], eggs_per_recruit, trial, state.seed)
        per_unfished_egg = 1.0 / (group.r0 * eggs_per_recruit)
        strength = recruitment * rows(state.strength, column)[ahead]
        for copy in range(numbers.shape[1]):
            work = Cohorts(rows(numbers[column // WIDTH, copy], 0), survival)
            year = rows(now[copy], column)
            recruits = next_recruits(stock, group, ahead, year[EGG_RATIO], strength)
            if stock.years.bycatch_recruits[ahead] > 0:
                recruits = maximum(recruits, TRACE)
            year[BIOMASS_T], eggs = age_by_a_year(stock, group, ahead, year[RATE], recruits, work)
            year[EGG_RATIO] = eggs * per_unfished_egg
            for k in range(len(schedules)):
                year[SUMS + k] = total(work.numbers, schedules[k])


class Projection:
    """Draws ready to go on under any policy. `years` are those of the history and those ahead.

    Given `places`, only those draws go on, each to the future that it has among them all.
    """

    def __init__(
        self, trials: Trials, draws: Draws, years: Years, places: Integers | None = None
    ) -> None:
        places = np.arange(len(draws)) if places is None else places
        draws = draws.take(places)
        self.past, self._count = trials.outcomes(draws), len(draws)
        work, ages, last = self.past.runs.work, trials.stock.ages, trials.stock.history - 1
        ahead = years.take(slice(last, None))
        samples = Samples.none(len(years.rule) - last, len(ages.eggs))
        self.stock = trials.stock._replace(years=ahead, samples=samples, first_year=last)
        self._periods = self.stock.years.period[1:]
        self.anomaly, strength = _futures(trials, draws, years, places)
        per_fish = {"egg_ratio": ages.eggs, "spawning_biomass_ratio": ages.spawning_weight_t}
        measure = np.broadcast_to(per_fish.get(trials.basis, ages.kept_weight_t), ages.killed.shape)
        no_fishing, periods = np.zeros(len(draws)), range(len(ages.killed))
        unfished = self._unfished = np.array([self._size(no_fishing, p) for p in periods])
        if trials.basis == "egg_ratio":
            unfished = unfished * (ages.eggs @ work.numbers) / work.egg_ratio[last]
        self.state = TerminalState(
            natural=padded(self.past.natural, float),
            numbers=padded(work.numbers, float),
            last_year=padded(np.array([work.harvest_rate[last], work.egg_ratio[last]]), float),
            strength=strength,
            measure=np.array(measure, order="C"),
            unfished=padded(unfished, float),
            trial=padded(draws.trial[None], np.int64),
            seed=trials.seed,
        )

    def _at(self, rate: Floats, period: int) -> Equilibrium:
        return equilibrium(self.stock, self.past.natural, rate, period)

    def _size(self, rate: Floats, period: int) -> Floats:
        """The equilibrium stock at this harvest rate, on the basis of the status."""
        name = self.past.basis.replace("biomass_ratio", "biomass_t")
        return np.asarray(getattr(self._at(rate, period), name))

    def _by_year(self, of_period: Callable[[int], Floats]) -> Floats:
        """A row for each projected year, worked out once for each period of vulnerability."""
        periods, place = np.unique(self._periods, return_inverse=True)
        return np.array([of_period(int(period)) for period in periods])[place]

    @functools.cached_property
    def umsy(self) -> Floats:
        """Umsy by year and draw, for that year's gear."""

        def of_period(period: int) -> Floats:
            if period == self.stock.years.period[0]:
                return self.past.umsy
            return maximum_yield(self.stock, self.past.natural, period)[1]

        return self._by_year(of_period)

    def rate_holding(self, stock_ratio: float) -> Floats:
        """The harvest rate, by year and draw, whose equilibrium is this share of unfished."""

        def of_period(period: int) -> Floats:
            target = stock_ratio * self._unfished[period]
            highest = np.full(self._count, self.stock.max_harvest_rate)
            return bisect(lambda rate: self._size(rate, period) > target, highest)

        return self._by_year(of_period)

    def equilibrium(self, rate: Floats) -> tuple[Floats, Floats]:
        """The yield and the share of unfished at this harvest rate, with the last year's gear."""
        period = int(self._periods[-1])
        return self._at(rate, period).yield_t, self._size(rate, period) / self._unfished[period]


class SraStepper:
    """Copies of a projection's draws, on their way through its years.

    They keep count of some measures of abundance, and an index follows the first.
    """

    def __init__(
        self,
        projection: Projection,
        measures: Sequence[int] = (),
        copies: int = 1,
        recruitment: Floats | None = None,
        extra: Iterable[Floats] = (),
    ) -> None:
        self._projection, self._measures = projection, measures
        stock, state = projection.stock, projection.state
        self._recruitment = np.ones(stock.history) if recruitment is None else recruitment
        counted = [part for m in measures if m != BIOMASS for part in Counted.of(stock, m)[:2]]
        self._schedules = np.stack(np.broadcast_arrays(state.measure, *counted, *extra), axis=1)
        ages, width = state.numbers.shape
        self._numbers = matrix(width // WIDTH * copies * ages, WIDTH, float)
        self._numbers = self._numbers.reshape(-1, copies, ages, WIDTH)
        self._numbers[:] = state.numbers.reshape(ages, 1, -1, WIDTH).transpose(2, 1, 0, 3)
        self._scratch = matrix(ages, WIDTH, float)
        self._lanes = np.zeros((copies, SUMS + self._schedules.shape[1], width))
        self._lanes[:, :BIOMASS_T] = state.last_year
        self.now = self._lanes[..., : len(projection.past.umsy)].swapaxes(0, 1)

    def open_year(self, year: int) -> Floats:
        stock, state = self._projection.stock, self._projection.state
        period, multiple = stock.years.period[year + 1], float(self._recruitment[year])
        memory = self._numbers, self._scratch, self._lanes
        schedules = np.ascontiguousarray(self._schedules[period])
        _open_year(stock, state, year, multiple, schedules, *memory)
        self._ratio = self.now[SUMS] / state.unfished[period, : self.now.shape[-1]]
        return np.asarray(self._ratio)

    def catch_at(self, rate: Floats) -> Floats:
        rate = np.minimum(rate, self._projection.stock.max_harvest_rate)
        return np.asarray(rate * self.now[BIOMASS_T])

    def fish(self, rate: Floats, ramp: Ramp) -> tuple[Floats, Floats]:
        rate = ramped(rate, self._ratio, ramp)
        self.now[RATE] = np.minimum(rate, self._projection.stock.max_harvest_rate)
        return self.now[RATE].copy(), self.now[RATE] * self.now[BIOMASS_T]

    def take(self, catch_t: Floats) -> tuple[Floats, Floats]:
        return self.fish(catch_t / self.now[BIOMASS_T], None)

    def exposed(self, dead: Floats, ends_year: bool) -> Floats:
        """The one copy's numbers at age. To end the year, these shares of them are taken now."""
        groups, _, ages, _ = self._numbers.shape
        by_age = self._numbers[:, 0].swapaxes(0, 1)
        numbers = by_age.reshape(ages, -1)[:, : dead.shape[1]].copy()
        if ends_year:
            by_age *= padded(1 - np.minimum(dead, MOST_DEAD), float).reshape(ages, groups, WIDTH)
            self.now[RATE] = 0.0
        return numbers

    def measured(self, i: int) -> Floats:
        """One of the measures, in the year just ended."""
        if self._measures[i] == BIOMASS:
            return np.asarray(self.now[BIOMASS_T])
        per_fish, caught = self.now[SUMS + 1 + 2 * i :][:2]
        return np.asarray(np.maximum(per_fish - self.now[RATE] * caught, TRACE))

    def abundance(self) -> Floats:
        last = self._projection.past.runs.work.measured(self._measures[0])[-1]
        return np.asarray(self.measured(0) / last)


def recorded_future(projection: Projection, step: Callable[[SraStepper, int], object]) -> Outcomes:
    """The outcomes, with the years ahead recorded as `projected`. `step` goes through one."""
    stock, past = projection.stock, projection.past
    measures, count = range(len(stock.measures.timing)), len(past.umsy)
    extra = np.arange(len(stock.ages.eggs)) == 0, stock.ages.spawning_weight_t
    stepper, years, abundance = SraStepper(projection, measures, extra=np.array(extra)), [], []
    for year in range(stock.history - 1):
        step(stepper, year)
        years.append(stepper.now[:, 0].copy())
        abundance.append([stepper.measured(i)[0] for i in measures])
    by_row = np.stack(years, axis=1)
    work = past.runs.work._replace(
        anomaly=projection.anomaly[:, :count],
        strength=projection.state.strength[:, :count],
        biomass_t=by_row[BIOMASS_T],
        catchable=by_row[BIOMASS_T],
        egg_ratio=by_row[EGG_RATIO],
        harvest_rate=by_row[RATE],
        recruits=by_row[-2],
        spawning_biomass_t=by_row[-1],
        abundance=np.swapaxes(abundance, 0, 1).reshape(-1, count),
    )
    ahead = stock._replace(years=stock.years.take(slice(1, None)), first_year=stock.first_year + 1)
    return replace(past, projected=replace(past, stock=ahead, runs=replace(past.runs, work=work)))
