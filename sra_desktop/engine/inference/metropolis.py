"""Self-tuning Metropolis-Hastings chains, for a posterior with no gradient.

The proposal is preconditioned Crank-Nicolson (pCN) about a Student-t fitted to the posterior. It
leaves that t unchanged, so a step is refused only as far as the posterior differs from it, however
many coordinates there are. Three kinds of step take turns: all coordinates; the key ones alone,
with the others following by regression; and a heavy-tailed leap along the first, which reaches
the far tail that a depleted stock can have toward a large, lightly fished one.

A tempered warm-up refits the proposal at each stage. The proposal is then frozen, and the result
comes from ordinary chains.
"""

import functools
import math
from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.inference import chains
from sra_desktop.engine.inference.chains import CHAINS, Ensemble, McmcState, Population, Stretch
from sra_desktop.engine.inference.sample import LOG_LIKELIHOOD, LOG_PRIOR, Chains, Goal, normalised
from sra_desktop.engine.inference.workers import Workers

DEGREES_OF_FREEDOM = 8
ALL, KEYS, LEAP = range(3)
TURNS = np.array([ALL, ALL, KEYS, ALL, ALL, KEYS, ALL, LEAP])

ACCEPTANCE = 0.25
STAGE_ESS, STAGES_ON_POSTERIOR = 1500, 3
FIRST_CHECK, MAX_STEPS = 250, 50_000  # steps of each chain


class ChainTarget(Protocol):
    """A posterior that chains can sample. States are columns, whose other rows are the target's."""

    @property
    def free(self) -> Integers:
        """The rows that a sampler moves, the key ones first."""

    @property
    def keys(self) -> int: ...

    @property
    def block_size(self) -> int:
        """Proposals that take a few tens of milliseconds."""

    def scorer(self) -> Callable[[Floats], None]:
        """A function that updates the other rows of states, in place. One for each thread.

        It takes a multiple of 16 states, and marks impossible ones by a log prior of -inf.
        """

    def monitored(self, sample: Chains) -> list[Floats]:
        """The draws of the quantities whose precision decides when to stop."""


@dataclass(frozen=True)
class Proposal:
    mean: Floats
    factor: Floats  # the lower Cholesky factor of the covariance
    step: float  # 1 or more proposes independently of the present state
    key_scale: float = 1.0  # the user's multipliers on the step
    other_scale: float = 1.0

    @classmethod
    def fitted(cls, points: Floats, weight: Floats, step: float) -> "Proposal":
        mean = points @ weight
        centred = points - mean[:, None]
        covariance = (centred * weight) @ centred.T
        # With few distinct points the covariance is singular, and chains could not leave it.
        ridge = min(1.0, 1e-4 + (len(mean) * float(weight @ weight)) ** 2)
        covariance += np.diag(ridge * np.diag(covariance) + 1e-10)
        return cls(mean[:, None], np.linalg.cholesky(covariance), step)


