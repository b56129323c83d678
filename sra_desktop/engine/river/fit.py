"""The fit to catch rates and samples: residuals whose squares are twice minus the log posterior."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from sra_desktop.engine import likelihoods
from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.inference.optimiser import Mode, Searching, find_mode
from sra_desktop.engine.inference.problem import Bounds, Problem
from sra_desktop.engine.inference.workers import Workers
from sra_desktop.engine.likelihoods import floored_share, francis_residuals, index_residuals
from sra_desktop.engine.priors import Prior
from sra_desktop.engine.river import kernel
from sra_desktop.engine.river.history import ERRORS, LOG_R0, History, new_sampling, share_within
from sra_desktop.engine.river.kernel import State

SHORTFALL_SD = 0.02  # of the log of a catch that the stock cannot give
LARGEST_ERROR = 5.0
# Unfished legal biomass over the largest yearly catch: its bounds, and the range of the starts.
SIZE_BOUNDS, SIZE_STARTS = (0.1, 1000.0), (8.0, 60.0)
MAX_REWEIGHTINGS, WEIGHT_TOLERANCE = 10, 0.05
TOLERANCE = 1e-4  # in log-likelihood


@dataclass(frozen=True, eq=False)
class CatchRates:
    month: Integers
    value: Floats
    period: Integers  # of catchability, from 0

    def log_catchability(self, state: State) -> tuple[Floats, Floats]:
        """Each period's ln q, the mean of ln(catch rate / legal biomass); and the residuals."""
        ratio = np.log(self.value) - np.log(state.record[kernel.LEGAL, self.month] + 1e-300)
        log_q, residuals = np.empty(self.period.max() + 1), np.empty_like(ratio)
        for period in range(len(log_q)):
            points = np.flatnonzero(self.period == period)
            log_q[period], residuals[points] = index_residuals(ratio[points], np.ones(len(points)))
        return log_q, residuals

    def effective_sd(self, residuals: Floats) -> float:
        """The residuals' SD, widened by sqrt((1 + r) / (1 - r)) for their autocorrelation r."""
        squares = float(residuals @ residuals) + 1e-300
        r = np.clip(likelihoods.serial_correlation(residuals), 0, 0.9)
        df = max(len(residuals) - self.period.max() - 1, 1)
        return float(np.sqrt(squares / df * (1 + r) / (1 - r)))


@dataclass(frozen=True, eq=False)
class Samples:
    """Length or age samples of the landed catch. The first and last bins are open-ended."""

    first: Integers  # each sample's first month
    last: Integers
    bins: Floats  # lower edges in cm, or ages
    share: Floats  # (sample, bin)
    size: Floats  # the number of fish that each counts as, before weighting

    @cached_property
    def months(self) -> Integers:
        spans = [np.arange(a, b + 1) for a, b in zip(self.first, self.last, strict=True)]
        return np.unique(np.concatenate(spans))

    @cached_property
    def _covers(self) -> Floats:
        inside = (self.first[:, None] <= self.months) & (self.months <= self.last[:, None])
        return inside.astype(float)

    def expected(self, state: State, by_month: Floats) -> Floats:
        """The expected shares by sample and bin, from the fish by sampled month and bin.

        A sample mixes its months as the catch does, or evenly if there was none.
        """
        fish = (self._covers * (state.record[kernel.RATE, self.months] + 1e-12)) @ by_month + 1e-300
        return np.asarray(floored_share(fish, fish.sum(axis=1, keepdims=True), len(self.bins)))

    def residuals(self, expected: Floats) -> Floats:
        return likelihoods.multinomial_residuals(self.size[:, None], self.share, expected)

    def scatter(self, expected: Floats) -> float:
        """How many times more widely the samples' means scatter than their sizes allow.

        This is the weight of Francis (2011), but about zero, so that a steady bias counts too.
        """
        if len(self.size) < likelihoods.MIN_FOR_FRANCIS:
            return 1.0
        sample, count = np.arange(len(self.size)), (self.size[:, None] * self.share).ravel()
        value, group = np.tile(self.bins, len(sample)), sample.repeat(len(self.bins))
        residuals = francis_residuals(value, count, expected.ravel(), group, sample)
        return float(np.sqrt(likelihoods.francis_dispersion(residuals, about_zero=True)))


@lru_cache(maxsize=4)
def _class_to_bin(history: History, lengths: Samples) -> Floats:
    """The share of each length class (a row) that falls in each bin of the samples."""
    edges = np.concatenate([[0], lengths.bins[1:], [np.inf]])[:, None]
    return share_within(history.stock.edges_cm, edges[:-1], edges[1:]).T


