"""Projected points that step a year at a time, with a catch for each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.dynamics import age, open_year, run_years, scale_numbers
from sra_desktop.engine.integrated.harvest import fish, natural_mortality
from sra_desktop.engine.integrated.model import Evaluator
from sra_desktop.engine.integrated.predictions import abundance
from sra_desktop.engine.integrated.projection import Future
from sra_desktop.engine.integrated.stock import Biology, Region, Series, Years
from sra_desktop.engine.integrated.workspace import RECRUITS, Paths, Schedules, new_workspace
from sra_desktop.engine.jit import inline, kernel
from sra_desktop.engine.simd.lane_arrays import LaneArray, in_lanes
from sra_desktop.engine.simd.lanes import WIDTH, full, padded

LEAST_CATCH_T = 1e-12
UNWATCHED = -1
CATCH, SEEN = range(2)  # the rows that a step exchanges; what is seen is a ratio or an abundance


class _Memory(NamedTuple):
    """The parts of Paths that last from year to year, for each block of each copy."""

    ratio: LaneArray
    anomaly: LaneArray
    numbers: LaneArray


class _Blocks(NamedTuple):
    """What every copy shares, for each block of points."""

    values: LaneArray
    schedules: Schedules
    full_rate: LaneArray  # by fleet


@inline
def _schedules_of(every: Schedules, b: int) -> Schedules:
    return Schedules(
        every.key[b],
        every.output[b],
        every.selectivity[b],
        every.kept[b],
        every.dead[b],
        every.kept_t[b],
        every.dead_t[b],
        every.vulnerable_t[b],
        every.unfished[b],
        every.start_ratio[b],
    )


@inline
def _paths_of(scratch: Paths, memory: _Memory, i: int) -> Paths:
    return Paths(
        scratch.exposed,
        scratch.rate,
        scratch.landed_t,
        scratch.available_t,
        scratch.discarded_t,
        memory.ratio[i],
        scratch.stock_ratio,
        scratch.recruits,
        memory.anomaly[i],
        memory.numbers[i],
        scratch.survival,
        scratch.mid_year_numbers,
        scratch.exposed_slope,
        scratch.rate_deficit,
        scratch.elasticity,
    )


@kernel
def _step(
    biology: Biology,
    years: Years,
    series: Series,
    y: int,
    is_opening: bool,
    recruitment: float,
    watched: int,
    shared: _Blocks,
    memory: _Memory,
    scratch: Paths,
    exchanged: Floats,
) -> None:
    """Open year y and try the full rate, or else take its catch and age the stock.

    `years` has each fleet's share of a tonne, so a catch is taken by scaling the stock to match.
    """
    values, full_rate = in_lanes(shared.values), in_lanes(shared.full_rate)
    every, memory, scratch = in_lanes(shared.schedules), in_lanes(memory), in_lanes(scratch)
    rows = in_lanes(exchanged)
    for i in range(rows.shape[0]):
        b = i % values.shape[0]
        value, schedules, paths = values[b], _schedules_of(every, b), _paths_of(scratch, memory, i)
        tonnes = full(value, 1.0) if is_opening else rows[i, CATCH]
        if is_opening:
            r0 = schedules.unfished[RECRUITS]
            schedules.unfished[RECRUITS] = r0 * recruitment
            open_year(biology, years, y, value, schedules, paths)
            schedules.unfished[RECRUITS] = r0
        for fleet in range(full_rate.shape[1]):
            paths.rate[y, fleet] = full_rate[b, fleet] if is_opening else full(value, 0.0)
        scale_numbers(paths.numbers, 1.0 / tonnes)
        fish(years, y, natural_mortality(value[biology.slots[stock.MORTALITY]]), schedules, paths)
        scale_numbers(paths.numbers, tonnes)
        rows[i, CATCH] = full(value, 0.0)
        for fleet in range(full_rate.shape[1]):
            rows[i, CATCH] += tonnes * paths.landed_t[y, fleet]
        if is_opening:
            rows[i, SEEN] = paths.stock_ratio[y]
            continue
        if watched != UNWATCHED:
            seen = abundance(biology, years, series, watched, y, value, schedules, paths)
            rows[i, SEEN] = tonnes * seen
        age(paths.numbers, paths.survival)


def _in_blocks(values: Floats) -> Floats:
    """(rows, points) as (blocks, rows, lanes)."""
    return np.array(padded(values, float).reshape(len(values), -1, WIDTH).swapaxes(0, 1), order="C")


@dataclass(frozen=True, eq=False)
class Terminal:
    """A region's points at the end of their history."""

    region: Region  # whose later years are idle
    fishing: Years  # and where they take each fleet's share of a tonne
    shared: _Blocks
    memory: _Memory