class Batch:
    """Chains that step together, with their own random numbers."""

    def __init__(self, target: ChainTarget, states: Floats, rng: np.random.Generator) -> None:
        self.states = np.array(states, order="C")
        self.steps = 0
        self._target, self._score, self._rng = target, target.scorer(), rng

    def _step_sizes(self, proposal: Proposal, turns: Integers) -> Floats:
        """The step sizes by step, coordinate and chain. They vary, to suit any width."""
        keys, shape = self._target.keys, (len(turns), 1, self.states.shape[1])
        sizes = np.zeros((len(turns), len(proposal.mean), shape[2]))
        sizes[turns == ALL] = (proposal.step * self._rng.lognormal(0, 0.4, shape))[turns == ALL]
        sizes[turns == KEYS, :keys] = self._rng.uniform(0.1, 1.3, shape)[turns == KEYS]
        np.minimum(sizes, 1, out=sizes)
        sizes[:, :keys] *= proposal.key_scale
        sizes[:, keys:] *= proposal.other_scale
        return np.minimum(sizes, 1)

    def advance(self, proposal: Proposal, steps: int, thin: int, power: float = 1.0) -> Stretch:
        """Step on prior times likelihood^power."""
        rng, states, free = self._rng, self.states, self._target.free
        size, count = len(free), states.shape[1]
        turns = TURNS[(self.steps + np.arange(steps)) % len(TURNS)]
        sizes = self._step_sizes(proposal, turns)
        memory = np.sqrt(1 - sizes**2)
        # A t is a normal with a random scale, which is drawn given the present state.
        scale = rng.chisquare(DEGREES_OF_FREEDOM + size, (steps, 1, count)) ** -0.5
        noise = rng.standard_normal(sizes.shape) * sizes * scale
        leaps = rng.standard_cauchy((steps, count)).clip(-30, 30) * proposal.key_scale
        bar = -rng.standard_exponential((steps, count))

        white = np.linalg.solve(proposal.factor, states[free] - proposal.mean)
        radius = DEGREES_OF_FREEDOM + (white * white).sum(axis=0)
        log_posterior = states[LOG_PRIOR] + power * states[LOG_LIKELIHOOD]
        kept, accepted = [], 0
        for i, turn in enumerate(turns):
            new_white = memory[i] * white + noise[i] * np.sqrt(radius)
            if turn == LEAP:
                new_white[0] += leaps[i]
            new = states.copy()
            new[free] = proposal.factor @ new_white + proposal.mean
            self._score(new)
            new_radius = DEGREES_OF_FREEDOM + (new_white * new_white).sum(axis=0)
            new_log_posterior = new[LOG_PRIOR] + power * new[LOG_LIKELIHOOD]
            ratio = new_log_posterior - log_posterior
            if turn != LEAP:
                ratio += (DEGREES_OF_FREEDOM + size) / 2 * np.log(new_radius / radius)
            if math.isnan(ratio.sum()):
                raise FloatingPointError("a proposal's density is not a number")
            take = ratio > bar[i]
            np.copyto(states, new, where=take)
            np.copyto(white, new_white, where=take)
            np.copyto(radius, new_radius, where=take)
            np.copyto(log_posterior, new_log_posterior, where=take)
            if turn == ALL:
                accepted += int(np.count_nonzero(take))
            self.steps += 1
            if self.steps % thin == 0:
                kept.append(states.copy())
        return Stretch(kept, accepted, int(np.count_nonzero(turns == ALL)) * count)


def _stride(target: ChainTarget) -> int:
    return max(1, 2 * target.block_size // CHAINS)


def _warm_up(
    target: ChainTarget, population: Population, rng: np.random.Generator, workers: Workers
) -> Generator[McmcState, None, tuple[Population, Proposal, int]]:
    stage, step, trials, stride = chains.Stage(), 0.7, 0, min(_stride(target), 16)
    while stage.on_posterior < STAGES_ON_POSTERIOR:
        stage, weight = chains.next_stage(stage, population, STAGE_ESS)
        proposal = Proposal.fitted(population.states[target.free], weight, step)
        starts = chains.picked(population.states, weight, population.states[target.free[0]], rng)
        ensemble = Ensemble(functools.partial(Batch, target), starts, rng, workers)
        # A chain forgets its start in a number of steps that goes as 1 / step^2.
        to_forget = np.clip(20 / step**2, 48, 600)
        length = int(to_forget * (1 + stage.on_posterior) * max(1, len(target.free) / 60))
        kept, thin = [starts], max(1, length // 48)
        for _ in range(0, length, stride):
            stretch = ensemble.advance(replace(proposal, step=step), stride, thin, stage.power)
            surplus = (stretch.accepted - ACCEPTANCE * stretch.proposed) / max(stretch.proposed, 1)
            step = min(max(step * math.exp(stride / 8 * surplus), 0.005), 1.5)
            kept += stretch.kept
            trials += stride * CHAINS
            yield McmcState(tuple(kept[-8:]), trials, 0, stage.progress)
        population = Population.of(kept[len(kept) // 5 :])
    weight = normalised(population.log_weight)
    return population, Proposal.fitted(population.states[target.free], weight, step), trials


def mcmc(
    target: ChainTarget,
    population: Population,
    goal: Goal,
    workers: Workers,
    seed: int,
    step_scales: tuple[float, float] = (1.0, 1.0),
) -> Generator[McmcState, None, None]:
    """The states of a warm-up from the prior, and then of chains that run to the goal.

    `step_scales` multiply the tuned steps of the key and other coordinates.
    """
    rng = np.random.default_rng([seed, 0, 1])
    population, proposal, warm_up_trials = yield from _warm_up(target, population, rng, workers)
    proposal = replace(proposal, key_scale=step_scales[0], other_scale=step_scales[1])
    starts = population.states[:, -CHAINS:]
    starts = starts[:, np.argsort(starts[target.free[0]], kind="stable")]
    ensemble = Ensemble(functools.partial(Batch, target), starts, rng, workers)
    pace = chains.Pace(_stride(target), FIRST_CHECK, MAX_STEPS, 100 / proposal.step)
    yield from chains.run_chains(ensemble, proposal, target.monitored, goal, pace, warm_up_trials)
