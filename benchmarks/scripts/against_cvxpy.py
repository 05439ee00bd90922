"""Time MAXCUT in CVXPY: by the plug-in, and by SCS, its default without a commercial solver."""

import time
from typing import Any

import cvxpy as cp
from scipy import sparse
from scipy.sparse import csgraph

from dctc import problems
from dctc.cli.terminal import print_table
from dctc_adapters import cvxpy_solver, solve

_LARGEST_FOR_SCS = 100


def timed(graph: problems.Graph, solver: Any) -> list[str]:
    """The value, the seconds in all, and the solver with its own seconds."""
    below = sparse.csr_array((graph.weights, (graph.i, graph.j)), shape=(len(graph),) * 2)
    X, laplacian = cp.Variable(below.shape, PSD=True), csgraph.laplacian(below + below.T)
    posed = cp.Problem(cp.Maximize(cp.trace(laplacian @ X) / 4), [cp.diag(X) == 1])
    began = time.perf_counter()
    posed.solve(solver=solver)
    seconds, stats = time.perf_counter() - began, posed.solver_stats
    return [stats.solver_name, f"{posed.value:.9g}", f"{seconds:.2f}", f"{stats.solve_time:.2f}"]


if __name__ == "__main__":
    timed(problems.k_tree(50), cvxpy_solver())
    rows = []
    for n in (100, 1000):
        graph = problems.k_tree(n)
        direct = solve(problems.maxcut(graph))
        rows.append([str(n), "direct", f"{direct.objective:.9g}", f"{direct.timings['total']:.2f}"])
        rows.append([str(n), *timed(graph, cvxpy_solver())])
        if n <= _LARGEST_FOR_SCS:
            rows.append([str(n), *timed(graph, "SCS")])
    print_table(["n", "solver", "value", "seconds", "in the solver"], rows, left=2)
