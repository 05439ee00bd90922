"""Merging bags where the cost model says that one is faster than two."""

import numpy as np

from dctc_pre.chordal.bag_layout import BagLayout
from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.chordal.forest import tops
from dctc_pre.compiled.jit import kernel
from dctc_pre.model import triangles
from dctc_pre.model.problem import Problem
from dctc_pre.planning.cost import condensed_bag_time, ctc_bag_time, front_time
from dctc_pre.support.arrays import Bools, Floats, Ints, run_heads, sum_by


def merges_for_condensed(layout: BagLayout) -> Bools:
    """Marks the bags that should join their parents."""
    tree, merges = layout.tree, np.zeros(len(layout.tree), dtype=bool)
    sizes, own = tree.sizes.astype(float), tree.own_sizes.astype(float)
    _merge_condensed(tree.parents, sizes, own, layout.hermitian, merges)
    return merges


def merges_for_ctc(problem: Problem, layout: BagLayout) -> tuple[Bools, float]:
    """The same for the formulation `ctc`, with a lower estimate of the time of an iteration.

    A tree that is faster as one bag is merged whole, which leaves that block undecomposed.
    """
    tree, rows, count = layout.tree, problem.rows, len(layout.tree)
    bags = tree.owners[np.minimum(tree.ranks[rows.i], tree.ranks[rows.j])]
    root = tops(np.where(tree.parents < 0, np.arange(count), tree.parents))
    overlaps = 1.0 * triangles.dimension(tree.sizes - tree.own_sizes, layout.hermitian)
    both_ways = overlaps + sum_by(tree.parents.clip(0), overlaps, count)
    nonzeros = np.bincount(bags, minlength=count)
    # Each row counts in one bag of each run of its entries that share a tree.
    multipliers = np.bincount(bags[run_heads(rows.rows, root[bags])], minlength=count)

    merges = np.zeros(count, dtype=bool)
    loads = np.array([tree.sizes, multipliers + both_ways, nonzeros + both_ways])
    _merge_ctc(
        tree.parents, tree.own_sizes.astype(float), overlaps, layout.hermitian, loads, merges
    )
    times = ctc_bag_time(loads[0], loads[1], loads[2], layout.hermitian)
    in_bags = sum_by(root, times * ~merges, count)
    totals = [sum_by(root, load, count) for load in (tree.own_sizes, multipliers, nonzeros)]
    whole = ctc_bag_time(totals[0], totals[1], totals[2], layout.hermitian)
    merges |= (whole < in_bags)[root] & (tree.parents >= 0)
    return merges, float(np.minimum(whole, in_bags).sum())


def merges_for_factor(tree: CliqueTree) -> Bools:
    """The bags that should join their parents in a Cholesky factor of a matrix on the graph."""
    merges = np.zeros(len(tree), dtype=bool)
    own = tree.own_sizes.astype(float)
    _merge_fronts(tree.parents, own, tree.sizes - own, merges)
    return merges


def whole_blocks(problem: Problem) -> CliqueTree:
    """One bag for each block, and for each scalar and each vertex of a diagonal block."""
    coupled = np.append(problem.coupled, False)
    vertices = np.arange(problem.size)
    firsts = np.append(
        vertices[run_heads(problem.block_of) | ~coupled[problem.block_of]], problem.size
    )
    return CliqueTree(vertices, firsts, np.full(len(firsts) - 1, -1), firsts, vertices)


@kernel
def _merge_condensed(
    parents: Ints, sizes: Floats, own: Floats, hermitian: Bools, merges: Bools
) -> None:
    for bag in range(len(parents)):
        parent, field = parents[bag], 1.0 * hermitian[bag]
        if parent < 0:
            continue
        apart = condensed_bag_time(sizes[bag], own[bag], field)
        apart += condensed_bag_time(sizes[parent], own[parent], field)
        if condensed_bag_time(sizes[parent] + own[bag], own[parent] + own[bag], field) < apart:
            merges[bag] = True
            sizes[parent] += own[bag]
            own[parent] += own[bag]


@kernel
def _merge_fronts(parents: Ints, own: Floats, below: Floats, merges: Bools) -> None:
    for bag in range(len(parents)):
        parent = parents[bag]
        if parent < 0:
            continue
        apart = front_time(own[bag], below[bag]) + front_time(own[parent], below[parent])
        if front_time(own[parent] + own[bag], below[parent]) < apart:
            merges[bag] = True
            own[parent] += own[bag]


@kernel
def _merge_ctc(
    parents: Ints, own: Floats, overlaps: Floats, hermitian: Bools, loads: Floats, merges: Bools
) -> None:
    """`loads` holds each bag's order, multipliers and nonzeros."""
    for bag in range(len(parents)):
        parent, field = parents[bag], 1.0 * hermitian[bag]
        if parent < 0:
            continue
        apart = ctc_bag_time(loads[0, bag], loads[1, bag], loads[2, bag], field)
        apart += ctc_bag_time(loads[0, parent], loads[1, parent], loads[2, parent], field)
        order = loads[0, parent] + own[bag]
        multipliers = loads[1, parent] + loads[1, bag] - 2 * overlaps[bag]
        nonzeros = loads[2, parent] + loads[2, bag] - 2 * overlaps[bag]
        if ctc_bag_time(order, multipliers, nonzeros, field) < apart:
            merges[bag] = True
            own[parent] += own[bag]
            loads[0, parent], loads[1, parent], loads[2, parent] = order, multipliers, nonzeros
