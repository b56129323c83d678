"""Importance weights: their effective sample size, their tail, and a bounded sample of them."""

import math
from dataclasses import dataclass, field

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers

LARGEST_KEPT = 6_000  # the whole Pareto tail of four million weights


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


@dataclass(frozen=True)
class Candidates:
    """Trials with their log weights and their priorities, ln(weight / uniform)."""

    trial: Integers = field(default_factory=lambda: np.empty(0, np.int64))
    log_weight: Floats = field(default_factory=lambda: np.empty(0))
    priority: Floats = field(default_factory=lambda: np.empty(0))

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
        parts = [self.kept, *batches]
        joined = Candidates(
            np.concatenate([part.trial for part in parts]),
            np.concatenate([part.log_weight for part in parts]),
            np.concatenate([part.priority for part in parts]),
        )
        threshold, surplus = self.threshold, len(joined.trial) - self.capacity
        if surplus > 0:
            threshold = max(threshold, np.partition(joined.priority, surplus - 1)[surplus - 1])
        largest = np.sort(np.concatenate([self.largest, *large]))[-LARGEST_KEPT:]
        return Reservoir(self.capacity, joined.above(threshold), threshold, largest)
