"""Which thread factors which fronts, and where their updates wait for the parent."""

from typing import NamedTuple

import numpy as np

from dctc_adapters.reference.team import WORTH_A_THREAD, Team, balance
from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.chordal.forest import postorder, subtree_sums, tops
from dctc_pre.compiled.jit import kernel
from dctc_pre.support.arrays import Bools, Floats, Ints

_MOST_STAGES = 4
_GRAINS = (0.5, 0.35, 0.2, 0.1, 0.03)


class Schedule(NamedTuple):
    """The stages run one after another. The lists of fronts in a stage run side by side."""

    stages: list[list[Ints]]
    update_starts: Ints
    update_size: int


def schedule(tree: CliqueTree, times: Floats, team: Team) -> Schedule:
    walk, waiting = postorder(tree.parents), np.ones(len(tree), dtype=bool)
    stages: list[list[Ints]] = []
    while (
        len(stages) < _MOST_STAGES and (workers := team.workers_for(times[waiting].sum() / 8)) > 1
    ):
        assigned = _share_subtrees(tree.parents, times * waiting, waiting, workers)
        if assigned is None:
            break
        stages.append([walk[assigned[walk] == worker] for worker in range(workers)])
        waiting &= assigned < 0
    if waiting.any():
        stages.append([walk[waiting[walk]]])

    sizes, starts, size = (tree.sizes - tree.own_sizes) ** 2, np.zeros(len(tree), dtype=np.int64), 0
    for stage in stages:
        for fronts in stage:
            side, base = np.zeros_like(starts), np.full_like(starts, -1)
            size = _stack_updates(fronts, tree.parents, sizes, size, (side, base), starts)
    return Schedule(stages, starts, size)


def _share_subtrees(parents: Ints, times: Floats, waiting: Bools, workers: int) -> Ints | None:
    """A worker for each front in the subtrees that best shorten the time, and -1 for the rest."""
    below = subtree_sums(parents, times)
    above = np.append(below, np.inf)[parents]
    best, best_gain = None, 8 * WORTH_A_THREAD
    for grain in _GRAINS:
        limit = grain * 2 * times.sum() / workers
        roots = np.flatnonzero(waiting & (below <= limit) & (above > limit))
        assigned, span = balance(below[roots], workers)
        if (gain := below[roots].sum() - span) > best_gain:
            best, best_gain = (roots, assigned, limit), gain
    if best is None:
        return None
    roots, assigned, limit = best
    worker = np.full(len(parents), -1)
    worker[roots] = assigned
    return np.where(
        waiting, worker[tops(np.where(above <= limit, parents, np.arange(len(parents))))], -1
    )


@kernel
def _stack_updates(
    fronts: Ints, parents: Ints, sizes: Ints, offset: int, scratch: tuple[Ints, Ints], starts: Ints
) -> int:
    """Two stacks, for odd and even depths: a front is built on one as its children leave the other.

    Returns the end of the space taken.
    """
    side, base = scratch
    for k in range(len(fronts) - 1, -1, -1):
        front = fronts[k]
        side[front] = 1 - side[parents[front]] if parents[front] >= 0 else 0
    even = odd = most_even = most_odd = 0
    for front in fronts:
        if side[front]:
            starts[front], odd = odd, odd + sizes[front]
            even = even if base[front] < 0 else base[front]
        else:
            starts[front], even = even, even + sizes[front]
            odd = odd if base[front] < 0 else base[front]
        most_even, most_odd = max(most_even, even), max(most_odd, odd)
        if parents[front] >= 0 and base[parents[front]] < 0:
            base[parents[front]] = starts[front]
    for front in fronts:
        starts[front] += offset + side[front] * most_even
    return offset + most_even + most_odd
