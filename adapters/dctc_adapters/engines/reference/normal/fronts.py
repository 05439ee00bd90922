"""The symbolic factorization: supernodes, and where their fronts are stored."""

from typing import Any, NamedTuple

import numpy as np

from dctc_adapters.engines.reference.normal.elements import Elements, Rows, Terms
from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.chordal.elimination import Elimination
from dctc_pre.chordal.forest import children_of
from dctc_pre.compiled.jit import formula, kernel
from dctc_pre.planning.cost import ROW_PAIR_TIME, front_time, term_pair_time
from dctc_pre.support.arrays import Floats, Ints, SmallInts, ints, part_of, starts_of, sum_by


class Fronts(NamedTuple):
    """A *front* is a supernode's dense frontal matrix, on a stack, padded to a multiple of 4 rows.

    The columns that it eliminates are kept as a *panel* of the factor. That is a run of strips of
    four columns, each from its diagonal down, in tiles of four rows. The last may be narrower.
    """

    firsts: Ints  # of each front's columns
    starts: Ints  # of its rows, in the next two arrays
    rows: SmallInts
    in_parent: SmallInts
    child_starts: Ints
    children: Ints
    panel_starts: Ints
    places: Ints  # on the stacks


class Stage(NamedTuple):
    """Lists of fronts, as a ragged array. Different lists can be factored in parallel."""

    starts: Ints
    fronts: Ints


@formula
def padded(size: Any) -> Any:
    return (size + 3) & ~3


@formula
def stride_of(size: Any) -> Any:
    """Columns that lie a large power of two apart would evict each other from the cache."""
    return padded(size) + 4 * (padded(size) & 63 == 0)


@formula
def strip_start(height: Any, column: Any) -> Any:
    return column * (height + 2 - column // 2)


def areas(tree: CliqueTree) -> Ints:
    """The space that each front takes on its stack, with one more column for a vector."""
    return ints(stride_of(tree.sizes) * (padded(tree.sizes) + 1))


def supernodes(elimination: Elimination) -> CliqueTree:
    """Relaxed supernodes: neighbours are joined, zeros and all, where one front beats two."""
    firsts = elimination.nested()
    count = _amalgamate(firsts, elimination.parents, elimination.counts)
    return CliqueTree.from_supernodes(elimination, firsts[: count + 1].copy())


def lay_out(tree: CliqueTree, places: Ints) -> Fronts:
    heights, last = padded(tree.sizes), tree.own_sizes & ~3
    return Fronts(
        tree.firsts,
        tree.starts,
        tree.members.astype(np.int32),
        tree.in_parent.astype(np.int32),
        *children_of(tree.parents),
        starts_of(strip_start(heights, last) + (tree.own_sizes - last) * (heights - last)),
        places,
    )


def times(tree: CliqueTree, elements: Elements) -> Floats:
    """The predicted time of each front, with the assembly of its rows and cones."""
    found = front_time(tree.own_sizes * 1.0, (tree.sizes - tree.own_sizes) * 1.0)
    kinds: list[Rows | Terms] = [elements.rows, elements.real, elements.hermitian]
    pair_times = ROW_PAIR_TIME, term_pair_time(False), term_pair_time(True)
    for kind, pair_time in zip(kinds, pair_times, strict=True):
        sizes = np.diff(kind.starts)[kind.filed]
        each = pair_time * sizes * (sizes / 2 + 10)
        found += sum_by(part_of(kind.front_starts), each, len(tree) + 1)[:-1]
    return np.asarray(found)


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
