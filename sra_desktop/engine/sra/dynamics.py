"""A stock's years, one after another, for a group of trials in the lanes."""

import itertools
import math
from typing import Any, NamedTuple

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.biology import beverton_holt
from sra_desktop.engine.jit import inline, routine
from sra_desktop.engine.simd.lane_math import exp, maximum, minimum
from sra_desktop.engine.simd.lanes import WIDTH, Lanes, Rows, any_lane, full, matrix, rows, where
from sra_desktop.engine.simd.streams import SURVIVAL, binomial, four_uniforms
from sra_desktop.engine.sra.equilibrium import total, unfished_total
from sra_desktop.engine.sra.likelihood import predict_samples
from sra_desktop.engine.sra.stock import BIOMASS, KNOWN_CATCH, Stock

# Fish added to each age each year. A crashed trial keeps running in its lane, and without this
# would reach 0 / 0, or numbers so small that processors slow down a hundredfold on them.
TRACE = 1e-15

# The modes of a run.
SCREEN = 0  # the likelihood: stop once every lane has crashed
SEARCH = 1  # the harvest rates: run through crashes at the capped rate, and skip the samples
RECORD = 2  # everything


class Workspace(NamedTuple):
    """What a run writes: matrices outside compiled code, and Rows of them inside."""

    survival: Any  # by age
    initial_numbers: Any  # the first year's, per unit of R0
    numbers: Any  # ends as the numbers at the start of the last year
    anomaly: Any  # by year, from here on
    strength: Any  # of the year class: exp(anomaly - sd^2 / 2)
    biomass_t: Any
    egg_ratio: Any
    harvest_rate: Any
    recruits: Any
    spawning_biomass_t: Any
    sample_share: Any  # by row of the samples
    abundance: Any  # by row of Measures, and within that by year
    catchable: Any  # by year: the vulnerable stock in the catch's own unit, tonnes or fish
    residual: Any  # scratch, by index point

    def measured(self, measure: int) -> Floats:
        """BIOMASS, or a row of the stock's Measures, by year and trial. Outside compiled code."""
        years = len(self.biomass_t)
        abundance: Floats = self.abundance[measure * years : (measure + 1) * years]
        return self.biomass_t if measure == BIOMASS else abundance


class Cohorts(NamedTuple):
    """The part of a Workspace that ageing needs."""

    numbers: Rows
    survival: Rows


class Group(NamedTuple):
    """The trials in the lanes."""

    r0: Lanes
    compensation: Lanes
    eggs_per_recruit: Lanes  # unfished
    trial: Lanes  # their numbers and the seed, for individual survival
    seed: int


def new_work(stock: Stock, width: int) -> Workspace:
    ages, years, dtype = len(stock.ages.eggs), len(stock.years.rule), stock.ages.eggs.dtype
    scratch = matrix(2 * ages + len(stock.indices.year), WIDTH, dtype)
    abundance_rows = len(stock.measures.timing) * years
    row_counts = [ages, *[years] * 7, len(stock.samples.fish), abundance_rows, years]
    memory = matrix(sum(row_counts), width, dtype)
    edges = itertools.accumulate(row_counts, initial=0)
    parts = (memory[first:end] for first, end in itertools.pairwise(edges))
    return Workspace._make([scratch[:ages], scratch[ages : 2 * ages], *parts, scratch[2 * ages :]])


@inline
def work_at(work: Workspace, column: int) -> Workspace:
    """Windows on the lanes at `column`. Scratch matrices are one group wide."""
    return Workspace(
        rows(work.survival, 0),
        rows(work.initial_numbers, 0),
        rows(work.numbers, column),
        rows(work.anomaly, column),
        rows(work.strength, column),
        rows(work.biomass_t, column),
        rows(work.egg_ratio, column),
        rows(work.harvest_rate, column),
        rows(work.recruits, column),
        rows(work.spawning_biomass_t, column),
        rows(work.sample_share, column),
        rows(work.abundance, column),
        rows(work.catchable, column),
        rows(work.residual, 0),
    )


