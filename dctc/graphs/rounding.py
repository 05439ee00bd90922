"""Rounding the relaxation of MAX k-CUT to a cut."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from dctc.graphs.graph import as_graph
from dctc_pre.compiled.jit import kernel
from dctc_pre.model import checks
from dctc_pre.model.result import Result
from dctc_pre.support.arrays import Floats, Ints, ints
from dctc_pre.support.errors import InputError

# The number of trials is this many operations over those of one trial, clipped to the range.
_ROUNDING_WORK, _FEWEST_TRIALS, _MOST_TRIALS = 2e7, 3, 100
_LOCAL_SWEEPS = 100  # of the local search


@dataclass(frozen=True)
class Cut:
    parts: dict[Hashable, int]  # by vertex name, from 0
    value: float
    bound: float | None  # no cut is worth more

    @property
    def gap(self) -> float | None:
        """How much a better cut could gain at most, relative to the bound."""
        return (
            None if self.bound is None else (self.bound - self.value) / max(abs(self.bound), 1e-300)
        )

    def summary(self) -> dict[str, Any]:
        return {"cut_value": self.value, "cut_gap": self.gap}

    def tables(self) -> dict[str, dict[str, list[Any]]]:
        return {"vertices": {"vertex": list(self.parts), "part": list(self.parts.values())}}


def round_cut(graph: Any, result: Result, k: int = 3, seed: int = 0) -> Cut:
    """Frieze and Jerrum's rounding, which for k = 2 is Goemans and Williamson's.

    Each vertex joins the nearest of k random vectors. Vertices then change parts while that gains.
    """
    graph, k = as_graph(graph), checks.count(k, "k", least=2)
    if [len(factor) for factor in result.factors] != [len(graph)]:
        raise InputError(f"the result is not that of a cut problem on these {len(graph)} vertices")
    U, random = result.factors[0].real, np.random.default_rng(checks.count(seed, "seed"))
    below = sparse.csr_array((graph.weights, (graph.i, graph.j)), shape=(len(graph),) * 2)
    adjacency, k = (below + below.T).tocsr(), min(k, len(graph))
    starts, neighbours = ints(adjacency.indptr), ints(adjacency.indices)

    best, best_value = ints(), -np.inf
    trials = int(
        np.clip(_ROUNDING_WORK / (k * len(graph) + adjacency.nnz), _FEWEST_TRIALS, _MOST_TRIALS)
    )
    for _ in range(trials):
        parts = (U @ random.standard_normal((U.shape[1], k))).argmax(axis=1)
        _improve(starts, neighbours, adjacency.data, np.empty(k), parts)
        if (value := float(graph.weights @ (parts[graph.i] != parts[graph.j]))) > best_value:
            best, best_value = parts, value
    return Cut(
        dict(zip(graph.names, best.tolist(), strict=True)), best_value, result.certified_bound
    )


@kernel
def _improve(starts: Ints, neighbours: Ints, weights: Floats, ties: Floats, parts: Ints) -> None:
    """Local search: move each vertex to the part that its edges weigh least to."""
    for _ in range(_LOCAL_SWEEPS):
        moved = False
        for vertex in range(len(parts)):
            for part in range(len(ties)):
                ties[part] = 0.0
            for edge in range(starts[vertex], starts[vertex + 1]):
                ties[parts[neighbours[edge]]] += weights[edge]
            for part in range(len(ties)):
                if ties[part] < ties[parts[vertex]]:
                    parts[vertex], moved = part, True
        if not moved:
            break
