"""A region's equations: what a fish of each sex and age is, and what becomes of it in a year.

Like the likelihood, these are equations for one point, which a tape records.
`value` holds the parameters by slot, and an array by fish is (sexes, ages).

The same year serves the history, the projections and the closed loops. Numbers are in units of the
unfished recruitment R0, so that single precision can hold them.

Continuous fishing is Baranov's: Z = M + sum of F d, and a fleet lands F k w N (1 - exp(-Z)) / Z,
where k is the share of an age that it lands and d the share that it kills. A pulse takes
U k w N exp(-M / 2) at mid-year, and leaves 1 - sum of U d.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sra_desktop.engine import biology as curves
from sra_desktop.engine.autodiff.tracing import Array
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.stock import EGGS, MALES, SPAWNING, Biology, Gears, Region, Years

# These keep the far tails of a curve clear of subnormal numbers, which are slow.
MOST_LOG_ODDS, MIN_SHARE, MIN_SELECTED = 40.0, 1e-18, 1e-12

TINY = 1e-30
MIN_EGGS = 1e-12  # of unfished: keeps a collapsed stock within the range of floats
MIN_START = 1e-3  # of unfished recruitment, where the earlier fishing would leave none
MOST_DEVIATION = 30.0  # of log recruitment, for the same reason
TIMES = (np.arange(6) + 0.5) / 6  # of the year, over which lengths may be averaged


class Capture(NamedTuple):
    """The shares of each sex and age that a unit of fishing takes, by gear or by fleet."""

    kept: Array
    dead: Array  # landed, or released to die
    kept_t: Array  # the same two, times weight
    dead_t: Array

    def of(self, gear: Array) -> "Capture":
        return Capture(*(part[gear] for part in self))


class Schedules(NamedTuple):
    key: Array  # (sexes, ages, bins): the age-length key, at the time of capture
    output: Array  # (3, sexes, ages): Biology.output, averaged over lengths
    selectivity: Array  # (gears, sexes, bins)
    capture: Capture


def age_length_key(biology: Biology, value: Array, growth: float) -> Array:
    """P(bin | age) = Phi((upper edge - L) / sd) - Phi((lower edge - L) / sd).

    L is on the von Bertalanffy curve, `growth` years past the whole age. The SD is a CV times L, or
    runs in a line with L from the young fish's to the old. Phi is the logistic curve of Bowling et
    al. (2009), which is within 0.00015 of the normal's.
    """
    k, young_age, young, old_age, old, cv, young_sd, old_sd = value[biology.growth.T][..., None]
    mean = curves.length_between(biology.age + growth, k, (young_age, young), (old_age, old))
    mean = np.maximum(mean, 0.01 * old)
    grown = np.clip((mean - young) / (old - young), 0.0, 1.0)
    per_sd = 1.0 / (young_sd + grown * (old_sd - young_sd) + cv * mean)
    z = biology.edge_cm[1:-1] * per_sd[..., None] - (mean * per_sd)[..., None]
    odds = np.exp(np.clip(-1.5976 * z - 0.07056 * (z * z) * z, -MOST_LOG_ODDS, MOST_LOG_ODDS))
    below, none = 1.0 / (1.0 + odds), np.zeros((*z.shape[:2], 1))
    above = np.concatenate([none + 1, odds * below, none], axis=-1)
    below = np.concatenate([none, below, none + 1], axis=-1)
    # The difference of the two, in a form that keeps both tails in single precision.
    share = below[..., 1:] * above[..., :-1] - below[..., :-1] * above[..., 1:]
    return np.maximum(share, MIN_SHARE)


def _selectivity(biology: Biology, gears: Gears, gear: int, value: Array) -> Array:
    """A gear's curve for each sex, at the middle of each length bin."""
    length, is_male = biology.middle_cm, np.arange(len(biology.growth))[:, None]
    location, spread, fall, male_shift = value[gears.slots[gear]]
    location = location + is_male * male_shift
    if gears.shape[gear] == stock.LOGISTIC:
        return curves.logistic(length, location, location + spread)
    if gears.shape[gear] == stock.DOME:
        return curves.dome(length, location, location + spread, fall)
    if gears.shape[gear] == stock.GILLNET:
        return curves.gillnet_selectivity(length, gears.mesh_cm[gear], location, spread)
    return np.ones((len(is_male), len(length)))


