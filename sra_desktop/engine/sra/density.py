"""The posterior density of a stock, in coordinates that suit chains and optimisers.

In a depleted stock the posterior is a thin curved sheet beside the crash, since a small change
in MSY or in one anomaly kills the stock. Chains therefore move y, the mean of ln U over the years
with an index, and MSY is solved for. A larger stock is fished less in every year, so y falls
steadily with MSY and there is one answer.

A point has the leading parameters, each mapped on to the real line, and then the normals of
the anomalies. Where it can, the mean log harvest rate stands in for MSY (see `scale`).
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.inference.sample import LOG_LIKELIHOOD, LOG_PRIOR, Chains
from sra_desktop.engine.jit import inline, kernel, routine
from sra_desktop.engine.simd.lane_math import exp, log, maximum, minimum
from sra_desktop.engine.simd.lanes import WIDTH, Lanes, Rows, any_lane, full, padded, rows, where
from sra_desktop.engine.sra import dynamics
from sra_desktop.engine.sra.dynamics import SCREEN, SEARCH, Group, Workspace, run_years
from sra_desktop.engine.sra.equilibrium import fill_start, fill_survival, solve_leading, survival_of
from sra_desktop.engine.sra.kernel import CREEP, INITIAL_RATE, LEADING_ROWS, MSY, SURVIVAL, UMSY
from sra_desktop.engine.sra.likelihood import from_free, log_density, log_likelihood
from sra_desktop.engine.sra.outcomes import Draws
from sra_desktop.engine.sra.stock import KNOWN_CATCH, Stock
from sra_desktop.engine.sra.trials import Trials

TOLERANCE = 1e-6  # in y
SLOPE_SPAN = 2e-3  # the slope is a secant across at most this much of y
MAX_PASSES = 70  # enough to halve any bracket down to rounding error

# A state's rows after the log prior and log-likelihood: the part of the log prior that is due to
# the change of coordinates, the depletion that any prior is about, the leading parameters,
# -dy / d ln MSY, and the point. MSY and that slope start the search for the next proposal's MSY.
JACOBIAN, DEPLETION, LEADING = 2, 3, 4
SLOPE = LEADING + LEADING_ROWS
POINT = SLOPE + 1
NORMALS = POINT + LEADING_ROWS


@inline
def _mean_log_rate(work: Workspace, years: Integers) -> Lanes:
    total, product = full(work.harvest_rate, 0.0), full(work.harvest_rate, 1.0)
    for i in range(len(years)):
        product *= work.harvest_rate[years[i]]
        if i % 8 == 7 or i == len(years) - 1:  # eight rates cannot underflow
            total += log(product)
            product = full(product, 1.0)
    return total * (1 / len(years))


@routine
def solve_scale(
    stock: Stock,
    per_tonne: Group,
    work: Workspace,
    years: Integers,
    target: Lanes,
    guess: tuple[Lanes, Lanes],
    bounds: tuple[float, float],
    active: Lanes,
) -> tuple[Lanes, Lanes, Lanes]:
    """The MSY at which y is `target`, its slope -dy / d ln MSY, and the lanes that converged.

    Secant steps are taken inside a bracket that shrinks from `bounds`, and it is halved when they
    lag. `per_tonne` has the R0 of one tonne of MSY, and `guess` is an MSY with its slope.
    """
    msy, slope = minimum(maximum(guess[0], bounds[0]), bounds[1]), guess[1]
    low = msy_before = residual_before = full(msy, 0.0)
    high = step_before = step_earlier = full(msy, 4 * bounds[1])
    converged = low > 0.0
    for iteration in range(MAX_PASSES):
        group = Group(per_tonne.r0 * msy, *per_tonne[1:])
        run_years(stock, group, work, SEARCH)
        # exp(-y) is biomass over catch, which is nearly a straight line in MSY.
        residual = exp(target - _mean_log_rate(work, years)) - 1.0
        if iteration:
            secant = msy * (residual - residual_before) / (msy - msy_before)
            slope = where(active & (secant > 0.0), secant, slope)
            is_near = (abs(residual) < TOLERANCE) & (abs(residual_before) < SLOPE_SPAN)
            converged = converged | (active & is_near)
        low, high = where(residual < 0.0, msy, low), where(residual < 0.0, high, msy)
        active = active & ~converged & (low < bounds[1]) & (high > bounds[0])
        if not any_lane(active):
            break
        least_residual = where(residual < 0.0, -TOLERANCE / 2, full(residual, TOLERANCE / 2))
        step = -msy * where(abs(residual) < TOLERANCE / 2, least_residual, residual) / slope
        step = minimum(maximum(msy + step, msy / 2), msy * 2) - msy
        bracketed = (low > 0.0) & (high <= bounds[1])
        is_outside = (msy + step <= low) | (msy + step >= high)
        is_lagging = is_outside | (abs(step) > abs(step_earlier) / 2)
        is_halved = bracketed & is_lagging & (abs(residual) > TOLERANCE)
        step = where(is_halved, (low + high) / 2 - msy, step)
        msy_before, residual_before, step_earlier, step_before = msy, residual, step_before, step
        msy = where(active, minimum(maximum(msy + step, bounds[0]), bounds[1]), msy)
    return msy, slope, converged


@inline
def _read_point(priors: Floats, state: Rows, first: int, n_rows: int) -> tuple[Lanes, Lanes]:
    """Fill in the leading parameters from `first` on. Returns the log prior and its Jacobian."""
    log_prior = log_jacobian = full(state, 0.0)
    for i in range(first, LEADING_ROWS):
        state[LEADING + i], log_derivative = from_free(priors[i], state[POINT + i])
        if priors[i, 0] < priors[i, 1]:
            log_prior += log_density(priors[i], state[LEADING + i])
            log_jacobian += log_derivative
    for row in range(NORMALS, n_rows):
        log_prior -= 0.5 * state[row] * state[row]
    return log_prior, log_jacobian


@kernel
def _score(
    stock: Stock,
    priors: Floats,
    scale_years: Integers,
    trials: Integers,
    matrices: Workspace,
    states: Floats,
) -> None:
    work = dynamics.work_at(matrices, 0)
    for column in range(0, states.shape[1], WIDTH):
        state = rows(states, column)
        first = min(len(scale_years), 1)
        log_prior, log_jacobian = _read_point(priors, state, first, states.shape[0])
        size, initial_rate = state[LEADING + MSY], state[LEADING + INITIAL_RATE]
        survival = survival_of(stock, state[LEADING + SURVIVAL])
        fill_survival(stock.ages.survival_power, survival, work.survival)
        r0_per_size, compensation, _ = solve_leading(
            stock, work.survival, state[LEADING + UMSY], initial_rate, work.initial_numbers
        )
        eggs_per_recruit, initial_recruits = fill_start(
            stock.ages, work.survival, compensation, initial_rate, work.initial_numbers
        )
        valid = (compensation > 1.0) & (compensation <= stock.max_compensation)
        valid = valid & (initial_recruits > 0.0)
        dynamics.fill_anomalies(stock, state, NORMALS, work.anomaly, work.strength)
        group = Group(r0_per_size, compensation, eggs_per_recruit, rows(trials, 0)[0], 0)
        if len(scale_years) and any_lane(valid):
            guess, bounds = (size, state[SLOPE]), (priors[MSY, 0], priors[MSY, 1])
            size, slope, valid = solve_scale(
                stock, group, work, scale_years, state[POINT], guess, bounds, valid
            )
            state[LEADING + MSY], state[SLOPE] = size, slope
            log_prior += log_density(priors[MSY], size)
            log_jacobian += log(size / slope)
        crash_year = run_years(stock, Group(r0_per_size * size, *group[1:]), work, SCREEN)
        log_l = log_likelihood(stock, state[LEADING + CREEP], work)
        valid = valid & (crash_year >= len(stock.years.rule))
        state[DEPLETION] = where(valid, dynamics.depletion_of(stock, r0_per_size * size, work), 1.0)
        state[LOG_PRIOR] = where(valid, log_prior + log_jacobian, -math.inf)
        state[LOG_LIKELIHOOD] = where(valid, log_l, 0.0)
        state[JACOBIAN] = where(valid, log_jacobian, 0.0)


@dataclass(frozen=True)
class Density:
    """The posterior of the stock and priors that `trials` draws from."""

    trials: Trials

    @functools.cached_property
    def scale_years(self) -> Integers:
        """The years whose harvest rates set the scale; none if MSY is sampled as it is."""
        stock = self.trials.stock
        years = np.unique(stock.indices.year)
        fished = (stock.years.rule == KNOWN_CATCH) & (stock.years.amount > 0)
        return years[:0] if self.trials.priors[MSY].fixed else years[fished[years]]

    @functools.cached_property
    def free(self) -> Integers:
        parameters = [POINT + i for i, prior in enumerate(self.trials.priors) if not prior.fixed]
        normals = NORMALS + np.flatnonzero(self.trials.stock.free_normals)
        return np.array([*parameters, *normals], np.int64)

    @property
    def rows(self) -> int:
        return NORMALS + len(self.trials.stock.free_normals)

    @property
    def keys(self) -> int:
        return int(np.count_nonzero(self.free < NORMALS))

    @property
    def block_size(self) -> int:
        return self.trials.block_size // 12

    def scorer(self) -> Callable[[Floats], None]:
        stock = self.trials.stock
        priors = np.array([prior.as_row() for prior in self.trials.priors], float)
        fixed = (stock, priors, self.scale_years, np.zeros((1, WIDTH), np.int64))
        score = functools.partial(_score, *fixed, dynamics.new_work(stock, WIDTH))

        def checked(states: Floats) -> None:
            if states.shape[1] % WIDTH or len(states) != self.rows:
                raise ValueError(f"states of shape {states.shape} do not fit this stock")
            score(states)
            if self.trials.is_tilted:  # warm-up then starts from where the trials were drawn
                tilt = self.trials.tilt(states[LEADING + MSY])
                states[LOG_PRIOR] -= tilt
                states[LOG_LIKELIHOOD] += tilt
            self.trials.weigh_depletion(states, states[DEPLETION])

        return checked

    def log_posterior(self) -> Callable[[Floats], Floats]:
        """A scorer that gives prior times likelihood on the parameters' own scales."""
        score = self.scorer()

        def log_posterior(states: Floats) -> Floats:
            score(states)
            return np.asarray(states[LOG_PRIOR] - states[JACOBIAN] + states[LOG_LIKELIHOOD])

        return log_posterior

    def states(self, draws: Draws) -> Floats:
        """Scored states for trials that survive."""
        states = np.ones((self.rows, len(draws)))
        states[LEADING:SLOPE] = draws.leading
        states[NORMALS:] = draws.normals * self.trials.stock.free_normals[:, None]
        for i, prior in enumerate(self.trials.priors):
            states[POINT + i] = prior.to_free(draws.leading[i])
        if len(self.scale_years):
            rates = self.trials.run(draws).work.harvest_rate
            states[POINT] = np.log(rates[self.scale_years]).mean(axis=0)
        states = padded(states, float)
        self.scorer()(states)
        return states[:, : len(draws)]

    def draws(self, states: Floats) -> Draws:
        return Draws(states[LEADING:SLOPE], states[NORMALS:], np.arange(states.shape[1]))

    def monitored(self, sample: Chains) -> list[Floats]:
        return self.trials.outcomes(self.draws(sample.flat)).monitored()
