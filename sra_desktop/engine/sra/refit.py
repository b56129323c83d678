"""A deterministic SRA, fitted at once to many simulated histories of catch and index.

Each lane has its own data, and finds ln R0 and ln(compensation - 1) by Gauss-Newton steps, with
weak normal penalties on both. Catchability is solved for, and all else is held.
"""

import math
from typing import NamedTuple

import numpy as np

from sra_desktop.engine.arrays import Flags, Floats
from sra_desktop.engine.jit import inline, kernel, routine
from sra_desktop.engine.simd.lane_math import exp, log, maximum, minimum
from sra_desktop.engine.simd.lanes import WIDTH, Lanes, Rows, any_lane, full, padded, rows, where
from sra_desktop.engine.sra.dynamics import TRACE, Cohorts, Group, age_in_bulk, next_recruits
from sra_desktop.engine.sra.equilibrium import (
    fill_start,
    fill_survival,
    solve_umsy,
    total,
    unfished_total,
)
from sra_desktop.engine.sra.stepping import Counted
from sra_desktop.engine.sra.stock import Stock

MAX_STEPS, MAX_RAISES, RAISE = 60, 60, 0.05
TOLERANCE = 1e-3  # the fall in minus twice the log posterior that a further step may promise
NUDGE = 1e-7
LOG_R0, LOG_EXCESS, RATIO, BIOMASS_T, UMSY, CONVERGED = range(6)  # the rows of a fit


class Estimator(NamedTuple):
    """What the assessment takes as known."""

    counted: Counted
    measure: Floats  # by period and age: what each fish adds to the status
    survival: float
    initial_rate: float
    power: float
    precision: float  # of the log of an index point
    centre: Floats  # of the penalties, whose SDs are 1


class _Data(NamedTuple):
    catch_t: Rows
    log_index: Rows
    has_point: Floats  # by year of the catches: 1 or 0


@routine
def _misfit(
    stock: Stock, known: Estimator, data: _Data, x: Lanes, y: Lanes, work: Cohorts, residual: Rows
) -> Lanes:
    """Minus twice the log posterior at (x, y); infinite for a crash. It fills the residuals."""
    ages, compensation = stock.ages, 1.0 + exp(y)
    eggs_per_recruit, recruits = fill_start(
        ages, work.survival, compensation, full(x, known.initial_rate), work.numbers
    )
    group, lives = Group(exp(x), compensation, eggs_per_recruit, x, 0), recruits > 0.0
    for a in range(len(ages.eggs)):
        work.numbers[a] = maximum(work.numbers[a] * group.r0, TRACE)
    biomass, eggs = total(work.numbers, ages.kept_weight_t[0]), total(work.numbers, ages.eggs)
    per_unfished_egg, log_q = 1.0 / (group.r0 * eggs_per_recruit), full(x, 0.0)
    for t in range(len(data.has_point)):
        rate, period = data.catch_t[t] / biomass, stock.years.period[t]
        lives = lives & (rate <= stock.max_harvest_rate)
        rate = minimum(rate, stock.max_harvest_rate)
        if data.has_point[t]:
            counted = biomass
            if not known.counted.is_biomass:
                counted = total(work.numbers, known.counted.per_fish[period])
                counted -= rate * total(work.numbers, known.counted.caught[period])
            residual[t] = data.log_index[t] - known.power * log(maximum(counted, TRACE))
            log_q += residual[t]
        recruits = next_recruits(stock, group, t, eggs * per_unfished_egg, full(x, 1.0))
        biomass, eggs = age_in_bulk(stock, t, rate, maximum(recruits, TRACE), work)
    log_q, squares = log_q / data.has_point.sum(), full(x, 0.0)
    for t in range(len(data.has_point)):
        residual[t] = residual[t] - log_q if data.has_point[t] else full(x, 0.0)
        squares += residual[t] * residual[t]
    off_x, off_y = x - known.centre[0], y - known.centre[1]
    misfit = known.precision * squares + off_x * off_x + off_y * off_y
    return where(lives, misfit, full(x, math.inf))


@inline
def _normal_equations(
    stock: Stock, known: Estimator, data: _Data, x: Lanes, y: Lanes, work: Cohorts, scratch: Floats
) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """Half the gradient, and the Gauss-Newton matrix. scratch[0] has the present residuals."""
    here, by_x, by_y = rows(scratch[0], 0), rows(scratch[1], 0), rows(scratch[2], 0)
    _misfit(stock, known, data, x + NUDGE, y, work, by_x)
    _misfit(stock, known, data, x, y + NUDGE, work, by_y)
    gx, gy = x - known.centre[0], y - known.centre[1]
    xx, xy, yy = full(x, 1.0), full(x, 0.0), full(x, 1.0)
    for t in range(len(data.has_point)):
        dx, dy = (by_x[t] - here[t]) * (1 / NUDGE), (by_y[t] - here[t]) * (1 / NUDGE)
        gx, gy = gx + known.precision * dx * here[t], gy + known.precision * dy * here[t]
        xx, yy = xx + known.precision * dx * dx, yy + known.precision * dy * dy
        xy += known.precision * dx * dy
    return gx, gy, xx, xy, yy


