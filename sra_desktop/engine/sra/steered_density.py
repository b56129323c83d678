"""The posterior of a stock in steered coordinates, as a target for Hamiltonian chains."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.inference.chains import LOG_PRIOR
from sra_desktop.engine.inference.hamiltonian import Path
from sra_desktop.engine.inference.sample import Chains
from sra_desktop.engine.priors import Prior
from sra_desktop.engine.simd.lane_arrays import zeros
from sra_desktop.engine.simd.lanes import WIDTH, padded
from sra_desktop.engine.sra.kernel import INITIAL_RATE, LEADING_ROWS, MSY, SURVIVAL, UMSY, new_work
from sra_desktop.engine.sra.likelihood_gradient import Adjoint
from sra_desktop.engine.sra.outcomes import Draws
from sra_desktop.engine.sra.steered_kernel import LEADING, Steered, follow_path, score
from sra_desktop.engine.sra.steering import (
    EFFECT,
    FEATURES,
    INNOVATIONS,
    ONE,
    SIZE_FEATURES,
    Steering,
    Tape,
)
from sra_desktop.engine.sra.stock import Stock
from sra_desktop.engine.sra.trials import Trials

# After its leading parameters, a state has the covariate effect and each year's z, then the point.
NORMALS = LEADING + LEADING_ROWS
import os
MASK = np.array([float(c) for c in os.environ.get("MASK", "111111111111")])


def can_steer(trials: Trials) -> bool:
    """Whether there are anomalies to steer, and the posterior has a gradient."""
    stock = trials.stock
    return stock.recruitment_sd > 0 and not (
        stock.counts_whole_fish or trials.natural or trials.depletion
    )


def no_steering(trials: Trials) -> Steering:
    """The steering under which each innovation is the year's own standard normal."""
    stock, third = trials.stock, trials.priors[SURVIVAL].median
    survival = math.exp(-third) if stock.parameterisation.mortality else third
    potential_t = stock.ages.kept_weight_t.mean(axis=0)
    for a in reversed(range(len(potential_t) - 1)):
        later_t = potential_t[a + 1] * survival ** stock.ages.survival_power[a]
        potential_t[a] = max(potential_t[a], later_t)
    precision = np.bincount(stock.indices.year, stock.indices.precision[0], stock.history)
    index_share = precision / max(precision.sum(), 1e-300)
    years = stock.history - 1
    return Steering(np.zeros((years, FEATURES)), np.ones(years), np.zeros(SIZE_FEATURES), potential_t, index_share, 5 * float(stock.years.amount.mean()))


def _new_tape(stock: Stock, dtype: DTypeLike) -> Tape:
    years, ages = stock.history, len(stock.ages.eggs)
    shapes = (years, ages), (years - 1, FEATURES), (years - 1,), (years,), (SIZE_FEATURES,)
    return Tape._make(zeros(*shape, dtype=dtype) for shape in shapes)


def _new_adjoint(stock: Stock, dtype: DTypeLike) -> Adjoint:
    years, levels = stock.history, len(stock.indices.precision)
    by_measure = 1 + len(stock.measures.timing), years
    shapes = stock.ages.eggs.shape, by_measure, (years,), (FEATURES,), (levels,), (levels,)
    return Adjoint._make(zeros(*shape, dtype=dtype) for shape in (*shapes, (EFFECT + years,)))


def _regressed(features: Floats, normal: Floats, weight: Floats, ridge: float, floor=float(os.environ.get("FLOOR", 0.1))) -> Floats:
    """Each year's gains, by weighted least squares with a ridge on the standardised features."""
    mean = features @ weight
    centred = features - mean[..., None]
    weighted = centred * weight
    covariance = weighted @ centred.transpose(0, 2, 1)
    sd = np.sqrt(covariance.diagonal(0, 1, 2)) + floor
    correlation = covariance / sd[:, None] / sd[..., None] + ridge * np.eye(features.shape[1])
    gain = np.linalg.solve(correlation, weighted @ normal[..., None] / sd[..., None])[..., 0] / sd
    gain[:, ONE] = 0
    gain[:, ONE] = normal @ weight - (gain * mean).sum(axis=1)
    return np.asarray(gain)


