"""Equilibria per recruit, and the recruitment curve that has a given MSY and Umsy."""

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.biology import compensation_of, equilibrium_recruits
from sra_desktop.engine.jit import inline, routine
from sra_desktop.engine.simd.lane_math import exp, log
from sra_desktop.engine.simd.lanes import Lanes, Rows, full, where
from sra_desktop.engine.sra.stock import Ages, Stock

HALVINGS = 10  # in the search for a harvest rate, before a last, linear step


@routine
def fill_survival(power: Floats, survival: Lanes, at_age: Rows) -> None:
    """Fill survival at age: S to a power, which is 1 unless survival follows Lorenzen."""
    log_survival = log(survival)
    for a in range(len(power)):
        at_age[a] = survival if power[a] == 1 else exp(log_survival * power[a])


@routine
def fill_per_recruit(ages: Ages, period: int, survival: Rows, rate: Lanes, out: Rows) -> None:
    """Equilibrium numbers per recruit under survival S (1 - d U); the last age is a plus group."""
    oldest = len(ages.eggs) - 1
    survivorship = full(rate, 1.0)
    for a in range(oldest):
        out[a] = survivorship
        survivorship *= survival[a] * (1.0 - ages.killed[period, a] * rate)
    staying = survival[oldest] * (1.0 - ages.killed[period, oldest] * rate)
    out[oldest] = survivorship / (1.0 - staying)


@inline
def total(numbers: Rows, schedule: Floats) -> Lanes:
    """The sum over ages of numbers times a schedule."""
    result = full(numbers, 0.0)
    for a in range(len(schedule)):
        result += numbers[a] * schedule[a]
    return result


@routine
def fit_recruitment(ages: Ages, period: int, survival: Rows, umsy: Lanes) -> tuple[Lanes, Lanes]:
    """alpha, and beta times MSY, of the curve R = alpha E / (1 + beta E) that peaks at Umsy.

    With phi the eggs and g the yield per recruit, and ' the derivative in U at Umsy:

        alpha = 1 / phi - g phi' / (g' phi^2)        beta = g (alpha - 1 / phi) / MSY

    alpha is zero where g' <= 0: no curve has that Umsy.
    """
    oldest = len(ages.eggs) - 1
    survivorship = full(umsy, 1.0)
    survivorship_slope = eggs = eggs_slope = biomass = biomass_slope = full(umsy, 0.0)
    for a in range(oldest + 1):
        loss = survival[a] * ages.killed[period, a]
        total_survival = survival[a] - loss * umsy
        if a == oldest:
            survivorship /= 1.0 - total_survival
            survivorship_slope = (survivorship_slope - survivorship * loss) / (1.0 - total_survival)
        eggs += survivorship * ages.eggs[a]
        eggs_slope += survivorship_slope * ages.eggs[a]
        biomass += survivorship * ages.kept_weight_t[period, a]
        biomass_slope += survivorship_slope * ages.kept_weight_t[period, a]
        survivorship_slope = survivorship_slope * total_survival - survivorship * loss
        survivorship *= total_survival
    yield_per_recruit, yield_slope = umsy * biomass, biomass + umsy * biomass_slope
    surplus = -(yield_per_recruit / yield_slope) * (eggs_slope / eggs) / eggs
    return where(yield_slope > 0.0, 1.0 / eggs + surplus, 0.0), yield_per_recruit * surplus


@routine
def fill_start(
    ages: Ages, survival: Rows, compensation: Lanes, initial_rate: Lanes, start: Rows
) -> tuple[Lanes, Lanes]:
    """Fill the first year's numbers per unit of R0.

    Returns the unfished eggs per recruit, and the first year's recruits as a share of R0, which
    is not above zero where the stock cannot bear the initial harvest rate.
    """
    fill_per_recruit(ages, 0, survival, full(compensation, 0.0), start)
    unfished = total(start, ages.eggs)
    fill_per_recruit(ages, 0, survival, initial_rate, start)
    recruits = equilibrium_recruits(total(start, ages.eggs) / unfished, compensation)
    for a in range(len(ages.eggs)):
        start[a] *= recruits
    return unfished, recruits


@routine
def solve_recruitment(
    ages: Ages, period: int, survival: Rows, umsy: Lanes, initial_rate: Lanes, scratch: Rows
) -> tuple[Lanes, Lanes]:
    """R0 per tonne of MSY, and the compensation ratio, which is zero where no stock fits.

    CR = alpha phi(0)        R0 = (CR - 1) / (beta phi(0))
    """
    alpha, beta_msy = fit_recruitment(ages, period, survival, umsy)
    fill_per_recruit(ages, 0, survival, full(umsy, 0.0), scratch)
    unfished = total(scratch, ages.eggs)
    compensation = alpha * unfished
    fill_per_recruit(ages, 0, survival, initial_rate, scratch)
    possible = (compensation > 1.0) & (alpha * total(scratch, ages.eggs) > 1.0)
    return (compensation - 1.0) / (beta_msy * unfished), where(possible, compensation, 0.0)


