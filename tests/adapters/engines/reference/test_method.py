import sys
import tracemalloc
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from dctc import problems
from dctc_adapters import Settings, Solver, scratch, solve
from dctc_adapters.engines.reference import Reference
from dctc_pre import InputError, Problem, convert
from dctc_pre.planning import prediction
from dctc_pre.support.memory import OWN_BYTES


def test_the_log_has_a_line_for_each_iterate():
    lines = []
    result = solve(problems.maxkcut("case14"), verbose=lines.append)
    assert [int(line.split()[0]) for line in lines[1:-1]] == list(range(result.iterations + 1))
    assert f"{result.statistics['factor_nonzeros']:,} nonzeros" in lines[-1]


def test_a_limit_on_time():
    result = solve(problems.opf("case30"), time_limit=0)
    assert (result.status, result.iterations) == ("limit", 0)


def test_beyond_what_rounding_allows_the_best_iterate_is_kept():
    problem = problems.opf("case300")
    result = solve(problem, tol=1e-15)
    assert result.status == "inaccurate"
    assert result.accuracy.digits >= solve(problem).accuracy.digits - 0.5


def test_threads_do_not_change_the_answer():
    problem = problems.maxkcut(problems.k_tree(8000))
    one, three = (solve(problem, threads=count) for count in (1, 3))
    assert one.status == three.status == "optimal"
    assert one.objective == pytest.approx(three.objective, rel=1e-8)


def test_a_permutation_that_is_none_is_refused():
    program = convert(problems.star(3)).program
    with pytest.raises(InputError, match="each column of G once"):
        Reference().solve(replace(program, permutation=0 * program.permutation), Settings())


@pytest.mark.parametrize("formulation", ["ctc", "dual-ctc-aux", "condensed"])
def test_python_does_no_more_work_on_a_larger_problem(formulation):
    """Lines of Python, from the problem to the checked result."""

    def lines_run(n):
        problem, count = problems.maxkcut(problems.k_tree(n, width=2)), 0

        def trace(*_):
            nonlocal count
            count += 1
            return trace

        solve(problem, formulation, max_iterations=3, threads=1)
        sys.settrace(trace)
        Solver(problem, formulation, max_iterations=3, threads=1).solve()
        sys.settrace(None)
        return count

    assert lines_run(3000) < 1.2 * lines_run(300)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_solve_repeats_exactly(threads):
    for problem in (
        problems.opf("case300"),
        problems.maxcut(nx.gnm_random_graph(120, 900, seed=0)),
    ):
        one, other = (solve(problem, threads=threads) for _ in range(2))
        assert (one.y == other.y).all() and (one.factors[0] == other.factors[0]).all()


def test_memory_that_is_lent_back_during_checks_changes_nothing(monkeypatch):
    """At this tolerance, the solve goes on after a check."""
    problem = problems.opf("case57")
    plain = solve(problem, tol=1e-13, threads=1)
    monkeypatch.setattr(scratch, "_WORTH_RETURNING", 1)
    lent = solve(problem, tol=1e-13, threads=1)
    assert (lent.iterations, lent.objective) == (plain.iterations, plain.objective)


def test_the_predicted_memory_is_near_the_peak(monkeypatch):
    monkeypatch.setattr(scratch, "_CAN_RETURN", False)
    monkeypatch.setattr(prediction, "_MOST_REFINING_BYTES", 0)
    solve(problems.maxkcut(problems.k_tree(100)))
    tracemalloc.start()
    result = solve(problems.maxkcut(problems.k_tree(10_000)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.statistics["predicted_bytes"] - OWN_BYTES == pytest.approx(peak, rel=0.3)


def test_an_infimum_that_no_point_attains_is_not_chased_until_rounding_spoils_it():
    """X[0, 0] X[1, 1] ≥ 1."""
    problem = Problem.from_matrices(np.diag([1.0, 0]), [1 - np.eye(2)], [2], [2])
    assert 0 < solve(problem).objective < 1e-5
