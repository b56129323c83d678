"""The kernel that takes a region from its start through its years, for the points in the lanes.

Each year: spawning, recruitment, fishing and natural deaths, and ageing into a plus group.
"""

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.biology import (
    beverton_holt,
    compensation_of,
    equilibrium_recruits,
    paired_equilibrium_recruits,
)
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.harvest import (
    NaturalMortality,
    fish,
    fishing_at_age,
    natural_mortality,
    stock_total,
    survival_and_exposure,
)
from sra_desktop.engine.integrated.stock import EGGS, MALES, SPAWNING, VULNERABLE, Biology, Years
from sra_desktop.engine.integrated.workspace import RECRUITS, Paths, Schedules
from sra_desktop.engine.jit import inline, kernel, routine
from sra_desktop.engine.simd.lane_arrays import LaneArray, in_lanes
from sra_desktop.engine.simd.lane_math import exp, log, maximum, minimum
from sra_desktop.engine.simd.lanes import Lanes, full

MIN_EGGS = 1e-12  # of unfished: keeps a collapsed stock within the range of floats
MIN_START = 1e-3  # of unfished recruitment, where the earlier fishing would leave none


@routine
def measures(
    output: LaneArray, vulnerable_t: LaneArray, numbers: LaneArray, sex_change: bool
) -> tuple[Lanes, Lanes, Lanes]:
    """Spawning biomass, eggs, and vulnerable biomass at mid-year before any fishing.

    With sex change, the eggs are multiplied by the number of mature males.
    """
    eggs = stock_total(output[EGGS], numbers)
    if sex_change:
        eggs *= stock_total(output[MALES], numbers)
    return stock_total(output[SPAWNING], numbers), eggs, stock_total(vulnerable_t, numbers)


@inline
def _fill_vulnerable(years: Years, natural: NaturalMortality, schedules: Schedules) -> None:
    """A fish's part in vulnerable biomass: exp(-M / 2) x the fleets' mean of kept weight."""
    sexes, ages = schedules.vulnerable_t.shape
    for sex in range(sexes):
        for a in range(ages):
            kept_t = full(natural.rate, 0.0)
            for fleet in range(len(years.reference_gear)):
                gear = years.reference_gear[fleet]
                kept_t += years.reference_share[fleet] * schedules.kept_t[gear, sex, a]
            schedules.vulnerable_t[sex, a] = kept_t * natural.half_year_survival


@inline
def scale_numbers(numbers: LaneArray, factor: Lanes) -> None:
    for sex in range(numbers.shape[0]):
        for a in range(numbers.shape[1]):
            numbers[sex, a] *= factor


@inline
def _start_unfished(
    biology: Biology, scale: Lanes, natural: NaturalMortality, schedules: Schedules, paths: Paths
) -> None:
    """N[a] = R0 exp(-M a) / sexes, and that over 1 - exp(-M) in the plus group."""
    numbers, (sexes, ages), half = paths.numbers, paths.numbers.shape, natural.half_year_survival
    for sex in range(sexes):
        numbers[sex, 0] = full(half, 1 / sexes)
        for a in range(1, ages):
            numbers[sex, a] = numbers[sex, a - 1] * half * half
        numbers[sex, ages - 1] /= 1.0 - half * half
    r0 = scale
    if biology.scale_is_biomass:
        r0 = scale / stock_total(schedules.output[SPAWNING], numbers)
    scale_numbers(numbers, r0)
    unfished = schedules.unfished
    unfished[SPAWNING], unfished[EGGS], unfished[VULNERABLE] = measures(
        schedules.output, schedules.vulnerable_t, numbers, biology.sex_change
    )
    unfished[RECRUITS] = r0
    for measure in range(stock.MEASURES):
        schedules.start_ratio[measure] = full(half, 1.0)


@inline
def steady_recruits(potential: Lanes, steepness: Lanes, sex_change: bool) -> Lanes:
    """Recruits at equilibrium, as a share of R0, from the spawning potential ratio."""
    if sex_change:
        return paired_equilibrium_recruits(potential, compensation_of(steepness))
    return maximum(equilibrium_recruits(potential, compensation_of(steepness)), 0.0)


@inline
def _fish_earlier(
    biology: Biology,
    years: Years,
    value: LaneArray,
    natural: NaturalMortality,
    schedules: Schedules,
    paths: Paths,
) -> None:
    """Put the numbers at equilibrium under the earlier harvest rate, with the first year's gear."""
    numbers, (sexes, ages), unfished = paths.numbers, paths.numbers.shape, schedules.unfished
    rate = value[biology.slots[stock.EARLIER_RATE]]
    for fleet in range(len(years.earlier_share)):
        paths.rate[0, fleet] = years.earlier_share[fleet] * (
            rate if years.pulse else -log(1.0 - rate)
        )
    for sex in range(sexes):
        alive = unfished[RECRUITS] * (1 / sexes)
        for a in range(ages):
            f_at_age = fishing_at_age(years, 0, schedules.dead, paths.rate[0], sex, a)
            survival, _ = survival_and_exposure(f_at_age, natural, years.pulse)
            numbers[sex, a] = alive / (1.0 - survival) if a == ages - 1 else alive
            alive *= survival
    fish_at = schedules.output, schedules.vulnerable_t, numbers, biology.sex_change
    potential, steepness = measures(*fish_at)[EGGS] / unfished[EGGS], biology.slots[stock.STEEPNESS]
    recruits = steady_recruits(potential, value[steepness], biology.sex_change)
    scale_numbers(numbers, maximum(recruits, MIN_START))
    for measure, amount in enumerate(measures(*fish_at)):
        schedules.start_ratio[measure] = amount / unfished[measure]


