"""Answers against brute force and closed forms."""

import itertools
import json
import math
from fractions import Fraction

import numpy as np
import pytest

from dctc.polynomials import PolynomialProblem, bounding, optimize
from support.sweeps import records, write_config

sympy = pytest.importorskip("sympy")
from sympy import Eq  # noqa: E402

x, y, z = sympy.symbols("x y z")
MOTZKIN = x**4 * y**2 + x**2 * y**4 - 3 * x**2 * y**2 + 1


def box(variables, low, high):
    return [side for v in variables for side in (v >= low, v <= high)]


def solved(objective, constraints=(), sense="min", **settings):
    """The point is checked here too, by SymPy and in fractions."""
    found = optimize(PolynomialProblem(objective, constraints, sense), threads=1, **settings)
    if found.point is not None:
        point = {v: sympy.Rational(value) for v, value in found.point.items()}
        assert float(sympy.S(objective).xreplace(point)) == pytest.approx(found.value, 1e-8, 1e-8)
        for each in constraints:
            miss = abs(each.lhs - each.rhs) if isinstance(each, Eq) else each.lts - each.gts
            assert miss.xreplace(point) <= 2e-8
    return found


def assert_least(found, least, is_bounded):
    size = max(1, abs(least))
    assert found.status == "optimal" and found.gap <= 1e-4
    assert found.value == pytest.approx(least, abs=1e-4 * size)
    assert found.bound <= least + 1e-8 * size
    assert (found.certified_bound is not None) == is_bounded
    assert not is_bounded or found.certified_bound <= min(least, found.bound)


def random_polynomial(random, variables, degree, terms):
    return sympy.Add(
        *(
            int(random.integers(-5, 6))
            * math.prod(random.choice(variables, random.integers(1, degree + 1)))
            for _ in range(terms)
        )
    )


@pytest.mark.parametrize("seed", range(30))
def test_random_problems_on_a_box_agree_with_a_grid(seed):
    random, v = np.random.default_rng(seed), (x, y, z)[: 2 + seed % 2]
    f = random_polynomial(random, v, 4, 7) + sum(v) / 7
    rows = [
        random_polynomial(random, v, 3, 4) + x / 2 - int(random.integers(-2, 9))
        for _ in range(seed % 3)
    ]
    grid = np.array(list(itertools.product(np.linspace(-1, 2, 49), repeat=len(v)))).T
    if seed % 5 == 0:  # On a plane that passes through grid points.
        grid = grid[:, grid.sum(axis=0) == 1]
    feasible = np.all([grid[0] < 3, *(sympy.lambdify(v, row)(*grid) >= 0 for row in rows)], axis=0)
    least = sympy.lambdify(v, f)(*grid)[feasible].min(initial=np.inf)
    plane = [Eq(sum(v), 1)] * (seed % 5 == 0)
    found = solved(f, [*box(v, -1, 2), *(row >= 0 for row in rows), *plane])
    if found.status == "infeasible":
        assert not feasible.any()
    else:
        assert found.status == "optimal"
        assert found.certified_bound <= found.bound <= least + 1e-9 * max(1, abs(least))


@pytest.mark.parametrize("seed", range(12))
def test_random_problems_of_two_values_agree_with_enumeration(seed):
    random, v, low = np.random.default_rng(seed), sympy.symbols("v:8"), -(seed % 2)
    f = random_polynomial(random, v, 1 + seed % 3, 20) + sum(v) / 16
    load = random.integers(1, 20, 8) @ np.array(v)
    extra = [[], [load <= 30], [Eq(sum(v), 2)], [load >= 17, load <= 23]][seed % 4]
    grid = np.array(list(itertools.product([low, 1], repeat=8))).T
    feasible = np.all([grid[0] < 2, *(sympy.lambdify(v, each)(*grid) for each in extra)], axis=0)
    found = solved(f, [*(Eq(a**2, 1 if low else a) for a in v), *extra])
    assert_least(found, sympy.lambdify(v, f)(*grid)[feasible].min(), is_bounded=True)
    assert set(found.point.values()) <= {low, 1}


@pytest.mark.parametrize("seed", range(8))
def test_random_polynomials_of_one_variable_agree_with_their_roots(seed):
    random = np.random.default_rng(seed)
    p = np.polynomial.Polynomial([*random.normal(size=6) * 3, 1.0])
    least = p(p.deriv().roots().real).min()
    assert_least(solved(sum(c * x**k for k, c in enumerate(p.coef.tolist()))), least, False)


