"""The posterior of a stock in steered coordinates, as a target for Hamiltonian chains."""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import DTypeLike

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.inference.hmc import Path
from sra_desktop.engine.inference.sample import LOG_PRIOR, Chains
from sra_desktop.engine.priors import Prior
from sra_desktop.engine.simd.lane_arrays import zeros
from sra_desktop.engine.simd.lanes import WIDTH, padded
from sra_desktop.engine.sra.adjoint import Adjoint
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
from sra_desktop.engine.sra.outcomes import Draws
from sra_desktop.engine.sra.steered_kernel import DEPLETION, LEADING, Steered, follow_path, score
from sra_desktop.engine.sra.steering import (
    EFFECT,
    FEATURES,
    INNOVATIONS,
    LOG_RECRUITMENT,
    ONE,
    PER_BIOMASS,
    PER_POTENTIAL,
    SIZE_FEATURES,
    Steering,
    Tape,
)
from sra_desktop.engine.sra.stock import Stock
from sra_desktop.engine.sra.trials import Trials

# A feature that varies by less than this gets little gain. Its rounding errors would be steered by.
LEAST_SD, LEAST_SIZE_SD = 0.1, 0.02
NEEDIEST = 0.05  # the share of the stocks that the regressions weight most

# After its leading parameters, a state has the covariate effect and each year's z, then the point.
NORMALS = LEADING + LEADING_ROWS


def no_steering(trials: Trials) -> Steering:
    """The steering under which each innovation is the year's own standard normal."""
    stock, third = trials.stock, trials.priors[SURVIVAL].median
    survival = math.exp(-third) if stock.parameterisation.mortality else third
    potential_t = stock.ages.kept_weight_t.mean(axis=0)
    for a in reversed(range(len(potential_t) - 1)):
        later_t = potential_t[a + 1] * survival ** stock.ages.survival_power[a]
        potential_t[a] = max(potential_t[a], later_t)
    precision = np.bincount(stock.indices.year, stock.indices.precision[0], stock.history)
    years, index_share = stock.history - 1, precision / max(precision.sum(), 1e-300)
    gain, size_gain = np.zeros((years, FEATURES)), np.zeros(SIZE_FEATURES)
    return Steering(gain, np.ones(years), size_gain, potential_t, index_share)


def _slopes(
    features: Floats, response: Floats, weight: Floats, least_sd: Floats | float, ridge: float
) -> Floats:
    """Weighted least squares for each of a stack of responses, with a ridge on the correlations."""
    centred = features - (features @ weight)[..., None]
    weighted = centred * weight
    covariance = weighted @ centred.transpose(0, 2, 1)
    sd = np.sqrt(covariance.diagonal(0, 1, 2)) + least_sd
    correlation = covariance / sd[:, None] / sd[..., None] + ridge * np.eye(features.shape[1])
    scaled = np.linalg.solve(correlation, weighted @ response[..., None] / sd[..., None])
    return np.asarray(scaled[..., 0] / sd)


def _favouring_needy(features: Floats, weight: Floats) -> Floats:
    """Weights that favour the stocks whose recruitment is most impaired.

    Too little steering leaves those out of reach, while too much costs the others little.
    """
    order = np.argsort(features[:, LOG_RECRUITMENT].mean(axis=0), kind="stable")
    favoured = np.empty_like(weight)
    favoured[order] = weight[order] / (np.cumsum(weight[order]) + NEEDIEST)
    return np.asarray(favoured / favoured.sum())


def yearly_gains(features: Floats, normal: Floats, weight: Floats, ridge: float) -> Floats:
    """Each year's gains, for features by year, kind and stock, and z by year and stock."""
    least_sd, inverse = np.full(features.shape[:2], LEAST_SD), [PER_BIOMASS, PER_POTENTIAL]
    mean = features @ weight
    least_sd[:, inverse] *= mean[:, inverse]
    gain = _slopes(features, normal, _favouring_needy(features, weight), least_sd, ridge)
    gain[:, ONE] = 0
    gain[:, ONE] = normal @ weight - (gain * mean).sum(axis=1)
    return gain


def size_gains(
    features: Floats, others: Floats, size: Floats, weight: Floats, ridge: float
) -> Floats:
    """The gains of MSY's coordinate. What is linear in the `others` is left to the metric."""
    stacked = np.vstack([features, others])[None]
    return np.asarray(_slopes(stacked, size[None], weight, LEAST_SIZE_SD, ridge)[0, :SIZE_FEATURES])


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
