"""The whole model: its predictions and negative log-likelihood (nll), and the tape of them."""

import functools
import pickle
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.autodiff.tape import Named, Reader, Tape
from sra_desktop.engine.autodiff.tracing import Array
from sra_desktop.engine.integrated import dynamics, stock
from sra_desktop.engine.integrated.dynamics import TINY, Capture, Fishing, Normals, Schedules, total
from sra_desktop.engine.integrated.stock import Parameters, Region, Samples, Series
from sra_desktop.engine.likelihoods import floored_share

TAPES_KEPT = 3


class Scores(NamedTuple):
    """The fit to a region's data."""

    abundance: Array  # (series, years): what each series follows
    log_catchability: Array  # by series
    residual: Array  # of each point of the series, in SDs
    log_sd: Array
    expected: Array  # by cell of the samples, as a share of its group
    shortfall: Array  # of each known catch, in SHORTFALL_SD
    nll: Array  # of each series, of each kind of sample, and of the shortfalls


def abundance(
    region: Region, s: int, r0: Array, spawning_t: Array, gear: Capture, numbers: Array, of: Fishing
) -> Array:
    """What series s follows, in one year or in several: landings, or the fish that an index counts.

    At a share t of the year there are N S^t of an age. With no timing, there are those that
    fishing acts on; or for a pulse, those halfway through it.
    """
    series, age = region.series, region.biology.age
    counts, timing = series.counts[s], series.timing[s]
    if series.kind[s] != stock.INDEX:
        return of.landed_t[..., series.fleet[s]]
    if counts == stock.BIOMASS and timing == stock.WITH_THE_CATCH:
        return of.available_t[..., series.fleet[s]]
    alive = of.exposed
    if timing != stock.WITH_THE_CATCH or region.years.pulse:
        passed = 0.5 if timing == stock.WITH_THE_CATCH else timing
        alive = numbers * np.exp(passed * np.log(of.survival))
    per_fish = {
        stock.BIOMASS: gear.kept_t,
        stock.NUMBERS: gear.kept,
        stock.SPAWNERS: spawning_t,
        stock.AGE_ONE: 1.0 * (age == max(age[0], 1)),
    }
    return total(per_fish[counts], alive) * r0 + TINY


def _score_series(series: Series, s: int, value: Array, followed: Array) -> tuple[Array, ...]:
    """ln q, the residuals, their log SDs, and the sum of (1 - leverage) ln sd + residual^2 / 2.

    An index is predicted as ln q + ln abundance + increase x years. sd^2 is a point's variance plus
    the extra SD's square. A q with no slot is integrated out, level on the log scale: ln q is the
    mean by precision, and ln(sum of 1 / sd^2) / 2 is added.
    """
    at, slots = np.flatnonzero(np.isfinite(series.observed[s])), series.slots[s]
    increase, extra_sd = value[slots[stock.INCREASE]], value[slots[stock.EXTRA_SD]]
    predicted = followed[at] if series.kind[s] == stock.CATCH else np.log(followed[at] + TINY)
    error = series.observed[s, at] - predicted - increase * series.elapsed[s, at]
    variance = series.variance[s, at] + extra_sd * extra_sd
    if slots[stock.CATCHABILITY] != stock.NO_SLOT:
        log_q, nll = np.log(value[slots[stock.CATCHABILITY]]), 0.0
    else:
        precision = (1.0 / variance).sum() if len(at) else 1.0
        log_q, nll = (error / variance).sum() / precision, 0.5 * np.log(precision)
    residual, log_sd = (error - log_q) / np.sqrt(variance), 0.5 * np.log(variance)
    terms = (1 - series.leverage[s, at]) * log_sd + 0.5 * np.square(residual)
    return log_q, residual, log_sd, nll + terms.sum()


def _alike(samples: Samples) -> list[Integers]:
    """The groups, in sets that have the same cells: of lengths, or of ages as read."""
    together = defaultdict(list)
    for g, (kind, *_, first, end) in enumerate(samples.group):
        spans = samples.cell[first:end, slice(2, 4) if kind == stock.LENGTHS else slice(2)]
        together[kind == stock.LENGTHS, spans.tobytes()].append(g)
    return [np.array(groups) for groups in together.values()]


