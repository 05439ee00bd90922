"""Which fronts are factored in parallel, and where each is stored until its parent needs it."""

from typing import NamedTuple

import numpy as np

from dctc_adapters.engines.reference.normal.assembly import WIDE
from dctc_adapters.engines.reference.normal.elements import Elements
from dctc_adapters.engines.reference.normal.fronts import Stage, areas, times
from dctc_adapters.team import WORTH_A_PART, Team, balance
from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.chordal.forest import postorder, subtree_sums, tops
from dctc_pre.compiled.jit import kernel
from dctc_pre.compiled.ragged import group_by
from dctc_pre.support.arrays import Bools, Floats, Ints, inverse

_MOST_STAGES = 6
_GRAINS = (1.0, 0.7, 0.5, 0.35, 0.2, 0.05)  # the largest subtree, as a share of one thread's work
_SPEED_UP = 0.7  # the share of its time that a wide front takes on several threads
_LEAST_STAGE_SAVING = 0.01  # the share of the whole time that a further stage must save


class Schedule(NamedTuple):
    stages: list[Stage]  # They run one after another.
    places: Ints
    stack_size: int


def schedule(tree: CliqueTree, elements: Elements, team: Team) -> Schedule:
    """Single threads take whole subtrees. All threads then share each of the remaining fronts."""
    walk, waiting = postorder(tree.parents), np.ones(len(tree), dtype=bool)
    stages: list[Stage] = []
    if team.size > 1:
        costs = times(tree, elements)
        least = max(8 * WORTH_A_PART, _LEAST_STAGE_SAVING * costs.sum())
        while len(stages) < _MOST_STAGES and costs[waiting].sum() > 2 * least:
            if (assigned := _share_subtrees(tree, costs * waiting, waiting, team, least)) is None:
                break
            chosen = walk[assigned[walk] >= 0]
            starts, order = group_by(assigned[chosen], team.most_parts)
            stages.append(Stage(starts, chosen[order]))
            waiting &= assigned < 0
    if waiting.any():
        stages.append(Stage(np.array([0, waiting.sum()]), walk[waiting[walk]]))

    sizes, places, size = areas(tree), np.zeros(len(tree), dtype=np.int64), 0
    for stage in stages:
        for fronts in filter(len, np.split(stage.fronts, stage.starts[1:-1])):
            side, base = np.zeros_like(places), np.full_like(places, -1)
            size = _stack(fronts, tree.parents, sizes, size, (side, base), places)
    return Schedule(stages, places, size)


def _share_subtrees(
    tree: CliqueTree, times: Floats, waiting: Bools, team: Team, least_gain: float
) -> Ints | None:
    """Assign the subtrees that save most time to lists. Returns each front's list, or -1."""
    parents, below = tree.parents, subtree_sums(tree.parents, times)
    # What the subtrees would take with all threads at each front.
    together = subtree_sums(parents, times * np.where(tree.sizes > 3 * WIDE, _SPEED_UP, 1.0))
    above = np.append(below, np.inf)[parents]
    best, best_gain = None, least_gain
    for grain in _GRAINS:
        limit = grain * times.sum() / team.size
        roots = np.flatnonzero(waiting & (below <= limit) & (above > limit))
        threads, loads = balance(below[roots], team.size)
        if (gain := together[roots].sum() - loads.max()) > best_gain:
            best, best_gain = (roots, threads, limit), gain
    if best is None:
        return None
    # Each thread's share comes in a few lists, so that others can take the last if it is slow.
    (roots, threads, limit), lists = best, team.most_parts // team.size
    worker = np.full(len(parents), -1)
    for thread in range(team.size):
        own = roots[threads == thread]
        assigned, loads = balance(below[own], lists)
        worker[own] = thread * lists + inverse(np.argsort(-loads, kind="stable"))[assigned]
    return np.where(
        waiting, worker[tops(np.where(above <= limit, parents, np.arange(len(parents))))], -1
    )


@kernel
def _stack(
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
        if parents[front] < 0:
            even = starts[front]
        elif base[parents[front]] < 0:
            base[parents[front]] = starts[front]
    for front in fronts:
        starts[front] += offset + side[front] * most_even
    return offset + most_even + most_odd
