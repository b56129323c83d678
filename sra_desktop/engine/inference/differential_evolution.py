"""The highest point of a target with a few coordinates, and the region that fits nearly as well.

Differential evolution (Storn and Price 1997) needs no gradient, copes with hard walls, and scores
a whole population in one call. The same moves then wander over the region within 1.92 log units
of the best, whose extremes are the 95% profile-likelihood interval of any quantity.
"""

from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers, Rng

POPULATION = 192
DROP_95 = 1.920729  # half the 95% point of chi-squared with one degree of freedom
TOLERANCE = 1e-4  # the spread of the population's log posterior at which the search ends
MAX_GENERATIONS = 3000
WANDERING_GENERATIONS = 300


class FitState(NamedTuple):
    best: Floats  # one column
    region: Floats  # the best state first; only that one until the search has ended
    trials: int
    progress: float
    converged: bool


def _mutants(states: Floats, free: Integers, base: Floats, rng: Rng) -> Floats:
    count = states.shape[1]
    difference = states[free][:, rng.permutation(count)] - states[free][:, rng.permutation(count)]
    new = base.copy()
    new[free] += np.exp(rng.uniform(-3, 0, count)) * difference
    return new


def best_fit(
    log_posterior: Callable[[Floats], Floats], starts: Floats, free: Integers, seed: int
) -> Generator[FitState]:
    """The search's states. `log_posterior` scores columns, and may update their other rows."""
    rng = np.random.default_rng([seed, 0, 2])
    states = np.ascontiguousarray(starts[:, np.arange(POPULATION) % starts.shape[1]])
    scores, trials, converged = log_posterior(states), POPULATION, False
    for generation in range(MAX_GENERATIONS):
        leaders = np.argsort(-scores, kind="stable")
        if converged := bool(scores[leaders[0]] - scores[leaders[POPULATION // 2]] < TOLERANCE):
            break
        base = states.take(leaders[rng.integers(POPULATION // 2, size=POPULATION)], axis=1)
        new = _mutants(states, free, base, rng)
        new[free] += 0.5 ** (1 + generation) * rng.standard_normal(new[free].shape)
        new_scores = log_posterior(new)
        better = new_scores > scores
        states[:, better], scores[better] = new[:, better], new_scores[better]
        trials += POPULATION
        best = states[:, [scores.argmax()]]
        yield FitState(best, best, trials, 0.5 * (1 - 0.98**generation), False)

    best, top = states[:, [scores.argmax()]], scores.max()
    states = np.repeat(best, POPULATION, axis=1)
    region = [best]
    for generation in range(WANDERING_GENERATIONS):
        new = _mutants(states, free, states, rng)
        new[free] += 10 ** rng.uniform(-4, 0.5, POPULATION) * rng.standard_normal(new[free].shape)
        inside = log_posterior(new) >= top - DROP_95
        states[:, inside] = new[:, inside]
        region.append(new[:, inside])
        trials += POPULATION
        yield FitState(best, best, trials, 0.5 + 0.5 * generation / WANDERING_GENERATIONS, False)
    yield FitState(best, np.hstack(region), trials, 1.0, converged)
