"""The weighted normal equations of a design, and what they can and cannot determine.

One factor's part of X'WX is a diagonal D, so it is eliminated at no cost however many levels it
has. With B its products with the other columns and A theirs with each other, what is left to
factorise is A - B' D^-1 B.
"""

import numpy as np
from scipy import linalg, sparse

from sra_desktop.engine.arrays import Flags, Floats, Integers
from sra_desktop.engine.cpue.design import Design

# A column is redundant if the others leave less than this share of its sum of squares. One
# record in five million leaves about 1e-7, and rounding about 1e-13.
REDUNDANT = 1e-10
MAX_DENSE_CELLS = 20_000_000


class Equations:
    def __init__(self, design: Design, weight: Floats) -> None:
        normal_matrix, eliminated = design.normal_matrix(weight), design.eliminated
        self._design, self._diagonal = design, normal_matrix.diagonal()[:eliminated]
        self._cross = normal_matrix[:eliminated, eliminated:]
        inner = normal_matrix[eliminated:, eliminated:].toarray()
        self._scale = 1 / np.sqrt(np.where(inner.diagonal() > 0, inner.diagonal(), 1))
        root = sparse.diags_array(self._diagonal**-0.5) @ self._cross
        if np.prod(root.shape) <= MAX_DENSE_CELLS:
            root = root.toarray()
        self._reduced = (inner - root.T @ root) * self._scale * self._scale[:, None]

    def independent_columns(self) -> tuple[Integers, Flags]:
        """A largest set of independent columns, and whether each cell is confounded.

        A difference between cells is determined only if it is the same for every solution: that is,
        if it is zero along each direction that changes no fitted value.
        """
        upper, order, rank, _ = linalg.lapack.dpstrf(self._reduced, tol=REDUNDANT)
        if self._reduced.diagonal().max() <= REDUNDANT:  # LAPACK never tests its first pivot
            rank = 0
        kept, dropped = np.split(order.astype(np.int64) - 1, [rank])
        contrasts = self._design.contrasts * self._scale
        null_contrasts = contrasts[:, dropped]
        if rank:
            dependence = linalg.solve_triangular(upper[:rank, :rank], upper[:rank, rank:])
            null_contrasts = null_contrasts - contrasts[:, kept] @ dependence
        return kept, _outside_largest_group(null_contrasts / self._scale[dropped])

    def factorise(self, kept: Integers) -> None:
        """Take the Cholesky factor of these columns. Raises LinAlgError if they are dependent."""
        self._kept = kept
        self._lower = np.linalg.cholesky(self._reduced[np.ix_(kept, kept)])
        if not np.isfinite(self._lower).all():
            raise np.linalg.LinAlgError

    def solve(self, values: Floats) -> Floats:
        """The coefficients b for which X'WX b = X' values. Redundant columns get 0."""
        first, rest = np.split(self._design.rmatvec(values), [self._design.eliminated])
        right = (rest - self._cross.T @ (first / self._diagonal)) * self._scale
        solved = np.zeros(len(rest))
        solved[self._kept] = linalg.cho_solve((self._lower, True), right[self._kept])
        solved *= self._scale
        return np.concatenate([(first - self._cross @ solved) / self._diagonal, solved])

    def cell_covariance(self) -> Floats:
        """The covariance of the cells' contrasts, at a dispersion of 1."""
        contrasts = (self._design.contrasts * self._scale)[:, self._kept]
        root = linalg.solve_triangular(self._lower, contrasts.T, lower=True)
        return np.asarray(root.T @ root)


def _outside_largest_group(null_contrasts: Floats) -> Flags:
    """Whether each cell is outside the largest group that agree along the null space."""
    group = np.full(len(null_contrasts), -1)
    while (group < 0).any():
        first = int((group < 0).argmax())
        group[np.abs(null_contrasts - null_contrasts[first]).max(axis=1, initial=0) < 1e-6] = first
    return np.asarray(group != np.bincount(group).argmax())
