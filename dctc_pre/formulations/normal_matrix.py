"""The pattern of a program's normal matrix Gᵀ D G, where D has a dense block for each cone."""

import numpy as np
from scipy import sparse

from dctc_pre.chordal.elimination import eliminate
from dctc_pre.chordal.minimum_degree import minimum_degree
from dctc_pre.chordal.pattern import Pattern
from dctc_pre.formulations.base import Order
from dctc_pre.model.program import Cones
from dctc_pre.support.arrays import Ints, Sparse, starts_of


def columns_touched(G: Sparse, row_starts: Ints, kind: type = bool) -> Sparse:
    """One row for each run of rows of G, marking the columns that the run touches.

    With a `kind` of integer, it counts their nonzeros.
    """
    first, end = G.indptr[row_starts[0]], G.indptr[row_starts[-1]]
    marks = (
        np.ones(end - first, dtype=kind),
        G.indices[first:end].copy(),
        G.indptr[row_starts] - first,
    )
    touched = sparse.csr_array(marks, shape=(len(row_starts) - 1, G.shape[1]))
    touched.sum_duplicates()
    return touched


def normal_pattern(G: Sparse, cones: Cones) -> Pattern:
    """Leaves out the low-rank part of the large second-order cones."""
    sizes = cones.vectors.sizes
    low_rank = np.zeros(len(sizes), dtype=bool)
    low_rank[cones.low_rank] = True
    runs = [
        np.ones(cones.zero + cones.nonneg, dtype=np.int64),
        np.repeat(np.where(low_rank, 1, sizes), np.where(low_rank, sizes, 1)),
        cones.dims("psd"),
        cones.dims("hermitian"),
    ]
    return Pattern.from_rows(columns_touched(G, starts_of(np.concatenate(runs))))


def minimum_degree_order(G: Sparse, cones: Cones) -> Order:
    """Its blocks are the supernodes of the factor."""
    pattern = normal_pattern(G, cones)
    elimination = eliminate(pattern, minimum_degree(pattern, by_fill=True)).postordered()
    return Order(elimination.order, elimination.nested())
