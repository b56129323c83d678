"""The posterior of a stock in steered coordinates, as a target for Hamiltonian chains."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import DTypeLike

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.inference.chains import LOG_PRIOR
from sra_desktop.engine.inference.hamiltonian import Path
from sra_desktop.engine.inference.sample import Chains
from sra_desktop.engine.priors import Prior
from sra_desktop.engine.simd.lane_arrays import zeros
from sra_desktop.engine.simd.lanes import WIDTH, padded
from sra_desktop.engine.sra.dynamics import Workspace
from sra_desktop.engine.sra.kernel import (
    CREEP,
    INITIAL_RATE,
    LEADING_ROWS,
    MSY,
    SURVIVAL,
    UMSY,
    new_work,
)
from sra_desktop.engine.sra.likelihood_gradient import Adjoint
from sra_desktop.engine.sra.outcomes import Draws
from sra_desktop.engine.sra.steered_kernel import DEPLETION, LEADING, Steered, follow_path, score
from sra_desktop.engine.sra.steering import (
    EFFECT,
    FEATURES,
    INNOVATIONS,
    SIZE_FEATURES,
    Steering,
    Tape,
)
from sra_desktop.engine.sra.steering_fit import size_gains, yearly_gains
from sra_desktop.engine.sra.stock import Stock
from sra_desktop.engine.sra.trials import Trials

# After its leading parameters, a state has the covariate effect and each year's z, then the point.
NORMALS = LEADING + LEADING_ROWS


def can_steer(trials: Trials) -> bool:
    """Whether there are anomalies to steer, and the posterior has a gradient."""
    stock = trials.stock
    return stock.recruitment_sd > 0 and not (stock.counts_whole_fish or trials.natural)


def _new_tape(stock: Stock, dtype: DTypeLike) -> Tape:
    years, ages = stock.history, len(stock.ages.eggs)
    shapes = (years, ages), (years - 1, FEATURES), (years - 1,), (SIZE_FEATURES,)
    return Tape._make(zeros(*shape, dtype=dtype) for shape in shapes)


def _new_adjoint(stock: Stock, dtype: DTypeLike) -> Adjoint:
    years, levels = stock.history, len(stock.indices.precision)
    by_measure = 1 + len(stock.measures.timing), years
    shapes = stock.ages.eggs.shape, by_measure, (years,), (FEATURES,), (levels,), (levels,)
    return Adjoint._make(zeros(*shape, dtype=dtype) for shape in (*shapes, (EFFECT + years,)))


@dataclass(frozen=True, eq=False)
class SteeredDensity:
    """The posterior of the stock and priors that `trials` draws from."""

    trials: Trials
    steering: Steering

    @property
    def size(self) -> int:
        """The number of coordinates."""
        return INNOVATIONS + len(self.steering.spread)

    @property
    def point(self) -> slice:
        first = NORMALS + self.trials.stock.history
        return slice(first, first + self.size)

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
        steering = Steering._make(np.array(part, dtype) for part in self.steering)
        slopes: Floats = np.zeros((2, 0))
        if (prior := self.trials.depletion) and (implied := self.trials.implied_depletion):
            slopes = implied.slope_changes(prior)
        return Steered(stock, priors, self.trials.knee or math.inf, steering, slopes.astype(dtype))

    @functools.cached_property
    def models(self) -> tuple[Steered, Steered]:
        """What the kernels read: for scores, and for paths."""
        stock = self.trials.stock
        return self._model(stock), self._model(stock.at_precision(np.float32))

    def integrator(self) -> "SteeredIntegrator":
        return SteeredIntegrator(self)

    def _scored(self, points: Floats) -> Iterator[tuple[Floats, Tape]]:
        """The states at any number of points, a block at a time, each with its run's tape."""
        integrator, filled = self.integrator(), padded(points, float)
        for first in range(0, points.shape[1], WIDTH):
            yield integrator.score(filled[:, first : first + WIDTH]), integrator.tape

    def scored(self, points: Floats) -> Floats:
        return np.hstack([states for states, _ in self._scored(points)])[:, : points.shape[1]]

    def states(self, draws: Draws) -> Floats:
        """The states of trials, under no steering. One that no point gives is impossible."""
        priors, points = self.trials.priors, np.zeros((self.size, len(draws)))
        points[-len(draws.normals) :] = draws.normals
        for row in SURVIVAL, CREEP:
            points[row] = priors[row].to_free(draws.leading[row])
        log_range = Prior(math.log(priors[MSY].low), math.log(priors[MSY].high))
        points[MSY] = log_range.to_free(np.log(draws.leading[MSY]))
        for row in UMSY, INITIAL_RATE:
            if not (prior := priors[row]).fixed:
                middle = self.scored(points)[LEADING + row]  # of the range that is possible
                share = (draws.leading[row] - prior.low) / (2 * (middle - prior.low))
                points[row] = Prior(0.0, 1.0).to_free(share)
        states = self.scored(points)
        moved = ~np.isclose(states[LEADING:NORMALS], draws.leading, rtol=1e-4, atol=1e-7)
        states[LOG_PRIOR, moved.any(axis=0)] = -np.inf
        return states

    def _features(self, points: Floats) -> tuple[Floats, Floats]:
        """Those of each year, and those of the size, with the points along the last axis."""
        blocks = [(t.features.copy(), t.size_features.copy()) for _, t in self._scored(points)]
        yearly, of_size = (np.concatenate(parts, axis=-1) for parts in zip(*blocks, strict=True))
        return yearly[..., : points.shape[1]], of_size[:, : points.shape[1]]

    def refitted(self, states: Floats, weight: Floats, ridge: float) -> tuple[Self, Floats]:
        """The density with its steering fitted to a weighted population, and their new states."""
        states = states.copy()
        points, normal = states[self.point], states[NORMALS + 1 : self.point.start]
        features, size_features = self._features(points)
        gain = yearly_gains(features, normal, weight, ridge)
        residual = normal - (gain[:, None] @ features)[:, 0]
        spread = np.sqrt(residual**2 @ weight) + 1e-6
        size = points[MSY] + self.steering.size_gain @ size_features
        size_gain = size_gains(size_features, points[UMSY:EFFECT], size, weight, ridge)
        points[MSY], points[INNOVATIONS:] = (
            size - size_gain @ size_features,
            residual / spread[:, None],
        )
        steering = self.steering._replace(gain=gain, spread=spread, size_gain=size_gain)
        return replace(self, steering=steering), states

    def draws(self, states: Floats) -> Draws:
        first = NORMALS + (self.trials.stock.covariate_effect_sd == 0)
        normals = states[first : self.point.start]
        return Draws(states[LEADING:NORMALS], normals, np.arange(states.shape[1]))

    def monitored(self, sample: Chains) -> list[Floats]:
        return self.trials.outcomes(self.draws(sample.flat)).monitored()


