"""Weighted and equally weighted draws from a posterior, and how far they can be trusted."""

import importlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers

LARGEST_KEPT = 6_000  # the whole Pareto tail of four million weights

LOG_PRIOR, LOG_LIKELIHOOD = 0, 1  # the first two rows of a chain's state
MIN_ESS = 400
MAX_RHAT = 1.01
MAX_PARETO_K = 0.7
MAX_DIVERGED = 0.1  # of the Hamiltonian paths: more may mean a region that they cannot enter
MANY_CHAINS, GROUPS = 128, 16
FURTHER = 3  # times the target ESS


def normalised(log_weight: Floats) -> Floats:
    weight = np.exp(log_weight - log_weight.max())
    return np.asarray(weight / weight.sum())


def effective_size(weight: Floats) -> float:
    """Kish's effective sample size of weights that sum to one."""
    return float(1 / (weight @ weight))


def resample(weight: Floats, count: int, offset: float) -> Integers:
    """How often each of the weights is picked by systematic resampling, for an offset in [0, 1)."""
    reached = np.cumsum(weight)
    picks: Integers = np.floor(reached / reached[-1] * count + offset).astype(np.int64)
    return np.diff(picks, prepend=0)


def pareto_k(largest: Floats, count: int) -> float | None:
    """The shape of a generalised Pareto fit to the tail of `count` log weights.

    Only the largest are needed, which is why this is not arviz-stats' `psislw`; the tests
    compare the two. The estimator is Zhang and Stephens' (2009), with the tail length and the
    weak prior of Vehtari et al. (2024). None if the tail is level; infinite if it is too short,
    or so steep that most of it rounds to zero.
    """
    length = min(int(min(count / 5, 3 * math.sqrt(count))), len(largest) - 1)
    if len(largest) > 1 and np.ptp(largest) < 1e-4:
        return None
    if length < 5:
        return math.inf
    tail = np.exp(np.sort(largest)[-length - 1 :] - largest.max())
    excess = tail[1:] - tail[0]
    if excess[-1] < 1e-4:
        return None
    quartile = excess[int(length / 4 + 0.5) - 1]
    if quartile < 1e-300 and tail[0] < 1e-4:
        return math.inf
    points = 30 + int(math.sqrt(length))
    spread = 1 - np.sqrt(points / (np.arange(points) + 0.5))
    theta = 1 / excess[-1] + spread / (3 * (quartile or excess[excess > 0][0]))
    shape = np.log1p(-theta[:, None] * excess).mean(axis=1)
    profile = length * (np.log(-theta / shape) - shape - 1)
    k = np.log1p(-(normalised(profile) @ theta) * excess).mean()
    return float((length * k + 5) / (length + 10))


class Candidates(NamedTuple):
    """Trials with their log weights and their priorities, ln(weight / uniform)."""

    trial: Integers = np.empty(0, np.int64)
    log_weight: Floats = np.empty(0)
    priority: Floats = np.empty(0)

    def above(self, threshold: float) -> "Candidates":
        keep = np.flatnonzero(self.priority > threshold)
        return Candidates(self.trial[keep], self.log_weight[keep], self.priority[keep])


@dataclass(frozen=True)
class Reservoir:
    """A weighted sample that stands for any number of trials in bounded memory.

    It keeps the trials of highest priority. Raising each kept weight to at least the highest
    priority dropped makes every weighted sum unbiased (Duffield, Lund and Thorup 2007).
    """

    capacity: int
    kept: Candidates = field(default_factory=Candidates)
    threshold: float = -math.inf
    largest: Floats = field(default_factory=lambda: np.empty(0))  # of all the log weights

    @property
    def tail_threshold(self) -> float:
        """Log weights up to this cannot be among the largest."""
        return float(self.largest[0]) if len(self.largest) == LARGEST_KEPT else -math.inf

    @property
    def log_weight(self) -> Floats:
        return np.maximum(self.kept.log_weight, self.threshold)

    def add(self, batches: list[Candidates], large: list[Floats]) -> "Reservoir":
        joined = Candidates._make(map(np.concatenate, zip(self.kept, *batches, strict=True)))
        threshold, surplus = self.threshold, len(joined.trial) - self.capacity
        if surplus > 0:
            threshold = max(threshold, np.partition(joined.priority, surplus - 1)[surplus - 1])
        largest = np.sort(np.concatenate([self.largest, *large]))[-LARGEST_KEPT:]
        return Reservoir(self.capacity, joined.above(threshold), threshold, largest)


