"""Chains in batches, stepped side by side on the threads until they reach their goal."""

from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from typing import Generic, Protocol, TypeVar

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.chains import Stretch
from sra_desktop.engine.inference.sample import MAX_RHAT, Chains, Convergence, Goal
from sra_desktop.engine.inference.workers import Workers

BATCHES = 8  # whatever the number of threads, so that it cannot change the result
CHAINS = 128

AnyProposal = TypeVar("AnyProposal", contravariant=True)


class Stepper(Protocol[AnyProposal]):
    """A batch of chains."""

    def advance(self, proposal: AnyProposal, steps: int, thin: int, power: float) -> Stretch: ...


@dataclass(frozen=True)
class McmcState:
    kept: tuple[Floats, ...]  # states of all chains, at even steps
    warm_up_trials: int
    trials: int  # since warm-up; none while it lasts
    progress: float
    convergence: Convergence | None = None  # at the last check

    def sample(self, draws: int | None = None) -> Chains:
        stride = -(-len(self.kept) * self.kept[0].shape[1] // draws) if draws else 1
        return Chains(np.stack(self.kept[::stride], axis=-1))


class Ensemble(Generic[AnyProposal]):
    """The batches, each with its own random numbers. The chains keep the order of their starts."""

    def __init__(
        self,
        new_batch: Callable[[Floats, np.random.Generator], Stepper[AnyProposal]],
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
        done = self._workers.each(
            lambda one: one.advance(proposal, steps, thin, power), self._batches
        )
        kept = [np.hstack(parts) for parts in zip(*(part.kept for part in done), strict=True)]
        return Stretch(kept, sum(p.accepted for p in done), sum(p.proposed for p in done))

    def monitored(
        self, quantities: Callable[[Chains], list[Floats]], sample: Chains
    ) -> list[Floats]:
        """A sample's quantities, worked out a batch at a time."""
        parts = map(Chains, np.split(sample.state, len(self._batches), axis=1))
        return list(np.hstack(self._workers.each(quantities, parts)))


@dataclass(frozen=True)
class Pace:
    """How a kind of chain is run, in steps of each chain."""

    stride: int  # between snapshots
    first_check: int
    most: int
    per_ess: float  # a guess at the trials that an effective draw takes, for the progress bar
    gives_up: bool = False  # as soon as the goal looks to be beyond the most steps


def _shortfall(convergence: Convergence, goal: Goal) -> float:
    """How many times longer the chains look to need. R-hat^2 - 1 falls as 1 / length."""
    rhat = convergence.rhat or 1.0
    return max(goal.ess / convergence.ess, (rhat**2 - 1) / (MAX_RHAT**2 - 1))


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
    chains, thin = ensemble.chains, 1
    limit, next_check = goal.trials or pace.most * chains, pace.first_check * chains
    expected = float(goal.trials or pace.per_ess * goal.ess)
    kept: list[Floats] = []
    state = McmcState((), warm_up_trials, 0, 0.0)
    while state.trials < limit:
        steps = min(pace.stride, -((state.trials - limit) // chains))
        trials = min(state.trials + steps * chains, limit)
        kept += ensemble.advance(proposal, steps, thin).kept
        if len(kept) * chains >= 2 * goal.draws:
            kept, thin = kept[1::2], 2 * thin
        progress = max(state.progress, 0.3 + 0.69 * min(trials / expected, 1))
        state = replace(state, kept=tuple(kept), trials=trials, progress=progress)
        if next_check <= trials < limit and not goal.trials:
            sample = state.sample()
            convergence = Convergence.of(sample, ensemble.monitored(monitored, sample))
            state = replace(state, convergence=convergence)
            if convergence.reaches(goal.ess):
                limit = trials
            shortfall = _shortfall(convergence, goal)
            expected, next_check = trials * shortfall, int(trials * np.clip(shortfall, 1.15, 2))
            if pace.gives_up and expected > limit and trials >= 3 * pace.first_check * chains:
                limit = trials
        yield state
