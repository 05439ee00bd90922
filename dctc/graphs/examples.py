"""Seeded problems of any size: the paper's two examples, and graphs of a given treewidth."""

import numpy as np

from dctc.graphs.graph import Graph
from dctc_pre.compiled.jit import kernel
from dctc_pre.model import checks
from dctc_pre.model.problem import Problem
from dctc_pre.support.arrays import Ints


def star(n: int, seed: int = 0) -> Problem:
    """Minimise tr X subject to X[n, i] = b_i, for a random unit vector b. The optimum is 2."""
    n = checks.count(n, "n", least=1)
    b = np.random.default_rng(seed).standard_normal(n)
    b /= np.linalg.norm(b)
    leaves, vertices = np.arange(n), np.arange(n + 1)
    return Problem.from_triplets(
        n + 1,
        objective=(vertices, vertices, np.ones(n + 1)),
        constraints=(leaves, np.full(n, n), leaves, np.full(n, 0.5)),
        lower=b,
        upper=b,
    )


def path(n: int, seed: int = 0) -> Problem:
    """Minimise ⟨C, X⟩ subject to ⟨A, X⟩ = 1, for random tridiagonal C and A ≻ 0 of order n + 1.

    The optimum is the least eigenvalue of the pencil (C, A).
    """
    n, random = checks.count(n, "n", least=1), np.random.default_rng(seed)
    vertices = np.arange(n + 1)
    i, j = np.append(vertices, vertices[1:]), np.append(vertices, vertices[:-1])
    A = np.append(random.uniform(2, 3, n + 1), random.uniform(-0.5, 0.5, n))
    return Problem.from_triplets(
        n + 1,
        objective=(i, j, random.standard_normal(2 * n + 1)),
        constraints=(np.zeros_like(i), i, j, A),
        lower=[1.0],
        upper=[1.0],
    )


def k_tree(n: int, width: int = 4, seed: int = 0) -> Graph:
    """A random graph of treewidth `width`, with weights between 0.5 and 1.5.

    Each new vertex joins all but one vertex of an earlier bag, chosen uniformly.
    """
    width = checks.count(width, "width", least=1)
    n, random = checks.count(n, "n", least=width + 1), np.random.default_rng(seed)
    count = n - width
    bags = np.tile(np.arange(width + 1), (count, 1))
    _grow(bags, random.integers(np.arange(count).clip(1)), random.integers(width + 1, size=count))
    first_i, first_j = np.tril_indices(width, -1)
    tails = np.append(first_i, np.repeat(np.arange(width, n), width + 1))
    heads = np.append(first_j, bags)
    return Graph.from_edges(range(n), tails, heads, random.uniform(0.5, 1.5, len(tails)))


@kernel
def _grow(bags: Ints, parents: Ints, dropped: Ints) -> None:
    for bag in range(1, len(bags)):
        for k in range(bags.shape[1]):
            bags[bag, k] = bags[parents[bag], k]
        bags[bag, dropped[bag]] = bags.shape[1] - 1 + bag
