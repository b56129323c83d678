"""Keeping a proposal's recent biomass where a straight line would put it.

What is left of a depleted stock is the small difference between its production and its catches.
The data fix that difference, so the posterior is a thin sheet, and it is curved because production
is exponential in every anomaly. Chains that move in straight lines fall off it. So each region's
anomalies are raised or lowered together, the least known most, until its recent biomass is what
their first-order change promised. That is a change of coordinates, and its Jacobian is counted.
"""

from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Flags, Floats
from sra_desktop.engine.inference.optimiser import STEP
from sra_desktop.engine.inference.transport import Transport
from sra_desktop.engine.integrated.fit import sd_row
from sra_desktop.engine.integrated.model import Evaluator, Model
from sra_desktop.engine.integrated.stock import BY_CATCH, INDEX, RECRUITMENT_SD, Region
from sra_desktop.engine.simd.lanes import WIDTH

RECENT_YEARS = 5
CLOSE, SHORTEST, LONGEST = 0.01, 1e-6, 1.5  # steps, in the anomalies' prior SDs
MAX_PASSES = 30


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
    return weights.reshape(2, -1)


def _biomass(evaluator: Evaluator, weights: dict[int, Floats]) -> Floats:
    """Each matched region's recent biomass, for the block that has been run."""
    parts = ((evaluator.work[r].paths, each) for r, each in weights.items())
    return np.array(
        [
            of_available @ paths.available_t.reshape(-1, WIDTH)
            + of_landed @ paths.landed_t.reshape(-1, WIDTH)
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
class BiomassTarget:
    """The recent biomass wanted, by region and point, and the direction in which to seek it."""

    biomass: Floats
    direction: Floats  # by anomaly too; of unit length
    slope: Floats  # of the target biomass, along that direction

    def shifted(self, points: Floats, shift: Floats) -> Floats:
        moved = points.copy()
        moved[-self.direction.shape[1] :] += (self.direction * shift[:, None]).sum(axis=0)
        return moved


@dataclass(frozen=True, eq=False)
class BiomassMatching:
    """The shift of the anomalies that gives each point the recent biomass of a linear model.

    The log of that biomass and its slopes are taken to add up along the transport's ridges.
    """

    weights: dict[int, Floats]  # by each region whose biomass is matched
    in_region: Floats  # by such a region, and anomaly: 1 if it is that region's
    variance: Floats  # by anomaly: those that the data know least are moved most
    sd: float
    at_centre: Floats
    along: list[Floats]  # for each ridge, by knot, less that at the ridge's centre

    @classmethod
    def of(cls, model: Model, transport: Transport) -> "BiomassMatching | None":
        """The matching for a model; None unless its anomalies bear on its recent biomass."""
        evaluator, count, centre = Evaluator(model), len(model.parameters.free), transport.centre
        slots = len(model.parameters.listed) + np.arange(model.parameters.anomalies)
        weights = {
            r: w for r, region in enumerate(model.regions) if (w := _biomass_weights(region)).any()
        }
        if not weights:
            return None
        in_region = np.array([np.isin(slots, model.regions[r].years.anomaly_slot) for r in weights])
        at_centre = _linearised(evaluator, weights, centre.mode.point)
        sd = float(evaluator.values[model.regions[0].biology.slots[RECRUITMENT_SD], 0])
        if not ((in_region * at_centre[:, 1 + count :]).sum(axis=1) > 0.1 * sd).all():
            return None
        along = [
            np.array([_linearised(evaluator, weights, point) for point in ridge.points])
            - _linearised(evaluator, weights, ridge.centre.mode.point)
            for ridge in transport.ridges
        ]
        return cls(
            weights, 1.0 * in_region, np.diag(centre.covariance)[count:], sd, at_centre, along
        )

    def target(
        self, transport: Transport, white: Floats, offset: Floats, scaling: Floats
    ) -> BiomassTarget:
        """The biomass that a straight line gives at these points.

        `offset` is their distance from the ridges. The anomalies will be multiplied by `scaling`.
        """
        linear = self.at_centre[:, :, None] + 0 * white[0]
        for ridge, by_knot, normal in zip(transport.ridges, self.along, white, strict=False):
            linear += ridge.between(by_knot, normal)
        slopes = linear[:, 1:]
        rising = slopes[:, -len(scaling) :].clip(1e-9) * self.in_region[..., None]
        slopes[:, -len(scaling) :] = rising
        direction = rising * self.variance[:, None]
        direction /= np.linalg.norm(direction, axis=1, keepdims=True)
        # Production is lognormal, and is this many times the biomass.
        production = np.maximum(rising.sum(axis=1) / self.sd, 1)
        growth, biomass = np.exp((slopes * offset).sum(axis=1) / production), np.exp(linear[:, 0])
        slope = biomass * growth * (rising * direction / scaling).sum(axis=1)
        return BiomassTarget(biomass * (1 + production * (growth - 1)), direction, slope)

    def solve(
        self, evaluator: Evaluator, block: Floats, target: BiomassTarget, possible: Flags
    ) -> tuple[Floats, Floats]:
        """The shifts that meet the target, and the log of the Jacobian: minus infinity with none.

        Its bracketed secant steps leave the loaded block shifted and run.
        """
        shift, slope, active = 0 * target.slope, target.slope, possible & (target.biomass > 0)
        low, high, step, last_excess = shift - np.inf, shift + np.inf, shift + np.inf, shift
        for _ in range(MAX_PASSES):
            evaluator.run()
            excess = _biomass(evaluator, self.weights) - target.biomass
            secant = (excess - last_excess) / step
            slope = np.where(active & (secant > 0), secant, slope)
            active &= (np.abs(step) > CLOSE) | (np.abs(excess) > 0.1 * CLOSE * slope)
            if not active.any():
                break
            low, high = np.where(excess < 0, shift, low), np.where(excess < 0, high, shift)
            new = shift - np.copysign((np.abs(excess) / slope).clip(SHORTEST, LONGEST), excess)
            new = np.where((low < new) & (new < high), new, (low + high) / 2)
            step, last_excess = np.where(active, new - shift, step), excess
            shift = np.where(active, new, shift)
            evaluator.load_anomalies(target.shifted(block, shift))
        solved = (target.biomass > 0) & ~active
        return shift, np.where(solved, np.log(target.slope / slope), -np.inf).sum(axis=0)