def _exposed_at_length(region: Region, key: Array, exposed: Array) -> tuple[Array, Integers]:
    """The exposed fish as (curves, years, sexes, bins), and each gear's curve by age."""
    curves, curve_of = np.unique(region.gears.by_age, axis=0, return_inverse=True)
    selected = curves[:, None, None] * exposed
    return np.stack([selected[:, :, i] @ key[i] for i in range(len(key))], axis=2), curve_of.ravel()


def _expected(region: Region, schedules: Schedules, exposed: Array) -> Array:
    """The share of its group that each cell of the samples is expected to hold.

    Samples are of landed fish: N[age] by_age[age] key[age, bin] selectivity[bin] keep[bin].
    """
    samples, gears, key = region.samples, region.gears, schedules.key
    sexes, ages, bins = (np.arange(count) for count in key.shape)
    landing = schedules.selectivity * gears.keep[:, None]
    measured = np.unique(samples.group[samples.group[:, stock.KIND] == stock.LENGTHS, stock.YEAR])
    at_length, curve_of = _exposed_at_length(region, key, exposed[measured])
    shares, cells = [np.zeros(0)], [np.zeros(0, int)]
    for groups in _alike(samples):
        kind, year, fleet, sex, first, end = samples.group[groups].T
        gear, cell = region.years.gear[year, fleet], samples.cell[first[0] : end[0]].T
        is_sex = 1.0 * ((sex[:, None] == sexes) | (sex[:, None] == stock.BOTH_SEXES))[..., None]
        if kind[0] == stock.LENGTHS:
            landed = at_length[curve_of[gear], np.searchsorted(measured, year)] * landing[gear]
            in_cell = 1.0 * ((cell[2] <= bins[:, None]) & (bins[:, None] < cell[3]))
        else:
            spans = np.c_[gear, samples.cell[first, 2:]]
            spans, span_of = np.unique(spans, axis=0, return_inverse=True)
            kept = [total(key[..., None, i:j], landing[g, :, None, None, i:j]) for g, i, j in spans]
            landed = exposed[year] * (np.stack(kept) * gears.by_age[spans[:, :1]])[span_of.ravel()]
            low, high = samples.true_ages[cell[0], 0], samples.true_ages[cell[1], 1]
            is_near = (low <= ages[:, None]) & (ages[:, None] < high)
            in_cell = (samples.read_below[cell[1]] - samples.read_below[cell[0]]).T * is_near
        landed = (landed * is_sex).sum(1)
        whole = (landed @ in_cell.sum(axis=1))[:, None] + TINY
        shares.append(floored_share(landed @ in_cell, whole, cell.shape[1]).reshape(-1))
        cells.append((first[:, None] + np.arange(cell.shape[1])).ravel())
    return np.concatenate(shares)[np.argsort(np.concatenate(cells))]


def _samples_nll(samples: Samples, expected: Array) -> Array:
    """Multinomial: the sum of weight x count x ln(observed share / expected share), by kind."""
    seen, sizes = np.flatnonzero(samples.count > 0), samples.by_cell(samples.totals(samples.count))
    group, count = samples.by_cell(np.arange(len(samples.group)))[seen], samples.count[seen]
    terms = samples.weight[group] * -count * np.log(expected[seen] * (sizes[seen] / count))
    kind = samples.group[group, stock.KIND]
    return np.stack([terms[kind == each].sum() for each in range(stock.SAMPLE_KINDS)])


