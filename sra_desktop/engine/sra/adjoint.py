"""The derivatives of a steered run's log posterior, worked backwards from its last year.

A name that starts `of_` is the derivative in what it names.
"""

from typing import NamedTuple

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.jit import inline, routine
from sra_desktop.engine.simd.lane_arrays import LaneArray
from sra_desktop.engine.simd.lane_math import exp, maximum, minimum
from sra_desktop.engine.simd.lanes import Lanes, Rows, full, where
from sra_desktop.engine.sra import likelihood
from sra_desktop.engine.sra import steering as feature
from sra_desktop.engine.sra.dynamics import TRACE, Group, Workspace
from sra_desktop.engine.sra.likelihood import SHARE_FLOOR, expected_fish, index_at_level
from sra_desktop.engine.sra.steering import EFFECT, INNOVATIONS, Steered, Tape, innovation_sd
from sra_desktop.engine.sra.stock import BIOMASS, KNOWN_CATCH, Estimate, Samples, Stock

# A path that crosses into a crash is pushed back, as if by a normal with this SD in ln U. The
# posterior there is nil, so this changes only how many paths come out alive.
CRASH_SD = 0.1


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
    indices, log_scale = stock.indices, likelihood.fill_residuals(stock, i, creep, work)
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
    z_score = likelihood.estimate_z_score(estimate, series)
    return z_score * (-power * estimate.precision**0.5 / years)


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


@inline
def _unage(
    stock: Stock, t: int, numbers: LaneArray, work: Workspace, adjoint: LaneArray
) -> tuple[Lanes, Lanes]:
    """Take the numbers' derivatives back to year t, and return those in U and ln S."""
    killed, rate = stock.ages.killed[stock.years.period[t]], work.harvest_rate[t]
    of_rate = of_log_survival = full(rate, 0.0)
    oldest = len(killed) - 1
    for a in range(oldest + 1):
        of_uncaught = adjoint[min(a + 1, oldest)] * work.survival[a]
        adjoint[a] = of_numbers = of_uncaught * (1.0 - killed[a] * rate)
        of_rate -= of_uncaught * numbers[a] * killed[a]
        of_log_survival += of_numbers * numbers[a] * stock.ages.survival_power[a]
    return of_rate, of_log_survival


@inline
def _unrecruit(
    stock: Stock, group: Group, t: int, egg_ratio: Lanes, recruits: Lanes, adjoint: Adjoint
) -> tuple[Lanes, Lanes]:
    """The adjoint of `next_recruits`, which returns the derivatives in ln strength and ln eggs."""
    bycatch, of_features = stock.years.bycatch_recruits[t], adjoint.features
    eggs, eggs_lost = egg_ratio, full(egg_ratio, 0.0)
    if stock.bycatch_before_compensation:
        eggs_lost = bycatch / (group.r0 * group.compensation)
        eggs = maximum(egg_ratio * (1 - stock.years.bycatch_share[t]) - eggs_lost, TRACE)
    else:
        recruits += bycatch
    of_log_recruits = adjoint.numbers[0] * recruits
    of_log_eggs = of_log_recruits / (1.0 + (group.compensation - 1.0) * eggs)
    of_loss = of_log_eggs * eggs_lost / eggs
    of_features[feature.LOG_R0] += of_log_recruits + of_loss
    of_log_compensation = of_log_eggs * (1.0 - eggs) + of_loss
    of_features[feature.PER_COMPENSATION] -= of_log_compensation * group.compensation
    return of_log_recruits, of_log_eggs + of_loss


@inline
def _unsteer(
    group: Group,
    gain: Floats,
    features: LaneArray,
    egg_ratio: Lanes,
    of_normal: Lanes,
    of_features: LaneArray,
) -> tuple[Lanes, Lanes, Lanes]:
    """The adjoint of a year's regression: the derivatives in ln B, ln eggs and the potential."""
    for k in range(feature.FIXED_FEATURES):
        of_features[k] += of_normal * gain[k]
    compensation, per_potential = group.compensation, features[feature.PER_POTENTIAL]
    recruitment = gain[feature.LOG_RECRUITMENT] / (1.0 + (compensation - 1.0) * egg_ratio)
    of_log_compensation = of_normal * recruitment * (1.0 - egg_ratio)
    of_features[feature.PER_COMPENSATION] -= of_log_compensation * compensation
    biomass = gain[feature.LOG_BIOMASS] - gain[feature.PER_BIOMASS] * features[feature.PER_BIOMASS]
    potential = gain[feature.LOG_POTENTIAL] - gain[feature.PER_POTENTIAL] * per_potential
    eggs = gain[feature.LOG_EGG_RATIO] + recruitment
    return of_normal * biomass, of_normal * eggs, of_normal * potential * per_potential


