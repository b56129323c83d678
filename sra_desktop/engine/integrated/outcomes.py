"""Everything that points of the model lead to: histories, equilibria and simulated data."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from sra_desktop.engine.arrays import Flags, Floats, Rng
from sra_desktop.engine.autodiff.tape import Named, Reader, Tape
from sra_desktop.engine.autodiff.tracing import Array
from sra_desktop.engine.integrated import dynamics, stock
from sra_desktop.engine.integrated.dynamics import Life
from sra_desktop.engine.integrated.model import Evaluator, Model, region_arrays
from sra_desktop.engine.integrated.stock import BY_CATCH, CATCH, INDEX, VULNERABLE, Region, Samples
from sra_desktop.engine.model_error import stock_factors

# A point's rows, after the three measures as shares of unfished. The last two are at R0.
RATE, YIELD, SPR, YIELD_AT_R0, PARTS = 3, 4, 5, 6, 7
# The points: MSY, the level whose yield is reported, the policy's target and limit, and the grid.
AT_MSY, AT_TARGET, AT_LEVELS, ON_GRID = 0, 1, 2, 4
BISECTIONS, NUDGE = 10, 1e-5

GRID = 20  # rates, among which the equilibria are first sought
STEADY = (*Life._fields, "dead", "kept_t")  # the arrays that equilibria need
CRASH_SHORTFALL = 0.05  # a stock that lands this much less than a catch could not have given it


class _Kind(NamedTuple):
    """All that the tape of the equilibria depends on."""

    shapes: tuple[tuple[str, tuple[int, ...]], ...]
    sex_change: bool
    pulse: bool
    basis: int
    grid: tuple[float, ...]


def _steady(kind: _Kind, given: Named, rate: Array) -> Array:
    """The equilibrium at each of some rates, as (rates, PARTS).

    One recruit a year gives the spawning potential ratio p, and everything is then multiplied by
    R / R0 = (CR - 1 / p) / (CR - 1).
    """
    life = Life(*(given[name] for name in Life._fields))
    fishing = rate[:, None, None] * given["dead"]
    survival, exposure = dynamics.survival_and_exposure(fishing, life.mortality, kind.pulse)
    numbers = dynamics.steady_numbers(survival)
    spawning, eggs, vulnerable = dynamics.measures(kind.sex_change, life, numbers)
    recruits = dynamics.steady_recruits(kind.sex_change, life, eggs)
    spr = eggs
    eggs = eggs * recruits if kind.sex_change else eggs
    yield_t = rate * life.r0 * dynamics.total(given["kept_t"], numbers * exposure)
    parts = recruits * spawning, recruits * eggs, recruits * vulnerable, rate, recruits * yield_t
    return np.stack([*parts, spr, yield_t], axis=1)


def _brackets(grid: Floats, yield_t: Array, ratio: Array, levels: Array) -> tuple[Array, Array]:
    """The grid's rates on each side of the highest yield, and of each level's first crossing."""
    best_t, peak = yield_t[0], grid[:2]
    crossing = np.full((2, len(levels)), grid[-1])
    for i in range(1, len(grid)):
        peak = np.where(yield_t[i] > best_t, grid[[i - 1, min(i + 1, len(grid) - 1)]], peak)
        best_t = np.maximum(best_t, yield_t[i])
        crossing = np.where(ratio[-i] > levels, crossing, grid[[-i - 1, -i], None])
    low, high = np.concatenate([peak[:, None], crossing], axis=1)
    return np.maximum(low, 1e-9), high


def _roots(excess: Callable[[Array], Array], low: Array, high: Array) -> tuple[Array, Array, Array]:
    """Where some falling functions cross zero, by bisection and then a line; and its two ends."""
    at_low, at_high = excess(low), excess(high)
    for _ in range(BISECTIONS):
        at_middle = excess(middle := 0.5 * (low + high))
        is_low = at_middle > 0
        low, at_low = np.where(is_low, middle, low), np.where(is_low, at_middle, at_low)
        high, at_high = np.where(is_low, high, middle), np.where(is_low, at_high, at_middle)
    share = np.clip(at_low / np.maximum(at_low - at_high, 1e-200), 0.0, 1.0)
    return low + share * (high - low), low, high


def _equilibria(kind: _Kind, given: Named) -> Named:
    steady, grid, levels = functools.partial(_steady, kind, given), np.array(kind.grid), given["at"]

    def excess(rate: Array) -> Array:
        """The slope of the yield at the first rate, and each other's ratio less its level."""
        found = steady(np.concatenate([rate[0] * np.array([1 - NUDGE, 1 + NUDGE]), rate[1:]]))
        slope = (found[1, YIELD] - found[0, YIELD]) / rate[:1]
        return np.concatenate([slope, found[2:, kind.basis] - levels])

    curve = steady(grid)
    brackets = _brackets(grid, curve[:, YIELD], curve[:, kind.basis], levels)
    rate, low, high = _roots(excess, *brackets)
    if kind.sex_change:  # such a stock may collapse at a step, and the rate must stay short of it
        rate = np.where(steady(high)[:, YIELD] > 0, rate, low)
    return {"points": np.concatenate([steady(rate), curve])}


