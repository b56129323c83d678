"""The posterior of a stock in steered coordinates, as a target for Hamiltonian chains.

Paths are followed in single precision, and their ends are scored in double. An error in the
gradient can only lose proposals: it is the score that decides which are kept.
"""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import DTypeLike

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.biology import compensation_of
from sra_desktop.engine.inference.hmc import Path
from sra_desktop.engine.inference.sample import LOG_LIKELIHOOD, LOG_PRIOR, Chains
from sra_desktop.engine.jit import inline, kernel, routine
from sra_desktop.engine.priors import Prior
from sra_desktop.engine.simd.lane_arrays import LaneArray, in_lanes, zeros
from sra_desktop.engine.simd.lane_math import exp, log, maximum
from sra_desktop.engine.simd.lanes import WIDTH, Lanes, full, padded, where
from sra_desktop.engine.sra import equilibrium as steady
from sra_desktop.engine.sra import steering
from sra_desktop.engine.sra.adjoint import Adjoint, fill_yearly, run_backwards
from sra_desktop.engine.sra.dynamics import Group, Workspace, depletion_of, new_work, work_at
from sra_desktop.engine.sra.equilibrium import solve_crash_rate, solve_recruitment, solve_umsy
from sra_desktop.engine.sra.kernel import CREEP, INITIAL_RATE, LEADING_ROWS, MSY, SURVIVAL, UMSY
from sra_desktop.engine.sra.likelihood import from_free, log_density, log_likelihood
from sra_desktop.engine.sra.outcomes import Draws
from sra_desktop.engine.sra.steering import EFFECT, FEATURES, INNOVATIONS, Steered, Steering, Tape
from sra_desktop.engine.sra.stock import BIOMASS, Stock
from sra_desktop.engine.sra.trials import Trials

DEPLETION, LEADING = 2, 3  # the rows of a state after the log prior and the log-likelihood
STEP = 2e-3  # of a leading coordinate, in the differences of the unfished stock
MAX_LOGIT = 30.0

# A feature that varies by less than this gets little gain. Its rounding errors would be steered by.
LEAST_SD, LEAST_SIZE_SD = 0.1, 0.02
NEEDIEST = 0.05  # the share of the stocks that the regressions weight most

# After its leading parameters, a state has the covariate effect and each year's z, then the point.
NORMALS = LEADING + LEADING_ROWS


@routine
def drift(covariance: Floats, momentum: LaneArray, step: Lanes, point: LaneArray) -> None:
    """point += step x covariance . momentum. Four rows at a time keep the processor busy."""
    size = len(covariance)
    for i in range(0, size - 3, 4):
        first = second = third = fourth = full(step, 0.0)
        for j in range(size):
            first += covariance[i, j] * momentum[j]
            second += covariance[i + 1, j] * momentum[j]
            third += covariance[i + 2, j] * momentum[j]
            fourth += covariance[i + 3, j] * momentum[j]
        point[i] += step * first
        point[i + 1] += step * second
        point[i + 2] += step * third
        point[i + 3] += step * fourth
    for i in range(size - size % 4, size):
        for j in range(size):
            point[i] += step * covariance[i, j] * momentum[j]


class Start(NamedTuple):
    """What follows from the leading coordinates."""

    group: Group
    features: tuple[Lanes, ...]  # those that are the same in every year
    leading: tuple[Lanes, ...]
    log_prior: Lanes  # -inf where they make no stock
    tilt: Lanes
    solved_rate: Lanes  # the Umsy of the steepness, or else the highest that is possible


@routine
def _read(prior: Floats, coordinate: Lanes, high: Lanes) -> tuple[Lanes, Lanes]:
    """A parameter between its prior's low end and `high`, and the log prior of its coordinate."""
    if prior[0] == prior[1]:
        return full(high, prior[0]), full(high, 0.0)
    value, log_derivative = from_free(prior, coordinate)
    reach = maximum((high - prior[0]) * (1 / (prior[1] - prior[0])), 1e-9)
    value = prior[0] + (value - prior[0]) * reach
    log_prior = log_density(prior, value) + log_derivative + log(reach)
    return value, where(abs(coordinate) < MAX_LOGIT, log_prior, -math.inf)