def terminals(future: Future, shares: Sequence[Floats], rates: Sequence[Floats]) -> list[Terminal]:
    """Each region's, from its fleets' shares of the catch and their full rates by point."""
    regions, past = future.regions(), future.model.history
    normals = padded(future.normals.reshape(-1, future.points.shape[1]), float)
    evaluator = Evaluator(replace(future.model, regions=tuple(regions)), len(normals))
    values, kept = [], [list[list[Floats]]() for _ in regions]
    for columns in evaluator.blocks(future.points):
        evaluator.values[-len(normals) :] = normals[:, columns]
        values.append(evaluator.values.copy())
        for (biology, _, years, *_), work, blocks in zip(
            future.model.regions, evaluator.work, kept, strict=True
        ):
            run_years(biology, years, evaluator.values, work.schedules, work.paths)
            lean = work.schedules._replace(key=work.schedules.key[:1, :1, :1])
            lasting = (getattr(work.paths, name) for name in _Memory._fields)
            blocks.append([part.copy() for part in (*lean, *lasting)])
    found, count = [], len(Schedules._fields)
    for region, share, rate, blocks in zip(regions, shares, rates, kept, strict=True):
        parts = [np.array(part) for part in zip(*blocks, strict=True)]
        drive, amount = region.years.drive.copy(), region.years.amount.copy()
        drive[past:], amount[past:] = np.where(share > 0, stock.BY_CATCH, stock.IDLE), share
        shared = _Blocks(np.array(values), Schedules._make(parts[:count]), _in_blocks(rate))
        fishing = region.years._replace(drive=drive, amount=amount)
        found.append(Terminal(region, fishing, shared, _Memory._make(parts[count:])))
    return found


class IntegratedFutures:
    """Copies of the points. The index is one series of one region, which stood at `last_t`."""

    def __init__(
        self,
        regions: Sequence[Terminal],
        watched: tuple[int, int],
        last_t: Floats,
        copies: int,
        recruitment: Floats,
    ) -> None:
        self._regions, self._watched, self._last_t = regions, watched, last_t
        self._copies, self._recruitment = copies, recruitment
        self._first = len(regions[0].fishing.bias) - len(recruitment)
        self._memory = [
            _Memory._make(np.concatenate([part] * copies) for part in each.memory)
            for each in regions
        ]
        self._scratch = [new_workspace(each.region).paths for each in regions]
        basis = regions[0].fishing.basis
        sizes = np.array([each.shared.schedules.unfished[:, basis].ravel() for each in regions])
        self._weights = (sizes / sizes.sum(axis=0))[:, None, : len(last_t)]

    def _run(self, year: int, catch_t: Floats | None) -> Floats:
        """The exchanged rows, as (rows, regions, copies, points)."""
        multiple, out = float(self._recruitment[year]), []
        for r, each in enumerate(self._regions):
            rows = np.ones((self._copies * len(each.shared.values), 2, WIDTH))
            if catch_t is not None:
                rows[:, CATCH] = padded(np.maximum(catch_t, LEAST_CATCH_T), float).reshape(
                    -1, WIDTH
                )
            years = each.region.years if catch_t is None else each.fishing
            when = self._first + year, catch_t is None, multiple
            watched = self._watched[1] if r == self._watched[0] else UNWATCHED
            memory = each.shared, self._memory[r], self._scratch[r]
            _step(each.region.biology, years, each.region.series, *when, watched, *memory, rows)
            out.append(rows.swapaxes(0, 1).reshape(2, self._copies, -1)[..., : len(self._last_t)])
        return np.stack(out, axis=1)

    def open_year(self, year: int) -> tuple[Floats, Floats]:
        rows = self._run(year, None)
        return (self._weights * rows[SEEN]).sum(axis=0), rows[CATCH].sum(axis=0)

    def take(self, year: int, catch_t: Floats) -> tuple[Floats, Floats]:
        rows = self._run(year, catch_t)
        taken = np.where(catch_t > 0, rows[CATCH].sum(axis=0), 0.0)
        return taken, np.maximum(rows[SEEN, self._watched[0]] / self._last_t, 1e-30)
