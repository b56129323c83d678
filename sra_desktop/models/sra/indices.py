"""Abundance indices, as the likelihood takes them."""

from dataclasses import dataclass

import numpy as np

from sra_desktop.datafile.series import Index, TimeSeries
from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.engine.sra.kernel import CREEP
from sra_desktop.engine.sra.outcomes import Outcomes
from sra_desktop.engine.sra.stock import BIOMASS, Indices
from sra_desktop.models.sra.history import History
from sra_desktop.models.sra.measures import MeasureList
from sra_desktop.models.sra.settings import MAX_INDICES, Fit, IndexSettings
from sra_desktop.util.errors import InputError, Key, suggestion
from sra_desktop.util.formatting import listed

MIN_VARIANCE = 1e-8
EXTRA_LEVELS = 16  # the values of an uncertain extra SD that are summed over


@dataclass(frozen=True, eq=False)
class IndexPrediction:
    """What each draw makes of an index."""

    extra_sd: Floats  # its mean, given the draw
    log_q: Floats
    predicted: Floats  # (years, draws), through any projection


@dataclass(frozen=True, eq=False)
class FittedIndex:
    """An index's points within the history. Those not `used` are shown but not fitted."""

    name: str
    kind: str
    counts: str
    place: Integers  # years from the first
    value: Floats
    variance: Floats  # before the extra
    extra_sd: Floats  # equally likely values
    used: Flags
    catchability_increase: float  # the fixed part
    creeps: bool  # whether the shared catchability increase, fixed or not, acts on it
    uncertain_creep: bool
    power: float
    measure: int
    log_q: tuple[float, float]  # the mean and variance of its prior; a variance of zero is none

    @property
    def log_value(self) -> Floats:
        """The log of each point, with any fixed rise in catchability taken out."""
        return np.asarray(np.log(self.value) - self.catchability_increase * self.place)

    @property
    def precision(self) -> Floats:
        """One over the variance of the log, by level of extra SD and point."""
        return np.asarray(1 / np.maximum(self.variance + self.extra_sd[:, None] ** 2, MIN_VARIANCE))

    def log_sd(self, extra_sd: float) -> Floats:
        """The SD of the log of each point, with this extra SD."""
        return np.asarray(np.sqrt(np.maximum(self.variance + extra_sd**2, MIN_VARIANCE)))

    def as_biomass(self, biomass_t: Floats, creep: float) -> Floats:
        """The points on the scale of one trajectory, for drawing over it."""
        points = self.used if self.used.any() else ~self.used
        log_value = self.log_value - creep * self.uncertain_creep * self.place
        residual = log_value - self.power * np.log(biomass_t[self.place])
        log_q = np.average(residual[points], weights=self.precision[-1, points])
        return np.asarray(np.exp((log_value - log_q) / self.power))

    def log_constant(self, points: Flags) -> Floats:
        """The terms of the log-likelihood that vary with the level alone; zero at the highest."""
        precision = self.precision[:, points]
        terms = np.log(precision).sum(axis=1) - np.log(precision.sum(axis=1))
        if self.log_q[1]:
            terms -= np.log(self.log_q[1] + 1 / precision.sum(axis=1))
        return np.asarray((terms - terms.max()) / 2)

    def fit(self, outcomes: Outcomes, draws: Integers | slice = slice(None)) -> IndexPrediction:
        """Each draw's catchability and extra SD, which the kernel sums out, and predicted index."""
        points = self.used if self.used.any() else ~self.used
        abundance = np.vstack(
            [s.runs.work.measured(self.measure)[:, draws] for s in outcomes.spans]
        )
        creep = outcomes.natural[CREEP, draws] if self.uncertain_creep else 0.0
        trend = (self.catchability_increase + creep) * np.arange(len(abundance))[:, None]
        expected = trend + self.power * np.log(abundance)
        residual = np.log(self.value[points, None]) - expected[self.place[points]]
        precision = self.precision[:, points]
        total_precision = precision.sum(axis=1, keepdims=True)
        log_q = precision @ residual / total_precision
        squares = precision @ (residual - log_q[0]) ** 2 - total_precision * (log_q - log_q[0]) ** 2
        if self.log_q[1]:
            squares += (log_q - self.log_q[0]) ** 2 / (self.log_q[1] + 1 / total_precision)
            log_q += (self.log_q[0] - log_q) / (1 + total_precision * self.log_q[1])
        log_likelihood = self.log_constant(points)[:, None] - squares / 2
        level_weight = np.exp(log_likelihood - log_likelihood.max(axis=0))
        level_weight /= level_weight.sum(axis=0)
        mean_log_q = (level_weight * log_q).sum(axis=0)
        return IndexPrediction(
            self.extra_sd @ level_weight, mean_log_q, np.exp(mean_log_q + expected)
        )


def _index_settings(fit: Fit, series: TimeSeries) -> dict[str, tuple[IndexSettings, Key]]:
    names = [index.name for index in series.indices]
    by_name: dict[str, tuple[IndexSettings, Key]] = {}
    if max(len(names), len(fit.indices)) > MAX_INDICES:
        cure = f"Keep at most {MAX_INDICES}."
        raise InputError("there are too many indices", cure, key=("fit", "indices"))
    for i, record in enumerate(fit.indices):
        key = ("fit", "indices", i)
        name = next((name for name in names if name.lower() == record.column.lower()), None)
        if name is None:
            cure = suggestion(record.column, names) if names else "Remove this record."
            raise InputError(
                f"the datafile has no index {record.column!r}", cure, key=(*key, "column")
            )
        if name in by_name:
            raise InputError(f"{name} is listed twice", "Keep one record.", key=(*key, "column"))
        by_name[name] = record, key
    return by_name


