import networkx as nx
import numpy as np
import pytest
from pypower import api as pypower

from dctc import problems
from dctc_adapters import Settings, solve
from dctc_adapters.engines.reference import Reference
from dctc_pre import ConicSolution, Problem, convert

# Each optimum is a closed form, or the cost of a feasible point that PYPOWER finds.
CASES = {
    "maxcut": lambda: (problems.maxcut(nx.cycle_graph(7)), 3.5 * (1 + np.cos(np.pi / 7))),
    "maxkcut": lambda: (problems.maxkcut(nx.complete_graph(6), k=3), 12.0),
    "acopf": lambda: (
        problems.acopf(pypower.case14()),
        pypower.runopf(pypower.case14(), pypower.ppoption(VERBOSE=0, OUT_ALL=0))["f"],
    ),
}


@pytest.mark.parametrize("solver", ["reference", "clarabel"])
@pytest.mark.parametrize("formulation", ["ctc", "dual-ctc-aux", "condensed"])
@pytest.mark.parametrize("name", CASES)
def test_the_bound_holds_at_every_early_stop(name, formulation, solver):
    problem, optimum = CASES[name]()
    final = solve(problem, formulation, solver)
    for iterations in range(final.iterations + 1):
        bound = solve(problem, formulation, solver, max_iterations=iterations).certified_bound
        assert problem.sign * bound <= problem.sign * optimum
    assert final.certified_bound == pytest.approx(optimum, rel=1e-4)


@pytest.mark.parametrize("name", CASES)
def test_the_bound_holds_where_the_dual_objective_does_not(name):
    problem, optimum = CASES[name]()
    conversion, random = convert(problem), np.random.default_rng(0)
    true, overshot = Reference().solve(conversion.program, Settings()), 0
    for noise in np.logspace(-9, 0, 40):
        z = true.z * (1 + noise * random.standard_normal(len(true.z)))
        result = conversion.recover(ConicSolution(true.x, z))
        overshot += problem.sign * result.dual_objective > problem.sign * optimum
        assert problem.sign * result.certified_bound <= problem.sign * optimum
    assert overshot > 0


def test_there_is_no_bound_without_limits_on_the_variables():
    problem = Problem.from_matrices([[1.0, -1], [-1, 2]], [[[1.0, 0], [0, 0]]], [1], [1])
    assert solve(problem).certified_bound is None


def test_the_objective_itself_may_limit_the_variables():
    assert 2 - 1e-6 <= solve(problems.star(5)).certified_bound <= 2


@pytest.mark.parametrize("formulation", ["ctc", "dual-ctc", "condensed"])
@pytest.mark.parametrize("limit", [1e4, 1e7, 1e10, 1e30, np.inf])
@pytest.mark.parametrize("name", ["case9", "case30pwl"])
def test_the_bound_survives_loose_limits(name, limit, formulation):
    case = getattr(pypower, name)()
    case["gen"] = case["gen"].astype(float)
    case["gen"][:, 8] = 500
    optimum = solve(problems.acopf(case)).objective
    case["gen"][:, 8] = limit
    result = solve(problems.acopf(case), formulation)
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-7))
    assert optimum * (1 - 1e-5) <= result.certified_bound <= optimum * (1 + 1e-8)
    for iterations in (2, 5, 8):
        early = solve(problems.acopf(case), formulation, max_iterations=iterations)
        assert early.certified_bound is None or early.certified_bound <= optimum * (1 + 1e-8)
