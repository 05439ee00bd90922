"""CVXPY's own tests of a solver, and what libraries on top of CVXPY count on."""

import pickle
import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.tests import solver_test_helpers as standard

from dctc import InputError, cvxpy_solver

SUITES = [suite for name, suite in vars(standard).items() if name.startswith("StandardTest")]
# Integer variables; a test for SDPA-GMP alone; one that reads the data of the interface for QPs.
OTHER_FEATURES = ("_mi_", "lp_7", "qp_bound_attr")


@pytest.fixture(autouse=True)
def registered():
    cvxpy_solver()


@pytest.mark.parametrize(
    "check",
    [
        pytest.param(getattr(suite, name), id=name)
        for suite in SUITES
        for name in vars(suite)
        if name.startswith("test") and not any(word in name for word in OTHER_FEATURES)
    ],
)
def test_the_standard_problems(check):
    check(solver="DCTC")


def test_the_bounded_quadratic_program_without_that_look_at_its_data():
    helper = standard.qp_bound_attr()
    helper.solve("DCTC")
    helper.verify_objective(places=6)
    helper.verify_primal_values(places=6)


@pytest.mark.parametrize("kind", ["variable", "inequality", "both"])
def test_the_duals_of_an_infeasible_problem_prove_it(kind):
    """The Lagrangian without the objective is one positive constant, wherever it is taken."""
    x, X = cp.Variable(3), cp.Variable((2, 2), symmetric=True)
    M = cp.bmat([[x[0] + x[1], x[2] - x[1]], [x[2] - x[1], x[0] - x[1]]])
    matrices = {"variable": [X], "inequality": [M], "both": [X, M - X]}[kind]
    top = M if kind != "variable" else X
    limits = [cp.trace(top) <= 2, top[0, 1] >= 1.5]
    cones = [each >> 0 for each in matrices]
    problem = cp.Problem(cp.Minimize(cp.trace(top) + 3 * top[0, 1]), limits + cones)
    problem.solve(solver="DCTC")
    assert problem.status == "infeasible"
    assert all(each.dual_value >= 0 for each in limits)
    assert all(np.linalg.eigvalsh(each.dual_value)[0] >= -1e-9 for each in cones)
    values = []
    for seed in range(3):
        random = np.random.default_rng(seed)
        x.value, X.value = random.standard_normal(3), np.cov(random.standard_normal((2, 5)))
        values.append(
            sum(each.dual_value * each.expr.value for each in limits)
            - sum(np.vdot(each.dual_value, each.expr.value) for each in cones)
        )
    assert values == pytest.approx([1, 1, 1], rel=1e-6)


@pytest.mark.parametrize("attribute", ["PSD", "symmetric"])
def test_a_matrix_equation_has_a_symmetric_dual(attribute):
    X, C = cp.Variable((3, 3), **{attribute: True}), np.add.outer(np.arange(3), np.arange(3.0))
    equation = np.eye(3) + 0.25 == X
    cp.Problem(cp.Minimize(cp.trace(C @ X)), [equation]).solve(solver="DCTC")
    np.testing.assert_allclose(np.abs(equation.dual_value), C, atol=1e-6)


@pytest.mark.parametrize("solver", [lambda: "DCTC", cvxpy_solver])
def test_perspective_finds_the_solver_again(solver):
    x, s = cp.Variable(), cp.Variable(nonneg=True)
    problem = cp.Problem(cp.Minimize(cp.perspective(cp.square(x), s)), [x >= 3, s <= 2])
    assert problem.solve(solver=solver()) == pytest.approx(4.5)


def small():
    X = cp.Variable((3, 3), PSD=True)
    return cp.Problem(cp.Minimize(X[0, 1] + X[1, 2] + X[0, 2]), [cp.diag(X) == 1])


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_the_options_of_other_solvers_are_understood():
    rough, fine, short = small(), small(), small()
    rough.solve(solver="DCTC", eps=1e-3)
    fine.solve(solver=cvxpy_solver(tol=1e-3), eps=1e-9)
    short.solve(solver="DCTC", max_iters=2)
    assert rough.solver_stats.num_iters < fine.solver_stats.num_iters
    assert (short.status, short.solver_stats.num_iters) == ("user_limit", 2)


def test_an_unknown_option_is_named():
    with pytest.raises(InputError, match=r"speed.*max_iters"):
        small().solve(solver="DCTC", speed=3)
    with pytest.raises(InputError, match="speed"):
        cvxpy_solver(speed=3)
    with pytest.raises(InputError, match="give only one"):
        cvxpy_solver(eps=1e-3, tol=1e-4)


def test_the_solver_and_a_problem_go_to_another_process():
    script = (
        "import pickle, sys; solver, problem = pickle.load(sys.stdin.buffer); "
        "problem.solve(solver=solver); print(problem.solver_stats.extra_stats.formulation)"
    )
    sent = pickle.dumps((cvxpy_solver(formulation="dual-ctc"), small()))
    run = subprocess.run([sys.executable, "-c", script], input=sent, capture_output=True)
    assert run.stdout.split() == [b"dual-ctc"], run.stderr
