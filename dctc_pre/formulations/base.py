"""What every formulation offers, and the sparse building blocks that they share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from dctc_pre.model.problem import Problem
from dctc_pre.model.program import Cones
from dctc_pre.support.arrays import Floats, Ints, Sparse, ranges, sizes_of, starts_of


class Vectors(NamedTuple):
    c: Floats
    h: Floats
    offset: float = 0.0


class Point(NamedTuple):
    """A primal and dual solution on the clique tree, with the problem posed as a minimisation."""

    entries: Floats
    multipliers: Floats  # of the constraints, then of the rows of the cones


class Order(NamedTuple):
    permutation: Ints
    block_starts: Ints
    block_parents: Ints | None = None


class Maps(Protocol):
    """Maps a problem's costs and bounds to a program's vectors, and a solution back.

    They hold for any problem with the same constraints, the same kinds of bound and an objective
    on the same bags.
    """

    def vectors(self, problem: Problem) -> Vectors: ...

    def undo(self, problem: Problem, x: Floats, z: Floats, ray: bool) -> Point: ...


@dataclass(frozen=True)
class Formulation:
    G: Sparse
    cones: Cones
    order: Order
    maps: Maps
    dualized: bool = True  # x holds X. If False, z does, and the program is the problem's dual.
    follows_bags: bool = False  # whether the normal matrix factors bag by bag, without fill


class RowList(NamedTuple):
    """Rows of a CSR matrix under construction. SciPy would validate each piece, which costs more
    than a small problem's whole solve.
    """

    lengths: Ints
    columns: Ints
    values: Floats

    @classmethod
    def of(cls, matrix: Sparse, rows: Ints | None = None, factor: float = 1.0) -> "RowList":
        lengths = sizes_of(matrix.indptr)
        if rows is None:
            return cls(lengths, matrix.indices, factor * matrix.data)
        if not len(rows):
            return cls(rows, rows, matrix.data[:0])
        entries = ranges(matrix.indptr[rows], lengths[rows])
        return cls(lengths[rows], matrix.indices[entries], factor * matrix.data[entries])

    @classmethod
    def picking(cls, columns: Ints, factor: float = 1.0) -> "RowList":
        return cls(np.ones(len(columns), dtype=np.int64), columns, np.full(len(columns), factor))

    @staticmethod
    def joined(pieces: Sequence["RowList"], width: int) -> Sparse:
        lengths, columns, values = (np.concatenate(each) for each in zip(*pieces, strict=True))
        return compressed(values, columns, starts_of(lengths), width)


def compressed(values: Floats, columns: NDArray[Any], starts: NDArray[Any], width: int) -> Sparse:
    """A CSR matrix, with 32-bit indices if they suffice."""
    kind = np.int32 if max(len(values), len(starts), width) < 2**31 else np.int64
    indices = columns.astype(kind, copy=False), starts.astype(kind, copy=False)
    return sparse.csr_array((values, *indices), (len(starts) - 1, width))


def selection(columns: Ints, width: int) -> Sparse:
    """The matrix whose row k picks `columns[k]`, or nothing where that is -1."""
    present = columns >= 0
    starts = np.append(0, np.cumsum(present))
    return sparse.csr_array((np.ones(starts[-1]), columns[present], starts), (len(columns), width))


def widened(matrix: Sparse, width: int) -> Sparse:
    return sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), (matrix.shape[0], width))


def leading_rows(matrix: Sparse, count: int) -> Sparse:
    """The first `count` rows of a CSR matrix, without a copy."""
    end = matrix.indptr[count]
    arrays = matrix.data[:end], matrix.indices[:end], matrix.indptr[: count + 1]
    return sparse.csr_array(arrays, (count, matrix.shape[1]))


def stacked(*matrices: Sparse) -> Sparse:
    return RowList.joined([RowList.of(matrix.tocsr()) for matrix in matrices], matrices[0].shape[1])
