"""The whole model: its equations put together, and the tape that runs them at any points."""

import functools
import pickle
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.autodiff.tape import Named, Reader, Tape
from sra_desktop.engine.autodiff.tracing import Array
from sra_desktop.engine.integrated import dynamics
from sra_desktop.engine.integrated.dynamics import History, Life, Normals, Schedules
from sra_desktop.engine.integrated.likelihood import Scores, scores_of
from sra_desktop.engine.integrated.parameters import Parameters
from sra_desktop.engine.integrated.stock import Region

TAPES_KEPT = 3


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
        return any(
            np.isfinite(region.series.observed).any() or region.samples.weight.any()
            for region in self.regions
        )


class Worked(NamedTuple):
    """All that the equations give for one region."""

    schedules: Schedules
    life: Life
    unfished: Array  # the three measures, and R0
    history: History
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