def scores_of(
    region: Region, value: Array, r0: Array, schedules: Schedules, history: dynamics.History
) -> Scores:
    series, years, fishing = region.series, region.years, history.fishing
    spawning_t = schedules.output[stock.SPAWNING]
    followed, fits = [np.zeros((0, len(years.gear)))], []
    for s, fleet in enumerate(series.fleet):
        capture, numbers = schedules.capture.of(years.gear[:, fleet]), history.opening.numbers
        followed.append(abundance(region, s, r0, spawning_t, capture, numbers, fishing)[None])
        fits.append(_score_series(series, s, value, followed[-1][0]))
    log_q, residual, log_sd, nll = (
        np.concatenate([np.zeros(0), *((fit[i] * np.ones(1)).reshape(-1) for fit in fits)])
        for i in range(4)
    )
    expected = _expected(region, schedules, fishing.exposed)
    known = np.nonzero(years.drive == stock.BY_CATCH)
    shortfall = np.log(fishing.landed_t[known] / years.amount[known] + TINY) / stock.SHORTFALL_SD
    penalty = 0.5 * np.square(shortfall).sum() * np.ones(1)
    nll = np.concatenate([nll, _samples_nll(region.samples, expected), penalty])
    return Scores(np.concatenate(followed), log_q, residual, log_sd, expected, shortfall, nll)


class StockRatioPrior(Protocol):
    """A prior on the regions' stock ratios, which come as (regions, years) and any points."""

    @property
    def for_a_mode(self) -> "StockRatioPrior": ...

    def is_pressed(self, stock_ratio: Floats) -> bool: ...

    def log_weight(self, stock_ratio: Array) -> Array: ...

    def beyond(self, stock_ratio: Array) -> Array:
        """How far each region is beyond the prior's ends, in the SDs of its walls."""

    def residuals(self, stock_ratio: Floats) -> Floats:
        """Rows whose squares give its curvature."""


@dataclass(frozen=True, eq=False)
class Model:
    """A stock's parameters and regions, which share any slots that they have in common."""

    parameters: Parameters
    regions: tuple[Region, ...]
    target: float = 0.6  # the stock ratio whose equilibrium is reported beside MSY's
    levels: tuple[float, float] = (0.4, 0.2)  # the policy's target and limit
    depletion: StockRatioPrior | None = None

    @property
    def history(self) -> int:
        """The number of years before any projection."""
        return int(self.regions[0].series.observed.shape[1])

    @property
    def for_a_mode(self) -> "Model":
        """The model whose mode is the best fit."""
        return replace(self, depletion=self.depletion and self.depletion.for_a_mode)

    @property
    def has_data(self) -> bool:
        has_series = any(np.isfinite(region.series.observed).any() for region in self.regions)
        return has_series or any(region.samples.weight.any() for region in self.regions)


class Worked(NamedTuple):
    """All that the equations give for one region."""

    schedules: Schedules
    life: dynamics.Life
    unfished: Array  # the three measures, and R0
    history: dynamics.History
    scores: Scores


def worked(region: Region, value: Array, normal_of: Normals, last_factor: Array = 1.0) -> Worked:
    """A region's equations. See `history_of` for the last two arguments."""
    schedules = dynamics.schedules_of(region.biology, region.gears, value)
    life, unfished = dynamics.life_of(region, value, schedules)
    history = dynamics.history_of(region, value, life, schedules.capture, normal_of, last_factor)
    scores = scores_of(region, value, life.r0, schedules, history)
    return Worked(schedules, life, unfished, history, scores)


def _flattened(parts: Any, group: str = "") -> dict[str, Array]:
    """The arrays within named tuples, by name. Those of a state are "end.anomaly" and so on."""
    found: dict[str, Array] = {}
    for name, part in parts._asdict().items():
        is_group = isinstance(part, tuple)
        found |= _flattened(part, "end." * (name == "end")) if is_group else {group + name: part}
    return found


def tuning_of(region: Region) -> dict[str, Floats]:
    """What a best fit tunes. These are inputs of the tape, so that tuning records nothing anew."""
    samples, series, years = region.samples, region.series, region.years
    return {"weight": samples.weight, "leverage": series.leverage, "bias": years.bias}


def tuned(region: Region, weight: Array, leverage: Array, bias: Array) -> Region:
    samples = region.samples._replace(weight=weight)
    series = region.series._replace(leverage=leverage)
    return region._replace(samples=samples, series=series, years=region.years._replace(bias=bias))


