from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from dctc import Problem, Solver, grids, problems, solve
from dctc_adapters.engines.reference.warm import WarmStart

DAY = np.cumprod(1 + 0.02 * np.cos(np.linspace(2, 8, 12)))


def loaded(name, level):
    case = grids.load_case(name)
    bus = case.bus.copy()
    bus[:, 2:4] *= level
    return replace(case, bus=bus)


def again(solver, problem, warm=True):
    return solver.solve(lower=problem.lower, upper=problem.upper, warm_start=warm)


@pytest.mark.parametrize("build", [problems.opf, problems.acopf])
def test_a_day_of_loads_takes_fewer_iterations_for_the_same_answers(build):
    day = [build(loaded("case118", level)) for level in DAY]
    solver = Solver(day[0])
    solver.solve()
    warm, cold = [again(solver, problem) for problem in day[1:]], list(map(solve, day[1:]))
    for one, other in zip(warm, cold, strict=True):
        assert (one.status, one.objective) == ("optimal", pytest.approx(other.objective, rel=1e-7))
        assert one.message.endswith("started warm") and one.statistics["warm_start"] == 1
        assert "warm_start" not in other.statistics
    assert sum(r.iterations for r in warm) < 0.75 * sum(r.iterations for r in cold)


def test_a_dense_block_starts_warm_after_its_costs_change_their_pattern():
    C = nx.to_numpy_array(nx.gnm_random_graph(80, 700, seed=0))
    solver = Solver(Problem.from_matrices(C, [np.eye(80)], [1.0], [1.0]), "unconverted")
    solver.solve()
    i, j = np.argwhere(C)[0]
    C[i, j] = C[j, i] = 0
    result = solver.solve(C, warm_start=True)
    assert (result.status, result.statistics["warm_start"]) == ("optimal", 1)
    assert result.objective == pytest.approx(np.linalg.eigvalsh(C)[0], rel=1e-7)


@pytest.mark.parametrize("level", [0.3, 30.0])
def test_a_far_start_gives_the_status_and_the_value_of_a_cold_one(level):
    near, far = (problems.acopf(loaded("case30", each)) for each in (1.0, level))
    solver = Solver(near)
    solver.solve()
    warm, cold = again(solver, far), solve(far)
    assert cold.status == ("optimal" if level < 1 else "infeasible")
    assert (warm.status, warm.objective) == (cold.status, pytest.approx(cold.objective, rel=1e-7))
    assert again(solver, near).status == "optimal"


def test_a_start_that_fails_gives_way_to_a_cold_one_and_its_iterations_count(monkeypatch):
    problem = problems.opf("case30")
    solver = Solver(problem, threads=1)
    cold = solver.solve()
    monkeypatch.setattr(WarmStart, "is_failing", lambda self, iteration, progress: iteration == 2)
    result = solver.solve(warm_start=True)
    assert (result.objective, result.iterations) == (cold.objective, cold.iterations + 2)
    assert result.message.endswith("the warm start was given up for a cold one")
    assert result.statistics["warm_start"] == 0


def test_both_runs_share_the_limit_on_iterations(monkeypatch):
    solver = Solver(problems.opf("case30"))
    needed = solver.solve().iterations
    solver = Solver(problems.opf("case30"), max_iterations=needed)
    solver.solve()
    monkeypatch.setattr(WarmStart, "is_failing", lambda self, iteration, progress: iteration == 3)
    assert solver.solve(warm_start=True).iterations == needed


@pytest.mark.parametrize(("name", "solves"), [("reference", 0), ("clarabel", 1)])
def test_without_a_start_the_result_says_so(name, solves):
    solver = Solver(problems.maxcut("case14"), solver=name)
    for _ in range(solves):
        solver.solve()
    result = solver.solve(warm_start=True)
    assert (result.status, result.statistics["warm_start"]) == ("optimal", 0)
    assert result.message.endswith("started cold, since the solver had kept no start")