@inline
def _recruit(
    biology: Biology, years: Years, y: int, value: LaneArray, schedules: Schedules, paths: Paths
) -> None:
    """R = R0 BH(egg ratio of their year of birth) exp(x + effect x covariate - bias sd^2 / 2).

    The anomaly is x = rho x_previous + innovation sd z. The sexes share the recruits equally.
    """
    sd, born = value[biology.slots[stock.RECRUITMENT_SD]], y - int(biology.age[0])
    egg_ratio = paths.ratio[EGGS, born] if born >= 0 else schedules.start_ratio[EGGS]
    anomaly = years.autocorrelation * paths.anomaly[y - 1] if y > 0 else full(sd, 0.0)
    if years.anomaly_slot[y] != stock.NO_SLOT:
        anomaly += years.innovation[y] * sd * value[years.anomaly_slot[y]]
    log_deviation = anomaly + years.covariate[y] * value[biology.slots[stock.COVARIATE_EFFECT]]
    compensation = compensation_of(value[biology.slots[stock.STEEPNESS]])
    mean = schedules.unfished[RECRUITS] * beverton_holt(egg_ratio, compensation)
    recruits = mean * exp(log_deviation - 0.5 * years.bias[y] * sd * sd)
    paths.anomaly[y], paths.recruits[y] = anomaly, recruits
    sexes = paths.numbers.shape[0]
    for sex in range(sexes):
        paths.numbers[sex, 0] = recruits * (1 / sexes)


@inline
def _record_ratios(biology: Biology, y: int, schedules: Schedules, paths: Paths) -> None:
    """Fill year y's measures of the stock, as shares of unfished."""
    spawning, eggs, vulnerable = measures(
        schedules.output, schedules.vulnerable_t, paths.numbers, biology.sex_change
    )
    paths.ratio[SPAWNING, y] = spawning / schedules.unfished[SPAWNING]
    paths.ratio[EGGS, y] = maximum(eggs / schedules.unfished[EGGS], MIN_EGGS)
    paths.ratio[VULNERABLE, y] = vulnerable / schedules.unfished[VULNERABLE]


@inline
def _stock_ratio(years: Years, y: int, start_ratio: LaneArray, ratio: LaneArray) -> Lanes:
    """The mean over the last `basis_years` of the measure that status is judged on."""
    first = y + 1 - years.basis_years
    total = start_ratio[years.basis] * max(-first, 0)
    for year in range(max(first, 0), y + 1):
        total += ratio[years.basis, year]
    return total / years.basis_years


@inline
def _set_given_rates(years: Years, y: int, value: LaneArray, paths: Paths) -> None:
    """Set F = q (1 + increase x years) E from effort, or a given rate cut back by the ramp."""
    rate = paths.rate[y]
    for fleet in range(rate.shape[0]):
        if years.drive[y, fleet] == stock.BY_EFFORT:
            catchability = value[years.effort_slots[fleet, stock.CATCHABILITY]]
            rise = maximum(1.0 + y * value[years.effort_slots[fleet, stock.INCREASE]], 1e-6)
            rate[fleet] = catchability * rise * years.amount[y, fleet]
        elif years.drive[y, fleet] == stock.BY_RATE:
            share = (paths.stock_ratio[y] - years.ramp[0]) / (years.ramp[1] - years.ramp[0])
            rate[fleet] *= minimum(maximum(share, 0.0), 1.0)
        else:
            rate[fleet] = full(rate, 0.0)


@inline
def age(numbers: LaneArray, survival: LaneArray) -> None:
    """N[a + 1] = N[a] S[a], and the plus group also keeps its own survivors."""
    sexes, ages = numbers.shape
    for sex in range(sexes):
        staying = numbers[sex, ages - 1] * survival[sex, ages - 1]
        for a in range(ages - 1, 0, -1):
            numbers[sex, a] = numbers[sex, a - 1] * survival[sex, a - 1]
        numbers[sex, ages - 1] += staying


@inline
def open_year(
    biology: Biology, years: Years, y: int, value: LaneArray, schedules: Schedules, paths: Paths
) -> None:
    """Recruit, and take the stock's measure at the start of year y."""
    if biology.age[0] == 0:  # they come from this year's eggs, to which age 0 adds none
        _record_ratios(biology, y, schedules, paths)
    _recruit(biology, years, y, value, schedules, paths)
    _record_ratios(biology, y, schedules, paths)
    paths.stock_ratio[y] = _stock_ratio(years, y, schedules.start_ratio, paths.ratio)


@kernel
def run_years(
    biology: Biology, years: Years, values: Floats, schedules: Schedules, paths: Paths
) -> None:
    value, schedules, paths = in_lanes(values), in_lanes(schedules), in_lanes(paths)
    natural = natural_mortality(value[biology.slots[stock.MORTALITY]])
    _fill_vulnerable(years, natural, schedules)
    _start_unfished(biology, value[biology.slots[stock.SCALE]], natural, schedules, paths)
    if years.earlier_share.sum() > 0:
        _fish_earlier(biology, years, value, natural, schedules, paths)
    for y in range(len(years.bias)):
        open_year(biology, years, y, value, schedules, paths)
        _set_given_rates(years, y, value, paths)
        fish(years, y, natural, schedules, paths)
        age(paths.numbers, paths.survival)
