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
    above: Ints  # the constraints with a lower bound only, or a range
    below: Ints
    singles: Ints  # copies
    matrices: Ints  # copies
    cones: Cones

    @classmethod
    def of(cls, split: SplitProblem, links: int, kept: Bools | bool = True) -> "DualizedRows":
        lower, upper = split.problem.lower, split.problem.upper
        equal = np.flatnonzero((lower == upper) & kept)
        above = np.flatnonzero((lower < upper) & np.isfinite(lower))
        below = np.flatnonzero((lower < upper) & np.isfinite(upper))
        cones = split.cones(len(equal) + links, len(above) + len(below), split.problem.cones.shapes)
        return cls(equal, above, below, *split.cone_copies(), cones)

    def matrix(self, A: Sparse, links: Sparse | None, column_of_copy: Ints) -> Sparse:
        in_cones = np.arange(A.shape[0] - self.cones.vectors.sizes.sum(), A.shape[0])
        pieces = [
            RowList.of(A, self.equal),
            *([] if links is None else [RowList.of(links)]),
            RowList.of(A, self.above, -1.0),
            RowList.of(A, self.below),
            RowList.picking(column_of_copy[self.singles], -1.0),
            RowList.of(A, in_cones, -1.0),
            RowList.picking(column_of_copy[self.matrices], -1.0),
        ]
        return RowList.joined(pieces, A.shape[1])

    def right_side(self, problem: Problem) -> Floats:
        return np.concatenate(
            [
                problem.lower[self.equal],
                np.zeros(self.cones.zero - len(self.equal)),
                -problem.lower[self.above],
                problem.upper[self.below],
                np.zeros(len(self.singles)),
                problem.cones.offsets,
                np.zeros(len(self.matrices)),
            ]
        )

    def multipliers(self, problem: Problem, z: Floats) -> Floats:
        y = np.zeros(problem.m)
        y[self.equal] = -z[: len(self.equal)]
        inequalities = z[self.cones.zero :]
        y[self.above] += inequalities[: len(self.above)]
        y[self.below] -= inequalities[len(self.above) :][: len(self.below)]
        return np.concatenate([y, z[self.cones.vector_rows]])
