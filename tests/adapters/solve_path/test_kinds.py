"""Each kind of problem that once misled the solve, with planted answers."""

import cvxpy as cp
import numpy as np
import pytest

from dctc import Problem, solve
from support import models
from support.dense import FORMULATIONS
from support.models import assert_optimal, solved


@pytest.fixture(params=range(12))
def random(request):
    return np.random.default_rng(request.param)


@pytest.mark.parametrize("build", models.SOLVE_PATH)
def test_the_small_models(build):
    assert_optimal(*build())


def dust(random, count):
    return random.choice([-1, 1], count) * 10 ** random.uniform(-18, -14, count)


def linear_program(random, m=12, n=30):
    """A, x and c. The first rows touch only zeros of x, and so leave no interior."""
    x = random.uniform(0.5, 2, n) * (np.arange(n) >= n // 2)
    A = random.standard_normal((m, n)) * (random.random((m, n)) < 0.3)
    A[:4] = np.abs(A[:4]) * (x == 0)
    return A, x, A.T @ random.standard_normal(m) + random.uniform(0.5, 2, n) * (x == 0)


class TestDust:
    def test_in_bounds(self, random):
        (A, best, c), x = linear_program(random), cp.Variable(30)
        b = np.where(A @ best == 0, dust(random, len(A)), A @ best)
        assert_optimal(
            cp.Problem(cp.Minimize(c @ x), [A @ x == b, x >= dust(random, 30)]), c @ best
        )

    def test_beside_a_variable_that_nothing_else_touches(self):
        x = cp.Variable(2)
        assert_optimal(cp.Problem(cp.Minimize(x[0]), [x >= [1, -models.DUST]]), 1.0)

    def test_in_offsets(self, random):
        """The cone holds its tail at zero, and so x at its target."""
        x, target, c = cp.Variable(5), random.standard_normal(3), random.uniform(1, 2, 5)
        rows = [cp.norm(x[:2] + dust(random, 2)) <= -abs(dust(random, 1)[0]), x[2:] >= target]
        assert_optimal(cp.Problem(cp.Minimize(c[2:] @ x[2:]), rows), c[2:] @ target, size=1)

    def test_in_costs(self, random):
        """Nothing bounds the entries that it prices."""
        (A, best, c), x, idle = linear_program(random), cp.Variable(30), cp.Variable(4)
        cost = c @ x + dust(random, 4) @ idle
        rows = [A @ x == A @ best, x >= 0, idle[0] >= x[0], idle[1] == idle[2]]
        assert_optimal(cp.Problem(cp.Minimize(cost), rows), c @ best)

    @pytest.mark.parametrize("bound", [1e-6, 1e-10])
    def test_a_small_bound_that_is_none_still_counts(self, bound):
        x = cp.Variable(3, nonneg=True)
        model = cp.Problem(cp.Minimize(x[2]), [x[0] + x[1] == -bound, x[2] >= 1 + x[0]])
        assert solved(model).status == "infeasible"

    def test_in_what_lower_bounds_leave_of_a_sum(self):
        x = cp.Variable(2)
        assert_optimal(cp.Problem(cp.Minimize(x[0]), [x >= [0.1, 0.2], cp.sum(x) == 0.3]), 0.1)

    def test_a_tiny_cost_that_a_far_bound_makes_matter_is_none(self):
        x = cp.Variable(2)
        model = cp.Problem(
            cp.Minimize(x[0] - 1e-13 * x[1]), [x[0] >= -1, x[1] - x[0] >= 2, x <= 1e15]
        )
        assert_optimal(model, -101.0, most_iterations=100)

    def test_a_tiny_bound_that_a_huge_cost_makes_matter_is_none(self):
        x = cp.Variable(2)
        assert_optimal(cp.Problem(cp.Minimize(1e15 * x[0] + x[1]), [x >= [1e-15, 1]]), 2.0)


class TestRotatedCones:
    def test_a_strictly_convex_program_is_never_unbounded(self, random):
        L, x = np.eye(6) + 0.3 * random.standard_normal((6, 6)), cp.Variable(6)
        best = 10 ** random.uniform(0, 7) * random.standard_normal(6)
        model = cp.Problem(cp.Minimize(cp.sum_squares(L @ x) - 2 * best @ L.T @ L @ x))
        assert_optimal(model, -np.sum((L @ best) ** 2))

    def test_a_direction_that_no_square_sees_is_found(self, random):
        L, x = random.standard_normal((4, 6)), cp.Variable(6)
        cost = cp.sum_squares(L @ x) + 10 ** random.uniform(-2, 4) * random.standard_normal(6) @ x
        assert solved(cp.Problem(cp.Minimize(cost))).status == "unbounded"

    @pytest.mark.parametrize("formulation", FORMULATIONS)
    @pytest.mark.parametrize("slope", [1e-3, 1e3, 1e7])
    def test_a_far_solution_needs_no_second_solve(self, slope, formulation):
        model, optimum = models.parabola(slope)
        assert_optimal(model, optimum, most_iterations=60, formulation=formulation)
        assert not any(run.iterations for run in model.solver_stats.extra_stats.remedies)

    @pytest.mark.parametrize("slope", [3.0, 2e3])
    def test_one_that_only_an_equality_shows(self, slope):
        """‖(y, r)‖ ≤ x with x − y = 1 is r² ≤ x + y."""
        places, tie = [0, 1, 2], ([0, 0], [0, 1], [0, 1], [1.0, -1.0])
        problem = Problem.from_triplets(
            [], (places, places, [1.0, 1.0, -slope]), tie, [1], [1],
            scalars=3, cones=(places, places, places, [1.0] * 3), cone_sizes=[3],
        )  # fmt: skip
        result = solve(problem)
        assert (result.status, result.objective) == ("optimal", pytest.approx(-(slope**2) / 4))
        assert result.y == pytest.approx([-(slope**2) / 4], rel=1e-4)
        assert result.iterations <= 30

    def test_the_nearest_point_of_a_simplex_is_as_exact_as_its_distance(self, random):
        v, x = 2 * random.standard_normal(10), cp.Variable(10)
        level = np.max((np.cumsum(np.sort(v)[::-1]) - 1) / np.arange(1, 11))
        solved(cp.Problem(cp.Minimize(cp.sum_squares(x - v)), [x >= 0, cp.sum(x) == 1]))
        np.testing.assert_allclose(x.value, np.maximum(v - level, 0), atol=1e-7)


class TestFarSolutions:
    def test_a_root_less_a_line(self, random):
        prices, x = 10 ** random.uniform(-6, -3, 4), cp.Variable(4)
        model = cp.Problem(cp.Maximize(cp.sum(cp.sqrt(x)) - prices @ x))
        assert_optimal(model, np.sum(1 / (4 * prices)), most_iterations=60)

    def test_the_corner_of_a_thin_wedge(self, random):
        size, x = 10 ** random.uniform(2, 6), cp.Variable(2)
        rows = [x[0] - x[1] >= 1, (1 + 1 / size) * x[1] >= x[0]]
        assert_optimal(cp.Problem(cp.Minimize(x[0]), rows), 1 + size, most_iterations=60)


class TestOptimaOfZero:
    def test_a_system_that_can_be_met(self, random):
        A, x = random.standard_normal((5, 8)), cp.Variable(8, nonneg=True)
        b = 10 ** random.uniform(-2, 2) * A @ random.random(8)
        for cost, size in ((cp.sum_squares(A @ x - b), b @ b), (cp.norm1(A @ x - b), sum(abs(b)))):
            assert_optimal(cp.Problem(cp.Minimize(cost)), 0.0, size=size)

    def test_a_sum_of_squares_that_vanishes_at_zero(self, random):
        """The least constant that makes a quadratic form, with faint linear terms, nonnegative."""
        X, M = cp.Variable((7, 7), PSD=True), random.standard_normal((6, 6))
        Q, linear = M @ M.T + np.eye(6), 1e-9 * random.standard_normal(6)
        model = cp.Problem(cp.Minimize(X[0, 0]), [X[1:, 1:] == Q, X[0, 1:] == linear])
        # The faint terms make it 1e-18 or so, which takes a second solve in units of that size.
        assert_optimal(model, linear @ np.linalg.solve(Q, linear), most_iterations=60, size=1e-3)


class TestRays:
    @staticmethod
    def planted(random):
        """Its ray uses half of the rows, and is tight on half of the columns."""
        (A, best, c), x = linear_program(random, 20, 50), cp.Variable(50)
        y = random.standard_normal(20) * (np.arange(20) % 2)
        last = -y @ A - random.random(50) * (np.arange(50) % 2) * (best == 0)
        bound = 10 ** random.uniform(-3, 0) - y @ A @ best
        return cp.Problem(cp.Minimize(c @ x), [A @ x == A @ best, last @ x == bound, x >= 0])

    def test_a_planted_ray_is_found(self, random):
        assert solved(self.planted(random)).status == "infeasible"

    def test_it_is_mostly_found_soon(self):
        """On about one problem in eight, rounding decides how long it takes."""
        results = [solved(self.planted(np.random.default_rng(seed))) for seed in range(20)]
        counts = sorted(result.iterations for result in results if result)
        assert counts[9] <= 13
        assert counts[15] <= 25
