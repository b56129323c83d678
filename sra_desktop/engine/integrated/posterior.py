"""The posterior as a target for the shared chains, which start from its Laplace approximation.

Parameters are unbounded by the logit, and everything is then whitened and straightened. The
sampler's "prior" is that approximation, and its "likelihood" the rest of the posterior, so its
warm-up carries a population from the one to the other.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.inference.bends import Transport, straightened
from sra_desktop.engine.inference.chains import LOG_LIKELIHOOD, LOG_PRIOR
from sra_desktop.engine.inference.least_squares import Box
from sra_desktop.engine.inference.mcmc import Population
from sra_desktop.engine.inference.sample import Chains
from sra_desktop.engine.inference.scoring import Mode, climb
from sra_desktop.engine.integrated.equilibrium import YIELD
from sra_desktop.engine.integrated.fitting import ROUGH, BestFit, holding_sd, sd_place
from sra_desktop.engine.integrated.model import Machine, Model, Objective
from sra_desktop.engine.integrated.outcomes import Outcomes, outcomes_of

WHITE = 2  # the first row of a state's coordinates
POPULATION = 2048
BENDS = 3  # and one more for each region
WIDEST_LOGIT = 1.8  # the SD of the logit of a level prior


def _bounded(free: Floats, count: int) -> tuple[Floats, Floats]:
    """Points from their logits, and the log of the Jacobian."""
    points = free.copy()
    points[:count] = share = 1 / (1 + np.exp(-free[:count].clip(-30, 30)))
    return points, (2 * np.log(np.maximum(share, 1 - share)) - np.abs(free[:count])).sum(axis=0)


class _Unbounded:
    """The objective in logits, whose mode is never at a bound."""

    def __init__(self, model: Model) -> None:
        self._objective, self._count = Objective(model), len(model.parameters.free)

    def cost(self, points: Floats) -> Floats:
        bounded, log_jacobian = _bounded(points, self._count)
        return self._objective.cost(bounded) - log_jacobian

    def working(self, points: Floats) -> tuple[Floats, Floats]:
        bounded, log_jacobian = _bounded(points, self._count)
        cost, values = self._objective.working(bounded)
        of_jacobian = np.sqrt(8) * np.arcsin(np.sqrt(bounded[: self._count]))
        return cost - log_jacobian, np.vstack([values, of_jacobian])


def key_draws(outcomes: Outcomes) -> list[Floats]:
    """What must have converged: every parameter, and each region's status and MSY."""
    found = list(outcomes.values[outcomes.model.parameters.free_slots])
    for i, region in enumerate(outcomes.regions):
        pool = outcomes.pool(i)
        found += [pool.stock_ratio[-1], pool.harvest_ratio[-1], region.at_msy[YIELD]]
    return found


@dataclass(frozen=True, eq=False)
class Posterior:
    model: Model
    transport: Transport  # from white coordinates to logits
    informed: Floats  # by anomaly

    @property
    def free(self) -> Integers:
        return WHITE + np.arange(len(self.transport.centre))

    @property
    def keys(self) -> int:
        return max(len(self.model.parameters.free), 1)

    @property
    def block_size(self) -> int:
        return max(1024 // len(self.model.regions), 128)

    def _points(self, states: Floats) -> tuple[Floats, Floats]:
        """When the recruitment SD moves, an anomaly stays put as far as the data know it."""
        count, place = len(self.model.parameters.free), sd_place(self.model)
        points, log_jacobian = _bounded(self.transport(states[WHITE:]), count)
        if place is not None:
            sd = self.model.parameters.free[place]
            shrink = np.log(
                sd.value(1 / (1 + np.exp(-self.transport.centre[place]))) / sd.value(points[place])
            )
            points[count:] *= np.exp(self.informed[:, None] * shrink)
            log_jacobian += self.informed.sum() * shrink
        return points, log_jacobian

    def points(self, states: Floats) -> Floats:
        return self._points(states)[0]

    def scorer(self) -> Callable[[Floats], None]:
        machine = Machine(self.model)

        def score(states: Floats) -> None:
            points, log_jacobian = self._points(states)
            height = machine.log_posterior(points) + log_jacobian
            laplace, possible = -0.5 * (states[WHITE:] ** 2).sum(axis=0), np.isfinite(height)
            states[LOG_PRIOR] = np.where(possible, laplace, -np.inf)
            states[LOG_LIKELIHOOD] = np.where(possible, height - laplace, 0)

        return score

    def monitored(self, sample: Chains) -> list[Floats]:
        points = self.points(sample.flat)
        parts = np.array_split(points, -(-points.shape[1] // 1024), axis=1)
        return list(np.hstack([key_draws(outcomes_of(self.model, part)) for part in parts]))

    def population(self, seed: int) -> Population:
        states = np.random.default_rng([seed, 0, 4]).standard_normal(
            (WHITE + len(self.transport.centre), POPULATION)
        )
        self.scorer()(states)
        states = states[:, np.isfinite(states[LOG_PRIOR])]
        return Population(states, np.zeros(states.shape[1]))


def with_weights(model: Model, tuned: Model) -> Model:
    """A sample integrates over the anomalies, so it takes the weights but no other tuning."""
    pairs = zip(model.regions, tuned.regions, strict=True)
    return replace(model, regions=tuple(own._replace(samples=new.samples) for own, new in pairs))


def approximate(model: Model, fit: BestFit) -> Generator[Mode, None, Posterior]:
    model, count, place = (
        with_weights(model, fit.model),
        len(model.parameters.free),
        sd_place(model),
    )
    start, share = fit.mode.point.copy(), fit.mode.point[:count].clip(0.02, 0.98)
    start[:count] = np.log(share / (1 - share))
    reach = np.full(len(start), 15.0)
    box = holding_sd(model, Box(-reach, reach), start)
    target = _Unbounded(model)
    mode = yield from climb(target, start, box, ROUGH)
    information = mode.information + 1e-6 * np.eye(len(start))
    if place is not None:
        spread = np.linalg.norm(fit.spread()[place]) / (share[place] * (1 - share[place]))
        information[place, place] = min(spread, WIDEST_LOGIT) ** -2
    candidates, most = [i for i in range(count) if i != place], BENDS + len(model.regions)
    covariance = np.linalg.inv(information)
    transport = yield from straightened(target, mode, covariance, candidates, most)
    return Posterior(model, transport, fit.informed)
