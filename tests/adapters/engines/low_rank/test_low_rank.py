import json
import os
import pickle
import signal
import threading

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import null_space

import dctc
from dctc import InputError, Problem, problems
from dctc_adapters.engines.low_rank import columns, sweeps
from dctc_pre.support import memory
from support.diagonals import KINDS, assert_optimal, costs, random_problem


def unit_diagonal(C, lower=1.0, upper=1.0):
    n, (i, j) = len(C), np.nonzero(np.tril(C))
    diagonal = *[np.arange(n)] * 3, np.ones(n)
    return Problem.from_triplets(n, (i, j, C[i, j]), diagonal, np.full(n, lower), np.full(n, upper))


def ring(n):
    return np.roll(np.eye(n), 1, axis=0) + np.roll(np.eye(n), -1, axis=0)


def wide(n=150, seed=0):
    return problems.maxcut(nx.gnm_random_graph(n, 6 * n, seed=seed))


def torus(side):
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side, periodic=True))
    signs = np.random.default_rng(0).choice([-1.0, 1.0], graph.number_of_edges())
    nx.set_edge_attributes(graph, dict(zip(graph.edges, signs, strict=True)), "weight")
    return problems.maxcut(graph)


@pytest.mark.parametrize("field", [float, complex])
@pytest.mark.parametrize("kind", KINDS)
def test_random_problems_in_any_units_and_order(kind, field):
    for seed in range(8):
        problem = random_problem(kind, field, seed)
        result = dctc.solve(problem, solver="low-rank")
        assert result.solver == "low-rank"
        assert_optimal(problem, result)
        assert max(U.shape[1] for U in result.factors) <= result.omega
        if kind not in ("free", "squares", "mixed"):
            slack = problem.sign * (result.objective - result.certified_bound)
            assert -1e-9 <= slack / abs(result.objective) <= 1e-6


@pytest.mark.parametrize("n", [1, 2, 5, 31])
def test_an_odd_ring_has_its_closed_form(n):
    C = ring(n) if n > 2 else 1 - np.eye(n) + np.eye(n) * (n == 1)
    result = dctc.solve(unit_diagonal(C), solver="low-rank")
    assert result.status == "optimal"
    assert result.objective == pytest.approx({1: 1, 2: -2}.get(n, -2 * n * np.cos(np.pi / n)))
    assert result.factors[0].shape == (n, 1 if n < 3 else 2)


@pytest.mark.parametrize("C", [np.zeros((4, 4)), 2 * np.eye(40) - ring(40)])
def test_an_optimum_of_zero(C):
    result = dctc.solve(unit_diagonal(C), solver="low-rank")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(0, abs=1e-7)


@pytest.mark.parametrize("upper", [np.inf, 1e8, 1e3])
@pytest.mark.parametrize("n", [1, 31])
def test_lower_bounds_with_far_upper_ones_or_none(n, upper):
    C = 3 * np.eye(n) + ring(n) * (n > 1)
    result = dctc.solve(unit_diagonal(C, 1.0, upper), solver="low-rank")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(n * (3 - 2 * np.cos(np.pi / n) * (n > 1)))


def test_real_and_hermitian_blocks_side_by_side():
    twisted = -ring(5).astype(complex)
    twisted[4, 0], twisted[0, 4] = -1j, 1j
    rows = [[np.diag(e[:5]), np.diag(e[5:])] for e in np.eye(10)]
    problem = Problem.from_matrices([ring(5), 1e-5 * twisted], rows, np.ones(10), np.ones(10))
    result = dctc.solve(problem, solver="low-rank")
    assert_optimal(problem, result)
    real, other = result.factors
    assert np.isrealobj(real)
    assert np.vdot(twisted, other @ other.conj().T).real == pytest.approx(-10 * np.cos(np.pi / 10))


def balanced(C, a, diagonal, factor=1.0):
    n = len(C)
    bounds = np.append(diagonal, 0)
    rows = [*(np.diag(e) for e in np.eye(n)), factor * np.outer(a, a)]
    return Problem.from_matrices(C, rows, bounds, bounds)


def test_the_bisection_of_a_ring_has_its_closed_form():
    result = dctc.solve(balanced(-ring(12), np.ones(12), np.ones(12)), solver="low-rank")
    assert result.status == "optimal"
    assert result.objective == pytest.approx(-24 * np.cos(np.pi / 6))


