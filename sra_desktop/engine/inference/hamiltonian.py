"""Hamiltonian Monte Carlo (HMC) steps for a batch of chains.

Each chain is given a random momentum, and follows the gradient of the log posterior by leapfrog
steps. The end of that path is a Metropolis-Hastings proposal (Neal 2011). A batch moves in lock
step, so its paths have one number of steps, and differ in their size.
"""

import functools
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.inference.chains import LOG_LIKELIHOOD, LOG_PRIOR, Stretch
from sra_desktop.engine.inference.sample import Chains

# The steps of successive paths, as shares of the tuned one. Fine ones get into narrow places.
FINENESS = (1.0, 1.0, 0.5, 1.0, 1.0, 0.2)
STEP_LOG_SD = 0.25
DIVERGED = -100.0  # a path's log acceptance ratio


@dataclass(frozen=True)
class Path:
    """A batch's leapfrog steps on prior times likelihood^power."""

    power: float
    covariance: Floats  # the inverse of the mass matrix, in single precision
    leaps: int
    step_sizes: Floats  # by chain


class Integrator(Protocol):
    """A target's working memory. Each thread needs one."""

    def score(self, points: Floats) -> Floats:
        """The states at a batch's points. An impossible one has a log prior of -inf."""

    def follow(self, path: Path, points: Floats, momenta: Floats) -> tuple[Floats, Floats]:
        """The points and momenta at the end of their paths."""


class GradientTarget(Protocol):
    """A posterior with a gradient, in coordinates that can be fitted to it. States are columns."""

    @property
    def point(self) -> slice:
        """The rows of a state that hold its coordinates."""

    @property
    def moving(self) -> Integers:
        """The coordinates that are not fixed, the key ones first."""

    @property
    def keys(self) -> int: ...

    def integrator(self) -> Integrator: ...

    def refitted(self, states: Floats, weight: Floats, ridge: float) -> tuple[Self, Floats]:
        """The same posterior in coordinates that suit a population, and its states in them."""

    def monitored(self, sample: Chains) -> list[Floats]:
        """The draws of the quantities whose precision decides when to stop."""


@dataclass(frozen=True, eq=False)
class Metric:
    """A covariance of the moving coordinates, which sets the scale of the momenta."""

    factor: Floats  # its lower Cholesky factor, with a row of zeros for each fixed coordinate
    to_momenta: Floats  # from standard normals

    @classmethod
    def fitted(cls, target: GradientTarget, states: Floats, weight: Floats, ess: float) -> "Metric":
        """The population's covariance. Few draws shrink it toward that of the key ones alone."""
        points, moving, keys = states[target.point], target.moving, target.keys
        centred = points[moving] - (points[moving] @ weight)[:, None]
        covariance = (centred * weight) @ centred.T
        simple = np.diag(np.diag(covariance) * (1 + 1e-6) + 1e-10)
        simple[:keys, :keys] += covariance[:keys, :keys] * (1 - np.eye(keys))
        shrinkage = min(2 * len(moving) / ess, 0.9)
        factor, to_momenta = np.zeros((2, len(points), len(moving)))
        factor[moving] = np.linalg.cholesky(covariance + shrinkage * (simple - covariance))
        to_momenta[moving] = np.linalg.inv(factor[moving]).T
        return cls(factor, to_momenta)

    @functools.cached_property
    def covariance(self) -> Floats:
        return np.asarray(self.factor @ self.factor.T, np.float32)


@dataclass(frozen=True)
class Leapfrog:
    """A Hamiltonian proposal. Lengths are in the metric's SDs."""

    metric: Metric
    step: float
    length: float  # of the longest paths
    max_leaps: int
    fineness: tuple[float, ...] = FINENESS


class HamiltonianBatch:
    """Chains that follow their paths together, with their own random numbers."""

    def __init__(self, target: GradientTarget, states: Floats, rng: np.random.Generator) -> None:
        self._point, self._integrator, self._rng = target.point, target.integrator(), rng
        self._states, self._steps = self._integrator.score(states[target.point]), 0

    def _path(self, proposal: Leapfrog, power: float) -> Path:
        fineness = proposal.fineness[self._steps % len(proposal.fineness)]
        # A fine path is longer in steps, but not so long that it costs much more.
        leaps = self._rng.uniform(0.5, 1) * proposal.length / proposal.step / fineness**0.5
        sizes = proposal.step * np.exp(
            STEP_LOG_SD * self._rng.standard_normal(self._states[0].shape)
        )
        leaps = min(int(leaps) + 1, proposal.max_leaps)
        return Path(power, proposal.metric.covariance, leaps, sizes * fineness)

    def _step(self, proposal: Leapfrog, power: float) -> Floats:
        """Step each chain, and return the log of its acceptance ratio."""
        states, metric = self._states, proposal.metric
        normals = self._rng.standard_normal((metric.factor.shape[1], states.shape[1]))
        points, momenta = self._integrator.follow(
            self._path(proposal, power), states[self._point], metric.to_momenta @ normals
        )
        new, new_normals = self._integrator.score(points), metric.factor.T @ momenta
        ratio = new[LOG_PRIOR] - states[LOG_PRIOR]
        ratio += power * (new[LOG_LIKELIHOOD] - states[LOG_LIKELIHOOD])
        ratio += 0.5 * (normals * normals - new_normals * new_normals).sum(axis=0)
        np.copyto(states, new, where=ratio > -self._rng.standard_exponential(len(ratio)))
        self._steps += 1
        return np.asarray(np.fmax(ratio, -np.inf))  # a path may leave the range of floats

    def advance(self, proposal: Leapfrog, steps: int, thin: int, power: float = 1.0) -> Stretch:
        """Step on prior times likelihood^power.

        A path that diverges counts as half accepted, since shorter steps seldom save it.
        """
        kept, accepted = [], 0.0
        with np.errstate(all="ignore"):
            for _ in range(steps):
                ratio = self._step(proposal, power)
                accepted += np.where(ratio < DIVERGED, 0.5, np.exp(np.minimum(ratio, 0))).sum()
                if self._steps % thin == 0:
                    kept.append(self._states.copy())
        return Stretch(kept, accepted, steps * self._states.shape[1])
