"""Draws of a stock, and the quantities and equilibria that follow from running them."""

import functools
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sra_desktop.engine.arrays import Flags, Floats, Integers, bisect
from sra_desktop.engine.biology import equilibrium_recruits
from sra_desktop.engine.jit import kernel
from sra_desktop.engine.model_error import model_errors, stock_factors
from sra_desktop.engine.simd.lane_math import maximum
from sra_desktop.engine.simd.lanes import WIDTH, full, matrix, padded, rows
from sra_desktop.engine.sra import equilibrium as steady
from sra_desktop.engine.sra.dynamics import Cohorts
from sra_desktop.engine.sra.equilibrium import fill_per_recruit, narrowed, total
from sra_desktop.engine.sra.kernel import COMPENSATION, R0, SURVIVAL, Runs
from sra_desktop.engine.sra.stock import Ages, Stock

# What the stock's size can be a share of, as named in `Outcomes.ratio`.
BASES = ("egg_ratio", "spawning_biomass_ratio", "vulnerable_biomass_ratio")


class Equilibrium(NamedTuple):
    yield_t: Floats
    egg_ratio: Floats
    vulnerable_biomass_t: Floats
    spawning_biomass_t: Floats


@kernel
def _equilibrium(ages: Ages, period: int, values: Floats, at_age: Floats, scratch: Floats) -> None:
    survival, numbers = rows(at_age, 0), rows(scratch, 0)
    for column in range(0, values.shape[1], WIDTH):
        p = rows(values, column)
        r0, compensation, rate = p[R0], p[COMPENSATION], p[3]
        steady.fill_survival(ages.survival_power, p[SURVIVAL], survival)
        fill_per_recruit(ages, period, survival, full(rate, 0.0), numbers)
        unfished = total(numbers, ages.eggs)
        fill_per_recruit(ages, period, survival, rate, numbers)
        spawning_potential = total(numbers, ages.eggs) / unfished
        recruits = maximum(equilibrium_recruits(spawning_potential, compensation), 0.0)
        biomass = r0 * recruits * total(numbers, ages.kept_weight_t[period])
        p[0], p[1], p[2] = rate * biomass, recruits * spawning_potential, biomass
        p[3] = r0 * recruits * total(numbers, ages.spawning_weight_t)


def equilibrium(
    stock: Stock, natural: Floats, harvest_rate: Floats, period: int | None = None
) -> Equilibrium:
    period = int(stock.years.period[-1]) if period is None else period
    values = padded(np.vstack([natural[:3], harvest_rate]), float)
    scratch = [matrix(len(stock.ages.eggs), WIDTH, float) for _ in range(2)]
    _equilibrium(stock.ages, period, values, *scratch)
    return Equilibrium(*values[:, : len(harvest_rate)])


@kernel
def _rate_holding(
    ages: Ages, period: int, measure: Floats, level: float, values: Floats, scratch: Cohorts
) -> None:
    survival, numbers = rows(scratch.survival, 0), rows(scratch.numbers, 0)
    for column in range(0, values.shape[1], WIDTH):
        p = rows(values, column)
        steady.fill_survival(ages.survival_power, p[SURVIVAL], survival)
        eggs = steady.unfished_total(survival, ages.eggs)
        size = steady.unfished_total(survival, measure)
        low, high = full(p, 0.0), p[3]
        at_low = at_high = full(p, 1 - level)
        for halving in range(steady.HALVINGS + 3):
            rate = (low + high) * 0.5 if halving else high
            fill_per_recruit(ages, period, survival, rate, numbers)
            recruits = equilibrium_recruits(total(numbers, ages.eggs) / eggs, p[COMPENSATION])
            gap = recruits * total(numbers, measure) / size - level
            low, at_low, high, at_high = narrowed(low, at_low, high, at_high, rate, gap)
        p[3] = steady.root_between(low, at_low, high, at_high)


def rate_holding(stock: Stock, natural: Floats, basis: str, level: float) -> Floats:
    """The harvest rate whose equilibrium is this share of unfished, or else the highest allowed."""
    ages, period, count = stock.ages, int(stock.years.period[-1]), natural.shape[1]
    per_fish = {"egg_ratio": ages.eggs, "spawning_biomass_ratio": ages.spawning_weight_t}
    measure = np.array(per_fish.get(basis, ages.kept_weight_t[period]))
    values = padded(np.vstack([natural[:3], np.full(count, stock.max_harvest_rate)]), float)
    scratch = Cohorts._make(matrix(len(ages.eggs), WIDTH, float) for _ in range(2))
    _rate_holding(ages, period, measure, min(level, 1 - 1e-6), values, scratch)
    return np.asarray(values[3, :count])


def maximum_yield(
    stock: Stock, natural: Floats, period: int | None = None
) -> tuple[Floats, Floats]:
    """MSY and Umsy, by halving on the yield's slope, up to the highest harvest rate allowed."""

    def rising(rate: Floats) -> Flags:
        below, above = (equilibrium(stock, natural, rate * f, period) for f in (1 - 1e-6, 1 + 1e-6))
        return above.yield_t > below.yield_t

    umsy = bisect(rising, np.full(natural.shape[1], stock.max_harvest_rate))
    return equilibrium(stock, natural, umsy, period).yield_t, umsy


