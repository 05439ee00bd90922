"""The verdict on one answer, given in other units, and on answers that only look right."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg

from dctc_adapters import Settings, solve
from dctc_adapters.engines.reference import Reference
from dctc_pre import Status, convert
from dctc_pre.checking.checker import Checker
from dctc_pre.model.answer import Answer
from dctc_pre.planning.ordering import decompose
from dctc_pre.scales.survey import Survey
from support import awkward, units
from support.dense import FORMULATIONS, assert_unbounded, matrix_of, unit
from support.planted import ZOO


def judged(dense, answer, claim=Status.OPTIMAL):
    problem = dense.problem()
    return Checker(Survey.of(problem), decompose(problem)).verdict(answer, claim, 1e-8).result


@pytest.mark.parametrize("iterations", [3, 5, 50])
@pytest.mark.parametrize("name", ZOO)
class TestTheScaledDigitsDoNotChange:
    @pytest.fixture
    def start(self, name, iterations):
        dense = ZOO[name].dense
        result = solve(dense.problem(), "dual-ctc", tol=1e-6, max_iterations=iterations)
        answer = Answer.of(dense.problem(), result)
        return dense, answer, np.clip(judged(dense, answer).scaled_accuracy, 0, 11)

    def test_with_the_units_of_rows_vertices_and_objective(self, start):
        (dense, answer, before), random = start, np.random.default_rng(0)
        d, rows = (10 ** random.uniform(-6, 6, len(each)) for each in (dense.C, dense.A))
        scaled = units.mapped(dense, lambda M: M * np.outer(d, d))
        A = [factor * M for factor, M in zip(rows, scaled.A, strict=True)]
        scaled = replace(scaled, C=1e-9 * scaled.C, constant=1e-9 * dense.constant, A=A)
        scaled = replace(scaled, lower=rows * dense.lower, upper=rows * dense.upper)
        y = 1e-9 * answer.multipliers / np.append(rows, np.ones(len(dense.cone_rows)))
        answer = answer.stretched(dense.problem(), d**-2)._replace(multipliers=y)
        assert np.clip(judged(scaled, answer).scaled_accuracy, 0, 11) == pytest.approx(
            before, abs=0.1
        )

    def test_with_an_idle_bound(self, start):
        dense, answer, before = start
        bounded = units.with_row(dense, np.eye(len(dense.C)), -1e18, 1e18)
        answer = answer._replace(multipliers=np.insert(answer.multipliers, len(dense.A), 0))
        assert np.clip(judged(bounded, answer).scaled_accuracy, 0, 11) == pytest.approx(
            before, abs=0.1
        )

    def test_with_an_unrelated_block(self, start):
        dense, answer, before = start
        dense, n = replace(dense, constant=0.0), len(dense.C) + 1
        before = np.clip(judged(dense, answer).scaled_accuracy, 0, 11)
        grown = units.mapped(dense, lambda M: linalg.block_diag(0, M))
        grown = replace(grown, orders=[1, *dense.orders], C=grown.C + unit(n, 0))
        y = np.insert(answer.multipliers, len(dense.A), 1 if dense.sense == "min" else -1)
        answer = Answer([np.array([[1e6]]), *answer.factors], answer.scalars, y)
        after = judged(units.with_row(grown, unit(n, 0), 1e12, 1e12), answer).scaled_accuracy
        assert np.clip(after, 0, 11) == pytest.approx(before, abs=0.1)


def test_a_huge_point_does_not_hide_that_two_rows_disagree():
    difference = np.diag([1.0, -1])
    dense = awkward.dense([1, 1], np.zeros((2, 2)), [(difference, 1, 1), (difference, 2, 2)])
    answer = Answer([np.array([[1e6]])] * 2, np.zeros(0), np.zeros(2))
    assert judged(dense, answer).status != "optimal"


def test_a_coefficient_that_is_noise_does_not_excuse_a_row():
    """The second row would give X[1, 1] a size of 1e14, beside which the third looks met."""
    rows = awkward.fixed(4, {(0, 0): 1})
    rows += [(unit(4, 0, 2) + 1e-7 * unit(4, 0, 1), 1, 1), (np.diag([0.0, 1, 1, -1]), 0, 0)]
    U = np.array([[1.0], [0], [1], [0.5]])
    result = judged(awkward.dense([4], unit(4, 3), rows), Answer([U], np.zeros(0), np.zeros(3)))
    assert result.scaled_accuracy.pinf < 1


def test_a_ray_that_passes_only_in_norm_is_refused():
    dense, _ = awkward.two_units(1e9)
    ray = Answer([np.zeros((2, 1))], np.zeros(0), np.array([-5e8, 1.0]))
    assert judged(dense, ray, Status.INFEASIBLE).status == "failed"


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_unbounded_needs_a_feasible_point(formulation):
    dense = units.unbounded(0).dense
    problem = dense.problem()
    conversion = convert(problem, formulation)
    ray = Reference().solve(conversion.program, Settings())
    alone, point = conversion.recover(ray), solve(problem.feasibility())
    assert alone.status == "failed"
    assert alone.scaled_accuracy.pinf < 7 <= alone.scaled_accuracy.gap

    result = conversion.recover(ray, feasible=point)
    assert_unbounded(dense, result)
    assert dense.violation(matrix_of(result.feasible_point)) < 1e-6
    wrong = replace(point, factors=[0 * U for U in point.factors])
    assert conversion.recover(ray, feasible=wrong).status == "failed"
    # A point that is nearly right is mended, and it is the mended one that counts.
    near = replace(point, factors=[1.01 * U for U in point.factors])
    assert dense.violation(matrix_of(conversion.recover(ray, feasible=near).feasible_point)) < 1e-6


@pytest.mark.parametrize(("bound", "status"), [(-1e-16, "failed"), (-1e-9, "infeasible")])
def test_a_ray_must_keep_its_gain_without_the_dust(bound, status):
    rows = [(np.diag([1.0, 1, 0]), bound, bound), (np.diag([-1.0, 0, 1]), 1, np.inf)]
    ray = Answer([np.zeros((1, 1))] * 3, np.zeros(0), np.array([-1.0, 0]))
    assert judged(awkward.dense([1] * 3, unit(3, 2), rows), ray, Status.INFEASIBLE).status == status


@pytest.mark.parametrize("slope", [1e4, 1e8, 1e12])
def test_a_direction_may_not_hide_its_square_behind_a_huge_factor(slope):
    """For the least t − slope · x with x² ≤ t."""
    cone = [(unit(2, 1), 1.0), (unit(2, 1), -1.0), (2 * unit(2, 0), 0.0)]
    dense = awkward.dense([], np.diag([-slope, 1.0]), [], cones=[cone])
    direction = Answer([], np.array([2 / slope, 1.0]), np.zeros(3))
    assert judged(dense, direction, Status.UNBOUNDED).status == "failed"


def test_a_huge_point_hides_no_violation_far_from_the_bounds():
    """Around a ring, each unknown equals the next, but the first exceeds the last by 1."""
    n = 60
    rows = [(unit(n, k) - unit(n, k + 1), 0, 0) for k in range(n - 1)]
    rows.append((unit(n, 0) - unit(n, n - 1), 1, 1))
    roots = np.sqrt(2.0**40 + (np.arange(n) < n // 2))
    answer = Answer(list(roots.reshape(n, 1, 1)), np.zeros(0), np.zeros(n))
    assert judged(awkward.dense([1] * n, np.zeros((n, n)), rows), answer).status != "optimal"