@functools.lru_cache(8)
def _recorded(kind: _Kind) -> Tape:
    return Tape(functools.partial(_equilibria, kind), dict(kind.shapes))


def equilibria(
    region: Region, found: Named, gear: Array, mix: Floats, levels: list[float], grid_size: int
) -> Floats:
    """The equilibria at MSY, at three stock ratios and on a grid, as (equilibria, PARTS, points).

    `found` has the points' `Life` and `Capture`. The fleets have these gears and shares of F.
    """
    given = {name: found[name] for name in Life._fields} | {"at": np.array(levels)[:, None]}
    given |= {name: dynamics.at_age(mix, found[name][gear]) for name in ("dead", "kept_t")}
    shapes, years = tuple((name, part.shape[:-1]) for name, part in given.items()), region.years
    grid = tuple(years.max_rate * np.linspace(0, 1, grid_size) ** 2.5)
    tape = _recorded(_Kind(shapes, region.biology.sex_change, years.pulse, years.basis, grid))
    return Reader(tape)(given)["points"]


@dataclass(frozen=True, eq=False)
class RegionOutcome:
    """A region's history, equilibria and fit. See `dynamics` for the arrays' meanings."""

    unfished: Floats  # the three measures, and recruits
    ratio: Floats  # (3, years)
    stock_ratio: Floats
    recruits: Floats
    anomaly: Floats
    rate: Floats  # (years, fleets)
    landed_t: Floats
    available_t: Floats
    discarded_t: Floats
    abundance: Floats  # (series, years)
    mix: Floats  # by fleet: its share of the rate at equilibrium
    equilibria: Floats  # (points, PARTS)
    nll: Floats  # as Scores.nll
    log_catchability: Floats

    @property
    def at_msy(self) -> Floats:
        return np.asarray(self.equilibria[AT_MSY])

    @property
    def at_target(self) -> Floats:
        return np.asarray(self.equilibria[AT_TARGET])

    @property
    def curve(self) -> Floats:
        return self.equilibria[ON_GRID:]

    def equilibrium_at(self, rate: Floats) -> Floats:
        """The equilibrium at each point's own rate, interpolated in the grid."""
        grid, columns = self.curve[:, RATE, 0], np.arange(self.curve.shape[-1])
        position = np.interp(np.broadcast_to(rate, columns.shape), grid, np.arange(len(grid)))
        below = np.minimum(position.astype(int), len(grid) - 2)
        low, high = self.curve[below, :, columns].T, self.curve[below + 1, :, columns].T
        return np.asarray(low + (position - below) * (high - low))

    @property
    def total_rate(self) -> Floats:
        return np.asarray(self.rate.sum(axis=1))

    @property
    def vulnerable_t(self) -> Floats:
        return np.asarray(self.ratio[VULNERABLE] * self.unfished[VULNERABLE])


def mean_by_size(values: Sequence[Floats], sizes: Sequence[Floats]) -> Floats:
    return np.asarray(sum(s * v for s, v in zip(sizes, values, strict=True)) / sum(sizes))


