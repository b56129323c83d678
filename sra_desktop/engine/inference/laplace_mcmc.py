"""MCMC for any `Problem`, starting from its Laplace approximation.

The chains move in coordinates that make that approximation a standard normal. It is a better
proposal than a short warm-up could estimate, so the warm-up tunes only the centre and the step.
"""

import functools
from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.inference.chains import LOG_LIKELIHOOD, LOG_PRIOR, Batch, Proposal
from sra_desktop.engine.inference.ensemble import Ensemble, McmcState, Pace, run_chains
from sra_desktop.engine.inference.laplace import Laplace
from sra_desktop.engine.inference.mcmc import tuned_step
from sra_desktop.engine.inference.problem import Problem
from sra_desktop.engine.inference.sample import Chains, Goal
from sra_desktop.engine.inference.workers import Workers

WHITE = 2  # the first row of a state's coordinates
CANDIDATES = 8  # starting points tried for each chain
FIRST_CHECK, MAX_STEPS = 1000, 40_000  # steps of each chain
MAX_LOG_STEP = 50.0  # a guard against overflow
ROUNDS, ROUND_STEPS, STRIDE = 3, 160, 8  # of the warm-up


@dataclass(frozen=True, eq=False)
class WhitenedProblem:
    """A problem as a target for chains. Its first `leading` coordinates are the key ones.

    A coordinate in `skewed` has a long upper tail, so the chains move the log of its value plus
    the offset given there.
    """

    problem: Problem
    laplace: Laplace
    leading: int
    chains: int
    skewed: Mapping[int, float] = field(default_factory=dict)
    batches: int = 2  # as many cores as can share the chains
    short_share = 0.0

    @functools.cached_property
    def _factor(self) -> Floats:
        """The covariance's lower triangular root, with a column for each free coordinate."""
        free = self.laplace.bounds.free
        factor = np.zeros((len(free), free.sum()))
        factor[free] = np.linalg.qr(self.laplace.axes[free].T).R.T
        return factor

    @property
    def free(self) -> Integers:
        return WHITE + np.arange(self._factor.shape[1])

    @property
    def keys(self) -> int:
        return max(int(self.laplace.bounds.free[: self.leading].sum()), 1)

    @property
    def block_size(self) -> int:
        return STRIDE * self.chains // 2

    def points(self, states: Floats) -> Floats:
        steps = self._factor @ states[WHITE:]
        for i, offset in self.skewed.items():
            scale = self.laplace.point[i] + offset
            steps[i] = scale * np.expm1(np.minimum(steps[i] / scale, MAX_LOG_STEP))
        return np.asarray(self.laplace.point[:, None] + steps)

    def _score(self, states: Floats) -> None:
        """Fill in the states' log density, all under the prior since nothing is tempered."""
        states[LOG_PRIOR], states[LOG_LIKELIHOOD] = self.problem.log_density(self.points(states)), 0
        for i, offset in self.skewed.items():  # the log of the Jacobian
            states[LOG_PRIOR] += self._factor[i] @ states[WHITE:] / (self.laplace.point[i] + offset)

    def scorer(self) -> Callable[[Floats], None]:
        return self._score

    def monitored(self, sample: Chains) -> list[Floats]:
        """The draws of the log posterior and of every coordinate."""
        return [sample.flat[LOG_PRIOR], *self.points(sample.flat)[self.laplace.bounds.free]]

    def starting_states(self, rng: np.random.Generator) -> Floats:
        """The draws of the approximation that the posterior favours most.

        Where too few are possible, as in a corner of the bounds, the rest start at the mode.
        """
        states = rng.standard_normal((WHITE + len(self.free), (CANDIDATES + 1) * self.chains))
        states[:, -self.chains :] = 0
        self._score(states)
        log_weight = states[LOG_PRIOR] + (states[WHITE:] ** 2).sum(axis=0) / 2
        log_weight[-self.chains :] = -np.finfo(float).max
        return states[:, np.argsort(-log_weight, kind="stable")[: self.chains]]


def laplace_mcmc(
    target: WhitenedProblem, goal: Goal, workers: Workers, seed: int
) -> Generator[McmcState, None, None]:
    """The states of a short warm-up, and then of chains that run to the goal."""
    rng, size = np.random.default_rng([seed, 0, 1]), len(target.free)
    starts = rng.permutation(target.starting_states(rng), axis=1)
    ensemble = Ensemble(functools.partial(Batch, target), starts, rng, workers, target.batches)
    proposal, trials = Proposal(np.zeros((size, 1)), np.eye(size), 0.5), 0
    for _ in range(ROUNDS):
        kept: list[Floats] = []
        for _ in range(0, ROUND_STEPS, STRIDE):
            stretch = ensemble.advance(proposal, STRIDE, 1)
            proposal = replace(proposal, step=tuned_step(target, proposal.step, stretch, 0.5))
            kept, trials = kept + stretch.kept, trials + STRIDE * target.chains
            yield McmcState((), trials, 0, 0.3 * trials / (ROUNDS * ROUND_STEPS * target.chains))
        proposal = replace(proposal, mean=np.hstack(kept)[WHITE:].mean(axis=1, keepdims=True))
    pace = Pace(STRIDE, FIRST_CHECK, MAX_STEPS, 100 / proposal.step)
    yield from run_chains(ensemble, proposal, target.monitored, goal, pace, trials)
