"""Tree decompositions, from elimination orders."""

from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import Any

import numpy as np

from dctc_pre.chordal.elimination import Elimination, eliminate
from dctc_pre.chordal.forest import tops
from dctc_pre.chordal.pattern import Pattern
from dctc_pre.compiled.ragged import group_by, locate
from dctc_pre.support.arrays import Bools, Ints, inverse, part_of, sizes_of, starts_of


@dataclass(frozen=True)
class CliqueTree:
    """A tree decomposition, or a forest of them, with every bag before its parent.

    A vertex's *rank* is its place in the elimination order. A bag lists, in ascending order, the
    ranks that it *owns* (the paper's U_j) and then its separator, which its parent holds too.
    """

    order: Ints  # the vertex of each rank
    firsts: Ints  # bag j owns the ranks in range(firsts[j], firsts[j + 1])
    parents: Ints
    starts: Ints
    members: Ints

    @classmethod
    def from_order(cls, pattern: Pattern, order: Ints) -> "CliqueTree":
        """The maximal cliques of the fill that `order` causes, in postorder."""
        elimination = eliminate(pattern, order).postordered()
        return cls.from_supernodes(elimination, elimination.nested())

    @classmethod
    def from_supernodes(cls, elimination: Elimination, firsts: Ints) -> "CliqueTree":
        return cls(elimination.order, firsts, *elimination.rows(firsts))

    def __len__(self) -> int:
        return len(self.parents)

    @cached_property
    def sizes(self) -> Ints:
        return sizes_of(self.starts)

    @cached_property
    def own_sizes(self) -> Ints:
        return sizes_of(self.firsts)

    @property
    def omega(self) -> int:
        """The size of the largest bag: the width plus one."""
        return int(self.sizes.max(initial=0))

    @cached_property
    def ranks(self) -> Ints:
        """The rank of each vertex."""
        return inverse(self.order)

    @cached_property
    def owners(self) -> Ints:
        """The bag that owns each rank."""
        return part_of(self.firsts)

    @cached_property
    def in_parent(self) -> Ints:
        """For each item of `members`, its index in the parent bag, or -1 if its bag owns it."""
        bags = part_of(self.starts)
        above = np.where(self.parents < 0, np.arange(len(self)), self.parents)
        places = self.index_in(above[bags], self.members)
        places[self.members < self.firsts[bags + 1]] = -1
        return places

    def index_in(self, bags: Ints, ranks: Ints) -> Ints:
        return locate(self.starts, self.members, bags, ranks)

    def bag(self, index: int) -> Ints:
        """The vertices of one bag."""
        return self.order[self.members[self.starts[index] : self.starts[index + 1]]]

    def merged(self, into_parent: Bools) -> "CliqueTree":
        """The coarser decomposition in which the marked bags have joined their parents."""
        if not into_parent.any():
            return self
        top = tops(np.where(into_parent, self.parents, np.arange(len(self))))
        new_bag = (np.cumsum(~into_parent) - 1)[top]
        kept = np.flatnonzero(~into_parent)
        firsts, old_ranks = group_by(new_bag[self.owners], len(kept))

        bags = part_of(self.starts)
        shared = (self.members >= self.firsts[bags + 1]) & ~into_parent[bags]
        bags = np.concatenate([part_of(firsts), new_bag[bags[shared]]])
        ranks = np.concatenate(
            [np.arange(len(old_ranks)), inverse(old_ranks)[self.members[shared]]]
        )
        members = np.sort(bags * len(old_ranks) + ranks) % len(old_ranks)
        parents = np.append(new_bag, -1)[self.parents[kept]]
        return CliqueTree(
            self.order[old_ranks], firsts, parents, starts_of(np.bincount(bags)), members
        )

    def to_networkx(self) -> Any:
        """A directed forest from children to parents. Each node has its vertices as `bag`."""
        # Loaded for this caller alone: nothing else in the preprocessor may depend on it.
        forest = import_module("networkx").DiGraph()
        forest.add_nodes_from(
            (j, {"bag": frozenset(self.bag(j).tolist())}) for j in range(len(self))
        )
        forest.add_edges_from((j, p) for j, p in enumerate(self.parents.tolist()) if p >= 0)
        return forest