def _equations(model: Model, given: Named) -> Named:
    parameters, point = model.parameters, given["point"]
    value, log_prior = parameters.values_and_log_prior(point)
    slots = np.concatenate([value, point[len(parameters.free) :]])
    outputs: dict[tuple[str, int], Array] = {}
    for r, region in enumerate(model.regions):
        region = tuned(region, **{name: given[name, r] for name in tuning_of(region)})
        normals = slots[region.years.anomaly_slot]
        parts = worked(region, value, lambda _, y, __, z=normals: z[y], given["last_factor"][r])  # type: ignore[misc]
        outputs |= {(name, r): part for name, part in _flattened(parts).items()}
    return {"values": value, "log_prior": log_prior} | outputs


def _held(model: Model) -> dict[Any, Floats]:
    regions = enumerate(map(tuning_of, model.regions))
    held = {(name, r): part[..., None] for r, parts in regions for name, part in parts.items()}
    return {"last_factor": np.ones((len(model.regions), 1))} | held


@dataclass(frozen=True)
class _Shape:
    """A model as far as its tape can tell. Models that differ only in their tuning are equal."""

    contents: bytes
    model: Model = field(compare=False)


@functools.lru_cache(TAPES_KEPT)
def _recorded(shape: _Shape) -> Tape:
    shapes = {name: part.shape[:-1] for name, part in _held(shape.model).items()}
    shapes["point"] = (shape.model.parameters.size,)
    return Tape(functools.partial(_equations, shape.model), shapes)


def tape_of(model: Model) -> Tape:
    plain = [tuned(region, None, None, None) for region in model.regions]
    return _recorded(_Shape(pickle.dumps((model.parameters.listed, plain)), model))


class Evaluator:
    """Works out some of the model's arrays, by their names in `Worked`. Each thread needs one."""

    def __init__(self, model: Model, *names: str) -> None:
        self.model, self._names = model, names
        wanted = [(name, r) for r in range(len(model.regions)) for name in names]
        self._reader = Reader(tape_of(model), ["values", "log_prior", *wanted], _held(model))

    def read(self, points: Floats, **given: Floats) -> tuple[Named, list[dict[str, Floats]]]:
        """The parameters' "values" and "log_prior", and each region's arrays."""
        found = self._reader({"point": points} | given)
        regions = range(len(self.model.regions))
        return found, [{name: found[name, r] for name in self._names} for r in regions]


def region_arrays(model: Model, points: Floats, *names: str) -> list[dict[str, Floats]]:
    return Evaluator(model, *names).read(points)[1]


class Objective:
    """Minus the log posterior, with the working values that a `Problem` takes."""

    def __init__(self, model: Model) -> None:
        self._model, self._free = model, model.parameters.free
        self._with_priors = [i for i, p in enumerate(self._free) if not p.prior.uniform]
        self._plain = Evaluator(model, "nll", "stock_ratio")

    @functools.cached_property
    def _working(self) -> Evaluator:
        names = "nll", "stock_ratio", "residual", "log_sd", "shortfall", "expected"
        return Evaluator(self._model, *names)

    def _nll(self, shared: Named, regions: Sequence[Named]) -> Floats:
        nll = sum(region["nll"].sum(axis=0) for region in regions) - shared["log_prior"]
        if depletion := self._model.depletion:
            nll -= depletion.log_weight(np.array([region["stock_ratio"] for region in regions]))
        return np.where(np.isfinite(nll), nll, np.inf)

    def nll(self, points: Floats) -> Floats:
        """It is infinite where the parameters make no stock, as when growth runs backwards."""
        return self._nll(*self._plain.read(points))

    @np.errstate(all="ignore")  # each thread has a setting of its own
    def working(self, points: Floats) -> tuple[Floats, Floats]:
        """A multinomial's working values are 2 sqrt(n p), which has unit variance."""
        (shared, regions), rows = self._working.read(points), []
        for (*_, samples, _), found in zip(self._model.regions, regions, strict=True):
            size = samples.by_cell(samples.weight * samples.totals(samples.count))
            rows += [found[name] for name in ("residual", "log_sd", "shortfall")]
            rows.append(np.sqrt(4 * size[:, None] * found["expected"]))
        if depletion := self._model.depletion:
            rows.append(depletion.residuals(np.array([each["stock_ratio"] for each in regions])))
        rows += [self._free[i].z_score(points[i]) for i in self._with_priors]
        return self._nll(shared, regions), np.vstack([*rows, points[len(self._free) :]])
