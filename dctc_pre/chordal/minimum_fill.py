"""Greedy minimum fill: slower than minimum degree, and it often finds narrower bags."""

from typing import NamedTuple

import numpy as np

from dctc_pre.chordal.heap import Heap, empty_heap, remove, set_score
from dctc_pre.compiled.jit import kernel, subroutine
from dctc_pre.support.arrays import Ints, Sparse, ints

_DONE, _OUT_OF_ROOM, _OUT_OF_WORK = range(3)


class _Graph(NamedTuple):
    first: Ints  # in `pool`
    degree: Ints
    room: Ints
    fill: Ints  # pairs of neighbours that are not adjacent
    seen: Ints
    changed: Ints  # the vertices whose fill the present pivot changed
    changed_by: Ints
    pool: Ints


def minimum_fill(adjacency: Sparse, budget: float = np.inf) -> Ints | None:
    """An elimination order, or None if it takes more than `budget` visits to edges.

    `adjacency` is symmetric, in CSR form, with no diagonal.
    """
    # Dense vertices go last: keeping their lists would be quadratic.
    dense = np.diff(adjacency.indptr) > max(100, 10 * np.sqrt(adjacency.shape[0]))
    kept = np.flatnonzero(~dense)
    if dense.any():
        adjacency = adjacency[kept][:, kept]
    size, degree = len(kept), ints(np.diff(adjacency.indptr))
    # The first count of the fill takes Σ degree² visits, and is the smaller part of the work.
    if 2 * np.square(degree, dtype=float).sum() > budget:
        return None
    order, room = np.empty(size, dtype=np.int64), 8 * adjacency.nnz + 1024
    while True:
        pool = np.empty(room, dtype=np.int64)
        pool[: adjacency.nnz] = adjacency.indices
        fill, seen, changed, changed_by = np.full((4, size), -1, dtype=np.int64)
        first = adjacency.indptr[:-1].astype(np.int64)
        graph = _Graph(first, degree.copy(), degree.copy(), fill, seen, changed, changed_by, pool)
        outcome = _eliminate_all(graph, empty_heap(size), int(adjacency.nnz), float(budget), order)
        if outcome == _DONE:
            return np.concatenate([kept[order], np.flatnonzero(dense)])
        if outcome == _OUT_OF_WORK:
            return None
        room *= 8


@kernel
def _eliminate_all(graph: _Graph, heap: Heap, free: int, budget: float, order: Ints) -> int:
    first, degree, _, fill, seen, changed, changed_by, pool = graph
    size = len(order)
    for vertex in range(size):
        budget -= _count_fill(graph, vertex)
        set_score(heap, vertex, fill[vertex] + degree[vertex] / size)
    for time in range(size):
        pivot = order[time] = heap.vertices[1]
        remove(heap, pivot)
        neighbours = pool[first[pivot] : first[pivot] + degree[pivot]]
        changes = 0
        for a in neighbours:
            changed[changes], changed_by[a] = a, pivot
            changes += 1
        changed_by[pivot] = pivot
        for a in neighbours:
            if fill[pivot] == 0:
                break
            _mark_neighbours(graph, a)
            for b in neighbours:
                if b == a or seen[b] == a:
                    continue
                # Edge (a, b) lowers each common neighbour's fill, and raises that of a and b.
                common = 0
                for other in pool[first[b] : first[b] + degree[b]]:
                    if seen[other] == a:
                        common += 1
                        fill[other] -= 1
                        if changed_by[other] != pivot:
                            changed[changes], changed_by[other] = other, pivot
                            changes += 1
                fill[a] += degree[a] - common
                fill[b] += degree[b] - common
                budget -= degree[b]
                if free + 2 * (degree[a] + degree[b]) + 8 > len(pool):
                    return _OUT_OF_ROOM
                free = _append(graph, b, a, _append(graph, a, b, free))
                seen[b] = a
        for a in neighbours:
            fill[a] -= degree[a] - degree[pivot]
            budget -= 2 * degree[a]
            degree[a] -= 1
            slot = first[a]
            while pool[slot] != pivot:
                slot += 1
            pool[slot] = pool[first[a] + degree[a]]
        if budget < 0:
            return _OUT_OF_WORK
        for vertex in changed[:changes]:
            set_score(heap, vertex, fill[vertex] + degree[vertex] / size)
    return _DONE


@subroutine
def _mark_neighbours(graph: _Graph, vertex: int) -> None:
    for k in range(graph.first[vertex], graph.first[vertex] + graph.degree[vertex]):
        graph.seen[graph.pool[k]] = vertex


@subroutine
def _count_fill(graph: _Graph, vertex: int) -> int:
    """Set the vertex's fill, and return the work done."""
    _mark_neighbours(graph, vertex)
    degree, closed, work = graph.degree[vertex], 0, 0
    for k in range(graph.first[vertex], graph.first[vertex] + degree):
        neighbour = graph.pool[k]
        work += graph.degree[neighbour]
        for t in range(graph.first[neighbour], graph.first[neighbour] + graph.degree[neighbour]):
            closed += graph.seen[graph.pool[t]] == vertex
    graph.fill[vertex] = (degree * (degree - 1) - closed) // 2
    return work


@subroutine
def _append(graph: _Graph, vertex: int, neighbour: int, free: int) -> int:
    degree = graph.degree[vertex]
    if degree == graph.room[vertex]:
        for k in range(degree):
            graph.pool[free + k] = graph.pool[graph.first[vertex] + k]
        graph.first[vertex], graph.room[vertex] = free, 2 * degree + 4
        free += 2 * degree + 4
    graph.pool[graph.first[vertex] + degree] = neighbour
    graph.degree[vertex] += 1
    return free
