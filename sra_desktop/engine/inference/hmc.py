"""Self-tuning Hamiltonian Monte Carlo (HMC), with a tempered warm-up.

Each chain is given a random momentum, and follows the gradient of the log posterior by leapfrog
steps. The end of that path is a Metropolis-Hastings proposal (Neal 2011). A batch moves in lock
step, so its paths have one number of steps, and differ in their size.

Each stage fits the target's coordinates, the metric and the step to the population. All three are
frozen before any draw is kept.
"""

import functools
import math
from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from typing import Any, Protocol, Self

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers, Rng
from sra_desktop.engine.inference import chains as mcmc
from sra_desktop.engine.inference import sample as sampling
from sra_desktop.engine.inference.chains import Ensemble, McmcState, Population, Stage, Stretch
from sra_desktop.engine.inference.problem import Batch
from sra_desktop.engine.inference.sample import LOG_LIKELIHOOD, LOG_PRIOR, Chains, Goal
from sra_desktop.engine.inference.workers import Workers

# The steps of successive paths, as shares of the tuned one. Fine ones get into narrow places.
FINENESS = (1.0, 1.0, 0.5, 1.0, 1.0, 0.2)
STEP_LOG_SD = 0.25
DIVERGED = -100.0  # a path's log acceptance ratio
STRETCH = 0.35  # the power by which a matched metric is drawn out toward the draws' own spread

ACCEPTANCE = 0.85
FIRST_STEP, LONGEST_STEP = 0.25, 1.0
STAGE_ESS = 600
SHORT_PATHS, MOST_LEAPS = (1.5, 10), 60  # while tempering, a path's length and its most steps
MOST_LACKING = 3.0  # chains that look to need more times their length are tuned again
STUCK_PATHS, MOST_STUCK = 8, 1 / 16
RIDGE, FINAL_RIDGE = 1e-2, 1e-3
DRAWS_PER_ESS, PATIENCE = 5, 30  # before the first check; and the most, as a multiple of that


@dataclass(frozen=True)
class Path:
    """A batch's leapfrog steps on prior times likelihood^power."""

    power: float
    covariance: Floats  # the inverse of the mass matrix
    leaps: int
    step_sizes: Floats  # by chain


def leapfrog(gradient: Batch, path: Path, points: Floats, momenta: Floats) -> tuple[Floats, Floats]:
    """The points and momenta at the end of their paths along the gradient of a log density.

    Each step moves, is pushed and moves again, so the first point needs no gradient.
    """
    for leap in range(path.leaps):
        points = points + (1 if leap else 0.5) * path.step_sizes * (path.covariance @ momenta)
        momenta = momenta + path.step_sizes * gradient(points)
    return points + 0.5 * path.step_sizes * (path.covariance @ momenta), momenta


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


def _power(matrix: Floats, exponent: float) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(vectors * np.maximum(abs(values), 1e-12) ** exponent @ vectors.T)


@dataclass(frozen=True, eq=False)
class Metric:
    """A covariance of the moving coordinates, which sets the scale of the momenta."""

    factor: Floats  # a square root of it, with a row of zeros for each fixed coordinate
    to_momenta: Floats  # from standard normals

    @classmethod
    def fitted(cls, target: GradientTarget, states: Floats, weight: Floats, _power: float) -> Self:
        """The population's covariance. Few draws shrink it toward that of the key ones alone."""
        points, moving, keys = states[target.point], target.moving, target.keys
        centred = points[moving] - (points[moving] @ weight)[:, None]
        covariance = (centred * weight) @ centred.T
        simple = np.diag(np.diag(covariance) * (1 + 1e-6) + 1e-10)
        simple[:keys, :keys] += covariance[:keys, :keys] * (1 - np.eye(keys))
        shrinkage = min(4 * len(moving) / sampling.effective_size(weight), 0.9)
        factor, to_momenta = np.zeros((2, len(points), len(moving)))
        factor[moving] = np.linalg.cholesky(covariance + shrinkage * (simple - covariance))
        to_momenta[moving] = np.linalg.inv(factor[moving]).T
        return cls(factor, to_momenta)

    @classmethod
    def matched(cls, points: Floats, gradients: Floats) -> "Metric":
        """The covariance that best matches both some draws and their gradients, as in nutpie.

        It needs far fewer draws than their own covariance. Where they spread further than it says,
        as along a ridge, it is stretched toward them.
        """
        sd, floor = points.std(axis=1)[:, None] + 1e-12, 1e-4 * np.eye(len(points))
        spread = np.atleast_2d(np.cov(points / sd))
        slopes = np.nan_to_num(sd * gradients, posinf=0, neginf=0)
        size = np.linalg.norm(_power(spread, 0.5) @ slopes, axis=0) + 1e-300
        root = _power(np.cov(slopes * np.minimum(3 * np.median(size) / size, 1)) + floor, 0.5)
        inverse = np.linalg.inv(root)
        axes = _power(inverse @ _power(root @ (spread + floor) @ root, 0.5) @ inverse, 0.5)
        whitened = np.linalg.solve(axes, np.linalg.solve(axes, spread).T)
        variance, directions = np.linalg.eigh(whitened)
        stretch = np.maximum(variance / (2 * max(np.median(variance), 0.01)), 1) ** STRETCH
        factor = sd * axes @ directions * stretch
        return cls(factor, np.linalg.inv(factor).T)

    @functools.cached_property
    def covariance(self) -> Floats:
        return np.asarray(self.factor @ self.factor.T)


