"""Self-tuning Markov chain Monte Carlo.

Warm-up carries a population from the prior to the posterior by raising the likelihood to a
growing power, refitting the proposal as it goes. That finds a narrow posterior and keeps distant
parts of it in proportion, but a sampler fitted to its own particles is biased, so none of those
draws is kept. The proposal is then frozen, and the result comes from ordinary chains.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.chains import (
    LOG_LIKELIHOOD,
    Batch,
    ChainTarget,
    Proposal,
    Stretch,
)
from sra_desktop.engine.inference.sample import MAX_RHAT, Chains, Convergence, Goal
from sra_desktop.engine.inference.weights import effective_size, normalised, resample
from sra_desktop.engine.inference.workers import Workers

BATCHES = 2  # whatever the number of threads, so that it cannot change the result
CHAINS = 32
WARM_UP_CHAINS = 128
ACCEPTANCE, SHORT_ACCEPTANCE = 0.25, 0.62  # of usual steps, and so of short ones
MAX_STAGES = 60
FIRST_CHECK, MAX_STEPS = 1000, 200_000  # steps of each chain


@dataclass(frozen=True)
class Population:
    """Scored states, with log weights that make them a sample of the prior."""

    states: Floats
    log_weight: Floats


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


class Ensemble:
    """The batches, stepped side by side on the threads."""

    def __init__(
        self, target: ChainTarget, states: Floats, rng: np.random.Generator, workers: Workers
    ) -> None:
        parts = np.split(states[:, rng.permutation(states.shape[1])], BATCHES, axis=1)
        self._batches = [
            Batch(target, *pair) for pair in zip(parts, rng.spawn(BATCHES), strict=True)
        ]
        self._workers, self._width = workers, parts[0].shape[1]
        self.chains, self.stride = states.shape[1], max(1, target.block_size // self._width)

    def advance(
        self, proposal: Proposal, steps: int, thin: int, power: float = 1.0, spare: int = 0
    ) -> Stretch:
        """What the chains do in so many steps. `spare` of them sit out the last."""

        def advance(i: int) -> Stretch:
            last = (BATCHES - i) * self._width - spare
            return self._batches[i].advance(proposal, steps, thin, power, last)

        done = list(self._workers.map(advance, range(BATCHES)))
        kept = [np.hstack(parts) for parts in zip(*(part.kept for part in done), strict=True)]
        return Stretch(kept, sum(p.accepted for p in done), sum(p.proposed for p in done))


def _next_power(population: Population, power: float) -> tuple[float, Floats]:
    """The highest power at which enough of the population still counts, and its weights there."""
    fit = population.states[LOG_LIKELIHOOD]
    powers = 1 - (1 - power) * (1 - np.geomspace(1e-7, 1, 100))
    sizes = np.array(
        [effective_size(normalised(population.log_weight + (p - power) * fit)) for p in powers]
    )
    chosen = float(powers[np.flatnonzero(sizes >= min(1500, 0.4 * sizes.max()))[-1]])
    return chosen, normalised(population.log_weight + (chosen - power) * fit)


def _pick(states: Floats, weight: Floats, count: int, rng: np.random.Generator) -> Floats:
    order = rng.permutation(len(weight))
    return states[:, np.repeat(order, resample(weight[order], count, rng.random()))]


def tuned_step(target: ChainTarget, step: float, stretch: Stretch, gain: float) -> float:
    """The step size, moved toward the one whose proposals are accepted as often as is best."""
    wanted = ACCEPTANCE + target.short_share * (SHORT_ACCEPTANCE - ACCEPTANCE)
    surplus = (stretch.accepted - wanted * stretch.proposed) / max(stretch.proposed, 1)
    return min(max(step * math.exp(gain * surplus), 0.005), 1.5)


def _warm_up(
    target: ChainTarget, population: Population, rng: np.random.Generator, workers: Workers
) -> Generator[McmcState, None, tuple[Population, Proposal, int]]:
    power, step, trials, stages_at_posterior = 0.0, 0.7, 0, 0
    for stage in range(MAX_STAGES):
        if stage == MAX_STAGES - 3:
            power = 1.0  # the diagnostics will say if this was too soon
        power, weight = _next_power(population, power)
        stages_at_posterior += power == 1
        proposal = Proposal.fitted(population.states[target.free], weight, step)
        starts = _pick(population.states, weight, WARM_UP_CHAINS, rng)
        ensemble = Ensemble(target, starts, rng, workers)
        # A chain forgets its start in a number of steps that goes as 1 / step^2.
        length = int(
            np.clip(20 / step**2, 48, 600)
            * (1 + stages_at_posterior)
            * max(1, len(target.free) / 60)
        )
        kept, thin = [starts], max(1, length // 48)
        for _ in range(0, length, stride := min(ensemble.stride, 16)):
            stretch = ensemble.advance(replace(proposal, step=step), stride, thin, power)
            step = tuned_step(target, step, stretch, stride / 8)
            kept += stretch.kept
            trials += stride * WARM_UP_CHAINS
            yield McmcState(
                tuple(kept[-8:]), trials, 0, 0.15 * math.sqrt(power) + 0.05 * stages_at_posterior
            )
        states = np.hstack(kept[len(kept) // 5 :])
        population = Population(states, np.zeros(states.shape[1]))
        if stages_at_posterior == 3:
            break
    weight = normalised(population.log_weight)
    return population, Proposal.fitted(population.states[target.free], weight, step), trials


def _shortfall(convergence: Convergence, goal: Goal) -> float:
    """How many times longer the chains look to need. R-hat^2 - 1 falls as 1 / length."""
    rhat = convergence.rhat or 1.0
    return max(goal.ess / convergence.ess, (rhat**2 - 1) / (MAX_RHAT**2 - 1))


def run_chains(
    target: ChainTarget,
    ensemble: Ensemble,
    proposal: Proposal,
    goal: Goal,
    warm_up_trials: int,
    max_steps: int = MAX_STEPS,
) -> Generator[McmcState, None, None]:
    """The states of chains under a frozen proposal, until they reach the goal."""
    chains, thin = ensemble.chains, 1
    limit, next_check = goal.trials or max_steps * chains, FIRST_CHECK * chains
    expected = float(goal.trials or 100 * goal.ess / proposal.step)
    kept: list[Floats] = []
    state = McmcState((), warm_up_trials, 0, 0.0)
    while state.trials < limit:
        steps = min(ensemble.stride, -((state.trials - limit) // chains))
        trials = min(state.trials + steps * chains, limit)
        kept += ensemble.advance(proposal, steps, thin, spare=-trials % chains).kept
        if len(kept) * chains >= 2 * goal.draws:
            kept, thin = kept[1::2], 2 * thin
        progress = max(state.progress, 0.3 + 0.69 * min(trials / expected, 1))
        state = replace(state, kept=tuple(kept), trials=trials, progress=progress)
        if next_check <= trials < limit and not goal.trials:
            sample = state.sample()
            convergence = Convergence.of(sample, target.monitored(sample))
            state = replace(state, convergence=convergence)
            if convergence.reaches(goal.ess):
                limit = trials
            shortfall = _shortfall(convergence, goal)
            expected, next_check = trials * shortfall, int(trials * np.clip(shortfall, 1.15, 2))
        yield state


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
    starts = _pick(population.states, normalised(population.log_weight), CHAINS, rng)
    ensemble = Ensemble(target, starts, rng, workers)
    yield from run_chains(target, ensemble, proposal, goal, warm_up_trials)
