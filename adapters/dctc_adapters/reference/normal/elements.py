"""The rows and cones of a program, each filed under the front that eliminates its first column."""

from typing import NamedTuple

import numpy as np

from dctc_adapters.reference.cones.matrix_kernels import Scalings
from dctc_pre.arrays import Floats, Ints, Numbers, SmallInts, Sparse, ints, part_of, run_heads
from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.compiled.ragged import group_by
from dctc_pre.model import triangles
from dctc_pre.planning.cost import product_time, term_pair_time


class Rows(NamedTuple):
    """Row g adds weight · g gᵀ."""

    front_starts: Ints
    filed: Ints
    starts: Ints
    places: SmallInts  # of each nonzero, in its front
    values: Floats
    weights: Floats


class Terms(NamedTuple):
    """A cone adds ⟨A_q, M A_p M⟩ for its columns p and q, where M = Tᴴ T.

    A column's matrix is a sum of terms α e_i e_jᵀ and their adjoints. A cone's terms are sorted by
    column, except that its dense columns, which are worth a matrix product, come first.
    """

    front_starts: Ints
    filed: Ints
    starts: Ints
    sparse_starts: Ints
    places: SmallInts
    i: SmallInts
    j: SmallInts
    alpha: Numbers
    scalings: Scalings


def file_rows(matrix: Sparse, tree: CliqueTree) -> Rows:
    starts = ints(matrix.indptr)
    front_starts, filed, places = _file(starts, ints(matrix.indices), tree)
    return Rows(front_starts, filed, starts, places, matrix.data, np.zeros(matrix.shape[0]))


def file_terms(G: Sparse, scalings: Scalings, tree: CliqueTree) -> Terms:
    hermitian, orders = np.iscomplexobj(scalings.T), scalings.orders
    row_starts = ints(G.indptr[scalings.rows[0] : scalings.rows[-1] + 1])
    nonzeros = slice(row_starts[0], row_starts[-1])
    starts = ints(G.indptr[scalings.rows]) - row_starts[0]
    cone, columns = part_of(starts), ints(G.indices[nonzeros])

    order = np.argsort(cone * G.shape[1] + columns, kind="stable")
    counts = np.diff(np.append(np.flatnonzero(run_heads(cone, columns[order])), len(order)))
    counts, sparse_starts = np.repeat(counts, counts), starts[:-1]
    if counts.max(initial=0) > 1:
        by_pairs = (counts - 1) * np.diff(starts)[cone] / 2 * term_pair_time(hermitian)
        dense = by_pairs > product_time(orders[cone], counts, hermitian)
        order = order[np.argsort(2 * cone + ~dense, kind="stable")]
        sparse_starts = sparse_starts + np.bincount(cone[dense], minlength=len(orders))

    rows = (scalings.rows[0] + part_of(row_starts))[order]
    i, j, imaginary = triangles.entries(rows - scalings.rows[cone], orders[cone], hermitian)
    alpha = G.data[nonzeros][order] * np.where(i == j, 0.5, 1 / triangles.ROOT_TWO)
    if hermitian:
        alpha = alpha * np.where(imaginary, 1j, 1)
    front_starts, filed, places = _file(starts, columns[order], tree)
    i32, j32 = i.astype(np.int32), j.astype(np.int32)
    return Terms(front_starts, filed, starts, sparse_starts, places, i32, j32, alpha, scalings)


def _file(starts: Ints, columns: Ints, tree: CliqueTree) -> tuple[Ints, Ints, SmallInts]:
    sizes = np.diff(starts)
    present = np.flatnonzero(sizes)
    fronts = tree.owners[np.minimum.reduceat(columns, starts[present])] if len(present) else present
    front_starts, order = group_by(fronts, len(tree))
    places = tree.index_in(np.repeat(fronts, sizes[present]), columns)
    return front_starts, present[order], places.astype(np.int32)
