"""The linear step: the x that minimises ½‖G x‖² − qᵀx subject to A x = b.

Most rows of G have one entry, and add up to a diagonal D. An equality with one entry fixes it. With
M for all longer rows of A and G, the multipliers λ of those solve (M D⁻¹ Mᵀ + R) λ = M D⁻¹ q − b,
where R is 1 for a row of G and next to 0 for one of A. That matrix never changes.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from dctc_pre.chordal.elimination import eliminate
from dctc_pre.chordal.minimum_degree import minimum_degree
from dctc_pre.chordal.pattern import Pattern
from dctc_pre.compiled.jit import kernel
from dctc_pre.formulations.base import RowList
from dctc_pre.support.arrays import Floats, Ints, SmallInts, Sparse, ints, inverse, sizes_of, sum_by

_DEPENDENT = 1e-13  # R for an equality, since equalities may repeat each other
# A factor may have so many nonzeros for each one of the data, and so many in any case. Beyond
# that, conjugate gradients take its place.
_FILL_PER_NONZERO, _FREE_FILL = 20, 2e6
_CG_TOLERANCE, _MOST_CG_STEPS = 1e-13, 1000


class Solved(NamedTuple):
    x: Floats
    multipliers: Floats  # λ


class Affine:
    def __init__(self, A: Sparse, G: Sparse) -> None:
        self._A, self._G, width = A, G, G.shape[1]
        singles = G.indptr[np.flatnonzero(sizes_of(G.indptr) == 1)]
        self._inverse = 1 / sum_by(G.indices[singles], np.square(G.data[singles]), width)
        fixers = np.flatnonzero(sizes_of(A.indptr) == 1)
        self._fixed, first = np.unique(A.indices[A.indptr[fixers]], return_index=True)
        self._fixers, self._inverse[self._fixed] = fixers[first], 0.0
        self._others = np.delete(np.arange(A.shape[0]), self._fixers)
        longer = RowList.of(G, np.flatnonzero(sizes_of(G.indptr) > 1))
        self._M = RowList.joined([RowList.of(A, self._others), longer], width)
        self._back = (sparse.diags_array(self._inverse) @ self._M.T).tocsr()
        self._back.eliminate_zeros()
        R = np.where(np.arange(self._M.shape[0]) < len(self._others), _DEPENDENT, 1.0)
        self._solve, self.nonzeros = _solver(self._M, self._back, R, A.nnz + G.nnz)

    def nearest_zero(self, b: Floats) -> Floats:
        """The solution for q = 0. Any other is this plus one for b = 0."""
        x = np.zeros(self._G.shape[1])
        x[self._fixed] = b[self._fixers] / self._A.data[self._A.indptr[self._fixers]]
        sides = self._M @ x
        sides[: len(self._others)] -= b[self._others]
        return np.asarray(x - self._back @ self._solve(sides))

    def solved(self, q: Floats) -> Solved:
        """For b = 0."""
        x = self._inverse * q
        multipliers = self._solve(self._M @ x)
        if len(multipliers):
            x -= self._back @ multipliers
        return Solved(x, multipliers)

    def of_equalities(self, q: Floats, solved: Solved) -> Floats:
        """The y with Gᵀ G x + Aᵀ y = q."""
        y = np.zeros(self._A.shape[0])
        y[self._others] = solved.multipliers[: len(self._others)]
        return self.with_fixers(y, q - (self._G @ solved.x) @ self._G - y @ self._A)

    def with_fixers(self, y: Floats, left: Floats) -> Floats:
        """Each equality that fixes an entry takes up what is left of that entry's dual equation."""
        y = y.copy()
        y[self._fixers] += left[self._fixed] / self._A.data[self._A.indptr[self._fixers]]
        return y


def _solver(
    M: Sparse, back: Sparse, R: Floats, data: int
) -> tuple[Callable[[Floats], Floats], int]:
    """Solves with M · back + diag(R). With it comes the number of nonzeros in its factor."""
    own = np.asarray((M * back.T).sum(axis=1)).ravel()
    R = np.maximum(R, _DEPENDENT * own)  # Any less would be lost in the rounding of a long row.
    diagonal = R + own
    if not len(R) or sizes_of(back.indptr).max() <= 1:
        return lambda sides: sides / diagonal, len(R)
    pattern = Pattern.from_rows(back)
    order = minimum_degree(pattern)
    if (nonzeros := eliminate(pattern, order).nonzeros) > _FILL_PER_NONZERO * data + _FREE_FILL:
        return _by_conjugate_gradients(M, back, R, diagonal), 0
    matrix = (M[order] @ back[:, order] + sparse.diags_array(R[order])).tocsc()
    factor = linalg.splu(matrix, "NATURAL", 0.0, options={"SymmetricMode": True})
    # SuperLU's own substitution takes several times as long on so sparse a factor.
    L, pivots = sparse.tril(factor.L, -1, "csc"), factor.U.diagonal()
    order = order[inverse(ints(factor.perm_c))]
    columns = ints(L.indptr), order[L.indices].astype(np.int32), L.data

    def solve(sides: Floats) -> Floats:
        _substitute(order, columns, pivots, sides)
        return sides

    return solve, nonzeros


@kernel
def _substitute(
    order: Ints, columns: tuple[Ints, SmallInts, Floats], pivots: Floats, x: Floats
) -> None:
    """With L D Lᵀ, in place. Column k of L belongs to row `order[k]` of the system."""
    starts, rows, values = columns
    for k in range(len(order)):
        own = x[order[k]]
        for entry in range(starts[k], starts[k + 1]):
            x[rows[entry]] -= values[entry] * own
    for k in range(len(order) - 1, -1, -1):
        total = x[order[k]] / pivots[k]
        for entry in range(starts[k], starts[k + 1]):
            total -= values[entry] * x[rows[entry]]
        x[order[k]] = total


def _by_conjugate_gradients(
    M: Sparse, back: Sparse, R: Floats, diagonal: Floats
) -> Callable[[Floats], Floats]:
    operator = linalg.LinearOperator((len(R),) * 2, lambda v: M @ (back @ v) + R * v, dtype=float)
    jacobi = sparse.diags_array(1 / diagonal)

    def solve(sides: Floats) -> Floats:
        found, _ = linalg.cg(operator, sides, rtol=_CG_TOLERANCE, maxiter=_MOST_CG_STEPS, M=jacobi)
        return np.asarray(found)

    return solve