@dataclass(frozen=True)
class Leapfrog:
    """A Hamiltonian proposal. Lengths are in the metric's SDs."""

    metric: Metric
    step: float
    length: float  # of the longest paths
    max_leaps: int
    fineness: tuple[float, ...] = FINENESS

    @property
    def usual_leaps(self) -> int:
        return min(int(0.75 * self.length / self.step) + 1, self.max_leaps)


class HamiltonianBatch:
    """Chains that follow their paths together, with their own random numbers. See `Plan.unfelt`."""

    def __init__(self, target: GradientTarget, start: Floats, rng: Rng, unfelt: int | None) -> None:
        self._unfelt = unfelt
        self._point, self._integrator, self._rng = target.point, target.integrator(), rng
        self._states, self._steps = self._integrator.score(start[target.point]), 0

    def _path(self, proposal: Leapfrog, power: float) -> Path:
        fineness = proposal.fineness[self._steps % len(proposal.fineness)]
        # A fine path is longer in steps, but not so long that it costs much more.
        leaps = self._rng.uniform(0.5, 1) * proposal.length / proposal.step / fineness**0.5
        jitter = STEP_LOG_SD * self._rng.standard_normal(self._states[0].shape)
        sizes = proposal.step * np.exp(jitter)
        leaps = min(int(leaps) + 1, proposal.max_leaps)
        return Path(power, proposal.metric.covariance, leaps, sizes * fineness)

    def _step(self, proposal: Leapfrog, power: float) -> Floats:
        """Step each chain, and return the log of its acceptance ratio, as its path felt it."""
        states, metric = self._states, proposal.metric
        normals = self._rng.standard_normal((metric.factor.shape[1], states.shape[1]))
        path = self._path(proposal, power)
        momenta: Floats = metric.to_momenta @ normals
        points, momenta = self._integrator.follow(path, states[self._point], momenta)
        new, new_normals = self._integrator.score(points), metric.factor.T @ momenta
        ratio = new[LOG_PRIOR] - states[LOG_PRIOR]
        ratio += power * (new[LOG_LIKELIHOOD] - states[LOG_LIKELIHOOD])
        ratio += 0.5 * (normals * normals - new_normals * new_normals).sum(axis=0)
        felt = ratio if self._unfelt is None else ratio - (new - states)[self._unfelt]
        np.copyto(states, new, where=ratio > -self._rng.standard_exponential(len(ratio)))
        self._steps += 1
        return np.asarray(np.fmax(felt, -np.inf))  # a path may leave the range of floats

    def advance(self, proposal: Leapfrog, steps: int, thin: int, power: float = 1.0) -> Stretch:
        """Step on prior times likelihood^power.

        A path that diverges counts as half accepted, since shorter steps seldom save it.
        """
        kept, accepted, diverged = [], 0.0, 0
        with np.errstate(all="ignore"):
            for _ in range(steps):
                ratio = self._step(proposal, power)
                accepted += np.where(ratio < DIVERGED, 0.5, np.exp(np.minimum(ratio, 0))).sum()
                # Without soft walls, a crash cannot be told from a divergence.
                diverged += 0 if self._unfelt is None else int((ratio < DIVERGED).sum())
                if self._steps % thin == 0:
                    kept.append(self._states.copy())
        return Stretch(kept, accepted, steps * self._states.shape[1], diverged)


@dataclass(frozen=True)
class Plan:
    """How a kind of target is sampled. The defaults suit one with a very cheap gradient."""

    chains: int = mcmc.CHAINS
    batches: int = mcmc.BATCHES
    # The paths of each chain in a stage, by the number of stages that have been on the posterior.
    stage_paths: tuple[int, ...] = (4, 8, 12, 4)
    length: float = 3.2  # of the longest paths, in the metric's SDs
    fineness: tuple[float, ...] = FINENESS
    shortest_step: float = 0.02
    # From a target, its population's states and weights, and the power of the likelihood.
    metric: Callable[[Any, Floats, Floats, float], Metric] = Metric.fitted
    unfelt: int | None = None  # the row of a state with any log density that paths do not feel
    retries: int = 1  # times that chains which mix poorly are fitted to their draws, and begun anew
    counts_leaps: bool = False  # as its trials, and not whole paths
    draws_per_ess: float = DRAWS_PER_ESS