@dataclass(frozen=True)
class Goal:
    """A sampler's stopping rule: at the target ESS, or after exactly `trials` if that is given."""

    ess: float = 2000
    trials: int | None = None
    least_draws: int = 10_000
    # From the first monitored quantity's draws and the target ESS: whether that is not enough.
    wants_more: Callable[[Floats, float], bool] | None = None

    @property
    def most_ess(self) -> float:
        """The ESS to go on to where more is wanted, as far as the draws that are kept allow."""
        further = min(FURTHER * self.ess, 0.6 * self.draws) if self.wants_more else 0
        return max(self.ess, further)

    def ess_for(self, monitored: list[Floats]) -> float:
        wants_more = self.wants_more and self.wants_more(monitored[0], self.ess)
        return self.most_ess if wants_more else self.ess

    @property
    def draws(self) -> int:
        """How many draws a result keeps: enough that thinning to them costs little precision."""
        return max(self.least_draws, int(5 * self.ess))


def is_constant(values: Floats) -> bool:
    return bool(np.ptp(values) <= 1e-12 * np.abs(values).max())


@dataclass(frozen=True)
class Resampled:
    """Trials picked by weight. A trial picked several times stands for as many draws."""

    trial: Integers
    times: Integers
    pareto_k: float | None

    @property
    def size(self) -> float:
        """The effective size of the draws: a little under that of the weights behind them."""
        return effective_size(self.times / self.times.sum())

    def ess(self, draws: Floats) -> float:
        """The lesser of `size` and of variance over the squared Monte Carlo error of the mean."""
        if is_constant(draws):
            return self.size
        weight = self.times / self.times.sum()
        squares = (draws[np.cumsum(self.times) - 1] - draws.mean()) ** 2
        return min(self.size, float((weight @ squares) / (weight**2 @ squares)))

    def rhat(self, _draws: Floats) -> float | None:
        return None


@dataclass(frozen=True)
class Chains:
    """States of Markov chains after warm-up, shaped (state, chains, draws)."""

    state: Floats
    pareto_k: None = None

    @property
    def flat(self) -> Floats:
        return self.state.reshape(len(self.state), -1)

    def _by_chain(self, draws: Floats) -> Floats:
        return np.asarray(draws, float).reshape(self.state.shape[1:])

    def ess(self, draws: Floats) -> float:
        """The least of the bulk ESS and that of the mean, which feels a long tail.

        Many chains also give it directly, by the scatter of their means, however slow the cause.
        """
        from arviz_stats.base import array_stats

        if is_constant(draws):
            return float(len(draws))
        if self.state.shape[2] < 8:
            return 1.0
        chains = self._by_chain(draws)
        sizes = [float(array_stats.ess(chains, method=method)) for method in ("bulk", "mean")]
        if len(chains) >= MANY_CHAINS:
            sizes.append(len(chains) * chains.var() / max(chains.mean(axis=1).var(), 1e-300))
        return min(*sizes, len(draws)) if all(map(math.isfinite, sizes)) else 1.0

    def rhat(self, draws: Floats) -> float | None:
        """Rank-normalised split R-hat. None for a constant; infinite if it cannot be told.

        Many short chains would fail it merely for being short, so theirs is nested (Margossian et
        al. 2024): it compares groups of neighbouring chains, which started at stocks of like size.
        """
        from arviz_stats.base import array_stats

        if is_constant(draws):
            return None
        if self.state.shape[2] < 8:
            return math.inf
        chains = self._by_chain(draws)
        with np.errstate(all="ignore"):
            if len(chains) < 2 * GROUPS:
                rhat = float(array_stats.rhat(chains))
            else:
                groups = np.arange(len(chains)) * GROUPS // len(chains)
                rhat = float(array_stats.rhat_nested(chains, groups))
        return rhat if math.isfinite(rhat) else math.inf


Sample = Resampled | Chains


def load_diagnostics() -> None:
    """Import the library of the chains' diagnostics, which takes most of a second."""
    importlib.import_module("arviz_stats.base")


@dataclass(frozen=True)
class Convergence:
    """The worst of each diagnostic over the quantities that matter."""

    ess: float
    rhat: float | None
    pareto_k: float | None
    diverged: float | None = None  # the share of paths, if any did

    @classmethod
    def of(cls, sample: Sample, quantities: list[Floats], diverged: float = 0.0) -> "Convergence":
        rhats = [rhat for rhat in map(sample.rhat, quantities) if rhat is not None]
        if isinstance(sample, Chains) and not rhats:
            return cls(1.0, math.inf, None)  # nothing moved
        ess = min(map(sample.ess, quantities))
        return cls(ess, max(rhats, default=None), sample.pareto_k, diverged or None)

    @property
    def mixed(self) -> bool:
        return self.rhat is None or self.rhat < MAX_RHAT

    @property
    def tail_is_safe(self) -> bool:
        return self.pareto_k is None or self.pareto_k < MAX_PARETO_K

    @property
    def paths_held(self) -> bool:
        return (self.diverged or 0) < MAX_DIVERGED

    def reaches(self, ess: float = MIN_ESS) -> bool:
        return self.ess >= ess and self.mixed and self.tail_is_safe and self.paths_held
