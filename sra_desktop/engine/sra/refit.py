"""A deterministic SRA, fitted at once to many simulated histories of catch and index.

Each lane has its own data, and finds ln R0 and ln(compensation - 1) by Gauss-Newton steps, with
weak normal penalties on both. Catchability is solved for, and all else is held.

A depleted stock's best points lie in a narrow, curved valley beside the crash. Fits that do not
converge there go on, more slowly, with the last biomass in place of R0.
"""

import math
from typing import NamedTuple

import numpy as np

from sra_desktop.engine.arrays import Flags, Floats
from sra_desktop.engine.jit import inline, kernel, routine
from sra_desktop.engine.simd.lane_math import exp, log, maximum, minimum
from sra_desktop.engine.simd.lanes import WIDTH, Lanes, Rows, any_lane, full, padded, rows, where
from sra_desktop.engine.sra import equilibrium as steady
from sra_desktop.engine.sra.dynamics import TRACE, Cohorts, Group, age_in_bulk, next_recruits
from sra_desktop.engine.sra.equilibrium import fill_start, fill_survival, solve_umsy, total
from sra_desktop.engine.sra.projection import Counted
from sra_desktop.engine.sra.stock import Stock

MAX_STEPS, MAX_RAISES, RAISE = 30, 60, 0.05
TOLERANCE = 1e-3  # the fall in minus twice the log posterior that a further step may promise
MAX_ATTEMPTS, MATCH = 60, 1e-6  # at the R0 that gives a last biomass; and how nearly, in logs
PENALTIES = LAST_BIOMASS = 2  # after the years, residuals have two penalties and then ln biomass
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
    """A fit's data and memory: matrices outside compiled code, and Rows of them inside."""

    catch_t: Rows
    log_index: Rows
    has_point: Floats  # by year of the catches: 1 or 0
    by_biomass: bool
    work: Cohorts


@routine
def _misfit(
    stock: Stock, known: Estimator, data: _Data, x: Lanes, y: Lanes, residual: Rows
) -> Lanes:
    """Minus twice the log posterior at (x, y); infinite for a crash. It fills the residuals."""
    ages, work = stock.ages, data.work
    compensation = 1.0 + exp(y)
    rate = full(x, known.initial_rate)
    eggs_per_recruit, recruits = fill_start(ages, work.survival, compensation, rate, work.numbers)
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
    end, log_q = len(data.has_point), log_q / data.has_point.sum()
    for t in range(end):
        centred = math.sqrt(known.precision) * (residual[t] - log_q)
        residual[t] = centred if data.has_point[t] else full(x, 0.0)
    residual[end], residual[end + 1] = x - known.centre[0], y - known.centre[1]
    residual[end + LAST_BIOMASS], misfit = log(biomass), full(x, 0.0)
    for t in range(end + PENALTIES):
        misfit += residual[t] * residual[t]
    return where(lives, misfit, full(x, math.inf))


@routine
def _misfit_at(
    stock: Stock, known: Estimator, data: _Data, size: Lanes, y: Lanes, x: Lanes, residual: Rows
) -> Lanes:
    """The misfit where `size` is ln R0, or else ln of the last biomass, with R0 sought from x."""
    if not data.by_biomass:
        return _misfit(stock, known, data, size, y, residual)
    low, high, stride = full(x, -math.inf), full(x, math.inf), full(x, 1e-5)
    at_low = at_high = misfit = full(x, 0.0)
    for attempt in range(MAX_ATTEMPTS):
        misfit = _misfit(stock, known, data, x, y, residual)
        gap = size - residual[len(data.has_point) + LAST_BIOMASS]
        is_off = gap * gap > MATCH**2
        if not any_lane(is_off):
            break
        low, at_low, high, at_high = steady.narrowed(low, at_low, high, at_high, x, gap)
        middle = (low + high) * 0.5
        between = middle if attempt % 3 == 2 else steady.root_between(low, at_low, high, at_high)
        outward = where(gap > 0.0, x + stride, x - stride)
        x = where(is_off, where(high - low < math.inf, between, outward), x)
        stride = minimum(10.0 * stride, 0.5)
    return misfit


