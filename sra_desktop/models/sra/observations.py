"""Indices and outside estimates, as the likelihood takes them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.core.result import Result
from sra_desktop.datafile.series import TimeSeries
from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.engine.sra.kernel import CREEP
from sra_desktop.engine.sra.outcomes import Outcomes
from sra_desktop.engine.sra.stock import BIOMASS, Ages, Estimate, Indices, Measures
from sra_desktop.models.sra.history import History
from sra_desktop.models.sra.settings import MAX_INDICES, Fit, IndexSettings, SraSettings
from sra_desktop.models.studies import Estimates
from sra_desktop.models.yearly import data as yearly
from sra_desktop.models.yearly.settings import INDICES
from sra_desktop.util.errors import InputError, Key
from sra_desktop.util.formatting import listed

# What each basis of the status counts.
COUNTED_BY_BASIS = {
    "egg_ratio": "eggs",
    "spawning_biomass_ratio": "spawners",
    "vulnerable_biomass_ratio": "biomass",
}

MIN_VARIANCE = 1e-8
EXTRA_LEVELS = 16  # the values of an uncertain extra SD that are summed over


class MeasureList:
    """Each distinct measure that has been asked for, so that the kernel works it out once."""

    def __init__(self) -> None:
        self._rows: dict[tuple[str, float], int] = {}

    def row(self, counts: str, timing: float) -> int:
        return self._rows.setdefault((counts, timing), len(self._rows))

    def packed(self, ages: Ages) -> Measures:
        per_fish = {
            "biomass": ages.kept_weight_t,
            "spawners": ages.spawning_weight_t,
            "eggs": ages.eggs,
            "numbers": ages.kept,
            "recruits": np.arange(len(ages.eggs)) == 0,
        }
        table = np.empty((len(self._rows), *ages.killed.shape))
        for (counts, _), row in self._rows.items():
            table[row] = per_fish[counts]
        return Measures(table, np.array([timing for _, timing in self._rows], float))


@dataclass(frozen=True, eq=False)
class IndexPrediction:
    """What each draw makes of an index."""

    extra_sd: Floats  # its mean, given the draw
    log_q: Floats
    predicted: Floats  # (years, draws), through any projection


@dataclass(frozen=True, eq=False)
class FittedIndex(yearly.ObservedSeries):
    """An index's points within the history, with no gaps."""

    kind: str
    counts: str
    place: Integers  # years from the first
    variance: Floats  # before the extra
    extra_sd: Floats  # equally likely values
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
        spans = [span.runs.work.measured(self.measure)[:, draws] for span in outcomes.spans]
        abundance = np.vstack(spans)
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
        predicted = np.exp(mean_log_q + expected)
        return IndexPrediction(self.extra_sd @ level_weight, mean_log_q, predicted)


def _index_settings(settings: SraSettings, series: TimeSeries) -> list[tuple[IndexSettings, Key]]:
    """The settings of each of the series' indices, and their key if they are listed."""
    names = [index.name for index in series.indices]
    if max(len(names), len(settings.indices)) > MAX_INDICES:
        raise InputError("there are too many indices", f"Keep at most {MAX_INDICES}.", key=INDICES)
    yearly.check_names([record.column for record in settings.indices], "indices", "column")
    records: list[tuple[IndexSettings, Key]] = [(IndexSettings(column=n), ()) for n in names]
    for i, record in enumerate(settings.indices):
        place = yearly.position_among(record.column, names, "index", (*INDICES, i, "column"))
        records[place] = record, (*INDICES, i)
    return records


def _log_q(record: IndexSettings, key: Key) -> tuple[float, float]:
    """The mean and variance of the prior on ln q."""
    if record.kind != "survey_biomass":
        for name in "catchability", "catchability_log_sd":
            if getattr(record, name) is not None:
                problem = f"a {record.kind} index has no prior on q: only a survey in tonnes does"
                cure = 'Remove it, or set kind = "survey_biomass".'
                raise InputError(problem, cure, key=(*key, name))
        return 0.0, 0.0
    if record.power != 1:
        problem = "a survey in tonnes has a power of 1"
        raise InputError(problem, 'Change that, or set kind = "survey".', key=(*key, "kind"))
    return float(np.log(record.catchability or 1)), (record.catchability_log_sd or 1) ** 2


