"""The derivatives of `likelihood`, term by term, each times the power that it is raised to."""

from typing import NamedTuple

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.jit import inline, routine
from sra_desktop.engine.simd.lane_arrays import LaneArray
from sra_desktop.engine.simd.lane_math import exp, maximum
from sra_desktop.engine.simd.lanes import Lanes, Rows, full
from sra_desktop.engine.sra.dynamics import Workspace
from sra_desktop.engine.sra.likelihood import (
    SHARE_FLOOR,
    estimate_z_score,
    expected_fish,
    fill_residuals,
    index_at_level,
)
from sra_desktop.engine.sra.stock import BIOMASS, Estimate, Samples, Stock


class Adjoint(NamedTuple):
    """The derivatives of the log posterior in what a run works out, and scratch space for them."""

    numbers: LaneArray  # by age, in the year that has been reached
    log_abundance: LaneArray  # (measure, year), with BIOMASS first
    harvest_rate: LaneArray  # by year
    features: LaneArray  # those that are the same in every year
    level_weight: LaneArray  # by an index's extra variance
    level_log_q: LaneArray
    gradient: LaneArray  # by row of the point


@inline
def add_schedule(schedule: Floats, times: Lanes, numbers: LaneArray) -> None:
    """The adjoint of `total`."""
    for a in range(len(schedule)):
        numbers[a] += times * schedule[a]


@inline
def _add_key(samples: Samples, row: int, times: Lanes, numbers: LaneArray) -> None:
    for a in range(samples.first_age[row], samples.last_age[row] + 1):
        numbers[a] += times * samples.key[row, a]


@routine
def add_samples(
    samples: Samples, t: int, power: float, numbers: LaneArray, share: Rows, adjoint: LaneArray
) -> None:
    """Add the derivatives of year t's samples in the numbers at age."""
    end = samples.start[t + 1]
    for first in range(end - 1, samples.start[t] - 1, -1):
        if samples.fish[first] < 0:
            per_fish, of_total = power / expected_fish(samples, first, numbers), full(share, 0.0)
            for row in range(first + 1, end):
                if samples.fish[row] > 0:
                    slope = samples.fish[row] * per_fish / (share[row] + SHARE_FLOOR)
                    of_total -= slope * share[row]
                    _add_key(samples, row, slope, adjoint)
            _add_key(samples, first, of_total, adjoint)
            end = first


@inline
def _add_index(
    stock: Stock, i: int, power: float, creep: Lanes, work: Workspace, adjoint: Adjoint
) -> Lanes:
    """Add an index's derivatives in ln abundance, and return that in creep.

    Each is a mean over the extra variances, weighted by their likelihoods.
    """
    indices, log_scale = stock.indices, fill_residuals(stock, i, creep, work)
    weight, log_q, levels = adjoint.level_weight, adjoint.level_log_q, range(indices.levels[i])
    best, all_weight, of_creep = full(creep, -1e30), full(creep, 0.0), full(creep, 0.0)
    for level in levels:
        weight[level], log_q[level] = index_at_level(indices, i, level, work.residual, log_scale)
        best = maximum(best, weight[level])
    for level in levels:
        weight[level] = exp(maximum(weight[level] - best, -30.0))
        all_weight += weight[level]
    per_weight, by_year = power / all_weight, adjoint.log_abundance[indices.measure[i] - BIOMASS]
    for point in range(indices.start[i], indices.start[i + 1]):
        pull = full(creep, 0.0)
        for level in levels:
            precision = weight[level] * indices.precision[level, point]
            pull += precision * (work.residual[point] - log_q[level])
        by_year[indices.year[point]] += indices.power[i] * pull * per_weight
        of_creep += indices.creep_years[point] * pull * per_weight
    return of_creep


@inline
def _estimate_slope(estimate: Estimate, power: float, series: Rows) -> Lanes:
    """The derivative in the series' value in each of an estimate's years."""
    years = estimate.last_year - estimate.first_year + 1
    return estimate_z_score(estimate, series) * (-power * estimate.precision**0.5 / years)


@routine
def fill_yearly(
    stock: Stock, power: float, creep: Lanes, work: Workspace, adjoint: Adjoint
) -> Lanes:
    """Fill the derivatives in each year's abundance and harvest rate, and return that in creep."""
    of_creep = full(creep, 0.0)
    for t in range(len(stock.years.rule)):
        adjoint.harvest_rate[t] = of_creep
        for measure in range(adjoint.log_abundance.shape[0]):
            adjoint.log_abundance[measure, t] = of_creep
    for i in range(len(stock.indices.power)):
        of_creep += _add_index(stock, i, power, creep, work, adjoint)
    of_biomass, of_rate = stock.biomass_estimate, stock.harvest_rate_estimate
    slope = _estimate_slope(of_biomass, power, work.biomass_t)
    for t in range(of_biomass.first_year, of_biomass.last_year + 1):
        adjoint.log_abundance[0, t] += slope * work.biomass_t[t]
    slope = _estimate_slope(of_rate, power, work.harvest_rate)
    for t in range(of_rate.first_year, of_rate.last_year + 1):
        adjoint.harvest_rate[t] += slope
    return of_creep
