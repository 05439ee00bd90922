"""Statuses and optima of problems whose numbers differ by many orders of magnitude."""

from dataclasses import replace

import numpy as np
import pytest

from dctc_adapters import Solver, solve
from dctc_pre import ConicSolution, convert
from support import awkward
from support.dense import FORMULATIONS, unit

pytestmark = pytest.mark.parametrize("formulation", FORMULATIONS)

PARAMETERS = {
    awkward.impossible_correlation: [1, 1e8, 1e16],
    awkward.infeasible_but_improving: [1e-6, 1e3, 1e12],
    awkward.idle_trace: [1e3, 1e5, 1e8, 1e12, 1e16, 1e19],
    awkward.idle_side_of_a_range: [1e6, 1e12, 1e19],
    awkward.far_bound_that_is_met: [1e6, 1e12, 1e18],
    awkward.sum_of_decimals: [1e-9, 1, 1e9],
    awkward.chain: [4, 7, 10, 13],
    awkward.two_units: [1e3, 1e9, 1e15],
    awkward.nearly_parallel_rows: [1e3, 1e6],
    awkward.oscillator: [1e-2, 1e2, 1e4, 1e6],
    awkward.least_squares: [1e-4, 1e4, 1e5, 1e6, 1e7, 1e8],
    awkward.odd_cycle: [1e-15, 1e15],
}
CASES = [
    pytest.param(*case(value), id=f"{case.__name__}-{value:g}")
    for case, values in PARAMETERS.items()
    for value in values
]


@pytest.mark.parametrize(("dense", "right"), CASES)
def test_the_answer_is_right(dense, right, formulation):
    result = solve(dense.problem(), formulation)
    if isinstance(right, str):
        assert result.status == right
    else:
        assert result.status == "optimal"
        assert result.objective == pytest.approx(right, rel=1e-6, abs=0)


@pytest.mark.parametrize("pose", [awkward.moments, awkward.squares])
class TestAFarMinimum:
    """The optimum, 1, is a tiny difference of huge terms, and x = 0 is a false minimum."""

    @pytest.mark.parametrize(("at", "degree"), [(3, 4), (3, 6), (30, 4), (-50, 4)])
    def test_it_is_found(self, at, degree, pose, formulation):
        result = solve(pose(awkward.far_minimum(at, degree)).problem(), formulation)
        assert (result.status, result.objective) == ("optimal", pytest.approx(1, rel=1e-6))

    @pytest.mark.parametrize(("at", "degree"), [(-300, 6), (1e4, 4), (1e4, 6)])
    def test_none_is_claimed_where_the_terms_leave_no_digits(self, at, degree, pose, formulation):
        assert not solve(
            pose(awkward.far_minimum(at, degree)).problem(), formulation
        ).status.settled


def test_tiny_costs_do_not_pass_for_a_closed_gap(formulation):
    result = solve(awkward.odd_cycle(1e-10)[0].problem(), formulation, max_iterations=2)
    assert result.status == "limit"
    assert result.scaled_accuracy.gap < 7 < result.accuracy.gap


@pytest.mark.parametrize("claim", ["optimal", "infeasible", "unbounded"])
@pytest.mark.parametrize("value", [0, np.nan, np.inf, 1e308])
def test_no_answer_passes_beside_a_huge_bound(value, claim, formulation):
    rows = [*awkward.fixed(2, {(1, 0): 1}), (np.eye(2), -np.inf, 1e30)]
    conversion = convert(awkward.dense([2], np.eye(2), rows).problem(), formulation)
    x, z = (np.full(length, value) for length in conversion.program.G.shape[::-1])
    assert conversion.recover(ConicSolution(x, z, claim)).status == "failed"


def test_new_bounds_may_be_far_or_near(formulation):
    dense, optimum = awkward.idle_trace(1e12)
    solver = Solver(dense.problem(), formulation)
    for bound in (1e12, 6, 1e18):
        result = solver.solve(upper=[*dense.upper[:-1], bound])
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))
    assert solver.solve(upper=[*dense.upper[:-1], 4.9]).status == "infeasible"


def test_a_very_far_bound_that_comes_near_is_not_overlooked(formulation):
    dense, _ = awkward.idle_trace(1e18)
    result = Solver(dense.problem(), formulation).solve(upper=[*dense.upper[:-1], 4.9])
    assert result.status == "infeasible"


def test_a_cheap_unbounded_direction_is_not_overlooked(formulation):
    dense = awkward.dense([1, 1], unit(2, 0) - 1e-10 * unit(2, 1), [(np.eye(2), 1, np.inf)])
    assert solve(dense.problem(), formulation).status == "unbounded"


def test_numbers_near_the_ends_of_the_floats(formulation):
    dense, optimum = awkward.two_units(10)
    tiny = replace(dense, lower=1e-150 * dense.lower, upper=1e-150 * dense.upper)
    result = solve(tiny.problem(), formulation)
    assert (result.status, 1e150 * result.objective) == ("optimal", pytest.approx(optimum))
    # Here the range in which the certified bound is sought overflows.
    dense, optimum = awkward.chain(4)
    result = solve(replace(dense, C=1e300 * dense.C).problem(), formulation)
    assert result.status == "failed" or result.objective == pytest.approx(1e300 * optimum)
