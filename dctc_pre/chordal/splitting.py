"""Optimal constraint splitting: the paper's Algorithm 2."""

import numpy as np

from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.compiled.jit import kernel
from dctc_pre.compiled.ragged import group_by
from dctc_pre.support.arrays import Ints


def split(tree: CliqueTree, rows: Ints, row_count: int, earlier: Ints, later: Ints) -> Ints:
    """A bag for each entry, such that every row uses as few bags as it can.

    Entry k belongs to `rows[k]` and joins the ranks `earlier[k] <= later[k]`.
    """
    by_rank = group_by(earlier, len(tree.order))[1]
    starts, by_row = group_by(rows[by_rank], row_count)
    order = by_rank[by_row]
    chosen = np.full(len(rows), -1)
    scratch = np.full((2, len(tree.order)), -1)
    bags_of = tree.starts, tree.members, tree.owners
    _prune_leaves(bags_of, (starts, earlier[order], later[order]), scratch, chosen)
    bags = np.empty_like(chosen)
    bags[order] = chosen
    return bags


@kernel
def _prune_leaves(
    tree: tuple[Ints, Ints, Ints], entries: tuple[Ints, Ints, Ints], scratch: Ints, chosen: Ints
) -> None:
    """Cover entries from the leaves up: an uncovered one takes the highest bag that holds it."""
    (bag_starts, members, owners), (starts, earlier, later) = tree, entries
    first_entry, held_by = scratch[0], scratch[1]
    for row in range(len(starts) - 1):
        begin, end = starts[row], starts[row + 1]
        if end - begin == 1:
            chosen[begin] = owners[earlier[begin]]
            continue
        for entry in range(end - 1, begin - 1, -1):
            first_entry[earlier[entry]] = entry
        for entry in range(begin, end):
            if chosen[entry] >= 0:
                continue
            bag = owners[earlier[entry]]
            for k in range(bag_starts[bag], bag_starts[bag + 1]):
                held_by[members[k]] = bag
            for k in range(bag_starts[bag], bag_starts[bag + 1]):
                other = first_entry[members[k]]
                while begin <= other < end and earlier[other] == members[k]:
                    if chosen[other] < 0 and held_by[later[other]] == bag:
                        chosen[other] = bag
                    other += 1
