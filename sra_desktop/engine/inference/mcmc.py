"""Self-tuning Metropolis-Hastings chains, for a posterior with no gradient.

A tempered warm-up refits the proposal at each stage. The proposal is then frozen, and the result
comes from ordinary chains.
"""

import functools
import math
from collections.abc import Generator
from dataclasses import replace

import numpy as np

from sra_desktop.engine.inference.chains import Batch, ChainTarget, Proposal, Stretch
from sra_desktop.engine.inference.ensemble import CHAINS, Ensemble, McmcState, Pace, run_chains
from sra_desktop.engine.inference.sample import Goal
from sra_desktop.engine.inference.tempering import Population, Stage, next_stage, picked
from sra_desktop.engine.inference.weights import normalised
from sra_desktop.engine.inference.workers import Workers

ACCEPTANCE, SHORT_ACCEPTANCE = 0.25, 0.62  # of usual steps, and so of short ones
STAGE_ESS, STAGES_ON_POSTERIOR = 1500, 3
FIRST_CHECK, MAX_STEPS = 250, 50_000  # steps of each chain


def tuned_step(target: ChainTarget, step: float, stretch: Stretch, gain: float) -> float:
    """The step size, moved toward the one whose proposals are accepted as often as is best."""
    wanted = ACCEPTANCE + target.short_share * (SHORT_ACCEPTANCE - ACCEPTANCE)
    surplus = (stretch.accepted - wanted * stretch.proposed) / max(stretch.proposed, 1)
    return min(max(step * math.exp(gain * surplus), 0.005), 1.5)


def _stride(target: ChainTarget) -> int:
    return max(1, 2 * target.block_size // CHAINS)


def _warm_up(
    target: ChainTarget, population: Population, rng: np.random.Generator, workers: Workers
) -> Generator[McmcState, None, tuple[Population, Proposal, int]]:
    stage, step, trials, stride = Stage(), 0.7, 0, min(_stride(target), 16)
    while stage.on_posterior < STAGES_ON_POSTERIOR:
        stage, weight = next_stage(stage, population, STAGE_ESS)
        proposal = Proposal.fitted(population.states[target.free], weight, step)
        starts = picked(population.states, weight, population.states[target.free[0]], rng)
        ensemble = Ensemble(functools.partial(Batch, target), starts, rng, workers)
        # A chain forgets its start in a number of steps that goes as 1 / step^2.
        length = int(
            np.clip(20 / step**2, 48, 600)
            * (1 + stage.on_posterior)
            * max(1, len(target.free) / 60)
        )
        kept, thin = [starts], max(1, length // 48)
        for _ in range(0, length, stride):
            stretch = ensemble.advance(replace(proposal, step=step), stride, thin, stage.power)
            step = tuned_step(target, step, stretch, stride / 8)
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
    pace = Pace(_stride(target), FIRST_CHECK, MAX_STEPS, 100 / proposal.step)
    yield from run_chains(ensemble, proposal, target.monitored, goal, pace, warm_up_trials)
