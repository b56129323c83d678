"""The stock's equilibrium under steady fishing, in a river's typical year."""

from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.workers import Workers
from sra_desktop.engine.river import kernel
from sra_desktop.engine.river.history import EFFECTS, LOG_R0, History
from sra_desktop.engine.river.replicates import Scenario
from sra_desktop.engine.river.river import typical_year

YEARLY_F = np.geomspace(0.005, 10, 28)  # at which the yield per recruit is worked out
FINE_F = np.geomspace(YEARLY_F[0], YEARLY_F[-1], 800)


def seasonal_pattern(by_month: Floats) -> Floats:
    """Each month's share of the year. With nothing in any, the shares are even."""
    return by_month / by_month.sum() if by_month.any() else np.full(12, 1 / 12)


def per_recruit(history: History, scenario: Scenario, pattern: Floats, yearly_f: float) -> Floats:
    """The yield per recruit, and its eggs as a share of the unfished baseline's (the SPR)."""
    year = history.stock.per_recruit(typical_year(scenario.record), yearly_f * pattern)
    return np.array([year.record[kernel.LANDED].sum(), year.eggs[0] / history.unfished.eggs[0]])


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """One river's equilibria, for any parameters."""

    yield_per_recruit: Floats  # at each FINE_F
    spr: Floats
    anomalies: Floats  # the median of each season's flow
    compensation: float

    @classmethod
    def of(
        cls, history: History, scenario: Scenario, pattern: Floats, pool: Workers
    ) -> "Equilibrium":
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
