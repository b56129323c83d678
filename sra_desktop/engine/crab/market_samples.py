"""Filling in monthly market samples."""

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers

_ALMOST_FREE = 1e-4


def _nearest_sampled(year: Integers, period: Integers, sampled: Integers) -> Integers:
    """The sampled month that stands for each: of its legal size and year, or else the nearest."""
    periods_apart = np.abs(period[:, None] - period[sampled])
    distance = np.abs(year[:, None] - year[sampled]) + 1e4 * periods_apart
    return np.asarray(sampled[distance.argmin(axis=1)])


def smoothed_widths(width: Floats, year: Integers, month: Integers, period: Integers) -> Floats:
    """Year plus month effects, fitted apart for each period of legal size. NaN is unsampled.

    A calendar month that a period never sampled takes the month effect of the other periods.
    """
    sampled = np.flatnonzero(~np.isnan(width))
    like = _nearest_sampled(year, period, sampled)
    factors = (10_000 * period[like] + year[like], month, 100 * period[like] + month)
    blocks = [values[:, None] == np.unique(values[sampled]) for values in factors]
    design = np.hstack(blocks).astype(float)
    # Slight penalties settle what the samples leave open, in favour of years, then shared months.
    penalty = np.repeat([0, _ALMOST_FREE / 100, _ALMOST_FREE], [block.shape[1] for block in blocks])
    system = np.vstack([design[sampled], np.diag(penalty)])
    wanted = np.append(width[sampled], 0 * penalty)
    return np.asarray(design @ np.linalg.lstsq(system, wanted)[0])


def mean_by_calendar_month(values: Floats, month: Integers) -> Floats:
    """Twelve means. A month with no value lies on the line between its neighbours."""
    known = ~np.isnan(values)
    months = np.unique(month[known])
    means = [values[known & (month == m)].mean() for m in months]
    return np.asarray(np.interp(np.arange(12), months, means, period=12))
