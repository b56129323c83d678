"""The variables of a GLM, and terms, which are products of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sra_desktop.engine.arrays import Flags, Floats, Integers


@dataclass(frozen=True, eq=False)
class Factor:
    level: Integers  # each record's, from 0
    of_index: bool = False  # the year, or the month or region by which the index is also split


@dataclass(frozen=True, eq=False)
class Covariates:
    values: Floats  # by record and column. The index is read where they are 0


Variable = Factor | Covariates
Term = tuple[Variable, ...]


def factors_of(term: Term) -> list[Factor]:
    return [variable for variable in term if isinstance(variable, Factor)]


def _renumbered(level: Integers) -> Integers:
    """The levels numbered in order with no gaps. If they are already, no copy is made."""
    if level.max() > 4 * len(level):
        return np.unique(level, return_inverse=True)[1]
    present = np.bincount(level) > 0
    return level if present.all() else np.asarray((np.cumsum(present) - 1)[level])


def crossed(factors: Sequence[Factor], records: int) -> Integers:
    """Each record's combination of levels, numbered in order with no gaps."""
    if not factors:
        return np.zeros(records, np.int64)
    level = _renumbered(factors[0].level)
    for factor in factors[1:]:
        level = _renumbered(level * (factor.level.max() + 1) + factor.level)
    return level


def one_record_of_each(level: Integers) -> Integers:
    record = np.zeros(level.max() + 1, np.int64)
    record[level] = np.arange(len(level))
    return record


def powers(values: Floats, degree: int) -> Covariates:
    """A polynomial, in standard deviations from the mean."""
    spread = values.std() if np.ptp(values) else np.inf
    standard = (values - values.mean()) / spread
    return Covariates(np.column_stack([standard**power for power in range(1, degree + 1)]))


def never_caught(factors: Sequence[Factor], catch: Floats) -> Flags:
    """The records of combinations with no catch at all, whose effect would be minus infinity."""
    level = crossed(factors, len(catch))
    return np.asarray((np.bincount(level, catch) == 0)[level])
