"""What a region's history predicts for each observation. Samples are of the landed fish."""

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.harvest import (
    TINY,
    fishing_at_age,
    natural_mortality,
    survival_and_exposure,
)
from sra_desktop.engine.integrated.stock import Biology, Gears, Samples, Series, Years
from sra_desktop.engine.integrated.workspace import Paths, Schedules, Scores
from sra_desktop.engine.jit import inline, kernel, routine
from sra_desktop.engine.likelihoods import floored_share
from sra_desktop.engine.simd.lane_arrays import LaneArray, in_lanes
from sra_desktop.engine.simd.lane_math import exp, log
from sra_desktop.engine.simd.lanes import Lanes, full


@routine
def abundance(
    biology: Biology,
    years: Years,
    series: Series,
    s: int,
    y: int,
    value: LaneArray,
    schedules: Schedules,
    paths: Paths,
) -> Lanes:
    """What series s follows in year y: its fleet's landings, or the fish that an index counts.

    At a share t of the year there are N S^t of an age. With no timing, there are those that
    fishing acts on; or for a pulse, those halfway through it.
    """
    fleet, counts, timing = series.fleet[s], series.counts[s], series.timing[s]
    if series.kind[s] != stock.INDEX:
        return paths.landed_t[y, fleet]
    if counts == stock.BIOMASS and timing == stock.WITH_THE_CATCH:
        return paths.available_t[y, fleet]
    per_fish = schedules.output[stock.SPAWNING]
    if counts != stock.SPAWNERS:
        per_fish = (schedules.kept_t if counts == stock.BIOMASS else schedules.kept)[
            years.gear[y, fleet]
        ]
    if years.pulse and timing == stock.WITH_THE_CATCH:
        timing = 0.5
    (sexes, ages), total = per_fish.shape, full(value, TINY)
    natural = natural_mortality(value[biology.slots[stock.MORTALITY]])
    first = max(1 - int(biology.age[0]), 0) if counts == stock.AGE_ONE else 0
    for sex in range(sexes):
        for a in range(first, first + 1 if counts == stock.AGE_ONE else ages):
            alive = paths.exposed[y, sex, a]
            if timing != stock.WITH_THE_CATCH:
                f_at_age = fishing_at_age(years, y, schedules.dead, paths.rate[y], sex, a)
                survival, exposure = survival_and_exposure(f_at_age, natural, years.pulse)
                alive *= exp(timing * log(survival)) / exposure
            total += alive if counts == stock.AGE_ONE else alive * per_fish[sex, a]
    return total


@kernel
def track_series(
    biology: Biology,
    years: Years,
    series: Series,
    values: Floats,
    schedules: Schedules,
    paths: Paths,
    out: Floats,
) -> None:
    """Fill the `abundance` of each series in every year, whether or not it is observed."""
    run, tracked = (in_lanes(values), in_lanes(schedules), in_lanes(paths)), in_lanes(out)
    for s in range(len(series.kind)):
        for y in range(len(years.bias)):
            tracked[s, y] = abundance(biology, years, series, s, y, *run)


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
            landed += at_length * schedules.selectivity[gear, sex, b] * gears.keep[gear, b]
    return landed


@inline
def _landed_of_age(
    sexes: range, a: int, gear: int, exposed: LaneArray, schedules: Schedules
) -> Lanes:
    """Fish of one age and all lengths landed for each unit of fishing."""
    landed = full(exposed, 0.0)
    for sex in sexes:
        landed += exposed[sex, a] * schedules.kept[gear, sex, a]
    return landed


@inline
def _read_as(samples: Samples, first_age: int, end_age: int, at_age: LaneArray) -> Lanes:
    """The fish whose ages are read within a span, from the fish of each true age."""
    read = full(at_age, 0.0)
    for a in range(samples.true_ages[first_age, 0], samples.true_ages[end_age, 1]):
        read += at_age[a] * (samples.read_below[end_age, a] - samples.read_below[first_age, a])
    return read


@inline
def predict_samples(
    samples: Samples, gears: Gears, years: Years, schedules: Schedules, paths: Paths, scores: Scores
) -> None:
    """Fill the share of its group that each cell is expected to hold."""
    expected, at_age = scores.expected, scores.at_age
    for group in range(len(samples.group)):
        kind, y, fleet, sex, first_cell, end_cell = samples.group[group]
        gear, exposed = years.gear[y, fleet], paths.exposed[y]
        sexes = range(exposed.shape[0]) if sex == stock.BOTH_SEXES else range(sex, sex + 1)
        bins = range(samples.cell[first_cell, 2], samples.cell[first_cell, 3])
        for a in range(0 if kind == stock.LENGTHS else at_age.shape[0]):
            if kind == stock.AGES:
                at_age[a] = _landed_of_age(sexes, a, gear, exposed, schedules)
            else:
                ages = range(a, a + 1)
                at_age[a] = _landed_of_lengths(sexes, ages, bins, gears, gear, exposed, schedules)
        total = full(exposed, 1e-250)
        for cell in range(first_cell, end_cell):
            first_age, end_age, first_bin, end_bin = samples.cell[cell]
            if kind == stock.LENGTHS:
                ages, bins = range(first_age, end_age), range(first_bin, end_bin)
                landed = _landed_of_lengths(sexes, ages, bins, gears, gear, exposed, schedules)
            else:
                landed = _read_as(samples, first_age, end_age, at_age)
            expected[cell] = landed
            total += landed
        for cell in range(first_cell, end_cell):
            expected[cell] = floored_share(expected[cell], total, end_cell - first_cell)
