"""A stock's years, one after another, for a group of trials in the lanes."""

import math
from typing import Any, NamedTuple

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.biology import beverton_holt
from sra_desktop.engine.jit import inline, routine
from sra_desktop.engine.lane_math import exp, maximum, minimum
from sra_desktop.engine.lanes import Lanes, Rows, any_lane, full, rows, where
from sra_desktop.engine.sra.equilibrium import total, unfished_total
from sra_desktop.engine.sra.likelihood import predict_samples
from sra_desktop.engine.sra.stock import BIOMASS, FIXED_RATE, KNOWN_CATCH, SAME_RATE, Stock
from sra_desktop.engine.streams import SURVIVAL, binomial, four_uniforms

# Fish added to each age each year. A crashed trial keeps running in its lane, and without this
# would reach 0 / 0, or numbers so small that processors slow down a hundredfold on them.
TRACE = 1e-15

# How much of a run is wanted.
SCREEN = 0  # the likelihood: stop once every lane has crashed
SEARCH = 1  # the harvest rates: run through crashes at the capped rate, and skip the samples
RECORD = 2  # everything


class Workspace(NamedTuple):
    """What a run writes: matrices outside compiled code, and Rows of them inside."""

    survival: Any  # by age
    start: Any  # the first year's numbers per unit of R0
    numbers: Any  # ends as the numbers at the start of the last year
    anomaly: Any  # by year, from here on
    strength: Any  # exp(anomaly - sd^2 / 2)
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
        found: Floats = self.abundance[measure * years : (measure + 1) * years]
        return self.biomass_t if measure == BIOMASS else found


class Group(NamedTuple):
    """The trials in the lanes."""

    r0: Lanes
    compensation: Lanes
    eggs_per_recruit: Lanes  # unfished
    trial: Lanes  # their numbers and the seed, for individual survival
    seed: int


@inline
def work_at(work: Workspace, column: int) -> Workspace:
    """Windows on the lanes at `column`. Scratch matrices are one group wide."""
    return Workspace(
        rows(work.survival, 0),
        rows(work.start, 0),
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
def fill_anomalies(stock: Stock, normals: Rows, first_row: int, work: Workspace) -> None:
    """x = rho x_previous + sd sqrt(1 - rho^2) z about its mean; the first, of year 2, is sd z.

    Its mean is any that the datafile gives, plus the covariate times its effect.
    """
    sd, rho = stock.recruitment_sd, stock.autocorrelation
    effect = full(normals, stock.covariate_effect)
    if stock.covariate_effect_sd > 0:
        effect += stock.covariate_effect_sd * normals[first_row]
        first_row += 1
    deviation = work.anomaly[0] = full(normals, 0.0)
    innovation = sd
    for t in range(1, len(stock.years.rule)):
        deviation = rho * deviation + innovation * normals[first_row + t - 1]
        innovation = sd * math.sqrt(1 - rho * rho)
        mean = stock.years.anomaly_mean[t] + effect * stock.years.covariate[t]
        anomaly = work.anomaly[t] = deviation + mean
        work.strength[t] = exp(anomaly - sd * sd / 2)


@inline
def next_recruits(stock: Stock, group: Group, t: int, egg_ratio: Lanes, strength: Lanes) -> Lanes:
    """Next year's recruits; below zero where they cannot supply this year's bycatch."""
    lost, share = stock.years.bycatch_recruits[t], stock.years.bycatch_share[t]
    if lost == 0 and share == 0:
        return group.r0 * strength * beverton_holt(egg_ratio, group.compensation)
    if stock.bycatch_before_compensation:
        # alpha E = R0 CR e, so taking recruits off alpha E is taking this much off e.
        left = egg_ratio * (1 - share) - lost / (group.r0 * group.compensation)
        return where(
            left > 0.0, group.r0 * strength * beverton_holt(left, group.compensation), left
        )
    return group.r0 * strength * beverton_holt(egg_ratio, group.compensation) * (1 - share) - lost


@inline
def _age_in_bulk(
    stock: Stock, t: int, rate: Lanes, recruits: Lanes, work: Workspace
) -> tuple[Lanes, Lanes]:
    """N[a + 1] = N[a] S (1 - d U). Returns next year's vulnerable biomass and eggs."""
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
    stock: Stock, group: Group, t: int, rate: Lanes, recruits: Lanes, work: Workspace
) -> tuple[Lanes, Lanes]:
    """As `_age_in_bulk`, but each fish of a small cohort lives or dies by chance."""
    killed, numbers = stock.ages.killed[stock.years.period[t]], work.numbers
    arriving = recruits
    for a in range(len(killed)):
        chance = work.survival[a] * (1.0 - killed[a] * rate)
        leaving = numbers[a] * chance
        small = numbers[a] < stock.years.small_cohort[t]
        if any_lane(small):
            draws = four_uniforms(rate, group.seed, group.trial, SURVIVAL, t * len(killed) + a)
            drawn = binomial(where(small, numbers[a], 0.0), chance, draws[0], draws[1])
            leaving = where(small, drawn, leaving)
        numbers[a] = arriving
        arriving = leaving + TRACE
    numbers[len(killed) - 1] += arriving
    kept_weight_t = stock.ages.kept_weight_t[stock.years.period[t + 1]]
    return total(numbers, kept_weight_t), total(numbers, stock.ages.eggs)