@pytest.mark.parametrize("field", [float, complex])
@pytest.mark.parametrize("seed", range(4))
def test_a_weighted_balance_in_any_units(field, seed):
    random = np.random.default_rng(seed)
    units, a = 10 ** random.uniform(-1, 1, 60), random.uniform(1, 2, 60) * (-1) ** np.arange(60)
    C = costs(random, 60, field, 0.1) / np.outer(units, units)
    problem = balanced(C, a / units, units**2, (-3.0) ** seed)
    result = dctc.solve(problem, solver="low-rank")
    assert result.status == "optimal"
    assert np.linalg.norm(a / units @ result.factors[0]) < 1e-5
    assert np.square(abs(result.factors[0])).sum(axis=1) == pytest.approx(units**2)
    # Any multipliers give a bound, by the least eigenvalue of their slack among the vectors ⊥ a.
    S, across = (C - np.diag(result.y[:60])) * np.outer(units, units), null_space(a[None])
    bound = result.y[:60] @ units**2 + 60 * np.linalg.eigvalsh(across.T @ S @ across)[0]
    assert result.objective == pytest.approx(bound)


def test_a_balance_that_no_point_has_is_left_to_the_interior_point_method():
    C, a = costs(np.random.default_rng(0), 80, float, 0.2), np.append(100, np.ones(79))
    assert dctc.solve(balanced(C, a, np.ones(80))).status == "infeasible"


def twisted_ring():
    """Going once round the circle is a local minimum with two columns. The least cost is −2n."""
    angles = 2 * np.pi * np.arange(24) / 24
    return -ring(24), np.column_stack([np.cos(angles), np.sin(angles)]), -48.0


def spurious(p):
    """O'Carroll, Srinivas and Vijayaraghavan's local minimum with n / 2 columns, at the cost 0."""
    M = np.eye(p) - 1 / (p - 1.5)
    return np.block([[M, M], [M, M]]), np.vstack([np.eye(p), -np.eye(p)]), 4 * M.sum()


def started_at(start, problem, solver="low-rank"):
    solver = dctc.Solver(problem, solver=solver)
    solver._path.engine.last = start
    return solver.solve(warm_start=True)


@pytest.mark.parametrize("trap", [twisted_ring(), spurious(8), spurious(16)])
@pytest.mark.parametrize("patience", [0, 1000], ids=["Newton", "sweeps"])
def test_a_local_minimum_is_left_by_new_columns_or_else_is_not_optimal(trap, patience, monkeypatch):
    (C, start, least), problem = trap, unit_diagonal(trap[0])
    monkeypatch.setattr(sweeps, "_PATIENCE", patience - 1)
    result = started_at(start, problem)
    assert_optimal(problem, result)
    assert result.objective == pytest.approx(least)

    monkeypatch.setattr(columns, "widened", lambda point, *_: point)
    stuck = started_at(start, problem)
    assert stuck.objective == pytest.approx(np.vdot(C, start @ start.T), abs=1e-6)
    assert not stuck.status.settled
    assert stuck.certified_bound <= least


def test_auto_takes_the_engine_that_suits():
    assert dctc.solve(wide()).solver == "low-rank"
    assert dctc.solve(problems.maxcut(problems.k_tree(500))).solver == "reference"
    assert dctc.solve(problems.theta(nx.petersen_graph())).solver == "reference"


@pytest.mark.parametrize(
    "settings",
    [{"formulation": "ctc"}, {"equalities": "soc"}, {"options": {"memory_limit_gb": 9}}],
)
def test_a_setting_of_the_conic_path_implies_it(settings):
    assert dctc.solve(wide(50), **settings).solver == "reference"
    with pytest.raises(InputError, match="takes no formulation"):
        dctc.solve(wide(50), solver="low-rank", **settings)


