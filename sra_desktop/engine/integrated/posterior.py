"""The posterior as a target for the shared chains, which start from its Laplace approximation.

Parameters are unbounded by the logit, a region's size gives way to its pressure (see `sizing`),
and everything is then whitened by the approximation. The sampler's "prior" is that approximation,
and its "likelihood" the rest of the posterior, so its warm-up carries a population from the one to
the other.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass, replace

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.inference.chains import LOG_LIKELIHOOD, LOG_PRIOR
from sra_desktop.engine.inference.least_squares import Box
from sra_desktop.engine.inference.mcmc import Population
from sra_desktop.engine.inference.sample import Chains
from sra_desktop.engine.inference.scoring import Mode, climb
from sra_desktop.engine.integrated.equilibrium import YIELD
from sra_desktop.engine.integrated.fitting import NUDGE, ROUGH, BestFit, holding_sd, sd_place
from sra_desktop.engine.integrated.model import Model, Objective
from sra_desktop.engine.integrated.outcomes import Outcomes, outcomes_of
from sra_desktop.engine.integrated.sizing import Sizing
from sra_desktop.engine.lanes import WIDTH

WHITE = 2  # the first row of a state's coordinates
POPULATION = 2048
WIDEST_LOGIT = 1.8  # the SD of the logit of a level prior


def _bounded(free: Floats, count: int) -> tuple[Floats, Floats]:
    """Points from their logits, and the log of each one's slope."""
    points = free.copy()
    points[:count] = share = 1 / (1 + np.exp(-free[:count].clip(-30, 30)))
    return points, -(np.abs(free[:count]) + 2 * np.log(np.maximum(share, 1 - share)))


class _Unbounded:
    """The objective in logits, whose mode is never at a bound."""

    def __init__(self, model: Model) -> None:
        self._objective, self._count = Objective(model), len(model.parameters.free)

    def cost(self, points: Floats) -> Floats:
        bounded, log_slopes = _bounded(points, self._count)
        return self._objective.cost(bounded) - log_slopes.sum(axis=0)

    def working(self, points: Floats) -> tuple[Floats, Floats]:
        bounded, log_slopes = _bounded(points, self._count)
        cost, values = self._objective.working(bounded)
        of_jacobian = np.sqrt(8) * np.arcsin(np.sqrt(bounded[: self._count]))
        return cost - log_slopes.sum(axis=0), np.vstack([values, of_jacobian])


def key_draws(outcomes: Outcomes) -> list[Floats]:
    """What must have converged: every parameter, and each region's status and MSY."""
    found = list(outcomes.values[outcomes.model.parameters.free_slots])
    for i, region in enumerate(outcomes.regions):
        pool = outcomes.pool(i)
        found += [pool.stock_ratio[-1], pool.harvest_ratio[-1], region.at_msy[YIELD]]
    return found


@dataclass(frozen=True, eq=False)
class Pressures:
    """The coordinates that stand in for the sizes that `Sizing` solves for."""

    centre: Floats
    factor: Floats  # from whitened coordinates
    slope: Floats


