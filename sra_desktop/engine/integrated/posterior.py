"""The posterior as a target for the shared chains, which start from its Laplace approximation.

The chains move in coordinates that make it nearly a standard normal. The sampler's "prior" is that
normal, and its "likelihood" the rest of the posterior, so its warm-up carries a population from
the one to the other.
"""

import functools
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
from sra_desktop.engine.integrated.matching_kernels import Block, SdStretch, stretch_anomalies
from sra_desktop.engine.integrated.model import Evaluator, Model
from sra_desktop.engine.integrated.outcomes import Outcomes, outcomes_of
from sra_desktop.engine.integrated.reparameterise import BiomassMatching
from sra_desktop.engine.simd.lane_arrays import zeros
from sra_desktop.engine.simd.lanes import WIDTH

WHITE = 2  # the first row of a state's coordinates; after them comes the model's point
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

    @functools.cached_property
    def _sd_stretch(self) -> SdStretch:
        parameters, row = self.model.parameters, sd_row(self.model)
        if row is None:
            return SdStretch(len(parameters.free), -1, np.zeros(0), 1.0, 0.0, self.informed)
        usual = float(parameters.free[row].value(self.transport.centre.mode.point[row]))
        bias = float(self.model.regions[0].years.bias.max())
        return SdStretch(
            len(parameters.free), row, parameters.table[row], usual, bias, self.informed
        )

    def points(self, states: Floats) -> Floats:
        return states[WHITE + self.model.parameters.size :]

    def scorer(self) -> Callable[[Floats], None]:
        evaluator, size = Evaluator(self.model), self.model.parameters.size
        scaling, scratch = zeros(size), zeros(size)

        def score_block(states: Floats) -> None:
            white = np.ascontiguousarray(states[WHITE : WHITE + size])
            points, log_posterior, offset = self.transport.with_offsets(white)
            block = Block(points, offset, scaling, scratch, scratch, log_posterior[None])
            stretch_anomalies(self._sd_stretch, block)
            evaluator.load(points)
            if self.matching:
                self.matching.run(evaluator, self.transport, white, block)
            else:
                evaluator.run()
            log_posterior += evaluator.log_density()
            normal, possible = -0.5 * (white * white).sum(axis=0), np.isfinite(log_posterior)
            states[LOG_PRIOR] = np.where(possible, normal, -np.inf)
            states[LOG_LIKELIHOOD] = np.where(possible, log_posterior - normal, 0)
            states[WHITE + size :] = points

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
        rows = WHITE + 2 * self.model.parameters.size
        states = np.random.default_rng([seed, 0, 4]).standard_normal((rows, POPULATION))
        self.scorer()(states)
        states = states[:, np.isfinite(states[LOG_PRIOR])]
        return Population(states, np.zeros(states.shape[1]))
