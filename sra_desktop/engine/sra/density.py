"""The posterior density of a stock: for chains and optimisers, and as a sum of squares.

In a depleted stock the posterior is a thin curved sheet beside the crash, since a small change
in MSY or in one anomaly kills the stock. Chains therefore move y, the mean of ln U over the years
with an index, and MSY is solved for. A larger stock is fished less in every year, so y falls
steadily with MSY and there is one answer.

A `Density`'s point has the leading parameters, each mapped on to the real line, and then the
anomalies' normals. Where it can, y stands in for MSY. In `Penalised`, each parameter is on a scale
of about one. Trials then run through a crash at the capped rate, and what they fail to catch is
penalised, so that a search is led back to stocks that live.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.inference.problem import Bounds, Problem
from sra_desktop.engine.inference.sample import LOG_LIKELIHOOD, LOG_PRIOR, Chains
from sra_desktop.engine.jit import inline, kernel, routine
from sra_desktop.engine.likelihoods import index_residuals, multinomial_residuals
from sra_desktop.engine.simd.lane_math import exp, log, maximum, minimum
from sra_desktop.engine.simd.lanes import WIDTH, Lanes, Rows, any_lane, full, padded, rows, where
from sra_desktop.engine.sra import dynamics
from sra_desktop.engine.sra import kernel as sra_kernel
from sra_desktop.engine.sra.dynamics import SCREEN, SEARCH, Group, Workspace, run_years
from sra_desktop.engine.sra.equilibrium import fill_start, fill_survival, solve_leading, survival_of
from sra_desktop.engine.sra.kernel import COMPENSATION, CREEP, LEADING_ROWS, MSY, UMSY, simulate
from sra_desktop.engine.sra.likelihood import SHARE_FLOOR, from_free, log_density, log_likelihood
from sra_desktop.engine.sra.outcomes import Draws
from sra_desktop.engine.sra.stock import KNOWN_CATCH, Indices, Stock
from sra_desktop.engine.sra.trials import Trials

WALL = 0.005  # the log of the excess over a hard limit that costs half a unit of log-likelihood
LIMITS = "limits"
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


def _at_level(indices: Indices, i: int, level: int, log_ratio: Floats) -> Floats:
    """An index's residuals at one extra variance. The last is that of any prior on q."""
    precision = indices.precision[level, indices.start[i] : indices.start[i + 1]]
    log_q, residuals = index_residuals(log_ratio, precision)
    of_q = np.zeros_like(log_q)
    if (variance := indices.log_q_variance[i]) > 0:
        of_q = (log_q - indices.log_q[i]) / np.sqrt(variance + 1 / precision.sum())
    return np.vstack([residuals, of_q])


def _of_index(stock: Stock, i: int, work: Workspace, creep: Floats) -> Floats:
    """An index's residuals, whose squares give its likelihood summed over extra variances."""
    indices, points = stock.indices, slice(*stock.indices.start[i : i + 2])
    abundance = work.measured(indices.measure[i])[indices.year[points]]
    log_ratio = indices.log_value[points, None] - indices.creep_years[points, None] * creep
    log_ratio -= indices.power[i] * np.log(abundance)
    levels = np.array([_at_level(indices, i, k, log_ratio) for k in range(indices.levels[i])])
    if len(levels) == 1:
        return np.asarray(levels[0])
    squares = (levels**2).sum(axis=1)
    fit = np.logaddexp.reduce(indices.log_constant[i, :, None] - squares / 2) - np.log(len(levels))
    return np.asarray(levels[-1] * np.sqrt(-2 * fit / squares[-1]))


def _of_samples(stock: Stock, share: Floats) -> Floats:
    """Deviance residuals, by row of the samples. The rows of totals have none."""
    samples = stock.samples
    is_total = samples.fish < 0
    sample = np.cumsum(is_total) - 1
    count = np.where(is_total, 0, samples.fish)
    size = np.where(is_total, 0, np.bincount(sample, count)[sample])
    observed = count / np.maximum(size, 1e-300)
    return multinomial_residuals(size[:, None], observed[:, None], share + SHARE_FLOOR)