@routine
def _uncount(stock: Stock, t: int, numbers: LaneArray, work: Workspace, adjoint: Adjoint) -> Lanes:
    """Add the derivatives through year t's other measures of abundance, and return that in U."""
    period, of_rate = stock.years.period[t], full(numbers, 0.0)
    for m in range(len(stock.measures.timing)):
        abundance = work.abundance[m * len(stock.years.rule) + t]
        of_abundance = adjoint.log_abundance[m - BIOMASS, t] / abundance
        for a in range(len(stock.ages.eggs)):
            of_fish = of_abundance * stock.measures.per_fish[m, period, a]
            caught = stock.measures.timing[m] * stock.ages.killed[period, a]
            adjoint.numbers[a] += of_fish * (1.0 - caught * work.harvest_rate[t])
            of_rate -= of_fish * caught * numbers[a]
    return of_rate


@inline
def _uncatch(stock: Stock, t: int, of_rate: Lanes, work: Workspace) -> Lanes:
    """The derivative in the log of the stock that a known catch is taken from."""
    excess = stock.years.amount[t] / (work.catchable[t] * stock.max_harvest_rate) - 1.0
    push = minimum(excess, 3 * CRASH_SD) * CRASH_SD**-2
    return where(excess > 0.0, push, -of_rate * work.harvest_rate[t])


@routine
def run_backwards(
    model: Steered, group: Group, power: float, work: Workspace, tape: Tape, adjoint: Adjoint
) -> Lanes:
    """Fill the gradient in the innovations and the covariate effect, after `fill_yearly`.

    It leaves the derivatives in the first year's numbers and in the features that do not change,
    and returns that in the log of the unfished eggs per recruit.
    """
    stock, steering = model.stock, model.steering
    years, ages, last = stock.years, stock.ages, len(stock.years.rule) - 1
    zero = full(tape.normal, 0.0)
    per_unfished_egg = 1.0 / (group.r0 * group.eggs_per_recruit)
    for a in range(len(ages.eggs)):
        adjoint.numbers[a] = zero
    for k in range(feature.FIXED_FEATURES):
        adjoint.features[k] = zero
    of_rate = of_deviation = of_so_far = of_effect = of_log_unfished = zero

    for t in range(last, -1, -1):
        numbers, period = tape.numbers[t], years.period[t]
        of_log_biomass, of_eggs, of_potential = adjoint.log_abundance[0, t], zero, zero
        if t < last:
            recruits, gain, egg_ratio = tape.numbers[t + 1, 0], steering.gain[t], work.egg_ratio[t]
            of_anomaly, of_log_eggs = _unrecruit(stock, group, t, egg_ratio, recruits, adjoint)
            of_effect += of_anomaly * years.covariate[t + 1]
            of_deviation += of_anomaly
            of_normal = of_deviation * innovation_sd(stock, t) - tape.normal[t]
            adjoint.gradient[INNOVATIONS + t] = of_normal * steering.spread[t]
            of_deviation *= stock.autocorrelation
            of_deviation += of_normal * gain[feature.DEVIATION]
            of_so_far += of_normal * gain[feature.LOG_BIOMASS_SO_FAR]
            by_biomass, by_eggs, of_potential = _unsteer(
                group, gain, tape.features[t], egg_ratio, of_normal, adjoint.features
            )
            of_log_biomass += by_biomass + of_so_far * steering.index_share[t]
            of_log_unfished -= of_log_eggs + by_eggs
            of_eggs = (of_log_eggs + by_eggs) / egg_ratio * per_unfished_egg
            by_ageing, of_log_survival = _unage(stock, t, numbers, work, adjoint.numbers)
            of_rate += by_ageing
            adjoint.features[feature.LOG_SURVIVAL] += of_log_survival

        if stock.samples.start[t] < stock.samples.start[t + 1]:
            add_samples(stock.samples, t, power, numbers, work.sample_share, adjoint.numbers)
        if len(stock.measures.timing):
            of_rate += _uncount(stock, t, numbers, work, adjoint)
        of_rate += adjoint.harvest_rate[t]
        if years.rule[t] == KNOWN_CATCH:  # otherwise the rate is the year before's
            of_log_catchable, of_rate = _uncatch(stock, t, of_rate, work), zero
            if stock.catch_in_numbers:
                of_catchable = of_log_catchable / work.catchable[t]
                for a in range(len(ages.eggs)):
                    adjoint.numbers[a] += of_catchable * ages.kept[period, a]
            else:
                of_log_biomass += of_log_catchable
        of_biomass, kept_weight_t = of_log_biomass / work.biomass_t[t], ages.kept_weight_t[period]
        for a in range(len(ages.eggs)):
            of_fish = of_biomass * kept_weight_t[a] + of_eggs * ages.eggs[a]
            adjoint.numbers[a] += of_fish + of_potential * steering.potential_t[a]
    adjoint.gradient[EFFECT] = of_effect * stock.covariate_effect_sd
    adjoint.features[feature.LOG_R0] += of_log_unfished
    return of_log_unfished