@dataclass(frozen=True, eq=False)
class Pool:
    """One region, or several counted together."""

    regions: Sequence[RegionOutcome]
    basis: int

    def total(self, name: str) -> Floats:
        """The sum over regions, and any fleets, of a yearly field of RegionOutcome."""
        parts = [getattr(region, name) for region in self.regions]
        return np.asarray(sum(part.sum(axis=1) if part.ndim == 3 else part for part in parts))

    def share(self, measure: int, ratios: Sequence[Floats]) -> Floats:
        """The mean of the regions' shares of unfished, weighted by their unfished size."""
        return mean_by_size(ratios, [region.unfished[measure] for region in self.regions])

    def ratio(self, measure: int) -> Floats:
        return self.share(measure, [region.ratio[measure] for region in self.regions])

    def mean_rate(self, rates: Sequence[Floats]) -> Floats:
        """The mean of the regions' rates by year, weighted by vulnerable biomass."""
        return mean_by_size(rates, [region.vulnerable_t for region in self.regions])

    @functools.cached_property
    def stock_ratio(self) -> Floats:
        return self.share(self.basis, [region.stock_ratio for region in self.regions])

    @functools.cached_property
    def rate(self) -> Floats:
        return self.mean_rate([region.total_rate for region in self.regions])

    @functools.cached_property
    def msy_rate(self) -> Floats:
        return self.mean_rate([region.at_msy[RATE] for region in self.regions])

    @property
    def harvest_ratio(self) -> Floats:
        return self.rate / self.msy_rate

    def harvest_ratio_to(self, level: int) -> Floats:
        """Fishing by year over the rate that holds one of the model's `levels`."""
        rates = [region.equilibria[AT_LEVELS + level, RATE] for region in self.regions]
        return np.asarray(self.rate / np.maximum(self.mean_rate(rates), 1e-12))


@dataclass(frozen=True, eq=False)
class Outcomes:
    model: Model
    values: Floats  # of the listed parameters
    regions: tuple[RegionOutcome, ...]

    def stock_factors(self, errors: Floats) -> list[Floats]:
        """Each region's true stock over the model's, by year and point."""
        pairs = zip(self.regions, (r.years.max_rate for r in self.model.regions), strict=True)
        return [
            stock_factors(errors, o.stock_ratio, o.landed_t.sum(axis=1), o.rate.max(axis=1) / most)
            for o, most in pairs
        ]

    def corrected(self, errors: Floats) -> "Outcomes":
        """The outcomes with each point's stock scaled by the model's own error. The fits stay."""
        regions = []
        for each, factor in zip(self.regions, self.stock_factors(errors), strict=True):
            sizes = {n: getattr(each, n) * factor for n in ("ratio", "stock_ratio", "recruits")}
            available_t, rate = each.available_t * factor[:, None], each.rate / factor[:, None]
            regions.append(replace(each, available_t=available_t, rate=rate, **sizes))
        return replace(self, regions=tuple(regions))

    def pool(self, region: int | None = None) -> Pool:
        chosen = self.regions if region is None else self.regions[region : region + 1]
        return Pool(chosen, self.model.regions[0].years.basis)

    def fitted(self, region: int, s: int) -> Floats:
        """A series as the model would have it in every year, in the data's units."""
        series, outcome = self.model.regions[region].series, self.regions[region]
        followed: Floats = outcome.abundance[s]
        if series.kind[s] != INDEX:
            return followed
        elapsed = series.elapsed[s, 0] + np.arange(len(followed))
        rise = elapsed[:, None] * self.values[series.slots[s, 1]]
        return np.asarray(followed * np.exp(outcome.log_catchability[s] + rise))

    def error_sd(self, region: int, s: int) -> Floats:
        series = self.model.regions[region].series
        extra_sd = self.values[series.slots[s, 2]]
        return np.asarray(np.sqrt(series.variance[s][:, None] + extra_sd**2))

    def residuals(self, region: int, s: int) -> Floats:
        """A series' residuals by year, in SDs; NaN where nothing is fitted."""
        series, fitted = self.model.regions[region].series, self.fitted(region, s)
        fitted = fitted if series.kind[s] == CATCH else np.log(fitted + 1e-300)
        error = series.observed[s][:, None] - fitted
        return np.asarray(error / (self.error_sd(region, s) + 1e-300))

    @property
    def crashed(self) -> Flags:
        """Whether, by year, a fleet could not land the catch that it is known to have taken."""
        by_region = [
            (years.drive == BY_CATCH)[..., None]
            & (outcome.landed_t < (1 - CRASH_SHORTFALL) * years.amount[..., None])
            for outcome, (_, _, years, *_) in zip(self.regions, self.model.regions, strict=True)
        ]
        return np.asarray(np.concatenate(by_region, axis=1).any(axis=1))


