"""The stock, its river and its past, as a function of the parameters.

A point is ln R0, the summer and spring effects, and then the fitted years' recruitment errors.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.biology import compensation_of, gillnet_selectivity
from sra_desktop.engine.river import kernel
from sra_desktop.engine.river.kernel import Drivers, Growth, Sampling, State, Workspace
from sra_desktop.engine.simd.lane_arrays import zeros
from sra_desktop.engine.simd.lanes import WIDTH

LIFETIMES = 20  # a run to equilibrium lasts until exp(-this) of its first recruits are left

LOG_R0, SUMMER, SPRING = range(3)
EFFECTS, ERRORS = slice(SUMMER, SPRING + 1), slice(SPRING + 1, None)
MAX_AGE, CATCH_QUANTILES = 40, (0.01, 0.97)  # in years, and in shares of a year class's catch


def typical_year(discharge_ml: Floats) -> Floats:
    """The median of each month, over whole fishing years."""
    return np.asarray(np.median(discharge_ml.reshape(-1, 12), axis=0))


@dataclass(frozen=True, eq=False)
class River:
    discharge_ml: Floats  # by month, in whole fishing years
    seasons: Floats  # (month of the fishing year, summer and spring): 1 in the season

    def log_flows(self, discharge_ml: Floats) -> Floats:
        """ln(1 + discharge), by year and season."""
        by_month = discharge_ml.reshape(-1, 12, 1)
        return np.asarray(np.log1p(np.where(self.seasons > 0, by_month, 0).sum(axis=1)))

    @cached_property
    def mean_and_sd(self) -> tuple[Floats, Floats]:
        flows = self.log_flows(self.discharge_ml)
        return flows.mean(axis=0), flows.std(axis=0, ddof=1)

    def anomalies(self, discharge_ml: Floats) -> Floats:
        """The log flows by year and season, in the baseline's SDs from its mean; NaN if unknown."""
        mean, sd = self.mean_and_sd
        return (self.log_flows(discharge_ml) - mean) / np.where(sd > 1e-9, sd, np.inf)

    def lagged_anomalies(self, discharge_ml: Floats) -> Floats:
        """The anomalies of the year before each. An unknown season is an average one."""
        return np.vstack([np.zeros(2), np.nan_to_num(self.anomalies(discharge_ml))[:-1]])


def gillnet(length_cm: Floats, mesh_cm: tuple[float, float], mode: float, spread: float) -> Floats:
    """The selectivity of a range of meshes: each length meets the mesh that suits it best."""
    best_mesh_cm = np.clip(length_cm / mode, *mesh_cm)
    return np.asarray(gillnet_selectivity(length_cm, best_mesh_cm, mode, spread))


def share_within(edges: Floats, low: float | Floats, high: float | Floats) -> Floats:
    """The share of each length class that lies between these lengths."""
    overlap = np.minimum(edges[1:], high) - np.maximum(edges[:-1], low)
    return np.asarray(overlap.clip(0) / np.diff(edges))


def new_state(numbers: Floats, years: int) -> State:
    record = np.zeros((kernel.RECORDED, 12 * years))
    return State(np.array(numbers, float), np.zeros(years), np.zeros(years), record)


def new_sampling(row: Integers, classes: int, ages: int, aged: tuple[int, int]) -> Sampling:
    rows = int(row.max(initial=-1)) + 1
    by_length, by_age = np.zeros((rows, classes)), np.zeros((rows, ages))
    return Sampling(row, by_length, by_age, np.array(aged, np.int64))


def new_workspace(classes: int, ages: int, growth: kernel.GrowthMatrices) -> Workspace:
    rings, margin = math.ceil(ages / WIDTH), int(growth.band.max(initial=0))
    padded = WIDTH * math.ceil(classes / WIDTH)
    survival, survivors = np.zeros((1, padded)), np.zeros((1, margin + padded))
    totals = np.zeros((1, max(padded, rings * WIDTH)))
    return Workspace(survival, margin, survivors, zeros(rings, margin + padded), totals)


@lru_cache(maxsize=4)
def _growth_matrices(stock: "Stock", monthly_share: bytes) -> kernel.GrowthMatrices:
    """Growth does not depend on the fitted parameters, so a fit's runs share their matrices."""
    shares = np.frombuffer(monthly_share)
    return kernel.growth_matrices(stock.fish.to_grow, shares, stock.growth.increment_cv)


NO_SAMPLES = new_sampling(np.zeros(0, np.int64), 0, 0, (0, -1))


@dataclass(frozen=True, eq=False)
class Stock:
    edges_cm: Floats
    fish: kernel.Schedules
    growth: Growth
    first_month: int  # of the fishing year; 0 is January
    steepness: float

    @property
    def compensation(self) -> float:
        return float(compensation_of(self.steepness))

    def growth_in(self, discharge_ml: Floats) -> Floats:
        """The share of the way to Linf grown in each month, from the start of a fishing year."""
        month = (self.first_month + np.arange(len(discharge_ml))) % 12
        return self.growth.share(discharge_ml, month)

    def mean_lengths(self, discharge_ml: Floats, entry: int, months: int) -> Floats:
        """The mean length of month `entry`'s recruits after each month, unfished in this river."""
        shares = np.resize(np.roll(self.growth_in(discharge_ml), -entry), months)
        to_grow = self.growth.linf_cm - self.fish.entering @ self.fish.length_cm
        return np.asarray(self.growth.linf_cm - to_grow * np.cumprod(1 - shares))

    def run(
        self, drivers: Drivers, state: State, first: int = 0, sampling: Sampling = NO_SAMPLES
    ) -> State:
        """Carry the state on, in place, from month `first`."""
        months, classes = len(drivers.growth), len(state.numbers)
        years = min(len(drivers.strength), len(state.eggs))
        if len(drivers.fishing) != months or months > 12 * years:
            raise ValueError("the drivers and the state cover different months")
        growth = _growth_matrices(self, drivers.growth[first:].tobytes())
        work = new_workspace(classes, sampling.by_age.shape[1], growth)
        kernel.run_months(self.fish, drivers, state, sampling, growth, work, first)
        return state

    def per_recruit(self, discharge_ml: Floats, fishing: Floats) -> State:
        """The steady year under these twelve discharges and Fs, with one recruit a year."""
        years = math.ceil(LIFETIMES / (12 * self.fish.mortality))
        growth = np.tile(self.growth_in(discharge_ml), years)
        drivers = Drivers(growth, np.tile(fishing, years), False, np.ones(years), 0.0, 1.0)
        end = self.run(drivers, new_state(np.zeros_like(self.fish.length_cm), years))
        return State(end.numbers, end.recruits[-1:], end.eggs[-1:], end.record[:, -12:])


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
    fish = (weight * record[kernel.LEGAL_FISH]).sum(axis=1)
    length = (weight * record[kernel.LEGAL_LENGTH]).sum(axis=1)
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
