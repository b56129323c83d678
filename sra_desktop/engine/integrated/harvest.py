"""A year's fishing: the fleets' rates, what they land, and what survives.

Continuous fishing is Baranov's: Z = M + sum of F d, and a fleet lands F k w N (1 - exp(-Z)) / Z,
where k is the share of a class that it lands and d the share that it kills. A pulse takes
U k w N exp(-M / 2) at mid-year, and leaves 1 - sum of U d.
"""

from sra_desktop.engine.integrated.stock import BY_CATCH, Years
from sra_desktop.engine.integrated.workspace import Paths, Schedules
from sra_desktop.engine.jit import inline, routine
from sra_desktop.engine.lane_math import exp, maximum, minimum
from sra_desktop.engine.lanes import Lanes, Rows, full, rows, sqrt

TINY = 1e-30
# A fixed number, so that the model is a smooth function of its parameters.
NEWTON_STEPS = 3


@inline
def fate(pressure: Lanes, mortality: Lanes, half_year: Lanes, pulse: bool) -> tuple[Lanes, Lanes]:
    """The shares of a class that survive the year, and that fishing acts on."""
    if pulse:
        return half_year * half_year * (1.0 - pressure), half_year
    total = mortality + pressure
    survival = exp(-total)
    return survival, (1.0 - survival) / total


@inline
def weighed(schedule: Rows, first: int, numbers: Rows, start: int, classes: int) -> Lanes:
    total = full(numbers, TINY)
    for c in range(classes):
        total += schedule[first + c] * numbers[start + c]
    return total


@inline
def _expose(years: Years, y: int, natural: tuple[Lanes, Lanes], of: Schedules, to: Paths) -> None:
    """Apply the present rates. `pull` gets minus d exposed / d ln(all rates)."""
    classes, fleets = len(to.numbers), years.gear.shape[1]
    rate, dead, numbers = rows(to.rate, 0), rows(of.dead, 0), rows(to.numbers, 0)
    for c in range(classes):
        pressure = full(rate, 0.0)
        for f in range(fleets):
            pressure += rate[y * fleets + f] * dead[years.gear[y, f] * classes + c]
        survival, share = fate(pressure, natural[0], natural[1], years.pulse)
        rows(to.survival, 0)[c] = survival
        rows(to.exposed, 0)[y * classes + c] = numbers[c] * share
        rows(to.pull, 0)[c] = numbers[c] * (share - survival) * pressure / (natural[0] + pressure)


@inline
def _newton_step(years: Years, y: int, of: Schedules, to: Paths) -> None:
    """Newton's method for the rates' common scale, with each fleet's own shortfall on top."""
    classes, fleets = len(to.numbers), years.gear.shape[1]
    rate, kept_t, pull = rows(to.rate, 0), rows(of.kept_t, 0), rows(to.pull, 0)
    wanted, response = full(rate, 0.0), full(rate, TINY)
    for f in range(fleets):
        if years.drive[y, f] == BY_CATCH:
            first, catch = years.gear[y, f] * classes, years.amount[y, f]
            biomass = weighed(kept_t, first, rows(to.exposed, 0), y * classes, classes)
            short = minimum(catch / biomass, years.most_rate) / rate[y * fleets + f] - 1.0
            drag = minimum(weighed(kept_t, first, pull, 0, classes) / biomass, 0.9)
            pull[classes + f], pull[classes + fleets + f] = short, drag
            wanted += catch * short
            response += catch * (1.0 - drag)
    for f in range(fleets):
        if years.drive[y, f] == BY_CATCH:
            step = pull[classes + f] + pull[classes + fleets + f] * wanted / response
            scaled = rate[y * fleets + f] * maximum(1.0 + step, 0.2)
            rate[y * fleets + f] = minimum(scaled, years.most_rate)


@inline
def _first_rates(years: Years, y: int, half_year: Lanes, of: Schedules, to: Paths) -> bool:
    """Exact for a pulse, and otherwise a first guess. True if they need solving for."""
    classes, fleets = len(to.numbers), years.gear.shape[1]
    rate, total, by_catch = rows(to.rate, 0), full(half_year, TINY), False
    for f in range(fleets):
        if years.drive[y, f] == BY_CATCH:
            first = years.gear[y, f] * classes
            biomass = half_year * weighed(
                rows(of.kept_t, 0), first, rows(to.numbers, 0), 0, classes
            )
            rate[y * fleets + f], by_catch = years.amount[y, f] / biomass, True
        total += rate[y * fleets + f]
    for f in range(fleets):
        if years.pulse:
            rate[y * fleets + f] *= minimum(years.most_rate / total, 1.0)
        elif years.drive[y, f] == BY_CATCH:
            guess = rate[y * fleets + f] / (1.0 - 0.5 * minimum(total, 1.0))
            rate[y * fleets + f] = minimum(guess, years.most_rate)
    return by_catch and not years.pulse


@routine
def fish(years: Years, y: int, natural: tuple[Lanes, Lanes], of: Schedules, to: Paths) -> None:
    """`natural` is M and exp(-M / 2). Rates that are not set by a catch are already in place."""
    classes, fleets = len(to.numbers), years.gear.shape[1]
    steps = NEWTON_STEPS if _first_rates(years, y, natural[1], of, to) else 0
    for step in range(steps + 1):
        _expose(years, y, natural, of, to)
        if step < steps:
            _newton_step(years, y, of, to)
    exposed, halfway, discarded = rows(to.exposed, 0), rows(to.pull, 0), full(natural[0], 0.0)
    for c in range(classes if years.pulse else 0):
        halfway[c] = rows(to.numbers, 0)[c] * sqrt(rows(to.survival, 0)[c])
    for f in range(fleets):
        first, rate = years.gear[y, f] * classes, rows(to.rate, 0)[y * fleets + f]
        biomass = weighed(rows(of.kept_t, 0), first, exposed, y * classes, classes)
        killed = weighed(rows(of.dead_t, 0), first, exposed, y * classes, classes)
        rows(to.landed_t, 0)[y * fleets + f] = rate * biomass
        discarded += rate * (killed - biomass)
        if years.pulse:
            biomass = weighed(rows(of.kept_t, 0), first, halfway, 0, classes)
        rows(to.available_t, 0)[y * fleets + f] = biomass
    rows(to.discarded_t, 0)[y] = discarded
