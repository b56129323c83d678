"""The kernel that takes a region from unfished through its years.

Each year: spawning, recruitment from the eggs of as many years ago as the age at recruitment,
fishing and natural deaths, and ageing into a plus group. Recruits are
R0 BH(eggs) exp(anomaly + effect x covariate - bias x SD^2 / 2).
"""

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.biology import beverton_holt, compensation_of
from sra_desktop.engine.integrated import stock
from sra_desktop.engine.integrated.harvest import fish, weighed
from sra_desktop.engine.integrated.stock import EGGS, MALES, SPAWNING, VULNERABLE, Biology, Years
from sra_desktop.engine.integrated.workspace import RECRUITS, Paths, Schedules
from sra_desktop.engine.jit import inline, kernel, routine
from sra_desktop.engine.lane_math import exp, maximum, minimum
from sra_desktop.engine.lanes import Lanes, Rows, full, rows

MIN_EGGS = 1e-12  # of unfished: keeps a collapsed stock within the range of floats


@routine
def measures(
    output: Rows, vulnerable_t: Rows, numbers: Rows, classes: int, sex_change: bool
) -> tuple[Lanes, Lanes, Lanes]:
    """Spawning biomass, eggs, and vulnerable biomass at mid-year before any fishing."""
    eggs = weighed(output, EGGS * classes, numbers, 0, classes)
    if sex_change:
        eggs *= weighed(output, MALES * classes, numbers, 0, classes)
    spawning = weighed(output, SPAWNING * classes, numbers, 0, classes)
    return spawning, eggs, weighed(vulnerable_t, 0, numbers, 0, classes)


@inline
def _start(
    biology: Biology, years: Years, scale: Lanes, half: Lanes, of: Schedules, to: Paths
) -> None:
    """The unfished stock, at equilibrium."""
    ages, classes = len(biology.age), len(to.numbers)
    numbers, vulnerable_t, output = (
        rows(to.numbers, 0),
        rows(of.vulnerable_t, 0),
        rows(of.output, 0),
    )
    for c in range(classes):
        alive = numbers[c - 1] * half * half if c % ages else full(half, ages / classes)
        numbers[c] = alive / (1.0 - half * half) if c % ages == ages - 1 else alive
        weight = full(half, 0.0)
        for f in range(len(years.reference_gear)):
            place = years.reference_gear[f] * classes + c
            weight += years.reference_share[f] * rows(of.kept_t, 0)[place]
        vulnerable_t[c] = weight * half
    if biology.scale_is_biomass:
        scale /= weighed(output, SPAWNING * classes, numbers, 0, classes)
    for c in range(classes):
        numbers[c] *= scale
    unfished = rows(of.unfished, 0)
    found = measures(output, vulnerable_t, numbers, classes, biology.sex_change)
    unfished[SPAWNING], unfished[EGGS], unfished[VULNERABLE] = found
    unfished[RECRUITS] = scale


@inline
def _recruit(biology: Biology, years: Years, y: int, value: Rows, of: Schedules, to: Paths) -> None:
    ages, classes, lag = len(biology.age), len(to.numbers), int(biology.age[0])
    numbers, sd = rows(to.numbers, 0), value[biology.slots[stock.RECRUITMENT_SD]]
    eggs = rows(to.ratio, 0)[EGGS * len(years.bias) + y - lag] if y >= lag else full(sd, 1.0)
    anomaly = years.autocorrelation * rows(to.anomaly, 0)[y - 1] if y else full(sd, 0.0)
    if years.anomaly_slot[y] != stock.NO_SLOT:
        anomaly += years.innovation[y] * sd * value[years.anomaly_slot[y]]
    luck = anomaly + years.covariate[y] * value[biology.slots[stock.COVARIATE_EFFECT]]
    share = beverton_holt(eggs, compensation_of(value[biology.slots[stock.STEEPNESS]]))
    recruits = rows(of.unfished, 0)[RECRUITS] * share * exp(luck - 0.5 * years.bias[y] * sd * sd)
    rows(to.anomaly, 0)[y], rows(to.recruits, 0)[y] = anomaly, recruits
    for c in range(0, classes, ages):
        numbers[c] = recruits * (ages / classes)


@inline
def _measure(biology: Biology, years: Years, y: int, of: Schedules, to: Paths) -> None:
    count, ratio, unfished = len(years.bias), rows(to.ratio, 0), rows(of.unfished, 0)
    spawning, eggs, vulnerable = measures(
        rows(of.output, 0),
        rows(of.vulnerable_t, 0),
        rows(to.numbers, 0),
        len(to.numbers),
        biology.sex_change,
    )
    ratio[SPAWNING * count + y] = spawning / unfished[SPAWNING]
    ratio[EGGS * count + y] = maximum(eggs / unfished[EGGS], MIN_EGGS)
    ratio[VULNERABLE * count + y] = vulnerable / unfished[VULNERABLE]
    total = full(ratio, max(years.basis_years - 1 - y, 0))  # unfished before the first year
    for earlier in range(max(y + 1 - years.basis_years, 0), y + 1):
        total += ratio[years.basis * count + earlier]
    rows(to.stock_ratio, 0)[y] = total / years.basis_years


@inline
def _given_rates(years: Years, y: int, value: Rows, to: Paths) -> None:
    """By effort, F = q (1 + increase x years) E. A rate that is given is cut back by the ramp."""
    rate, fleets = rows(to.rate, 0), years.gear.shape[1]
    for f in range(fleets):
        place = y * fleets + f
        if years.drive[y, f] == stock.BY_EFFORT:
            rise = maximum(1.0 + y * value[years.effort_slots[f, 1]], 1e-6)
            rate[place] = value[years.effort_slots[f, 0]] * rise * years.amount[y, f]
        elif years.drive[y, f] == stock.BY_RATE:
            along = (rows(to.stock_ratio, 0)[y] - years.ramp[0]) / (years.ramp[1] - years.ramp[0])
            rate[place] *= minimum(maximum(along, 0.0), 1.0)
        else:
            rate[place] = full(rate, 0.0)


@kernel
def run_years(biology: Biology, years: Years, values: Floats, of: Schedules, to: Paths) -> None:
    value, ages, classes = rows(values, 0), len(biology.age), len(to.numbers)
    numbers, survival = rows(to.numbers, 0), rows(to.survival, 0)
    mortality = value[biology.slots[stock.MORTALITY]]
    half_year = exp(-0.5 * mortality)
    _start(biology, years, value[biology.slots[stock.SCALE]], half_year, of, to)
    for y in range(len(years.bias)):
        # Recruits aged 0 come from this year's eggs, so the stock is measured before them too.
        for recruited in range(0 if biology.age[0] == 0 else 1, 2):
            if recruited:
                _recruit(biology, years, y, value, of, to)
            _measure(biology, years, y, of, to)
        _given_rates(years, y, value, to)
        fish(years, y, (mortality, half_year), of, to)
        for oldest in range(ages - 1, classes, ages):
            staying = numbers[oldest] * survival[oldest]
            for c in range(oldest, oldest - ages + 1, -1):
                numbers[c] = numbers[c - 1] * survival[c - 1]
            numbers[oldest] += staying
