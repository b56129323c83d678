"""Equally weighted draws from a posterior, and how far they can be trusted."""

import importlib
import math
from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.inference.weights import effective_size

MIN_ESS = 400
MAX_RHAT = 1.01
MAX_PARETO_K = 0.7
MANY_CHAINS, GROUPS = 128, 16


@dataclass(frozen=True)
class Goal:
    """A sampler's stopping rule: at the target ESS, or after exactly `trials` if that is given."""

    ess: float = 2000
    trials: int | None = None
    least_draws: int = 10_000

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
            if len(chains) < MANY_CHAINS:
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

    @classmethod
    def of(cls, sample: Sample, quantities: list[Floats]) -> "Convergence":
        rhats = [rhat for rhat in map(sample.rhat, quantities) if rhat is not None]
        if isinstance(sample, Chains) and not rhats:
            return cls(1.0, math.inf, None)  # nothing moved
        return cls(min(map(sample.ess, quantities)), max(rhats, default=None), sample.pareto_k)

    @property
    def mixed(self) -> bool:
        return self.rhat is None or self.rhat < MAX_RHAT

    @property
    def tail_is_safe(self) -> bool:
        return self.pareto_k is None or self.pareto_k < MAX_PARETO_K

    def reaches(self, ess: float = MIN_ESS) -> bool:
        return self.ess >= ess and self.mixed and self.tail_is_safe
