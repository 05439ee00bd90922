"""Correlative sparsity: the bags of the variables' graph, and the bags that hold a constraint."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from dctc.polynomials import monomials
from dctc.polynomials.monomials import NONE
from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.chordal.minimum_degree import minimum_degree
from dctc_pre.chordal.pattern import Pattern
from dctc_pre.support.arrays import Ints, Sparse, ints, part_of, ranges, run_heads, sizes_of


@dataclass(frozen=True)
class Bags:
    """A ragged array of variables, which ascend in each bag. A bag comes before its parent."""

    n: int
    starts: Ints
    members: Ints

    @classmethod
    def covering(cls, cliques: Sparse) -> "Bags":
        """Each row of `cliques` marks variables that must share a bag."""
        n = cliques.shape[1]
        if n == 0:
            return cls(0, ints([0, 0]), ints())
        pattern = Pattern.from_rows(cliques[sizes_of(cliques.indptr) > 1])
        tree = CliqueTree.from_order(pattern, minimum_degree(pattern))
        keys = np.sort(part_of(tree.starts) * n + tree.order[tree.members])
        return cls(n, tree.starts, keys % n)

    def __len__(self) -> int:
        return len(self.starts) - 1

    @cached_property
    def sizes(self) -> Ints:
        return sizes_of(self.starts)

    def holding(self, sets: Sparse) -> tuple[Ints, Ints]:
        """All pairs of a row of `sets` that is not empty and a bag that holds its variables."""
        if not sets.nnz:
            return ints(), ints()
        keys = part_of(self.starts) * self.n + self.members
        shape = len(self), self.n
        homes = sparse.csr_array((np.ones(len(keys)), self.members, self.starts), shape).tocsc()
        counts, variables, owners = sizes_of(ints(homes.indptr)), sets.indices, part_of(sets.indptr)
        # Only the bags of a row's rarest variable are tried, or a hub would cost n².
        order = np.lexsort((counts[variables], owners))
        heads = order[run_heads(owners[order])]
        rarest = variables[heads]
        rows = owners[heads].repeat(counts[rarest])
        bags = ints(homes.indices[ranges(ints(homes.indptr[rarest]), counts[rarest])])
        lengths = sizes_of(ints(sets.indptr))
        rows, bags = (each[lengths[rows] <= self.sizes[bags]] for each in (rows, bags))
        pairs = np.arange(len(rows)).repeat(lengths[rows])
        wanted = bags[pairs] * self.n + variables[ranges(ints(sets.indptr[rows]), lengths[rows])]
        absent = keys[np.searchsorted(keys, wanted).clip(max=len(keys) - 1)] != wanted
        holds = np.bincount(pairs[absent], minlength=len(rows)) == 0
        return rows[holds], bags[holds]

    def bases(self, bags: Ints, degrees: Ints) -> tuple[Ints, Ints]:
        """All monomials of at most degrees[k] in bags[k]: the k of each, and the monomials."""
        width = int(degrees.max(initial=1))
        sizes = np.where(degrees > 0, self.sizes[bags], 0)
        owners, parts = [ints()], [np.empty((0, width), dtype=np.int64)]
        places, kinds = monomials.numbered(degrees[:, None], sizes)
        for kind, place in enumerate(places):
            which, size = np.flatnonzero(kinds == kind), int(sizes[place])
            local = monomials.widened(monomials.all_up_to(size, int(degrees[place])), width)
            variables = np.full((len(which), size + 1), NONE)
            variables[:, :size] = self.members[self.starts[bags[which], None] + np.arange(size)]
            owners.append(which.repeat(len(local)))
            parts.append(variables[:, local].reshape(-1, width))
        order = np.argsort(np.concatenate(owners), kind="stable")
        return np.concatenate(owners)[order], np.concatenate(parts)[order]
