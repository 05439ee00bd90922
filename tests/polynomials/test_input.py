"""SymPy's expressions and POEMA's files, good and bad."""

import gzip
import json
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

from dctc import InputError, TooLargeError
from dctc.polynomials import PolynomialProblem, optimize, read

sympy = pytest.importorskip("sympy")
x, y, z = sympy.symbols("x y z")


def poema(terms, constraints=(), **more):
    return {
        "type": "polynomial",
        "nvar": 2,
        "variables": ["a", "b"],
        "objective": {"set": "inf", "polynomial": {"terms": terms}},
        "constraints": [{"set": s, "polynomial": {"terms": t}} for s, t in constraints],
    } | more


@pytest.mark.parametrize(
    "expression",
    [
        (x - 2 * y + 1) ** 3 * (z + sympy.Rational(1, 3)) - 0.25 * x**2.0,
        (sympy.sqrt(2) * x + sympy.pi) ** 2 * y - sympy.exp(1) * z,
        sympy.Poly(x**2 * y - z, x, y, z),
        sympy.Add(*sympy.symbols("w:70")) * x + y * z,
        sympy.IndexedBase("v")[0] * sympy.MatrixSymbol("M", 2, 2)[0, 1],
    ],
)
def test_terms_have_the_value_of_the_expression(expression):
    problem = PolynomialProblem(expression)
    point = np.random.default_rng(0).normal(size=len(problem.variables))
    expected = expression.as_expr().xreplace(dict(zip(problem.variables, point, strict=True)))
    assert problem._system.polynomials(point)[0] == pytest.approx(float(expected), rel=1e-12)


def test_terms_cancel_exactly_and_take_room_by_their_degree():
    v = sympy.symbols("v:300")
    problem = PolynomialProblem(sympy.Add(*((a + 0.1) ** 3 - a**3 for a in v)))
    assert problem.variables == v
    assert problem._system.polynomials.factors.shape == (601, 2)
    assert 300 * Fraction(0.1) ** 3 in problem._system.exact


@pytest.mark.parametrize(
    ("objective", "constraints", "words"),
    [
        (x + sympy.sin(y), [], r"objective: sin\(y\) is no polynomial"),
        (x, [x >= 0, 1 / y <= 1], "constraint 1: 1/y is no polynomial"),
        (sympy.sqrt(x), [], r"sqrt\(x\) is no polynomial"),
        (x**y, [], "no polynomial"),
        (x, [x > 0], "constraint 0: x > 0 is strict"),
        (x, [x == 1], "Eq"),
        (x, [sympy.Ne(x, 1)], "none of"),
        (x, [x - 1], "none of"),
        (sympy.I * x, [], "I is no finite real number"),
        (x, [x <= sympy.oo], "oo is no finite real number"),
        (float("nan"), [], "no finite real number"),
        ("x + 1", [], "no SymPy expression"),
        (x ** (10**9), [], "degree above"),
        (10**400 * x, [], "beyond the range"),
        (sympy.Symbol("k", integer=True) ** 2, [], "k is not declared a real variable"),
    ],
)
def test_what_is_no_polynomial_problem_is_named(objective, constraints, words):
    with pytest.raises(InputError, match=words):
        PolynomialProblem(objective, constraints)


def test_bad_settings_are_refused():
    problem = PolynomialProblem(x**4)
    for settings in ({"order": 1}, {"order": 2.5}, {"gap": -1}, {"time_limit": -1}, {"threads": 0}):
        with pytest.raises(InputError, match=next(iter(settings))):
            optimize(problem, **settings)
    with pytest.raises(InputError, match="sense"):
        PolynomialProblem(x, sense="inf")
    with pytest.raises(TooLargeError, match="too many terms"):
        PolynomialProblem(sympy.Add(*sympy.symbols("v:50")) ** 20)


def test_a_declared_sign_is_a_constraint():
    p = sympy.Symbol("p", nonnegative=True)
    assert (p >= 0) is sympy.true
    assert optimize(PolynomialProblem((p + 1) ** 2, [p >= 0])).point == {p: 0.0}


def test_every_form_of_a_file(saved):
    """The most of 1 + a + b on the unit disc, where a = 2b."""
    disc, line = [[1, [2], [1]], [1.0, [1, 1], [2, 2]], [-1]], [[1, [1, 0]], [-2, [0, 1]]]
    data = poema([[1], [1, [1, 0]], [1e0, [1], [2]]], [("<=0", disc), ("=0", line)])
    data["objective"]["set"] = "sup"
    found = optimize(read(saved("p.json.gz", gzip.compress(json.dumps(data).encode()))))
    assert found.status == "optimal"
    assert found.point == pytest.approx({"a": 2 / 5**0.5, "b": 1 / 5**0.5})
    assert found.value <= found.bound <= found.certified_bound <= 1 + 3 / 5**0.5 + 1e-6
    del data["objective"], data["variables"]
    assert list(optimize(read(saved("q.json", json.dumps(data)))).point) == ["x1", "x2"]


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ('{"type":\n', "line 2: not JSON"),
        ("[" * 100_000, "nested too deep"),
        ([], "has no 'type'"),
        (poema([], type="moment"), "its type is 'moment'"),
        (poema([], nvar=3), "'nvar' is not 2"),
        (poema([], variables=["a", "a"]), "'a' twice"),
        (poema([], [(">0", [])]), r"constraints\[0\]: its set is '>0'"),
        (poema([], objective={"set": "inf"}), "objective has no 'polynomial'"),
        (poema([[1], ["print(1)"]]), r"objective.polynomial.terms\[1\]: the coefficient"),
        (poema([[float("nan")]]), "finite number"),
        (poema([[10**400]]), "beyond the range"),
        (poema([[1, [1]]]), "1 exponents for 2 variables"),
        (poema([[1, [1], [0]]]), "numbered from 1 to 2"),
        (poema([[1, [-1], [1]]]), "must not be negative"),
        (poema([[1, [10**12], [1]]]), "more than 100"),
        (poema([[1, [0.5], [1]]]), "whole numbers"),
    ],
)
def test_a_broken_file_is_refused_with_the_place(data, words, saved):
    with pytest.raises(InputError, match=f"p.json.*{words}"):
        read(saved("p.json", data if isinstance(data, str) else json.dumps(data)))


def test_only_expressions_need_sympy(saved):
    path = saved("p.json", json.dumps(poema([[1, [2, 0]]])))
    code = "import sys; sys.modules['sympy'] = None; import dctc; p = dctc.polynomials;"
    code += "print(p.read(sys.argv[1])); p.PolynomialProblem(1)"
    done = subprocess.run([sys.executable, "-c", code, path], capture_output=True, text=True)
    assert "variables=2" in done.stdout
    assert "pip install 'dctc[polynomials]'" in done.stderr
