"""Chains in batches on the threads: their tempered start, their run, and Metropolis moves.

The proposal is preconditioned Crank-Nicolson (pCN) about a Student-t fitted to the posterior. It
leaves that t unchanged, so a step is refused only as far as the posterior differs from it, however
many coordinates there are. Three kinds of step take turns: all coordinates; the key ones alone,
with the others following by regression; and a heavy-tailed leap along the first, which reaches
the far tail that a depleted stock can have toward a large, lightly fished one.

A tempered warm-up refits the proposal at each stage. That finds a narrow posterior and keeps
distant parts of it in proportion. But a sampler fitted to its own particles is biased, so the
proposal is then frozen, and the result comes from ordinary chains.
"""

import functools
import math
from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers, Rng
from sra_desktop.engine.inference import sample as sampling
from sra_desktop.engine.inference.sample import LOG_LIKELIHOOD, LOG_PRIOR, Chains, Convergence, Goal
from sra_desktop.engine.inference.workers import Workers

BATCHES = 8  # whatever the number of threads, so that it cannot change the result
CHAINS = 128

AnyProposal = TypeVar("AnyProposal", contravariant=True)
Monitor = Callable[[Chains], list[Floats]]  # see `ChainTarget.monitored`

MAX_STAGES = 57  # short of the posterior; the diagnostics will say if that was too few
DEGREES_OF_FREEDOM = 8
ALL, KEYS, LEAP = range(3)
TURNS = np.array([ALL, ALL, KEYS, ALL, ALL, KEYS, ALL, LEAP])

ACCEPTANCE = 0.25
STAGE_ESS, STAGES_ON_POSTERIOR = 1500, 3
FIRST_CHECK, MAX_STEPS = 250, 50_000  # steps of each chain


class Stretch(NamedTuple):
    """What a batch did in some steps."""

    kept: list[Floats]
    accepted: float  # of the steps in all coordinates, which are the ones that are tuned
    proposed: int
    diverged: int = 0  # Hamiltonian paths that lost their way


class ChainBatch(Protocol[AnyProposal]):
    """A batch of chains."""

    def advance(self, proposal: AnyProposal, steps: int, thin: int, power: float) -> Stretch: ...


