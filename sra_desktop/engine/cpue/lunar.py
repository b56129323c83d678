"""The moon's phase as covariates."""

import numpy as np

from sra_desktop.engine.arrays import Floats

SYNODIC_MONTH_DAYS = 29.530588861
MEAN_NEW_MOON_DAY = 10962.5977  # 6 January 2000, in days from the start of 1970


def phase(day: Floats) -> Floats:
    """The mean phase at noon UTC, in radians from new moon. Days count from 1 January 1970.

    The true moon is never more than about 0.6 of a day from the mean one.
    """
    return np.asarray(2 * np.pi * ((day + 0.5 - MEAN_NEW_MOON_DAY) / SYNODIC_MONTH_DAYS % 1))


def lunar_waves(day: Floats) -> Floats:
    """Four columns: a wave a month, for moonlight, and two a month, for the tides."""
    angle = phase(day)
    return np.column_stack([wave(k * angle) for k in (1, 2) for wave in (np.sin, np.cos)])
