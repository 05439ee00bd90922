"""The condensed formulation: each entry of the chordal pattern is one unknown.

That eliminates the overlaps exactly. So it does the entries that an equality fixes.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from dctc_pre.chordal.bag_layout import BagLayout
from dctc_pre.formulations.auxiliary import Separated, with_partial_sums
from dctc_pre.formulations.base import Formulation, Order, Point, Vectors
from dctc_pre.formulations.block_tree import BlockTree
from dctc_pre.formulations.dualized import DualizedRows
from dctc_pre.formulations.normal_matrix import minimum_degree_order
from dctc_pre.formulations.split_problem import SplitProblem, costs
from dctc_pre.model.problem import Problem
from dctc_pre.support.arrays import Bools, Floats, Ints, Sparse, part_of, starts_of

# A longer row that spans several bags is summed in pieces, lest it make the normal matrix dense.
_LONG_ROW = 128
_PIECE = 8


def condensed(split: SplitProblem) -> Formulation:
    problem, layout = split.problem, split.layout
    shape = (split.A.shape[0], layout.entry_count)
    A = sparse.csr_array(
        (split.A.data.copy(), layout.entry_of_copy[split.A.indices], split.A.indptr), shape
    )
    A.sort_indices()

    fixers = np.flatnonzero(
        (problem.lower == problem.upper) & (np.diff(A.indptr)[: problem.m] == 1)
    )
    fixed, first = np.unique(A.indices[A.indptr[fixers]], return_index=True)
    fixers = fixers[first]
    kept = np.ones(problem.m, dtype=bool)
    kept[fixers] = False

    first_bag, last_bag = _extent(split)
    A, links = _in_pieces(A, (first_bag < last_bag) & (np.diff(A.indptr) > _LONG_ROW))
    rows = DualizedRows.of(split, links.shape[0], kept)
    whole = rows.matrix(A, links, layout.entry_of_copy)
    unknown = np.delete(np.arange(whole.shape[1]), fixed)
    G = whole[:, unknown]
    maps = _Maps(
        layout, rows, unknown, fixed, fixers, A.data[A.indptr[fixers]], whole[:, fixed].tocsc()
    )

    if (first_bag < last_bag).any():
        return Formulation(G, rows.cones, minimum_degree_order(G, rows.cones), maps)
    # Every row lies in a bag. The entries, bag by bag, then eliminate with no fill at all.
    order = Order(np.arange(len(unknown)), np.unique(np.searchsorted(unknown, layout.entry_starts)))
    return Formulation(G, rows.cones, order, maps)


def _extent(split: SplitProblem) -> tuple[Ints, Ints]:
    tree = BlockTree(split.layout.tree.parents, split.layout.bag_of_copy())
    return tree.extent(split.A, split.groups)


def _in_pieces(A: Sparse, long: Bools) -> Separated:
    """Chain the partial sums of the long rows along the postorder, where a subtree is one run."""
    rows = part_of(A.indptr)
    sums = np.where(long, (np.diff(A.indptr) - 1) // _PIECE, 0)
    starts = starts_of(sums)
    piece = (np.arange(A.nnz) - A.indptr[rows]) // _PIECE
    next_sum = np.arange(1, starts[-1] + 1)
    next_sum[starts[1:][sums > 0] - 1] = -1
    sum_of_entry = np.where(piece < sums[rows], starts[rows] + piece, -1)
    return with_partial_sums(A, sum_of_entry, part_of(starts), next_sum)


@dataclass(frozen=True)
class _Maps:
    layout: BagLayout
    rows: DualizedRows
    unknown: Ints  # the entries, then the partial sums, that x holds
    fixed: Ints
    fixers: Ints  # the constraint that fixes each of those
    coefficients: Floats
    G_fixed: Sparse

    def vectors(self, problem: Problem) -> Vectors:
        c, values = self._padded(costs(problem, self.layout)), self._fixed_values(problem)
        h = self.rows.right_side(problem) - self.G_fixed @ values
        return Vectors(c[self.unknown], h, float(c[self.fixed] @ values))

    def undo(self, problem: Problem, x: Floats, z: Floats, ray: bool) -> Point:
        entries = np.zeros(len(self.unknown) + len(self.fixed))
        entries[self.unknown] = x
        # A fixer's multiplier is whatever balances the dual equation of its entry.
        balance = self.G_fixed.T @ z
        if not ray:
            entries[self.fixed] = self._fixed_values(problem)
            balance += costs(problem, self.layout)[self.fixed]
        multipliers = self.rows.multipliers(problem, z)
        multipliers[self.fixers] = balance / self.coefficients
        return Point(entries[: self.layout.entry_count], multipliers)

    def _fixed_values(self, problem: Problem) -> Floats:
        return problem.lower[self.fixers] / self.coefficients

    def _padded(self, entries: Floats) -> Floats:
        return np.pad(entries, (0, len(self.unknown) + len(self.fixed) - len(entries)))
