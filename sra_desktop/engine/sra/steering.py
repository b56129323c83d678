"""A stock's years in steered coordinates, in which its posterior has no cliff.

In a depleted stock a small change in one anomaly grows from year to year, and ends in a crash. So
each year's standard normal is written as a regression on that year's stock, plus an innovation u:

    z[t] = gain[t] . features[t] + spread[t] u[t]

A stock that falls behind then gets better recruitment. The features depend on earlier years
alone, so the Jacobian is constant, and the posterior is unchanged whatever the gains are. The
coordinate of MSY is steered in the same way, by the stock that each tonne of it stands for.
"""

import math
from typing import NamedTuple

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.biology import beverton_holt
from sra_desktop.engine.jit import inline, routine
from sra_desktop.engine.simd.lane_arrays import LaneArray
from sra_desktop.engine.simd.lane_math import exp, log, maximum, minimum
from sra_desktop.engine.simd.lanes import Lanes, full, where
from sra_desktop.engine.sra import dynamics
from sra_desktop.engine.sra.dynamics import SCREEN, TRACE, Group, Workspace
from sra_desktop.engine.sra.equilibrium import total
from sra_desktop.engine.sra.kernel import LEADING_ROWS
from sra_desktop.engine.sra.stock import KNOWN_CATCH, Stock

# A point's rows: the leading parameters, any covariate effect, and each year's innovation.
EFFECT, INNOVATIONS = LEADING_ROWS, LEADING_ROWS + 1
# The features. The first few are the same in every year.
FEATURES, FIXED_FEATURES, SIZE_FEATURES = 13, 5, 3
ONE, LOG_R0, LOG_SIZE, PER_COMPENSATION, LOG_SURVIVAL = range(FIXED_FEATURES)
LOG_BIOMASS, LOG_EGG_RATIO, LOG_POTENTIAL = range(FIXED_FEATURES, 8)
LOG_BIOMASS_SO_FAR = 8  # over the index years, which tells of catchability
DEVIATION = 9  # this year's anomaly, less its mean
# Without these three, chains miss the stocks that are lowest or least productive.
LOG_RECRUITMENT = 10  # the share of R0 that the eggs are expected to give
PER_BIOMASS, PER_POTENTIAL = range(11, FEATURES)
MAX_ANOMALY = 15.0  # far beyond any prior's reach; it keeps a stray path within the range of floats


class Steering(NamedTuple):
    """The regressions, by year, and the schedules that their features need."""

    gain: Floats  # (years, FEATURES)
    spread: Floats
    size_gain: Floats  # of the coordinate of MSY, on the SIZE_FEATURES
    potential_t: Floats  # by age: the most that a fish will ever add to the vulnerable biomass
    index_share: Floats  # by year: its share of the indices' precision


class Steered(NamedTuple):
    """A posterior in steered coordinates."""

    stock: Stock
    priors: Floats  # a row for each leading parameter
    knee: float  # of any tilt in the prior on MSY, which is tempered in with the data
    steering: Steering
    depletion_slopes: Floats  # rows of ln depletion, and of the change there in its weight's slope


class Tape(NamedTuple):
    """What a steered run keeps, for its adjoint and for the next regressions."""

    numbers: LaneArray  # (year, age)
    features: LaneArray  # (year, feature)
    normal: LaneArray  # by year: z, of the next year's recruits
    size_features: LaneArray


@inline
def innovation_sd(stock: Stock, t: int) -> float:
    """The SD of what is new in the anomaly of year t + 1."""
    rho = stock.autocorrelation if t else 0.0
    return stock.recruitment_sd * math.sqrt(1 - rho * rho)


@routine
def run_steered(
    stock: Stock, steering: Steering, group: Group, point: LaneArray, work: Workspace, tape: Tape
) -> Lanes:
    """Run the history through any crash, and return 1 in each lane that had none.

    The features that do not change are already in the first row of the tape.
    """
    years, count, ages = stock.years, len(stock.years.rule), stock.ages
    for a in range(len(ages.eggs)):
        work.numbers[a] = work.initial_numbers[a] * group.r0
    biomass, eggs = total(work.numbers, ages.kept_weight_t[0]), total(work.numbers, ages.eggs)
    per_unfished_egg = 1.0 / (group.r0 * group.eggs_per_recruit)
    effect = stock.covariate_effect + stock.covariate_effect_sd * point[EFFECT]
    alive, rate = full(biomass, 1.0), full(biomass, 0.0)
    so_far = deviation = rate

    for t in range(count):
        potential, kept = full(rate, 0.0), tape.numbers[t]
        for a in range(len(ages.eggs)):
            kept[a] = work.numbers[a]
            potential += work.numbers[a] * steering.potential_t[a]
        if years.rule[t] == KNOWN_CATCH:
            by_number = stock.catch_in_numbers
            catchable = total(work.numbers, ages.kept[years.period[t]]) if by_number else biomass
            work.catchable[t], rate = catchable, years.amount[t] / catchable
            alive = where(rate <= stock.max_harvest_rate, alive, 0.0)
        rate, egg_ratio = minimum(rate, stock.max_harvest_rate), eggs * per_unfished_egg
        work.biomass_t[t], work.egg_ratio[t], work.harvest_rate[t] = biomass, egg_ratio, rate
        dynamics.observe(stock, t, rate, work, SCREEN)
        if t == count - 1:
            break

        features = tape.features[t]
        for k in range(FIXED_FEATURES):
            features[k] = tape.features[0, k]
        features[LOG_BIOMASS], features[LOG_EGG_RATIO] = log(biomass), log(egg_ratio)
        so_far += steering.index_share[t] * features[LOG_BIOMASS]
        features[LOG_POTENTIAL] = log(potential)
        features[LOG_BIOMASS_SO_FAR], features[DEVIATION] = so_far, deviation
        features[LOG_RECRUITMENT] = log(beverton_holt(egg_ratio, group.compensation))
        features[PER_BIOMASS], features[PER_POTENTIAL] = 1.0 / biomass, 1.0 / potential
        normal = steering.spread[t] * point[INNOVATIONS + t]
        for k in range(FEATURES):
            normal += steering.gain[t, k] * features[k]
        tape.normal[t] = normal

        deviation = stock.autocorrelation * deviation + innovation_sd(stock, t) * normal
        alive = where(abs(deviation) < MAX_ANOMALY, alive, 0.0)
        anomaly = minimum(maximum(deviation, -MAX_ANOMALY), MAX_ANOMALY)
        anomaly += years.anomaly_mean[t + 1] + effect * years.covariate[t + 1]
        strength = exp(anomaly - stock.recruitment_sd**2 / 2)
        recruits = dynamics.next_recruits(stock, group, t, egg_ratio, strength)
        if years.bycatch_recruits[t] > 0:
            alive, recruits = where(recruits > 0.0, alive, 0.0), maximum(recruits, TRACE)
        biomass, eggs = dynamics.age_in_bulk(stock, t, rate, recruits, work)
    return alive
