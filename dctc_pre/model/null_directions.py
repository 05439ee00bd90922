"""Constraints aᴴXa ≤ 0, which force X a = 0."""

import numpy as np

from dctc_pre.model.problem import Problem
from dctc_pre.support.arrays import Floats, Ints, Numbers, ranges, starts_of

_OUTER_RTOL = 1e-14  # within which a row's entries must match those of an outer product


def null_directions(problem: Problem) -> tuple[Ints, Floats, Ints, Numbers]:
    """At most one row ±a aᴴ that fills each block: the rows, signs, blocks, and all a, joined."""
    forms = problem.constraints
    lengths = np.bincount(forms.rows, minlength=forms.count)
    rows = np.flatnonzero((lengths > 1) & ((problem.lower == 0) | (problem.upper == 0)))
    if not len(rows):
        return rows, problem.lower[:0], rows, forms.values[:0]
    first = starts_of(lengths)[rows]
    blocks, signs = problem.block_of[forms.i[first]], np.sign(forms.values[first].real)
    n = np.append(problem.orders, 0)[blocks]
    full = lengths[rows] == n * (n + 1) // 2
    full &= problem.block_of[forms.i[first + lengths[rows] - 1]] == blocks
    full &= np.where(signs > 0, problem.upper[rows], problem.lower[rows]) == 0
    rows, first, blocks, signs = (array[full] for array in (rows, first, blocks, signs))

    def first_column(heads: Ints, i: Ints) -> Numbers:
        return forms.values[heads + i * (i + 1) // 2]

    # A has rank one if A_ij A_00 = A_i0 conj(A_j0) throughout.
    entries, heads = ranges(first, lengths[rows]), np.repeat(first, lengths[rows])
    i, j = (index[entries] - forms.i[heads] for index in (forms.i, forms.j))
    products = first_column(heads, i) * first_column(heads, j).conj()
    fits = np.isclose(forms.values[entries] * forms.values[heads], products, _OUTER_RTOL, atol=0)
    chosen = np.flatnonzero(~np.isin(first, heads[~fits]))
    chosen = chosen[np.unique(blocks[chosen], return_index=True)[1]]
    n = problem.orders[blocks[chosen]]
    a = first_column(np.repeat(first[chosen], n), ranges(0 * n, n))
    return rows[chosen], signs[chosen], blocks[chosen], a
