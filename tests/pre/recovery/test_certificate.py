import networkx as nx
import numpy as np
import pytest
from pypower import api as pypower

from dctc_adapters import Settings, solve
from dctc_adapters.reference import Reference
from dctc_pre import ConicSolution, convert, problems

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
    assert solve(problems.star(5)).certified_bound is None
