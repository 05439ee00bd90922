"""Random graphs, and their clique trees."""

import networkx as nx
import numpy as np

from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.chordal.pattern import Pattern


def random_graph(seed, most=25):
    """From a few scattered edges, which make a forest of bags, to nearly complete."""
    random = np.random.default_rng(seed)
    n = int(random.integers(1, most))
    return nx.gnp_random_graph(n, random.choice([0.05, 0.12, 0.25, 0.7]), seed=seed)


def pattern_of(graph):
    return Pattern.from_edges(len(graph), *np.array(graph.edges, dtype=np.int64).reshape(-1, 2).T)


def random_tree(graph, seed):
    order = np.random.default_rng(seed).permutation(len(graph))
    return CliqueTree.from_order(pattern_of(graph), order)


def filled(graph, order):
    """The graph with the edges that elimination in this order adds."""
    remaining, result = graph.copy(), graph.copy()
    for vertex in order:
        edges = nx.complete_graph(list(remaining[vertex])).edges
        remaining.add_edges_from(edges)
        result.add_edges_from(edges)
        remaining.remove_node(vertex)
    return result
