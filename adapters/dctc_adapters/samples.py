"""Small problems that reach the kernels, for compiling those ahead of their use."""

import numpy as np

from dctc_pre import Problem
from dctc_pre.support.arrays import Floats


def graph(n: int, density: float) -> Floats:
    """The adjacency matrix of a path with some random edges more."""
    edges = np.random.default_rng(0).random((n, n)) < density
    lower = np.tril(edges, -1) | np.eye(n, k=-1, dtype=bool)
    return np.asarray(1.0 * (lower | lower.T))


def cut(n: int, density: float, phase: complex) -> Problem:
    lower, vertices = phase * np.tril(graph(n, density)), np.arange(n)
    i, j = np.nonzero(lower)
    diagonal = vertices, vertices, vertices, np.ones(n)
    return Problem.from_triplets(n, (i, j, lower[i, j]), diagonal, np.ones(n), np.ones(n))


def exponential() -> Problem:
    """The least x ≥ exp(15). So distant an optimum provokes the recentring of short steps."""
    x, cone = ([0], [0], [1.0]), ([0], [0], [0], [1.0])
    return Problem.from_triplets(
        [], x, scalars=1, cones=cone, cone_offsets=[0, 1, 15], exponential=1
    )