@dataclass(frozen=True, eq=False)
class Posterior:
    """A state has its two heights, its whitened coordinates, and then any solved sizes."""

    model: Model
    centre: Floats
    factor: Floats  # from whitened coordinates to logits; for a solved size, to a guess at it
    informed: Floats  # by anomaly
    solved: Integers  # the places of those sizes
    pressures: Pressures

    @property
    def free(self) -> Integers:
        return WHITE + np.arange(len(self.centre))

    @property
    def keys(self) -> int:
        return max(len(self.model.parameters.free), 1)

    @property
    def block_size(self) -> int:
        return max(256 // len(self.model.regions), 64)

    def _points(self, white: Floats) -> tuple[Floats, Floats]:
        """When the recruitment SD moves, an anomaly stays put as far as the data know it."""
        count, place = len(self.model.parameters.free), sd_place(self.model)
        points, log_slopes = _bounded(self.centre[:, None] + self.factor @ white, count)
        log_slopes[self.solved] = 0
        log_jacobian = log_slopes.sum(axis=0)
        if place is not None:
            sd = self.model.parameters.free[place]
            shrink = np.log(sd.value(1 / (1 + np.exp(-self.centre[place]))) / sd.value(points[place]))
            points[count:] *= np.exp(self.informed[:, None] * shrink)
            log_jacobian += self.informed.sum() * shrink
        return points, log_jacobian

    def points(self, states: Floats) -> Floats:
        points, _ = self._points(states[self.free])
        points[self.solved] = states[WHITE + len(self.centre) :]
        return points

    def scorer(self) -> Callable[[Floats], None]:
        sizing, end, pressures = Sizing(self.model), WHITE + len(self.centre), self.pressures

        def score(states: Floats) -> None:
            white = states[WHITE:end]
            points, height = self._points(white)
            pressure = pressures.centre + pressures.factor @ white
            with np.errstate(all="ignore"):
                for first in range(0, len(height), WIDTH):
                    at = slice(first, first + WIDTH)
                    height[at] += sizing.solve(points[:, at], pressure[:, at], pressures.slope)
                    height[at] += sizing.machine.score() + sizing.machine.log_prior[0]
            laplace, possible = -0.5 * (white * white).sum(axis=0), np.isfinite(height)
            states[LOG_PRIOR] = np.where(possible, laplace, -np.inf)
            states[LOG_LIKELIHOOD] = np.where(possible, height - laplace, 0)
            states[end:] = points[self.solved]

        return score

    def monitored(self, sample: Chains) -> list[Floats]:
        points = self.points(sample.flat)
        parts = np.array_split(points, -(-points.shape[1] // 1024), axis=1)
        return list(np.hstack([key_draws(outcomes_of(self.model, part)) for part in parts]))

    def population(self, seed: int) -> Population:
        height = WHITE + len(self.centre) + len(self.solved)
        states = np.random.default_rng([seed, 0, 4]).standard_normal((height, POPULATION))
        self.scorer()(states)
        states = states[:, np.isfinite(states[LOG_PRIOR])]
        return Population(states, np.zeros(states.shape[1]))

    def by_pressure(self) -> "Posterior":
        """The same approximation with pressures in place of sizes, and first among the keys."""
        sizing, size = Sizing(self.model), len(self.centre)
        nudges = NUDGE * np.c_[np.zeros(size), np.eye(size), -np.eye(size)]
        found = sizing.pressures(self._points(nudges)[0])
        factor = (found[:, 1 : 1 + size] - found[:, 1 + size :]) / (2 * NUDGE)
        share = 1 / (1 + np.exp(-self.centre[sizing.places]))
        by_logit = np.linalg.solve(self.factor.T, factor.T)[sizing.places].diagonal()
        slope = np.abs(by_logit) / (share * (1 - share))
        others = np.delete(self.factor, sizing.places, axis=0)
        turn = np.linalg.qr(np.vstack([factor, others]).T)[0]  # makes the factor triangular again
        pressures = Pressures(found[:, :1], factor @ turn, slope[:, None])
        return replace(self, factor=self.factor @ turn, solved=sizing.places, pressures=pressures)


def with_weights(model: Model, tuned: Model) -> Model:
    """A sample integrates over the anomalies, so it takes the weights but no other tuning."""
    pairs = zip(model.regions, tuned.regions, strict=True)
    return replace(model, regions=tuple(own._replace(samples=new.samples) for own, new in pairs))


def approximate(model: Model, fit: BestFit) -> Generator[Mode, None, Posterior]:
    model, count, place = with_weights(model, fit.model), len(model.parameters.free), sd_place(model)
    start, share = fit.mode.point.copy(), fit.mode.point[:count].clip(0.02, 0.98)
    start[:count] = np.log(share / (1 - share))
    reach = np.full(len(start), 15.0)
    box = holding_sd(model, Box(-reach, reach), start)
    mode = yield from climb(_Unbounded(model), start, box, ROUGH)
    information = mode.information + 1e-6 * np.eye(len(start))
    if place is not None:
        spread = np.linalg.norm(fit.spread()[place]) / (share[place] * (1 - share[place]))
        information[place, place] = min(spread, WIDEST_LOGIT) ** -2
    # The inverse of an upper factor of the information is the covariance's lower one.
    upper = np.linalg.cholesky(information[::-1, ::-1])[::-1, ::-1]
    factor, none = np.linalg.inv(upper).T, Pressures(*np.zeros((3, 0)))
    return Posterior(model, mode.point, factor, fit.informed, np.zeros(0, int), none).by_pressure()
