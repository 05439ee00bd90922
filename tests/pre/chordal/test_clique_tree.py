import networkx as nx
import numpy as np
import pytest

from dctc_pre.chordal.clique_tree import CliqueTree
from support.graphs import filled, pattern_of, random_graph, random_tree

seeds = pytest.mark.parametrize("seed", range(40))


def assert_decomposes(tree, graph):
    forest = tree.to_networkx()
    bags = nx.get_node_attributes(forest, "bag")
    assert nx.is_forest(forest)
    for vertex in graph:
        holders = [j for j, bag in bags.items() if vertex in bag]
        assert nx.is_weakly_connected(forest.subgraph(holders))
    for edge in graph.edges:
        assert any(set(edge) <= bag for bag in bags.values())
    for j, parent in enumerate(tree.parents):
        own = set(tree.order[tree.firsts[j] : tree.firsts[j + 1]])
        assert own == bags[j] - bags.get(parent, set())
        # In a postorder, a subtree is the run that ends at its root.
        below = nx.ancestors(forest, j)
        assert below == set(range(j - len(below), j))


@seeds
def test_the_tree_meets_the_definition(seed):
    graph = random_graph(seed)
    assert_decomposes(random_tree(graph, seed), graph)


@seeds
def test_the_bags_are_the_maximal_cliques_of_the_fill(seed):
    graph = random_graph(seed)
    order = np.random.default_rng(seed).permutation(len(graph))
    tree = CliqueTree.from_order(pattern_of(graph), order)
    cliques = sorted(map(sorted, nx.find_cliques(filled(graph, order))))
    assert sorted(sorted(tree.bag(j)) for j in range(len(tree))) == cliques


@seeds
def test_merging_any_bags_leaves_a_decomposition(seed):
    graph = random_graph(seed)
    tree = random_tree(graph, seed)
    merges = (np.random.default_rng(seed).random(len(tree)) < 0.5) & (tree.parents >= 0)
    merged = tree.merged(merges)
    assert len(merged) == len(tree) - merges.sum()
    assert_decomposes(merged, graph)


def test_a_tree_far_deeper_than_the_stack():
    n = 50_000
    tree = CliqueTree.from_order(pattern_of(nx.path_graph(n)), np.arange(n))
    assert tree.omega == 2
    assert tree.parents.tolist() == [*range(1, n - 1), -1]