def _without_the_stuck(kept: list[Floats]) -> list[Floats]:
    """A stage's states, with copies of other chains in place of a few that never moved.

    Resampling would otherwise multiply them. Many are left, so that they fail the diagnostics.
    """
    is_stuck = (kept[-1] == kept[0]).all(axis=0)
    if len(kept) < STUCK_PATHS or not 0 < is_stuck.mean() <= MOST_STUCK:
        return kept
    chains, moved = np.arange(len(is_stuck)), np.flatnonzero(~is_stuck)
    chains[is_stuck] = moved[np.searchsorted(moved, chains[is_stuck]).clip(max=len(moved) - 1)]
    return [states[:, chains] for states in kept]


class _Sampler:
    """A target, with the proposal and the chains' states that its warm-up has reached."""

    def __init__(self, target: GradientTarget, plan: Plan, workers: Workers, seed: int) -> None:
        self.target, self._plan, self._workers = target, plan, workers
        self._rng, self._step, self.trials = np.random.default_rng([seed, 0, 1]), FIRST_STEP, 0

    def _size(self, states: Floats) -> Floats:
        return np.asarray(states[self.target.point][self.target.moving[0]])

    def _ensemble(self, starts: Floats) -> Ensemble[Leapfrog]:
        new_batch = functools.partial(HamiltonianBatch, self.target, unfelt=self._plan.unfelt)
        return Ensemble(new_batch, starts, self._rng, self._workers, self._plan.batches)

    def _cost(self, proposal: Leapfrog) -> int:
        return proposal.usual_leaps if self._plan.counts_leaps else 1

    def warm_up(self, population: Population, stage: Stage) -> Generator[McmcState]:
        plan = self._plan
        while stage.on_posterior < len(plan.stage_paths) - 1:
            stage, weight = mcmc.next_stage(stage, population, STAGE_ESS)
            ridge = FINAL_RIDGE if stage.on_posterior > 1 else RIDGE
            self.target, states = self.target.refitted(population.states, weight, ridge)
            metric = plan.metric(self.target, states, weight, stage.power)
            paths = (plan.length, MOST_LEAPS) if stage.on_posterior else SHORT_PATHS
            starts = mcmc.picked(states, weight, self._size(states), self._rng, plan.chains)
            ensemble, kept = self._ensemble(starts), list[Floats]()
            for _ in range(plan.stage_paths[stage.on_posterior]):
                proposal = Leapfrog(metric, self._step, *paths, fineness=(1,))
                stretch = ensemble.advance(proposal, 1, 1, stage.power)
                surplus = stretch.accepted / stretch.proposed - ACCEPTANCE
                step = self._step * math.exp(1.5 * surplus)
                self._step = min(max(step, plan.shortest_step), LONGEST_STEP)
                kept += stretch.kept
                self.trials += plan.chains * self._cost(proposal)
                yield McmcState(tuple(kept), self.trials, 0, stage.progress)
            kept = _without_the_stuck(kept)
            population = Population.of(kept)
        self._proposal = replace(proposal, step=self._step, fineness=plan.fineness)
        self._starts = kept[-1][:, np.argsort(self._size(kept[-1]), kind="stable")]

    def run(self, goal: Goal, most_lacking: float) -> Generator[McmcState]:
        plan, cost = self._plan, self._cost(self._proposal)
        first_check = max(math.ceil(plan.draws_per_ess * goal.ess / plan.chains), 16)
        per_ess = plan.draws_per_ess * cost
        pace = mcmc.Pace(2, first_check, PATIENCE * first_check, per_ess, most_lacking, cost)
        ensemble = self._ensemble(self._starts)
        monitored = self.target.monitored
        return mcmc.run_chains(ensemble, self._proposal, monitored, goal, pace, self.trials)


def hmc(
    target: GradientTarget,
    population: Population,
    goal: Goal,
    workers: Workers,
    seed: int,
    plan: Plan = Plan(),
    stage: Stage = Stage(),  # noqa: B008
) -> Generator[McmcState]:
    """The states of a warm-up from a stage of tempering, and then of chains that run to the goal.

    They give up early where that is out of reach, as between two peaks that no path joins.
    """
    sampler, shown = _Sampler(target, plan, workers, seed), 0.0
    for retries in reversed(range(plan.retries + 1)):
        for state in sampler.warm_up(population, stage):
            yield replace(state, progress=max(state.progress, shown))
        for state in sampler.run(goal, MOST_LACKING if retries else np.inf):
            yield replace(state, progress=(shown := max(state.progress, shown)))
        if goal.trials or (state.convergence and state.convergence.reaches(goal.ess)):
            break
        sampler.trials += state.trials
        population = Population.of([state.sample(2 * STAGE_ESS + 1000).flat])
        stage = Stage(power=1, on_posterior=len(plan.stage_paths) - 2)
