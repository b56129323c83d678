"""The ways of fitting a stock, put together from the samplers."""

import functools
from collections.abc import Callable, Generator
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.inference.chains import LOG_PRIOR
from sra_desktop.engine.inference.differential_evolution import FitState, best_fit
from sra_desktop.engine.inference.mcmc import McmcState, Population, mcmc
from sra_desktop.engine.inference.sample import Chains, Goal
from sra_desktop.engine.inference.sir import GIVE_UP_BLOCKS, SirState, sir
from sra_desktop.engine.inference.workers import Workers
from sra_desktop.engine.priors import Prior
from sra_desktop.engine.simd.lanes import WIDTH
from sra_desktop.engine.sra.density import Density
from sra_desktop.engine.sra.outcomes import BASES
from sra_desktop.engine.sra.projection import Projection
from sra_desktop.engine.sra.stock import Ages, Years, unfished_stock
from sra_desktop.engine.sra.trials import Trials

PILOT_TRIALS = 250_000  # before chains start
PILOT_SURVIVORS = 2_000
STARTING_POPULATION = 8_000
# Chains, warm-up included, take about as long as this many SIR trials for each effective draw.
CHAIN_COST = 4_000
HEAVY_TAIL = 0.8  # a Pareto k that more trials seldom cure


@dataclass(frozen=True)
class Stage:
    """Where a fit has got to. Every method starts with trials from the prior."""

    trials: SirState
    later: McmcState | FitState | None = None


def _toy() -> Trials:
    """A small stock with which to load the kernels, which are compiled for types, not sizes."""
    schedule = np.array([0.1, 1.0, 1.0])
    stock = unfished_stock(
        Ages(schedule, schedule, np.ones(3), schedule[None], schedule[None], schedule[None])
    )
    fixed = (Prior(value, value) for value in (0.1, 0.7, 0.0, 0.0))
    return Trials(stock, (Prior(1.0, 2.0), *fixed), 0)


@functools.cache
def load_trial_kernels() -> None:
    """Compile, or read from the cache, all that trials need."""
    trials, numbers = _toy(), np.arange(WIDTH)
    trials.screen(numbers)
    trials.outcomes(trials.draws(numbers)).ratio(BASES[-1])


@functools.cache
def _load_density_kernel() -> None:
    density = Density(_toy())
    density.scorer()(np.ones((density.rows, WIDTH)))


@functools.cache
def load_projection_kernel() -> None:
    """Compile, or read from the cache, all that trials and projections need."""
    load_trial_kernels()
    trials = _toy()
    years = Years._make(np.append(part, part[-1]) for part in trials.stock.years)
    projection = Projection(trials, trials.draws(np.arange(1)), years)
    projection.run(projection.catch_policy(0.0))


def load_chain_kernels() -> None:
    """Compile or read the chains' kernels, and import their diagnostics, which takes a second."""
    _load_density_kernel()
    Chains(np.empty((1, 2, 8))).rhat(np.arange(16.0))


def _pilot_is_done(state: SirState, block_size: int) -> bool:
    tally = state.tally
    enough = tally.trials >= min(PILOT_TRIALS, 32 * block_size)
    return enough and (
        tally.survived >= PILOT_SURVIVORS or tally.trials >= GIVE_UP_BLOCKS * block_size
    )


def _sir_is_slower(state: SirState) -> bool:
    """Whether the trials that SIR still needs would take longer than starting chains."""
    goal, trials = state.goal.ess, state.tally.trials
    budget = CHAIN_COST * max(goal, 2000)
    if state.ess >= goal and (state.pareto_k or 0) >= HEAVY_TAIL and trials > budget / 4:
        return True
    return trials * (goal / max(state.ess, 1) - 1) > budget or trials > 1.5 * budget


def _population(density: Density, pilot: SirState) -> Population:
    """A weighted sample of the prior, got by undoing the reservoir's preference for good fits."""
    reservoir = pilot.reservoir
    best = np.argsort(-reservoir.kept.priority, kind="stable")[: STARTING_POPULATION + 1]
    threshold = reservoir.threshold
    if len(best) < len(reservoir.kept.trial):
        threshold, best = reservoir.kept.priority[best[-1]], best[:-1]
    states = density.states(density.trials.draws(reservoir.kept.trial[best]))
    log_weight = np.maximum(threshold - reservoir.kept.log_weight[best], 0)
    valid = states[LOG_PRIOR] > -np.inf
    return Population(states[:, valid], log_weight[valid])


def _pilot(
    trials: Trials, method: str, goal: Goal, workers: Workers
) -> Generator[Stage, None, SirState | None]:
    """Run trials from the prior. Returns them if another method is to take over."""
    endless = Goal(goal.ess, 10**12)  # the loop below ends it
    with closing(sir(trials, goal if method in ("sir", "auto") else endless, workers)) as states:
        for state in states:
            yield Stage(state)
            ready = method != "sir" and _pilot_is_done(state, trials.block_size)
            if ready and (method != "auto" or _sir_is_slower(state)):
                return state if state.tally.survived else None
    return None


def sample(
    trials: Trials,
    method: str,
    goal: Goal,
    workers: Workers,
    step_scales: tuple[float, float] = (1.0, 1.0),
    loading: Callable[[], AbstractContextManager[object]] = nullcontext,
) -> Generator[Stage, None, None]:
    """Fit by "sir", "mcmc", "auto" or "deterministic". Kernels are loaded inside `loading()`."""
    if not trials.is_random:
        count = 1 if method == "deterministic" else goal.trials or goal.draws
        method, goal = "sir", Goal(goal.ess, count)
    if method == "auto" and (goal.trials or trials.stock.counts_whole_fish):
        method = "sir"
    with loading():
        load_trial_kernels()
        trials.leading(np.arange(1))  # priors that are not uniform import scipy
    pilot = yield from _pilot(trials, method, goal, workers)
    if pilot is None:
        return
    with loading():
        (_load_density_kernel if method == "deterministic" else load_chain_kernels)()
    density = Density(trials)
    population = _population(density, pilot)
    if not len(population.log_weight):
        return
    search: Generator[McmcState | FitState, None, None]
    if method == "deterministic":
        search = best_fit(density.log_posterior(), population.states, density.free, trials.seed)
    else:
        search = mcmc(density, population, goal, workers, trials.seed, step_scales)
    with closing(search):
        for state in search:
            yield Stage(pilot, state)
