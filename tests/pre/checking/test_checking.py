"""Completion and accuracy, against the same measures taken on dense matrices."""

from dataclasses import replace

import numpy as np
import pytest

from dctc import problems
from dctc_adapters import Settings, solve
from dctc_adapters.engines.reference import Reference
from dctc_pre import ConicSolution, InputError, Problem, convert
from dctc_pre.formulations.split_problem import lay_out
from dctc_pre.planning.ordering import decompose
from dctc_pre.recovery.completion import complete
from support.dense import FORMULATIONS, inner, matrix_of
from support.graphs import random_graph
from support.planted import ZOO


@pytest.mark.parametrize("rank", [1, 2, 30])
@pytest.mark.parametrize("seed", range(12))
def test_completion_keeps_the_entries_with_at_most_omega_columns(seed, rank):
    graph, random = random_graph(seed), np.random.default_rng(seed)
    n = len(graph)
    V = random.standard_normal((n, rank)) + 1j * (seed % 2) * random.standard_normal((n, rank))
    X = np.real_if_close((X := V @ V.conj().T) + X.conj().T)
    j, i = np.sort([*graph.edges, *((v, v) for v in graph)], axis=1).T
    problem = Problem.from_triplets(n, (i, j, X[i, j]))
    layout = lay_out(problem, decompose(problem))
    i, j = np.tril_indices(n)
    i, j = i[layout.holds(i, j)], j[layout.holds(i, j)]

    (U,), _ = complete(problem, layout, layout.as_entries(i, j, X[i, j]))

    assert U.shape[1] <= layout.tree.omega
    np.testing.assert_allclose((U @ U.conj().T)[i, j], X[i, j], atol=1e-9)


@pytest.mark.parametrize("iterations", [1, 2, 3, 4])
@pytest.mark.parametrize("name", ["real", "hermitian", "ranges"])
def test_the_digits_are_those_of_dimacs(name, iterations):
    dense = ZOO[name].dense
    result = solve(dense.problem(), "dual-ctc", max_iterations=iterations)
    X, sign = matrix_of(result), 1 if dense.sense == "min" else -1
    values = np.array([inner(A, X) for A in dense.A])
    b = np.nan_to_num(np.abs([dense.lower, dense.upper]), posinf=0).max(axis=0)
    pinf = np.linalg.norm(values - values.clip(dense.lower, dense.upper)) / (1 + np.linalg.norm(b))
    dual, violation = dense.dual(result)
    primal, dual = inner(dense.C, X) + dense.constant, sign * dual + dense.constant
    dinf = np.clip(violation / (1 + np.linalg.norm(dense.C, 2)), 1e-16, 1)

    assert result.accuracy.pinf == pytest.approx(-np.log10(pinf), abs=1e-4)
    gap = abs(primal - dual) / (1 + abs(primal) + abs(dual))
    assert result.accuracy.gap == pytest.approx(-np.log10(gap), abs=1e-4)
    # The least eigenvalue is bracketed, so these digits may be understated, but never overstated.
    assert -np.log10(dinf) - 0.15 <= result.accuracy.dinf <= -np.log10(dinf) + 1e-9


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_the_word_of_a_solver_is_not_enough(formulation):
    conversion = convert(problems.maxkcut("case14"), formulation)
    true = Reference().solve(conversion.program, Settings())
    assert conversion.recover(replace(true, status="failed")).status == "optimal"
    assert (
        conversion.recover(replace(true, z=true.z * (1 + 1e-5), x=true.x * (1 - 1e-5))).status
        == "inaccurate"
    )
    assert conversion.recover(replace(true, z=true.z * np.nan)).status == "failed"
    for claim in ("infeasible", "unbounded"):
        assert conversion.recover(replace(true, status=claim)).status == "failed"


def test_a_solution_of_the_wrong_length_is_refused():
    with pytest.raises(InputError, match="x must have"):
        convert(problems.star(3)).recover(ConicSolution(np.zeros(1), np.zeros(1)))
