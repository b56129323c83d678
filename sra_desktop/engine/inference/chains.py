"""Chains in batches on the threads: their tempered start, and their run to a goal.

That finds a narrow posterior and keeps distant parts of it in proportion. But a sampler fitted to
its own particles is biased, so this serves as a warm-up only.
"""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from typing import Generic, Protocol, TypeVar

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference import sample as sampling
from sra_desktop.engine.inference.sample import LOG_LIKELIHOOD, MAX_RHAT, Chains, Convergence, Goal
from sra_desktop.engine.inference.workers import Workers

BATCHES = 8  # whatever the number of threads, so that it cannot change the result
CHAINS = 128

AnyProposal = TypeVar("AnyProposal", contravariant=True)

MAX_STAGES = 57  # short of the posterior; the diagnostics will say if that was too few


@dataclass(frozen=True)
class Stretch:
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
        new_batch: Callable[[Floats, np.random.Generator], ChainBatch[AnyProposal]],
        starts: Floats,
        rng: np.random.Generator,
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

    def monitored(
        self, quantities: Callable[[Chains], list[Floats]], kept: list[Floats]
    ) -> list[Floats]:
        """The quantities at each of some kept steps, by chain, worked out a batch at a time."""
        if not kept:
            return []
        parts = map(Chains, np.split(np.stack(kept, axis=-1), len(self._batches), axis=1))
        found = np.hstack(self._workers.each(quantities, parts))
        return list(found.reshape(len(found), self.chains, -1).transpose(2, 0, 1))


@dataclass(frozen=True)
class Pace:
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
    return max(ess / convergence.ess, (rhat**2 - 1) / (MAX_RHAT**2 - 1))


def run_chains(
    ensemble: Ensemble[AnyProposal],
    proposal: AnyProposal,
    monitored: Callable[[Chains], list[Floats]],
    goal: Goal,
    pace: Pace,
    warm_up_trials: int,
) -> Generator[McmcState, None, None]:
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


def picked(
    states: Floats, weight: Floats, by: Floats, rng: np.random.Generator, chains: int = CHAINS
) -> Floats:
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
