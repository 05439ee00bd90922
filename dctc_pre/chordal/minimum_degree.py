"""Approximate minimum degree (Amestoy, Davis and Duff), run on cliques.

Eliminating a vertex replaces the cliques that hold it by their union (the quotient graph). Starting
from cliques orders a normal matrix in time near the size of its rows and cones, where a library
would need all of its nonzeros. *Twins* are vertices that lie in the same cliques: a supervariable.
"""

import math
from typing import NamedTuple

import numpy as np

from dctc_pre.chordal.heap import Heap, empty_heap, remove, set_score
from dctc_pre.chordal.pattern import Pattern
from dctc_pre.compiled.jit import kernel, subroutine
from dctc_pre.compiled.ragged import group_by
from dctc_pre.compiled.sets import find
from dctc_pre.support.arrays import Ints, part_of, sizes_of

# A *hub* is a vertex in more cliques than this. Its degree is updated only once a quarter of them
# may have changed, which keeps the time linear on a star.
_HUB = 48


class _Cliques(NamedTuple):
    first: Ints  # in `pool`
    length: Ints
    weight: Ints  # the number of its vertices, twins included
    successor: Ints  # the clique that absorbed it; itself while it lives
    outside: Ints  # the weight of its vertices that are not in the newest clique
    seen: Ints
    pool: Ints


class _Vertices(NamedTuple):
    first: Ints  # in `cliques`
    length: Ints
    cliques: Ints
    weight: Ints  # 1 plus the number of its twins; 0 once it is merged or eliminated
    degree: Ints
    leader: Ints  # the vertex that it is eliminated with
    postponed: Ints  # updates that a hub has skipped
    seen: Ints
    digest: Ints
    next_in_bucket: Ints
    buckets: Ints


def minimum_degree(pattern: Pattern, by_fill: bool = False) -> Ints:
    """A fill-reducing order: `order[t]` is the vertex to eliminate t-th.

    `by_fill` scores a vertex by its approximate fill, discounted if it has many twins (Rothberg and
    Eisenstat), and not by its degree. That suits the large cliques of a normal matrix.
    """
    size, starts, members = pattern
    lengths, clique_of = sizes_of(starts), part_of(starts)
    first, by_vertex = group_by(members, size)
    neighbours = np.bincount(members, weights=lengths[clique_of] - 1, minlength=size)

    def filled(count: int, value: int) -> Ints:
        return np.full(count, value, dtype=np.int64)

    count = len(lengths)
    pool = np.concatenate([members, np.empty(len(members) + size, dtype=np.int64)])
    cliques = _Cliques(
        starts[:-1].copy(), lengths, lengths.copy(), np.arange(count),
        filled(count, 0), filled(count, -1), pool,
    )  # fmt: skip
    vertices = _Vertices(
        first, sizes_of(first), clique_of[by_vertex], filled(size, 1),
        np.minimum(neighbours, size - 1).astype(np.int64), np.arange(size), filled(size, 0),
        filled(size, -1), filled(size, 0), filled(size, -1), filled(size, -1),
    )  # fmt: skip
    step = filled(size, 0)
    _eliminate_all(cliques, vertices, empty_heap(size), np.empty_like(members), by_fill, step)
    return group_by(step, size)[1]


@kernel
def _eliminate_all(
    cliques: _Cliques, vertices: _Vertices, heap: Heap, spare: Ints, by_fill: bool, step: Ints
) -> None:
    size = remaining = len(step)
    for vertex in range(size - 1, -1, -1):
        set_score(heap, vertex, float(vertices.degree[vertex]))
    free = len(spare)
    for time in range(size):
        if remaining == 0:
            break
        pivot = heap.vertices[1]
        remove(heap, pivot)
        step[pivot] = time
        remaining -= vertices.weight[pivot]
        if free + remaining > len(cliques.pool):
            free = _compact(cliques, spare)
        newest = _unite(cliques, vertices, pivot, free)
        if newest >= 0:
            free += cliques.length[newest]
            _measure_outside(cliques, vertices, pivot, newest)
            remaining -= _renew_degrees(cliques, vertices, heap, pivot, newest)
            _merge_twins(cliques, vertices, heap, newest)
            _rescore(cliques, vertices, heap, newest, remaining, by_fill)
    for vertex in range(size):
        step[vertex] = step[find(vertices.leader, vertex)]


@subroutine
def _compact(cliques: _Cliques, spare: Ints) -> int:
    """Close the gaps in the pool. The live cliques never outgrow the original ones."""
    used = 0
    for clique in range(len(cliques.first)):
        if cliques.successor[clique] == clique:
            for k in range(cliques.length[clique]):
                spare[used + k] = cliques.pool[cliques.first[clique] + k]
            cliques.first[clique] = used
            used += cliques.length[clique]
    for k in range(used):
        cliques.pool[k] = spare[k]
    return used


@subroutine
def _unite(cliques: _Cliques, vertices: _Vertices, pivot: int, free: int) -> int:
    """Replace the pivot's cliques by their union, which takes the name of the first."""
    vertices.weight[pivot] = 0
    newest, length, weight = -1, 0, 0
    for k in range(vertices.first[pivot], vertices.first[pivot] + vertices.length[pivot]):
        clique = find(cliques.successor, vertices.cliques[k])
        if clique == newest:
            continue
        newest = clique if newest < 0 else newest
        cliques.successor[clique] = newest
        for t in range(cliques.first[clique], cliques.first[clique] + cliques.length[clique]):
            vertex = cliques.pool[t]
            if vertices.weight[vertex] > 0 and vertices.seen[vertex] != pivot:
                vertices.seen[vertex] = pivot
                cliques.pool[free + length] = vertex
                length += 1
                weight += vertices.weight[vertex]
    if newest >= 0:
        cliques.first[newest], cliques.length[newest] = free, length
        cliques.weight[newest] = weight
    return newest


