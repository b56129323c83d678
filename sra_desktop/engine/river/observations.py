"""Catch rates and samples, and how far the model is from them."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.river import kernel
from sra_desktop.engine.river.history import History
from sra_desktop.engine.river.kernel import State
from sra_desktop.engine.river.stock import Stock, new_sampling, share_within

COMPOSITION_FLOOR = (
    1e-3  # the share of a sample that may fall in any bin, so that no one fish rules the fit
)
MIN_FOR_SCATTER = 3


@dataclass(frozen=True, eq=False)
class CatchRates:
    month: Integers
    value: Floats
    period: Integers  # of catchability, from 0

    def log_catchability(self, state: State) -> tuple[Floats, Floats]:
        """By period, the mean of ln(catch rate / legal biomass); and each month's residual."""
        ratio = np.log(self.value) - np.log(state.record[kernel.LEGAL, self.month] + 1e-300)
        mean = np.bincount(self.period, ratio) / np.bincount(self.period)
        return mean, ratio - mean[self.period]

    def effective_sd(self, residuals: Floats) -> float:
        """The residuals' SD, widened by sqrt((1 + r) / (1 - r)) if they run in streaks."""
        squares = float(residuals @ residuals) + 1e-300
        streaks = np.clip(residuals[1:] @ residuals[:-1] / squares, 0, 0.9)
        df = max(len(residuals) - self.period.max() - 1, 1)
        return float(np.sqrt(squares / df * (1 + streaks) / (1 - streaks)))


@dataclass(frozen=True, eq=False)
class Samples:
    """Of the landed catch. The first and last bins are open-ended."""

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
        """A sample mixes its months as the catch does, or evenly if there was none."""
        fish = (self._covers * (state.record[kernel.RATE, self.months] + 1e-12)) @ by_month + 1e-300
        return np.asarray(
            (1 - COMPOSITION_FLOOR) * fish / fish.sum(axis=1, keepdims=True)
            + COMPOSITION_FLOOR / len(self.bins)
        )

    def residuals(self, expected: Floats) -> Floats:
        """Their squares sum to the multinomial deviance: 2 n (o ln(o / e) - o + e)."""
        excess = expected / np.where(self.share > 0, self.share, 1) - 1
        half = np.where(self.share > 0, self.share * (excess - np.log1p(excess)), expected)
        return np.asarray(
            np.sign(self.share - expected) * np.sqrt(2 * self.size[:, None] * half.clip(0))
        )

    def scatter(self, expected: Floats) -> float:
        """How many times more widely the samples' means scatter than their sizes allow.

        This is the weight of Francis (2011), but about zero, so that a steady bias counts too.
        """
        if len(self.size) < MIN_FOR_SCATTER:
            return 1.0
        mean = expected @ self.bins
        variance = (expected @ self.bins**2 - mean**2) / self.size
        return float(np.sqrt(np.mean((self.share @ self.bins - mean) ** 2 / variance)))


@lru_cache(maxsize=4)
def _class_to_bin(stock: Stock, lengths: Samples) -> Floats:
    """The share of each length class (a row) that falls in each bin of the samples."""
    edges = np.concatenate([[0], lengths.bins[1:], [np.inf]])[:, None]
    return share_within(stock.edges_cm, edges[:-1], edges[1:]).T


@dataclass(frozen=True, eq=False)
class Observations:
    catch_rates: CatchRates | None
    samples: dict[str, Samples]  # "length" and "age", where there are any
    birthday: int  # the month of the fishing year in which ages go up

    @cached_property
    def _rows(self) -> Integers:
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
                fish = sampling.by_length[rows] @ _class_to_bin(stock, samples)
            expected[kind] = samples.expected(state, fish)
        return state, expected