@inline
def _read_row(priors: Floats, point: LaneArray, row: int) -> tuple[Lanes, Lanes]:
    return _read(priors[row], point[row], full(point, priors[row, 1]))


@inline
def _read_size(prior: Floats, coordinate: Lanes) -> tuple[Lanes, Lanes]:
    """MSY, whose coordinate spans its range on the log scale, and that coordinate's log prior."""
    if prior[0] == prior[1]:
        return full(coordinate, prior[0]), full(coordinate, 0.0)
    value, log_derivative = from_free(prior, coordinate)
    log_size = (value - prior[0]) * (math.log(prior[1] / prior[0]) / (prior[1] - prior[0]))
    size = prior[0] * exp(log_size)
    log_prior = log_density(prior, size) + log_derivative + log_size
    return size, where(abs(coordinate) < MAX_LOGIT, log_prior, -math.inf)


@routine
def _start(
    model: Steered, point: LaneArray, rate: Lanes, solve: bool, work: Workspace, tape: Tape
) -> Start:
    """Fill the survival and the first year's numbers. `rate` is the solved rate, unless `solve`.

    The coordinates of Umsy and of the initial harvest rate span only what is possible, so chains
    meet no wall in them.
    """
    stock, priors, ages, scratch = model.stock, model.priors, model.stock.ages, work.initial_numbers
    third, of_third = _read_row(priors, point, SURVIVAL)
    creep, of_creep = _read_row(priors, point, CREEP)
    survival = steady.survival_of(stock, third)
    period, zero = stock.years.period[-1], full(point, 0.0)
    steady.fill_survival(ages.survival_power, survival, work.survival)
    eggs = steady.unfished_total(work.survival, ages.eggs)
    by_steepness = stock.parameterisation.steepness
    second, of_second = _read_row(priors, point, UMSY)
    compensation = compensation_of(second) if by_steepness else zero + stock.max_compensation
    if solve:
        highest = stock.max_harvest_rate if by_steepness else float(priors[UMSY, 1])
        rate = solve_umsy(ages, period, work.survival, compensation / eggs, eggs, highest)
    if by_steepness:
        r0 = 1.0 / steady.msy_per_r0(ages, period, work.survival, rate, compensation, scratch)
    else:
        second, of_second = _read(priors[UMSY], point[UMSY], rate)
        r0, compensation = solve_recruitment(ages, period, work.survival, second, zero, scratch)
    bearable = zero + priors[INITIAL_RATE, 1]
    if priors[INITIAL_RATE, 0] < priors[INITIAL_RATE, 1]:
        highest = float(priors[INITIAL_RATE, 1])
        bearable = solve_crash_rate(ages, work.survival, compensation / eggs, highest, scratch)
    initial_rate, of_initial_rate = _read(priors[INITIAL_RATE], point[INITIAL_RATE], bearable)
    recruits = steady.fill_start(ages, work.survival, compensation, initial_rate, scratch)[1]
    valid = (compensation > 1.0) & (compensation <= stock.max_compensation)
    valid = valid & (recruits > 0.0) & (r0 > 0.0)

    features, coordinate = tape.size_features, point[MSY]
    features[0], features[1] = log(r0), log(recruits)
    features[2] = log(steady.total(scratch, model.steering.potential_t))
    for k in range(steering.SIZE_FEATURES):
        coordinate += model.steering.size_gain[k] * features[k]
    size, of_size = _read_size(priors[MSY], coordinate)
    log_prior = of_size + of_second + of_third + of_initial_rate + of_creep
    group = Group(r0 * size, compensation, eggs, size, 0)
    fixed = (zero + 1.0, log(r0 * size), log(size), 1.0 / compensation, log(survival))
    leading = (size, second, third, initial_rate, creep)
    tilt = log(1.0 + size * (1 / model.knee))
    return Start(group, fixed, leading, where(valid, log_prior, -math.inf), tilt, rate)