@dataclass(frozen=True, eq=False)
class SteeredDensity:
    """The posterior of the stock and priors that `trials` draws from."""

    trials: Trials
    steering: Steering
    path_precision: DTypeLike = np.float32

    @property
    def point(self) -> slice:
        first = NORMALS + self.trials.stock.history
        return slice(first, first + INNOVATIONS + len(self.steering.spread))

    @functools.cached_property
    def moving(self) -> Integers:
        free = [not prior.fixed for prior in self.trials.priors]
        free += [self.trials.stock.covariate_effect_sd > 0, *(self.steering.spread > 0)]
        return np.flatnonzero(free)

    @property
    def keys(self) -> int:
        return int(np.count_nonzero(self.moving < INNOVATIONS))

    def _model(self, stock: Stock) -> Steered:
        dtype = stock.ages.eggs.dtype
        priors = np.array([prior.as_row() for prior in self.trials.priors], dtype)
        steering = Steering._make(np.array(part, dtype) if np.ndim(part) else part for part in self.steering)
        return Steered(stock, priors, self.trials.knee or math.inf, steering)

    @functools.cached_property
    def models(self) -> tuple[Steered, Steered]:
        """What the kernels read: for scores, and for paths."""
        stock = self.trials.stock
        return self._model(stock), self._model(stock.at_precision(self.path_precision))

    def engine(self) -> "SteeredEngine":
        return SteeredEngine(self)

    def scored(self, points: Floats, features: Floats | None = None, sf=None) -> Floats:
        """The states at any number of points. Any `features` are filled in too."""
        engine, filled, blocks = self.engine(), padded(points, float), []
        for first in range(0, points.shape[1], WIDTH):
            blocks.append(engine.score(filled[:, first : first + WIDTH]))
            if features is not None:
                part = features[..., first : first + WIDTH]
                part[:] = engine.tape.features[..., : part.shape[-1]]
                sf[:, first : first + WIDTH] = engine.tape.size_features[:, : part.shape[-1]]
        return np.hstack(blocks)[:, : points.shape[1]]

    def states(self, draws: Draws) -> Floats:
        """The states of trials, under no steering. One with no point here is impossible."""
        points = np.zeros((INNOVATIONS + len(self.steering.spread), len(draws)))
        points[-len(draws.normals) :] = draws.normals
        for i, prior in enumerate(self.trials.priors):
            points[i] = prior.to_free(draws.leading[i])
        size = self.trials.priors[MSY]
        points[MSY] = Prior(math.log(size.low), math.log(size.high)).to_free(np.log(draws.leading[MSY]))
        for row in UMSY, INITIAL_RATE:
            if not (prior := self.trials.priors[row]).fixed:
                points[row] = 0  # the middle of the range that is possible
                reach = 2 * (self.scored(points)[LEADING + row] - prior.low) / (prior.high - prior.low)
                points[row] = prior.to_free(prior.low + (draws.leading[row] - prior.low) / reach)
        states = self.scored(points)
        moved = ~np.isclose(states[LEADING:NORMALS], draws.leading, rtol=1e-4, atol=1e-7)
        states[LOG_PRIOR, moved.any(axis=0)] = -np.inf
        return states

    def refitted(
        self, states: Floats, weight: Floats, ridge: float
    ) -> tuple["SteeredDensity", Floats]:
        """The density with its steering fitted to a weighted population, and their new states."""
        features = np.empty((*self.steering.gain.shape, states.shape[1]))
        sf = np.empty((SIZE_FEATURES, states.shape[1]))
        self.scored(states[self.point], features, sf)
        size = states[self.point][MSY] + self.steering.size_gain @ sf
        X = np.vstack([sf * 0 + 1, sf, 10 * states[self.point][1:5]])[2:]
        size_gain = _regressed(X[None], size[None], weight, ridge, float(os.environ.get("SF", 0.02)))[0, 1:4] * float(os.environ.get("SG", 1))
        normal = states[NORMALS + 1 : self.point.start]
        features *= MASK[:, None]
        w2 = weight
        if k := float(os.environ.get("EMPH", 0)):
            key = features[:, 10].mean(0) if os.environ.get("KEY") else -self.trials.outcomes(self.draws(states)).runs.work.harvest_rate.mean(0) / states[LEADING + 1] ** 2
            order = np.argsort(key); rank = np.empty(len(key)); rank[order] = np.cumsum(weight[order])
            w2 = weight / (rank + k); w2 /= w2.sum()
        gain = _regressed(features, normal, w2, ridge)
        residual = normal - (gain[:, None] @ features)[:, 0]
        spread = np.sqrt(residual**2 @ weight) + 1e-6
        states = states.copy()
        states[self.point][INNOVATIONS:] = residual / spread[:, None]
        states[self.point][MSY] = size - size_gain @ sf
        return replace(self, steering=self.steering._replace(gain=gain, spread=spread, size_gain=size_gain)), states

    def draws(self, states: Floats) -> Draws:
        first = NORMALS + (self.trials.stock.covariate_effect_sd == 0)
        normals = states[first : self.point.start]
        return Draws(states[LEADING:NORMALS], normals, np.arange(states.shape[1]))

    def monitored(self, sample: Chains) -> list[Floats]:
        return self.trials.outcomes(self.draws(sample.flat)).monitored()


class SteeredEngine:
    """Scores WIDTH points, and follows their paths, in its own memory: each thread needs one."""

    def __init__(self, density: SteeredDensity) -> None:
        self._density, stock = density, density.trials.stock
        self._work, self.tape = new_work(stock, WIDTH), _new_tape(stock, float)

    @functools.cached_property
    def _path_memory(self) -> tuple[Any, ...]:
        stock, dtype = self._density.models[1].stock, self._density.path_precision
        return new_work(stock, WIDTH), _new_tape(stock, dtype), _new_adjoint(stock, dtype)

    def score(self, points: Floats) -> Floats:
        rows = self._density.point
        states = np.empty((rows.stop, WIDTH))
        states[rows] = points
        score(self._density.models[0], states[rows], self._work, self.tape, states)
        states[NORMALS], states[NORMALS + 1 : rows.start] = points[EFFECT], self.tape.normal
        return states

    def follow(self, path: Path, points: Floats, momenta: Floats) -> tuple[Floats, Floats]:
        dtype = self._density.path_precision
        points, momenta = points.astype(dtype, order="C"), momenta.astype(dtype, order="C")
        follow_path(
            *(self._density.models[1], path.power, np.asarray(path.covariance, dtype), path.leaps),
            *(path.step_sizes[None].astype(dtype), points, momenta, *self._path_memory),
        )
        return points, momenta