@dataclass(frozen=True)
class Draws:
    """All that is needed to run some trials again. Trials are columns."""

    leading: Floats
    normals: Floats
    trial: Integers
    error: Floats | None = None  # the model's own

    def __len__(self) -> int:
        return len(self.trial)

    def take(self, which: Integers) -> "Draws":
        error = None if self.error is None else self.error[which]
        return Draws(self.leading[:, which], self.normals[:, which], self.trial[which], error)

    def with_model_error(self, sd: float) -> "Draws":
        return replace(self, error=model_errors(sd, len(self))) if sd else self


@dataclass(frozen=True)
class Outcomes:
    """Recorded runs, with their reference points."""

    stock: Stock
    natural: Floats
    msy_t: Floats
    umsy: Floats
    runs: Runs
    basis: str  # of the status, from BASES
    covariate_effect: Floats
    projected: "Outcomes | None" = None  # the same draws in the years after, under one policy
    uncorrected: "Outcomes | None" = None  # the same draws before the model's own error

    @property
    def fitted(self) -> "Outcomes":
        """The runs that were set against the data."""
        return self.uncorrected or self

    def corrected(self, error: Floats) -> "Outcomes":
        """The outcomes with each draw's stock scaled by the model's own error."""
        work, rate = self.runs.work, self.runs.work.harvest_rate
        rate_share = rate / self.stock.max_harvest_rate
        factor = stock_factors(error, self.ratio(self.basis), rate * work.biomass_t, rate_share)
        scaled = ("biomass_t", "egg_ratio", "recruits", "spawning_biomass_t", "catchable")
        work = work._replace(
            **{name: getattr(work, name) * factor for name in scaled},
            harvest_rate=rate / factor,
            numbers=work.numbers * factor[-1],
            abundance=work.abundance * np.tile(factor, (len(self.stock.measures.timing), 1)),
        )
        return replace(self, runs=replace(self.runs, work=work), uncorrected=self)

    @functools.cached_property
    def unfished(self) -> Equilibrium:
        return equilibrium(self.stock, self.natural, np.zeros_like(self.umsy))

    def ratio(self, basis: str) -> Floats:
        """The stock at the start of each year as a share of the unfished one."""
        work = self.runs.work
        if basis == "spawning_biomass_ratio":
            return np.asarray(work.spawning_biomass_t / self.unfished.spawning_biomass_t)
        if basis == "vulnerable_biomass_ratio":
            # Against what the same year's gear would find, or a size limit would look like a loss.
            no_fishing, periods = np.zeros_like(self.umsy), range(len(self.stock.ages.killed))
            unfished = (equilibrium(self.stock, self.natural, no_fishing, p) for p in periods)
            by_period = np.array([state.vulnerable_biomass_t for state in unfished])
            return np.asarray(work.biomass_t / by_period[self.stock.years.period])
        return np.asarray(work.egg_ratio)

    @functools.cached_property
    def stock_ratio(self) -> Floats:
        """The stock as a share of unfished at the start of the last year."""
        return np.asarray(self.ratio(self.basis)[-1])

    @functools.cached_property
    def harvest_ratio(self) -> Floats:
        return np.asarray(self.runs.work.harvest_rate[-1] / self.umsy)

    def rate_holding(self, stock_ratio: float) -> Floats:
        """The harvest rate whose equilibrium is this share of unfished."""
        if stock_ratio not in self._rates:
            rate = rate_holding(self.stock, self.natural, self.basis, stock_ratio)
            self._rates[stock_ratio] = rate
        return self._rates[stock_ratio]

    @functools.cached_property
    def _rates(self) -> dict[float, Floats]:
        return {}

    def at_rate(self, harvest_rate: Floats) -> Equilibrium:
        return equilibrium(self.stock, self.natural, harvest_rate)

    def per_recruit(self, harvest_rate: Floats) -> Equilibrium:
        """The equilibrium of one recruit a year, whose egg ratio is the SPR."""
        natural = self.natural.copy()
        natural[R0], natural[COMPENSATION] = 1.0, 1e12
        return equilibrium(self.stock, natural, harvest_rate)

    @property
    def spans(self) -> tuple["Outcomes", ...]:
        """The history, and then any projection."""
        return (self, self.projected) if self.projected else (self,)

    def throughout(self, field: str, draws: Integers | slice = slice(None)) -> Floats:
        """A field of the Workspace by year and draw, through the history and any projection."""
        return np.vstack([getattr(span.runs.work, field)[:, draws] for span in self.spans])

    def monitored(self) -> list[Floats]:
        """The quantities on which convergence is judged, with the stock ratio first."""
        fitted = self.fitted
        return [fitted.stock_ratio, fitted.harvest_ratio, self.msy_t, self.umsy]
