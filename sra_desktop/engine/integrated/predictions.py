"""What a region's history predicts for each observation. Samples are of the landed fish."""

from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.stock import Gears, Samples, Series, Years
from sra_desktop.engine.integrated.workspace import Paths, Schedules
from sra_desktop.engine.jit import inline
from sra_desktop.engine.likelihoods import floored_share
from sra_desktop.engine.simd.lane_arrays import LaneArray
from sra_desktop.engine.simd.lane_math import log
from sra_desktop.engine.simd.lanes import Lanes, full


@inline
def predict_point(series: Series, s: int, y: int, increase: Lanes, paths: Paths) -> Lanes:
    """Year y of series s on the scale of its likelihood, before any catchability.

    An index is ln B + increase x years, with B the biomass that its fleet could land. A catch is
    the fleet's landings, or their log.
    """
    fleet = series.fleet[s]
    if series.kind[s] == stock.CATCH:
        return paths.landed_t[y, fleet]
    if series.kind[s] == stock.LOG_CATCH:
        return log(paths.landed_t[y, fleet] + 1e-30)
    return log(paths.available_t[y, fleet] + 1e-30) + increase * series.elapsed[s, y]


@inline
def _landed_of_ages(
    sexes: range, ages: range, gear: int, exposed: LaneArray, schedules: Schedules
) -> Lanes:
    """Fish of all lengths landed for each unit of fishing: the sum of N[age] kept[age]."""
    landed = full(exposed, 0.0)
    for sex in sexes:
        for a in ages:
            landed += exposed[sex, a] * schedules.kept[gear, sex, a]
    return landed


@inline
def _landed_of_lengths(
    sexes: range,
    ages: range,
    bins: range,
    gears: Gears,
    gear: int,
    exposed: LaneArray,
    schedules: Schedules,
) -> Lanes:
    """Fish of these ages and lengths landed for each unit of fishing.

    It is the sum of N[age] by_age[age] key[age, bin] selectivity[bin] keep[bin].
    """
    landed = full(exposed, 0.0)
    for sex in sexes:
        for b in bins:
            at_length = full(exposed, 0.0)
            for a in ages:
                at_length += exposed[sex, a] * gears.by_age[gear, a] * schedules.key[sex, a, b]
            landed += at_length * schedules.selectivity[gear, b] * gears.keep[gear, b]
    return landed


@inline
def predict_samples(
    samples: Samples,
    gears: Gears,
    years: Years,
    schedules: Schedules,
    paths: Paths,
    expected: LaneArray,
) -> None:
    """Fill the share of its group that each cell is expected to hold."""
    for group in range(len(samples.group)):
        kind, y, fleet, sex, first_cell, end_cell = samples.group[group]
        gear, exposed = years.gear[y, fleet], paths.exposed[y]
        sexes = range(exposed.shape[0]) if sex == stock.BOTH_SEXES else range(sex, sex + 1)
        total = full(exposed, 1e-250)
        for cell in range(first_cell, end_cell):
            first_age, end_age, first_bin, end_bin = samples.cell[cell]
            ages, bins = range(first_age, end_age), range(first_bin, end_bin)
            if kind == stock.AGES:
                landed = _landed_of_ages(sexes, ages, gear, exposed, schedules)
            else:
                landed = _landed_of_lengths(sexes, ages, bins, gears, gear, exposed, schedules)
            expected[cell] = landed
            total += landed
        for cell in range(first_cell, end_cell):
            expected[cell] = floored_share(expected[cell], total, end_cell - first_cell)