@subroutine
def _measure_outside(cliques: _Cliques, vertices: _Vertices, pivot: int, newest: int) -> None:
    """Drop absorbed cliques from the lists of the pivot's neighbours, and update `outside`."""
    first, end = cliques.first[newest], cliques.first[newest] + cliques.length[newest]
    has_hub = False
    for t in range(first, end):
        vertex = cliques.pool[t]
        vertices.postponed[vertex] += 1
        length = vertices.length[vertex]
        if length > _HUB and 4 * vertices.postponed[vertex] < length:
            has_hub = True
        else:
            vertices.postponed[vertex] = 0
    size = len(vertices.weight)
    for t in range(first, end):
        vertex = cliques.pool[t]
        if vertices.postponed[vertex] > 0:
            continue
        start, kept = vertices.first[vertex], 0
        for k in range(start, start + vertices.length[vertex]):
            clique = find(cliques.successor, vertices.cliques[k])
            if clique == newest or cliques.seen[clique] == pivot * size + vertex:
                continue
            if cliques.seen[clique] < pivot * size or cliques.seen[clique] >= (pivot + 1) * size:
                cliques.outside[clique] = cliques.weight[clique]
                if has_hub:
                    cliques.outside[clique] -= _weight_of_hubs(cliques, vertices, clique, pivot)
            cliques.seen[clique] = pivot * size + vertex
            cliques.outside[clique] -= vertices.weight[vertex]
            vertices.cliques[start + kept] = clique
            kept += 1
        vertices.length[vertex] = kept


@subroutine
def _weight_of_hubs(cliques: _Cliques, vertices: _Vertices, clique: int, pivot: int) -> int:
    """The weight of the pivot's postponed neighbours in a clique."""
    weight = 0
    for t in range(cliques.first[clique], cliques.first[clique] + cliques.length[clique]):
        vertex = cliques.pool[t]
        if vertices.seen[vertex] == pivot and vertices.postponed[vertex] > 0:
            weight += vertices.weight[vertex]
    return weight


@subroutine
def _renew_degrees(
    cliques: _Cliques, vertices: _Vertices, heap: Heap, pivot: int, newest: int
) -> int:
    """Bound each neighbour's degree outside the newest clique.

    A neighbour in no other clique is eliminated with the pivot. Returns the total weight of those.
    """
    eliminated = 0
    for t in range(cliques.first[newest], cliques.first[newest] + cliques.length[newest]):
        vertex = cliques.pool[t]
        if vertices.postponed[vertex] > 0:
            continue
        start, kept, degree, digest = vertices.first[vertex], 0, 0, 0
        for k in range(start, start + vertices.length[vertex]):
            clique = vertices.cliques[k]
            if cliques.outside[clique] == 0:
                cliques.successor[clique] = newest
            else:
                vertices.cliques[start + kept] = clique
                kept += 1
                degree += cliques.outside[clique]
                digest += clique
        if kept == 0:
            eliminated += vertices.weight[vertex]
            vertices.weight[vertex], vertices.leader[vertex] = 0, pivot
            remove(heap, vertex)
            continue
        vertices.cliques[start + kept] = newest
        vertices.length[vertex] = kept + 1
        vertices.degree[vertex] = min(vertices.degree[vertex], degree)
        bucket = vertices.digest[vertex] = digest % len(vertices.buckets)
        vertices.next_in_bucket[vertex] = vertices.buckets[bucket]
        vertices.buckets[bucket] = vertex
    cliques.weight[newest] -= eliminated
    return eliminated


@subroutine
def _merge_twins(cliques: _Cliques, vertices: _Vertices, heap: Heap, newest: int) -> None:
    """Neighbours that lie in the same cliques act as one vertex from now on."""
    for t in range(cliques.first[newest], cliques.first[newest] + cliques.length[newest]):
        bucket = vertices.digest[cliques.pool[t]]
        vertex, vertices.buckets[bucket] = vertices.buckets[bucket], -1
        while vertex >= 0:
            other = vertices.next_in_bucket[vertex]
            if vertices.weight[vertex] > 0 and other >= 0:
                length, mark = vertices.length[vertex], -2 - vertex
                for k in range(length):
                    cliques.seen[vertices.cliques[vertices.first[vertex] + k]] = mark
                while other >= 0:
                    same = vertices.weight[other] > 0 and vertices.length[other] == length
                    for k in range(length if same else 0):
                        same &= cliques.seen[vertices.cliques[vertices.first[other] + k]] == mark
                    if same:
                        vertices.weight[vertex] += vertices.weight[other]
                        vertices.weight[other], vertices.leader[other] = 0, vertex
                        remove(heap, other)
                    other = vertices.next_in_bucket[other]
            vertex = vertices.next_in_bucket[vertex]


@subroutine
def _rescore(
    cliques: _Cliques, vertices: _Vertices, heap: Heap, newest: int, remaining: int, by_fill: bool
) -> None:
    first, kept = cliques.first[newest], 0
    for t in range(first, first + cliques.length[newest]):
        vertex = cliques.pool[t]
        weight = vertices.weight[vertex]
        if weight == 0:
            continue
        cliques.pool[first + kept] = vertex
        kept += 1
        degree = min(vertices.degree[vertex] + cliques.weight[newest], remaining) - weight
        vertices.degree[vertex] = degree
        if vertices.postponed[vertex] == 0:
            joined = cliques.weight[newest] - weight
            fill = max(0, degree * degree - joined * joined) / math.sqrt(weight)
            set_score(heap, vertex, math.sqrt(fill) if by_fill else float(degree))
    cliques.length[newest] = kept
