"""The relaxations of MAXCUT and MAX k-CUT, and the Lovász number."""

from typing import Any

import numpy as np

from dctc.graphs.graph import as_graph
from dctc_pre.model import checks
from dctc_pre.model.problem import Problem


def maxkcut(graph: Any, k: int = 3) -> Problem:
    """Maximise (k − 1)/2k · ⟨L, X⟩ with a unit diagonal and X_ij ≥ −1/(k − 1) on the edges.

    L is the Laplacian. The constraints are the vertices, and then for k > 2 the edges.
    """
    k, graph = checks.count(k, "k", least=2), as_graph(graph)
    n, vertices = len(graph), np.arange(len(graph))
    degrees = np.bincount(np.append(graph.i, graph.j), np.tile(graph.weights, 2), minlength=n)
    i, j = np.append(vertices, graph.i), np.append(vertices, graph.j)
    m = n if k == 2 else len(i)
    on_vertex = np.arange(m) < n
    return Problem.from_triplets(
        n,
        objective=(i, j, (k - 1) / (2 * k) * np.append(degrees, -graph.weights)),
        constraints=(np.arange(m), i[:m], j[:m], np.where(on_vertex, 1.0, 0.5)),
        lower=np.where(on_vertex, 1.0, -1 / (k - 1)),
        upper=np.where(on_vertex, 1.0, np.inf),
        sense="max",
    )


def maxcut(graph: Any) -> Problem:
    """The relaxation of Goemans and Williamson."""
    return maxkcut(graph, k=2)


def theta(graph: Any) -> Problem:
    """The paper's (LT'), negated so that its maximum is θ. Weights play no part.

    X has one more vertex, n. The constraints are X_ij = 0 on the edges, and then X_nn = 1.
    """
    graph = as_graph(graph)
    n, vertices, edges = len(graph), np.arange(len(graph)), len(graph.i)
    bounds = np.append(np.zeros(edges), 1.0)
    return Problem.from_triplets(
        n + 1,
        objective=(np.append(vertices, np.full(n, n)), np.tile(vertices, 2), np.full(2 * n, -1.0)),
        constraints=(
            np.arange(edges + 1),
            np.append(graph.i, n),
            np.append(graph.j, n),
            np.append(np.full(edges, 0.5), 1.0),
        ),
        lower=bounds,
        upper=bounds,
        sense="max",
    )
