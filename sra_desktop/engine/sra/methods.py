"""The ways of fitting a stock, put together from the samplers."""

import functools
from collections.abc import Callable, Generator
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.inference.chains import McmcState, Population, mcmc
from sra_desktop.engine.inference.differential_evolution import FitState, best_fit
from sra_desktop.engine.inference.hmc import Path, hmc
from sra_desktop.engine.inference.sample import LOG_PRIOR, Goal, load_diagnostics
from sra_desktop.engine.inference.sir import GIVE_UP_BLOCKS, SirState, sir
from sra_desktop.engine.inference.workers import Workers
from sra_desktop.engine.priors import Prior
from sra_desktop.engine.simd.lanes import WIDTH
from sra_desktop.engine.sra.density import Density
from sra_desktop.engine.sra.outcomes import Draws
from sra_desktop.engine.sra.projection import Counted, Projection, SraStepper
from sra_desktop.engine.sra.refit import Estimator, refit
from sra_desktop.engine.sra.steered_density import SteeredDensity, can_steer, no_steering
from sra_desktop.engine.sra.stock import BIOMASS, Ages, Years, unfished_stock
from sra_desktop.engine.sra.trials import Trials

PILOT_TRIALS = 250_000  # before chains start
PILOT_SURVIVORS = 2_000
STARTING_POPULATION, STEERED_POPULATION = 8_000, 1_536
# Chains take about as long as this many SIR trials for each effective draw. Their warm-up is worth
# 1,000 draws.
METROPOLIS_COST, HAMILTONIAN_COST = 2_700, 600
MAX_LOST = 0.002  # the share of the pilot's trials that steered coordinates may fail to reach
HEAVY_TAIL = 0.8  # a Pareto k that more trials seldom cure


@dataclass(frozen=True)
class Stage:
    """Where a fit has got to. Every method starts with trials from the prior."""

    trials: SirState
    later: McmcState | FitState | None = None
    draws: Callable[[Floats], Draws] | None = None  # those that the later states stand for


def _toy() -> Trials:
    """A small stock with which to load the kernels, which are compiled for types, not sizes."""
    schedule = np.array([0.1, 1.0, 1.0])
    by_period = schedule[None]
    stock = unfished_stock(Ages(schedule, schedule, np.ones(3), by_period, by_period, by_period))
    fixed = (Prior(value, value) for value in (0.1, 0.7, 0.0, 0.0))
    return Trials(stock, (Prior(1.0, 2.0), *fixed), 0)


@functools.cache
def load_trial_kernels() -> None:
    """Compile, or read from the cache, all that trials need."""
    trials, numbers = _toy(), np.arange(WIDTH)
    trials.screen(numbers)
    outcomes = trials.outcomes(trials.draws(numbers))
    outcomes.at_rate(outcomes.rate_holding(0.5))


@functools.cache
def load_density_kernel() -> None:
    density = Density(_toy())
    density.scorer()(np.ones((density.rows, WIDTH)))


@functools.cache
def load_projection_kernel() -> None:
    """Compile, or read from the cache, all that trials and projections need."""
    load_trial_kernels()
    trials = _toy()
    years = Years._make(np.append(part, part[-1]) for part in trials.stock.years)
    SraStepper(Projection(trials, trials.draws(np.arange(1)), years)).open_year(0)


@functools.cache
def load_loop_kernels() -> None:
    """Compile, or read from the cache, the closed loop's refit."""
    trials, one = _toy(), np.ones((2, 1))
    years = Years._make(np.append(part, part[-1]) for part in trials.stock.years)
    projection = Projection(trials, trials.draws(np.arange(1)), years)
    counted, centre = Counted.of(trials.stock, BIOMASS), np.ones(2)
    known = Estimator(counted, projection.state.measure, 0.7, 0.0, 1.0, 1.0, centre)
    refit(trials.stock._replace(years=years), known, 0 * one, one, one)


@functools.cache
def load_steered_kernels() -> None:
    density = SteeredDensity(_toy(), no_steering(_toy()))
    points, integrator = np.zeros((density.size, WIDTH)), density.integrator()
    integrator.score(points)
    integrator.follow(Path(1.0, np.eye(density.size), 1, np.zeros(WIDTH)), points, points)


def _pilot_is_done(state: SirState, block_size: int) -> bool:
    tally = state.tally
    enough = tally.trials >= min(PILOT_TRIALS, 32 * block_size)
    hopeless = tally.trials >= GIVE_UP_BLOCKS * block_size
    return enough and (tally.survived >= PILOT_SURVIVORS or hopeless)


