"""Sampling-importance-resampling: run trials from the prior, and weight those that survive.

Trials are numbered, and a target can run any of them again from its number, so only numbers and
weights are kept. Blocks of trials go to the threads; rounds of blocks are merged in order.
"""

import functools
import itertools
import math
import operator
from collections.abc import Generator
from contextlib import closing
from dataclasses import astuple, dataclass
from typing import NamedTuple, Protocol

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.inference import sample as sampling
from sra_desktop.engine.inference.sample import Candidates, Convergence, Goal, Resampled, Reservoir
from sra_desktop.engine.inference.workers import Workers

LONGEST_ROUND = 8  # blocks
GIVE_UP_BLOCKS = 256  # with no survivor
MAX_BLOCKS = 12_000  # without reaching the goal: about 100 million trials


class Screened(NamedTuple):
    """The trials of a block that the prior allows. Minus infinity marks those that failed."""

    trial: Integers
    log_weight: Floats


class TrialTarget(Protocol):
    @property
    def seed(self) -> int: ...

    @property
    def block_size(self) -> int:
        """Trials that take a few milliseconds."""

    def screen(self, trials: Integers) -> Screened: ...

    def monitored(self, sample: Resampled) -> list[Floats]:
        """The draws of the quantities whose precision decides when to stop."""


@dataclass(frozen=True)
class Tally:
    trials: int = 0
    possible: int = 0
    survived: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*map(operator.add, astuple(self), astuple(other)))


@dataclass(frozen=True)
class SirState:
    tally: Tally
    reservoir: Reservoir
    goal: Goal

    @functools.cached_property
    def weight(self) -> Floats:
        return sampling.normalised(self.reservoir.log_weight)

    @functools.cached_property
    def ess(self) -> float:
        """The effective size that resampling to the goal's draws is expected to leave."""
        if not self.tally.survived:
            return 0.0
        expected = self.weight * self.goal.draws
        part = expected - np.floor(expected)
        return float(self.goal.draws**2 / (expected @ expected + part @ (1 - part)))

    @functools.cached_property
    def pareto_k(self) -> float | None:
        return sampling.pareto_k(self.reservoir.largest, self.tally.survived)

    @property
    def progress(self) -> float:
        if self.goal.trials:
            return self.tally.trials / self.goal.trials
        return min(self.ess / self.goal.ess, 0.99)

    def sample(self, draws: int | None = None) -> Resampled:
        """An equally weighted sample. Trials are in a random order, so the offset can be fixed."""
        draws = draws or self.goal.draws
        if len(self.weight) < draws:
            draws -= draws % len(self.weight)  # so that equal weights are picked equally often
        times = sampling.resample(self.weight, draws, 0.5)
        picked = np.flatnonzero(times)
        return Resampled(self.reservoir.kept.trial[picked], times[picked], self.pareto_k)


def _rounds(target: TrialTarget, goal: Goal, workers: Workers) -> Generator[SirState]:
    size = target.block_size
    limit = goal.trials or MAX_BLOCKS * size
    reservoir, tally = Reservoir(3 * goal.draws), Tally()

    def run_block(first: int) -> tuple[Tally, Candidates, Floats]:
        trials = np.arange(first, min(first + size, limit))
        block = target.screen(trials)
        if not (block.log_weight < math.inf).all():
            raise FloatingPointError("a trial's weight is not a number")
        alive = np.flatnonzero(block.log_weight > -math.inf)
        log_weight = block.log_weight[alive].astype(float)
        rng = np.random.default_rng([target.seed, first])
        minus_log_uniform = rng.standard_exponential(len(alive))
        # The reservoir seen here may be a round behind. That lets more through, never less.
        passing = Candidates(block.trial[alive], log_weight, log_weight + minus_log_uniform)
        large = log_weight[log_weight > reservoir.tail_threshold]
        counts = Tally(len(trials), len(block.trial), len(alive))
        return counts, passing.above(reservoir.threshold), large

    with closing(workers.map(run_block, range(0, limit, size))) as blocks:
        for number in itertools.count(1):
            done = list(itertools.islice(blocks, min(number, LONGEST_ROUND)))
            if not done:
                return
            tally = sum((counts for counts, _, _ in done), tally)
            reservoir = reservoir.add([block[1] for block in done], [block[2] for block in done])
            yield SirState(tally, reservoir, goal)


def _has_reached(target: TrialTarget, state: SirState) -> bool:
    if state.ess < state.goal.ess or (state.pareto_k or 0) >= sampling.MAX_PARETO_K:
        return False
    sample = state.sample()
    monitored = target.monitored(sample)
    return Convergence.of(sample, monitored).reaches(state.goal.ess_for(monitored))


def sir(target: TrialTarget, goal: Goal, workers: Workers) -> Generator[SirState]:
    """Run to the goal. Without a set number of trials, give up once it is plainly out of reach."""
    most = MAX_BLOCKS * target.block_size
    next_check = 0.0
    with closing(_rounds(target, goal, workers)) as rounds:
        for state in rounds:
            yield state
            trials = state.tally.trials
            if goal.trials:
                continue
            # ESS is noisy while it is small, so allow it to grow ten times faster than it has.
            hopeless = 10 * state.ess * most / trials < goal.ess
            if hopeless and trials >= GIVE_UP_BLOCKS * target.block_size:
                break
            if trials >= next_check and state.ess >= goal.ess:
                if _has_reached(target, state):
                    break
                next_check = 1.1 * trials