def test_auto_goes_on_with_the_interior_point_method_where_that_fits(monkeypatch):
    monkeypatch.setattr(columns, "widened", lambda point, *_: point)
    problem, cut = wide(), np.random.default_rng(0).choice([-1.0, 1.0], (150, 1))
    result = started_at(cut, problem, "auto")
    assert_optimal(problem, result)
    assert result.solver == "reference"
    assert "interior point" in [remedy.name for remedy in result.remedies]
    assert "so the interior-point method went on" in result.message
    solver = dctc.Solver(problem)
    solver._path.engine.last = cut
    ranged = solver.solve(lower=0.5, warm_start=True)
    assert ranged.solver == "reference"
    assert_optimal(problem.with_values(lower=0.5), ranged)

    def require_room(needed, what, *_, **__):
        if "low-rank" not in what:
            raise dctc.TooLargeError(what)

    monkeypatch.setattr(memory, "require_room", require_room)
    result = started_at(cut, problem, "auto")
    assert (result.solver, result.status) == ("low-rank", "failed")
    assert "does not fit in memory" in result.message


def test_a_vertex_with_no_upper_bound_may_make_the_problem_unbounded():
    problem = wide()
    upper = np.where(np.arange(150) == 7, np.inf, 1.0)
    problem = problem.with_values(upper=upper)
    assert dctc.solve(problem, solver="low-rank").status in ("failed", "unbounded")
    assert dctc.solve(problem).status == "unbounded"


def with_rows(rows, lower, upper, C=None):
    return Problem.from_matrices(1 - np.eye(3) if C is None else C, rows, lower, upper)


DIAGONAL = [np.diag(e) for e in np.eye(3)]
PAIRS = [
    (np.outer(a, b) + np.outer(b, a)) / 2 for a, b in zip(np.eye(3), np.eye(3)[1:], strict=False)
]


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (with_rows([np.eye(3)], 1, 1), "constraint 0 has several entries"),
        (with_rows(DIAGONAL + PAIRS[:1], [1, 1, 1, 0], 1), "constraint 3 is an inequality off"),
        (with_rows(DIAGONAL + PAIRS, *[[1, 1, 1, 0, 0]] * 2), "only partly fixed"),
        (with_rows(DIAGONAL + PAIRS[:1], *[[1, 1, 1, 2]] * 2), "not positive definite"),
        (with_rows(DIAGONAL, *[[1, -1, 1]] * 2), r"X\[1, 1\] no positive value"),
        (with_rows(DIAGONAL + DIAGONAL[:1], *[[1, 1, 1, 2]] * 2), r"X\[0, 0\] no positive value"),
        (
            with_rows(DIAGONAL + PAIRS[:1], *[[1, 1, 1, 0]] * 2, C=1j * (np.tri(3) - np.tri(3).T)),
            r"X\[1, 0\] don't give it just one value",
        ),
        (Problem.from_triplets(1, ([1], [1], [1.0]), scalars=1), "scalars"),
    ],
)
def test_another_kind_of_problem_is_refused_with_the_cause(problem, cause):
    with pytest.raises(InputError, match=cause) as raised:
        dctc.solve(problem, solver="low-rank")
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)
    assert dctc.solve(problem).solver == "reference"


def test_an_inequality_in_a_diagonal_is_recognised_and_gives_x():
    C = ring(7)
    F = [C, *(np.diag(e) for e in np.eye(7))]
    result = dctc.solve(Problem.from_lmi(np.ones(7), [F]), solver="low-rank")
    assert result.status == "optimal"
    assert result.x == pytest.approx(np.full(7, 2 * np.cos(np.pi / 7)), rel=1e-5)


@pytest.mark.parametrize("form", ["psd", "symmetric", "hermitian", "blocks", "bounds", "dual"])
def test_models_of_cvxpy_are_recognised(form):
    cp = pytest.importorskip("cvxpy")
    random = np.random.default_rng(0)
    C = random.normal(size=(6, 6)) + (1j * random.normal(size=(6, 6)) if form == "hermitian" else 0)
    C = C + C.conj().T
    X = cp.Variable((6, 6), **{form if form in ("symmetric", "hermitian") else "PSD": True})
    rows = {
        "blocks": [X[k : k + 3, k : k + 3] == np.eye(3) for k in (0, 3)],
        "bounds": [cp.diag(X) <= 2, cp.diag(X) >= 0.5] if form == "bounds" else [],
    }.get(form, [cp.diag(X) == 1]) + [X >> 0] * (form in ("symmetric", "hermitian"))
    cost = cp.real(cp.trace(C @ X)) if form == "hermitian" else cp.trace(C @ X)
    model = cp.Problem(cp.Minimize(cost), rows)
    if form == "dual":
        y = cp.Variable(6)
        model = cp.Problem(cp.Maximize(cp.sum(y)), [C - cp.diag(y) >> 0])
    value = model.solve(solver=dctc.cvxpy_solver(solver="reference"))
    assert model.solve(solver=dctc.cvxpy_solver(solver="low-rank")) == pytest.approx(value)
    assert (model.status, model.solver_stats.extra_stats.solver) == ("optimal", "low-rank")
    assert max(np.max(row.violation()) for row in model.constraints) < 1e-6


