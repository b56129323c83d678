"""Everything that points of the model lead to, as arrays whose last axis is the points."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from sra_desktop.engine.arrays import Flags, Floats
from sra_desktop.engine.integrated.equilibrium import (
    AT_LEVELS,
    AT_MSY,
    AT_TARGET,
    ON_GRID,
    RATE,
    find_equilibria,
    new_equilibria,
)
from sra_desktop.engine.integrated.model import Evaluator, Model
from sra_desktop.engine.integrated.predictions import track_series
from sra_desktop.engine.integrated.stock import BY_CATCH, CATCH, INDEX, VULNERABLE, Region
from sra_desktop.engine.integrated.workspace import Workspace
from sra_desktop.engine.simd.lane_arrays import zeros
from sra_desktop.engine.simd.lanes import WIDTH, padded

CRASH_SHORTFALL = 0.05  # a stock that lands this much less than a catch could not have given it


@dataclass(frozen=True, eq=False)
class RegionOutcome:
    """A region's history, equilibria and fit. See `workspace` for the arrays' meanings."""

    unfished: Floats  # the three measures, and recruits
    ratio: Floats  # (3, years)
    stock_ratio: Floats
    recruits: Floats
    anomaly: Floats
    rate: Floats  # (years, fleets)
    landed_t: Floats
    available_t: Floats
    discarded_t: Floats
    abundance: Floats  # (series, years)
    mix: Floats  # by fleet: its share of the rate at equilibrium
    equilibria: Floats  # (points, PARTS)
    nll: Floats  # as Scores.nll
    log_catchability: Floats

    @property
    def at_msy(self) -> Floats:
        return np.asarray(self.equilibria[AT_MSY])

    @property
    def at_target(self) -> Floats:
        return np.asarray(self.equilibria[AT_TARGET])

    @property
    def curve(self) -> Floats:
        return self.equilibria[ON_GRID:]

    def equilibrium_at(self, rate: Floats) -> Floats:
        """The equilibrium at each point's own rate, interpolated in the grid."""
        grid, columns = self.curve[:, RATE, 0], np.arange(self.curve.shape[-1])
        position = np.interp(np.broadcast_to(rate, columns.shape), grid, np.arange(len(grid)))
        below = np.minimum(position.astype(int), len(grid) - 2)
        low, high = self.curve[below, :, columns].T, self.curve[below + 1, :, columns].T
        return np.asarray(low + (position - below) * (high - low))

    @property
    def total_rate(self) -> Floats:
        return np.asarray(self.rate.sum(axis=1))

    @property
    def vulnerable_t(self) -> Floats:
        return np.asarray(self.ratio[VULNERABLE] * self.unfished[VULNERABLE])


@dataclass(frozen=True, eq=False)
class Pool:
    """One region, or several counted together."""

    regions: Sequence[RegionOutcome]
    basis: int

    def total(self, name: str) -> Floats:
        """The sum over regions, and any fleets, of a yearly field of RegionOutcome."""
        parts = [getattr(region, name) for region in self.regions]
        return np.asarray(sum(part.sum(axis=1) if part.ndim == 3 else part for part in parts))

    def share(self, measure: int, ratios: Sequence[Floats]) -> Floats:
        """The mean of the regions' shares of unfished, weighted by their unfished size."""
        sizes = [region.unfished[measure] for region in self.regions]
        return np.asarray(sum(s * r for s, r in zip(sizes, ratios, strict=True)) / sum(sizes))

    def ratio(self, measure: int) -> Floats:
        return self.share(measure, [region.ratio[measure] for region in self.regions])

    def mean_rate(self, rates: Sequence[Floats]) -> Floats:
        """The mean of the regions' rates by year, weighted by vulnerable biomass."""
        sizes = [region.vulnerable_t for region in self.regions]
        return np.asarray(sum(s * r for s, r in zip(sizes, rates, strict=True)) / sum(sizes))

    @functools.cached_property
    def stock_ratio(self) -> Floats:
        return self.share(self.basis, [region.stock_ratio for region in self.regions])

    @functools.cached_property
    def rate(self) -> Floats:
        return self.mean_rate([region.total_rate for region in self.regions])

    @functools.cached_property
    def msy_rate(self) -> Floats:
        return self.mean_rate([region.at_msy[RATE] for region in self.regions])

    @property
    def harvest_ratio(self) -> Floats:
        return self.rate / self.msy_rate

    def harvest_ratio_to(self, level: int) -> Floats:
        """Fishing by year over the rate that holds one of the model's `levels`."""
        rates = [region.equilibria[AT_LEVELS + level, RATE] for region in self.regions]
        return np.asarray(self.rate / np.maximum(self.mean_rate(rates), 1e-12))


