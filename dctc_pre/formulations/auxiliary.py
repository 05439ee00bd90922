"""Auxiliary variables that carry a row's partial sums up the tree: the paper's Algorithm 3."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from dctc_pre.compiled.jit import kernel
from dctc_pre.formulations.block_tree import BlockTree
from dctc_pre.support.arrays import Bools, Ints, Sparse, ints, part_of, run_heads

# The most children whose partial sums one block collects.
FAN_IN = 8


class Separated(NamedTuple):
    A: Sparse  # each row's last piece
    links: Sparse  # the equalities that define the partial sums


def with_partial_sums(A: Sparse, sum_of_entry: Ints, row_of_sum: Ints, next_sum: Ints) -> Separated:
    """Move entries of A into new variables, each the sum of its entries and of earlier sums.

    `sum_of_entry` and `next_sum` give the sum that each entry and each sum is added to. Where they
    are -1, it is added to the original row.
    """
    (count, width), sums = A.shape, np.arange(len(row_of_sum))
    entry_rows = part_of(A.indptr)
    # The sums are in units of their row's largest entry.
    units = np.zeros(count)
    np.maximum.at(units, entry_rows, np.abs(A.data))
    rows = [
        np.where(sum_of_entry < 0, entry_rows, count + sum_of_entry),
        np.where(next_sum < 0, row_of_sum, count + next_sum),
        count + sums,
    ]
    columns = np.concatenate([A.indices, width + sums, width + sums])
    values = np.concatenate([A.data, units[row_of_sum], -units[row_of_sum]])
    shape = (count + len(sums), width + len(sums))
    matrix = sparse.csr_array((values, (np.concatenate(rows), columns)), shape=shape)
    return Separated(matrix[:count], matrix[count:])


def separate(A: Sparse, groups: Ints, blocks: BlockTree) -> tuple[Separated, BlockTree]:
    """Cut each row that spans more than a block and its parent into pieces that do not."""
    sum_of_entry, row_of_sum, block_of_sum, next_sum = _trace_sums(A, groups, blocks)
    separated = with_partial_sums(A, sum_of_entry, row_of_sum, next_sum)
    return separated, blocks.with_columns(blocks.parents[block_of_sum])


def carriers(A: Sparse, groups: Ints, blocks: BlockTree) -> Bools:
    """Marks the blocks that would pass a partial sum to their parent."""
    return np.bincount(_trace_sums(A, groups, blocks)[2], minlength=len(blocks.parents)) > 0


def add_junctions(
    blocks: BlockTree, carrying: Bools, below: Ints, above: Ints
) -> tuple[BlockTree, Ints, Ints]:
    """Put junction blocks between a block and its children, where too many of them carry sums.

    The columns `below[k]` and `above[k]` are equal, in a child and its parent. A junction relays
    such an overlap through a column of its own. Returns the new tree and the new overlaps.
    """
    parents, block_of_column = blocks.parents.copy(), blocks.block_of_column
    children = np.flatnonzero(carrying)
    while True:
        children = children[np.bincount(parents[children])[parents[children]] > FAN_IN]
        if not children.size:
            break
        children = children[np.argsort(parents[children], kind="stable")]
        place = np.arange(len(children))
        place -= np.maximum.accumulate(place * run_heads(parents[children]))
        leads = place % FAN_IN == 0
        first_junction, hosts = len(parents), parents[children[leads]]
        parents[children] = first_junction + np.cumsum(leads) - 1
        parents = np.append(parents, hosts)

        junction, width = parents[block_of_column[below]], len(block_of_column)
        relayed = junction >= first_junction
        relays, relay = np.unique(junction[relayed] * width + above[relayed], return_inverse=True)
        above = np.append(above, relays % width)
        above[np.flatnonzero(relayed)] = width + relay
        below = np.append(below, width + np.arange(len(relays)))
        block_of_column = np.append(block_of_column, relays // width)
        children = np.arange(first_junction, len(parents))
    return BlockTree.postordered(parents, block_of_column), below, above


def _trace_sums(A: Sparse, groups: Ints, blocks: BlockTree) -> tuple[Ints, Ints, Ints, Ints]:
    """One sum for each edge of the subtree that a straying row spans.

    Returns the sum that each entry goes into; and each sum's row, block and next sum.
    """
    rows = np.flatnonzero(blocks.straying(A, groups))
    first, last = blocks.extent(A, groups)
    sum_of_entry, room = np.full(A.nnz, -1), 2 * A.nnz + 16
    while True:
        sums = np.empty((3, room), dtype=np.int64)
        spread = ints(A.indptr), blocks.block_of_column[A.indices], first, last
        scratch = np.full_like(blocks.parents, -1)
        count = _climb(rows, spread, blocks.parents, scratch, (sum_of_entry, sums))
        if count >= 0:
            return sum_of_entry, sums[0, :count], sums[1, :count], sums[2, :count]
        room *= 4


@kernel
def _climb(
    rows: Ints,
    spread: tuple[Ints, Ints, Ints, Ints],
    parents: Ints,
    sum_at: Ints,
    out: tuple[Ints, Ints],
) -> int:
    """Returns the number of sums, or -1 if they don't fit."""
    (starts, block_of_entry, first, last), (sum_of_entry, sums) = spread, out
    count = 0
    for row in rows:
        # In a postorder, this is the lowest common ancestor.
        top = first[row]
        while top < last[row]:
            top = parents[top]
        begin = count
        for entry in range(starts[row], starts[row + 1]):
            block = block_of_entry[entry]
            while block != top and sum_at[block] < begin:
                if count == sums.shape[1]:
                    return -1
                sum_at[block], sums[0, count], sums[1, count] = count, row, block
                count += 1
                block = parents[block]
            if block_of_entry[entry] != top:
                sum_of_entry[entry] = sum_at[block_of_entry[entry]]
        for k in range(begin, count):
            parent = parents[sums[1, k]]
            sums[2, k] = -1 if parent == top else sum_at[parent]
    return count
