"""Replicates of the future under several rivers, and each river's equilibrium yield.

A replicate has one draw of the parameters, the recruitment errors and the level of fishing. It
meets every river with that same draw, so the differences between rivers are due to flow alone.
"""

from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.river import kernel
from sra_desktop.engine.river.history import EFFECTS, LOG_R0, History, by_year
from sra_desktop.engine.river.river import typical_year
from sra_desktop.engine.river.terminal_state import TerminalState

MEASURES = ("catch_t", "exploitable_biomass_t", "egg_ratio", "mean_length_cm")
GOLDEN_STEP = (5**0.5 - 1) / 2  # whose multiples fill a circle evenly, however many there are
YEARLY_F = np.geomspace(0.005, 10, 28)  # at which the yield per recruit is worked out
FINE_F = np.geomspace(YEARLY_F[0], YEARLY_F[-1], 800)


@dataclass(frozen=True, eq=False)
class Scenario:
    name: str
    discharge_ml: Floats  # in whole fishing years
    as_dated: bool  # then its first year is the history's last

    def sequence(self, place: float, years: int) -> Floats:
        """These many years in order, from this far through the record, and round to its start."""
        record = self.discharge_ml.reshape(-1, 12)
        first = 0 if self.as_dated else int(place * len(record))
        return record.take(first + np.arange(years), axis=0, mode="wrap").ravel()

    @property
    def record(self) -> Floats:
        """The years that stand for it."""
        return self.discharge_ml[12 * self.as_dated :]


@dataclass(frozen=True, eq=False)
class FlowScenarios:
    scenarios: tuple[Scenario, ...]  # the baseline first
    years: int
    replicates: int
    recent_years: int
    fishing_multiplier: float


@dataclass(frozen=True, eq=False)
class Replicate:
    point: Floats
    paths: Floats  # (scenario, measure, projected year)


def replicate(
    terminal: TerminalState,
    flow_scenarios: FlowScenarios,
    fishing_log_sd: float,
    seed: int,
    number: int,
) -> Replicate:
    """The replicates start their rivers at places spread evenly through the record."""
    history, rng = terminal.laplace.history, np.random.default_rng([seed, 1, number])
    years, months, sd = (
        history.years + flow_scenarios.years,
        len(history.catch_t),
        history.recruitment_sd,
    )
    level = flow_scenarios.fishing_multiplier * rng.lognormal(0, fishing_log_sd)
    deviations, point = rng.normal(-(sd**2) / 2, sd, years), terminal.laplace.draw(rng)
    place, paths = (0.5 + number * GOLDEN_STEP) % 1, []
    for scenario in flow_scenarios.scenarios:
        ahead = scenario.sequence(place, flow_scenarios.years + 1)[-(12 * years - months) :]
        flow = np.append(history.discharge_ml[:months], ahead)
        effect = history.river.felt_by_recruits(flow) @ point[EFFECTS]
        fishing, state = terminal.at(point, years)
        future = history.drivers(point)._replace(
            growth=history.stock.growth_in(np.nan_to_num(flow)),
            fishing=np.tile(level * fishing, years),
            by_catch=False,
            strength=np.exp(point[LOG_R0] + effect + deviations),
        )
        found = by_year(history.stock.run(future, state, months), future.unfished_eggs)
        paths.append([found[name][history.years :] for name in MEASURES])
    return Replicate(point, np.array(paths))


def per_recruit(history: History, scenario: Scenario, pattern: Floats, yearly_f: float) -> Floats:
    """Yield, and eggs as a share of the unfished baseline's, in the scenario's typical year."""
    year = history.stock.per_recruit(typical_year(scenario.record), yearly_f * pattern)
    return np.array([year.record[kernel.LANDED].sum(), year.eggs[0] / history.unfished.eggs[0]])


def yield_curves(history: History, scenario: Scenario, table: Floats, points: Floats) -> Floats:
    """Equilibrium catch by point (a row) and FINE_F, from `per_recruit` at each YEARLY_F.

    With recruitment multiplied by m, R / R0 = (m CR - 1 / SPR) / (CR - 1).
    """
    from scipy.interpolate import CubicSpline

    logs = CubicSpline(np.log(YEARLY_F), np.log(np.maximum(table, 1e-100)))(np.log(FINE_F))
    each_t, potential = np.exp(logs).T
    flow = np.exp(points[:, EFFECTS] @ np.median(history.river.anomalies(scenario.record), axis=0))
    compensation = history.stock.compensation
    recruits = (flow[:, None] * compensation - 1 / potential) / (compensation - 1)
    return np.asarray(np.exp(points[:, [LOG_R0]]) * recruits.clip(0) * each_t)
