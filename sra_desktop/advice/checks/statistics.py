"""The numbers behind the checks."""

import math

import numpy as np
from numpy.typing import ArrayLike

from sra_desktop.engine.arrays import Floats


def mohn_rho(peeled: ArrayLike, full: ArrayLike) -> float:
    """The mean of (peel - full) / full, each at the peel's last year (Mohn 1999)."""
    return float(np.mean(np.divide(peeled, full) - 1))


def revision_z(peeled: Floats, full: Floats) -> Floats:
    """How far each peel was revised, in SDs of the revision that new data alone should bring.

    Each has rows of estimate, low and high. z = ln(peel / full) / sqrt(var peel - var full), with
    the variances of the logs, and their difference floored at a tenth of the peel's.
    """
    before, after = ((np.log(high / low) / 3.92) ** 2 for _, low, high in (peeled, full))
    return np.asarray(
        np.log(peeled[0] / full[0]) / np.sqrt(np.maximum(before - after, before / 10))
    )


def mase(observed: ArrayLike, forecast: ArrayLike, previous: ArrayLike) -> float:
    """The forecasts' mean absolute log error over that of repeating the previous point."""
    errors = [
        np.abs(np.log(np.divide(observed, predicted))).mean() for predicted in (forecast, previous)
    ]
    return float(errors[0] / errors[1]) if errors[1] else math.inf


def runs_test(residuals: Floats) -> float:
    """The exact chance of so few runs of one sign, or fewer, if their order were random."""
    signs = residuals[residuals != 0] > 0
    above, below = int(signs.sum()), int((~signs).sum())
    if not (above and below):
        return min(1.0, 2.0 ** (1 - len(signs)))

    def splits(first: int, second: int) -> int:
        """Ways to cut the points above into `first` runs, and those below into `second`."""
        return math.comb(above - 1, first - 1) * math.comb(below - 1, second - 1)

    runs = 1 + int(np.count_nonzero(np.diff(signs)))
    ways = sum(splits(r // 2, r - r // 2) + splits(r - r // 2, r // 2) for r in range(2, runs + 1))
    return ways / math.comb(above + below, above)


def binomial_cdf(successes: int, trials: int, p: float) -> float:
    """The probability of so many successes or fewer."""
    from scipy.special import bdtr

    return float(bdtr(successes, trials, p))


def overlap(prior: Floats, posterior: Floats) -> float:
    """The share that two samples have in common, over the tenths of the first. 1 is the same."""
    tenths = np.searchsorted(np.quantile(prior, np.arange(1, 10) / 10), posterior)
    return float(np.minimum(np.bincount(tenths, minlength=10) / len(posterior), 0.1).sum())