def outcomes_of(model: Model, points: Floats, grid_size: int = GRID) -> Outcomes:
    """The outcomes of some points. With no grid, they have no equilibria."""
    names = [each.name for each in fields(RegionOutcome) if each.name not in ("mix", "equilibria")]
    shared, regions = Evaluator(model, *names, *STEADY).read(points)
    outcomes, levels = [], [model.target, *model.levels]
    for region, found in zip(model.regions, regions, strict=True):
        mix = found["rate"][region.mix_years].sum(axis=0)
        mix += 1e-12 * region.years.reference_share[:, None]
        arrays = {name: found[name].copy() for name in names} | {"mix": mix / mix.sum(axis=0)}
        arrays["ratio"], arrays["equilibria"] = arrays["ratio"].swapaxes(0, 1), np.zeros(0)
        if grid_size:
            fleets = region.years.reference_gear, arrays["mix"]
            arrays["equilibria"] = equilibria(region, found, *fleets, levels, grid_size)
        outcomes.append(RegionOutcome(**arrays))
    return Outcomes(model, shared["values"].copy(), tuple(outcomes))


def expected_shares(model: Model, point: Floats) -> list[Floats]:
    """The share of its group that each cell of the samples should hold, for each region."""
    return [found["expected"][:, 0] for found in region_arrays(model, point[:, None], "expected")]


def equilibria_of(
    model: Model, points: Floats, mixes: Sequence[Floats], grid_size: int
) -> list[Floats]:
    """Each region's `RegionOutcome.equilibria`, with its newest gears in these proportions."""
    parts = zip(model.regions, region_arrays(model, points, *STEADY), mixes, strict=True)
    levels = [model.target, *model.levels]
    return [
        equilibria(region, found, slice(-len(mix), None), mix, levels, grid_size)
        for region, found, mix in parts
    ]


def _clumped(size: int, share: Floats, weight: float, rng: Rng) -> Floats:
    """Dirichlet-multinomial counts, worth `weight` independent fish each."""
    if 0 < weight < 1 and size > 1:
        concentration = max((size * weight - 1) / (1 - weight), 0.1)
        share = rng.dirichlet(concentration * share)
    return rng.multinomial(size, share / share.sum()).astype(float)


def _counts(samples: Samples, expected: Floats, rng: Rng) -> Floats:
    count = samples.count.copy()
    for group, weight in zip(samples.group, samples.weight, strict=True):
        cells = slice(group[stock.FIRST_CELL], group[stock.END_CELL])
        total = count[cells].sum()
        size = max(round(total), round(total * weight), 1)
        drawn = _clumped(size, expected[cells], weight * total / size, rng)
        count[cells] = drawn * total / size
    return count


def simulated(model: Model, point: Floats, rng: Rng) -> Model:
    """The model with its data replaced by a draw from this point."""
    outcomes, regions = outcomes_of(model, point[:, None]), []
    for i, expected in enumerate(expected_shares(model, point)):
        series, samples = model.regions[i].series, model.regions[i].samples
        observed = series.observed.copy()
        for s, kind in enumerate(series.kind):
            fitted = outcomes.fitted(i, s)[:, 0]
            noise = outcomes.error_sd(i, s)[:, 0] * rng.standard_normal(len(fitted))
            drawn = noise + (fitted if kind == stock.CATCH else np.log(fitted + 1e-300))
            observed[s] = np.where(np.isnan(observed[s]), np.nan, drawn)
        series = series._replace(observed=observed)
        samples = samples._replace(count=_counts(samples, expected, rng))
        regions.append(model.regions[i]._replace(series=series, samples=samples))
    return replace(model, regions=tuple(regions))
