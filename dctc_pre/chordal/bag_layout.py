"""Coordinates for a matrix that is known on the bags of a clique tree."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.compiled.jit import kernel
from dctc_pre.model import triangles
from dctc_pre.support.arrays import Bools, Floats, Ints, Numbers, part_of, ranges, starts_of, sum_by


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
        return starts_of(np.diff(self.copy_starts) - shared)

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
        return ranges(self.copy_starts[:-1], np.diff(self.entry_starts))

    def overlaps(self) -> tuple[Ints, Ints]:
        """Each copy in a separator, and the same entry's copy in the parent."""
        owned = np.diff(self.entry_starts)
        below = ranges(self.copy_starts[:-1] + owned, np.diff(self.copy_starts) - owned)
        above, tree = np.empty_like(below), self.tree
        _copies_above(
            tree.parents, tree.starts, tree.in_parent, self.hermitian, self.copy_starts, above
        )
        return below, above

    def bag_of_copy(self) -> Ints:
        return part_of(self.copy_starts)

    def copies_of(self, bags: Ints) -> Ints:
        return ranges(self.copy_starts[bags], np.diff(self.copy_starts)[bags])

    def coordinates(
        self, bags: Ints, i: Ints, j: Ints, values: Numbers
    ) -> tuple[Ints, Ints, Floats]:
        """Matrix entries between the ranks i and j as svec coordinates in the given bags.

        Returns the index of the matrix entry, the copy and the value of each nonzero coordinate.
        """
        p, q = self.tree.index_in(bags, i), self.tree.index_in(bags, j)
        places = triangles.place(
            np.maximum(p, q), np.minimum(p, q), self.tree.sizes[bags], self.hermitian[bags]
        )
        copies = self.copy_starts[bags] + places
        scaled = np.where(p == q, 1.0, triangles.ROOT_TWO) * values
        real, imaginary = np.flatnonzero(scaled.real), np.flatnonzero(scaled.imag)
        return (
            np.concatenate([real, imaginary]),
            np.concatenate([copies[real], copies[imaginary] + 1]),
            np.concatenate([scaled.real[real], (scaled.imag * np.sign(p - q))[imaginary]]),
        )

    def as_entries(self, i: Ints, j: Ints, values: Numbers) -> Floats:
        """A matrix on the pattern, given between vertices, as a vector of entries."""
        i, j = self.tree.ranks[i], self.tree.ranks[j]
        _, copies, coordinates = self.coordinates(self.tree.owners[np.minimum(i, j)], i, j, values)
        return sum_by(self.entry_of_copy[copies], coordinates, self.entry_count)

    def holds(self, i: Ints, j: Ints) -> Bools:
        """Whether some bag has both vertices."""
        i, j = self.tree.ranks[i], self.tree.ranks[j]
        return self.tree.index_in(self.tree.owners[np.minimum(i, j)], np.maximum(i, j)) >= 0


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