@dataclass(frozen=True)
class Penalised:
    trials: Trials

    def point(self, draws: Draws) -> Floats:
        points = np.vstack([draws.leading, draws.normals])
        points[MSY] = np.log(points[MSY])
        return points

    @property
    def bounds(self) -> Bounds:
        stock, priors = self.trials.stock, self.trials.priors
        limit = np.where(stock.free_normals, 8.0, 0.0)
        low, high = (np.array([getattr(p, end) for p in priors]) for end in ("low", "high"))
        low[MSY], high[MSY] = np.log([low[MSY], high[MSY]])
        return Bounds(np.append(low, -limit), np.append(high, limit))

    def _of_priors(self, leading: Floats) -> Floats:
        """The priors' residuals. A lognormal is taken about its mode."""
        residuals = [np.zeros(leading.shape[1])]
        for prior, value in zip(self.trials.priors, leading, strict=True):
            if prior.on_log_scale and not prior.fixed:
                residuals.append((np.log(value) - prior.centre + prior.spread**2) / prior.spread)
            elif not (prior.fixed or prior.uniform):
                residuals.append((value - prior.centre) / prior.spread)
        return np.array(residuals)

    def _of_depletion(self, depletion: Floats) -> tuple[Floats, Floats]:
        """The residual of any prior on depletion, and how many times each bound is exceeded."""
        prior = self.trials.depletion
        if prior is None:
            return np.empty((0, len(depletion))), np.empty((0, len(depletion)))
        weight = self.trials.depletion_weight(depletion.clip(prior.low, prior.high))
        top = self.trials.depletion_weight(prior.grid(400)).max() + 1
        excess = np.array([max(prior.low, 1e-9) / depletion, depletion / prior.high])
        return np.sqrt(2 * np.maximum(top - weight, 0))[None], excess

    def by_source(self, points: Floats) -> dict[str, Floats]:
        """The residuals by source. Those of a point that no stock fits are all very large."""
        stock = self.trials.stock
        leading, normals = points[:LEADING_ROWS].copy(), points[LEADING_ROWS:]
        leading[MSY] = np.exp(leading[MSY])
        natural = np.array(self.trials.natural_parameters(leading))
        absurd = ~(natural[COMPENSATION] > 1)
        natural[:CREEP, absurd] = np.array([[1.0], [5.0], [0.5], [0.0]])
        runs = simulate(stock, natural, normals, record=True)
        work, (of_depletion, beyond) = runs.work, self._of_depletion(runs.depletion)
        caught = (stock.years.rule == KNOWN_CATCH) & (stock.years.amount > 0)
        most = work.catchable[caught] * stock.max_harvest_rate
        of_catch = stock.years.amount[caught, None] / most
        excess = np.vstack([of_catch, natural[COMPENSATION] / stock.max_compensation, beyond])
        indices = range(len(stock.indices.power))
        residuals = {f"index_{i}": _of_index(stock, i, work, leading[CREEP]) for i in indices}
        residuals |= {"samples": _of_samples(stock, work.sample_share), "recruitment": normals}
        for name, estimate, series in (
            ("biomass_estimate", stock.biomass_estimate, work.biomass_t),
            ("harvest_rate_estimate", stock.harvest_rate_estimate, work.harvest_rate),
        ):
            mean = series[estimate.first_year : estimate.last_year + 1].mean(axis=0, keepdims=True)
            residuals[name] = (mean - estimate.value) * math.sqrt(estimate.precision)
        residuals["priors"] = np.vstack([self._of_priors(leading), of_depletion])
        walls = np.logaddexp(0, np.log(excess) / WALL)  # no corner
        residuals[LIMITS] = np.where(absurd, 1e6, walls)
        return residuals

    def residuals(self, points: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.nan_to_num(np.vstack(list(self.by_source(points).values())), nan=1e6)

    @property
    def problem(self) -> Problem:
        return Problem.least_squares(self.residuals, self.bounds)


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
        size, initial_rate = state[LEADING + MSY], state[LEADING + sra_kernel.INITIAL_RATE]
        survival = survival_of(stock, state[LEADING + sra_kernel.SURVIVAL])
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
