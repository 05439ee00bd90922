"""An order with no fill at all, where there is one: maximum cardinality search.

Tarjan and Yannakakis: always visit the vertex with the most visited neighbours. The graph is
chordal exactly if those neighbours form a clique each time, and then the reverse order is perfect.
"""

import numpy as np

from dctc_pre.compiled.jit import kernel
from dctc_pre.support.arrays import Ints


def perfect_order(starts: Ints, neighbours: Ints) -> Ints | None:
    """None if the graph is not chordal, which tends to show within a few steps."""
    size = len(starts) - 1
    order, counts = np.empty(size, dtype=np.int64), np.zeros(size, dtype=np.int64)
    scratch = np.full((3, size + 1), -1)
    earlier, stack = np.empty_like(neighbours), np.empty((len(neighbours) // 2 + size, 2), np.int64)
    return order if _search((starts, neighbours, earlier), counts, scratch, stack, order) else None


@kernel
def _search(
    graph: tuple[Ints, Ints, Ints], counts: Ints, scratch: Ints, stack: Ints, order: Ints
) -> bool:
    """`earlier` lists each vertex's visited neighbours, in the order of their visits.

    The vertices with one count form a linked list in `stack`. An entry that is out of date is
    skipped when its turn comes.
    """
    (starts, neighbours, earlier), size = graph, len(order)
    heads, visited, marks = scratch[0], scratch[1], scratch[2]
    most = used = fresh = 0
    for place in range(size - 1, -1, -1):
        vertex = -1
        while vertex < 0 or visited[vertex] > 0:
            if most == 0:
                vertex, fresh = size - 1 - fresh, fresh + 1
            elif heads[most] < 0:
                most -= 1
            else:
                vertex, heads[most] = stack[heads[most], 0], stack[heads[most], 1]
        order[place], visited[vertex] = vertex, 1
        if counts[vertex] > 1:
            last = earlier[starts[vertex] + counts[vertex] - 1]
            for k in range(starts[last], starts[last] + counts[last]):
                marks[earlier[k]] = vertex
            for k in range(starts[vertex], starts[vertex] + counts[vertex] - 1):
                if marks[earlier[k]] != vertex:
                    return False
        for k in range(starts[vertex], starts[vertex + 1]):
            other = neighbours[k]
            if visited[other] < 0:
                earlier[starts[other] + counts[other]] = vertex
                count = counts[other] = counts[other] + 1
                stack[used, 0], stack[used, 1] = other, heads[count]
                heads[count], used, most = used, used + 1, max(most, count)
    return True
