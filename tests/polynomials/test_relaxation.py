"""The size and the value of relaxations, and the arithmetic behind their bounds."""

import itertools
import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy.spatial import Delaunay

import dctc
from dctc.polynomials import PolynomialProblem, extraction, monomials
from dctc.polynomials.bags import Bags
from dctc.polynomials.domain import Domain
from dctc.polynomials.frame import Frame
from dctc.polynomials.plan import Level, Plan
from dctc.polynomials.relaxation import Moments, Relaxation
from dctc.polynomials.terms import Polynomials
from dctc_pre.support.arrays import ints

sympy = pytest.importorskip("sympy")
from sympy import Eq  # noqa: E402

x, y, z = sympy.symbols("x y z")


def value(relaxation):
    result = dctc.solve(relaxation, threads=1)
    assert result.status == "optimal"
    return result.objective


def random_polynomials(random, count, n, degree, terms):
    factors = monomials.ordered(random.integers(-1, n, (count * terms, degree)))
    values = random.normal(size=len(factors)) * 10.0 ** random.integers(-3, 4, len(factors))
    return Polynomials.summed(count, np.arange(count).repeat(terms), factors, values)


def exactly(p, point, values=None):
    sums = [Fraction(0)] * p.count
    for row, factors, c in zip(
        p.rows, p.factors, p.values if values is None else values, strict=True
    ):
        sums[row] += Fraction(c) * math.prod(point[k] for k in factors if k >= 0)
    return sums


def test_the_value_is_the_bound_in_either_sense_and_in_a_file(tmp_path):
    disc = [x**2 + y**2 <= 2]
    assert value(PolynomialProblem(x + y + 5, disc).relaxation(1)) == pytest.approx(3)
    most = PolynomialProblem(x + y + 5, disc, "max").relaxation(2)
    assert value(most) == pytest.approx(7)
    sign = dctc.write(dctc.convert(most), tmp_path / "most.cbf")
    assert sign * value(dctc.read(tmp_path / "most.cbf")) == pytest.approx(7)


def test_statuses_speak_of_the_polynomial_problem():
    empty = PolynomialProblem(x, [x**2 + y**2 <= 1, x + y >= 3])
    assert dctc.solve(empty.relaxation()).status == "infeasible"
    assert dctc.solve(PolynomialProblem(-(x**2)).relaxation()).status == "unbounded"


def test_the_hierarchy_rises_to_the_cut_of_a_pentagon():
    s = sympy.symbols("s:5")
    cut = sum((1 - s[i] * s[i - 1]) / 2 for i in range(5))
    problem = PolynomialProblem(cut, [Eq(v**2, 1) for v in s], "max")
    assert value(problem.relaxation(1)) == pytest.approx(2.5 * (1 + math.cos(math.pi / 5)))
    assert value(problem.relaxation(2)) == pytest.approx(4)


def test_products_strengthen_the_first_order():
    problem = PolynomialProblem(x * y + 1, [x >= 0, y >= 0, x <= 1, y <= 1])
    assert value(problem.relaxation(1)) == pytest.approx(7 / 8)
    assert value(problem.relaxation(1, products=True)) == pytest.approx(1)


def test_a_chain_and_a_star_have_relaxations_of_linear_size():
    def sizes(n, partner):
        v = sympy.symbols(f"v:{n}")
        terms = ((v[i] - v[partner(i)] + 1) ** 4 for i in range(1, n))
        rows = [v[i] + v[partner(i)] <= 1 for i in range(1, n)]
        relaxation = PolynomialProblem(sympy.Add(*terms), rows).relaxation(2)
        assert relaxation.orders.max() == 6
        return np.array([relaxation.n, relaxation.m, len(relaxation.constraints.i)])

    for partner in (lambda i: i - 1, lambda i: 0):
        small, middle, large = (sizes(n, partner) for n in (20, 40, 60))
        assert (large - middle == middle - small).all()


@pytest.mark.parametrize("square", [lambda v: 1, lambda v: v])
def test_two_valued_variables_leave_only_square_free_monomials(square):
    v = sympy.symbols("v:6")
    problem = PolynomialProblem((sum(v) + 1) ** 2, [Eq(a**2, square(a)) for a in v])
    relaxation = problem.relaxation(2)
    assert (list(relaxation.orders), relaxation.scalars) == ([1 + 6 + 15], 0)
    assert relaxation.m == 6 + 15 + 20 + 15


