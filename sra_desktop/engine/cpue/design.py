"""A GLM's variables, terms and design matrix, and how the index is read from its coefficients.

Every level has a column, so columns are redundant; `equations` finds out which. The index is
split into cells: years, year-months or region-years. The factor with the most levels that has
nothing to do with the cells is kept apart, to be eliminated rather than solved for.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from sra_desktop.engine.arrays import Flags, Floats, Integers

SYNODIC_MONTH_DAYS = 29.530588861
MEAN_NEW_MOON_DAY = 10962.5977  # 6 January 2000, in days from the start of 1970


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


@dataclass(frozen=True, eq=False)
class Block:
    """A column for each level, holding 1 or else the record's value."""

    level: Integers
    values: Floats | None = None
    averaging: sparse.csr_array | None = None  # by cell and level: its part in each cell's effect

    @property
    def width(self) -> int:
        return int(self.level.max()) + 1

    @property
    def incomplete_cells(self) -> Flags:
        """Whether each cell lacks a level over which it is to be averaged."""
        if self.averaging is None:
            return np.zeros(0, bool)
        return np.asarray(self.averaging.sum(axis=1) < 1 - 1e-9)


def _averaging_matrix(term: Term, level: Integers, cell: Integers) -> sparse.csr_array | None:
    """The weights of a term's levels in each cell's effect, (cells, levels); None if it has none.

    Where a term crosses the cells with other factors, each cell is averaged over their levels.
    The weights are the levels' shares of all the records, and so the same for every cell.
    """
    of_cells = [factor for factor in factors_of(term) if factor.of_index]
    if not of_cells:
        return None
    key, record = crossed(of_cells, len(level)), one_record_of_each(level)
    share = np.ones(len(record))
    for factor in factors_of(term):
        if not factor.of_index:
            share *= np.bincount(factor.level)[factor.level[record]] / len(level)
    by_key = sparse.csr_array((share, (key[record], np.arange(len(record)))))
    return by_key[key[one_record_of_each(cell)]]


def blocks_of(term: Term, cell: Integers) -> list[Block]:
    """A term's blocks: a level for each combination of its factors, with a slope per covariate."""
    level = crossed(factors_of(term), len(cell))
    slopes: list[Floats] = []
    for variable in term:
        if isinstance(variable, Covariates):
            columns = list(variable.values.T)
            slopes = [a * b for a in slopes for b in columns] or columns
    levels = [Block(level, None, _averaging_matrix(term, level, cell))] if factors_of(term) else []
    return levels + [Block(level, values) for values in slopes]


def _split(blocks: Sequence[Block]) -> tuple[Block, list[Block]]:
    """The block to eliminate, which is at least the intercept, and the rest."""
    plain = [block for block in blocks if block.values is None and block.averaging is None]
    largest = max([Block(np.zeros_like(blocks[0].level)), *plain], key=lambda block: block.width)
    return largest, [block for block in blocks if block is not largest]


def columns_to_solve(blocks: Sequence[Block]) -> int:
    return sum(block.width for block in _split(blocks)[1])


def _matrix(blocks: Sequence[Block]) -> sparse.csr_array:
    shape = len(blocks[0].level), len(blocks)
    columns, values, start = np.empty(shape, np.int32), np.empty(shape), 0
    for i, block in enumerate(blocks):
        columns[:, i] = start + block.level
        values[:, i] = 1 if block.values is None else block.values
        start += block.width
    rows = np.arange(0, values.size + 1, len(blocks), dtype=np.int32)
    return sparse.csr_array((values.ravel(), columns.ravel(), rows), (shape[0], start))


class Design:
    """The design matrix X: the eliminated factor's columns, other sparse ones, and covariates."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        """The matrix of these blocks, of which the first is that of the cells."""
        largest, rest = _split(blocks)
        plain = [block for block in rest if block.values is not None and block.width == 1]
        levelled = [block for block in rest if block not in plain]
        self.records, self.eliminated = len(largest.level), largest.width
        self.sparse = _matrix([largest, *levelled])
        self.transposed = self.sparse.T.tocsr()
        self.dense = np.empty((self.records, len(plain)))
        for i, block in enumerate(plain):
            self.dense[:, i] = block.values
        cells = blocks[0].width
        by_block = [
            np.zeros((cells, block.width)) if block.averaging is None else block.averaging.toarray()
            for block in (*levelled, *plain)
        ]
        averaging = np.hstack(by_block)
        # Each cell's effect less the first's, from the coefficients that are not eliminated.
        self.contrasts: Floats = averaging - averaging[0]

    def matvec(self, coefficients: Floats) -> Floats:
        """X b."""
        first, last = np.split(coefficients, [self.sparse.shape[1]])
        return np.asarray(self.sparse @ first + self.dense @ last)

    def rmatvec(self, values: Floats) -> Floats:
        """X' y."""
        return np.concatenate([self.sparse.T @ values, values @ self.dense])

    def _weighted_sparse(self, weight: Floats) -> sparse.csr_array:
        matrix = self.sparse
        scaled = (matrix.data.reshape(self.records, -1) * weight[:, None]).ravel()
        return sparse.csr_array((scaled, matrix.indices, matrix.indptr), matrix.shape)

    def normal_matrix(self, weight: Floats) -> sparse.csr_array:
        """X' W X. The two weighted copies are made in turn, since they set the peak of memory."""
        of_sparse = self.transposed @ self._weighted_sparse(weight)
        dense = self.dense * weight[:, None]
        mixed = self.sparse.T @ dense
        parts = [[of_sparse, mixed], [mixed.T, self.dense.T @ dense]]
        return sparse.block_array([list(map(sparse.coo_array, row)) for row in parts]).tocsr()


def phase(day: Floats) -> Floats:
    """The mean phase at noon UTC, in radians from new moon. Days count from 1 January 1970.

    The true moon is never more than about 0.6 of a day from the mean one.
    """
    return np.asarray(2 * np.pi * ((day + 0.5 - MEAN_NEW_MOON_DAY) / SYNODIC_MONTH_DAYS % 1))


def lunar_waves(day: Floats) -> Floats:
    """Four columns: a wave a month, for moonlight, and two a month, for the tides."""
    angle = phase(day)
    return np.column_stack([wave(k * angle) for k in (1, 2) for wave in (np.sin, np.cos)])