@pytest.mark.parametrize(
    ("objective", "constraints", "least", "is_bounded"),
    [
        pytest.param((x**2 - 1) ** 2 + (y**2 - 4) ** 2, [], 0, False, id="ties"),
        pytest.param((x**2 + y**2 - 1) ** 2 + 2, [], 2, False, id="circle"),
        pytest.param(z, [Eq(z, -(x**2) - y**2), x**2 + y**2 <= 4], -4, True, id="rim"),
        pytest.param(MOTZKIN, box((x, y), -2, 2), 0, True, id="Motzkin on a box"),
        pytest.param(x * y, [x**2 + x * y + y**2 <= 1], -1, True, id="ellipse"),
        pytest.param(x, [(x - 1) ** 4 + (y + 1) ** 4 <= 16], -1, True, id="quartic"),
        pytest.param(x + y, [x**2 + y**2 <= 0], 0, True, id="one point"),
        pytest.param(x * y, [Eq(x, 2), Eq(x + y, 5)], 6, True, id="all fixed"),
        pytest.param(x**3, [x >= -1, x <= 1, y >= x], -1, False, id="idle variable"),
        pytest.param((x - 1) ** 2 + (y - 2) ** 2, [Eq(x * y, 0)], 1, False, id="complementary"),
        pytest.param(
            x**2 - x**3 / 10**4 + x**4 / (5 * 10**8), [], -183407569.0702, False, id="far"
        ),
        pytest.param((x**2 - 1) ** 2 + (x * y) ** 2, box((x, y), -1e6, 1e6), 0, True, id="wide"),
        pytest.param(x**6 + (y - 3) ** 6 - 6 * y, [x**2 <= 4], -23, False, id="part of zero"),
        pytest.param(sympy.Integer(3), [], 3, True, id="constant"),
    ],
)
def test_closed_forms(objective, constraints, least, is_bounded):
    assert_least(solved(objective, constraints), least, is_bounded)


def test_the_certified_bound_covers_the_rounding_of_the_data():
    third = sympy.Rational(1, 3)
    for sense, sign in (("min", 1), ("max", -1)):
        found = solved(sign * (x / 10 + third), box([x], third, 1), sense, gap=1e-9)
        assert 0 <= Fraction(11, 30) - sign * Fraction(found.certified_bound) < 1e-8


@pytest.mark.parametrize(
    "constraints",
    [
        [x**2 + y**2 <= 1, x + y >= 3],
        [(x - y) ** 2 + 1 <= 0],
        [Eq(x + y, 1), Eq(x + y, 2)],
        [x * y >= 1, 2 * x * y <= 1],
        [*(Eq(v**2, 1) for v in (x, y, z)), Eq(x + y + z, 0)],
    ],
)
def test_an_empty_set(constraints):
    found = solved(x, constraints)
    assert (found.status, found.point, found.value, found.bound) == ("infeasible", None, None, None)


def test_a_set_that_is_far_away_is_not_empty():
    problem = PolynomialProblem(0, [x - y >= 1, x <= (1 + sympy.Rational(1, 10**10)) * y])
    assert optimize(problem).status == "optimal"


@pytest.mark.parametrize(
    "constraints",
    [
        [x * y >= 1, x**2 <= sympy.Rational(1, 10**20), (y - z) ** 2 <= 1],
        [(x**2 - y**2) ** 2 + 1 <= x * y / 10**12],
    ],
)
def test_nor_is_one_that_only_the_rounding_of_a_ray_excludes(constraints):
    assert optimize(PolynomialProblem(0, constraints), order=2).status != "infeasible"


@pytest.mark.parametrize(
    ("objective", "constraints"),
    [(x, []), (x**2 + x**3 / 10**9, []), (x * y, [x + y >= 1]), (-(x**2), [x >= 0]), (MOTZKIN, [])],
)
def test_no_bound_where_none_can_be_shown(objective, constraints):
    found = optimize(PolynomialProblem(objective, constraints), threads=1)
    assert (found.status, found.bound, found.certified_bound) == ("feasible", None, None)


def test_an_unsettled_relaxation_gives_a_bound_only_on_a_box(monkeypatch):
    solve = bounding.solve
    monkeypatch.setattr(bounding, "solve", lambda p, **k: solve(p, **k | {"max_iterations": 2}))
    f = (x**2 - 1) ** 2 + (y - x) ** 2 + x * y**2
    assert solved(f, order=2).bound is None
    boxed = solved(f, box((x, y), -1, 1), order=2)
    assert boxed.status == "feasible" and boxed.certified_bound == boxed.bound < boxed.value


