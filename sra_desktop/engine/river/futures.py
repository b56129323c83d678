"""Replicates of the future under several rivers, from the end of the data, and their equilibria.

A replicate has one draw of the parameters, the recruitment errors and the level of fishing. It
meets every river with that same draw, so the differences between rivers are due to flow alone.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from sra_desktop.engine.arrays import Floats, Rng
from sra_desktop.engine.inference.optimiser import Laplace
from sra_desktop.engine.inference.problem import derivatives
from sra_desktop.engine.inference.workers import Workers
from sra_desktop.engine.river import history as past
from sra_desktop.engine.river import kernel
from sra_desktop.engine.river.history import EFFECTS, LOG_R0, History, by_year, new_state
from sra_desktop.engine.river.kernel import Drivers, State

MEASURES = ("catch_t", "exploitable_biomass_t", "egg_ratio", "mean_length_cm")
GOLDEN_STEP = (5**0.5 - 1) / 2  # whose multiples fill a circle evenly, however many there are

YEARLY_F = np.geomspace(0.005, 10, 28)  # at which the yield per recruit is worked out
FINE_F = np.geomspace(YEARLY_F[0], YEARLY_F[-1], 800)


class TerminalState(NamedTuple):
    """Where a history ends. Its last year may be unfinished."""

    recent_f: Floats  # by month of the fishing year
    recruits: Floats  # of the last year alone, as are the eggs
    eggs: Floats
    numbers: Floats  # by length class
    egg_potential: Floats  # by year, at its start
    fishing_mortality: Floats  # by year


# From a draw's number and its random numbers, to its point and the state that the point ends in.
Posterior = Callable[[int, Rng], tuple[Floats, TerminalState]]


def recent_fishing(history: History, state: State, years: int) -> Floats:
    """F in each month of the fishing year: -ln(1 - the median of its last harvest rates)."""
    months = len(history.catch_t)
    rates = state.record[kernel.RATE, :months][-12 * min(years, months // 12) :]
    return np.roll(-np.log1p(-np.median(rates.reshape(-1, 12), axis=0)), months % 12)


def terminal_state(history: History, point: Floats, recent_years: int) -> TerminalState:
    state = history.run(point)
    recent_f = recent_fishing(history, state, recent_years)
    yearly = state.record[kernel.EGGS, ::12], by_year(state, 1.0)["fishing_mortality"]
    return TerminalState(recent_f, state.recruits[-1:], state.eggs[-1:], state.numbers, *yearly)


def sampled_posterior(history: History, points: Floats, recent_years: int) -> Posterior:
    """The posterior whose draws are these points, in turn."""

    def draw(number: int, _rng: Rng) -> tuple[Floats, TerminalState]:
        point = points[:, number % points.shape[1]]
        return point, terminal_state(history, point, recent_years)

    return draw


def laplace_posterior(
    history: History, laplace: Laplace, recent_years: int, pool: Workers
) -> Posterior:
    """The posterior of a best fit, where the log of the terminal state is linear in the point.

    Running the past again from a drawn point would be wrong for a depleted stock. The points that
    fit lie along a thin, curved ridge, and one just off it ends with several times the fish.
    """

    def logs(point: Floats) -> Floats:
        values = np.hstack(terminal_state(history, point, recent_years))
        return np.asarray(np.log(np.maximum(values, 1e-300)))

    free, at_mode = laplace.bounds.free, logs(laplace.point)
    slopes = derivatives(pool.by_column(logs), laplace.point, free)
    ends = np.cumsum([len(part) for part in terminal_state(history, laplace.point, recent_years)])

    def draw(_number: int, rng: Rng) -> tuple[Floats, TerminalState]:
        point = laplace.draw(rng)
        values = np.exp(at_mode + (slopes @ (point - laplace.point)[free]).clip(-30, 30))
        values[values < 1e-250] = 0
        return point, TerminalState._make(np.split(values, ends[:-1]))

    return draw


@dataclass(frozen=True, eq=False)
class Scenario:
    """A river to project under."""

    name: str
    discharge_ml: Floats  # in whole fishing years
    as_dated: bool  # then its first year is the history's last

    def sequence(self, place: float, years: int) -> Floats:
        """The discharge of so many years in order, going round the record as often as it takes.

        One that is not dated starts this far through. A dated one's first year is not repeated,
        since it may lack the months of the history.
        """
        record = self.record.reshape(-1, 12)
        if self.as_dated:
            return np.append(self.discharge_ml[:12], np.resize(record, 12 * (years - 1)))
        return record.take(int(place * len(record)) + np.arange(years), axis=0, mode="wrap").ravel()

    @property
    def record(self) -> Floats:
        """The discharge of its own years, without any that it shares with the history."""
        return self.discharge_ml[12 * self.as_dated :]


@dataclass(frozen=True, eq=False)
class FlowScenarios:
    """The rivers to compare, and how they are projected."""

    scenarios: tuple[Scenario, ...]  # the baseline first
    years: int
    replicates: int
    recent_years: int
    fishing_multiplier: float


@dataclass(frozen=True, eq=False)
class Replicate:
    """One draw of all that is unknown about the future, but for the river."""

    history: History
    point: Floats
    terminal: TerminalState
    fishing_level: float  # times the recent F
    deviations: Floats  # of log recruits, by year of the history and then of the projection
    place: float  # how far through its record a river starts

    @classmethod
    def drawn(
        cls,
        history: History,
        posterior: Posterior,
        years: int,
        seed: int,
        number: int,
        fishing_log_sd: float = 0.0,
    ) -> "Replicate":
        """The replicate of this number. Their rivers start evenly through the record."""
        rng, sd = np.random.default_rng([seed, 1, number]), history.recruitment_sd
        level = rng.lognormal(0, fishing_log_sd)
        deviations = rng.normal(-(sd**2) / 2, sd, history.years + years)
        point, terminal = posterior(number, rng)
        return cls(history, point, terminal, level, deviations, (0.5 + number * GOLDEN_STEP) % 1)

    def drivers(self, scenario: Scenario, fishing_multiplier: float = 1.0) -> Drivers:
        """The drivers of every year, which hold from the end of the data."""
        history, years, months = self.history, len(self.deviations), len(self.history.catch_t)
        ahead = scenario.sequence(self.place, years - history.years + 1)[-(12 * years - months) :]
        flow = np.append(history.discharge_ml[:months], ahead)
        effect = history.river.lagged_anomalies(flow) @ self.point[EFFECTS]
        fishing = fishing_multiplier * self.fishing_level * self.terminal.recent_f
        growth = history.stock.growth_in(np.nan_to_num(flow))
        strength = np.exp(self.point[LOG_R0] + effect + self.deviations)
        eggs, compensation = history.unfished_eggs(self.point), history.stock.compensation
        return Drivers(growth, np.tile(fishing, years), False, strength, eggs, compensation)

    def state(self) -> State:
        """The state at the end of the data, with room for every year."""
        state, last = new_state(self.terminal.numbers, len(self.deviations)), self.history.years - 1
        state.recruits[last], state.eggs[last] = self.terminal.recruits[0], self.terminal.eggs[0]
        return state

    def paths(self, flow_scenarios: FlowScenarios) -> Floats:
        """The MEASURES under each river, as (scenario, measure, projected year)."""
        history, paths = self.history, []
        for scenario in flow_scenarios.scenarios:
            drivers = self.drivers(scenario, flow_scenarios.fishing_multiplier)
            state = history.stock.run(drivers, self.state(), len(history.catch_t))
            yearly = by_year(state, drivers.unfished_eggs)
            paths.append([yearly[name][history.years :] for name in MEASURES])
        return np.array(paths)


def seasonal_pattern(by_month: Floats) -> Floats:
    """Each month's share of the year. With nothing in any, the shares are even."""
    return by_month / by_month.sum() if by_month.any() else np.full(12, 1 / 12)