@routine
def fill_anomalies(stock: Stock, normals: Rows, first: int, anomaly: Rows, strength: Rows) -> None:
    """Fill each year's recruitment anomaly x, and its strength exp(x - sd^2 / 2).

    About its mean, x = rho x_previous + sd sqrt(1 - rho^2) z; the first, of year 2, is sd z. The
    mean is any that the datafile gives, plus the covariate times its effect.
    """
    sd, rho = stock.recruitment_sd, stock.autocorrelation
    effect = full(normals, stock.covariate_effect)
    if stock.covariate_effect_sd > 0:
        effect += stock.covariate_effect_sd * normals[first]
        first += 1
    deviation = anomaly[0] = full(normals, 0.0)
    innovation_sd = sd
    for t in range(1, len(stock.years.rule)):
        deviation = rho * deviation + innovation_sd * normals[first + t - 1]
        innovation_sd = sd * math.sqrt(1 - rho * rho)
        mean = stock.years.anomaly_mean[t] + effect * stock.years.covariate[t]
        anomaly[t] = deviation + mean
        strength[t] = exp(anomaly[t] - sd * sd / 2)


@inline
def next_recruits(stock: Stock, group: Group, t: int, egg_ratio: Lanes, strength: Lanes) -> Lanes:
    """Next year's recruits; below zero where they cannot supply this year's bycatch."""
    bycatch, share = stock.years.bycatch_recruits[t], stock.years.bycatch_share[t]
    if bycatch == 0 and share == 0:
        return group.r0 * strength * beverton_holt(egg_ratio, group.compensation)
    if stock.bycatch_before_compensation:
        # alpha E = R0 CR e, so taking recruits off alpha E is taking this much off e.
        eggs_left = egg_ratio * (1 - share) - bycatch / (group.r0 * group.compensation)
        recruits = group.r0 * strength * beverton_holt(eggs_left, group.compensation)
        return where(eggs_left > 0.0, recruits, eggs_left)
    recruits = group.r0 * strength * beverton_holt(egg_ratio, group.compensation)
    return recruits * (1 - share) - bycatch


@inline
def age_in_bulk(
    stock: Stock, t: int, rate: Lanes, recruits: Lanes, work: Workspace | Cohorts
) -> tuple[Lanes, Lanes]:
    """Age the numbers by a year, and return next year's vulnerable biomass and eggs.

    N[a + 1] = N[a] S (1 - d U)
    """
    killed = stock.ages.killed[stock.years.period[t]]
    kept_weight_t = stock.ages.kept_weight_t[stock.years.period[t + 1]]
    fecundity, numbers, oldest = stock.ages.eggs, work.numbers, len(killed) - 1
    biomass = eggs = full(rate, 0.0)
    arriving = recruits
    for a in range(oldest):
        leaving = numbers[a] * work.survival[a] * (1.0 - killed[a] * rate) + TRACE
        numbers[a] = arriving
        biomass += arriving * kept_weight_t[a]
        eggs += arriving * fecundity[a]
        arriving = leaving
    arriving += numbers[oldest] * work.survival[oldest] * (1.0 - killed[oldest] * rate)
    numbers[oldest] = arriving
    return biomass + arriving * kept_weight_t[oldest], eggs + arriving * fecundity[oldest]


@routine
def _age_individuals(
    stock: Stock, group: Group, t: int, rate: Lanes, recruits: Lanes, work: Workspace | Cohorts
) -> tuple[Lanes, Lanes]:
    """Age the numbers by a year, with each fish of a small cohort living or dying by chance."""
    killed, numbers = stock.ages.killed[stock.years.period[t]], work.numbers
    arriving = recruits
    for a in range(len(killed)):
        survival = work.survival[a] * (1.0 - killed[a] * rate)
        leaving = numbers[a] * survival
        small = numbers[a] < stock.years.small_cohort[t]
        if any_lane(small):
            cohort = (stock.first_year + t) * len(killed) + a
            uniforms = four_uniforms(rate, group.seed, group.trial, SURVIVAL, cohort)
            survivors = binomial(where(small, numbers[a], 0.0), survival, uniforms[0], uniforms[1])
            leaving = where(small, survivors, leaving)
        numbers[a] = arriving
        arriving = leaving + TRACE
    numbers[len(killed) - 1] += arriving
    kept_weight_t = stock.ages.kept_weight_t[stock.years.period[t + 1]]
    return total(numbers, kept_weight_t), total(numbers, stock.ages.eggs)


