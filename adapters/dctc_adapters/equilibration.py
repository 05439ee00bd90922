"""Scaling the rows and columns of G, so that one weight or tolerance suits all rows."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from dctc_pre.compiled.sets import join, number_sets
from dctc_pre.model.program import Cones, ConicProgram
from dctc_pre.support.arrays import Floats, Sparse, ints, largest, part_of, sum_by

_ROUNDS = 4


class Equilibrated(NamedTuple):
    G: Sparse  # diag(rows) · G · diag(columns)
    rows: Floats
    columns: Floats


def equilibrate(G: Sparse, program: ConicProgram) -> Equilibrated:
    """The matrix cones set the units of their columns. Other columns take theirs from the rows
    that they share with those, and then every row, or cone of vectors, gets unit norm.

    G is the program's, with its columns in any order.
    """
    if program.balanced:
        return Equilibrated(G, np.ones(G.shape[0]), np.ones(G.shape[1]))
    h, cones = program.h, program.cones
    end = cones.vector_rows.stop
    split = G.indptr[end]
    peaks = np.zeros(G.shape[1])
    np.maximum.at(peaks, G.indices[split:], np.abs(G.data[split:]))
    scales = np.divide(1, peaks, out=np.zeros_like(peaks), where=peaks > 0)

    rows, columns, sizes = part_of(G.indptr[: end + 1]), G.indices[:split], np.abs(G.data[:split])

    def norms() -> Floats:
        lengths = np.sqrt(sum_by(rows, np.square(sizes * scales[columns]), end))
        lengths[cones.vector_rows] = cones.vectors.largest(lengths[cones.vector_rows])
        return lengths

    # Columns that equalities tie together, like the partial sums of one row, share a unit.
    tied = (scales[columns] == 0) & (rows < cones.zero)
    family = np.arange(G.shape[1] + cones.zero)
    join(family, ints(columns[tied]), G.shape[1] + rows[tied])
    count, family = number_sets(family), family[: G.shape[1]]
    for _ in range(_ROUNDS):
        if not (pending := scales[columns] == 0).any():
            break
        units = np.zeros(count)
        np.maximum.at(units, family[columns[pending]], norms()[rows[pending]] / sizes[pending])
        scales += units[family]
    scales[scales == 0] = 1.0

    lengths, row_scales = norms(), np.ones(G.shape[0])
    np.divide(1, lengths, out=row_scales[:end], where=lengths > 0)
    row_scales[:end] /= _looseness(h * row_scales, cones)
    data = G.data * scales[G.indices]
    data[:split] *= row_scales[rows]
    return Equilibrated(sparse.csr_array((data, G.indices, G.indptr), G.shape), row_scales, scales)


def _looseness(h: Floats, cones: Cones) -> Floats:
    """How far each row's h exceeds the size of the solution, and at least 1.

    Bounds that x = 0 meets may be as loose as they like, so they say nothing about that size.
    """
    bounds, in_cones = np.zeros(len(h), dtype=bool), cones.vector_rows
    bounds[cones.rows("nonneg")], bounds[in_cones] = True, cones.vectors.raisable
    bounds &= h > 0
    size = largest(h[~bounds]) or (np.median(h[bounds]) if bounds.any() else 1.0)
    looseness = np.where(bounds, h / size, 0.0).clip(1.0)
    return np.append(looseness[: in_cones.start], cones.vectors.largest(looseness[in_cones]))