@inline
def age_by_a_year(
    stock: Stock, group: Group, t: int, rate: Lanes, recruits: Lanes, work: Workspace
) -> tuple[Lanes, Lanes]:
    if stock.years.small_cohort[t] > 0:
        return _age_individuals(stock, group, t, rate, recruits, work)
    return _age_in_bulk(stock, t, rate, recruits, work)


@routine
def _fill_abundance(stock: Stock, t: int, rate: Lanes, work: Workspace) -> None:
    """Each of the measures in year t. Within a year, growth and natural deaths cancel."""
    period = stock.years.period[t]
    for m in range(len(stock.measures.timing)):
        per_fish, taken = stock.measures.per_fish[m, period], stock.measures.timing[m] * rate
        abundance = full(rate, 0.0)
        for a in range(len(per_fish)):
            left = 1.0 - stock.ages.killed[period, a] * taken
            abundance += work.numbers[a] * per_fish[a] * left
        work.abundance[m * len(stock.years.rule) + t] = maximum(abundance, TRACE)


@inline
def _observe(stock: Stock, t: int, rate: Lanes, work: Workspace, wanted: int) -> None:
    """Write down what the data, and any record, need of year t's numbers at age."""
    if wanted == RECORD:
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
def run_years(stock: Stock, group: Group, work: Workspace, wanted: int) -> Lanes:
    """Run from `work.start`. Returns the year of each crash, or the number of years if none."""
    years, count = stock.years, len(stock.years.rule)
    for a in range(len(stock.ages.eggs)):
        work.numbers[a] = work.start[a] * group.r0
    biomass = total(work.numbers, stock.ages.kept_weight_t[0])
    eggs = total(work.numbers, stock.ages.eggs)
    per_unfished_egg = 1.0 / (group.r0 * group.eggs_per_recruit)
    crash_year, rate = full(biomass, count), full(biomass, 0.0)

    for t in range(count):
        catchable = biomass
        if stock.catch_in_numbers and years.rule[t] == KNOWN_CATCH:
            catchable = total(work.numbers, stock.ages.kept[years.period[t]])
        if wanted == RECORD:
            work.catchable[t] = catchable
        if years.rule[t] == FIXED_RATE:
            rate = full(rate, years.amount[t])
        elif years.rule[t] != SAME_RATE:
            rate = years.amount[t] / catchable
        if years.rule[t] == KNOWN_CATCH:
            crash_year = where(rate <= stock.max_harvest_rate, crash_year, minimum(crash_year, t))
        rate = minimum(rate, stock.max_harvest_rate)
        egg_ratio = eggs * per_unfished_egg
        work.biomass_t[t], work.egg_ratio[t], work.harvest_rate[t] = biomass, egg_ratio, rate
        if wanted != SEARCH:
            _observe(stock, t, rate, work, wanted)
        if t == count - 1 or (wanted == SCREEN and not any_lane(crash_year >= count)):
            break

        recruits = next_recruits(stock, group, t, egg_ratio, work.strength[t + 1])
        if years.bycatch_recruits[t] > 0:
            if t < stock.history - 1:
                crash_year = where(recruits > 0.0, crash_year, minimum(crash_year, t))
            recruits = maximum(recruits, TRACE)
        biomass, eggs = age_by_a_year(stock, group, t, rate, recruits, work)
    return crash_year
