"""A new engine is one file and one line of the table."""

import json
from dataclasses import replace

import numpy as np
import pytest

import dctc
from dctc_adapters.engines import table
from dctc_adapters.engines.first_order.engine import FIRST_ORDER
from support import toy_engine

N = 40
M = np.random.default_rng(0).standard_normal((N, N))
PROBLEM = dctc.Problem.from_matrices(1e6 * (M + M.T), [1e-3 * np.eye(N)], [7], [7])
VALUES = 7e9 * np.linalg.eigvalsh(M + M.T)


@pytest.fixture
def engines():
    before = list(table.ENGINES)
    yield table.ENGINES
    table.ENGINES[:] = before


@pytest.mark.parametrize(("column", "status"), [(0, "optimal"), (1, "failed")])
def test_it_is_scaled_and_judged_like_any_other(column, status, engines):
    engines.append(toy_engine.unit(column=column))
    result = dctc.solve(PROBLEM, solver="eigenvector")
    assert (result.status, result.objective) == (status, pytest.approx(VALUES[column]))
    with pytest.raises(dctc.InputError, match="takes one constraint, but it has more than a trace"):
        dctc.solve(dctc.problems.star(3), solver="eigenvector")


@pytest.mark.parametrize(("seconds", "solver"), [(1e-6, "eigenvector"), (1e6, "reference")])
def test_auto_and_inspect_go_by_its_forecast(seconds, solver, engines, command):
    engines.append(toy_engine.unit(seconds))
    assert dctc.solve(PROBLEM).solver == solver
    dctc.formats.write(PROBLEM, "trace.dat-s")
    shown = json.loads(command("dctc inspect trace.dat-s --json").stdout)
    assert (shown["solver"], shown["predicted_seconds"]["eigenvector"]) == (solver, seconds)
    assert "The toy engine does not apply: it has more" in command("dctc inspect case9").stdout
    assert "eigenvector" in command("dctc solvers").stdout


def test_where_it_stalls_the_next_engine_goes_on(engines):
    engines.append(toy_engine.unit(column=1))
    result = dctc.solve(PROBLEM)
    assert (result.solver, result.objective) == ("reference", pytest.approx(VALUES[0]))
    assert [run.name for run in result.remedies] == ["interior point"]
    assert result.message.startswith("the toy engine stopped short (done), so the interior-point")


def test_it_is_given_the_iterate_of_the_engine_before_it(engines):
    engines[1:] = toy_engine.unit(column=1), toy_engine.unit(2e-6, starts=(starts := []))
    assert dctc.solve(PROBLEM).status == "optimal"
    (start,) = starts
    vector = start.factors[0][:, 0]
    assert vector @ (M + M.T) @ vector / (vector @ vector) == pytest.approx(VALUES[1] / 7e9)


def test_an_engine_that_is_handed_the_optimum_has_little_left_to_do(engines, monkeypatch):
    def spoilt(engine, *arguments):
        found = solve(engine, *arguments)
        found.answer.multipliers[:] *= 1 - 1e-6
        return found

    cold, solve = dctc.solve(PROBLEM, solver="first-order"), toy_engine.Eigenvector.solve
    monkeypatch.setattr(toy_engine.Eigenvector, "solve", spoilt)
    quick = replace(FIRST_ORDER, offer=lambda r: FIRST_ORDER.offer(r)._replace(seconds=2e-6))
    engines[1:] = toy_engine.unit(), quick
    result = dctc.solve(PROBLEM)
    assert (result.solver, result.status) == ("first-order", "optimal")
    assert result.iterations < cold.iterations / 2