@inline
def age_by_a_year(
    stock: Stock, group: Group, t: int, rate: Lanes, recruits: Lanes, work: Workspace | Cohorts
) -> tuple[Lanes, Lanes]:
    if stock.years.small_cohort[t] > 0:
        return _age_individuals(stock, group, t, rate, recruits, work)
    return age_in_bulk(stock, t, rate, recruits, work)


@routine
def _fill_abundance(stock: Stock, t: int, rate: Lanes, work: Workspace) -> None:
    """Fill each measure of abundance in year t. Within a year, growth and natural deaths cancel."""
    period = stock.years.period[t]
    for m in range(len(stock.measures.timing)):
        per_fish, rate_so_far = stock.measures.per_fish[m, period], stock.measures.timing[m] * rate
        abundance = full(rate, 0.0)
        for a in range(len(per_fish)):
            uncaught = 1.0 - stock.ages.killed[period, a] * rate_so_far
            abundance += work.numbers[a] * per_fish[a] * uncaught
        work.abundance[m * len(stock.years.rule) + t] = maximum(abundance, TRACE)


@inline
def observe(stock: Stock, t: int, rate: Lanes, work: Workspace, mode: int) -> None:
    """Write down what the data, and any record, need of year t's numbers at age."""
    if mode == RECORD:
        work.recruits[t] = work.numbers[0]
        work.spawning_biomass_t[t] = total(work.numbers, stock.ages.spawning_weight_t)
    if len(stock.measures.timing):
        _fill_abundance(stock, t, rate, work)
    if stock.samples.start[t] < stock.samples.start[t + 1]:
        predict_samples(stock.samples, t, work.numbers, work.sample_share)


@inline
def depletion_of(stock: Stock, r0: Lanes, work: Workspace) -> Lanes:
    """The share of unfished that a prior on depletion is about, after a run; 1 with no prior."""
    measure, t = stock.depletion.measure, stock.depletion.year
    if measure == BIOMASS:
        return full(r0, 1.0)
    per_fish = stock.measures.per_fish[measure, stock.years.period[t]]
    unfished = r0 * unfished_total(work.survival, per_fish)
    return work.abundance[measure * len(stock.years.rule) + t] / unfished


@routine
def run_years(stock: Stock, group: Group, work: Workspace, mode: int) -> Lanes:
    """Run the history, and return the year of each crash, or the number of years if none."""
    years, count = stock.years, len(stock.years.rule)
    for a in range(len(stock.ages.eggs)):
        work.numbers[a] = work.initial_numbers[a] * group.r0
    biomass = total(work.numbers, stock.ages.kept_weight_t[0])
    eggs = total(work.numbers, stock.ages.eggs)
    per_unfished_egg = 1.0 / (group.r0 * group.eggs_per_recruit)
    crash_year, rate = full(biomass, count), full(biomass, 0.0)

    for t in range(count):
        catchable = biomass
        if stock.catch_in_numbers and years.rule[t] == KNOWN_CATCH:
            catchable = total(work.numbers, stock.ages.kept[years.period[t]])
        if mode == RECORD:
            work.catchable[t] = catchable
        if years.rule[t] == KNOWN_CATCH:
            rate = years.amount[t] / catchable
            crash_year = where(rate <= stock.max_harvest_rate, crash_year, minimum(crash_year, t))
        rate = minimum(rate, stock.max_harvest_rate)
        egg_ratio = eggs * per_unfished_egg
        work.biomass_t[t], work.egg_ratio[t], work.harvest_rate[t] = biomass, egg_ratio, rate
        if mode != SEARCH:
            observe(stock, t, rate, work, mode)
        if t == count - 1 or (mode == SCREEN and not any_lane(crash_year >= count)):
            break

        recruits = next_recruits(stock, group, t, egg_ratio, work.strength[t + 1])
        if years.bycatch_recruits[t] > 0:
            crash_year = where(recruits > 0.0, crash_year, minimum(crash_year, t))
            recruits = maximum(recruits, TRACE)
        biomass, eggs = age_by_a_year(stock, group, t, rate, recruits, work)
    return crash_year
