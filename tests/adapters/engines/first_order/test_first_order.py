"""The first-order engine, from the problem to its status."""

import json
import os
import pty
import subprocess
import sys
from dataclasses import replace

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest
from scipy import linalg, sparse

import dctc
from dctc import Problem, Solver, TooLargeError, problems
from dctc_adapters.engines.first_order import affine, method
from dctc_pre.support import memory
from support import asymmetric, disguises, models, units
from support.dense import assert_infeasible, assert_solved, assert_unbounded, one_block, unit
from support.planted import ZOO


def solve(problem, **settings):
    return dctc.solve(problem, solver="first-order", **settings)


def paley_theta(q):
    """The theta number of a Paley graph is √q."""
    i, j = np.tril_indices(q)
    is_edge = np.isin(i - j, np.arange(1, q) ** 2 % q)
    count, vertices = int(is_edge.sum()), np.arange(q)
    rows = np.append(1 + np.arange(count), 0 * vertices)
    entries = rows, np.append(i[is_edge], vertices), np.append(j[is_edge], vertices), 1.0 + 0 * rows
    b = np.append(1.0, np.zeros(count))
    return Problem.from_triplets(q, (i, j, np.ones(len(i))), entries, b, b, "max")


@pytest.mark.parametrize("name", ZOO)
def test_blocks_ranges_scalars_and_cones(name):
    result = solve(ZOO[name].dense.problem())
    assert_solved(ZOO[name].dense, result, ZOO[name].optimum)
    assert result.solver == "first-order"


@pytest.mark.parametrize("seed", range(3))
def test_exponential_and_power_cones(seed):
    known = asymmetric.planted(seed)
    result = solve(known.problem())
    assert (result.status, result.objective) == ("optimal", pytest.approx(known.answer, 1e-5))


@pytest.mark.parametrize("field", [float, complex])
@pytest.mark.parametrize("rank", [2, 60])
def test_the_nearest_matrix_of_the_cone_on_either_side_of_the_spectrum(rank, field):
    """The least ⟨C, X⟩ with 0 ⪯ X and a fixed diagonal is planted at a chosen rank."""
    random, n = np.random.default_rng(rank), 70
    U = random.standard_normal((n, rank)).astype(field)
    U += 1j * random.standard_normal((n, rank)) if field is complex else 0.0
    N = linalg.null_space(U.conj().T)
    X, C = U @ U.conj().T, N @ N.conj().T + np.diag(random.standard_normal(n))
    dense = one_block((C + C.conj().T) / 2, [unit(n, k) for k in range(n)], X.diagonal().real)
    result = solve(dense.problem())
    assert_solved(dense, result, np.vdot(C, X).real)
    assert result.statistics["decompositions"] < result.iterations / 2


def test_auto_takes_it_for_a_dense_block_with_many_rows():
    result = dctc.solve(paley_theta(157))
    assert (result.solver, result.status) == ("first-order", "optimal")
    assert result.objective == pytest.approx(np.sqrt(157), 1e-6)
    assert result.statistics["factor_nonzeros"] < 10


@pytest.mark.parametrize("problem", [problems.opf("case118"), problems.theta(problems.k_tree(300))])
def test_auto_leaves_a_narrow_graph_to_the_interior_point_method(problem):
    assert dctc.solve(problem, max_iterations=0).solver == "reference"


def test_a_sparse_graph_is_split_into_bags():
    result = solve(problems.maxkcut(nx.path_graph(3000), 2))
    assert (result.status, result.objective) == ("optimal", pytest.approx(2999, 1e-6))
    assert result.omega < 10


@pytest.mark.parametrize("seed", range(5))
def test_rays(seed):
    dense = units.infeasible(seed).dense
    assert_infeasible(dense, solve(dense.problem()))
    dense = units.unbounded(seed).dense
    assert_unbounded(dense, solve(dense.problem()))


def test_equalities_that_contradict_each_other_need_no_step():
    dense = one_block(np.eye(2), [unit(2, 0), unit(2, 1), np.eye(2)], [1, 1, 3])
    assert_infeasible(dense, result := solve(dense.problem()))
    assert result.iterations == 0


@pytest.mark.parametrize("disguise", [disguises.integer_basis, disguises.extreme_units])
def test_no_status_is_false(disguise):
    programs = [disguises.disguised(seed, disguise) for seed in range(18)]
    found = [disguises.verdict(p.answer, solve(p.problem(), max_iterations=4000)) for p in programs]
    assert "false" not in found
    assert "right" in found


