"""What the dualized formulations share: x holds the matrix, and each bound is a row of G."""

from dataclasses import dataclass

import numpy as np

from dctc_pre.formulations.base import RowList
from dctc_pre.formulations.split_problem import SplitProblem
from dctc_pre.model.problem import Problem
from dctc_pre.model.program import Cones
from dctc_pre.support.arrays import Bools, Floats, Ints, Sparse


@dataclass(frozen=True)
class DualizedRows:
    """The rows of the program, in order:

    equalities, links | lower bounds, upper bounds, single vertices | cones of vectors | bags.
    Links are the formulation's own equalities, whose right-hand side is zero.
    """

    equal: Ints
    above: Ints  # the inequalities with a finite lower bound
    below: Ints  # those with a finite upper bound
    cones: Cones

    @classmethod
    def of(cls, split: SplitProblem, links: int, kept: Bools | bool = True) -> "DualizedRows":
        lower, upper = split.problem.lower, split.problem.upper
        equal = np.flatnonzero((lower == upper) & kept)
        above = np.flatnonzero((lower < upper) & np.isfinite(lower))
        below = np.flatnonzero((lower < upper) & np.isfinite(upper))
        cones = split.cones(len(equal) + links, len(above) + len(below), split.problem.cones.shapes)
        return cls(equal, above, below, cones)

    def matrix(self, A: Sparse, links: Sparse | None, singles: Ints, matrices: Ints) -> Sparse:
        """`singles` and `matrices` are the columns of `SplitProblem.cone_copies`."""
        in_cones = np.arange(A.shape[0] - self.cones.vectors.sizes.sum(), A.shape[0])
        pieces = [
            RowList.of(A, self.equal),
            *([] if links is None else [RowList.of(links)]),
            RowList.of(A, self.above, -1.0),
            RowList.of(A, self.below),
            RowList.picking(singles, -1.0),
            RowList.of(A, in_cones, -1.0),
            RowList.picking(matrices, -1.0),
        ]
        return RowList.joined(pieces, A.shape[1])

    def right_side(self, problem: Problem) -> Floats:
        h, cones = np.zeros(self.cones.rows("hermitian").stop), self.cones
        bounds = np.concatenate([-problem.lower[self.above], problem.upper[self.below]])
        h[: len(self.equal)] = problem.lower[self.equal]
        h[cones.zero : cones.zero + len(bounds)] = bounds
        h[cones.vector_rows] = problem.cones.offsets
        return h

    def multipliers(self, problem: Problem, z: Floats) -> Floats:
        y = np.zeros(problem.m)
        y[self.equal] = -z[: len(self.equal)]
        inequalities = z[self.cones.zero :]
        y[self.above] += inequalities[: len(self.above)]
        y[self.below] -= inequalities[len(self.above) :][: len(self.below)]
        return np.concatenate([y, z[self.cones.vector_rows]])