@inline
def _search(
    stock: Stock, known: Estimator, data: _Data, x: Lanes, y: Lanes, work: Cohorts, scratch: Floats
) -> tuple[Lanes, Lanes, Lanes]:
    """The best point from a start, and the fall in misfit that another step would promise.

    A step that fails, or crashes the stock, is cut back along its line.
    """
    here, tried = rows(scratch[0], 0), rows(scratch[1], 0)
    misfit = _misfit(stock, known, data, x, y, work, here)
    for _ in range(MAX_RAISES):  # until the stock can give its catches
        if not any_lane(misfit >= math.inf):
            break
        x = where(misfit >= math.inf, x + RAISE, x)
        misfit = _misfit(stock, known, data, x, y, work, here)
    reach, promise = full(x, 1.0), full(x, math.inf)
    for _ in range(MAX_STEPS):
        gx, gy, xx, xy, yy = _normal_equations(stock, known, data, x, y, work, scratch)
        along = (xy * gx / xx - gy) / (yy - xy * xy / xx)
        across = -gx / xx
        promise = -(gx * (across - along * xy / xx) + gy * along)
        moving = (promise > TOLERANCE) & (misfit < math.inf)
        if not any_lane(moving):
            break
        step = reach * minimum(maximum(along, -1.0), 1.0)
        new_x, new_y = x + reach * across - step * xy / xx, y + step
        trial = _misfit(stock, known, data, new_x, new_y, work, tried)
        better = moving & (trial < misfit)
        x, y = where(better, new_x, x), where(better, new_y, y)
        misfit, reach = (
            where(better, trial, misfit),
            where(better, minimum(2.0 * reach, 1.0), 0.3 * reach),
        )
        for t in range(len(data.has_point)):
            here[t] = where(better, tried[t], here[t])
    return x, y, where(misfit < math.inf, promise, misfit)


@kernel
def _refit(
    stock: Stock,
    known: Estimator,
    catch_t: Floats,
    log_index: Floats,
    has_point: Floats,
    scratch: Floats,
    fits: Floats,
) -> None:
    ages, period = stock.ages, stock.years.period[len(has_point)]
    work = Cohorts(rows(scratch[3], 0), rows(scratch[4], 0))
    fill_survival(ages.survival_power, full(work.survival, known.survival), work.survival)
    for column in range(0, fits.shape[1], WIDTH):
        fit = rows(fits, column)
        data = _Data(rows(catch_t, column), rows(log_index, column), has_point)
        x, y, promise = _search(stock, known, data, fit[LOG_R0], fit[LOG_EXCESS], work, scratch)
        _misfit(stock, known, data, x, y, work, rows(scratch[0], 0))
        measure, eggs = known.measure[period], unfished_total(work.survival, ages.eggs)
        fit[LOG_R0], fit[LOG_EXCESS] = x, y
        fit[RATIO] = total(work.numbers, measure) / (
            exp(x) * unfished_total(work.survival, measure)
        )
        fit[BIOMASS_T] = total(work.numbers, ages.kept_weight_t[period])
        alpha = (1.0 + exp(y)) / eggs
        fit[UMSY] = solve_umsy(ages, period, work.survival, alpha, eggs, stock.max_harvest_rate)
        fit[CONVERGED] = where(promise <= TOLERANCE, full(x, 1.0), 0.0)


def refit(
    stock: Stock, known: Estimator, catch_t: Floats, log_index: Floats, start: Floats
) -> tuple[Floats, Flags]:
    """The rows of each column's fit, and whether it converged.

    The stock's years go past the catches. The index is NaN in a year with no point.
    """
    years, count = catch_t.shape
    has_point = np.zeros(years)
    has_point[: len(log_index)] = np.isfinite(log_index[:, 0])
    fits = padded(np.vstack([np.broadcast_to(start, (2, count)), np.zeros((4, count))]), float)
    if has_point.sum() > 1:
        scratch = np.zeros((5, max(years, len(stock.ages.eggs)), WIDTH))
        data = padded(catch_t, float), padded(log_index, float), has_point
        _refit(stock, known, *data, scratch, fits)
    return fits[:, :count], fits[CONVERGED, :count] > 0
