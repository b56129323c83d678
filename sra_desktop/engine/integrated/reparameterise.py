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
from sra_desktop.engine.integrated.fit import sd_place
from sra_desktop.engine.integrated.model import Evaluator, Model
from sra_desktop.engine.integrated.stock import BY_CATCH, INDEX, RECRUITMENT_SD, Region
from sra_desktop.engine.lanes import WIDTH

RECENT_YEARS = 5
CLOSE, SHORTEST, LONGEST = 0.01, 1e-6, 1.5  # steps, in the anomalies' prior SDs
MAX_PASSES = 30


def _watched(region: Region) -> Floats:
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


def _biomass(evaluator: Evaluator, watched: dict[int, Floats]) -> Floats:
    """Each watched region's recent biomass, for the block that has been run."""
    parts = ((evaluator.work[r].paths, weights) for r, weights in watched.items())
    return np.array(
        [
            of_available @ paths.available_t.reshape(-1, WIDTH)
            + of_landed @ paths.landed_t.reshape(-1, WIDTH)
            for paths, (of_available, of_landed) in parts
        ]
    )


def _linearised(evaluator: Evaluator, watched: dict[int, Floats], point: Floats) -> Floats:
    """The log of each watched region's biomass, and then that log's slope in each coordinate."""
    blocks = []
    for _ in evaluator.blocks(point[:, None] + np.c_[0 * point, STEP * np.eye(len(point))]):
        evaluator.run()
        blocks.append(np.log(_biomass(evaluator, watched)))
    linear = np.hstack(blocks)[:, : len(point) + 1]
    linear[:, 1:] = (linear[:, 1:] - linear[:, :1]) / STEP
    if (sd_coordinate := sd_place(evaluator.model)) is not None:
        linear[:, 1 + sd_coordinate] = 0  # a change in the SD should leave the biomass as it was
    return linear


@dataclass(frozen=True, eq=False)
class Aim:
    """The recent biomass wanted, by region and point, and the direction in which to seek it."""

    biomass: Floats
    direction: Floats  # by anomaly too; of unit length
    slope: Floats  # of the biomass aimed at, along that direction

    def shifted(self, points: Floats, shift: Floats) -> Floats:
        moved = points.copy()
        moved[-self.direction.shape[1] :] += (self.direction * shift[:, None]).sum(axis=0)
        return moved


@dataclass(frozen=True, eq=False)
class Levelling:
    """Recent biomass and its slopes, which are taken to add up along the transport's ridges."""

    watched: dict[int, Floats]  # by each region that is levelled
    in_region: Floats  # by such a region, and anomaly: 1 if it is that region's
    variance: Floats  # by anomaly: those that the data know least are moved most
    sd: float
    at_centre: Floats
    along: list[Floats]  # for each ridge, by knot, less that at the ridge's centre

    @classmethod
    def of(cls, model: Model, transport: Transport) -> "Levelling | None":
        """The levelling of a model, or None unless its anomalies bear on the biomass watched."""
        evaluator, count, centre = Evaluator(model), len(model.parameters.free), transport.centre
        slots = len(model.parameters.listed) + np.arange(model.parameters.anomalies)
        watched = {r: w for r, region in enumerate(model.regions) if (w := _watched(region)).any()}
        if not watched:
            return None
        in_region = np.array([np.isin(slots, model.regions[r].years.anomaly_slot) for r in watched])
        at_centre = _linearised(evaluator, watched, centre.mode.point)
        sd = float(evaluator.values[model.regions[0].biology.slots[RECRUITMENT_SD], 0])
        if not ((in_region * at_centre[:, 1 + count :]).sum(axis=1) > 0.1 * sd).all():
            return None
        along = [
            np.array([_linearised(evaluator, watched, point) for point in ridge.points])
            - _linearised(evaluator, watched, ridge.centre.mode.point)
            for ridge in transport.ridges
        ]
        return cls(
            watched, 1.0 * in_region, np.diag(centre.covariance)[count:], sd, at_centre, along
        )

    def aim(self, transport: Transport, white: Floats, offset: Floats, stretch: Floats) -> Aim:
        """The biomass that a straight line gives at these points.

        `offset` is their distance from the ridges. The anomalies will be multiplied by `stretch`.
        """
        linear = self.at_centre[:, :, None] + 0 * white[0]
        for ridge, by_knot, normal in zip(transport.ridges, self.along, white, strict=False):
            linear += ridge.between(by_knot, normal)
        slopes = linear[:, 1:]
        rising = slopes[:, -len(stretch) :].clip(1e-9) * self.in_region[..., None]
        slopes[:, -len(stretch) :] = rising
        direction = rising * self.variance[:, None]
        direction /= np.linalg.norm(direction, axis=1, keepdims=True)
        # Production is lognormal, and is this many times the biomass.
        production = np.maximum(rising.sum(axis=1) / self.sd, 1)
        growth, biomass = np.exp((slopes * offset).sum(axis=1) / production), np.exp(linear[:, 0])
        slope = biomass * growth * (rising * direction / stretch).sum(axis=1)
        return Aim(biomass * (1 + production * (growth - 1)), direction, slope)

    def solve(
        self, evaluator: Evaluator, block: Floats, aim: Aim, possible: Flags
    ) -> tuple[Floats, Floats]:
        """The shifts that meet the aim, and the log of the Jacobian: minus infinity with none.

        Its bracketed secant steps leave the loaded block shifted and run.
        """
        shift, slope, active = 0 * aim.slope, aim.slope, possible & (aim.biomass > 0)
        low, high, step, last_excess = shift - np.inf, shift + np.inf, shift + np.inf, shift
        for _ in range(MAX_PASSES):
            evaluator.run()
            excess = _biomass(evaluator, self.watched) - aim.biomass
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
            evaluator.load_anomalies(aim.shifted(block, shift))
        solved = (aim.biomass > 0) & ~active
        return shift, np.where(solved, np.log(aim.slope / slope), -np.inf).sum(axis=0)