def test_equalities_leave_an_interior():
    cubic = (x + y + z + 1) ** 3 + x * y * z
    plane = PolynomialProblem(cubic**1 + (x + 2 * y - z) ** 4 + x**4, [Eq(x + y + 2 * z, 1)])
    assert (plane.relaxation(2).orders.max(), plane.relaxation(2).scalars) == (6, 0)
    sphere = PolynomialProblem(cubic, [Eq(x**2 + y**2 + z**2, 1)])
    assert sphere.relaxation(2).orders.max() == 10 - 1


def test_sign_symmetry_splits_blocks_and_loses_nothing():
    even = x**4 + y**4 + z**4 + x * y * z - 2 * x**2 * y**2 * sympy.Rational(1, 3) - z**2
    split = PolynomialProblem(even).relaxation(2)
    whole = PolynomialProblem(even.subs({x: x + 1, y: y + 1, z: z + 1})).relaxation(2)
    assert (sorted(split.orders), list(whole.orders)) == ([2, 2, 2, 4], [10])
    assert value(split) == pytest.approx(value(whole), abs=1e-6)


def test_term_sparsity_gives_smaller_blocks_and_a_true_bound():
    problem = PolynomialProblem(1 + x**4 + y**4 + z**4 + x * y * z + y)
    fine, coarse = problem.relaxation(2, term_sparsity=True), problem.relaxation(2)
    assert (sorted(fine.orders), sorted(coarse.orders)) == ([2, 2, 6], [4, 6])
    assert value(fine) <= value(coarse) + 1e-7


@pytest.mark.parametrize("seed", range(5))
def test_the_basis_lies_in_half_the_newton_polytope(seed):
    corners = np.vstack(
        [[[0, 0], [1, 0], [1, 1]], np.random.default_rng(seed).integers(0, 5, (3, 2))]
    )
    f = sum(x ** int(2 * a) * y ** int(2 * b) for a, b in corners)
    hull = Delaunay(np.unique(corners, axis=0))
    inside = hull.find_simplex(list(itertools.product(range(5), repeat=2)), tol=1e-9) >= 0
    assert len(np.unique(corners, axis=0)) <= PolynomialProblem(f).relaxation(9).n <= inside.sum()


def test_what_cannot_fit_is_refused_before_it_is_built(monkeypatch):
    v = sympy.symbols("v:40")
    problem = PolynomialProblem(sum(v) ** 2, [a**2 <= 1 for a in v])
    monkeypatch.delattr(Bags, "bases")
    for attempt in (problem.relaxation, lambda order: dctc.polynomials.optimize(problem, order)):
        with pytest.raises(dctc.TooLargeError, match="order 5, on bags of up to 40 variables"):
            attempt(5)


@pytest.mark.parametrize("seed", range(10))
def test_radii_hold_the_exact_result(seed):
    random = np.random.default_rng(seed)
    p, images = random_polynomials(random, 2, 3, 4, 9), random_polynomials(random, 3, 3, 1, 4)
    p, images = (replace(each, radii=0 * each.radii) for each in (p, images))
    result = p.substituted(images).products(ints([0]), ints([1]))
    point = [Fraction(each) for each in random.normal(size=3)]
    error = abs(exactly(result, point)[0] - math.prod(exactly(p, exactly(images, point))))
    assert 0 < error <= exactly(result, list(map(abs, point)), result.radii)[0]


