"""A year's fishing: the fleets' rates, what they land, and what survives.

Continuous fishing is Baranov's: Z = M + sum of F d, and a fleet lands F k w N (1 - exp(-Z)) / Z,
where k is the share of an age that it lands and d the share that it kills. A pulse takes
U k w N exp(-M / 2) at mid-year, and leaves 1 - sum of U d.
"""

from typing import NamedTuple

from sra_desktop.engine.integrated.stock import BY_CATCH, Years
from sra_desktop.engine.integrated.workspace import Paths, Schedules
from sra_desktop.engine.jit import inline, routine
from sra_desktop.engine.simd.lane_arrays import LaneArray
from sra_desktop.engine.simd.lane_math import exp, maximum, minimum
from sra_desktop.engine.simd.lanes import Lanes, full, sqrt

TINY = 1e-30
# A fixed number, so that the model is a smooth function of its parameters.
NEWTON_STEPS = 3


class NaturalMortality(NamedTuple):
    rate: Lanes  # M
    half_year_survival: Lanes  # exp(-M / 2)


@inline
def natural_mortality(rate: Lanes) -> NaturalMortality:
    return NaturalMortality(rate, exp(-0.5 * rate))


@inline
def survival_and_exposure(
    f_at_age: Lanes, natural: NaturalMortality, pulse: bool
) -> tuple[Lanes, Lanes]:
    """The shares of an age that survive the year, and that fishing acts on.

    They are exp(-Z) and (1 - exp(-Z)) / Z; or for a pulse, exp(-M) (1 - U) and exp(-M / 2).
    """
    if pulse:
        half = natural.half_year_survival
        return half * half * (1.0 - f_at_age), half
    z = natural.rate + f_at_age
    survival = exp(-z)
    return survival, (1.0 - survival) / z


@inline
def stock_total(per_fish: LaneArray, numbers: LaneArray) -> Lanes:
    """The sum over sexes and ages of a schedule times the numbers. It is never quite zero."""
    total, (sexes, ages) = full(numbers, TINY), numbers.shape
    for sex in range(sexes):
        for a in range(ages):
            total += per_fish[sex, a] * numbers[sex, a]
    return total


@inline
def fishing_at_age(
    years: Years, y: int, dead: LaneArray, rate: LaneArray, sex: int, a: int
) -> Lanes:
    f_at_age = full(rate, 0.0)
    for fleet in range(rate.shape[0]):
        f_at_age += rate[fleet] * dead[years.gear[y, fleet], sex, a]
    return f_at_age


@inline
def _try_rates(
    years: Years, y: int, natural: NaturalMortality, schedules: Schedules, paths: Paths
) -> None:
    """Fill the exposed numbers and their slope under the year's present rates, for a Newton step.

    Pade's approximation to exp(-Z) spares most of the time. In the exposure it is right to 4e-8 at
    a Z of 1, and 1e-4 at 3.
    """
    (sexes, ages), exposed = paths.numbers.shape, paths.exposed[y]
    for sex in range(sexes):
        for a in range(ages):
            f_at_age = fishing_at_age(years, y, schedules.dead, paths.rate[y], sex, a)
            z = natural.rate + f_at_age
            scaled = paths.numbers[sex, a] / ((((z + 20.0) * z + 180.0) * z + 840.0) * z + 1680.0)
            exposed[sex, a] = scaled * (1680.0 + 40.0 * z * z)
            slope = ((20.0 - z) * z - 140.0) * z + 840.0
            paths.exposed_slope[sex, a] = scaled * slope * f_at_age


@inline
def _apply_rates(
    years: Years, y: int, natural: NaturalMortality, schedules: Schedules, paths: Paths
) -> None:
    """Fill the survival and the exposed numbers, under the year's final rates."""
    (sexes, ages), exposed = paths.numbers.shape, paths.exposed[y]
    for sex in range(sexes):
        for a in range(ages):
            f_at_age = fishing_at_age(years, y, schedules.dead, paths.rate[y], sex, a)
            survival, exposure = survival_and_exposure(f_at_age, natural, years.pulse)
            paths.survival[sex, a], exposed[sex, a] = survival, paths.numbers[sex, a] * exposure


