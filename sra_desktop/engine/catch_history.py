"""Ways to fill the unknown years of a catch history. Arrays are by year, with NaN for unknown."""

import numpy as np

from sra_desktop.engine.arrays import Floats


def joined(values: Floats, mean_of: int = 1) -> Floats:
    """Straight lines across the gaps. Years beyond the first and last values stay unknown.

    A line runs from the last year before its gap to the first year after it. Its height at each
    end is the mean of the nearest `mean_of` known years on that side.
    """
    known, filled = np.flatnonzero(np.isfinite(values)), values.copy()
    for i in np.flatnonzero(np.diff(known) > 1) + 1:
        before, after = known[max(i - mean_of, 0) : i], known[i : i + mean_of]
        line = np.linspace(values[before].mean(), values[after].mean(), after[0] - before[-1] + 1)
        filled[before[-1] + 1 : after[0]] = line[1:-1]
    return filled


def along_proxy(surveys: Floats, proxy: Floats) -> Floats:
    """C = r P, with r = survey / proxy linear between surveys, and level beyond them."""
    known = np.flatnonzero(np.isfinite(surveys))
    ratio = np.interp(np.arange(len(proxy)), known, surveys[known] / proxy[known])
    return np.asarray(ratio * proxy)


def decayed(years_back: Floats, span: float, start: float, share_left: float) -> Floats:
    """C = start s^(years back / span), so that a share s is left `span` years earlier."""
    return np.asarray(start * share_left ** (years_back / span))


def by_month(catch: Floats, pattern: Floats, first_month: int = 1) -> Floats:
    """Each year's catch as twelve months in order of time, keeping its total.

    `pattern` is by year and calendar month, on any scale. A year starts in `first_month`.
    """
    shares = pattern / pattern.sum(axis=1, keepdims=True)
    return np.asarray((catch[:, None] * np.roll(shares, 1 - first_month, axis=1)).ravel())
