"""Symbolic Cholesky factorization, in time near the size of the pattern rather than of its fill.

Throughout, a column is named by its place in the elimination order.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dctc_pre.chordal.forest import postorder, renumber, subtree_sums
from dctc_pre.chordal.pattern import Pattern
from dctc_pre.compiled.jit import kernel
from dctc_pre.compiled.ragged import group_by
from dctc_pre.compiled.sets import find
from dctc_pre.support.arrays import Ints, inverse, part_of, ranges, sizes_of, starts_of


class _Skeleton(NamedTuple):
    """The pattern by rows, each clique reduced to a star on its first column. L is the same."""

    row_starts: Ints
    columns: Ints


@dataclass(frozen=True)
class Elimination:
    """The shape of the Cholesky factor L of a pattern in one order."""

    order: Ints  # the vertex of each column
    parents: Ints  # the elimination tree
    counts: Ints  # nonzeros in each column of L, with the diagonal
    skeleton: _Skeleton

    @property
    def nonzeros(self) -> int:
        return int(self.counts.sum())

    @property
    def flops(self) -> float:
        return float(np.square(self.counts, dtype=np.float64).sum())

    def postordered(self) -> "Elimination":
        """The same fill, in an order in which each maximal clique's own columns are adjacent."""
        walk = postorder(self.parents, self.counts)
        starts, columns = self.skeleton
        sizes = sizes_of(starts)[walk]
        skeleton = _Skeleton(starts_of(sizes), inverse(walk)[columns[ranges(starts[walk], sizes)]])
        return Elimination(
            self.order[walk], renumber(self.parents, walk), self.counts[walk], skeleton
        )

    def nested(self) -> Ints:
        """Starts of the runs of columns that share their rows: the maximal supernodes."""
        size = len(self.order)
        joins = (self.parents[:-1] == np.arange(1, size)) & (
            self.counts[1:] == self.counts[:-1] - 1
        )
        return np.append(np.flatnonzero(np.append(size > 0, ~joins)), size)

    def rows(self, firsts: Ints) -> tuple[Ints, Ints, Ints]:
        """The parent and the ascending row indices of each supernode that `firsts` delimits.

        Each supernode must be a connected piece of the tree. Its rows begin with its own columns.
        """
        supernode, lasts = part_of(firsts), firsts[1:] - 1
        parents = np.append(supernode, -1)[self.parents[lasts]]
        starts = starts_of(sizes_of(firsts) + self.counts[lasts] - 1)
        rows = np.empty(starts[-1], dtype=np.int64)
        _collect_rows(
            self.skeleton, supernode, parents, starts.copy(), np.full_like(parents, -1), rows
        )
        return parents, starts, rows


def eliminate(pattern: Pattern, order: Ints) -> Elimination:
    size = pattern.size
    rows = inverse(order)[pattern.members]
    sizes = sizes_of(pattern.starts)
    leaders = np.minimum.reduceat(rows, pattern.starts[:-1][sizes > 0]) if len(rows) else rows
    columns = np.repeat(leaders, sizes[sizes > 0])
    below = rows != columns
    rows, columns = rows[below], columns[below]
    row_starts, by_row = group_by(rows, size)
    skeleton = _Skeleton(row_starts, columns[by_row])

    parents = np.full(size, -1)
    _grow_tree(skeleton, np.full(size, -1), parents)
    column_starts, by_column = group_by(columns, size)
    changes = np.zeros(size, dtype=np.int64)
    by_columns, scratch = (column_starts, rows[by_column]), (np.arange(size), np.arange(size))
    _count_changes(by_columns, parents, postorder(parents), scratch, changes)
    return Elimination(order, parents, 1 + subtree_sums(parents, changes), skeleton)


@kernel
def _grow_tree(skeleton: _Skeleton, shortcut: Ints, parents: Ints) -> None:
    """Liu's algorithm: row i becomes the parent of the present root above each of its columns."""
    for row in range(len(parents)):
        for k in range(skeleton.row_starts[row], skeleton.row_starts[row + 1]):
            node = skeleton.columns[k]
            while node >= 0 and node != row:
                above, shortcut[node] = shortcut[node], row
                if above < 0:
                    parents[node] = row
                node = above


@kernel
def _count_changes(
    by_columns: tuple[Ints, Ints],
    parents: Ints,
    walk: Ints,
    scratch: tuple[Ints, Ints],
    changes: Ints,
) -> None:
    """Row i of L is the union of the tree's paths from its columns up to i (Gilbert, Ng, Peyton).

    Add 1 where a path begins, and subtract 1 where it meets the path before it, or i itself. The
    sum over a subtree then counts the nonzeros below the diagonal in its root's column of L.
    """
    (starts, rows), (link, previous) = by_columns, scratch
    for column in walk:
        for k in range(starts[column], starts[column + 1]):
            changes[column] += 1
            changes[find(link, previous[rows[k]])] -= 1
            previous[rows[k]] = column
        if parents[column] >= 0:
            link[column] = parents[column]


@kernel
def _collect_rows(
    skeleton: _Skeleton, supernode: Ints, parents: Ints, free: Ints, seen: Ints, rows: Ints
) -> None:
    for row in range(len(supernode)):
        home = supernode[row]
        rows[free[home]], seen[home] = row, row
        free[home] += 1
        for k in range(skeleton.row_starts[row], skeleton.row_starts[row + 1]):
            node = supernode[skeleton.columns[k]]
            while seen[node] != row:
                rows[free[node]], seen[node] = row, row
                free[node] += 1
                node = parents[node]
