"""The whole model, and an evaluator that runs it for a block of points at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.integrated.dynamics import run_years
from sra_desktop.engine.integrated.likelihood import score_region
from sra_desktop.engine.integrated.parameters import Parameters, unpack
from sra_desktop.engine.integrated.schedules import grow, select
from sra_desktop.engine.integrated.stock import (
    BY_CATCH,
    END_CELL,
    FIRST_CELL,
    SHORTFALL_SD,
    Region,
    Samples,
)
from sra_desktop.engine.integrated.workspace import Workspace, new_workspace
from sra_desktop.engine.simd.lane_arrays import zeros
from sra_desktop.engine.simd.lanes import WIDTH, padded


class StockRatioPrior(Protocol):
    """A prior on the regions' stock ratios, which come as (regions, years, points)."""

    @property
    def for_a_mode(self) -> "StockRatioPrior": ...

    def is_pressed(self, stock_ratio: Floats) -> bool: ...

    def log_weight(self, stock_ratio: Floats) -> Floats: ...

    def residuals(self, stock_ratio: Floats) -> Floats:
        """Rows whose squares give its curvature."""


@dataclass(frozen=True, eq=False)
class Model:
    """A stock's parameters and regions, which share any slots that they have in common."""

    parameters: Parameters
    regions: tuple[Region, ...]
    target: float = 0.6  # the stock ratio whose equilibrium is reported beside MSY's
    levels: tuple[float, float] = (0.4, 0.2)  # the policy's target and limit
    depletion: StockRatioPrior | None = None

    @property
    def history(self) -> int:
        """The number of years before any projection."""
        return int(self.regions[0].series.observed.shape[1])

    @property
    def for_a_mode(self) -> "Model":
        """The model whose mode is the best fit."""
        return replace(self, depletion=self.depletion and self.depletion.for_a_mode)

    @property
    def has_data(self) -> bool:
        return any(
            np.isfinite(region.series.observed).any() or region.samples.weight.any()
            for region in self.regions
        )


def by_cell(samples: Samples, of_groups: NDArray[Any]) -> NDArray[Any]:
    """A value of each group, repeated for each of its cells."""
    return np.repeat(of_groups, samples.group[:, END_CELL] - samples.group[:, FIRST_CELL])


def group_totals(samples: Samples, of_cells: Floats) -> Floats:
    return np.add.reduceat(of_cells, samples.group[:, FIRST_CELL]) if len(of_cells) else of_cells


class Evaluator:
    """Runs the model for WIDTH points at a time, in its own memory: each thread needs one.

    `spare` adds slots after the anomalies.
    """

    def __init__(self, model: Model, spare: int = 0) -> None:
        self.model, parameters = model, model.parameters
        self.values = zeros(len(parameters.listed) + parameters.anomalies + spare)
        self.values[: len(parameters.listed)] = [[p.prior.low] for p in parameters.listed]
        self.work = [new_workspace(region) for region in model.regions]
        self.log_prior, self._points = zeros(1), zeros(parameters.size)
        free = parameters.free_slots
        self._growing = [bool(np.isin(r.biology.growth, free).any()) for r in model.regions]
        self._selecting = [bool(np.isin(r.gears.slots, free).any()) for r in model.regions]
        self._fresh = True

    def load_anomalies(self, block: Floats) -> None:
        """Take WIDTH points whose other coordinates are those already loaded."""
        parameters = self.model.parameters
        self._points[:] = block
        slots, listed = parameters.free_slots, len(parameters.listed)
        unpack(parameters.table, slots, listed, self._points, self.values, self.log_prior)

    def load(self, block: Floats) -> None:
        """Take WIDTH points. Schedules that no free parameter touches are worked out once."""
        self.load_anomalies(block)
        values = self.values
        for i, (region, work) in enumerate(self.parts()):
            if regrow := self._fresh or self._growing[i]:
                grow(region.biology, values, work.schedules)
            if regrow or self._selecting[i]:
                select(region.biology, region.gears, values, work.schedules)
        self._fresh = False

    def parts(self) -> Iterator[tuple[Region, Workspace]]:
        return zip(self.model.regions, self.work, strict=True)

    def run(self) -> None:
        for region, work in self.parts():
            run_years(region.biology, region.years, self.values, work.schedules, work.paths)

    def score(self) -> Floats:
        """The log-likelihood of the block that has been run."""
        total = np.zeros(WIDTH)
        for (biology, gears, years, series, samples, _), work in self.parts():
            score_region(biology, series, samples, gears, years, self.values, *work)
            total -= work.scores.nll.sum(axis=0)
        return total

    @property
    def stock_ratios(self) -> Floats:
        return np.array([work.paths.stock_ratio for work in self.work])

    def log_density(self) -> Floats:
        """The log posterior of the block that has been run."""
        density, depletion = self.score() + self.log_prior[0], self.model.depletion
        return np.asarray(
            density + depletion.log_weight(self.stock_ratios) if depletion else density
        )

    def blocks(self, points: Floats) -> Iterator[slice]:
        """Load each block of the points in turn, giving its columns in their padded copy."""
        filled = padded(points, np.float64)
        for first in range(0, filled.shape[1], WIDTH):
            self.load(filled[:, first : first + WIDTH])
            yield slice(first, first + WIDTH)

    def log_posterior(self, points: Floats) -> Floats:
        """The log posterior of each point.

        It is minus infinity where the parameters make no stock, as when growth runs backwards.
        """
        blocks = []
        for _ in self.blocks(points):
            self.run()
            blocks.append(self.log_density())
        density = np.concatenate(blocks)[: points.shape[1]]
        return np.where(np.isfinite(density), density, -np.inf)


class Objective:
    """Minus the log posterior, with the working values that a `Problem` takes."""

    def __init__(self, model: Model) -> None:
        self._evaluator, self._free = Evaluator(model), model.parameters.free
        self._with_priors = [i for i, p in enumerate(self._free) if not p.prior.uniform]
        self._rows = [
            (
                np.nonzero(np.isfinite(r.series.observed)),
                np.nonzero(r.years.drive == BY_CATCH),
                4 * by_cell(r.samples, r.samples.weight * group_totals(r.samples, r.samples.count)),
            )
            for r in model.regions
        ]

    def nll(self, points: Floats) -> Floats:
        return -self._evaluator.log_posterior(points)

    def _of_data(self) -> Iterator[Floats]:
        """The data's working values. A multinomial's are 2 sqrt(n p), which has unit variance."""
        for (observed, fished, size), (_, paths, scores) in zip(
            self._rows, self._evaluator.work, strict=True
        ):
            yield from (scores.residual[observed], scores.log_sd[observed])
            yield np.log(paths.landed_t[fished]) / SHORTFALL_SD
            yield np.sqrt(size[:, None] * scores.expected)
        if depletion := self._evaluator.model.depletion:
            yield depletion.residuals(self._evaluator.stock_ratios)

    def working(self, points: Floats) -> tuple[Floats, Floats]:
        evaluator, nll, parts, count = self._evaluator, [], [], points.shape[1]
        for _ in evaluator.blocks(points):
            evaluator.run()
            nll.append(-evaluator.log_density())
            parts.append(np.vstack(list(self._of_data())))
        z_scores = [self._free[i].z_score(points[i]) for i in self._with_priors]
        rows = np.vstack([np.hstack(parts)[:, :count], *z_scores, points[len(self._free) :]])
        return np.concatenate(nll)[:count], rows