def schedules_of(biology: Biology, gears: Gears, value: Array) -> Schedules:
    """The schedules. A share by age is by_age x the sum over bins of key x the share by length."""
    key = at_spawning = weighed = age_length_key(biology, value, biology.spawning_growth)
    if biology.over_the_year:
        key = at_spawning = sum(age_length_key(biology, value, t) for t in TIMES) / len(TIMES)
    elif biology.fishing_growth != biology.spawning_growth:
        key = age_length_key(biology, value, biology.fishing_growth)
    by_gear = [_selectivity(biology, gears, gear, value) for gear in range(len(gears.shape))]
    selectivity = np.maximum(np.stack(by_gear), MIN_SELECTED)

    def by_age(by_length: Array) -> Array:
        selected = selectivity * by_length[:, None]
        return (key * selected[:, :, None]).sum(-1) * gears.by_age[:, None]

    released = gears.release_mortality[:, None] * (1 - gears.keep)
    shares = gears.keep, gears.keep * (1 + gears.dead_discards[:, None]) + released
    numbers, output = list(map(by_age, shares)), (at_spawning * biology.output).sum(-1)
    weights = [by_age(each * biology.weight_t) for each in shares]
    if biology.over_the_year:
        weights = [each * (weighed @ biology.weight_t) for each in numbers]
        output = np.concatenate([(weighed * biology.output[:1]).sum(-1), output[1:]])
    return Schedules(key, output, selectivity, Capture(*numbers, *weights))


class Life(NamedTuple):
    """What stays the same through a region's years."""

    mortality: Array  # it broadcasts to (sexes, ages)
    compensation: Array
    sd: Array  # of the recruitment anomalies
    r0: Array
    unfished_t: Array  # spawning biomass
    per_fish: Array  # (3, sexes, ages): a fish's part in each measure, as a share of unfished
    males: Array  # and in the number of mature males


class State(NamedTuple):
    """What a year takes over from those before it."""

    survivors: Array  # (sexes, ages after the first)
    egg_ratios: Array  # of the years whose young have yet to recruit
    judged: Array  # the measure that status is judged on, in the earlier years of its mean
    anomaly: Array


class Opening(NamedTuple):
    """The stock at the start of a year."""

    numbers: Array
    ratio: Array  # each measure, as a share of unfished
    stock_ratio: Array  # the one that status is judged on
    recruits: Array
    anomaly: Array


class Fishing(NamedTuple):
    """What a year's fishing does."""

    rate: Array  # by fleet: F, or U for a pulse
    survival: Array
    exposed: Array  # the numbers that fishing acts on
    landed_t: Array  # by fleet
    available_t: Array  # by fleet: the biomass that it could land, at mid-year
    discarded_t: Array  # dead discards


def total(per_fish: Array, numbers: Array) -> Array:
    """The sum over sexes and ages of a schedule times the numbers."""
    each = per_fish * numbers
    return each.reshape(*each.shape[:-2], each.shape[-2] * each.shape[-1]).sum(-1)


def at_age(rate: Array, per_unit: Array) -> Array:
    """The sum over fleets of each one's rate times its schedule."""
    return (rate[:, None, None] * per_unit).sum(0)


def survival_and_exposure(fishing: Array, mortality: Array, pulse: bool) -> tuple[Array, Array]:
    """The shares of an age that survive the year, and that fishing acts on."""
    if pulse:
        natural = np.exp(-mortality)
        return natural - natural * fishing, np.exp(-0.5 * mortality)
    survival, per_z = np.exp(-mortality - fishing), 1.0 / (mortality + fishing)
    return survival, per_z - per_z * survival


def steady_numbers(survival: Array) -> Array:
    """The numbers that one recruit a year gives. The sexes share the recruits equally."""
    recruits = np.full((*survival.shape[:-1], 1), 1 / survival.shape[-2])
    alive = np.concatenate([recruits, survival[..., :-1]], axis=-1).cumprod(-1)
    return np.concatenate([alive[..., :-1], alive[..., -1:] / (1 - survival[..., -1:])], axis=-1)


def measures(sex_change: bool, life: Life, numbers: Array) -> Array:
    """Spawning biomass, eggs and vulnerable biomass, as shares of unfished, on a first axis.

    With sex change, the eggs are multiplied by the number of mature males.
    """
    spawning, eggs, vulnerable = (total(per_fish, numbers) for per_fish in life.per_fish)
    if sex_change:
        eggs = eggs * total(life.males, numbers)
    return np.stack([spawning, np.maximum(eggs, MIN_EGGS), vulnerable])


def steady_recruits(sex_change: bool, life: Life, spawning_potential: Array) -> Array:
    """Recruits at equilibrium, as a share of R0."""
    if sex_change:
        return curves.paired_equilibrium_recruits(spawning_potential, life.compensation)
    return np.maximum(curves.equilibrium_recruits(spawning_potential, life.compensation), 0.0)


