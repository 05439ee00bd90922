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
from dctc_adapters import Solver, samples, solve
from dctc_adapters.engines.table import ENGINES
from dctc_pre import Problem, UnavailableError
from dctc_pre.inspection import inspect
from dctc_pre.planning.ordering import ORDERINGS, Decomposition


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
    problem = samples.cut(120, 0.03, 1.0)
    for ordering in ORDERINGS:
        if ordering != "amd":
            inspect(problem, Decomposition(problem, ordering))


def _graph_problems() -> None:
    graph = samples.graph(150, 0.005)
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
    **{name: partial(run, solve) for unit in ENGINES for name, run in unit.rehearsals.items()},
    "graph problems": _graph_problems,
    "matrix inequalities": _inequalities,
    "exponential and power cones": lambda: solve(samples.exponential()),
    "grids": _grids,
    "certificates": compile_for_certify,
}