@dataclass(frozen=True)
class McmcState:
    kept: tuple[Floats, ...]  # states of all chains, at even steps
    warm_up_trials: int
    trials: int  # since warm-up; none while it lasts
    progress: float
    convergence: Convergence | None = None  # at the last check
    diverged: float = 0.0  # the share of Hamiltonian paths since warm-up

    def sample(self, draws: int | None = None) -> Chains:
        stride = -(-len(self.kept) * self.kept[0].shape[1] // draws) if draws else 1
        return Chains(np.stack(self.kept[::stride], axis=-1))


class Ensemble(Generic[AnyProposal]):
    """The batches, each with its own random numbers. The chains keep the order of their starts."""

    def __init__(
        self,
        new_batch: Callable[[Floats, Rng], ChainBatch[AnyProposal]],
        starts: Floats,
        rng: Rng,
        workers: Workers,
        batches: int = BATCHES,
    ) -> None:
        pairs = zip(np.split(starts, batches, axis=1), rng.spawn(batches), strict=True)
        self._batches = [new_batch(*pair) for pair in pairs]
        self._workers, self.chains = workers, starts.shape[1]

    def advance(self, proposal: AnyProposal, steps: int, thin: int, power: float = 1.0) -> Stretch:
        """What the chains do in so many steps."""
        done = self._workers.each(lambda b: b.advance(proposal, steps, thin, power), self._batches)
        kept = [np.hstack(parts) for parts in zip(*(part.kept for part in done), strict=True)]
        accepted, proposed = sum(p.accepted for p in done), sum(p.proposed for p in done)
        return Stretch(kept, accepted, proposed, sum(p.diverged for p in done))

    def monitored(self, quantities: Monitor, kept: list[Floats]) -> list[Floats]:
        """The quantities at each of some kept steps, by chain, worked out a batch at a time."""
        if not kept:
            return []
        parts = map(Chains, np.split(np.stack(kept, axis=-1), len(self._batches), axis=1))
        found = np.hstack(self._workers.each(quantities, parts))
        return list(found.reshape(len(found), self.chains, -1).transpose(2, 0, 1))


class Pace(NamedTuple):
    """How a kind of chain is run, in steps of each chain."""

    stride: int  # between snapshots
    first_check: int
    most: int
    per_ess: float  # a guess at the trials that an effective draw takes, for the progress bar
    # If given, chains give up once the goal looks to be beyond the most steps, or beyond so many
    # times the steps so far.
    most_lacking: float | None = None
    cost: int = 1  # the trials that one step of a chain counts as


def _shortfall(convergence: Convergence, ess: float) -> float:
    """How many times longer the chains look to need. R-hat^2 - 1 falls as 1 / length."""
    rhat = convergence.rhat or 1.0
    return max(ess / convergence.ess, (rhat**2 - 1) / (sampling.MAX_RHAT**2 - 1))


def run_chains(
    ensemble: Ensemble[AnyProposal],
    proposal: AnyProposal,
    monitored: Monitor,
    goal: Goal,
    pace: Pace,
    warm_up_trials: int,
) -> Generator[McmcState]:
    """The states of chains under a frozen proposal, until they reach the goal.

    Every chain takes every step, so up to one step's trials beyond a set number go uncounted.
    """
    chains, thin, diverged, proposed = ensemble.chains * pace.cost, 1, 0, 0
    limit, next_check = goal.trials or pace.most * chains, pace.first_check * chains
    expected = float(goal.trials or pace.per_ess * goal.ess)
    kept: list[Floats] = []
    watched: list[Floats] = []  # the monitored quantities of the kept steps, up to the last check
    state = McmcState((), warm_up_trials, 0, 0.0)
    while state.trials < limit:
        steps = min(pace.stride, -((state.trials - limit) // chains))
        trials = min(state.trials + steps * chains, limit)
        stretch = ensemble.advance(proposal, steps, thin)
        kept += stretch.kept
        diverged, proposed = diverged + stretch.diverged, proposed + stretch.proposed
        if len(kept) * ensemble.chains >= 2 * goal.draws:
            kept, watched, thin = kept[1::2], watched[1::2], 2 * thin
        progress = max(state.progress, 0.3 + 0.69 * min(trials / expected, 1))
        state = replace(state, kept=tuple(kept), trials=trials, progress=progress)
        state = replace(state, diverged=diverged / max(proposed, 1))
        if next_check <= trials < limit and not goal.trials:
            sample = state.sample()
            watched += ensemble.monitored(monitored, kept[len(watched) :])
            quantities = list(np.stack(watched, axis=-1).reshape(len(watched[0]), -1))
            convergence = Convergence.of(sample, quantities, state.diverged)
            state = replace(state, convergence=convergence)
            # A close call needs more draws of the first quantity alone.
            lacking = _shortfall(convergence, goal.ess)
            of_first = goal.ess_for(quantities) / sample.ess(quantities[0])
            if convergence.reaches(goal.ess) and of_first <= 1:
                limit = trials
            shortfall = max(lacking, of_first)
            expected, next_check = trials * shortfall, int(trials * np.clip(shortfall, 1.15, 2))
            most = pace.most_lacking
            is_hopeless = most is not None and (lacking > most or trials * lacking > limit)
            if is_hopeless and trials >= 2 * pace.first_check * chains:
                limit = trials
        yield state


@dataclass(frozen=True)
class Population:
    """Scored states, with log weights that make them a sample of the stage that they are at."""

    states: Floats
    log_weight: Floats

    @classmethod
    def of(cls, kept: list[Floats]) -> "Population":
        states = np.hstack(kept)
        return cls(states, np.zeros(states.shape[1]))


def picked(states: Floats, weight: Floats, by: Floats, rng: Rng, chains: int = CHAINS) -> Floats:
    """An equally weighted state for each chain.

    They are picked evenly along `by`, such as the stock's size, so that a small and distant part
    of the posterior keeps its share.
    """
    order = np.argsort(by, kind="stable")
    return states[:, np.repeat(order, sampling.resample(weight[order], chains, rng.random()))]


@dataclass(frozen=True)
class Stage:
    number: int = 0
    power: float = 0.0
    on_posterior: int = 0  # the stages so far at a power of 1

    @property
    def progress(self) -> float:
        return 0.15 * math.sqrt(self.power) + 0.05 * self.on_posterior


def next_stage(stage: Stage, population: Population, ess: float) -> tuple[Stage, Floats]:
    """The highest power at which enough of the population still counts, and its weights there."""
    power = 1.0 if stage.number >= MAX_STAGES else stage.power
    fit, log_weight = population.states[LOG_LIKELIHOOD], population.log_weight
    powers = np.unique(1 - (1 - power) * (1 - np.geomspace(1e-7, 1, 100)))
    weights = (sampling.normalised(log_weight + (p - power) * fit) for p in powers)
    sizes = np.array([sampling.effective_size(weight) for weight in weights])
    chosen = float(powers[np.flatnonzero(sizes >= min(ess, 0.45 * sizes.max()))[-1]])
    later = Stage(stage.number + 1, chosen, stage.on_posterior + (chosen == 1))
    return later, sampling.normalised(log_weight + (chosen - power) * fit)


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

    def __init__(self, target: ChainTarget, states: Floats, rng: Rng) -> None:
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
    target: ChainTarget, population: Population, rng: Rng, workers: Workers
) -> Generator[McmcState, None, tuple[Population, Proposal, int]]:
    stage, step, trials, stride = Stage(), 0.7, 0, min(_stride(target), 16)
    while stage.on_posterior < STAGES_ON_POSTERIOR:
        stage, weight = next_stage(stage, population, STAGE_ESS)
        proposal = Proposal.fitted(population.states[target.free], weight, step)
        starts = picked(population.states, weight, population.states[target.free[0]], rng)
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
    weight = sampling.normalised(population.log_weight)
    return population, Proposal.fitted(population.states[target.free], weight, step), trials


def mcmc(
    target: ChainTarget,
    population: Population,
    goal: Goal,
    workers: Workers,
    seed: int,
    step_scales: tuple[float, float] = (1.0, 1.0),
) -> Generator[McmcState]:
    """The states of a warm-up from the prior, and then of chains that run to the goal.

    `step_scales` multiply the tuned steps of the key and other coordinates.
    """
    rng = np.random.default_rng([seed, 0, 1])
    population, proposal, warm_up_trials = yield from _warm_up(target, population, rng, workers)
    proposal = replace(proposal, key_scale=step_scales[0], other_scale=step_scales[1])
    starts = population.states[:, -CHAINS:]
    starts = starts[:, np.argsort(starts[target.free[0]], kind="stable")]
    ensemble = Ensemble(functools.partial(Batch, target), starts, rng, workers)
    pace = Pace(_stride(target), FIRST_CHECK, MAX_STEPS, 100 / proposal.step)
    yield from run_chains(ensemble, proposal, target.monitored, goal, pace, warm_up_trials)