def test_it_is_seeded_and_a_pickled_problem_is_the_same():
    problem = random_problem("blocks", float, 0, n=300, density=0.005)
    first, second = (
        dctc.solve(each, solver="low-rank", max_iterations=3)
        for each in (problem, pickle.loads(pickle.dumps(problem)))
    )
    assert np.array_equal(first.factors[0], second.factors[0])


@pytest.mark.parametrize("limit", [{"max_iterations": 2}, {"time_limit": 0}])
def test_a_limit_leaves_a_feasible_point_and_a_true_bound(limit):
    problem = torus(20)
    result, best = dctc.solve(problem, **limit), dctc.solve(problem, "condensed").objective
    assert (result.solver, result.status) == ("low-rank", "limit")
    assert result.iterations == limit.get("max_iterations", 0)
    assert result.accuracy.pinf > 10
    assert result.objective < best < result.certified_bound


def test_the_log_has_the_users_objective_and_ctrl_c_ends_the_solve():
    lines, threads = [], threading.active_count()
    result = dctc.solve(wide(), verbose=lines.append)
    assert len(lines) == result.iterations + 3
    assert float(lines[-2].split()[1]) == pytest.approx(result.objective)

    def interrupt(line):
        if line.endswith("sweeps"):
            os.kill(os.getpid(), signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        dctc.solve(torus(100), threads=2, verbose=interrupt)
    assert threading.active_count() == threads


def test_new_values_a_warm_start_and_values_of_another_kind():
    problem = torus(20)
    solver, C = dctc.Solver(problem), problem.objective
    cold = solver.solve()
    near = C.i, C.j, C.values * (1 + 1e-6 * np.cos(np.arange(len(C.i))))
    warm = solver.solve(near, warm_start=True)
    assert_optimal(problem.with_values(near), warm)
    assert warm.statistics["warm_start"] == 1
    assert warm.statistics["sweeps"] < cold.statistics["sweeps"]
    assert solver.solve(lower=4, upper=4).objective == pytest.approx(4 * warm.objective)
    assert solver.conversion.problem.lower[0] == 4
    assert solver.solve(lower=-1, upper=-1).status == "infeasible"
    assert solver.solve(lower=1, upper=1).objective == pytest.approx(warm.objective)


def test_a_proof_that_does_not_fit_is_refused_before_any_work(monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 1e6)
    with pytest.raises(dctc.TooLargeError, match="low-rank"):
        dctc.solve(wide(3000), solver="low-rank")


def test_the_sweeps_grow_with_the_side_of_a_torus_and_one_factor_proves_it():
    for side in (20, 40):
        statistics = dctc.solve(torus(side), solver="low-rank").statistics
        assert statistics["sweeps"] < 150 * side
        assert statistics["factorizations"] == 1


def test_the_commands_show_the_choice_without_building_a_wide_program(command):
    nx.write_edgelist(nx.gnm_random_graph(4000, 12_000, seed=0), "wide.txt", data=False)
    shown = json.loads(command("dctc inspect wide.txt --problem maxcut --json").stdout)
    assert shown["solver"] == "low-rank"
    assert shown["predicted_seconds"]["low-rank"] < shown["predicted_seconds"]["reference"]
    assert not any("flops" in each for each in shown["formulations"])
    solved = json.loads(command("dctc solve wide.txt --problem maxcut --json").stdout)
    assert (solved["solver"], solved["status"]) == ("low-rank", "optimal")
    shown = command("dctc inspect case30").stdout
    assert "auto → reference" in shown and "The low-rank engine does not apply" in shown
