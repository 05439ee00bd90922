"""Control problems and moment relaxations, as people pose them in CVXPY."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import linalg

from dctc_adapters import cvxpy_solver

N = 4


def system(seed, spread):
    """A stable system, and units for its states."""
    random = np.random.default_rng(seed)
    A = random.standard_normal((N, N))
    A -= (np.linalg.eigvals(A).real.max() + 0.3) * np.eye(N)
    return A, random.standard_normal((N, 2)), 10 ** random.uniform(-spread, spread, N)


def solved(goal, constraints):
    problem = cp.Problem(goal, constraints)
    problem.solve(solver=cvxpy_solver())
    return problem.status, problem.value


@pytest.mark.parametrize("spread", [0, 3])
@pytest.mark.parametrize("seed", range(3))
class TestControl:
    def test_lyapunov(self, seed, spread):
        A, _, d = system(seed, spread)
        right = np.diag(linalg.solve_continuous_lyapunov(A.T, -np.diag(d**2))) @ d**-2
        A, P = A * d[:, None] / d, cp.Variable((N, N), symmetric=True)
        found = solved(cp.Minimize(cp.trace(P)), [A.T @ P + P @ A << -np.eye(N)])
        assert found == ("optimal", pytest.approx(right, rel=1e-6))

    @pytest.mark.parametrize(("shift", "status"), [(0, "optimal"), (0.6, "infeasible")])
    def test_stability_with_a_tiny_margin(self, seed, spread, shift, status):
        A, _, d = system(seed, spread)
        A, P = A * d[:, None] / d + shift * np.eye(N), cp.Variable((N, N), symmetric=True)
        margin = 1e-9 * np.eye(N)
        assert solved(cp.Minimize(0), [P >> margin, A.T @ P + P @ A << -margin])[0] == status

    def test_a_regulator_whose_state_dies_away(self, seed, spread):
        A, B, d = system(seed, spread)
        A, x, u = linalg.expm(A), cp.Variable((N, 31)), cp.Variable((2, 30))
        right = linalg.solve_discrete_are(A, B, np.eye(N), np.eye(2)).sum()
        steps = x[:, 1:] == (A * d[:, None] / d) @ x[:, :-1] + (B * d[:, None]) @ u
        cost = sum(cp.sum_squares(x[:, t] / d) + cp.sum_squares(u[:, t]) for t in range(30))
        found = solved(cp.Minimize(cost), [x[:, 0] == d, steps])
        assert found == ("optimal", pytest.approx(right, rel=1e-6))


@pytest.mark.parametrize("length", [0.01, 1, 100])
@pytest.mark.parametrize("degree", [4, 8])
def test_the_least_value_of_a_polynomial(degree, length):
    p = np.polynomial.Polynomial([*np.random.default_rng(degree).standard_normal(degree), 1])
    roots, half = p.deriv().roots(), range(degree // 2 + 1)
    y = cp.Variable(degree + 1)
    moments = cp.bmat([[y[i + j] for j in half] for i in half])
    cost = p.coef / float(length) ** np.arange(degree + 1) @ y
    right = p(roots[abs(roots.imag) < 1e-9].real).min()
    found = solved(cp.Minimize(cost), [moments >> 0, y[0] == 1])
    assert found == ("optimal", pytest.approx(right, rel=1e-6))


def test_the_gap_is_measured_against_the_objective_with_its_constant():
    X = cp.Variable((2, 2), PSD=True)
    found = solved(cp.Minimize(1e3 * X[1, 1] - 999), [X[0, 0] == 1, X[0, 1] == 1])
    assert found == ("optimal", pytest.approx(1, rel=1e-6))
