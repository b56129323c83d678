"""Spatially averaged catch rates (Walters 2003).

A fleet that moves on as each grid is fished down keeps its catch rate up while the stock falls.
Giving every grid a rate in every year, fished or not, and the same weight, takes that away.
"""

import numpy as np

from sra_desktop.engine.arrays import Floats, Integers

FISHED, BEFORE, CARRIED = range(3)


def sources(rate: Floats) -> Integers:
    """Where each cell's value is to come from. `rate` is by grid and year, NaN where unfished."""
    fished = np.isfinite(rate)
    return np.where(fished, FISHED, np.where(fished.cumsum(axis=1) == 0, BEFORE, CARRIED))


def filled(rate: Floats, first_years: int) -> Floats:
    """The catch rates, (grids, years), with every unfished year filled.

    Before a grid was fished it takes the highest rate of its first fished years, and afterwards its
    latest rate. Every grid must have been fished in some year.
    """
    fished = np.isfinite(rate)
    count = fished.cumsum(axis=1)
    opening = np.where(fished & (count <= first_years), rate, -np.inf).max(axis=1, keepdims=True)
    latest = np.maximum.accumulate(np.where(fished, np.arange(rate.shape[1]), 0), axis=1)
    return np.where(count == 0, opening, np.take_along_axis(rate, latest, axis=1))
