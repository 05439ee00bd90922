import networkx as nx
import numpy as np
import pytest

from dctc import problems
from dctc_adapters import solve
from dctc_pre import TooLargeError, convert
from dctc_pre.inspection import inspect
from dctc_pre.planning import choice, ordering
from dctc_pre.planning.choice import FORMULATIONS
from dctc_pre.support import memory
from support.dense import assert_solved, one_block


def test_a_dense_problem_is_left_whole():
    random, n = np.random.default_rng(0), 30
    A = [np.eye(n), *((M := random.standard_normal((n, n))) + M.T for _ in range(6))]
    A += [np.diag(row) for row in np.eye(n)[:5]]
    dense = one_block(A[1] @ A[1], A, [np.trace(M) for M in A])
    result = solve(dense.problem())
    assert result.formulation == "unconverted"
    assert result.statistics["factor_nonzeros"] == len(A) * (len(A) + 1) // 2
    assert_solved(dense, result)


def test_a_sparse_graph_of_large_width_is_left_whole():
    assert convert(problems.maxcut(nx.gnm_random_graph(120, 900, seed=0))).omega == 120


def test_a_grid_is_decomposed():
    conversion = convert(problems.maxkcut("case1354pegase"))
    assert (conversion.formulation, conversion.omega < 20) == ("condensed", True)


@pytest.mark.parametrize("ordering", ["auto", "minimum-degree", "minimum-fill", "amd"])
def test_the_width_of_a_k_tree_is_found(ordering):
    """Minimum fill is exact on a chordal graph. Approximate degrees may miss by a little."""
    if ordering == "amd":
        pytest.importorskip("sksparse.cholmod")
    problem = problems.maxkcut(problems.k_tree(300, width=4))
    omega = convert(problem, "dual-ctc", ordering=ordering).omega
    assert 5 <= omega <= (5 if ordering == "minimum-fill" else 6)


def test_the_order_of_the_user_is_kept():
    star = problems.star(6)
    assert convert(star, "dual-ctc", ordering=np.arange(7)).omega == 2
    assert convert(star, "dual-ctc", ordering=np.arange(7)[::-1]).omega == 7


def test_the_predicted_factor_is_the_one_that_is_computed():
    problem = problems.opf("case57")
    for candidate in inspect(problem).candidates:
        result = solve(problem, candidate.name, max_iterations=1)
        assert result.formulation == candidate.chosen
        assert result.statistics["factor_nonzeros"] == candidate.prediction.nonzeros


def test_inspection_names_the_rows_that_break_the_guarantee():
    assert inspect(problems.path(10)).straying_rows.tolist() == [0]
    assert inspect(problems.star(10)).straying_rows.tolist() == []


@pytest.mark.parametrize("formulation", ["ctc", "unconverted"])
def test_a_solve_that_cannot_fit_is_refused_with_its_estimate(formulation):
    with pytest.raises(TooLargeError, match=r"would need about [0-9.,e+]+ GB"):
        solve(problems.star(400_000), formulation)


def test_a_limit_on_memory_may_be_given():
    with pytest.raises(TooLargeError, match=r"0\.0001 GB is available"):
        solve(problems.opf("case118"), options={"memory_limit_gb": 1e-4})


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_wide_problem_is_refused_before_any_costly_step(formulation, monkeypatch):
    problem = problems.theta(nx.gnm_random_graph(20_000, 100_000, seed=0))
    budgets = []
    monkeypatch.setattr(memory, "available", lambda: 64e9)
    monkeypatch.setattr(ordering, "minimum_fill", lambda _, budget: budgets.append(budget))
    monkeypatch.setattr(choice, "SplitProblem", lambda *_: pytest.fail("it was built"))
    with pytest.raises(TooLargeError, match="64 GB is available"):
        solve(problem, formulation, "reference")
    assert sum(budgets) < 1e8


def test_a_limit_on_memory_covers_the_conversion_and_python(monkeypatch):
    problem = problems.maxkcut(problems.k_tree(1000))
    assert solve(problem, options={"memory_limit_gb": 0.25}).statistics["predicted_bytes"] > 2e8
    monkeypatch.setattr(choice, "SplitProblem", lambda *_: pytest.fail("it was built"))
    with pytest.raises(TooLargeError):
        solve(problem, options={"memory_limit_gb": 0.2})


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("build", [problems.theta, problems.maxkcut, problems.opf, problems.acopf])
def test_the_early_estimate_refuses_nothing_that_would_fit(build, formulation):
    settings = {"formulation": formulation, "solver": "reference", "max_iterations": 0}
    needed = solve(build("case57"), **settings).statistics["predicted_bytes"]
    result = solve(build("case57"), **settings, options={"memory_limit_gb": 1e-9 * (needed + 1)})
    assert result.status == "limit"