@dataclass(frozen=True, eq=False)
class Observations:
    catch_rates: CatchRates | None
    samples: dict[str, Samples]  # "length" and "age", where there are any
    birthday: int  # the month of the fishing year in which ages go up

    @cached_property
    def _rows(self) -> Integers:
        """Each month's row among the sampled ones, or -1, for `Sampling.row`."""
        months = np.unique([t for samples in self.samples.values() for t in samples.months])
        row = np.full(int(months.max(initial=-1)) + 1, -1, np.int64)
        row[months.astype(np.int64)] = np.arange(len(months))
        return row

    def _by_age(self, ages: Samples, by_year_class: Floats, total: Floats) -> Floats:
        """Fish by sampled month and age bin. A year class turns 1 on its first year's birthday."""
        cumulative = np.zeros((len(total), len(ages.bins) + 1))
        oldest = ages.bins[:-1].astype(int) - 1 + (ages.months % 12 < self.birthday)[:, None]
        cumulative[:, 1:-1] = by_year_class.cumsum(axis=1)[np.arange(len(total))[:, None], oldest]
        cumulative[:, -1] = total
        return np.maximum(cumulative[:, 1:] - cumulative[:, :-1], 0)

    def predict(self, history: History, point: Floats) -> tuple[State, dict[str, Floats]]:
        """The run, and each kind of sample's expected shares."""
        stock, ages = history.stock, self.samples.get("age")
        aged = (int(ages.months[0]), int(ages.months[-1])) if ages else (0, -1)
        classes, n_ages = len(stock.edges_cm) - 1, int(ages.bins[-1]) if ages else 0
        sampling = new_sampling(self._rows, classes, n_ages, aged)
        state, expected = history.run(point, sampling), {}
        for kind, samples in self.samples.items():
            rows = self._rows[samples.months]
            if kind == "age":
                total = state.record[kernel.LEGAL_FISH, samples.months]
                fish = self._by_age(samples, sampling.by_age[rows], total)
            else:
                fish = sampling.by_length[rows] @ _class_to_bin(history, samples)
            expected[kind] = samples.expected(state, fish)
        return state, expected


@dataclass(frozen=True, eq=False)
class Fishery:
    """A history with its data and priors."""

    history: History
    observations: Observations
    priors: tuple[Prior | None, ...]  # of R0 and the two effects
    stated_cpue_sd: float
    scatter: dict[str, float]  # what each kind of data's residuals are divided by

    def log_r0_at(self, sizes: tuple[float, float]) -> Floats:
        """ln R0 where the unfished legal biomass is so many times the largest yearly catch."""
        largest = np.convolve(self.history.catch_t, np.ones(12)).max()
        per_recruit = self.history.unfished.record[kernel.LEGAL].mean()
        return np.asarray(np.log(np.array(sizes) * largest / per_recruit))

    @property
    def bounds(self) -> Bounds:
        r0, *effects = self.priors
        size = np.log([r0.low, r0.high]) if r0 else self.log_r0_at(SIZE_BOUNDS)
        errors = [(-LARGEST_ERROR, LARGEST_ERROR)] * len(self.history.fitted_years)
        ends = np.array([size, *((p.low, p.high) for p in effects if p), *errors])
        return Bounds(ends[:, 0], ends[:, 1])

    def starts(self, count: int, seed: int) -> Floats:
        """Starting points, in rows. The first is a middling stock that ignores the river."""
        rng, points = np.random.default_rng([seed, 0]), np.zeros((count, len(self.bounds.low)))
        points[1:] = rng.normal(0, 0.2, points[1:].shape)
        small, large = self.log_r0_at(SIZE_STARTS)
        points[:, LOG_R0] = np.roll(np.linspace(small, large, count), -(count // 2))
        return self.bounds.clip(points.T).T

    def residuals(self, point: Floats) -> dict[str, Floats]:
        """The standardised residuals, by source."""
        history, rates = self.history, self.observations.catch_rates
        state, expected = self.observations.predict(history, point)
        by_source = {
            kind: samples.residuals(expected[kind]).ravel() / self.scatter.get(kind, 1.0)
            for kind, samples in self.observations.samples.items()
        }
        if rates:
            sd = self.scatter.get("cpue", self.stated_cpue_sd)
            by_source["cpue"] = rates.log_catchability(state)[1] / sd
        by_source["errors"] = point[ERRORS] / history.recruitment_sd
        return by_source | {"shortfall": history.shortfall(state) / SHORTFALL_SD}

    def problem(self, pool: Workers) -> Problem:
        residuals = pool.by_column(lambda point: np.hstack([*self.residuals(point).values()]))
        priors = {i: prior for i, prior in enumerate(self.priors) if prior}
        return Problem.least_squares(residuals, self.bounds).with_priors(priors, [LOG_R0])

    def reweighted(self, point: Floats) -> "Fishery":
        """The same, with less weight on data that scatter more than they should. None gains."""
        state, expected = self.observations.predict(self.history, point)
        samples = self.observations.samples.items()
        scatter = {kind: max(1.0, each.scatter(expected[kind])) for kind, each in samples}
        if rates := self.observations.catch_rates:
            shown = rates.effective_sd(rates.log_catchability(state)[1])
            scatter["cpue"] = max(shown, self.stated_cpue_sd)
        return replace(self, scatter=scatter)

    def with_every_year(self, point: Floats) -> tuple["Fishery", Floats]:
        """The same with an error for every year's recruits, and the point that changes nothing.

        A year that the data do not inform is then unknown, and no longer average.
        """
        history, sd = self.history, self.history.recruitment_sd
        years = np.arange(history.years if sd else 0)
        errors = history.deviations(point)[years] + sd**2 / 2
        whole = replace(self, history=replace(history, fitted_years=years))
        return whole, np.append(point[: ERRORS.start], errors)


def reweighted_search(
    fishery: Fishery, start: Floats, pool: Workers
) -> Searching[tuple[Fishery, Mode]]:
    """Fits and weights in turn, and the last of each. It has converged only if the weights have."""
    for _ in range(MAX_REWEIGHTINGS):
        mode = yield from find_mode(fishery.problem(pool), start, TOLERANCE)
        used, fishery, start = fishery, fishery.reweighted(mode.point), mode.point
        changes = [np.log(new / used.scatter.get(k, 1e-9)) for k, new in fishery.scatter.items()]
        if np.abs(changes).max(initial=0) < WEIGHT_TOLERANCE:
            return used, mode
    return used, replace(mode, converged=False)