@inline
def _newton_step(years: Years, y: int, schedules: Schedules, paths: Paths) -> None:
    """Move the rates toward their catches C, by Newton's method for their common scale.

    Each is multiplied by 1 + deficit + elasticity x sum(C deficit) / sum(C (1 - elasticity)).
    """
    rate = paths.rate[y]
    missing_t, response_t = full(rate, 0.0), full(rate, TINY)
    for fleet in range(rate.shape[0]):
        if years.drive[y, fleet] == BY_CATCH:
            kept_t, catch = schedules.kept_t[years.gear[y, fleet]], years.amount[y, fleet]
            biomass = stock_total(kept_t, paths.exposed[y])
            deficit = minimum(catch / biomass, years.max_rate) / rate[fleet] - 1.0
            elasticity = minimum(stock_total(kept_t, paths.exposed_slope) / biomass, 0.9)
            paths.rate_deficit[fleet], paths.elasticity[fleet] = deficit, elasticity
            missing_t += catch * deficit
            response_t += catch * (1.0 - elasticity)
    for fleet in range(rate.shape[0]):
        if years.drive[y, fleet] == BY_CATCH:
            step = paths.rate_deficit[fleet] + paths.elasticity[fleet] * missing_t / response_t
            rate[fleet] = minimum(rate[fleet] * maximum(1.0 + step, 0.2), years.max_rate)


@inline
def _rates_from_catches(
    years: Years, y: int, natural: NaturalMortality, schedules: Schedules, paths: Paths
) -> bool:
    """Set U = catch / mid-year biomass for a pulse, or else guess F = U / (1 - sum of U / 2).

    Returns whether there are guesses to improve.
    """
    rate = paths.rate[y]
    total, any_catch = full(rate, TINY), False
    for fleet in range(rate.shape[0]):
        if years.drive[y, fleet] == BY_CATCH:
            kept_t = schedules.kept_t[years.gear[y, fleet]]
            biomass = natural.half_year_survival * stock_total(kept_t, paths.numbers)
            rate[fleet], any_catch = years.amount[y, fleet] / biomass, True
        total += rate[fleet]
    for fleet in range(rate.shape[0]):
        if years.pulse:
            rate[fleet] *= minimum(years.max_rate / total, 1.0)
        elif years.drive[y, fleet] == BY_CATCH:
            rate[fleet] = minimum(rate[fleet] / (1.0 - 0.5 * minimum(total, 1.0)), years.max_rate)
    return any_catch and not years.pulse


@inline
def _record_catches(years: Years, y: int, schedules: Schedules, paths: Paths) -> None:
    """Fill the landings, the dead discards, and the biomass that each fleet could land.

    For a pulse that biomass is of N sqrt(survival), which is halfway through the pulse.
    """
    (sexes, ages), rate, exposed = paths.numbers.shape, paths.rate[y], paths.exposed[y]
    if years.pulse:
        for sex in range(sexes):
            for a in range(ages):
                halfway = sqrt(paths.survival[sex, a])
                paths.mid_year_numbers[sex, a] = paths.numbers[sex, a] * halfway
    discarded_t = full(rate, 0.0)
    for fleet in range(rate.shape[0]):
        gear = years.gear[y, fleet]
        kept_t = stock_total(schedules.kept_t[gear], exposed)
        dead_t = stock_total(schedules.dead_t[gear], exposed)
        paths.landed_t[y, fleet] = rate[fleet] * kept_t
        discarded_t += rate[fleet] * (dead_t - kept_t)
        if years.pulse:
            kept_t = stock_total(schedules.kept_t[gear], paths.mid_year_numbers)
        paths.available_t[y, fleet] = kept_t
    paths.discarded_t[y] = discarded_t


@routine
def fish(
    years: Years, y: int, natural: NaturalMortality, schedules: Schedules, paths: Paths
) -> None:
    """Fish year y. Rates that are not set by a catch are already in place."""
    if _rates_from_catches(years, y, natural, schedules, paths):
        for _ in range(NEWTON_STEPS):
            _try_rates(years, y, natural, schedules, paths)
            _newton_step(years, y, schedules, paths)
    _apply_rates(years, y, natural, schedules, paths)
    _record_catches(years, y, schedules, paths)