@inline
def narrowed(
    low: Lanes, at_low: Lanes, high: Lanes, at_high: Lanes, rate: Lanes, at_rate: Lanes
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """A bracket on the root of a falling function, with one end moved to `rate`."""
    below = at_rate > 0.0
    low, at_low = where(below, rate, low), where(below, at_rate, at_low)
    return low, at_low, where(below, high, rate), where(below, at_high, at_rate)


@inline
def root_between(low: Lanes, at_low: Lanes, high: Lanes, at_high: Lanes) -> Lanes:
    return where(high > low, low + (high - low) * at_low / (at_low - at_high), high)


@routine
def solve_umsy(
    ages: Ages, period: int, survival: Rows, alpha: Lanes, unfished_eggs: Lanes, max_rate: float
) -> Lanes:
    """Umsy of the recruitment curve with this slope at the origin; `max_rate` if yield still rises.

    1 / alpha of `fit_recruitment` falls steadily with Umsy, from the unfished eggs per recruit.
    """
    low, high = full(alpha, 0.0), full(alpha, max_rate)
    at_low = at_high = unfished_eggs - 1.0 / alpha
    for halving in range(HALVINGS + 1):
        rate = (low + high) * 0.5 if halving else high
        fitted = fit_recruitment(ages, period, survival, rate)[0]
        gap = where(fitted > 0.0, 1.0 / fitted, 0.0) - 1.0 / alpha
        low, at_low, high, at_high = narrowed(low, at_low, high, at_high, rate, gap)
    return root_between(low, at_low, high, at_high)


@routine
def solve_crash_rate(
    ages: Ages, survival: Rows, alpha: Lanes, max_rate: float, scratch: Rows
) -> Lanes:
    """The steady harvest rate that leaves no stock, under the first gear; `max_rate` at most."""
    low, high = full(alpha, 0.0), full(alpha, max_rate)
    at_low = at_high = unfished_total(survival, ages.eggs) - 1.0 / alpha
    for halving in range(HALVINGS + 1):
        rate = (low + high) * 0.5 if halving else high
        fill_per_recruit(ages, 0, survival, rate, scratch)
        gap = total(scratch, ages.eggs) - 1.0 / alpha
        low, at_low, high, at_high = narrowed(low, at_low, high, at_high, rate, gap)
    return root_between(low, at_low, high, at_high)


@routine
def msy_per_r0(
    ages: Ages, period: int, survival: Rows, umsy: Lanes, compensation: Lanes, scratch: Rows
) -> Lanes:
    """The equilibrium yield at Umsy for each unfished recruit."""
    fill_per_recruit(ages, period, survival, umsy, scratch)
    spawning_potential = total(scratch, ages.eggs) / unfished_total(survival, ages.eggs)
    recruits = equilibrium_recruits(spawning_potential, compensation)
    return umsy * recruits * total(scratch, ages.kept_weight_t[period])


@routine
def solve_steepness(
    stock: Stock, period: int, survival: Rows, steepness: Lanes, initial_rate: Lanes, scratch: Rows
) -> tuple[Lanes, Lanes, Lanes]:
    """R0 per tonne of MSY, the compensation ratio (zero where no stock fits), and Umsy."""
    ages, compensation = stock.ages, compensation_of(steepness)
    unfished = unfished_total(survival, ages.eggs)
    alpha = compensation / unfished
    umsy = solve_umsy(ages, period, survival, alpha, unfished, stock.max_harvest_rate)
    msy = msy_per_r0(ages, period, survival, umsy, compensation, scratch)
    fill_per_recruit(ages, 0, survival, initial_rate, scratch)
    possible = (msy > 0.0) & (alpha * total(scratch, ages.eggs) > 1.0)
    return where(possible, 1.0 / msy, 1.0), where(possible, compensation, 0.0), umsy


@inline
def solve_leading(
    stock: Stock, survival: Rows, productivity: Lanes, initial_rate: Lanes, scratch: Rows
) -> tuple[Lanes, Lanes, Lanes]:
    """R0 per unit of the first leading parameter, the compensation ratio, and Umsy.

    `productivity` is the second. Umsy is not worked out for the natural parameters.
    """
    period = stock.years.period[-1]
    if stock.parameterisation.natural:
        return full(productivity, 1.0), productivity, full(productivity, 0.0)
    if stock.parameterisation.steepness:
        return solve_steepness(stock, period, survival, productivity, initial_rate, scratch)
    found = solve_recruitment(stock.ages, period, survival, productivity, initial_rate, scratch)
    return found[0], found[1], productivity


@inline
def survival_of(stock: Stock, leading: Lanes) -> Lanes:
    """Survival from the third leading parameter, which may be M."""
    return exp(-leading) if stock.parameterisation.mortality else leading


@routine
def unfished_total(survival: Rows, schedule: Floats) -> Lanes:
    """The sum over ages of unfished numbers per recruit times a schedule."""
    oldest = len(schedule) - 1
    survivorship, result = full(survival, 1.0), full(survival, 0.0)
    for a in range(oldest):
        result += survivorship * schedule[a]
        survivorship *= survival[a]
    return result + survivorship * schedule[oldest] / (1.0 - survival[oldest])