@dataclass(frozen=True, eq=False)
class Outcomes:
    model: Model
    values: Floats  # of the listed parameters
    regions: tuple[RegionOutcome, ...]

    def pool(self, region: int | None = None) -> Pool:
        chosen = self.regions if region is None else self.regions[region : region + 1]
        return Pool(chosen, self.model.regions[0].years.basis)

    def fitted(self, region: int, s: int) -> Floats:
        """A series as the model would have it in every year, in the data's units."""
        series, outcome = self.model.regions[region].series, self.regions[region]
        followed: Floats = outcome.abundance[s]
        if series.kind[s] != INDEX:
            return followed
        elapsed = series.elapsed[s, 0] + np.arange(len(followed))
        rise = elapsed[:, None] * self.values[series.slots[s, 1]]
        return np.asarray(followed * np.exp(outcome.log_catchability[s] + rise))

    def error_sd(self, region: int, s: int) -> Floats:
        series = self.model.regions[region].series
        return np.asarray(
            np.sqrt(series.variance[s][:, None] + self.values[series.slots[s, 2]] ** 2)
        )

    def residuals(self, region: int, s: int) -> Floats:
        """A series' residuals by year, in SDs; NaN where nothing is fitted."""
        series, fitted = self.model.regions[region].series, self.fitted(region, s)
        fitted = fitted if series.kind[s] == CATCH else np.log(fitted + 1e-300)
        return np.asarray(
            (series.observed[s][:, None] - fitted) / (self.error_sd(region, s) + 1e-300)
        )

    @property
    def crashed(self) -> Flags:
        """Whether, by year, a fleet could not land the catch that it is known to have taken."""
        by_region = [
            (years.drive == BY_CATCH)[..., None]
            & (outcome.landed_t < (1 - CRASH_SHORTFALL) * years.amount[..., None])
            for outcome, (_, _, years, *_) in zip(self.regions, self.model.regions, strict=True)
        ]
        return np.asarray(np.concatenate(by_region, axis=1).any(axis=1))


def rate_grid(region: Region, size: int) -> Floats:
    return region.years.max_rate * np.linspace(0, 1, size) ** 2.5


def _of_block(evaluator: Evaluator, region: Region, work: Workspace, grid: Floats) -> RegionOutcome:
    """The outcome of the block that has been run and scored. It shares the workspace's memory."""
    schedules, paths, scores = work
    equilibria = new_equilibria(region, len(grid))
    mix = paths.rate[region.mix_years].sum(axis=0) + 1e-12 * region.years.reference_share[:, None]
    equilibria.mix[:] = mix / mix.sum(axis=0)
    abundance, values = zeros(len(region.series.kind), len(region.years.bias)), evaluator.values
    track_series(region.biology, region.years, region.series, values, schedules, paths, abundance)
    if len(grid):
        aims = evaluator.model.target, evaluator.model.levels
        find_equilibria(region.biology, region.years, values, schedules, grid, *aims, equilibria)
    return RegionOutcome(
        unfished=schedules.unfished,
        ratio=paths.ratio,
        stock_ratio=paths.stock_ratio,
        recruits=paths.recruits,
        anomaly=paths.anomaly,
        rate=paths.rate,
        landed_t=paths.landed_t,
        available_t=paths.available_t,
        discarded_t=paths.discarded_t,
        abundance=abundance,
        mix=equilibria.mix,
        equilibria=equilibria.points,
        nll=scores.nll,
        log_catchability=scores.log_catchability,
    )


class Collector:
    """Gathers an evaluator's blocks into Outcomes. With no grid, it finds no equilibria."""

    def __init__(self, evaluator: Evaluator, count: int, grid_size: int = 20) -> None:
        self._evaluator, self._count, self._width = evaluator, count, count + -count % WIDTH
        self._grids = [rate_grid(region, grid_size) for region in evaluator.model.regions]
        self._values = np.empty((len(evaluator.model.parameters.listed), self._width))
        self._kept: list[list[Floats]] = []

    def take(self, columns: slice) -> None:
        evaluator = self._evaluator
        evaluator.score()
        self._values[:, columns] = evaluator.values[: len(self._values)]
        for i, (region, work) in enumerate(evaluator.parts()):
            block = _of_block(evaluator, region, work, self._grids[i])
            parts = [getattr(block, field.name) for field in fields(block)]
            if i == len(self._kept):
                self._kept.append([np.empty((*p.shape[:-1], self._width)) for p in parts])
            for whole, part in zip(self._kept[i], parts, strict=True):
                whole[..., columns] = part

    def outcomes(self) -> Outcomes:
        regions = (RegionOutcome(*(p[..., : self._count] for p in kept)) for kept in self._kept)
        return Outcomes(self._evaluator.model, self._values[:, : self._count], tuple(regions))


def outcomes_of(model: Model, points: Floats, grid_size: int = 20) -> Outcomes:
    evaluator = Evaluator(model)
    collector = Collector(evaluator, points.shape[1], grid_size)
    for columns in evaluator.blocks(points):
        evaluator.run()
        collector.take(columns)
    return collector.outcomes()


def expected_shares(model: Model, point: Floats) -> list[Floats]:
    """The share of its group that each cell of the samples should hold, for each region."""
    evaluator = Evaluator(model)
    evaluator.log_posterior(point[:, None])
    return [work.scores.expected[:, 0].copy() for work in evaluator.work]


def equilibria_of(
    model: Model, points: Floats, mixes: Sequence[Floats], grid_size: int
) -> list[Floats]:
    """Each region's `RegionOutcome.equilibria`, with its newest gears in these proportions."""
    evaluator = Evaluator(model)
    blocks: list[list[Floats]] = [[] for _ in mixes]
    mixes = [padded(mix, np.float64) for mix in mixes]
    for columns in evaluator.blocks(points):
        evaluator.run()
        for i, (region, work) in enumerate(evaluator.parts()):
            newest = np.arange(len(region.gears.shape))[-len(mixes[i]) :]
            years, grid = region.years._replace(reference_gear=newest), rate_grid(region, grid_size)
            equilibria = new_equilibria(region, grid_size)
            equilibria.mix[:] = mixes[i][:, columns]
            values, aims = evaluator.values, (model.target, model.levels)
            find_equilibria(region.biology, years, values, work.schedules, grid, *aims, equilibria)
            blocks[i].append(equilibria.points)
    return [np.concatenate(parts, axis=-1)[..., : points.shape[1]] for parts in blocks]
