"""Handing sizes on from vertices to rows and back, breadth first, in linear time.

A *group* is a set of entries whose terms are taken to be of one size. It takes that size from its
known terms, and offers each unknown vertex the size that makes its term as large. Sizes are
logarithms, and NaN stands for one that is not known yet.
"""

import math
from typing import NamedTuple

import numpy as np

from dctc_pre.compiled.jit import inlined, kernel, subroutine
from dctc_pre.support.arrays import Bools, Floats, Ints, starts_of

# Which is taken of the sizes that are offered at the same time.
LEAST, MEAN, MOST = -1, 0, 1
_LARGEST_SIZE = 200.0  # so that a product of three sizes stays finite


class Web(NamedTuple):
    groups: Ints  # of each entry
    i: Ints
    j: Ints
    weights: Floats  # logarithms of the entries' magnitudes
    group_starts: Ints
    group_entries: Ints
    vertex_starts: Ints
    vertex_entries: Ints
    # The groups r, u and v of each rotated cone, for which r² = uv, and each group's cone or -1.
    triples: Ints
    triple_of: Ints

    @classmethod
    def of(
        cls, shape: tuple[int, int], entries: tuple[Ints, Ints, Ints, Floats], triples: Ints
    ) -> "Web":
        """`shape` counts the groups and the vertices."""
        groups, i, j, _ = entries
        indices = np.arange(len(i))
        ends, owners = np.append(i, j[i != j]), np.append(indices, indices[i != j])
        triple_of = np.full(shape[0], -1)
        triple_of[triples] = np.arange(len(triples))[:, None]
        return cls(
            *entries,
            starts_of(np.bincount(groups, minlength=shape[0])),
            np.argsort(groups, kind="stable"),
            starts_of(np.bincount(ends, minlength=shape[1])),
            owners[np.argsort(ends, kind="stable")],
            triples.ravel(),
            triple_of,
        )


class _Side(NamedTuple):
    """The vertices, or the groups. `queue[: length[0]]` lists those that were offered a size."""

    sizes: Floats
    offers: Floats
    counts: Ints
    queue: Ints
    length: Ints


class Rules(NamedTuple):
    for_vertices: int
    for_groups: int
    is_open: Bools  # A closed group takes no size, and so hands none on.
    least: Floats  # for each group
    # Whenever the search ends, the next unknown vertex that has a seed takes it, and it goes on.
    seeds: Floats


def spread(web: Web, vertices: Floats, groups: Floats, rules: Rules) -> tuple[Floats, Floats]:
    """The sizes of the vertices and groups that can be reached from the known ones."""
    sides = []
    for given in (vertices, groups):
        known, count = ~np.isnan(given), len(given)
        queue, length = np.zeros(count, dtype=np.int64), np.array([known.sum()])
        queue[: length[0]] = np.flatnonzero(known)
        sides.append(_Side(np.full(count, np.nan), given.copy(), 1 * known, queue, length))
    _search(web, sides[0], sides[1], rules)
    return sides[0].sizes, sides[1].sizes


@kernel
def _search(web: Web, vertices: _Side, groups: _Side, rules: Rules) -> None:
    done_vertices = done_groups = seed = 0
    seeds, rule = rules.seeds, rules.for_vertices
    while True:
        layer = vertices.queue[done_vertices : vertices.length[0]]
        done_vertices += len(layer)
        for vertex in layer:
            size = vertices.offers[vertex] / (vertices.counts[vertex] if rule == MEAN else 1)
            vertices.sizes[vertex] = min(max(size, -_LARGEST_SIZE), _LARGEST_SIZE)
        for vertex in layer:
            for k in range(web.vertex_starts[vertex], web.vertex_starts[vertex + 1]):
                entry = web.vertex_entries[k]
                if rules.is_open[web.groups[entry]]:
                    _visit(web, entry, vertices, groups, rules)

        while done_groups < groups.length[0]:
            layer = groups.queue[done_groups : groups.length[0]]
            done_groups += len(layer)
            for group in layer:
                groups.sizes[group] = max(groups.offers[group], rules.least[group])
            for group in layer:
                _complete_triple(web, web.triple_of[group], groups)
                for k in range(web.group_starts[group], web.group_starts[group + 1]):
                    _visit(web, web.group_entries[k], vertices, groups, rules)

        if done_vertices == vertices.length[0]:
            while seed < len(seeds) and (vertices.counts[seed] > 0 or math.isnan(seeds[seed])):
                seed += 1
            if seed == len(seeds):
                return
            _offer(vertices, seed, seeds[seed], rule)


@subroutine
def _visit(web: Web, entry: int, vertices: _Side, groups: _Side, rules: Rules) -> None:
    """Solve size of the group = weight + (size of i + size of j) / 2, if it has one unknown."""
    group, i, j = web.groups[entry], web.i[entry], web.j[entry]
    wanted, rule = groups.sizes[group] - web.weights[entry], rules.for_vertices
    if math.isnan(wanted):
        term = web.weights[entry] + (vertices.sizes[i] + vertices.sizes[j]) / 2
        _offer(groups, group, term, rules.for_groups)
    elif i == j:
        _offer(vertices, i, wanted, rule)
    else:
        _offer(vertices, i, 2 * wanted - vertices.sizes[j], rule)
        _offer(vertices, j, 2 * wanted - vertices.sizes[i], rule)


@subroutine
def _complete_triple(web: Web, triple: int, groups: _Side) -> None:
    if triple >= 0:
        r, u, v = web.triples[3 * triple], web.triples[3 * triple + 1], web.triples[3 * triple + 2]
        _offer(groups, r, (groups.sizes[u] + groups.sizes[v]) / 2, MOST)
        _offer(groups, u, 2 * groups.sizes[r] - groups.sizes[v], MOST)
        _offer(groups, v, 2 * groups.sizes[r] - groups.sizes[u], MOST)


@inlined
def _offer(side: _Side, index: int, size: float, rule: int) -> None:
    if math.isnan(size) or not math.isnan(side.sizes[index]):
        return
    if side.counts[index] == 0:
        side.queue[side.length[0]], side.offers[index] = index, size
        side.length[0] += 1
    elif rule == MEAN:
        side.offers[index] += size
    elif rule * size > rule * side.offers[index]:
        side.offers[index] = size
    side.counts[index] += 1