@inline
def _normal_equations(
    stock: Stock, known: Estimator, data: _Data, size: Lanes, y: Lanes, scratch: Floats
) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """Half the gradient, and the Gauss-Newton matrix. scratch[0] has the present residuals."""
    here, by_x, by_y = rows(scratch[0], 0), rows(scratch[1], 0), rows(scratch[2], 0)
    end, nudge = len(data.has_point), 1e-3 if data.by_biomass else 1e-7
    x = here[end] + known.centre[0]
    _misfit_at(stock, known, data, size + nudge, y, x, by_x)
    _misfit_at(stock, known, data, size, y + nudge, x, by_y)
    gx = gy = xx = xy = yy = full(x, 0.0)
    for t in range(end + PENALTIES):
        dx, dy = (by_x[t] - here[t]) * (1 / nudge), (by_y[t] - here[t]) * (1 / nudge)
        gx, gy = gx + dx * here[t], gy + dy * here[t]
        xx, xy, yy = xx + dx * dx, xy + dx * dy, yy + dy * dy
    return gx, gy, xx, xy, yy


@inline
def _search(
    stock: Stock, known: Estimator, data: _Data, x: Lanes, y: Lanes, scratch: Floats
) -> tuple[Lanes, Lanes, Lanes]:
    """The best point from a start, and the fall in misfit that another step would promise.

    A step that fails, or crashes the stock, is cut back along its line.
    """
    here, tried, end = rows(scratch[0], 0), rows(scratch[1], 0), len(data.has_point)
    misfit = _misfit(stock, known, data, x, y, here)
    for _ in range(MAX_RAISES):  # until the stock can give its catches
        if not any_lane(misfit >= math.inf):
            break
        x = where(misfit >= math.inf, x + RAISE, x)
        misfit = _misfit(stock, known, data, x, y, here)
    size = here[end + LAST_BIOMASS] if data.by_biomass else x
    reach, promise = full(x, 1.0), full(x, math.inf)
    for _ in range(MAX_STEPS):
        gx, gy, xx, xy, yy = _normal_equations(stock, known, data, size, y, scratch)
        along, across = (xy * gx / xx - gy) / (yy - xy * xy / xx), -gx / xx
        promise = xx * across * across + maximum(yy - xy * xy / xx, 1.0) * along * along
        moving = (promise > TOLERANCE) & (misfit < math.inf)
        if not any_lane(moving):
            break
        share = where(moving, reach, 0.0)
        step = share * minimum(maximum(along, -1.0), 1.0)
        new_size = size + share * minimum(maximum(across, -1.0), 1.0) - step * xy / xx
        trial = _misfit_at(stock, known, data, new_size, y + step, x, tried)
        better = moving & (trial < misfit)
        size, y = where(better, new_size, size), where(better, y + step, y)
        misfit = where(better, trial, misfit)
        reach = where(better, minimum(2.0 * reach, 1.0), 0.3 * reach)
        for t in range(end + PENALTIES):
            here[t] = where(better, tried[t], here[t])
        x = here[end] + known.centre[0]
    return x, y, where(misfit < math.inf, promise, misfit)


@kernel
def _refit(stock: Stock, known: Estimator, matrices: _Data, scratch: Floats, fits: Floats) -> None:
    catch_t, log_index, has_point, by_biomass, cohorts = matrices
    ages, period = stock.ages, stock.years.period[len(has_point)]
    work = Cohorts(rows(cohorts.numbers, 0), rows(cohorts.survival, 0))
    fill_survival(ages.survival_power, full(work.survival, known.survival), work.survival)
    for column in range(0, fits.shape[1], WIDTH):
        fit = rows(fits, column)
        data = _Data(rows(catch_t, column), rows(log_index, column), has_point, by_biomass, work)
        x, y, promise = _search(stock, known, data, fit[LOG_R0], fit[LOG_EXCESS], scratch)
        _misfit(stock, known, data, x, y, rows(scratch[0], 0))
        measure, eggs = known.measure[period], steady.unfished_total(work.survival, ages.eggs)
        fit[LOG_R0], fit[LOG_EXCESS] = x, y
        unfished = exp(x) * steady.unfished_total(work.survival, measure)
        fit[RATIO] = total(work.numbers, measure) / unfished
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
    fits = np.vstack([np.broadcast_to(start, (2, count)), np.zeros((4, count))])
    scratch = np.zeros((5, max(years + LAST_BIOMASS + 1, len(stock.ages.eggs)), WIDTH))
    for by_biomass in False, True:
        if has_point.sum() > 1 and len(left := np.flatnonzero(fits[CONVERGED] == 0)):
            some, catches, index = (padded(a[:, left], float) for a in (fits, catch_t, log_index))
            data = _Data(catches, index, has_point, by_biomass, Cohorts(*scratch[3:]))
            _refit(stock, known, data, scratch, some)
            fits[:, left] = some[:, : len(left)]
    return fits, fits[CONVERGED] > 0
