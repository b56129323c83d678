"""The kernels of Hamiltonian chains: a steered point's density, and paths along its gradient.

Paths are followed in single precision, and their ends are scored in double. An error in the
gradient can only lose proposals: it is the score that decides which are kept.
"""

import math
from typing import NamedTuple

from sra_desktop.engine.arrays import Floats
from sra_desktop.engine.biology import compensation_of
from sra_desktop.engine.inference.sample import LOG_LIKELIHOOD, LOG_PRIOR
from sra_desktop.engine.jit import inline, kernel, routine
from sra_desktop.engine.simd.lane_arrays import LaneArray, in_lanes
from sra_desktop.engine.simd.lane_math import exp, log, maximum
from sra_desktop.engine.simd.lanes import Lanes, full, where
from sra_desktop.engine.sra.adjoint import Adjoint, fill_yearly, run_backwards
from sra_desktop.engine.sra.dynamics import Group, Workspace, depletion_of, work_at
from sra_desktop.engine.sra.equilibrium import (
    fill_start,
    fill_survival,
    msy_per_r0,
    solve_crash_rate,
    solve_recruitment,
    solve_umsy,
    survival_of,
    total,
    unfished_total,
)
from sra_desktop.engine.sra.kernel import CREEP, INITIAL_RATE, LEADING_ROWS, MSY, SURVIVAL, UMSY
from sra_desktop.engine.sra.likelihood import log_likelihood
from sra_desktop.engine.sra.prior_terms import from_free, log_density
from sra_desktop.engine.sra.steering import (
    EFFECT,
    FIXED_FEATURES,
    SIZE_FEATURES,
    Steering,
    Tape,
    run_steered,
)
from sra_desktop.engine.sra.stock import BIOMASS, Stock

DEPLETION, LEADING = 2, 3  # the rows of a state after the log prior and the log-likelihood
STEP = 2e-3  # of a leading coordinate, in the differences of the unfished stock
MAX_LOGIT = 30.0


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


@inline
def kick(gradient: LaneArray, step: Lanes, momentum: LaneArray) -> None:
    for i in range(momentum.shape[0]):
        momentum[i] += step * gradient[i]


class Steered(NamedTuple):
    """A posterior in steered coordinates."""

    stock: Stock
    priors: Floats  # a row for each leading parameter
    knee: float  # of any tilt in the prior on MSY, which is tempered in with the data
    steering: Steering
    depletion_slopes: Floats  # rows of ln depletion, and of the change there in its weight's slope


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
    survival, period, zero = survival_of(stock, third), stock.years.period[-1], full(point, 0.0)
    fill_survival(ages.survival_power, survival, work.survival)
    eggs, by_steepness = unfished_total(work.survival, ages.eggs), stock.parameterisation.steepness
    second, of_second = _read_row(priors, point, UMSY)
    compensation = compensation_of(second) if by_steepness else zero + stock.max_compensation
    if solve:
        highest = stock.max_harvest_rate if by_steepness else float(priors[UMSY, 1])
        rate = solve_umsy(ages, period, work.survival, compensation / eggs, eggs, highest)
    if by_steepness:
        r0 = 1.0 / msy_per_r0(ages, period, work.survival, rate, compensation, scratch)
    else:
        second, of_second = _read(priors[UMSY], point[UMSY], rate)
        r0, compensation = solve_recruitment(ages, period, work.survival, second, zero, scratch)
    bearable = zero + priors[INITIAL_RATE, 1]
    if priors[INITIAL_RATE, 0] < priors[INITIAL_RATE, 1]:
        highest = float(priors[INITIAL_RATE, 1])
        bearable = solve_crash_rate(ages, work.survival, compensation / eggs, highest, scratch)
    initial_rate, of_initial_rate = _read(priors[INITIAL_RATE], point[INITIAL_RATE], bearable)
    recruits = fill_start(ages, work.survival, compensation, initial_rate, scratch)[1]
    valid = (compensation > 1.0) & (compensation <= stock.max_compensation)
    valid = valid & (recruits > 0.0) & (r0 > 0.0)

    features, coordinate = tape.size_features, point[MSY]
    features[0], features[1] = log(r0), log(recruits)
    features[2] = log(total(scratch, model.steering.potential_t))
    for k in range(SIZE_FEATURES):
        coordinate += model.steering.size_gain[k] * features[k]
    size, of_size = _read_size(priors[MSY], coordinate)
    log_prior = of_size + of_second + of_third + of_initial_rate + of_creep
    return Start(
        Group(r0 * size, compensation, eggs, size, 0),
        (zero + 1.0, log(r0 * size), log(size), 1.0 / compensation, log(survival)),
        (size, second, third, initial_rate, creep),
        where(valid, log_prior, -math.inf),
        log(1.0 + size * (1 / model.knee)),
        rate,
    )


@inline
def _run(model: Steered, point: LaneArray, work: Workspace, tape: Tape) -> tuple[Start, Lanes]:
    start = _start(model, point, point[MSY], True, work, tape)
    for k in range(FIXED_FEATURES):
        tape.features[0, k] = start.features[k]
    return start, run_steered(model.stock, model.steering, start.group, point, work, tape)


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
    state[LOG_PRIOR], state[LOG_LIKELIHOOD] = (
        where(valid, log_prior, -math.inf),
        where(valid, log_l, 0.0),
    )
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
    of_log_eggs = run_backwards(stock, model.steering, start.group, power, work, tape, adjoint)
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
        for k in range(FIXED_FEATURES):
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
        kick(adjoint.gradient, step, momentum)
    drift(covariance, momentum, 0.5 * step, point)
