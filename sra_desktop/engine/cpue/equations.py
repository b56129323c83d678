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
        products, split = design.products(weight), design.eliminated
        self._design, self._diagonal = design, products.diagonal()[:split]
        self._cross, own = products[:split, split:], products[split:, split:].toarray()
        self._scale = 1 / np.sqrt(np.where(own.diagonal() > 0, own.diagonal(), 1))
        root = sparse.diags_array(self._diagonal**-0.5) @ self._cross
        if np.prod(root.shape) <= MAX_DENSE_CELLS:
            root = root.toarray()
        self._reduced = (own - root.T @ root) * self._scale * self._scale[:, None]

    def independent_columns(self) -> tuple[Integers, Flags]:
        """A largest set of them, and the cells that cannot be compared with most of the others.

        A difference between cells is determined only if it is the same for every solution: that
        is, if it is zero along each direction that changes no fitted value.
        """
        upper, order, rank, _ = linalg.lapack.dpstrf(self._reduced, tol=REDUNDANT)
        rank *= self._reduced.diagonal().max() > REDUNDANT  # LAPACK never tests its first pivot
        kept, dropped = np.split(order.astype(np.int64) - 1, [rank])
        contrasts = self._design.contrasts * self._scale
        drift = contrasts[:, dropped]
        if rank:
            made_of = linalg.solve_triangular(upper[:rank, :rank], upper[:rank, rank:])
            drift = drift - contrasts[:, kept] @ made_of
        return kept, _outside_largest_group(drift / self._scale[dropped])

    def factorise(self, kept: Integers) -> None:
        """Raises LinAlgError if the weights leave these columns dependent."""
        self._kept = kept
        self._lower = np.linalg.cholesky(self._reduced[np.ix_(kept, kept)])
        if not np.isfinite(self._lower).all():
            raise np.linalg.LinAlgError

    def solve(self, values: Floats) -> Floats:
        """The coefficients b for which X'WX b = X' values. Redundant columns get 0."""
        first, rest = np.split(self._design.totals(values), [self._design.eliminated])
        right = (rest - self._cross.T @ (first / self._diagonal)) * self._scale
        solved = np.zeros(len(rest))
        solved[self._kept] = linalg.cho_solve((self._lower, True), right[self._kept])
        solved *= self._scale
        return np.concatenate([(first - self._cross @ solved) / self._diagonal, solved])

    def cell_covariance(self) -> Floats:
        """Of the cells' contrasts, at a dispersion of 1."""
        contrasts = (self._design.contrasts * self._scale)[:, self._kept]
        root = linalg.solve_triangular(self._lower, contrasts.T, lower=True)
        return np.asarray(root.T @ root)


def _outside_largest_group(drift: Floats) -> Flags:
    """Cells that drift together can be compared with each other."""
    group = np.full(len(drift), -1)
    while (group < 0).any():
        first = int((group < 0).argmax())
        group[np.abs(drift - drift[first]).max(axis=1, initial=0) < 1e-6] = first
    return np.asarray(group != np.bincount(group).argmax())