def test_long_rows_that_repeat_each_other_leave_the_linear_step_a_factor():
    A = sparse.csr_array(np.full((2, 60), 1e3))
    x = affine.Affine(A, sparse.eye_array(60, format="csr")).nearest_zero(np.full(2, 6e4))
    assert x == pytest.approx(np.ones(60))


def test_without_a_factor_it_takes_conjugate_gradients(monkeypatch):
    monkeypatch.setattr(affine, "_FREE_FILL", -np.inf)
    result = solve(ZOO["blocks"].dense.problem())
    assert_solved(ZOO["blocks"].dense, result, ZOO["blocks"].optimum)
    assert result.statistics["factor_nonzeros"] == 0


def test_a_warm_start_saves_steps():
    dense = ZOO["ranges"].dense
    solver = Solver(dense.problem(), solver="first-order")
    cold = solver.solve()
    moved = replace(dense, lower=dense.lower + 1e-5, upper=dense.upper + 1e-5)
    warm = solver.solve(lower=moved.lower, upper=moved.upper, warm_start=True)
    assert_solved(moved, warm)
    assert warm.iterations < cold.iterations
    assert "started warm" in warm.message


def test_the_limits_and_the_log():
    lines = []
    result = solve(paley_theta(101), max_iterations=10, verbose=lines.append)
    assert (result.status, result.iterations) == ("limit", 10)
    assert lines[1].split()[0] == "10"
    result = solve(paley_theta(101), time_limit=0)
    assert (result.status, result.iterations) == ("limit", 0)


def test_ctrl_c_ends_it_and_it_can_go_again():
    def interrupt(line):
        if lines.append(line) or len(lines) == 2:
            raise KeyboardInterrupt

    lines = []
    solver = Solver(paley_theta(101), solver="first-order", verbose=interrupt, threads=2)
    with pytest.raises(KeyboardInterrupt):
        solver.solve()
    assert solver.solve().status == "optimal"


def test_where_it_stalls_the_interior_point_method_goes_on(monkeypatch):
    def stalled(run, _):
        return run._given_up("progress was too slow")

    monkeypatch.setattr(method.Run, "_reviewed", stalled)
    result = dctc.solve(paley_theta(113))
    assert (result.solver, result.objective) == ("reference", pytest.approx(np.sqrt(113), 1e-6))
    assert result.message.startswith("the first-order engine stopped short")


def test_auto_takes_it_where_it_alone_fits_and_else_says_what_to_do(monkeypatch):
    problem = paley_theta(53)
    monkeypatch.setattr(memory, "_ALWAYS_FITS", 0)
    monkeypatch.setattr(memory, "available", lambda: 2e6)
    assert dctc.solve(problem).solver == "first-order"
    monkeypatch.setattr(memory, "available", lambda: 1e4)
    with pytest.raises(TooLargeError, match="make the largest block smaller"):
        dctc.solve(problem)


def test_models_of_cvxpy():
    """The nearest correlation matrix is planted: R, less a matrix of the normal cone at R."""
    random, n = np.random.default_rng(0), 100
    U = random.standard_normal((n, 20))
    U /= np.linalg.norm(U, axis=1, keepdims=True)
    N = linalg.null_space(U.T)
    away, X = np.diag(random.standard_normal(n)) - N @ N.T, cp.Variable((n, n), PSD=True)
    model = cp.Problem(cp.Minimize(cp.norm(X - U @ U.T - away, "fro")), [cp.diag(X) == 1])
    models.assert_optimal(model, np.linalg.norm(away), most_iterations=300)
    assert model.solver_stats.extra_stats.solver == "first-order"


def test_the_commands_show_its_forecast_and_its_progress(command):
    dctc.formats.write(paley_theta(157), "paley.dat-s")
    shown = json.loads(command("dctc inspect paley.dat-s --json").stdout)
    seconds = shown["predicted_seconds"]
    assert shown["solver"] == min(seconds, key=seconds.get)
    assert shown["solver"] == "first-order"

    ours, theirs = pty.openpty()
    line = [sys.executable, "-m", "dctc.cli", "solve", "paley.dat-s"]
    environment = os.environ | {"TERM": "xterm"}
    subprocess.run(line, stderr=theirs, stdout=subprocess.DEVNULL, env=environment, check=True)
    assert b"converged" in os.read(ours, 1 << 16)
