"""The rows and cones of a program, each filed under the front that eliminates its first column."""

from typing import NamedTuple

import numpy as np

from dctc_adapters.reference.cones.matrix_kernels import Scalings
from dctc_adapters.reference.normal.rank_one import TermList, Vectors, as_vertices, rank_one_columns
from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.compiled.ragged import group_by
from dctc_pre.model import triangles
from dctc_pre.planning.cost import product_time, term_pair_time
from dctc_pre.support.arrays import (
    Bools,
    Floats,
    Ints,
    Numbers,
    SmallInts,
    Sparse,
    ints,
    part_of,
    starts_of,
)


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
    vectors: Vectors  # the further vertices of each cone


def file_rows(matrix: Sparse, tree: CliqueTree) -> Rows:
    starts = ints(matrix.indptr)
    front_starts, filed, places = _file(starts, ints(matrix.indices), tree)
    return Rows(front_starts, filed, starts, places, matrix.data, np.zeros(matrix.shape[0]))


def file_terms(G: Sparse, scalings: Scalings, tree: CliqueTree) -> Terms:
    terms, orders = _listed(G, scalings), scalings.orders
    runs, hermitian = terms.runs(), np.iscomplexobj(scalings.T)
    rank_one, cones = rank_one_columns(terms), terms.cones[runs[:-1]]
    # Each new vertex makes the matrix products for the other dense columns dearer.
    others = _dense(terms, orders, hermitian)[runs[:-1]] & ~rank_one
    added, crowded = (np.bincount(cones[c], minlength=len(orders)) for c in (rank_one, others))
    rank_one &= ((crowded == 0) | (added <= orders))[cones]
    terms, vectors = as_vertices(terms, rank_one, orders)

    starts = starts_of(np.bincount(terms.cones, minlength=len(orders)))
    dense = _dense(terms, orders + np.diff(vectors.cone_starts), hermitian)
    sparse_starts = starts[:-1] + np.bincount(terms.cones[dense], minlength=len(orders))
    if dense.any():
        terms = terms.take(np.argsort(2 * terms.cones + ~dense, kind="stable"))
    front_starts, filed, places = _file(starts, terms.columns, tree)
    i, j = terms.i.astype(np.int32), terms.j.astype(np.int32)
    return Terms(
        front_starts, filed, starts, sparse_starts, places, i, j, terms.alpha, scalings, vectors
    )


def _listed(G: Sparse, scalings: Scalings) -> TermList:
    hermitian = np.iscomplexobj(scalings.T)
    row_starts = ints(G.indptr[scalings.rows[0] : scalings.rows[-1] + 1])
    nonzeros = slice(row_starts[0], row_starts[-1])
    cone, columns = part_of(G.indptr[scalings.rows]), ints(G.indices[nonzeros])
    order = np.argsort(cone * G.shape[1] + columns, kind="stable")
    rows = (scalings.rows[0] + part_of(row_starts))[order]
    i, j, imaginary = triangles.entries(
        rows - scalings.rows[cone], scalings.orders[cone], hermitian
    )
    alpha = G.data[nonzeros][order] * np.where(i == j, 0.5, 1 / triangles.ROOT_TWO)
    if hermitian:
        alpha = alpha * np.where(imaginary, 1j, 1)
    return TermList(cone, columns[order], i, j, alpha)


def _dense(terms: TermList, orders: Ints, hermitian: bool) -> Bools:
    """Marks the terms of the columns that are worth a matrix product."""
    counts = np.diff(terms.runs())
    if counts.max(initial=0) <= 1:
        return np.zeros(len(terms.i), dtype=bool)
    counts, in_cone = np.repeat(counts, counts), np.bincount(terms.cones)[terms.cones]
    by_pairs = (counts - 1) * in_cone / 2 * term_pair_time(hermitian)
    return np.asarray(by_pairs > product_time(orders[terms.cones], counts, hermitian))


def _file(starts: Ints, columns: Ints, tree: CliqueTree) -> tuple[Ints, Ints, SmallInts]:
    sizes = np.diff(starts)
    present = np.flatnonzero(sizes)
    fronts = tree.owners[np.minimum.reduceat(columns, starts[present])] if len(present) else present
    front_starts, order = group_by(fronts, len(tree))
    places = tree.index_in(np.repeat(fronts, sizes[present]), columns)
    return front_starts, present[order], places.astype(np.int32)