def fitted_indices(
    settings: SraSettings,
    studies: Iterable[Estimates],
    history: History,
    measures: MeasureList,
    notices: list[str],
) -> tuple[FittedIndex, ...]:
    """The indices that have a point in the history. What they count is added to `measures`."""
    fit, series, indices = settings.fit, history.series, []
    pairs = list(zip(series.indices, _index_settings(settings, series), strict=True))
    for study in studies:
        scale = {"catchability": study.catchability, "catchability_log_sd": study.log_sd}
        record = IndexSettings.model_construct(None, variance=0.0, **study.settings, **scale)
        pairs.append((study.series, (record, study.key)))
    for index, (given, key) in pairs:
        record = yearly.checked_index(given, index, key)
        value, se = index.value[history.within], index.se[history.within]
        place = np.flatnonzero(value > 0)
        if count := np.count_nonzero(index.value > 0) - len(place):
            notices.append(f"{count} of the points of {index.name} lie outside the catch history.")
        year = history.year[place]
        has_scale = record.kind == "survey_biomass"
        used = yearly.fitted_points(index.name, record, year, has_scale, notices)
        least = fit.index_variance if record.variance is None else record.variance
        variance, extra = least + se[place] ** 2, record.extra_sd or fit.extra_sd
        extra_sd = extra.grid(1 if extra.fixed else EXTRA_LEVELS)
        if (exact := used & (variance + extra_sd[0] ** 2 < MIN_VARIANCE)).any():
            where = ("fit", "index_variance") if record.variance is None else (*key, "variance")
            cure = "Raise this above zero, or give those points an se."
            problem = f"{index.name} has no variance in {listed(year[exact])}"
            raise InputError(problem, cure, key=where)
        creep = fit.catchability_increase
        creeps = record.kind == "fishery" and record.catchability_increase is None
        at_start = record.counts == "biomass" and not record.timing
        fitted = FittedIndex(
            index.name,
            year,
            value[place],
            used,
            record.kind,
            record.counts,
            place,
            variance,
            extra_sd,
            creep.low if creeps and creep.fixed else record.catchability_increase or 0.0,
            creeps,
            creeps and not creep.fixed,
            record.power,
            BIOMASS if at_start else measures.row(record.counts, record.timing),
            _log_q(record, key),
        )
        for name, at, fits in yearly.between_steps(fitted, record, fit, notices):
            part = replace(fitted, name=name, year=year[at], value=fitted.value[at], used=fits[at])
            indices.append(replace(part, place=place[at], variance=variance[at]))
    return tuple(index for index in indices if len(index.place))


def pack_indices(indices: tuple[FittedIndex, ...]) -> Indices:
    """The points that are fitted, in the form that the kernel reads."""
    fitted = [index for index in indices if index.used.any()]
    if not fitted:
        return Indices.none()
    logs = [index.log_value[index.used] for index in fitted]
    levels = max(len(index.extra_sd) for index in fitted)
    precisions = [np.broadcast_to(i.precision[:, i.used], (levels, i.used.sum())) for i in fitted]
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
        precision=np.hstack(precisions),
    )


def _estimate(fit: Fit, names: tuple[str, str, str], history: History) -> Estimate:
    value, sd, when = (getattr(fit, name) for name in names)
    if value is None and sd is None and not when:
        return Estimate()
    if value is None or sd is None:
        missing = names[0] if value is None else names[1]
        cure = f"Give both {names[0]} and {names[1]}, or remove the estimate."
        raise InputError("it is missing", cure, key=("fit", missing))
    years = np.atleast_1d(when or history.year[-1])
    if len(years) > 2 or years[0] > years[-1]:
        cure = "Write it like [2011], or [2003, 2005] for a span."
        raise InputError("it needs one year, or two in order", cure, key=("fit", names[2]))
    first, last = (yearly.place_of_year(y, history.year, ("fit", names[2])) for y in years[[0, -1]])
    # The original turns an estimate off with an SD of 1e20.
    return Estimate(value, 0.0 if sd > 1e6 * max(value, 1) else sd**-2, first, last)


def outside_estimates(fit: Fit, history: History) -> tuple[Estimate, Estimate]:
    """The outside estimates of biomass and of the harvest rate."""
    biomass = ("biomass_estimate_t", "biomass_estimate_sd_t", "biomass_estimate_year")
    rate = ("harvest_rate_estimate", "harvest_rate_estimate_sd", "harvest_rate_estimate_years")
    return _estimate(fit, biomass, history), _estimate(fit, rate, history)


def estimate_fits(result: Result) -> Iterator[tuple[str, Integers, Estimate, float]]:
    """Each outside estimate in use: what it is of, its years, itself, and the model's value."""
    stock = result.inputs.data.trials.stock
    biomass = "vulnerable biomass", stock.biomass_estimate, "vulnerable_biomass_t"
    rate = "harvest rate", stock.harvest_rate_estimate, "harvest_rate"
    for label, estimate, name in biomass, rate:
        if estimate.precision:
            span, by_year = slice(estimate.first_year, estimate.last_year + 1), result.series[name]
            yield label, by_year.year[span], estimate, float(by_year.estimate[span].mean())
