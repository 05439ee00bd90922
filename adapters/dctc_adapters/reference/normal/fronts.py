"""The symbolic factorization: supernodes, and where their fronts are stored."""

from typing import NamedTuple

import numpy as np

from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.chordal.elimination import Elimination
from dctc_pre.chordal.forest import children_of
from dctc_pre.compiled.jit import kernel
from dctc_pre.planning.cost import front_time
from dctc_pre.support.arrays import Floats, Ints, SmallInts, starts_of


class Fronts(NamedTuple):
    """A front of f rows that eliminates k columns is stored in two pieces.

    Its first k columns are a panel of the factor. The rest is the update for its parent.
    """

    firsts: Ints  # of each front's columns
    starts: Ints  # of its rows, in the next two arrays
    rows: SmallInts
    in_parent: SmallInts
    child_starts: Ints
    children: Ints
    panel_starts: Ints
    update_starts: Ints


def supernodes(elimination: Elimination) -> CliqueTree:
    """Adjacent supernodes are joined, zeros and all, where one front is faster than two."""
    firsts = elimination.nested()
    count = _amalgamate(firsts, elimination.parents, elimination.counts)
    return CliqueTree.from_supernodes(elimination, firsts[: count + 1].copy())


def lay_out(tree: CliqueTree, update_starts: Ints) -> Fronts:
    return Fronts(
        tree.firsts,
        tree.starts,
        tree.members.astype(np.int32),
        tree.in_parent.astype(np.int32),
        *children_of(tree.parents),
        starts_of(tree.sizes * tree.own_sizes),
        update_starts,
    )


def times(tree: CliqueTree) -> Floats:
    return np.asarray(front_time(tree.own_sizes * 1.0, (tree.sizes - tree.own_sizes) * 1.0))


@kernel
def _amalgamate(firsts: Ints, parents: Ints, counts: Ints) -> int:
    """Rewrites the start of `firsts`, and returns the number of supernodes."""
    kept = 0
    for node in range(len(firsts) - 1):
        first, end = firsts[node], firsts[node + 1]
        below = counts[end - 1] - 1.0
        while kept > 0 and first <= parents[first - 1] < end:
            own, child = 1.0 * (end - first), 1.0 * (first - firsts[kept - 1])
            apart = front_time(own, below) + front_time(child, counts[first - 1] - 1.0)
            if front_time(own + child, below) > apart:
                break
            kept -= 1
            first = firsts[kept]
        firsts[kept] = first
        kept += 1
    firsts[kept] = len(parents)
    return kept