def _log_q(record: IndexSettings, key: Key) -> tuple[float, float]:
    """The mean and variance of the prior on ln q."""
    if record.kind != "survey_biomass":
        for name in "catchability", "catchability_log_sd":
            if getattr(record, name) is not None:
                problem = (
                    f"only a survey in tonnes has a prior on q, and this is a {record.kind} index"
                )
                cure = 'Remove it, or set kind = "survey_biomass".'
                raise InputError(problem, cure, key=(*key, name))
        return 0.0, 0.0
    if record.power != 1 or record.counts not in ("biomass", "spawners"):
        problem = "a survey in tonnes counts biomass or spawners, with a power of 1"
        raise InputError(problem, 'Change those, or set kind = "survey".', key=(*key, "kind"))
    return float(np.log(record.catchability or 1)), (record.catchability_log_sd or 1) ** 2


def _used(index: Index, record: IndexSettings, year: Integers, notices: list[str]) -> Flags:
    if outside := np.count_nonzero(index.value > 0) - len(year):
        notices.append(f"{outside} of the points of {index.name} lie outside the catch history.")
    if absent := sorted(set(record.left_out_years) - set(year)):
        notices.append(f"{index.name} has no point to leave out in {listed(absent)}.")
    used = ~np.isin(year, record.left_out_years) & (not record.left_out)
    if not used.all():
        which = "" if record.left_out else f" in {listed(year[~used])}"
        notices.append(f"{index.name} is left out of the fit{which}.")
    if used.sum() == 1 and record.kind != "survey_biomass":
        notices.append(f"{index.name} has a single point, which says nothing about a trend.")
        used[:] = False
    return used


def _fitted(
    index: Index,
    record: IndexSettings,
    key: Key,
    fit: Fit,
    history: History,
    measures: MeasureList,
    notices: list[str],
) -> FittedIndex:
    if index.of_recruits:  # its role in the datafile
        usual = {"kind": "survey", "counts": "recruits"}.items()
        record = record.model_copy(
            update={k: v for k, v in usual if k not in record.model_fields_set}
        )
    value, se = index.value[history.within], index.se[history.within]
    place = np.flatnonzero(value > 0)
    used = _used(index, record, history.year[place], notices)
    variance = (fit.index_variance if record.variance is None else record.variance) + se[place] ** 2
    extra = record.extra_sd or fit.extra_sd
    extra_sd = extra.grid(1 if extra.fixed else EXTRA_LEVELS)
    if (exact := used & (variance + extra_sd[0] ** 2 < MIN_VARIANCE)).any():
        where = ("fit", "index_variance") if record.variance is None else (*key, "variance")
        problem = f"{index.name} has no variance in {listed(history.year[place][exact])}"
        raise InputError(problem, "Raise this above zero, or give those points an se.", key=where)
    shared = fit.catchability_increase
    creeps = record.kind == "fishery" and record.catchability_increase is None
    at_start = record.counts == "biomass" and not record.timing
    return FittedIndex(
        index.name,
        record.kind,
        record.counts,
        place,
        value[place],
        variance,
        extra_sd,
        used,
        shared.low if creeps and shared.fixed else record.catchability_increase or 0.0,
        creeps,
        creeps and not shared.fixed,
        record.power,
        BIOMASS if at_start else measures.row(record.counts, record.timing),
        _log_q(record, key),
    )


def fitted_indices(
    fit: Fit, series: TimeSeries, history: History, measures: MeasureList, notices: list[str]
) -> tuple[FittedIndex, ...]:
    """The indices that have a point in the history. What they count is added to `measures`."""
    records = _index_settings(fit, series)
    default: tuple[IndexSettings, Key] = (IndexSettings(column=""), ())
    indices = [
        _fitted(index, *records.get(index.name, default), fit, history, measures, notices)
        for index in series.indices
    ]
    return tuple(index for index in indices if len(index.place))


def pack_indices(indices: tuple[FittedIndex, ...]) -> Indices:
    """The points that are fitted, in the form that the kernel reads."""
    fitted = [index for index in indices if index.used.any()]
    if not fitted:
        return Indices.none()
    logs = [index.log_value[index.used] for index in fitted]
    levels = max(len(index.extra_sd) for index in fitted)
    return Indices(
        start=np.cumsum([0, *map(len, logs)]),
        power=np.array([index.power for index in fitted], float),
        measure=np.array([index.measure for index in fitted]),
        levels=np.array([len(index.extra_sd) for index in fitted]),
        log_constant=np.array([np.resize(i.log_constant(i.used), levels) for i in fitted]),
        log_q=np.array([i.log_q[0] - log.mean() for i, log in zip(fitted, logs, strict=True)]),
        log_q_variance=np.array([index.log_q[1] for index in fitted], float),
        year=np.concatenate([index.place[index.used] for index in fitted]),
        log_value=np.concatenate([values - values.mean() for values in logs]),
        creep_years=np.concatenate([i.place[i.used] * float(i.uncertain_creep) for i in fitted]),
        precision=np.hstack(
            [np.broadcast_to(i.precision[:, i.used], (levels, i.used.sum())) for i in fitted]
        ),
    )
