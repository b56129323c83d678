"""Replicates of the future under several rivers.

A replicate has one draw of the parameters, the recruitment errors and the level of fishing. It
meets every river with that same draw, so the differences between rivers are due to flow alone.
"""

from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.river.history import EFFECTS, LOG_R0, History, by_year
from sra_desktop.engine.river.kernel import Drivers, State
from sra_desktop.engine.river.stock import new_state
from sra_desktop.engine.river.terminal_state import Posterior, TerminalState

MEASURES = ("catch_t", "exploitable_biomass_t", "egg_ratio", "mean_length_cm")
GOLDEN_STEP = (5**0.5 - 1) / 2  # whose multiples fill a circle evenly, however many there are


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
        return history.drivers(self.point)._replace(
            growth=history.stock.growth_in(np.nan_to_num(flow)),
            fishing=np.tile(
                fishing_multiplier * self.fishing_level * self.terminal.recent_f, years
            ),
            by_catch=False,
            strength=np.exp(self.point[LOG_R0] + effect + self.deviations),
        )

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
