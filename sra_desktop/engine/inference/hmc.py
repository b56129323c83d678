"""Self-tuning Hamiltonian Monte Carlo, with the tempered warm-up of `mcmc`.

Each stage fits the target's coordinates, the metric and the step to the population. All three are
frozen before any draw is kept.
"""

import functools
import math
from collections.abc import Generator
from dataclasses import replace

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.ensemble import CHAINS, Ensemble, McmcState, Pace, run_chains
from sra_desktop.engine.inference.hamiltonian import (
    GradientTarget,
    HamiltonianBatch,
    Leapfrog,
    Metric,
)
from sra_desktop.engine.inference.sample import Goal
from sra_desktop.engine.inference.tempering import Population, Stage, next_stage, picked
from sra_desktop.engine.inference.weights import effective_size
from sra_desktop.engine.inference.workers import Workers

ACCEPTANCE = 0.85
SHORTEST_STEP, FIRST_STEP, LONGEST_STEP = 0.02, 0.25, 1.0
STAGE_ESS = 600
# The lengths of the paths, and their most steps: while tempering, and on the posterior.
SHORT_PATHS, FULL_PATHS = (1.5, 10), (3.2, 60)
# The paths of each chain in a stage, by the number of stages that have been on the posterior.
STAGE_PATHS = (4, 8, 12, 4)
RIDGE, FINAL_RIDGE = 1e-2, 1e-3
DRAWS_PER_ESS, PATIENCE = 5, 30  # before the first check; and the most, as a multiple of that


def _ensemble(
    target: GradientTarget, starts: Floats, rng: np.random.Generator, workers: Workers
) -> Ensemble[Leapfrog]:
    return Ensemble(functools.partial(HamiltonianBatch, target), starts, rng, workers)


def _warm_up(
    target: GradientTarget, population: Population, rng: np.random.Generator, workers: Workers
) -> Generator[McmcState, None, tuple[GradientTarget, Leapfrog, Floats, int]]:
    stage, step, trials = Stage(), FIRST_STEP, 0
    while stage.on_posterior < len(STAGE_PATHS) - 1:
        stage, weight = next_stage(stage, population, STAGE_ESS)
        ridge = FINAL_RIDGE if stage.on_posterior > 1 else RIDGE
        target, states = target.refitted(population.states, weight, ridge)
        metric = Metric.fitted(target, states, weight, effective_size(weight) / 2)
        paths = FULL_PATHS if stage.on_posterior else SHORT_PATHS
        proposal = Leapfrog(metric, step, *paths)
        starts = picked(states, weight, states[target.point][target.moving[0]], rng)
        ensemble = _ensemble(target, starts, rng, workers)
        kept: list[Floats] = []
        for _ in range(STAGE_PATHS[stage.on_posterior]):
            stretch = ensemble.advance(
                replace(proposal, step=step, fineness=(1,)), 1, 1, stage.power
            )
            step *= math.exp(1.5 * (stretch.accepted / stretch.proposed - ACCEPTANCE))
            step = min(max(step, SHORTEST_STEP), LONGEST_STEP)
            kept, trials = kept + stretch.kept, trials + CHAINS
            yield McmcState(tuple(kept), trials, 0, stage.progress)
        population = Population.of(kept)
    return target, replace(proposal, step=step), kept[-1], trials


def hmc(
    target: GradientTarget, population: Population, goal: Goal, workers: Workers, seed: int
) -> Generator[McmcState, None, None]:
    """The states of a warm-up from the prior, and then of chains that run to the target ESS.

    They give up early where that is out of reach, as between two peaks that no path joins.
    """
    rng = np.random.default_rng([seed, 0, 1])
    target, proposal, starts, trials = yield from _warm_up(target, population, rng, workers)
    starts = starts[:, np.argsort(starts[target.point][target.moving[0]], kind="stable")]
    first_check = max(math.ceil(DRAWS_PER_ESS * goal.ess / CHAINS), 16)
    pace = Pace(2, first_check, PATIENCE * first_check, DRAWS_PER_ESS, gives_up=True)
    ensemble = _ensemble(target, starts, rng, workers)
    yield from run_chains(ensemble, proposal, target.monitored, goal, pace, trials)
