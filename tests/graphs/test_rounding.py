from itertools import product

import networkx as nx
import numpy as np
import pytest

from dctc import problems
from dctc.answers import round_cut
from dctc_adapters import solve
from dctc_pre import InputError


def value_of(graph, parts):
    return sum(weight for u, v, weight in graph.edges(data="weight") if parts[u] != parts[v])


@pytest.mark.parametrize("k", [2, 3])
@pytest.mark.parametrize("seed", range(10))
def test_against_brute_force(seed, k):
    graph = nx.relabel_nodes(nx.gnp_random_graph(8, 0.5, seed=seed), "v{}".format)
    weights = np.random.default_rng(seed).uniform(-0.3, 1, graph.size())
    nx.set_edge_attributes(graph, dict(zip(graph.edges, weights, strict=True)), "weight")
    best = max(
        value_of(graph, dict(zip(graph, p, strict=True))) for p in product(range(k), repeat=8)
    )

    cut = round_cut(graph, solve(problems.maxkcut(graph, k)), k, seed)

    assert set(cut.parts.values()) <= set(range(k))
    assert cut.value == pytest.approx(value_of(graph, cut.parts))
    assert cut.value == pytest.approx(best)
    assert best <= cut.bound
    assert cut.gap == pytest.approx(1 - best / cut.bound)


def test_the_seed_decides_the_cut():
    result = solve(problems.maxkcut("case118"))
    first, again, other = (round_cut("case118", result, seed=seed).parts for seed in (1, 1, 2))
    assert first == again != other
    assert list(first) == list(range(1, 119))


def test_the_result_of_another_graph_is_refused():
    with pytest.raises(InputError, match="these 14 vertices"):
        round_cut("case14", solve(problems.maxkcut("case9")))
