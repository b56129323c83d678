"""The model as Python calls it: (parameters, normals) to log-likelihood and trajectories.

Trials are columns. The precision is that of the stock's arrays.
"""

import math
from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.engine.jit import kernel
from sra_desktop.engine.simd.lanes import WIDTH, full, matrix, padded, rows, where
from sra_desktop.engine.sra import dynamics
from sra_desktop.engine.sra.dynamics import RECORD, SCREEN, Group, Workspace, new_work
from sra_desktop.engine.sra.equilibrium import fill_start, fill_survival, solve_leading, survival_of
from sra_desktop.engine.sra.likelihood import log_likelihood
from sra_desktop.engine.sra.stock import Stock

# The rows of a matrix of leading parameters, and of the natural ones that follow from them.
# Stock.parameterisation says where the leading ones differ from these names.
MSY, UMSY, SURVIVAL, INITIAL_RATE, CREEP = range(5)
R0, COMPENSATION = MSY, UMSY
LEADING_ROWS = 5
SOLVED_UMSY = 5  # a further row of the natural parameters


@dataclass(frozen=True)
class Runs:
    """Trials that have been run. A crashed one has a log-likelihood of minus infinity."""

    log_likelihood: Floats
    crash_year: Integers  # the number of years if the trial lived
    depletion: Floats  # what any prior on depletion is about
    work: Workspace  # (rows, trials) if recorded


@kernel
def _to_natural(stock: Stock, values: Floats, survival: Floats, scratch: Floats) -> None:
    at_age = rows(survival, 0)
    for column in range(0, values.shape[1], WIDTH):
        p = rows(values, column)
        p[SURVIVAL] = survival_of(stock, p[SURVIVAL])
        fill_survival(stock.ages.survival_power, p[SURVIVAL], at_age)
        solved = solve_leading(stock, at_age, p[UMSY], p[INITIAL_RATE], rows(scratch, 0))
        r0_per_size, p[COMPENSATION], p[SOLVED_UMSY] = solved
        p[R0] = r0_per_size * p[MSY]


def to_natural(stock: Stock, leading: Floats) -> Floats:
    """The natural parameters of each column of leading ones.

    The rows are R0, the compensation ratio (zero if none fits), survival, the other leading rows,
    and Umsy.
    """
    if len(leading) != LEADING_ROWS:
        raise ValueError(f"parameters of shape {leading.shape} do not fit")
    dtype = stock.ages.eggs.dtype
    values = padded(np.vstack([leading, leading[UMSY]]), dtype)
    scratch = [matrix(len(stock.ages.eggs), WIDTH, dtype) for _ in range(2)]
    _to_natural(stock, values, *scratch)
    return values[:, : leading.shape[1]]


def is_possible(stock: Stock, natural: Floats) -> Flags:
    compensation = natural[COMPENSATION]
    return np.asarray((compensation > 1) & (compensation <= stock.max_compensation))


@kernel
def _simulate(
    stock: Stock,
    natural: Floats,
    normals: Floats,
    trials: Integers,
    seed: int,
    mode: int,
    matrices: Workspace,
    out: Floats,
) -> None:
    for column in range(0, natural.shape[1], WIDTH):
        p, result = rows(natural, column), rows(out, column)
        work = dynamics.work_at(matrices, column if mode == RECORD else 0)
        fill_survival(stock.ages.survival_power, p[SURVIVAL], work.survival)
        eggs_per_recruit, recruits = fill_start(
            stock.ages, work.survival, p[COMPENSATION], p[INITIAL_RATE], work.initial_numbers
        )
        dynamics.fill_anomalies(stock, rows(normals, column), 0, work.anomaly, work.strength)
        group = Group(p[R0], p[COMPENSATION], eggs_per_recruit, rows(trials, column)[0], seed)
        crash_year = where(recruits > 0.0, dynamics.run_years(stock, group, work, mode), 0.0)
        log_l = log_likelihood(stock, p[CREEP], work)
        result[0] = where(crash_year >= len(stock.years.rule), log_l, full(log_l, -math.inf))
        result[1], result[2] = crash_year, dynamics.depletion_of(stock, p[R0], work)


def simulate(
    stock: Stock,
    natural: Floats,
    normals: Floats,
    *,
    record: bool = False,
    trials: Integers | None = None,
    seed: int = 0,
) -> Runs:
    """Run possible trials. `normals` are those of `Stock.free_normals`.

    `trials` and `seed` choose the random numbers of individual survival, if that is on.
    """
    dtype, count = stock.ages.eggs.dtype, natural.shape[1]
    n_rows = stock.history - 1 + (stock.covariate_effect_sd > 0)
    if natural.shape[0] < LEADING_ROWS or normals.shape != (n_rows, count):
        raise ValueError(f"parameters {natural.shape} and normals {normals.shape} do not fit")
    if len(stock.samples.start) <= len(stock.years.rule):
        raise ValueError("the samples do not cover the years")
    flags = normals.flags
    if count % WIDTH or normals.dtype != dtype or not (flags.c_contiguous and flags.writeable):
        normals = padded(normals, dtype)
    trial_numbers = padded((np.arange(count) if trials is None else trials)[None], np.int64)
    work = new_work(stock, trial_numbers.shape[1] if record else WIDTH)
    out = matrix(3, trial_numbers.shape[1], dtype)
    mode = RECORD if record else SCREEN
    _simulate(stock, padded(natural, dtype), normals, trial_numbers, seed, mode, work, out)
    if np.isnan(out[:2]).any():
        raise FloatingPointError("the model gave a likelihood that is not a number")
    work = Workspace(*(part[:, :count] for part in work))
    return Runs(out[0, :count], out[1, :count].astype(np.int64), out[2, :count], work)
