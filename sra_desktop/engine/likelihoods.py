"""The likelihoods that the models share: of samples, and of indices of abundance.

Each comes in two forms. Kernels add up a negative log-likelihood (nll) a term at a time, and
least squares wants residuals, whose squares sum to twice that.
"""

from typing import Any, NamedTuple

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers
from sra_desktop.engine.jit import inline, shared
from sra_desktop.engine.simd.lane_math import log
from sra_desktop.engine.simd.lanes import Lanes, Values, full

# This share of a sample is expected anywhere, so that one stray fish cannot rule the fit.
COMPOSITION_FLOOR = 1e-3
MIN_FOR_FRANCIS = 3  # samples


@shared
def floored_share(fish: Values, total: Values, bins: int) -> Values:
    """A bin's expected share of a sample: (1 - floor) fish / total + floor / bins."""
    return fish * ((1.0 - COMPOSITION_FLOOR) / total) + COMPOSITION_FLOOR / bins


@shared
def multinomial_nll(count: Any, observed: Any, expected: Values) -> Values:
    """A bin's term in the multinomial nll: count x ln(observed share / expected share).

    A perfect fit scores zero. An empty bin has no term, and must be left out.
    """
    return -count * log(expected * (1 / observed))


def multinomial_residuals(size: Floats, observed: Floats, expected: Floats) -> Floats:
    """Deviance residuals by bin, for samples of n fish with observed and expected shares.

    Each one's square is 2 n (o ln(o / e) - o + e). Written in e / o alone, as here, that stays
    accurate where the fit is nearly perfect.
    """
    ratio = expected / np.where(observed > 0, observed, 1)
    half = np.where(observed > 0, observed * (ratio - 1 - np.log(ratio)), expected)
    return np.asarray(np.sign(observed - expected) * np.sqrt(2 * size * np.maximum(half, 0)))


def francis_residuals(
    value: Floats, count: Floats, expected: Floats, group: Integers, sample: Integers
) -> Floats:
    """Each sample's mean age or length, less the expected mean, in multinomial standard errors.

    `value` (the age or length), `count`, the `expected` share and `group` are by bin. A group is
    one multinomial, and `sample` says which sample each belongs to: ages at length have several.
    """
    centred = value - np.bincount(group, value * expected)[group]
    variance = np.bincount(group, count) * np.bincount(group, centred * centred * expected)
    excess = np.bincount(sample[group], centred * count)
    return np.asarray(excess / np.sqrt(np.bincount(sample, variance) + 1e-300))


def francis_dispersion(residuals: Floats, about_zero: bool = False) -> float:
    """The variance of `francis_residuals`, whose inverse is the weight TA1.8 of Francis (2011).

    If it is taken about zero instead of their mean, a steady bias counts too.
    """
    return float(np.mean(residuals**2) if about_zero else residuals.var(ddof=1))


class IndexSums(NamedTuple):
    """What a lognormal index's likelihood needs of its points' r = ln(index / abundance).

    With catchability integrated out on a level prior for its log, the nll is
    (squares + ln precision) / 2, plus the log of each point's SD.
    """

    log_q: Lanes  # the mean of r, weighted by precision
    squares: Lanes  # the sum of precision x (r - log_q)^2
    precision: Any  # the sum of the points' 1 / variance


@inline
def no_index_points(like: Any, precision: Any) -> IndexSums:
    """The sums to start from. `precision` is zero, or next to it, as a float or as Lanes."""
    return IndexSums(full(like, 0.0), full(like, 0.0), precision)


@inline
def with_index_point(sums: IndexSums, log_ratio: Lanes, precision: Any) -> IndexSums:
    """The sums with one more point, by Welford's update, which is accurate in single precision."""
    step, share = log_ratio - sums.log_q, precision / (sums.precision + precision)
    squares = sums.squares + (sums.precision * share) * step * step
    return IndexSums(sums.log_q + share * step, squares, sums.precision + precision)


def index_residuals(log_ratio: Floats, precision: Floats) -> tuple[Floats, Floats]:
    """An index's ln q, and its residuals, points first. Their squares make `IndexSums.squares`."""
    log_q = precision @ log_ratio / precision.sum()
    return log_q, (np.sqrt(precision) * (log_ratio - log_q).T).T


def serial_correlation(residuals: Floats) -> float:
    return float(residuals[1:] @ residuals[:-1] / (residuals @ residuals + 1e-300))
