"""Whether the last age of a table is a plus group that nobody marked."""

from typing import Literal

import numpy as np

from sra_desktop.datafile.samples import Counts
from sra_desktop.engine.arrays import Floats

TAIL_AGES, MIN_FISH, OLDEST = 10, 5, 1000
THIN = 0.1  # of all the fish: an age that holds fewer is in the tail
_SURVIVAL = np.linspace(0.02, 0.995, 196)[:, None]


def _support(tail: Floats) -> tuple[float, float]:
    """How much better a catch curve fits these ages if the last holds all older fish.

    These are log likelihood ratios: over no older fish having been caught, and over the table
    leaving them out.
    """
    exact = (1 - _SURVIVAL) * _SURVIVAL ** np.arange(len(tail))
    pooled = np.c_[exact[:, :-1], _SURVIVAL ** (len(tail) - 1)]
    cut_off = exact / exact.sum(axis=1, keepdims=True)
    as_pooled, as_exact, as_cut_off = ((np.log(p) @ tail).max() for p in (pooled, exact, cut_off))
    return as_pooled - as_exact, as_pooled - as_cut_off


def last_age_is_pooled(counts: Counts) -> Literal["yes", "perhaps", "no"]:
    """Whether the last age is a plus group: fish pile up there after the counts have thinned.

    Nearer to the commonest age, they might also be a strong year class.
    """
    age = counts.bin.clip(0, OLDEST).astype(int)
    fish = np.bincount(age, counts.count.sum(axis=0)).astype(float)
    if len(fish) < 3 or fish[-1] < MIN_FISH:
        return "no"
    tail = fish[int(fish[:-1].argmax()) :][-TAIL_AGES:]
    over_exact, over_cut_off = _support(tail)
    if len(tail) < 3 or over_exact < np.log(100):
        return "no"
    if len(tail) > 3 and fish[-2] < THIN * fish.sum():
        return "yes" if over_cut_off > 1 or fish[-1] > fish[-2] else "no"
    return "perhaps" if over_cut_off > 1 else "no"