def life_of(region: Region, value: Array, schedules: Schedules) -> tuple[Life, Array]:
    """A region's life, and its unfished measures with R0 after them.

    A fish's part in vulnerable biomass is exp(-M / 2) x the fleets' mean of its kept weight.
    """
    biology, years, output = region.biology, region.years, schedules.output
    _, steepness, scale, sd, *_ = value[biology.slots]
    by_sex = list(dict.fromkeys(biology.slots[[stock.MORTALITY, stock.MALE_MORTALITY]]))
    mortality = value[by_sex][:, None] * biology.mortality_by_age
    numbers = steady_numbers(np.exp(-mortality) * np.ones(output.shape[1:]))
    kept_t = at_age(years.reference_share, schedules.capture.kept_t[years.reference_gear])
    per_fish = np.stack([output[SPAWNING], output[EGGS], kept_t * np.exp(-0.5 * mortality)])
    per_recruit, males = total(per_fish, numbers) + TINY, total(output[MALES], numbers) + TINY
    r0 = scale / per_recruit[SPAWNING] if biology.scale_is_biomass else scale
    spawning, eggs, vulnerable = per_recruit * r0
    unfished = spawning, eggs * males * r0 if biology.sex_change else eggs, vulnerable, r0
    shares = per_fish / per_recruit[:, None, None], output[MALES] / males
    life = Life(mortality, curves.compensation_of(steepness), sd, r0, spawning, *shares)
    return life, np.stack(unfished)


def first_state(region: Region, value: Array, life: Life, dead: Array) -> State:
    """The stock unfished, or at equilibrium under the earlier rate with the first year's gear."""
    biology, years = region.biology, region.years
    earlier = value[biology.slots[stock.EARLIER_RATE]]
    rate = years.earlier_share * (earlier if years.pulse else -np.log(1 - earlier))
    fishing = at_age(rate, dead[years.gear[0]])
    numbers = steady_numbers(survival_and_exposure(fishing, life.mortality, years.pulse)[0])
    ratio = np.ones(stock.MEASURES)
    if years.earlier_share.any():
        spawning_potential = measures(biology.sex_change, life, numbers)[EGGS]
        recruits = steady_recruits(biology.sex_change, life, spawning_potential)
        numbers = numbers * np.maximum(recruits, MIN_START)
        ratio = measures(biology.sex_change, life, numbers)
    egg_ratios = ratio[EGGS] * np.ones(int(biology.age[0]))
    judged = ratio[years.basis] * np.ones(years.basis_years - 1)
    return State(numbers[:, 1:], egg_ratios, judged, 0.0)


def _with_recruits(state: State, recruits: Array) -> Array:
    sexes = len(state.survivors)
    return np.concatenate([recruits * np.full((sexes, 1), 1 / sexes), state.survivors], axis=1)


def parents(biology: Biology, life: Life, state: State) -> Array:
    """The egg ratio behind this year's recruits. Any of age 0 add no eggs to their own year."""
    if len(state.egg_ratios):
        return state.egg_ratios[0]
    return measures(biology.sex_change, life, _with_recruits(state, 0.0))[EGGS]


def open_year(region: Region, life: Life, state: State, innovation: Array, shift: Array) -> Opening:
    """The stock with its recruits: R = R0 BH(egg ratio of their year of birth) exp(x + shift).

    The anomaly is x = rho x_previous + sd x innovation.
    """
    biology, years = region.biology, region.years
    anomaly = years.autocorrelation * state.anomaly + life.sd * innovation
    recruits = curves.beverton_holt(parents(biology, life, state), life.compensation)
    recruits = recruits * np.exp(np.minimum(anomaly + shift, MOST_DEVIATION))
    ratio = measures(biology.sex_change, life, numbers := _with_recruits(state, recruits))
    stock_ratio = (state.judged.sum() + ratio[years.basis]) / years.basis_years
    return Opening(numbers, ratio, stock_ratio, recruits * life.r0, anomaly)


