"""Keeping a proposal's recent biomass where a straight line would put it.

What is left of a depleted stock is the small difference between its production and its catches.
The data fix that difference, so the posterior is a thin sheet, and it is curved because production
is exponential in every anomaly. Chains that move in straight lines fall off it. So each region's
anomalies are raised or lowered together, the least known most, until its recent biomass is what
their first-order change promised. That is a change of coordinates, and its Jacobian is counted.
"""

from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.optimiser import STEP
from sra_desktop.engine.inference.transport import Transport
from sra_desktop.engine.integrated.dynamics import run_years
from sra_desktop.engine.integrated.fit import sd_row
from sra_desktop.engine.integrated.matching_kernels import Block, Matched, match_region
from sra_desktop.engine.integrated.model import Evaluator, Model
from sra_desktop.engine.integrated.stock import BY_CATCH, INDEX, NO_SLOT, RECRUITMENT_SD, Region
from sra_desktop.engine.simd.lanes import WIDTH

RECENT_YEARS = 5


def _biomass_weights(region: Region) -> Floats:
    """Weights on the biomass that each fleet could land, and on what it lands, by year.

    Where effort drives the stock, it is the fitted catches that tell of its biomass.
    """
    years, series = region.years, region.series
    weights = np.zeros((2, *years.gear.shape))
    if (years.drive == BY_CATCH).any():
        weights[0, -RECENT_YEARS:] = 1
    else:
        for s in np.flatnonzero(series.kind != INDEX):
            weights[1, np.isfinite(series.observed[s]), series.fleet[s]] = 1
    return weights


def _biomass(evaluator: Evaluator, weights: dict[int, Floats]) -> Floats:
    """Each matched region's recent biomass, for the block that has been run."""
    parts = ((evaluator.work[r].paths, each) for r, each in weights.items())
    return np.array(
        [
            np.tensordot(of_available, paths.available_t) + np.tensordot(of_landed, paths.landed_t)
            for paths, (of_available, of_landed) in parts
        ]
    )


def _linearised(evaluator: Evaluator, weights: dict[int, Floats], point: Floats) -> Floats:
    """The log of each matched region's biomass, and then that log's slope in each coordinate."""
    blocks = []
    for _ in evaluator.blocks(point[:, None] + np.c_[0 * point, STEP * np.eye(len(point))]):
        evaluator.run()
        blocks.append(np.log(_biomass(evaluator, weights)))
    linear = np.hstack(blocks)[:, : len(point) + 1]
    linear[:, 1:] = (linear[:, 1:] - linear[:, :1]) / STEP
    if (row := sd_row(evaluator.model)) is not None:
        linear[:, 1 + row] = 0  # a change in the SD should leave the biomass as it was
    return linear


@dataclass(frozen=True, eq=False)
class BiomassMatching:
    """The shift of the anomalies that gives each point the recent biomass of a linear model.

    The log of that biomass and its slopes are taken to add up along the transport's ridges.
    """

    regions: dict[int, Matched]
    at_centre: Floats  # by such a region: the log, and then its slopes
    along: list[Floats]  # for each ridge, the same by knot, less that at the ridge's centre

    @classmethod
    def of(cls, model: Model, transport: Transport) -> "BiomassMatching | None":
        """The matching for a model; None unless its anomalies bear on its recent biomass."""
        evaluator, parameters, centre = Evaluator(model), model.parameters, transport.centre
        weights = {
            r: w for r, region in enumerate(model.regions) if (w := _biomass_weights(region)).any()
        }
        if not weights:
            return None
        at_centre = _linearised(evaluator, weights, centre.mode.point)
        sd = float(evaluator.values[model.regions[0].biology.slots[RECRUITMENT_SD], 0])
        regions = {}
        for (r, of_region), linear in zip(weights.items(), at_centre, strict=True):
            slots = np.setdiff1d(model.regions[r].years.anomaly_slot, NO_SLOT)
            rows = slots - len(parameters.listed) + len(parameters.free)
            if not linear[1 + rows].sum() > 0.1 * sd:
                return None
            regions[r] = Matched(of_region, rows, slots, centre.covariance[rows, rows], sd)
        along = [
            np.array([_linearised(evaluator, weights, point).ravel() for point in ridge.points])
            - _linearised(evaluator, weights, ridge.centre.mode.point).ravel()
            for ridge in transport.ridges
        ]
        return cls(regions, at_centre, along)

    def run(self, evaluator: Evaluator, transport: Transport, white: Floats, block: Block) -> None:
        """Shift and run the loaded block, and add the log of the Jacobian to its density."""
        linear = self.at_centre.reshape(-1, 1).repeat(WIDTH, axis=1)
        for ridge, by_knot, normal in zip(transport.ridges, self.along, white, strict=False):
            ridge.add_between(by_knot, normal, linear)
        by_region = iter(linear.reshape(*self.at_centre.shape, WIDTH))
        for r, (region, work) in enumerate(evaluator.parts()):
            run = region.biology, region.years, evaluator.values, work.schedules, work.paths
            if r in self.regions:
                match_region(self.regions[r], block._replace(linear=next(by_region)), *run)
            else:
                run_years(*run)
        evaluator.load_anomalies(block.points)