@inline
def _run(model: Steered, point: LaneArray, work: Workspace, tape: Tape) -> tuple[Start, Lanes]:
    start = _start(model, point, point[MSY], True, work, tape)
    for k in range(steering.FIXED_FEATURES):
        tape.features[0, k] = start.features[k]
    return start, steering.run_steered(model.stock, model.steering, start.group, point, work, tape)


@kernel
def score(model: Steered, points: Floats, matrices: Workspace, tapes: Tape, states: Floats) -> None:
    """Fill WIDTH points' states, up to the leading parameters, but for any prior on depletion."""
    point, state = in_lanes(points), in_lanes(states)
    work, tape = work_at(matrices, 0), in_lanes(tapes)
    start, alive = _run(model, point, work, tape)
    log_prior = start.log_prior - start.tilt - 0.5 * point[EFFECT] * point[EFFECT]
    for t in range(len(model.steering.spread)):
        log_prior -= 0.5 * tape.normal[t] * tape.normal[t]
    log_l = log_likelihood(model.stock, start.leading[CREEP], work) + start.tilt
    valid = (alive > 0.0) & (log_prior + log_l > -math.inf)
    state[LOG_PRIOR] = where(valid, log_prior, -math.inf)
    state[LOG_LIKELIHOOD] = where(valid, log_l, 0.0)
    state[DEPLETION] = where(valid, depletion_of(model.stock, start.group.r0, work), 1.0)
    for i in range(LEADING_ROWS):
        state[LEADING + i] = start.leading[i]


@inline
def _add_depletion(model: Steered, power: float, depletion: Lanes, adjoint: Adjoint) -> Lanes:
    """Add the derivative of any prior's weight in ln depletion, and return it."""
    slope, log_depletion, place = full(depletion, 0.0), log(depletion), model.stock.depletion
    for k in range(model.depletion_slopes.shape[1]):
        knot, change = model.depletion_slopes[0, k], power * model.depletion_slopes[1, k]
        slope = where(log_depletion > knot, slope + change, slope)
    adjoint.log_abundance[place.measure - BIOMASS, place.year] += slope
    return slope


@routine
def _fill_gradient(
    model: Steered, power: float, point: LaneArray, work: Workspace, tape: Tape, adjoint: Adjoint
) -> None:
    """The gradient of ln prior + power ln likelihood.

    The years are worked backwards, and the unfished stock is differenced. Yield is level at Umsy,
    so a small change in steepness or survival needs no new solution for it.
    """
    stock, start = model.stock, _run(model, point, work, tape)[0]
    of_creep = fill_yearly(stock, power, start.leading[CREEP], work, adjoint)
    depletion = depletion_of(stock, start.group.r0, work)
    of_log_depletion = _add_depletion(model, power, depletion, adjoint)
    of_log_eggs = run_backwards(model, start.group, power, work, tape, adjoint)
    adjoint.gradient[EFFECT] -= point[EFFECT]
    for i in range(LEADING_ROWS):
        if model.priors[i, 0] == model.priors[i, 1]:
            continue
        at = point[i]
        point[i] = at + STEP
        solve = i == SURVIVAL and not stock.parameterisation.steepness
        moved = _start(model, point, start.solved_rate, solve, work, tape)
        point[i] = at
        change = moved.log_prior - start.log_prior + (power - 1) * (moved.tilt - start.tilt)
        change += of_creep * (moved.leading[CREEP] - start.leading[CREEP])
        change += of_log_depletion * (depletion_of(stock, moved.group.r0, work) / depletion - 1.0)
        eggs = start.group.eggs_per_recruit
        change += of_log_eggs * (moved.group.eggs_per_recruit - eggs) / eggs
        for k in range(steering.FIXED_FEATURES):
            change += adjoint.features[k] * (moved.features[k] - start.features[k])
        for a in range(len(stock.ages.eggs)):
            numbers = work.initial_numbers[a] * moved.group.r0
            change += adjoint.numbers[a] * (numbers - tape.numbers[0, a])
        adjoint.gradient[i] = change * (1 / STEP)