def _sir_is_slower(state: SirState, chain_cost: int) -> bool:
    """Whether the trials that SIR still needs would take longer than starting chains."""
    goal, trials = state.goal.ess, state.tally.trials
    budget: float = chain_cost * (goal + 1000)
    if state.ess >= goal and (state.pareto_k or 0) >= HEAVY_TAIL and trials > budget / 4:
        return True
    if state.ess >= goal:
        budget = chain_cost * (state.goal.most_ess + 1000)
    return trials * (goal / max(state.ess, 1) - 1) > budget or trials > 1.5 * budget


def _population(
    density: Density | SteeredDensity, pilot: SirState, size: int
) -> tuple[Population, float]:
    """The prior, by undoing the reservoir's preference for good fits; the share with no state."""
    reservoir = pilot.reservoir
    best = np.argsort(-reservoir.kept.priority, kind="stable")[: size + 1]
    threshold = reservoir.threshold
    if len(best) < len(reservoir.kept.trial):
        threshold, best = reservoir.kept.priority[best[-1]], best[:-1]
    states = density.states(density.trials.draws(reservoir.kept.trial[best]))
    log_weight = np.maximum(threshold - reservoir.kept.log_weight[best], 0)
    valid = states[LOG_PRIOR] > -np.inf
    return Population(states[:, valid], log_weight[valid]), 1 - float(valid.mean())


def _pilot(
    trials: Trials, method: str, goal: Goal, workers: Workers, chain_cost: int
) -> Generator[Stage, None, SirState | None]:
    """Run trials from the prior. Returns them if another method is to take over."""
    endless = replace(goal, trials=10**12)  # the loop below ends it
    with closing(sir(trials, goal if method in ("sir", "auto") else endless, workers)) as states:
        for state in states:
            yield Stage(state)
            ready = method != "sir" and _pilot_is_done(state, trials.block_size)
            if ready and (method != "auto" or _sir_is_slower(state, chain_cost)):
                return state if state.tally.survived else None
    return None


def _stages(
    pilot: SirState, search: Generator[McmcState | FitState], draws: Callable[[Floats], Draws]
) -> Generator[Stage, None, McmcState | FitState]:
    with closing(search):
        for state in search:
            yield Stage(pilot, state, draws)
    return state


def _steered(
    trials: Trials, pilot: SirState, goal: Goal, workers: Workers
) -> Generator[Stage, None, bool]:
    """Run Hamiltonian chains, and return whether they reached the goal."""
    target = SteeredDensity(trials, no_steering(trials))
    population, lost = _population(target, pilot, STEERED_POPULATION)
    if lost > MAX_LOST:
        return False
    chains = hmc(target, population, goal, workers, trials.seed)
    last = yield from _stages(pilot, chains, target.draws)
    convergence = last.convergence if isinstance(last, McmcState) else None
    return bool(convergence and convergence.reaches(goal.ess))


def sample(
    trials: Trials,
    method: str,
    goal: Goal,
    workers: Workers,
    metropolis_steps: tuple[float, float] | None = None,
    loading: Callable[[], AbstractContextManager[object]] = nullcontext,
) -> Generator[Stage]:
    """Fit by "sir", "mcmc", "auto" or "deterministic". Kernels are loaded inside `loading()`.

    Chains are Hamiltonian, unless multipliers for Metropolis steps are given. Metropolis chains
    also take over where those cannot run, or do not converge.
    """
    if not trials.is_random:
        count = 1 if method == "deterministic" else goal.trials or goal.draws
        method, goal = "sir", Goal(goal.ess, count)
    if method == "auto" and (goal.trials or trials.stock.counts_whole_fish):
        method = "sir"
    steered = can_steer(trials) and method != "deterministic" and not metropolis_steps
    with loading():
        load_trial_kernels()
        trials.leading(np.arange(1))  # priors that are not uniform import scipy
    cost = HAMILTONIAN_COST if steered else METROPOLIS_COST
    if (pilot := (yield from _pilot(trials, method, goal, workers, cost))) is None:
        return
    with loading():
        if method != "deterministic":
            load_diagnostics()
        if steered:
            load_steered_kernels()
    if steered and (yield from _steered(trials, pilot, goal, workers)):
        return
    with loading():
        load_density_kernel()
    density = Density(trials)
    population, lost = _population(density, pilot, STARTING_POPULATION)
    if lost == 1:
        return
    search: Generator[McmcState | FitState]
    if method == "deterministic":
        search = best_fit(density.log_posterior(), population.states, density.free, trials.seed)
    else:
        search = mcmc(density, population, goal, workers, trials.seed, metropolis_steps or (1, 1))
    yield from _stages(pilot, search, density.draws)
