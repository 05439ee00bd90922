"""What every formulation offers, and the sparse building blocks that they share."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from dctc_pre.model.problem import Problem
from dctc_pre.model.program import Cones
from dctc_pre.support.arrays import Floats, Ints, Sparse


class Vectors(NamedTuple):
    c: Floats
    h: Floats
    offset: float = 0.0


class Point(NamedTuple):
    """A solution on the clique tree, of the problem as one to minimise."""

    entries: Floats
    multipliers: Floats  # of the constraints, then of the rows of the cones


class Order(NamedTuple):
    permutation: Ints
    block_starts: Ints
    block_parents: Ints | None = None


class Maps(Protocol):
    """The values of a problem into a program's, and a solution back.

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
    dualized: bool = True  # x holds the matrix. If not, z does, and infeasible means unbounded.


def selection(columns: Ints, width: int) -> Sparse:
    """The matrix whose row k picks `columns[k]`, or nothing where that is -1."""
    present = columns >= 0
    starts = np.append(0, np.cumsum(present))
    return sparse.csr_array((np.ones(starts[-1]), columns[present], starts), (len(columns), width))


def widened(matrix: Sparse, width: int) -> Sparse:
    return sparse.csr_array((matrix.data, matrix.indices, matrix.indptr), (matrix.shape[0], width))


def stacked(*matrices: Sparse) -> Sparse:
    return sparse.vstack([matrix.tocsr() for matrix in matrices], format="csr")