@kernel
def follow_path(
    model: Steered,
    power: float,
    covariance: Floats,
    leaps: int,
    step_sizes: Floats,
    points: Floats,
    momenta: Floats,
    matrices: Workspace,
    tapes: Tape,
    adjoints: Adjoint,
) -> None:
    """Move WIDTH points and their momenta by so many leapfrog steps."""
    point, momentum, step = in_lanes(points), in_lanes(momenta), in_lanes(step_sizes)[0]
    work, tape, adjoint = work_at(matrices, 0), in_lanes(tapes), in_lanes(adjoints)
    for leap in range(leaps):
        drift(covariance, momentum, step if leap else 0.5 * step, point)
        _fill_gradient(model, power, point, work, tape, adjoint)
        for i in range(momentum.shape[0]):
            momentum[i] += step * adjoint.gradient[i]
    drift(covariance, momentum, 0.5 * step, point)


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
    gain, size_gain = np.zeros((years, FEATURES)), np.zeros(steering.SIZE_FEATURES)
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
    order = np.argsort(features[:, steering.LOG_RECRUITMENT].mean(axis=0), kind="stable")
    favoured = np.empty_like(weight)
    favoured[order] = weight[order] / (np.cumsum(weight[order]) + NEEDIEST)
    return np.asarray(favoured / favoured.sum())


def yearly_gains(features: Floats, normal: Floats, weight: Floats, ridge: float) -> Floats:
    """Each year's gains, for features by year, kind and stock, and z by year and stock."""
    least_sd = np.full(features.shape[:2], LEAST_SD)
    inverse = [steering.PER_BIOMASS, steering.PER_POTENTIAL]
    mean = features @ weight
    least_sd[:, inverse] *= mean[:, inverse]
    gain = _slopes(features, normal, _favouring_needy(features, weight), least_sd, ridge)
    gain[:, steering.ONE] = 0
    gain[:, steering.ONE] = normal @ weight - (gain * mean).sum(axis=1)
    return gain


def size_gains(
    features: Floats, others: Floats, size: Floats, weight: Floats, ridge: float
) -> Floats:
    """The gains of MSY's coordinate. What is linear in the `others` is left to the metric."""
    stacked = np.vstack([features, others])[None]
    slopes = _slopes(stacked, size[None], weight, LEAST_SIZE_SD, ridge)
    return np.asarray(slopes[0, : steering.SIZE_FEATURES])


def can_steer(trials: Trials) -> bool:
    """Whether there are anomalies to steer, and the posterior has a gradient."""
    stock = trials.stock
    return stock.recruitment_sd > 0 and not (stock.counts_whole_fish or trials.natural)


def _new_tape(stock: Stock, dtype: DTypeLike) -> Tape:
    years, ages = stock.history, len(stock.ages.eggs)
    shapes = (years, ages), (years - 1, FEATURES), (years - 1,), (steering.SIZE_FEATURES,)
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
        gains = Steering._make(np.array(part, dtype) for part in self.steering)
        slopes: Floats = np.zeros((2, 0))
        if (prior := self.trials.depletion) and (implied := self.trials.implied_depletion):
            slopes = implied.slope_changes(prior)
        return Steered(stock, priors, self.trials.knee or math.inf, gains, slopes.astype(dtype))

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
        points[MSY] = size - size_gain @ size_features
        points[INNOVATIONS:] = residual / spread[:, None]
        fitted = self.steering._replace(gain=gain, spread=spread, size_gain=size_gain)
        return replace(self, steering=fitted), states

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
