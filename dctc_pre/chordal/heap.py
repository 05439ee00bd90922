"""A priority queue of vertices whose scores change, for the greedy orderings."""

from typing import NamedTuple

import numpy as np

from dctc_pre.compiled.jit import subroutine
from dctc_pre.support.arrays import Floats, Ints


class Heap(NamedTuple):
    vertices: Ints  # a binary heap, from index 1; index 0 holds its length
    scores: Floats  # the score of each item of `vertices`
    slots: Ints  # each vertex's index in the heap, or 0


def empty_heap(size: int) -> Heap:
    return Heap(np.zeros(size + 1, np.int64), np.zeros(size + 1), np.zeros(size, np.int64))


@subroutine
def set_score(heap: Heap, vertex: int, score: float) -> None:
    """Add a vertex or move it. Among equal scores, the one set last tends to come first."""
    vertices, scores, slots = heap
    slot = slots[vertex]
    if slot == 0:
        vertices[0] += 1
        slot = vertices[0]
    while slot > 1 and scores[slot >> 1] >= score:
        vertices[slot], scores[slot] = vertices[slot >> 1], scores[slot >> 1]
        slots[vertices[slot]] = slot
        slot >>= 1
    while 2 * slot <= vertices[0]:
        child = 2 * slot
        if child < vertices[0] and scores[child + 1] < scores[child]:
            child += 1
        if scores[child] >= score:
            break
        vertices[slot], scores[slot] = vertices[child], scores[child]
        slots[vertices[slot]] = slot
        slot = child
    vertices[slot], scores[slot], slots[vertex] = vertex, score, slot


@subroutine
def remove(heap: Heap, vertex: int) -> None:
    vertices, scores, slots = heap
    last = vertices[0]
    vertices[0] -= 1
    if vertices[last] != vertex:
        slots[vertices[last]] = slots[vertex]
        set_score(heap, vertices[last], scores[last])
    slots[vertex] = 0
