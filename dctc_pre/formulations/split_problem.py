"""A problem laid out on a clique tree: where every formulation starts."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from dctc_pre.chordal.bag_layout import BagLayout
from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.chordal.pattern import Pattern
from dctc_pre.chordal.splitting import split
from dctc_pre.model.cones import VectorCones
from dctc_pre.model.problem import Problem
from dctc_pre.model.program import Cones
from dctc_pre.support.arrays import Floats, Ints, Sparse, ints, part_of, run_heads, starts_of

# A second-order cone adds a dense block to the normal matrix, except for the few largest above this
# size. Those enter as sparse plus rank two, at the price of two more solves each.
_LARGE_CONE = 100
_MOST_LOW_RANK = 16


def edge_keys(problem: Problem) -> Ints:
    """i * size + j for each entry of the data that is off the diagonal."""
    both = (problem.objective, problem.rows)
    return np.concatenate([(f.i * problem.size + f.j)[f.i != f.j] for f in both])


def sparsity_pattern(problem: Problem) -> Pattern:
    """The edges of the entries that the data touches, each once."""
    keys, size = edge_keys(problem), problem.size
    keys.sort()
    return Pattern.from_edges(size, *np.divmod(keys[run_heads(keys)], size))


def lay_out(problem: Problem, tree: CliqueTree) -> BagLayout:
    blocks = problem.block_of[tree.order[tree.firsts[:-1]]]
    return BagLayout(
        tree, np.append(problem.hermitian, False)[blocks], blocks == len(problem.orders)
    )


def costs(problem: Problem, layout: BagLayout) -> Floats:
    """The objective to minimise, as a vector of entries."""
    objective = problem.objective
    return layout.as_entries(objective.i, objective.j, problem.sign * objective.values)


@dataclass(frozen=True)
class SplitProblem:
    problem: Problem
    layout: BagLayout

    @cached_property
    def A(self) -> Sparse:
        """The problem's rows as linear functions of the copies, each in as few bags as possible."""
        rows, tree = self.problem.rows, self.layout.tree
        i, j = tree.ranks[rows.i], tree.ranks[rows.j]
        bags = split(tree, rows.rows, rows.count, np.minimum(i, j), np.maximum(i, j))
        source, copies, values = self.layout.coordinates(bags, i, j, rows.values)
        shape = (rows.count, self.layout.copy_count)
        starts = starts_of(np.bincount(rows.rows[source], minlength=rows.count))
        A = sparse.csr_array((values, copies, starts), shape=shape)
        A.sort_indices()
        return A

    @cached_property
    def low_rank(self) -> Ints:
        sizes = self.problem.cones.shapes.runs["soc"]
        largest = np.argsort(-sizes, kind="stable")[:_MOST_LOW_RANK]
        return np.sort(largest[sizes[largest] > _LARGE_CONE])

    @cached_property
    def groups(self) -> Ints:
        """Labels the rows of A. Rows with one label make one dense block of a normal matrix."""
        m, starts = self.problem.m, starts_of(self.problem.cones.sizes)
        cone, apart = part_of(starts), np.zeros(len(starts), dtype=bool)
        apart[self.low_rank] = True
        together = np.where(apart[cone], np.arange(len(cone)), starts[cone])
        return np.concatenate([np.arange(m), m + together])

    @cached_property
    def bags_by_cone(self) -> tuple[Ints, Ints, Ints]:
        """The bags of one nonnegative entry, then the real and the Hermitian ones, each by size."""
        sizes, layout = self.layout.tree.sizes, self.layout
        by_size = np.argsort(sizes, kind="stable")
        matrices = by_size[sizes[by_size] > 1]
        hermitian = layout.hermitian[matrices]
        return (
            np.flatnonzero((sizes == 1) & ~layout.free),
            matrices[~hermitian],
            matrices[hermitian],
        )

    def cones(self, zero: int, inequalities: int, vectors: VectorCones) -> Cones:
        """The cones of a program, whose nonnegative rows end with the bags of one vertex."""
        singles, real, hermitian = self.bags_by_cone
        sizes = self.layout.tree.sizes
        cones = Cones(
            zero, inequalities + len(singles), ints(), sizes[real], sizes[hermitian], self.low_rank
        )
        return cones.with_vectors(vectors)

    def cone_copies(self) -> tuple[Ints, Ints]:
        """The copies that fill the nonnegative rows and the matrix rows of `cones`."""
        singles, real, hermitian = self.bags_by_cone
        return self.layout.copies_of(singles), self.layout.copies_of(np.append(real, hermitian))
