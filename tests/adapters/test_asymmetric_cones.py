"""Exponential and power cones, from the problem to its status."""

import csv

import cvxpy as cp
import numpy as np
import pytest

from dctc import InputError, Problem, load_result, read, save_result, solve
from dctc_adapters.engines.reference.finish import Finish
from support import models
from support.asymmetric import dual_room, planted
from support.dense import FORMULATIONS

ANSWERS = ["optimal", "infeasible", "unbounded"]


def assert_right(known, result):
    if isinstance(known.answer, str):
        assert result.status == known.answer
    else:
        assert (result.status, result.objective) == ("optimal", pytest.approx(known.answer, 1e-5))


@pytest.mark.parametrize("answer", ANSWERS)
@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_every_formulation(formulation, answer):
    known = planted(0, answer)
    assert_right(known, solve(known.problem(), formulation))


@pytest.mark.parametrize("answer", ANSWERS[:2])
def test_the_multipliers_prove_the_answer(answer):
    known = planted(1, answer)
    result, is_ray = solve(known.problem()), answer == "infeasible"
    slack = known.c * (not is_ray) - known.A.T @ result.y - known.G.T @ result.cone_duals
    assert min(map(dual_room, known.exponents, result.cone_duals.reshape(-1, 3))) >= 0
    assert np.linalg.eigvalsh([[slack[0], slack[1] / 2], [slack[1] / 2, slack[2]]])[0] > -1e-6
    assert abs(slack[3:]).max() < 1e-6
    value = known.b @ result.y - known.h @ result.cone_duals
    assert value == pytest.approx(1 if is_ray else known.answer)


@pytest.mark.parametrize("answer", ANSWERS)
@pytest.mark.parametrize("digits", [1, 3, 6])
def test_in_other_units_no_status_is_false(digits, answer):
    decided = 0
    for seed in range(20):
        known = planted(seed, answer).rescaled(seed, digits)
        if (result := solve(known.problem())).status.settled:
            assert_right(known, result)
            decided += 1
    assert decided >= 18


@pytest.mark.parametrize("formulation", ["condensed", "ctc"])
@pytest.mark.parametrize("solver", ["clarabel", "scs", "mosek", Finish()])
def test_other_solvers_take_the_cones_and_their_duals(solver, formulation, request):
    if solver == "mosek":
        request.getfixturevalue("mosek_optimizer")
    known = planted(2)
    assert_right(known, solve(known.problem(), formulation, solver, tol=1e-6))


def least_exponential(bound, most=np.inf):
    """The least x ≥ exp(z) with z ≥ bound, and x ≤ most."""
    rows, cone = ([0, 1], [1, 0], [1, 0], [1.0, 1.0]), ([0, 2], [0, 1], [0, 1], [1.0, 1.0])
    return Problem.from_triplets(
        [], ([0], [0], [1.0]), rows, [bound, -np.inf], [np.inf, most],
        scalars=2, cones=cone, cone_offsets=[0, 1, 0], exponential=1,
    )  # fmt: skip


@pytest.mark.parametrize("formulation", ["condensed", "ctc"])
def test_copt_has_exponential_cones_only(formulation):
    pytest.importorskip("coptpy")
    result = solve(least_exponential(1.0), formulation, "copt", tol=1e-6)
    assert (result.status, result.objective) == ("optimal", pytest.approx(np.e, 1e-5))
    with pytest.raises(InputError, match="COPT has no power cones"):
        solve(planted(0).problem(), formulation, "copt")


@pytest.mark.parametrize("bound", [-60, -15, -5, 5, 15, 60])
def test_a_far_exponential_has_its_own_digits(bound):
    result = solve(least_exponential(bound))
    assert (result.status, result.objective) == ("optimal", pytest.approx(np.exp(bound), 1e-6, 0))


@pytest.mark.parametrize("bound", [-20, -15, -5, 20])
def test_a_tiny_row_does_not_hide_behind_a_large_one(bound):
    assert solve(least_exponential(bound, 0.5 * np.exp(bound))).status == "infeasible"


def test_a_logarithm_that_grows_without_end_is_not_optimal():
    x = cp.Variable()
    result = models.solved(cp.Problem(cp.Maximize(cp.log(x))))
    assert result is None or not result.status.settled


def test_a_cone_does_not_join_its_vertices():
    """Each of the three rows has a diagonal entry of its own, in a block with no edges."""
    rows = np.arange(3)
    problem = Problem.from_triplets(
        3, ([2], [2], [-1.0]), (rows[:2], rows[:2], rows[:2], [1.0, 1.0]), [4, 9], [4, 9],
        cones=(rows, rows, rows, np.ones(3)), powers=[0.5],
    )  # fmt: skip
    result = solve(problem, "dual-ctc-aux")
    assert (result.omega, result.objective) == (1, pytest.approx(-6))


def test_a_result_is_saved_whole(tmp_path):
    save_result(result := solve(planted(3).problem()), tmp_path / "cones.npz")
    np.testing.assert_array_equal(load_result(tmp_path / "cones.npz").cone_duals, result.cone_duals)


@pytest.mark.parametrize("powers", [[0.0], [1.0], [np.nan], [0.5, -1]])
def test_an_exponent_must_lie_between_0_and_1(powers):
    with pytest.raises(InputError, match="powers"):
        Problem.from_triplets(3, powers=powers)


@pytest.mark.parametrize("pose", models.MORE_CONES)
def test_models_of_cvxpy(pose):
    models.assert_optimal(*pose())


def test_public_problems(shared, subtests):
    rows = list(csv.DictReader((shared / "reference/gauntlet.csv").read_text().splitlines()))
    for row in (row for row in rows if row["set"] in ("exp", "pow")):
        with subtests.test(row["name"]):
            result = solve(read(shared / "data" / row["file"]))
            if row["answer"] == "infeasible":
                assert result.status == "infeasible"
            else:
                right = pytest.approx(float(row["answer"]), float(row["within"]))
                assert (result.status, result.objective) == ("optimal", right)
