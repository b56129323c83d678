"""Draws of a stock carried on from the end of their history, under one policy after another."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.bisection import bisect
from sra_desktop.engine.jit import inline, kernel
from sra_desktop.engine.simd import streams
from sra_desktop.engine.simd.lane_math import maximum, minimum
from sra_desktop.engine.simd.lanes import WIDTH, Lanes, full, matrix, padded, rows
from sra_desktop.engine.sra.dynamics import (
    BY_YEAR,
    RECORD,
    TRACE,
    Group,
    Workspace,
    age_by_a_year,
    fill_anomalies,
    next_recruits,
    observe,
    work_at,
)
from sra_desktop.engine.sra.equilibrium import fill_per_recruit, fill_survival, total
from sra_desktop.engine.sra.kernel import COMPENSATION, R0, SURVIVAL, new_work
from sra_desktop.engine.sra.outcomes import Draws, Outcomes
from sra_desktop.engine.sra.reference_points import Equilibrium, equilibrium, maximum_yield
from sra_desktop.engine.sra.stock import Samples, Stock, Years
from sra_desktop.engine.sra.trials import Trials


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


class Policy(NamedTuple):
    """Catches by year, or if there are none, top harvest rates by year and draw with their ramp."""

    catch_t: Floats
    rate: Floats
    closed_below: float
    full_from: float


class Projected(NamedTuple):
    """What a policy leads to, by projected year and draw."""

    stock_ratio: Floats
    harvest_rate: Floats
    catch_t: Floats


@kernel
def _fill_anomalies(stock: Stock, normals: Floats, anomaly: Floats, strength: Floats) -> None:
    for column in range(0, normals.shape[1], WIDTH):
        fill_anomalies(
            stock, rows(normals, column), 0, rows(anomaly, column), rows(strength, column)
        )


def _anomalies(
    trials: Trials, draws: Draws, years: Years, places: Integers
) -> tuple[Floats, Floats]:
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


@inline
def next_year(
    stock: Stock, group: Group, t: int, rate: Lanes, egg_ratio: Lanes, strength: Lanes, work: Any
) -> tuple[Lanes, Lanes]:
    """Recruit and age, where nothing counts as a crash. `work` has numbers and survival."""
    recruits = next_recruits(stock, group, t, egg_ratio, strength)
    if stock.years.bycatch_recruits[t] > 0:
        recruits = maximum(recruits, TRACE)
    return age_by_a_year(stock, group, t, rate, recruits, work)


@kernel
def _project(
    stock: Stock,
    state: TerminalState,
    policy: Policy,
    record: bool,
    matrices: Workspace,
    out: Projected,
) -> None:
    """Run the projected years. Year 0 of `stock` and of `matrices` is the last catch year."""
    for column in range(0, state.natural.shape[1], WIDTH):
        work = work_at(matrices, column if record else 0)
        p, numbers = rows(state.natural, column), rows(state.numbers, column)
        rate, egg_ratio = rows(state.last_year, column)[0], rows(state.last_year, column)[1]
        fill_survival(stock.ages.survival_power, p[SURVIVAL], work.survival)
        fill_per_recruit(stock.ages, 0, work.survival, full(rate, 0.0), work.numbers)
        eggs_per_recruit, trial = total(work.numbers, stock.ages.eggs), rows(state.trial, column)[0]
        group = Group(p[R0], p[COMPENSATION], eggs_per_recruit, trial, state.seed)
        per_unfished_egg = 1.0 / (group.r0 * eggs_per_recruit)
        for a in range(len(stock.ages.eggs)):
            work.numbers[a] = numbers[a]

        for ahead in range(state.strength.shape[0]):
            strength = rows(state.strength, column)[ahead]
            biomass, eggs = next_year(stock, group, ahead, rate, egg_ratio, strength, work)
            t = ahead + 1
            egg_ratio, period = eggs * per_unfished_egg, stock.years.period[t]
            unfished = rows(state.unfished, column)[period]
            ratio = total(work.numbers, state.measure[period]) / unfished
            if len(policy.catch_t):
                rate = policy.catch_t[ahead] / biomass
            else:
                ramp = (ratio - policy.closed_below) / (policy.full_from - policy.closed_below)
                rate = rows(policy.rate, column)[ahead] * minimum(maximum(ramp, 0.0), 1.0)
            rate = minimum(rate, stock.max_harvest_rate)
            rows(out.stock_ratio, column)[ahead] = ratio
            rows(out.harvest_rate, column)[ahead] = rate
            rows(out.catch_t, column)[ahead] = rate * biomass
            if record:
                work.biomass_t[t] = work.catchable[t] = biomass
                work.egg_ratio[t], work.harvest_rate[t] = egg_ratio, rate
                observe(stock, t, rate, work, RECORD)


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
        self.stock = trials.stock._replace(
            years=years.take(slice(last, None)),
            samples=Samples.none(len(years.rule) - last, len(ages.eggs)),
            first_year=last,
        )
        self._periods = self.stock.years.period[1:]
        self._anomaly, strength = _anomalies(trials, draws, years, places)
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

    def catch_policy(self, catch_t: Floats | float) -> Policy:
        """Ask for these catches. One that the stock cannot give is capped."""
        catches = np.array(np.broadcast_to(catch_t, len(self._periods)), float)
        return Policy(catches, np.empty((0, WIDTH)), 0.0, 1.0)

    def rate_policy(
        self, rate: Floats | float, closed_below: float = -2.0, full_from: float = -1.0
    ) -> Policy:
        """Fish at this rate, ramped between two shares of unfished. By default there is no ramp."""
        rates = padded(np.broadcast_to(rate, (len(self._periods), self._count)), float)
        return Policy(np.empty(0), rates, float(closed_below), float(full_from))

    def _run(self, policy: Policy, record: bool) -> tuple[Projected, Workspace]:
        years, width = self.state.strength.shape
        out = Projected(*(matrix(years, width, float) for _ in range(3)))
        work = new_work(self.stock, width if record else WIDTH)
        _project(self.stock, self.state, policy, record, work, out)
        return Projected(*(part[:, : self._count] for part in out)), work

    def run(self, policy: Policy) -> Projected:
        return self._run(policy, record=False)[0]

    def outcomes(self, policy: Policy) -> Outcomes:
        """The history's outcomes, with a full record of the years ahead as their `projected`."""
        work = self._run(policy, record=True)[1]
        work.anomaly[1:], work.strength[1:] = self._anomaly, self.state.strength
        # Drop the last catch year, which in `abundance` leads the rows of every measure.
        count, width = self.stock.history, work.numbers.shape[1]
        ahead = {
            name: getattr(work, name).reshape(-1, count, width)[:, 1:].reshape(-1, width)
            for name in BY_YEAR
        }
        work = Workspace(*(part[:, : self._count] for part in work._replace(**ahead)))
        stock = self.stock._replace(
            years=self.stock.years.take(slice(1, None)), first_year=self.stock.first_year + 1
        )
        projected = replace(self.past, stock=stock, runs=replace(self.past.runs, work=work))
        return replace(self.past, projected=projected)
