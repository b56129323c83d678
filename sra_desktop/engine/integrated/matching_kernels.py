"""The kernels that move a block of the chains' points: with the SD, and to a recent biomass."""

import math
from typing import NamedTuple

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.integrated.dynamics import run_years
from sra_desktop.engine.integrated.parameters import value_at
from sra_desktop.engine.integrated.stock import Biology, Years
from sra_desktop.engine.integrated.workspace import Paths, Schedules
from sra_desktop.engine.jit import inline, kernel
from sra_desktop.engine.simd.lane_arrays import LaneArray, in_lanes
from sra_desktop.engine.simd.lane_math import exp, log, maximum, minimum
from sra_desktop.engine.simd.lanes import Lanes, any_lane, full, sqrt, where

CLOSE, SHORTEST, LONGEST = 0.01, 1e-6, 1.5  # steps, in the anomalies' prior SDs
MAX_PASSES = 30


class Matched(NamedTuple):
    """A region whose recent biomass is matched."""

    weights: Floats  # (2, years, fleets): on the biomass that could be landed, and on the landings
    rows: Integers  # of its anomalies, in a point
    slots: Integers
    variance: Floats  # of each: those that the data know least are moved most
    sd: float


class Block(NamedTuple):
    """Points, with what is known of them, by coordinate."""

    points: LaneArray
    offset: LaneArray  # from the ridges
    scaling: LaneArray  # what each has been multiplied by since
    linear: LaneArray  # the log of the biomass on the ridges, and then its slopes
    direction: LaneArray  # scratch
    log_density: LaneArray  # one row


class SdStretch(NamedTuple):
    """How the anomalies follow an estimated recruitment SD."""

    first: int  # the first row of anomalies, in a point
    row: int  # the SD's; below zero if it is fixed
    parameter: Floats  # its row of `Parameters.table`
    usual_sd: float
    bias: float
    informed: Floats  # by anomaly: the share of its variance that the data have removed


@kernel
def stretch_anomalies(stretch: SdStretch, arrays: Block) -> None:
    """Keep a year's recruitment put when the SD moves, as far as the data know it.

    The log of the Jacobian is added to the density. A point out of bounds is moved in, and gets
    minus infinity.
    """
    block = in_lanes(arrays)
    points, log_density = block.points, block.log_density[0]
    for row in range(stretch.first):
        log_density = where(abs(points[row] - 0.5) <= 0.5, log_density, -math.inf)
        points[row] = minimum(maximum(points[row], 0.0), 1.0)
    sd = full(points, stretch.usual_sd)
    if stretch.row >= 0:
        sd = value_at(stretch.parameter, points[stretch.row])
    log_ratio = log(stretch.usual_sd / sd)
    lift = 0.5 * stretch.bias * (sd - stretch.usual_sd**2 / sd)
    for i, informed in enumerate(stretch.informed):
        block.scaling[stretch.first + i] = scaling = exp(informed * log_ratio)
        points[stretch.first + i] = points[stretch.first + i] * scaling + informed * lift
        log_density += informed * log_ratio
    block.log_density[0] = log_density


@inline
def _aim(region: Matched, block: Block) -> tuple[Lanes, Lanes]:
    """Fill the direction of the shift. Returns the biomass wanted, and its slope that way."""
    linear, direction = block.linear, block.direction
    length = production = change = slope = full(linear, 0.0)
    for row in range(block.points.shape[0]):
        change += linear[1 + row] * block.offset[row]
    for i, row in enumerate(region.rows):
        rising = maximum(linear[1 + row], 1e-9)
        change += (rising - linear[1 + row]) * block.offset[row]
        direction[row] = rising * region.variance[i]
        length += direction[row] * direction[row]
        slope += rising * direction[row] / block.scaling[row]
        production += rising
    per_length = 1.0 / sqrt(length)
    for row in region.rows:
        direction[row] *= per_length
    # Production is lognormal, and is this many times the biomass.
    production = maximum(production / region.sd, 1.0)
    growth, biomass = exp(change / production), exp(linear[0])
    return biomass * (1.0 + production * (growth - 1.0)), biomass * growth * slope * per_length


@inline
def _recent_biomass(weights: Floats, paths: Paths) -> Lanes:
    biomass = full(paths.landed_t, 0.0)
    for y in range(weights.shape[1]):
        for fleet in range(weights.shape[2]):
            biomass += weights[0, y, fleet] * paths.available_t[y, fleet]
            biomass += weights[1, y, fleet] * paths.landed_t[y, fleet]
    return biomass


@kernel
def match_region(
    region: Matched,
    arrays: Block,
    biology: Biology,
    years: Years,
    values: Floats,
    schedules: Schedules,
    paths: Paths,
) -> None:
    """Shift the region's anomalies to the biomass wanted, by bracketed secant steps, and run it.

    The log of the Jacobian is added to the density: minus infinity where no shift will do.
    """
    block, value = in_lanes(arrays), in_lanes(values)
    wanted, wanted_slope = _aim(region, block)
    shift = last_excess = full(wanted, 0.0)
    low, high, step, slope = shift - math.inf, shift + math.inf, shift + math.inf, wanted_slope
    possible = active = (wanted > 0.0) & (block.log_density[0] > -math.inf)
    for _ in range(MAX_PASSES):
        run_years(biology, years, values, schedules, paths)
        excess = _recent_biomass(region.weights, in_lanes(paths)) - wanted
        secant = (excess - last_excess) / step
        slope = where(active & (secant > 0.0), secant, slope)
        active = active & ((abs(step) > CLOSE) | (abs(excess) > 0.1 * CLOSE * slope))
        if not any_lane(active):
            break
        low, high = where(excess < 0.0, shift, low), where(excess < 0.0, high, shift)
        stride = minimum(maximum(abs(excess) / slope, SHORTEST), LONGEST)
        new = where(excess < 0.0, shift + stride, shift - stride)
        new = where((low < new) & (new < high), new, (low + high) * 0.5)
        step, last_excess = where(active, new - shift, step), excess
        shift = where(active, new, shift)
        for i, row in enumerate(region.rows):
            value[region.slots[i]] = block.points[row] + block.direction[row] * shift
    for i, row in enumerate(region.rows):
        block.points[row] = value[region.slots[i]]
    log_density = block.log_density[0] + log(wanted_slope / slope)
    block.log_density[0] = where(possible & ~active, log_density, -math.inf)
