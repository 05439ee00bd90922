import cvxpy as cp
import networkx as nx
import numpy as np
import pytest

from dctc import problems
from dctc_adapters import cvxpy_solver, solve

GRAPH = nx.connected_watts_strogatz_graph(12, 4, 0.3, seed=1)
L = nx.laplacian_matrix(GRAPH).toarray() + np.diag(np.arange(12) / 7)


def psd_attribute():
    X = cp.Variable((12, 12), PSD=True)
    return cp.Problem(cp.Maximize(cp.trace(L @ X) + 3), [cp.diag(X) == 1, X[0, 1] >= -0.1])


def psd_constraint():
    X = cp.Variable((12, 12), symmetric=True)
    return cp.Problem(cp.Maximize(cp.trace(L @ X)), [X >> 0.1 * np.eye(12), cp.diag(X) <= 1])


def unsymmetric_variable():
    X = cp.Variable((12, 12))
    return cp.Problem(cp.Maximize(cp.trace(L @ X)), [X >> 0, cp.diag(X) == 1, X == X.T])


def matrix_inequality():
    y = cp.Variable(12)
    constraints = [cp.diag(y) >> L, y[0] >= 9, y[1] == y[2], cp.norm(y[3:6] - 6) <= 3]
    return cp.Problem(cp.Minimize(cp.sum(y)), constraints)


def both_kinds():
    X, t = cp.Variable((3, 3), PSD=True), cp.Variable(12)
    constraints = [cp.diag(t) >> L, cp.diag(X) == t[:3], cp.norm(X[0, 1:]) <= 2]
    return cp.Problem(cp.Minimize(cp.sum(t) - X[0, 1] + 0.3 * X[0, 2] - 0.2 * X[1, 2]), constraints)


def hermitian():
    X, C = cp.Variable((12, 12), hermitian=True), L + 0.5j * (np.tril(L, -1) - np.triu(L, 1))
    return cp.Problem(cp.Minimize(cp.real(cp.trace(C @ X))), [X >> 0, cp.real(cp.trace(X)) == 2])


def largest_eigenvalue():
    x = cp.Variable(12)
    return cp.Problem(cp.Minimize(cp.lambda_max(L + cp.diag(x)) + cp.sum_squares(x)))


def no_matrix():
    x = cp.Variable(3)
    return cp.Problem(cp.Minimize(cp.norm(x - [1, 2, 4]) + x[0] / 2), [cp.sum(x) == 1, x >= 0])


@pytest.mark.parametrize(
    "build",
    [
        psd_attribute,
        psd_constraint,
        unsymmetric_variable,
        matrix_inequality,
        both_kinds,
        hermitian,
        largest_eigenvalue,
        no_matrix,
    ],
)
def test_values_and_duals_are_those_of_scs(build):
    """SCS converges on these as far as it is asked to, on any processor."""
    ours, theirs = build(), build()
    ours.solve(solver=cvxpy_solver())
    theirs.solve(solver="SCS", eps=1e-10)
    assert ours.status == theirs.status == "optimal"
    assert ours.value == pytest.approx(theirs.value, rel=1e-6)
    for one, other in zip(ours.variables(), theirs.variables(), strict=True):
        np.testing.assert_allclose(one.value, other.value, atol=3e-3)
    for one, other in zip(ours.constraints, theirs.constraints, strict=True):
        np.testing.assert_allclose(one.dual_value, other.dual_value, atol=3e-3)


@pytest.mark.parametrize("as_inequality", [False, True])
def test_the_sparsity_of_maxcut_is_found(as_inequality):
    n = 300
    graph = nx.connected_watts_strogatz_graph(n, 4, 0.02, seed=0)
    quarter, X, y = nx.laplacian_matrix(graph) / 4, cp.Variable((n, n), PSD=True), cp.Variable(n)
    if as_inequality:
        posed = cp.Problem(cp.Minimize(cp.sum(y)), [cp.diag(y) >> quarter])
    else:
        posed = cp.Problem(cp.Maximize(cp.trace(quarter @ X)), [cp.diag(X) == 1])
    value = posed.solve(solver=cvxpy_solver(), formulation="condensed")
    assert value == pytest.approx(solve(problems.maxcut(graph)).objective, rel=1e-7)
    assert posed.solver_stats.extra_stats.omega < 30


@pytest.mark.parametrize("as_inequality", [False, True])
def test_infeasible_and_unbounded(as_inequality):
    x = cp.Variable(2)
    X = cp.diag(x) + np.fliplr(np.eye(2)) if as_inequality else cp.Variable((2, 2), symmetric=True)
    infeasible = cp.Problem(cp.Minimize(0), [X >> 0, cp.trace(X) <= -1])
    unbounded = cp.Problem(cp.Maximize(cp.trace(X)), [X >> 0, X[0, 0] == 1])
    assert (infeasible.solve(solver=cvxpy_solver()), infeasible.status) == (np.inf, "infeasible")
    assert (unbounded.solve(solver=cvxpy_solver()), unbounded.status) == (np.inf, "unbounded")
