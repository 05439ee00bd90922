"""The condensed formulation: each entry of the chordal pattern is one unknown.

So there are no overlap constraints. An entry that an equality fixes is substituted out as well.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dctc_pre.chordal.bag_layout import BagLayout
from dctc_pre.formulations.auxiliary import Separated, with_partial_sums
from dctc_pre.formulations.base import Formulation, Order, Point, Vectors, compressed
from dctc_pre.formulations.block_tree import BlockTree
from dctc_pre.formulations.dualized import DualizedRows
from dctc_pre.formulations.normal_matrix import minimum_degree_order
from dctc_pre.formulations.split_problem import SplitProblem, costs
from dctc_pre.model.problem import Problem
from dctc_pre.support.arrays import (
    Bools,
    Floats,
    Ints,
    Sparse,
    part_of,
    run_heads,
    sizes_of,
    starts_of,
    sum_by,
)

# A longer row that spans several bags is summed in pieces, lest it make the normal matrix dense.
LONG_ROW = 128
PIECE = 8


def condensed(split: SplitProblem) -> Formulation:
    problem, layout = split.problem, split.layout
    entry_of_copy = layout.entry_of_copy()
    columns = entry_of_copy[split.A.indices]
    A = compressed(split.A.data.copy(), columns, split.A.indptr, layout.entry_count)
    A.sort_indices()

    fixers = np.flatnonzero(
        (problem.lower == problem.upper) & (sizes_of(A.indptr)[: problem.m] == 1)
    )
    fixed, first = np.unique(A.indices[A.indptr[fixers]], return_index=True)
    fixers = fixers[first]
    kept = np.ones(problem.m, dtype=bool)
    kept[fixers] = False

    first_bag, last_bag = _extent(split)
    long, links = (first_bag < last_bag) & (sizes_of(A.indptr) > LONG_ROW), None
    if long.any():
        A, links = _in_pieces(A, long)
    rows = DualizedRows.of(split, 0 if links is None else links.shape[0], kept)
    is_fixed = np.zeros(A.shape[1], dtype=bool)
    is_fixed[fixed] = True
    in_cones = (entry_of_copy[copies] for copies in split.cone_copies())
    G, in_fixed = _parted(rows.matrix(A, links, *in_cones), is_fixed)
    maps = _Maps(layout, rows, ~is_fixed, fixed, fixers, A.data[A.indptr[fixers]], in_fixed)

    if (first_bag < last_bag).any():
        return Formulation(G, rows.cones, minimum_degree_order(G, rows.cones), maps)
    # Every row lies in a bag. The entries, bag by bag, then eliminate with no fill at all.
    starts = layout.entry_starts - fixed.searchsorted(layout.entry_starts)
    order = Order(np.arange(G.shape[1]), starts[run_heads(starts)])
    return Formulation(G, rows.cones, order, maps, follows_bags=True)


def _extent(split: SplitProblem) -> tuple[Ints, Ints]:
    tree = BlockTree(split.layout.tree.parents, split.layout.bag_of_copy())
    return tree.extent(split.A, split.groups)


def _parted(whole: Sparse, is_fixed: Bools) -> tuple[Sparse, "_Nonzeros"]:
    """The columns that are not fixed, and those that are."""
    fixed_before, goes = starts_of(is_fixed), is_fixed[whole.indices]
    places, stays = np.flatnonzero(goes), ~goes
    rows = whole.indptr.searchsorted(places.astype(whole.indptr.dtype), side="right") - 1
    kind = whole.indices.dtype
    gone = _Nonzeros(
        rows.astype(kind), fixed_before.astype(kind)[whole.indices[places]], whole.data[places]
    )
    columns = (np.arange(len(is_fixed)) - fixed_before[:-1])[whole.indices[stays]]
    starts = whole.indptr - starts_of(np.bincount(rows, minlength=whole.shape[0]))
    return compressed(whole.data[stays], columns, starts, len(is_fixed) - fixed_before[-1]), gone


def _in_pieces(A: Sparse, long: Bools) -> Separated:
    """Chain the partial sums of the long rows along the postorder, where a subtree is one run."""
    rows = part_of(A.indptr)
    sums = np.where(long, (sizes_of(A.indptr) - 1) // PIECE, 0)
    starts = starts_of(sums)
    piece = (np.arange(A.nnz) - A.indptr[rows]) // PIECE
    next_sum = np.arange(1, starts[-1] + 1)
    next_sum[starts[1:][sums > 0] - 1] = -1
    sum_of_entry = np.where(piece < sums[rows], starts[rows] + piece, -1)
    return with_partial_sums(A, sum_of_entry, part_of(starts), next_sum)


class _Nonzeros(NamedTuple):
    rows: NDArray[Any]
    columns: NDArray[Any]
    values: Floats


@dataclass(frozen=True)
class _Maps:
    layout: BagLayout
    rows: DualizedRows
    unknown: Bools  # marks the entries, and then the partial sums, that x holds
    fixed: Ints
    fixers: Ints  # the constraint that fixes each of those
    coefficients: Floats
    in_fixed: _Nonzeros  # the columns that G would have for the fixed entries

    def vectors(self, problem: Problem) -> Vectors:
        c, values = self._padded(costs(problem, self.layout)), self._fixed_values(problem)
        h, (rows, columns, factors) = self.rows.right_side(problem), self.in_fixed
        np.subtract.at(h, rows, factors * values[columns])
        return Vectors(c[self.unknown], h, float(c[self.fixed] @ values))

    def undo(self, problem: Problem, x: Floats, z: Floats, ray: bool) -> Point:
        entries = np.zeros(len(self.unknown))
        entries[self.unknown] = x
        # The multiplier of a row that fixes an entry follows from that entry's dual equation.
        rows, columns, factors = self.in_fixed
        balance = sum_by(columns, factors * z[rows], len(self.fixed))
        if not ray:
            entries[self.fixed] = self._fixed_values(problem)
            balance += costs(problem, self.layout)[self.fixed]
        multipliers = self.rows.multipliers(problem, z)
        multipliers[self.fixers] = balance / self.coefficients
        return Point(entries[: self.layout.entry_count], multipliers)

    def _fixed_values(self, problem: Problem) -> Floats:
        return problem.lower[self.fixers] / self.coefficients

    def _padded(self, entries: Floats) -> Floats:
        return np.concatenate([entries, np.zeros(len(self.unknown) - len(entries))])
