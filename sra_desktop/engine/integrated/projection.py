"""The model carried on past its last year, under catches or rates."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.model import Evaluator, Model
from sra_desktop.engine.integrated.outcomes import Collector, Outcomes
from sra_desktop.engine.integrated.stock import Gears, Region
from sra_desktop.engine.simd.lanes import padded


def with_projection_gears(
    region: Region, keep: Floats | None, release_mortality: float | None
) -> Region:
    """The region with one more gear for each fleet, last of all: today's, with any changes."""
    today = Gears._make(part[region.years.reference_gear] for part in region.gears)
    if keep is not None:
        today = today._replace(keep=keep)
    if release_mortality is not None:
        today = today._replace(release_mortality=np.full(len(today.shape), release_mortality))
    gears = Gears._make(map(np.concatenate, zip(region.gears, today, strict=True)))
    return region._replace(gears=gears)


def _extended(region: Region, ahead: int, first_slot: int, bias: float) -> Region:
    """The region with more years, in which its newest gears are idle."""
    years, fleets = region.years, region.years.gear.shape[1]
    newest = np.arange(len(region.gears.shape))[-fleets:]
    later = {
        "gear": np.tile(newest, (ahead, 1)),
        "drive": np.full((ahead, fleets), stock.IDLE),
        "amount": np.zeros((ahead, fleets)),
        "anomaly_slot": first_slot + np.arange(ahead),
        "innovation": np.full(ahead, np.sqrt(1 - years.autocorrelation**2)),
        "bias": np.full(ahead, bias),
        "covariate": np.zeros(ahead),
    }
    joined = {name: np.concatenate([getattr(years, name), new]) for name, new in later.items()}
    return region._replace(years=years._replace(**joined))  # type: ignore[arg-type]


@dataclass(frozen=True, eq=False)
class Future:
    """Points of a model whose regions have `with_projection_gears`, and their future anomalies."""

    model: Model
    points: Floats
    normals: Floats  # (regions, years ahead, points)
    bias: float

    def regions(self) -> list[Region]:
        parameters, ahead = self.model.parameters, self.normals.shape[1]
        first = len(parameters.listed) + parameters.anomalies
        return [
            _extended(region, ahead, first + i * ahead, self.bias)
            for i, region in enumerate(self.model.regions)
        ]

    def _run(self, regions: list[Region], rates: Sequence[Floats] = ()) -> Outcomes:
        count = self.points.shape[1]
        normals = padded(self.normals.reshape(-1, count), np.float64)
        rates = [padded(rate, np.float64) for rate in rates]
        evaluator = Evaluator(replace(self.model, regions=tuple(regions)), len(normals))
        collector = Collector(evaluator, count, grid_size=0)
        for columns in evaluator.blocks(self.points):
            evaluator.values[-len(normals) :] = normals[:, columns]
            for rate, work in zip(rates, evaluator.work, strict=False):
                work.paths.rate[-len(rate) :] = rate[..., columns]
            evaluator.run()
            collector.take(columns)
        return collector.outcomes()

    def under_catches(self, catches: Sequence[Floats]) -> Outcomes:
        """The outcomes of catches by region, year and fleet. What cannot be landed is not."""
        regions, past = self.regions(), self.model.history
        for region, catch in zip(regions, catches, strict=True):
            region.years.drive[past:] = np.where(catch > 0, stock.BY_CATCH, stock.IDLE)
            region.years.amount[past:] = catch
        return self._run(regions)

    def under_rates(self, rates: Sequence[Floats], ramp: tuple[float, float]) -> Outcomes:
        """The outcomes of rates by region, year, fleet and point.

        The ramp acts on each region's own stock ratio.
        """
        regions = self.regions()
        for i, region in enumerate(regions):
            region.years.drive[self.model.history :] = stock.BY_RATE
            regions[i] = region._replace(years=region.years._replace(ramp=np.array(ramp, float)))
        return self._run(regions, rates)
