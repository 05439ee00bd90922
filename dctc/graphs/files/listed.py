"""From the edges as a file lists them to a graph."""

from collections.abc import Hashable, Sequence

import numpy as np

from dctc.graphs.graph import Graph
from dctc_pre.support.arrays import Floats, Ints, run_heads
from dctc_pre.support.errors import InputError
from dctc_pre.support.lines import Lines


def graph_of(
    lines: Lines, form: str, names: Sequence[Hashable], tails: Ints, heads: Ints, weights: Floats
) -> Graph:
    """An edge that is listed both ways counts once. Repeats in one direction add up."""
    forward, backward = (
        Graph.from_edges(names, tails[way], heads[way], weights[way])
        for way in (tails > heads, tails < heads)
    )
    if repeats := int((tails != heads).sum()) - len(forward.i) - len(backward.i):
        lines.warn(f"{repeats} edges repeat, and their weights add up")
    i, j = np.append(forward.i, backward.i), np.append(forward.j, backward.j)
    order = np.lexsort((j, i))
    i, j, weights = i[order], j[order], np.append(forward.weights, backward.weights)[order]
    first = run_heads(i, j)
    if (clash := np.flatnonzero(~first[1:] & (weights[1:] != weights[:-1]))).size:
        k = clash[0]
        raise InputError(
            f"{lines.path}: the edge between {names[i[k]]} and {names[j[k]]} is listed both ways, "
            f"with the weights {weights[k]} and {weights[k + 1]}; the graph must be undirected"
        )
    account = f"{len(names):,} vertices and {first.sum():,} edges, from {form}"
    return Graph(names, i[first], j[first], weights[first], account)
