from itertools import combinations

import numpy as np
import pytest

from dctc_pre.chordal.splitting import split
from support.graphs import random_graph, random_tree


@pytest.mark.parametrize("seed", range(80))
def test_each_row_uses_as_few_bags_as_a_brute_force_cover(seed):
    graph, random = random_graph(seed, most=15), np.random.default_rng(seed)
    tree = random_tree(graph, seed)
    bags = [set(tree.ranks[tree.bag(j)]) for j in range(len(tree))]
    places = np.sort(tree.ranks[[*graph.edges, *((v, v) for v in graph)]], axis=1)
    rows, picked = np.nonzero(random.random((5, len(places))) < random.random((5, 1)))
    shuffle = random.permutation(len(rows))
    rows, entries = rows[shuffle], places[picked[shuffle]]

    chosen = split(tree, rows, 5, *entries.T.copy())

    assert all(set(entry) <= bags[bag] for entry, bag in zip(entries, chosen, strict=True))
    for row in range(5):
        wanted = [set(entry) for entry in entries[rows == row]]
        fewest = next(
            size
            for size in range(len(bags) + 1)
            for cover in combinations(bags, size)
            if all(any(entry <= bag for bag in cover) for entry in wanted)
        )
        assert len(set(chosen[rows == row])) == fewest