def test_a_long_chain_with_two_minimisers_takes_one_relaxation():
    v = sympy.symbols("v:200")
    terms = (100 * (b - a**2) ** 2 + (1 - b) ** 2 for a, b in itertools.pairwise(v))
    found = solved(1 + sympy.Add(*terms))
    assert_least(found, 1, is_bounded=False)
    assert found.relaxations == 1 and abs(found.point[v[0]]) == pytest.approx(1, abs=1e-4)


def test_a_long_chain_with_constraints_agrees_with_an_eigenvalue():
    v, weights = sympy.symbols("v:200"), np.random.default_rng(0).normal(size=199)
    f = sympy.Add(*(w * a * b for w, a, b in zip(weights.tolist(), v, v[1:], strict=False)))
    least = np.linalg.eigvalsh(np.diag(weights / 2, -1))[0]
    assert_least(solved(f, [Eq(sympy.Add(*(a**2 for a in v)), 1)]), least + 1e-14, is_bounded=True)


def dense_signs(n):
    v, Q = sympy.symbols(f"v:{n}"), np.tril(np.random.default_rng(1).integers(-9, 10, (n, n)), -1)
    grid = np.array(list(itertools.product([-1, 1], repeat=n)))
    f = sympy.Add(*(int(Q[i, j]) * v[i] * v[j] for i in range(n) for j in range(i)))
    return f, [Eq(a**2, 1) for a in v], ((grid @ Q) * grid).sum(axis=1).min()


def test_a_given_order_is_that_relaxation_alone():
    f, constraints, least = dense_signs(10)
    first, second = (solved(f, constraints, order=order) for order in (1, 2))
    assert (first.status, first.order, first.relaxations) == ("feasible", 1, 1)
    assert first.bound < least - 1
    assert_least(second, least, is_bounded=True)


def test_ctrl_c_at_any_solve_returns_true_bounds(monkeypatch, capsys):
    f, constraints, least = dense_signs(16)
    whole = solved(f, constraints, verbose=True)
    assert_least(whole, least, is_bounded=True)
    assert whole.relaxations > 4 and "value           bound" in capsys.readouterr().err
    bounds = [each.bound for each in whole.history if each.bound is not None]
    assert bounds == sorted(bounds)
    solve = bounding.solve
    for last in (0, 1, 3, 4):
        calls = itertools.count()

        def interrupted(*arguments, calls=calls, last=last, **settings):
            if next(calls) == last:
                raise KeyboardInterrupt
            return solve(*arguments, **settings)

        monkeypatch.setattr(bounding, "solve", interrupted)
        found = solved(f, constraints)
        assert (found.status, found.message, found.relaxations) == ("feasible", "interrupted", last)
        assert found.bound is None if last == 0 else found.certified_bound <= least


def test_no_time_gives_no_claim():
    found = solved(x**4 - x, [x * y >= 1], time_limit=0)
    assert found.status in ("unknown", "feasible") and "time limit" in found.message
    assert (found.bound, found.relaxations) == (None, 0)


def poema(terms):
    objective = {"set": "inf", "polynomial": {"terms": terms}}
    return json.dumps({"type": "polynomial", "variables": ["t"], "objective": objective})


def test_the_command(command, saved):
    well, slope = (
        saved("well.json", poema([[1, [4]], [-4, [1]]])),
        saved("s.json", poema([[1, [1]]])),
    )
    done = command("dctc optimize --json --order 2 --gap 1e-6 --time-limit 600", well)
    record = json.loads(done.stdout)
    assert (done.returncode, record["status"], record["order"]) == (0, "optimal", 2)
    assert (record["value"], record["point"]["t"]) == pytest.approx((-3, 1), 1e-5)
    done = command("dctc optimize", slope)
    assert done.returncode == 1 and "feasible" in done.stdout and "bound" in done.stderr
    assert command("dctc optimize --order 1", well).returncode == 2
    assert "missing.json" in command("dctc optimize missing.json").stderr


def test_a_file_is_a_case_of_a_sweep(command, saved):
    saved("well.json", poema([[1, [4]], [-4, [1]]]))
    write_config(cases="well.json", options=[{}, {"order": 3}], threads=1)
    done = command("dctc-bench run sweep.yaml --out out")
    assert done.returncode == 0 and "order=3" in done.stdout
    assert [(r["problem"], r["status"], r["order"]) for r in records()] == [
        ("optimize", "optimal", 2),
        ("optimize", "optimal", 3),
    ]
    write_config(cases="well.json", formulations="ctc")
    assert "optimize takes no formulation" in command("dctc-bench run sweep.yaml").stderr