def _rates(
    years: Years, life: Life, dead: Array, stock_t: Array, catch: Array, given: Array
) -> Array:
    """The fleets' rates: those that are given, plus those that land a catch C.

    For a pulse U = C / mid-year biomass. Otherwise F starts at U / (1 - sum of U / 2), and Newton's
    method for the rates' common scale multiplies each by
    1 + deficit + elasticity x sum(C deficit) / sum(C (1 - elasticity)).
    """
    rate = catch / (total(stock_t, np.exp(-0.5 * life.mortality)) + TINY)
    together = (rate + given).sum()
    if years.pulse:
        return (rate + given) * (years.max_rate / np.maximum(together, years.max_rate))
    rate = np.minimum(rate / (1 - 0.5 * np.minimum(together, 1.0)), years.max_rate)
    for _ in range(years.newton_steps):
        fishing = at_age(rate + given, dead)
        survival, per_z = np.exp(-life.mortality - fishing), 1.0 / (life.mortality + fishing)
        exposure = per_z - per_z * survival
        per_t = 1.0 / (total(stock_t, exposure) + TINY)
        deficit = np.minimum(catch * per_t, years.max_rate) / (rate + 1e-18) - 1
        slope = (exposure - survival) * (fishing * per_z)  # -d exposure / d ln(all the rates)
        elasticity = np.minimum(total(stock_t, slope) * per_t, 0.9)
        common = (catch * deficit).sum() / ((catch * (1 - elasticity)).sum() + 1e-18)
        rate = np.minimum(rate * np.maximum(1 + deficit + elasticity * common, 0.2), years.max_rate)
    return rate + given


def fish(
    years: Years, life: Life, fleets: Capture, numbers: Array, catch_t: Array, given: Array
) -> Fishing:
    """A year's fishing, by fleets that each have a catch or a given rate, and zero for the other.

    For a pulse the available biomass is of N sqrt(survival), which is halfway through the pulse.
    """
    stock_t = fleets.kept_t * numbers
    rate = _rates(years, life, fleets.dead, stock_t, catch_t / life.r0, given)
    fishing = at_age(rate, fleets.dead)
    survival, exposure = survival_and_exposure(fishing, life.mortality, years.pulse)
    exposed, kept_t = numbers * exposure, total(stock_t, exposure) * life.r0 + TINY
    available_t = total(stock_t, np.sqrt(survival)) * life.r0 if years.pulse else kept_t
    discarded_t = (rate * total(fleets.dead_t - fleets.kept_t, exposed)).sum() * life.r0
    return Fishing(rate, survival, exposed, rate * kept_t, available_t, discarded_t)


def next_state(years: Years, state: State, opening: Opening, fishing: Fishing) -> State:
    """N[a + 1] = N[a] S[a], and the plus group also keeps its own survivors."""
    left = opening.numbers * fishing.survival
    survivors = np.concatenate([left[:, :-2], left[:, -2:-1] + left[:, -1:]], axis=1)
    egg_ratios = np.concatenate([state.egg_ratios, opening.ratio[EGGS, None]])[1:]
    judged = np.concatenate([state.judged, opening.ratio[years.basis, None]])[1:]
    return State(survivors, egg_ratios, judged, opening.anomaly)


def _effort_rates(years: Years, value: Array) -> Array:
    """F = q (1 + increase x years) E, by year and fleet."""
    catchability, increase = value[years.effort_slots.T]
    rise = np.maximum(1 + np.arange(len(years.drive))[:, None] * increase, 1e-6)
    return catchability * rise * np.where(years.drive == stock.BY_EFFORT, years.amount, 0.0)


class History(NamedTuple):
    """A region's years, along the first axis of each array, and the state that they end in."""

    opening: Opening
    fishing: Fishing
    end: State


def _by_year(parts: Sequence[tuple[Array, ...]]) -> list[Array]:
    return [np.stack(part) for part in zip(*parts, strict=True)]


Normals = Callable[[Life, int, State], Array]  # the standard normal of a year that has an anomaly


def history_of(
    region: Region, value: Array, life: Life, gears: Capture, normal_of: Normals, last_factor: Array
) -> History:
    """A region from its start through its years, with its last year's stock scaled by a factor."""
    biology, years = region.biology, region.years
    state, done = first_state(region, value, life, gears.dead), []
    effect, given = value[biology.slots[stock.COVARIATE_EFFECT]], _effort_rates(years, value)
    shift = years.covariate * effect - 0.5 * years.bias * (life.sd * life.sd)
    for y, catch_t in enumerate(np.where(years.drive == stock.BY_CATCH, years.amount, 0.0)):
        normal = normal_of(life, y, state) if years.anomaly_slot[y] != stock.NO_SLOT else 0.0
        opening = open_year(region, life, state, years.innovation[y] * normal, shift[y])
        if y == len(years.drive) - 1:
            numbers = opening.numbers * last_factor
            ratio = measures(biology.sex_change, life, numbers)
            opening = opening._replace(numbers=numbers, ratio=ratio)
        fishing = fish(years, life, gears.of(years.gear[y]), opening.numbers, catch_t, given[y])
        state = next_state(years, state, opening, fishing)
        done.append((opening, fishing))
    openings, fishings = zip(*done, strict=True)
    return History(Opening(*_by_year(openings)), Fishing(*_by_year(fishings)), state)
