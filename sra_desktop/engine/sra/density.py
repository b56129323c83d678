"""The posterior density of a stock, in coordinates that suit chains and optimisers.

A point has the leading parameters, each mapped on to the real line, and then the normals of
the anomalies. Where it can, the mean log harvest rate stands in for MSY (see `scale`).
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.inference.chains import LOG_LIKELIHOOD, LOG_PRIOR
from sra_desktop.engine.inference.sample import Chains
from sra_desktop.engine.jit import inline, kernel
from sra_desktop.engine.priors import from_free, log_density
from sra_desktop.engine.simd.lane_math import log
from sra_desktop.engine.simd.lanes import WIDTH, Lanes, Rows, any_lane, full, padded, rows, where
from sra_desktop.engine.sra.dynamics import (
    SCREEN,
    Group,
    Workspace,
    depletion_of,
    fill_anomalies,
    run_years,
    work_at,
)
from sra_desktop.engine.sra.equilibrium import fill_start, fill_survival, solve_leading, survival_of
from sra_desktop.engine.sra.kernel import (
    CREEP,
    INITIAL_RATE,
    LEADING_ROWS,
    MSY,
    SURVIVAL,
    UMSY,
    new_work,
)
from sra_desktop.engine.sra.likelihood import log_likelihood
from sra_desktop.engine.sra.outcomes import Draws
from sra_desktop.engine.sra.scale import solve_scale
from sra_desktop.engine.sra.stock import KNOWN_CATCH, Stock
from sra_desktop.engine.sra.trials import Trials

# A state's rows after the log prior and log-likelihood: the part of the log prior that is due to
# the change of coordinates, the depletion that any prior is about, the leading parameters,
# -dy / d ln MSY, and the point. MSY and that slope start the search for the next proposal's MSY.
JACOBIAN, DEPLETION, LEADING = 2, 3, 4
SLOPE = LEADING + LEADING_ROWS
POINT = SLOPE + 1
NORMALS = POINT + LEADING_ROWS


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
    work = work_at(matrices, 0)
    for column in range(0, states.shape[1], WIDTH):
        state = rows(states, column)
        log_prior, log_jacobian = _read_point(
            priors, state, min(len(scale_years), 1), states.shape[0]
        )
        size, initial_rate = state[LEADING + MSY], state[LEADING + INITIAL_RATE]
        survival = survival_of(stock, state[LEADING + SURVIVAL])
        fill_survival(stock.ages.survival_power, survival, work.survival)
        r0_per_size, compensation, _ = solve_leading(
            stock, work.survival, state[LEADING + UMSY], initial_rate, work.initial_numbers
        )
        eggs_per_recruit, initial_recruits = fill_start(
            stock.ages, work.survival, compensation, initial_rate, work.initial_numbers
        )
        valid = (
            (compensation > 1.0)
            & (compensation <= stock.max_compensation)
            & (initial_recruits > 0.0)
        )
        fill_anomalies(stock, state, NORMALS, work.anomaly, work.strength)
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
        state[DEPLETION] = where(valid, depletion_of(stock, r0_per_size * size, work), 1.0)
        state[LOG_PRIOR] = where(valid, log_prior + log_jacobian, -math.inf)
        state[LOG_LIKELIHOOD], state[JACOBIAN] = (
            where(valid, log_l, 0.0),
            where(valid, log_jacobian, 0.0),
        )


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

    @property
    def short_share(self) -> float:
        return 0.0

    def scorer(self) -> Callable[[Floats], None]:
        stock = self.trials.stock
        priors = np.array([prior.as_row() for prior in self.trials.priors], float)
        fixed = (stock, priors, self.scale_years, np.zeros((1, WIDTH), np.int64))
        score = functools.partial(_score, *fixed, new_work(stock, WIDTH))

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
