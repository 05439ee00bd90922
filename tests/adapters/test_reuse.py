from dataclasses import replace

import numpy as np
import pytest

from dctc import problems
from dctc_adapters import Solver, solve, unit
from dctc_adapters.engines.reference import analysis
from dctc_pre import InputError, posing
from support.dense import FORMULATIONS, assert_solved
from support.planted import ZOO


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("name", ["ranges", "hermitian", "blocks"])
def test_new_values_need_no_new_symbolic_work(name, formulation, monkeypatch):
    dense = ZOO[name].dense
    solver = Solver(dense.problem(), formulation)
    first = solver.solve()
    for module, step in (
        (unit, "Decomposition"),
        (posing, "plan"),
        (posing, "build"),
        (analysis, "eliminate"),
    ):
        monkeypatch.delattr(module, step)

    C = dense.C + np.diag(np.arange(len(dense.C))) * (0.01 if dense.sense == "min" else -0.01)
    changed = replace(dense, C=C, lower=dense.lower + 0.02, upper=dense.upper + 0.02)
    assert_solved(changed, solver.solve(C, changed.lower, changed.upper))
    again = solver.solve(dense.C, dense.lower, dense.upper)
    assert again.objective == pytest.approx(first.objective, rel=1e-12)


def test_a_change_of_load_gives_what_a_fresh_solve_gives():
    problem = problems.opf("case57")
    solver, scale = Solver(problem), np.where(np.arange(problem.m) < problem.n, 1, 0.97)
    solver.solve()
    bounds = {"lower": scale * problem.lower, "upper": scale * problem.upper}
    fresh = solve(problem.with_values(**bounds))
    assert solver.solve(**bounds).objective == pytest.approx(fresh.objective, rel=1e-7)


def test_another_pattern_is_refused_and_the_solver_stays_usable():
    problem = problems.star(4)
    solver = Solver(problem, "dual-ctc")
    with pytest.raises(InputError, match=r"C\[1, 0\] lies outside the pattern"):
        solver.solve(C=np.ones((5, 5)))
    with pytest.raises(InputError, match="constraint 0 changes its kind"):
        solver.solve(upper=problem.upper + 1)
    assert solver.solve().objective == pytest.approx(2)
