"""Growth that follows the season and the river, as jumps between length classes."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.jit import kernel
from sra_desktop.engine.simd.lanes import WIDTH, full, matrix, rows

DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
ROWS_PER_CLASS = 32  # of the table of jumps
RAREST_JUMP = 1e-7  # longer ones are cut back, which keeps the growth matrix's band narrow


@dataclass(frozen=True)
class Growth:
    linf_cm: float
    k: float  # per year, at low flow
    k_per_log_flow: float
    log_flow_threshold: float
    seasonal_amplitude: float
    fastest_day: float  # from 1 January
    increment_cv: float

    def rate(self, discharge_ml: Floats) -> Floats:
        """K = ka + kb max(0, ln flow - kcut), for a month's discharge."""
        above = np.log(np.maximum(discharge_ml, 1e-300)) - self.log_flow_threshold
        return np.asarray(self.k + self.k_per_log_flow * np.maximum(above, 0))

    def share(self, discharge_ml: Floats, month: Integers) -> Floats:
        """The part of the way to Linf that a fish grows in each calendar month (0 is January).

        1 - exp(-K d + S(t - d) - S(t)), with S(t) = C K sin(2 pi (t - ts)) / (2 pi), for a month
        of d years that ends at t. Fish never shrink.
        """
        edges = (np.append(0, DAYS.cumsum()) - self.fastest_day) / DAYS.sum()
        clock = edges + self.seasonal_amplitude * np.sin(2 * np.pi * edges) / (2 * np.pi)
        return np.asarray(-np.expm1(-self.rate(discharge_ml) * np.diff(clock).clip(0)[month]))


@functools.lru_cache(maxsize=8)
def _jumps(cv: float, longest: int, classes: int) -> tuple[Floats, Integers]:
    from scipy.special import gammaincc, gammainccinv

    shape = cv**-2
    width = min(classes, math.ceil(longest * gammainccinv(shape, RAREST_JUMP) / shape) + 2)
    mean = np.maximum(np.arange(longest * ROWS_PER_CLASS + 2) / ROWS_PER_CLASS, 1e-12)[:, None]
    step = np.arange(width)
    scaled = shape * step / mean
    # E max(X - j, 0)
    excess = mean * gammaincc(shape + 1, scaled) - step * gammaincc(shape, scaled)
    at_least = np.pad(-np.diff(excess), ((0, 0), (1, 1)), constant_values=((0, 0), (1, 0)))
    at_least = np.minimum.accumulate(at_least, axis=1)  # or rounding gives chances below zero
    at_least[at_least < RAREST_JUMP] = 0
    return -np.diff(at_least), np.count_nonzero(at_least, axis=1).astype(np.int64)


def jump_table(cv: float, longest: float, classes: int) -> tuple[Floats, Integers]:
    """P(a fish moves up j classes), with a row for each mean increment; and each row's width.

    The increment is gamma-distributed, and fish lie evenly within their class. So a row sums to
    one and has exactly its mean, and so does any mix of two rows. Rounding each fish to the
    nearest class would instead halt all growth slower than half a class a month.
    """
    return _jumps(cv, 4 * (int(longest) // 4 + 1), classes)


class GrowthMatrices(NamedTuple):
    """G[i, k], the chance that a fish grows from class i to class k, for a run of months.

    Fish never shrink and seldom jump far, so only the first few diagonals are kept, and
    separately for each block of WIDTH classes k. Months of equal growth share a matrix.
    """

    of_month: Integers  # each month's matrix
    start: Integers  # (matrix, block): the row below of the block's main diagonal
    band: Integers  # (matrix, block): how many diagonals it has
    diagonals: Floats  # G[k - j, k] is at [start + j, k % WIDTH]


@kernel
def _fill_diagonals(
    to_grow: Floats, shares: Floats, table: Floats, widths: Integers, out: GrowthMatrices
) -> None:
    """Interpolate in `jump_table`. A fish that would outgrow the last class stays in it."""
    classes, diagonals = len(to_grow), rows(out.diagonals, 0)
    for m in range(len(shares)):
        start = out.start[m]
        for diagonal in range(start[0], start[-1] + out.band[m, -1]):
            diagonals[diagonal] = full(diagonals, 0.0)
        for i in range(classes):
            place = to_grow[i] * shares[m] * ROWS_PER_CLASS
            row = int(place)
            below, above, part = table[row], table[row + 1], place - row
            for jump in range(widths[row + 1]):
                k = np.uint64(min(i + jump, classes - 1))  # unsigned: no test for a negative index
                at = np.uint64(start[k // np.uint64(WIDTH)] + k - i)
                chance = below[jump] + part * (above[jump] - below[jump])
                out.diagonals[at, k % np.uint64(WIDTH)] += chance


def growth_matrices(to_grow: Floats, monthly_share: Floats, cv: float) -> GrowthMatrices:
    """The matrices for months in which fish grow these shares of the way to Linf.

    `to_grow` is that way from each class, in classes.
    """
    shares, of_month = np.unique(monthly_share, return_inverse=True)
    table, widths = jump_table(cv, to_grow[0] * shares.max(initial=0), len(to_grow))

    def width_at(classes: Integers) -> Integers:
        row = (to_grow[classes] * shares[:, None] * ROWS_PER_CLASS).astype(int)
        return np.asarray(widths[row + 1])

    # Smaller fish jump farther, so a block's band is that of the smallest that could reach it.
    widest = width_at(np.zeros(1, np.int64))
    band = width_at(np.maximum(np.arange(0, len(to_grow), WIDTH) - widest + 1, 0))
    start = band.cumsum().reshape(band.shape) - band
    matrices = GrowthMatrices(of_month, start, band, matrix(int(band.sum()), WIDTH, float))
    _fill_diagonals(to_grow, shares, table, widths, matrices)
    return matrices