class SteeredIntegrator:
    """Scores WIDTH points, and follows their paths, in its own memory: each thread needs one."""

    def __init__(self, density: SteeredDensity) -> None:
        self._density, stock = density, density.trials.stock
        self._work, self.tape = new_work(stock, WIDTH), _new_tape(stock, float)

    @functools.cached_property
    def _path_memory(self) -> tuple[Workspace, Tape, Adjoint]:
        stock, dtype = self._density.models[1].stock, np.float32
        return new_work(stock, WIDTH), _new_tape(stock, dtype), _new_adjoint(stock, dtype)

    def score(self, points: Floats) -> Floats:
        rows = self._density.point
        states = np.empty((rows.stop, WIDTH))
        states[rows] = points
        score(self._density.models[0], states[rows], self._work, self.tape, states)
        states[NORMALS], states[NORMALS + 1 : rows.start] = points[EFFECT], self.tape.normal
        self._density.trials.weigh_depletion(states, states[DEPLETION])
        return states

    def follow(self, path: Path, points: Floats, momenta: Floats) -> tuple[Floats, Floats]:
        dtype = np.float32
        points, momenta = points.astype(dtype, order="C"), momenta.astype(dtype, order="C")
        covariance, sizes = np.asarray(path.covariance, dtype), path.step_sizes[None].astype(dtype)
        model, memory = self._density.models[1], self._path_memory
        follow_path(model, path.power, covariance, path.leaps, sizes, points, momenta, *memory)
        return points, momenta
