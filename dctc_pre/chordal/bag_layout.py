"""Coordinates for a matrix that is known on the bags of a clique tree."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.compiled.jit import kernel
from dctc_pre.compiled.pointers import at
from dctc_pre.compiled.ragged import place_in
from dctc_pre.model import triangles
from dctc_pre.support.arrays import (
    Bools,
    Floats,
    Ints,
    Numbers,
    part_of,
    ranges,
    sizes_of,
    starts_of,
    sum_by,
)


@dataclass(frozen=True)
class BagLayout:
    """*Copies* are the svecs of all bags, end to end. *Entries* count each place once.

    A bag's own vertices come first, so the entries that it owns begin its svec and the svec of its
    separator ends it.
    """

    tree: CliqueTree
    hermitian: Bools  # for each bag
    free: Bools  # marks the bags that are a scalar, and so in no cone

    @cached_property
    def copy_starts(self) -> Ints:
        return starts_of(triangles.dimension(self.tree.sizes, self.hermitian))

    @cached_property
    def entry_starts(self) -> Ints:
        shared = triangles.dimension(self.tree.sizes - self.tree.own_sizes, self.hermitian)
        return starts_of(sizes_of(self.copy_starts) - shared)

    @property
    def copy_count(self) -> int:
        return int(self.copy_starts[-1])

    @property
    def entry_count(self) -> int:
        return int(self.entry_starts[-1])

    @cached_property
    def entry_of_copy(self) -> Ints:
        entries = np.empty(self.copy_count, dtype=np.int64)
        entries[self.owned_copies()] = np.arange(self.entry_count)
        _inherit(*self.overlaps(), entries)
        return entries

    def owned_copies(self) -> Ints:
        """Each entry's copy in the bag that owns it."""
        return ranges(self.copy_starts[:-1], sizes_of(self.entry_starts))

    def overlaps(self) -> tuple[Ints, Ints]:
        """Each copy in a separator, and the same entry's copy in the parent."""
        owned = sizes_of(self.entry_starts)
        below = ranges(self.copy_starts[:-1] + owned, sizes_of(self.copy_starts) - owned)
        above, tree = np.empty_like(below), self.tree
        _copies_above(
            tree.parents, tree.starts, tree.in_parent, self.hermitian, self.copy_starts, above
        )
        return below, above

    def bag_of_copy(self) -> Ints:
        return part_of(self.copy_starts)

    def copies_of(self, bags: Ints) -> Ints:
        return ranges(self.copy_starts[bags], sizes_of(self.copy_starts)[bags])

    def coordinates(
        self, bags: Ints, i: Ints, j: Ints, values: Numbers
    ) -> tuple[Ints, Ints, Floats]:
        """Matrix entries between the ranks i and j as svec coordinates in the given bags.

        Returns the index of the matrix entry, the copy and the value of each nonzero coordinate.
        """
        copies = self._places(bags, i, j, self.copy_starts)
        scaled = np.where(i == j, 1.0, triangles.ROOT_TWO) * values
        if not np.iscomplexobj(scaled):
            return np.arange(len(copies)), copies, scaled
        pairs = np.column_stack([scaled.real, scaled.imag * np.sign(i - j)]).ravel()
        kept = np.flatnonzero(pairs)
        return kept >> 1, copies[kept >> 1] + (kept & 1), pairs[kept]

    def as_entries(self, i: Ints, j: Ints, values: Numbers) -> Floats:
        """A matrix on the pattern, given between vertices, as a vector of entries."""
        entries, i, j = self._entries(i, j)
        scaled = np.where(i == j, 1.0, triangles.ROOT_TWO) * values
        found = sum_by(entries, scaled.real, self.entry_count)
        if np.iscomplexobj(scaled):
            found[1:] += sum_by(entries, scaled.imag * np.sign(i - j), self.entry_count)[:-1]
        return found

    def holds(self, i: Ints, j: Ints) -> Bools:
        """Whether some bag has both vertices."""
        return self._entries(i, j)[0] >= 0

    def _entries(self, i: Ints, j: Ints) -> tuple[Ints, Ints, Ints]:
        """The entry between each two vertices, and their ranks."""
        tree = self.tree
        i, j = tree.ranks.take(i), tree.ranks.take(j)
        return self._places(tree.owners.take(np.minimum(i, j)), i, j, self.entry_starts), i, j

    def _places(self, bags: Ints, i: Ints, j: Ints, starts: Ints) -> Ints:
        places, tree = np.empty(len(bags), dtype=np.int64), self.tree
        _find_places((tree.starts, tree.members, starts), self.hermitian, (bags, i, j), places)
        return places


@kernel
def _find_places(
    layout: tuple[Ints, Ints, Ints], hermitian: Bools, pairs: tuple[Ints, Ints, Ints], places: Ints
) -> None:
    """Of two ranks in a bag's svec, from the start given for that bag. −1 if it lacks the later."""
    (starts, members, offsets), (bags, i, j) = layout, pairs
    for k, bag in enumerate(bags):
        ranks, n = at(members, starts[bag]), starts[bag + 1] - starts[bag]
        later, parts = max(i[k], j[k]), 1 + hermitian[bag]
        p, q = place_in(ranks, n, later), place_in(ranks, n, min(i[k], j[k]))
        before = q + parts * (q * (2 * n - q - 1) >> 1)
        place = offsets[bag] + before + (p > q) * (parts * (p - q - 1) + 1)
        places[k] = place if p < n and ranks[p] == later else -1


@kernel
def _copies_above(
    parents: Ints, starts: Ints, in_parent: Ints, hermitian: Bools, copy_starts: Ints, above: Ints
) -> None:
    count = 0
    for bag in range(len(parents)):
        parent, parts = parents[bag], 1 + hermitian[bag]
        for column in range(starts[bag], starts[bag + 1]):
            j = in_parent[column]
            if j < 0:
                continue
            rest = starts[parent + 1] - starts[parent] - j
            diagonal = copy_starts[parent + 1] - rest - parts * (rest * (rest - 1) // 2)
            above[count] = diagonal
            count += 1
            for row in range(column + 1, starts[bag + 1]):
                for part in range(parts):
                    above[count] = diagonal + 1 + parts * (in_parent[row] - j - 1) + part
                    count += 1


@kernel
def _inherit(below: Ints, above: Ints, values: Ints) -> None:
    for k in range(len(below) - 1, -1, -1):
        values[below[k]] = values[above[k]]
