"""From SymPy's expressions and relations to terms. SymPy does the algebra, a summand at a time."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cache
from numbers import Number
from typing import Any

from dctc.polynomials.monomials import MAX_DEGREE
from dctc.polynomials.system import Monomial, System
from dctc.polynomials.terms import MOST_TERMS
from dctc_pre.support.errors import InputError, TooLargeError, require

# SymPy's rings are quick, but keep an exponent for each of their generators in every term.
_RING_VARIABLES = 64
_DIGITS = 60  # of an irrational coefficient
_SHOWN = 80  # characters of an expression in a message


def from_sympy(objective: Any, constraints: Any, sign: int) -> tuple[System, tuple[Any, ...]]:
    """The system that minimises `sign` · objective, and its variables, sorted by name."""
    reader = _Reader()
    sympy = reader.sympy
    rows = [reader.expanded([(objective, sign)], "the objective")]
    equal = []
    if isinstance(constraints, str) or not isinstance(constraints, Iterable):
        constraints = [constraints]
    for index, constraint in enumerate(constraints):
        place = f"constraint {index}"
        for greater, less, is_equal in _relations(sympy, constraint, place):
            rows.append(reader.expanded([(greater, 1), (less, -1)], place))
            equal.append(is_equal)
    # SymPy turns x >= 0 into True if x is declared so, and the declaration is all that is left.
    for variable, number in reader.numbers.items():
        if variable.is_integer or variable.is_real is False:
            raise InputError(
                f"{variable} is not declared a real variable; for one of two values, "
                f"say Eq({variable}**2, {variable}) or Eq({variable}**2, 1)"
            )
        for holds, slope in ((variable.is_nonnegative, 1), (variable.is_nonpositive, -1)):
            if holds:
                rows.append({(number,): Fraction(slope)})
                equal.append(False)
    variables = sorted(reader.numbers, key=_natural)
    new = {reader.numbers[variable]: k for k, variable in enumerate(variables)}
    renumbered = [
        {tuple(sorted(map(new.__getitem__, key), reverse=True)): c for key, c in row.items()}
        for row in rows
    ]
    return System.of(len(variables), renumbered, equal), tuple(variables)


def _relations(sympy: Any, constraint: Any, place: str) -> Iterator[tuple[Any, Any, bool]]:
    """The greater side, the lesser, and whether they are equal."""
    if isinstance(constraint, sympy.And):
        for part in constraint.args:
            yield from _relations(sympy, part, place)
    elif isinstance(constraint, sympy.Eq):
        yield constraint.lhs, constraint.rhs, True
    elif isinstance(constraint, sympy.GreaterThan | sympy.LessThan):
        yield constraint.gts, constraint.lts, False
    elif constraint is sympy.false:
        yield 0, 1, False
    elif isinstance(constraint, sympy.StrictGreaterThan | sympy.StrictLessThan):
        raise InputError(f"{place}: {_shown(constraint)} is strict; use >= or <=")
    elif isinstance(constraint, bool):
        raise InputError(f"{place} is Python's {constraint}: write g == h as Eq(g, h)")
    elif constraint is not sympy.true:
        raise InputError(f"{place}: {_shown(constraint)} is none of g >= h, g <= h and Eq(g, h)")


class _Reader:
    def __init__(self) -> None:
        self.sympy = sympy = require("sympy", "polynomials")
        self.numbers: dict[Any, int] = {}
        element = sympy.matrices.expressions.matexpr.MatrixElement
        self._kinds = (sympy.Symbol, sympy.Indexed, element)
        self._ring = cache(lambda size: sympy.ring(f"t:{size}", sympy.QQ)[0])

    def expanded(self, parts: list[tuple[Any, int]], place: str) -> dict[Monomial, Fraction]:
        """The weighted sum of the parts."""
        pending = [(self._expression(part, place), Fraction(weight)) for part, weight in parts]
        terms: dict[Monomial, Fraction] = defaultdict(Fraction)
        while pending:
            part, weight = pending.pop()
            if part.is_Add:
                pending += [(summand, weight) for summand in part.args]
            elif part.is_Mul and len(part.args) == 2 and _is_rational(part.args[0]):
                pending.append((part.args[1], weight * self._fraction(part.args[0])))
            else:
                for monomial, value in self._terms(part, place):
                    terms[monomial] += weight * value
        if not all(not value or 1e-300 < abs(value) < 1e300 for value in terms.values()):
            raise InputError(f"{place} has a coefficient beyond the range of floating point")
        return terms

    def _expression(self, given: Any, place: str) -> Any:
        if isinstance(given, self.sympy.Poly):
            return given.as_expr()
        if isinstance(given, self.sympy.MatrixBase) and given.shape == (1, 1):
            return given[0, 0]
        if isinstance(given, Number) and not isinstance(given, bool):
            return self.sympy.sympify(given, strict=True)
        if not isinstance(given, self.sympy.Expr):
            raise InputError(f"{place}: {_shown(given)} is no SymPy expression")
        return given

    def _terms(self, part: Any, place: str) -> Iterator[tuple[Monomial, Fraction]]:
        if _is_rational(part):
            yield (), self._fraction(part)
            return
        leaves: dict[Any, None] = {}
        degree, count = self._survey(part, leaves, place)
        if degree > MAX_DEGREE:
            raise InputError(f"{place}: {_shown(part)} has a degree above {MAX_DEGREE}")
        if min(count, math.comb(len(leaves) + degree, degree)) > MOST_TERMS:
            raise TooLargeError(f"{place}: {_shown(part)} would expand to too many terms")
        variables = [leaf for leaf in leaves if isinstance(leaf, self._kinds)]
        numbers = [self.numbers.setdefault(each, len(self.numbers)) for each in variables]
        if len(variables) < len(leaves) or len(leaves) > _RING_VARIABLES:
            yield from self._by_expansion(part)
            return
        ring = self._ring(max(len(variables), 1))
        element = self._in_ring(part, ring, dict(zip(variables, ring.gens, strict=False)))
        for exponents, value in element.items():
            factors = (x for x, e in zip(numbers, exponents, strict=False) for _ in range(e))
            yield tuple(sorted(factors)), Fraction(int(value.numerator), int(value.denominator))

    def _survey(self, part: Any, leaves: dict[Any, None], place: str) -> tuple[int, int]:
        """Bounds on the degree and the terms. Notes the variables and the irrational numbers."""
        if _is_rational(part):
            return 0, 1
        if isinstance(part, self._kinds) and part.is_commutative:
            leaves[part] = None
            return 1, 1
        if part.is_Add or part.is_Mul:
            degrees, counts = zip(*(self._survey(p, leaves, place) for p in part.args), strict=True)
            return (max(degrees), sum(counts)) if part.is_Add else (sum(degrees), math.prod(counts))
        if part.is_Pow and (power := _whole(part.exp)) is not None:
            degree, count = self._survey(part.base, leaves, place)
            return degree * power, math.comb(count + min(power, MAX_DEGREE) - 1, count - 1)
        if not part.is_number:
            raise InputError(f"{place}: {_shown(part)} is no polynomial")
        if not (part.is_real and part.evalf(_DIGITS).is_Number):
            raise InputError(f"{place}: {_shown(part)} is no finite real number")
        leaves[part] = None
        return 0, 1

    def _in_ring(self, part: Any, ring: Any, generators: dict[Any, Any]) -> Any:
        if _is_rational(part):
            return ring(ring.domain(*self._fraction(part).as_integer_ratio()))
        if part.is_Pow:
            return self._in_ring(part.base, ring, generators) ** int(part.exp)
        if part.is_Add or part.is_Mul:
            first, *rest = (self._in_ring(each, ring, generators) for each in part.args)
            return sum(rest, first) if part.is_Add else math.prod(rest, start=first)
        return generators[part]

    def _by_expansion(self, part: Any) -> Iterator[tuple[Monomial, Fraction]]:
        sympy = self.sympy
        exact = part.xreplace({each: sympy.Rational(each) for each in part.atoms(sympy.Float)})
        for term in sympy.Add.make_args(sympy.expand(exact)):
            factors, value = [], Fraction(1)
            for factor in sympy.Mul.make_args(term):
                if factor.is_number:
                    value *= self._fraction(factor if factor.is_Rational else factor.evalf(_DIGITS))
                else:
                    base, power = factor.as_base_exp()
                    factors += [self.numbers[base]] * int(power)
            yield tuple(sorted(factors)), value

    def _fraction(self, number: Any) -> Fraction:
        exact = number if number.is_Rational else self.sympy.Rational(number)
        return Fraction(int(exact.p), int(exact.q))


def _is_rational(part: Any) -> bool:
    return bool(part.is_Rational or part.is_Float)


def _whole(exponent: Any) -> int | None:
    """An exponent that a polynomial may have, such as 2 or 2.0."""
    is_whole = _is_rational(exponent) and exponent >= 0 and (exponent - int(exponent)).is_zero
    return int(exponent) if is_whole else None


def _natural(variable: Any) -> list[Any]:
    """Sorts x2 before x10."""
    parts = re.split(r"([0-9]+)", variable.name if variable.is_Symbol else str(variable))
    return [int(part) if k % 2 else part for k, part in enumerate(parts)]


def _shown(thing: Any) -> str:
    text = repr(thing)
    return text if len(text) <= _SHOWN else f"{text[:_SHOWN]}…"