def per_recruit(history: History, scenario: Scenario, pattern: Floats, yearly_f: float) -> Floats:
    """The yield per recruit, and its eggs as a share of the unfished baseline's (the SPR)."""
    year = history.stock.per_recruit(past.typical_year(scenario.record), yearly_f * pattern)
    return np.array([year.record[kernel.LANDED].sum(), year.eggs[0] / history.unfished.eggs[0]])


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """One river's equilibria, for any parameters."""

    yield_per_recruit: Floats  # at each FINE_F
    spr: Floats
    anomalies: Floats  # the median of each season's flow
    compensation: float

    @classmethod
    def of(cls, history: History, scenario: Scenario, pattern: Floats, pool: Workers) -> Self:
        """The equilibria when F falls through the year in this pattern."""
        from scipy.interpolate import CubicSpline

        table = list(pool.map(lambda f: per_recruit(history, scenario, pattern, f), YEARLY_F))
        logs = CubicSpline(np.log(YEARLY_F), np.log(np.maximum(table, 1e-100)))(np.log(FINE_F))
        yields, spr = np.exp(logs).T
        anomalies = np.median(history.river.anomalies(scenario.record), axis=0)
        return cls(yields, spr, anomalies, history.stock.compensation)

    def at(self, points: Floats, yearly_f: Floats) -> tuple[Floats, Floats]:
        """The catch and the egg ratio of each point, at an F that broadcasts against them.

        With recruitment multiplied by m, R / R0 = (m CR - 1 / SPR) / (CR - 1).
        """
        each_t = np.interp(yearly_f, np.append(0, FINE_F), np.append(0, self.yield_per_recruit))
        spr, flow = np.interp(yearly_f, FINE_F, self.spr), np.exp(self.anomalies @ points[EFFECTS])
        recruits = ((flow * self.compensation - 1 / spr) / (self.compensation - 1)).clip(0)
        return np.exp(points[LOG_R0]) * recruits * each_t, recruits * spr

    def yield_curves(self, points: Floats) -> Floats:
        """The catch by FINE_F and point."""
        return self.at(points, FINE_F[:, None])[0]
