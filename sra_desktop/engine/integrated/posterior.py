"""The posterior as a target for the shared chains, which start from its Laplace approximation.

The chains move in coordinates that make it nearly a standard normal. The sampler's "prior" is that
normal, and its "likelihood" the rest of the posterior, so its warm-up carries a population from
the one to the other.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.inference.chains import LOG_LIKELIHOOD, LOG_PRIOR
from sra_desktop.engine.inference.sample import Chains
from sra_desktop.engine.inference.tempering import Population
from sra_desktop.engine.inference.transport import Transport
from sra_desktop.engine.integrated.equilibrium import YIELD
from sra_desktop.engine.integrated.fit import sd_row
from sra_desktop.engine.integrated.model import Evaluator, Model
from sra_desktop.engine.integrated.outcomes import Outcomes, outcomes_of
from sra_desktop.engine.integrated.reparameterise import BiomassMatching, BiomassTarget
from sra_desktop.engine.simd.lanes import WIDTH

WHITE = 2  # the first row of a state's coordinates; after them come any matching's shifts
POPULATION = 2048


def key_draws(outcomes: Outcomes) -> list[Floats]:
    """The draws that must have converged: every parameter, and each region's status and MSY."""
    draws = list(outcomes.values[outcomes.model.parameters.free_slots])
    for i, region in enumerate(outcomes.regions):
        pool = outcomes.pool(i)
        draws += [pool.stock_ratio[-1], pool.harvest_ratio[-1], region.at_msy[YIELD]]
    return draws


@dataclass(frozen=True, eq=False)
class Posterior:
    model: Model
    transport: Transport
    informed: Floats  # by anomaly
    matching: BiomassMatching | None = None

    @property
    def free(self) -> Integers:
        return WHITE + np.arange(self.model.parameters.size)

    @property
    def keys(self) -> int:
        return max(len(self.model.parameters.free), 1)

    @property
    def block_size(self) -> int:
        return max(512 // len(self.model.regions), 128)

    @property
    def short_share(self) -> float:
        return 0.4

    def _unshifted(self, white: Floats) -> tuple[Floats, Floats, BiomassTarget | None]:
        """The points before any matching, their log Jacobian (-inf out of bounds), and its target.

        When the recruitment SD moves, a year's recruitment stays put as far as the data know it.
        """
        count, row = len(self.model.parameters.free), sd_row(self.model)
        if self.matching:
            points, log_jacobian, away = self.transport.with_offsets(white)
        else:
            points, log_jacobian = self.transport(white)
        log_jacobian[(np.abs(points[:count] - 0.5) > 0.5).any(axis=0)] = -np.inf
        points[:count] = points[:count].clip(0, 1)
        log_stretch, lift, target = 0 * points[count:], 0.0, None
        if row is not None:
            value, informed = self.model.parameters.free[row].value, self.informed[:, None]
            sd, usual = value(points[row]), value(self.transport.centre.mode.point[row])
            log_stretch += informed * np.log(usual / sd)
            lift = informed * self.model.regions[0].years.bias.max() * (sd - usual**2 / sd) / 2
        if self.matching:
            target = self.matching.target(self.transport, white, away, np.exp(log_stretch))
        points[count:] = points[count:] * np.exp(log_stretch) + lift
        return points, log_jacobian + log_stretch.sum(axis=0), target

    def points(self, states: Floats) -> Floats:
        blocks, end = [], WHITE + self.model.parameters.size
        for part in np.array_split(states, -(-states.shape[1] // 64), axis=1):
            points, _, target = self._unshifted(part[WHITE:end])
            blocks.append(target.shifted(points, part[end:]) if target else points)
        return np.hstack(blocks)

    def scorer(self) -> Callable[[Floats], None]:
        evaluator, end = Evaluator(self.model), WHITE + self.model.parameters.size

        def score_block(states: Floats) -> None:
            points, log_posterior, target = self._unshifted(states[WHITE:end])
            evaluator.load(points)
            if self.matching and target:
                states[end:], log_jacobian = self.matching.solve(
                    evaluator, points, target, np.isfinite(log_posterior)
                )
                log_posterior += log_jacobian
            else:
                evaluator.run()
            log_posterior += evaluator.score() + evaluator.log_prior[0]
            normal, possible = (
                -0.5 * (states[WHITE:end] ** 2).sum(axis=0),
                np.isfinite(log_posterior),
            )
            states[LOG_PRIOR] = np.where(possible, normal, -np.inf)
            states[LOG_LIKELIHOOD] = np.where(possible, log_posterior - normal, 0)

        def score(states: Floats) -> None:
            with np.errstate(all="ignore"):
                for first in range(0, states.shape[1], WIDTH):
                    score_block(states[:, first : first + WIDTH])

        return score

    def monitored(self, sample: Chains) -> list[Floats]:
        points = self.points(sample.flat)
        parts = np.array_split(points, -(-points.shape[1] // 1024), axis=1)
        return list(np.hstack([key_draws(outcomes_of(self.model, part)) for part in parts]))

    def population(self, seed: int) -> Population:
        rows = (
            WHITE + self.model.parameters.size + len(self.matching.weights if self.matching else [])
        )
        states = np.random.default_rng([seed, 0, 4]).standard_normal((rows, POPULATION))
        self.scorer()(states)
        states = states[:, np.isfinite(states[LOG_PRIOR])]
        return Population(states, np.zeros(states.shape[1]))
