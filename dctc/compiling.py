"""Compiling every kernel ahead of its use, by solving small problems of every kind."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from dctc import answers, problems
from dctc.power.certifying.probing import Probes, Task, probe
from dctc.power.certifying.relaxation import Relaxation
from dctc.power.model.acopf import build_acopf
from dctc_adapters import Settings, Solver, solve
from dctc_adapters.reference.finish import Finish
from dctc_pre import Problem, UnavailableError, convert
from dctc_pre.inspection import inspect
from dctc_pre.planning.choice import FORMULATIONS
from dctc_pre.planning.ordering import ORDERINGS


def _graph(n: int, density: float) -> Any:
    lower = np.tril(np.random.default_rng(0).random((n, n)) < density, -1) | np.eye(
        n, k=-1, dtype=bool
    )
    return 1.0 * (lower | lower.T)


def _cut(n: int, density: float, phase: complex) -> Problem:
    lower, vertices = phase * np.tril(_graph(n, density)), np.arange(n)
    i, j = np.nonzero(lower)
    diagonal = vertices, vertices, vertices, np.ones(n)
    return Problem.from_triplets(n, (i, j, lower[i, j]), diagonal, np.ones(n), np.ones(n))


def _ring() -> dict[str, Any]:
    """A grid whose ratings bind."""
    buses = range(1, 6)
    return {
        "baseMVA": 100,
        "bus": [[k, 2, 30 * k, 10, 0, 0, 1, 1, 0, 1, 1, 1.1, 0.9] for k in buses],
        "gen": [[k, 0, 0, 200, -200, 1, 100, 1, 300, 0] for k in buses],
        "branch": [[k, k % 5 + 1, 0.05, 0.3, 0, 40, 0, 0, 0, 0, 1, -30, 30] for k in buses],
        "gencost": [[2, 0, 0, 3, 0.01, 10 * k, 0] for k in buses],
    }


def _orderings() -> None:
    for ordering in ORDERINGS:
        if ordering != "amd":
            inspect(_cut(120, 0.03, 1.0), ordering)


def _formulations(phase: complex) -> None:
    for formulation in FORMULATIONS:
        solve(_cut(30, 0.06, phase), formulation, "reference")


def _large_blocks(phase: complex) -> None:
    # The recentring kernels run only after a short step, which these bounds provoke.
    for n in (36, 40, 44):
        problem = _cut(n, 0.5, phase)
        solve(problem.with_values(None, *[np.geomspace(1, 1e3, n)] * 2), "unconverted")
    for tol in (1e-8, 1e-14):
        solve(_cut(90, 0.5, phase), "unconverted", tol=tol)


def _low_rank() -> None:
    for phase in (1.0, 1 + 1j):
        problem = _cut(60, 0.1, phase)
        solve(problem, solver="low-rank")
        # A free vertex calls for Newton's method.
        C, bounds = problem.objective, np.append(np.ones(59), np.inf)
        costs = np.append(C.i, 59), np.append(C.j, 59), np.append(C.values, 1.0)
        solve(problem.with_values(costs, bounds.clip(None, 0.5), bounds), solver="low-rank")


def _graph_problems() -> None:
    graph = _graph(150, 0.005)
    answers.round_cut(graph, solve(problems.maxkcut(graph, 3)), 3)
    solve(problems.theta(graph))
    for threads in (1, 2):
        solve(problems.theta(problems.k_tree(3000)), threads=threads)
    solve(problems.star(300), "dual-ctc-aux", equalities="soc")


def _inequalities() -> None:
    bars = np.random.default_rng(0).normal(size=(60, 40))
    solve(Problem.from_lmi(np.ones(60), [[-np.eye(40), *(np.outer(bar, bar) for bar in bars)]]))
    with suppress(UnavailableError):
        solve(problems.path(9), options={"factorization": "cholmod"})


def _exponentials() -> Problem:
    """The least x ≥ exp(15). So distant an optimum provokes the recentring of short steps."""
    x, cone = ([0], [0], [1.0]), ([0], [0], [0], [1.0])
    return Problem.from_triplets(
        [], x, scalars=1, cones=cone, cone_offsets=[0, 1, 15], exponential=1
    )


def _double_double() -> None:
    for phase in (1.0, 1 + 1j):
        for n, density, formulation in ((30, 0.06, "ctc"), (40, 0.5, "unconverted")):
            _finish(_cut(n, density, phase), formulation)
    _finish(_exponentials(), "condensed")
    places = np.arange(120)
    cone = (places, places, places, np.ones(120))
    _finish(
        Problem.from_triplets([], ([0], [0], [1.0]), scalars=120, cones=cone, cone_sizes=[120]),
        "condensed",
    )


def _finish(problem: Problem, formulation: str) -> None:
    Finish().solve(convert(problem, formulation).program, Settings(max_iterations=2))


def _grids() -> None:
    solver = Solver(problems.acopf(_ring()))
    solver.solve()
    answers.operating_point(_ring(), solver.solve(warm_start=True))
    solve(problems.opf(_ring()))


def compile_for_certify() -> None:
    relaxation = Relaxation(build_acopf(_ring()))
    case, box = relaxation.model.network.case, relaxation.first_box
    root, order = relaxation.solve_first(np.inf, 1)
    guess, tasks = np.zeros(len(relaxation.quantities)), [Task(None, np.arange(2))]
    probe(Probes(case, order, box, 2 * root.bound, guess, tasks, np.inf, np.zeros(0), None))


STEPS: dict[str, Callable[[], object]] = {
    "orderings": _orderings,
    "real bags": partial(_formulations, 1.0),
    "complex bags": partial(_formulations, 1 + 1j),
    "large real blocks": partial(_large_blocks, 1.0),
    "large complex blocks": partial(_large_blocks, 1 + 1j),
    "the low-rank engine": _low_rank,
    "graph problems": _graph_problems,
    "matrix inequalities": _inequalities,
    "exponential and power cones": lambda: solve(_exponentials()),
    "double-double arithmetic": _double_double,
    "grids": _grids,
    "certificates": compile_for_certify,
}
