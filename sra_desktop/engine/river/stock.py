"""The stock's fixed biology, and the checked way into the kernel."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.biology import compensation_of, gillnet_selectivity
from sra_desktop.engine.river import kernel
from sra_desktop.engine.river.growth import Growth, GrowthMatrices, growth_matrices
from sra_desktop.engine.river.kernel import Drivers, Sampling, Schedules, State, Workspace
from sra_desktop.engine.simd.lanes import WIDTH, matrix

LIFETIMES = 20  # a run to equilibrium lasts until exp(-this) of its first recruits are left


def gillnet(
    length_cm: Floats, meshes_cm: tuple[float, float], mode: float, spread: float
) -> Floats:
    """The selectivity of a range of meshes: each length meets the mesh that suits it best."""
    best_mesh_cm = np.clip(length_cm / mode, *meshes_cm)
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


def new_workspace(classes: int, ages: int, growth: GrowthMatrices) -> Workspace:
    rings, margin = math.ceil(ages / WIDTH), int(growth.band.max(initial=0))
    padded = WIDTH * math.ceil(classes / WIDTH)
    year_classes = matrix(rings * (margin + padded), WIDTH, float)
    year_classes.fill(0)
    return Workspace(
        survival=np.zeros((1, padded)),
        margin=margin,
        survivors=np.zeros((1, margin + padded)),
        year_classes=year_classes.reshape(rings, margin + padded, WIDTH),
        totals=np.zeros((1, max(padded, rings * WIDTH))),
    )


@functools.lru_cache(maxsize=4)
def _growth_matrices(stock: "Stock", monthly_share: bytes) -> GrowthMatrices:
    """Growth does not depend on the fitted parameters, so a fit's runs share their matrices."""
    shares = np.frombuffer(monthly_share)
    return growth_matrices(stock.fish.to_grow, shares, stock.growth.increment_cv)


NO_SAMPLES = new_sampling(np.zeros(0, np.int64), 0, 0, (0, -1))


@dataclass(frozen=True, eq=False)
class Stock:
    edges_cm: Floats
    fish: Schedules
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
        if len(drivers.fishing) != months or months > 12 * min(
            len(drivers.strength), len(state.eggs)
        ):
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
