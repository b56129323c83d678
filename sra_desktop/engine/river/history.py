"""The fishery's past, as a function of the parameters.

A point is ln R0, the summer and spring effects, and then the fitted years' recruitment errors.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.river import kernel
from sra_desktop.engine.river.kernel import Drivers, Sampling, State
from sra_desktop.engine.river.river import River, typical_year
from sra_desktop.engine.river.stock import NO_SAMPLES, Stock, new_state

LOG_R0, SUMMER, SPRING = range(3)
EFFECTS, ERRORS = slice(SUMMER, SPRING + 1), slice(SPRING + 1, None)
MAX_AGE, CATCH_QUANTILES = 40, (0.01, 0.97)  # in years, and in shares of a year class's catch


@dataclass(frozen=True, eq=False)
class History:
    """The stock, its river and its catches, from an unfished year's start to any month."""

    stock: Stock
    river: River
    catch_t: Floats
    discharge_ml: Floats  # to the end of the last year; NaN where there is no record
    fitted_years: Integers  # those whose recruits have an error in the point
    recruitment_sd: float

    @property
    def years(self) -> int:
        return len(self.discharge_ml) // 12

    @cached_property
    def unfished(self) -> State:
        """The unfished state per recruit, in the baseline's typical year."""
        return self.stock.per_recruit(typical_year(self.river.discharge_ml), np.zeros(12))

    @cached_property
    def growth(self) -> Floats:
        typical = np.tile(typical_year(self.river.discharge_ml), self.years)
        known = np.where(np.isnan(self.discharge_ml), typical, self.discharge_ml)
        return self.stock.growth_in(known[: len(self.catch_t)])

    @cached_property
    def anomalies(self) -> Floats:
        return self.river.lagged_anomalies(self.discharge_ml)

    def unfished_eggs(self, point: Floats) -> float:
        return float(np.exp(point[LOG_R0]) * self.unfished.eggs[0])

    def deviations(self, point: Floats) -> Floats:
        """The log recruitment deviations, error - sd^2 / 2; zero in a year that is not fitted."""
        deviations = np.zeros(self.years)
        deviations[self.fitted_years] = point[ERRORS] - self.recruitment_sd**2 / 2
        return deviations

    def drivers(self, point: Floats) -> Drivers:
        strength = np.exp(point[LOG_R0] + self.anomalies @ point[EFFECTS] + self.deviations(point))
        eggs, compensation = self.unfished_eggs(point), self.stock.compensation
        return Drivers(self.growth, self.catch_t, True, strength, eggs, compensation)

    def run(self, point: Floats, sampling: Sampling = NO_SAMPLES) -> State:
        start = new_state(np.exp(point[LOG_R0]) * self.unfished.numbers, self.years)
        return self.stock.run(self.drivers(point), start, 0, sampling)

    def shortfall(self, state: State) -> Floats:
        """ln(catch given / catch taken) by month: zero unless the fish ran out."""
        record = state.record[:, : len(self.catch_t)]
        wanted = self.catch_t / (kernel.HIGHEST_RATE * record[kernel.LEGAL] + 1e-300)
        return np.asarray(np.log(np.maximum(wanted, 1)))


def by_year(state: State, unfished_eggs: float) -> dict[str, Floats]:
    """A run's yearly series. Mean length is of the fish landed, or of those that would be."""
    record = state.record.reshape(kernel.RECORDED, -1, 12)
    weight = record[kernel.RATE] + 1e-12
    fish, length = (
        (weight * record[i]).sum(axis=1) for i in (kernel.LEGAL_FISH, kernel.LEGAL_LENGTH)
    )
    return {
        "catch_t": record[kernel.LANDED].sum(axis=1),
        "exploitable_biomass_t": record[kernel.EXPLOITABLE].mean(axis=1),
        "egg_ratio": state.eggs / unfished_eggs,
        "mean_length_cm": length / np.maximum(fish, 1e-300),
        "fishing_mortality": -np.log1p(-np.minimum(record[kernel.RATE], 1 - 1e-12)).sum(axis=1),
        "recruits": state.recruits,
    }


def ages_in_catch(stock: Stock, river: River) -> range:
    """The years since recruiting in which an unfished year class gives most of its legal catch.

    It follows the mean growth curve, which is near enough to choose the years to fit.
    """
    fish, months = stock.fish, 12 * MAX_AGE
    length = stock.mean_lengths(typical_year(river.discharge_ml), 0, months)
    kept = np.interp(length, fish.length_cm, fish.selected.mean(axis=0) * fish.legal) + 1e-9
    share = np.cumsum(kept * np.exp(-fish.mortality * np.arange(months)))
    young, old = np.searchsorted(share, share[-1] * np.array(CATCH_QUANTILES)) // 12
    return range(int(young), int(old) + 2)