@pytest.mark.parametrize("seed", range(40))
def test_a_box_keeps_every_feasible_point(seed):
    random = np.random.default_rng(seed)
    v, points = (x, y, z), random.integers(-40, 41, (3, 4000)) / 4

    def term(degree):
        return int(random.integers(-4, 5)) * math.prod(
            random.choice(v, random.integers(degree + 1))
        )

    bowl = [x**2 + y**2 + z**2 + x * y, x**4 + y**4 + z**6, x**2 + y**4, sympy.S.Zero][seed % 4]
    rows = [sum(term(3 if seed % 2 else 1) for _ in range(5)) - bowl]
    rows += [sum(term(1 + k % 3) for _ in range(4)) + x / 4 for k in range(seed % 6)]
    values = [sympy.lambdify(v, row)(*points) + 0 * points[0] for row in rows]
    # Each row passes through the first point, so the set is not empty, and that is on its edge.
    constraints = [row >= each[0] for row, each in zip(rows, values, strict=True)]
    objective = x**4 + y**4 + z**4 + term(3)
    costs = sympy.lambdify(v, objective)(*points)
    domain = Domain(PolynomialProblem(objective, constraints)._system)
    feasible = np.all([each >= each[0] for each in values], axis=0)
    domain.use_growth()
    lower = domain.tightened(domain.box, costs[0], thoroughly=True)
    assert lower.bounded.all() and (seed % 4 > 1 or domain.box.bounded.all())
    for (low, high), kept in ((domain.box, feasible), (lower, feasible & (costs <= costs[0]))):
        assert (low <= points.T[kept]).all() and (points.T[kept] <= high).all()


def test_linear_programs_bound_what_no_single_row_does():
    domain = Domain(PolynomialProblem(x, [x + y <= 1, x - y <= 1, y - x <= 1, x + y >= -1])._system)
    assert domain.is_proved
    assert (domain.box.low <= -1).all() and domain.box.high == pytest.approx([1, 1])


def test_the_certified_bound_holds_for_any_answer():
    problem = PolynomialProblem(x * y + x / 3, [x**2 + y**2 <= 1, Eq(x**2, 2 * y**2)])
    least = -math.sqrt(2) / 3 - math.sqrt(2 / 3) / 3
    system, random = problem._system, np.random.default_rng(0)
    relaxation = Relaxation(Plan(Frame.of(system, Domain(system).box), Level(2)))
    result = dctc.solve(relaxation.posed())
    assert least - 1e-6 < relaxation.residual(result).least() <= least
    for size in np.logspace(-12, 1, 40):
        factors = [U + size * random.normal(size=U.shape) for U in result.factors]
        scalars = result.scalars + size * random.normal(size=len(result.scalars))
        spoilt = replace(result, factors=factors, scalars=scalars)
        assert relaxation.residual(spoilt).least() <= least
        assert relaxation.residual(spoilt, of_zero=True).least() <= 0


def test_atoms_are_joined_along_the_tree():
    random = np.random.default_rng(0)
    points, weights = np.array([[1, -2, 0.5, 3], [-1, 1, 2, 0], [0, 0, -1, 1]]), [0.5, 0.3, 0.2]
    basis = monomials.all_up_to(4, 4)
    values = [np.append(point, 1)[basis].prod(axis=1) for point in points]
    moments = Moments(basis, weights @ np.array(values))
    bags, signs = Bags(4, ints([0, 2, 4, 6]), ints([0, 1, 1, 2, 2, 3])), np.zeros(4, bool)
    found = extraction.atoms(moments, bags, 2, signs, random, 50)
    assert found[0] == pytest.approx(points[0], abs=1e-8)
    assert np.array(sorted(found.round(6).tolist())) == pytest.approx(
        np.array(sorted(points.tolist()))
    )
    drawn = extraction.samples(moments, bags, signs, random, 20_000)
    expected = np.cov(points.T, aweights=weights, ddof=0)
    assert np.cov(drawn.T).diagonal(1) == pytest.approx(expected.diagonal(1), abs=0.06)


def test_an_optimum_of_zero_that_cancels_the_constant_is_settled():
    x = sympy.symbols("x:8")
    squares = sum(((3 - 2 * v) * v - u + 1) ** 2 for u, v in zip((0, *x), x, strict=False))
    result = dctc.solve(PolynomialProblem(squares).relaxation(2))
    assert (result.status, result.objective) == ("optimal", pytest.approx(0, abs=1e-9))


def test_so_is_a_part_with_a_flat_minimum_of_zero_beside_another_part():
    x, y = sympy.symbols("x y")
    result = dctc.solve(PolynomialProblem(x**6 - 6 * x + y**6, [y >= -2, y <= 2]).relaxation(3))
    assert (result.status, result.objective) == ("optimal", pytest.approx(-5, rel=1e-6))
