"""POEMA's JSON files of polynomial problems."""

import json
import re
from collections import Counter, defaultdict
from decimal import Decimal
from fractions import Fraction
from typing import Any

from dctc.polynomials.monomials import MAX_DEGREE
from dctc.polynomials.problem import PolynomialProblem
from dctc.polynomials.system import Monomial, System
from dctc_pre.support import files
from dctc_pre.support.errors import InputError

_KIND = re.compile(r'"type"\s*:\s*"polynomial"')
_SENSES = {"inf": 1, "sup": -1}
_SETS = {">=0": 1, "<=0": -1, "=0": 1}
_MOST_VARIABLES = 10_000_000
_RANGE = 300  # of a coefficient's decimal exponent


def read(path: files.PathLike) -> PolynomialProblem:
    """A problem from a file in POEMA's JSON format, packed or not. It needs no SymPy.

    The problem's variables are the names that the file gives, or else "x1", "x2" and so on.
    """
    text = files.read_text(path)
    try:
        data = json.loads(text, parse_float=Decimal)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not JSON ({error.msg})") from None
    except (ValueError, ArithmeticError, RecursionError):
        raise InputError(f"{path}: a number is too long, or lists are nested too deep") from None
    try:
        return _problem(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def is_poema_file(path: files.PathLike) -> bool:
    """pandapower's networks are .json files too."""
    return files.suffix(path) == ".json" and bool(_KIND.search(files.read_text(path)))


def _problem(data: Any) -> PolynomialProblem:
    kind = _field(data, "type", str, "the file")
    if kind != "polynomial":
        raise InputError(f"its type is {kind[:40]!r}, and only 'polynomial' is read")
    names = _names(data)
    sign = 1
    rows: list[dict[Monomial, Fraction]] = [{}]
    if (objective := data.get("objective")) is not None:
        sign = _SENSES[_set(objective, _SENSES, "objective")]
        rows = [_polynomial(objective, sign, len(names), "objective")]
    equal = []
    constraints = _field(data, "constraints", list, "the file") if data.get("constraints") else []
    for index, constraint in enumerate(constraints):
        place = f"constraints[{index}]"
        relation = _set(constraint, _SETS, place)
        rows.append(_polynomial(constraint, _SETS[relation], len(names), place))
        equal.append(relation == "=0")
    system = System.of(len(names), rows, equal)
    return PolynomialProblem._of(system, tuple(names), "min" if sign > 0 else "max")


def _field(table: Any, key: str, kind: type, place: str) -> Any:
    if not isinstance(table, dict) or key not in table:
        raise InputError(f"{place} has no {key!r}")
    if type(table[key]) is not kind:
        words = {str: "text", list: "a list", dict: "an object", int: "a whole number"}
        raise InputError(f"{key!r} of {place} must be {words[kind]}")
    return table[key]


def _names(data: dict[str, Any]) -> list[str]:
    if "variables" not in data:
        if not 0 <= (n := _field(data, "nvar", int, "the file")) <= _MOST_VARIABLES:
            raise InputError(f"'nvar' must lie between 0 and {_MOST_VARIABLES:,}")
        return [f"x{k + 1}" for k in range(n)]
    names: list[str] = _field(data, "variables", list, "the file")
    if not all(isinstance(name, str) for name in names):
        raise InputError("'variables' must be a list of names")
    if data.get("nvar", len(names)) != len(names):
        raise InputError(f"'nvar' is not {len(names)}, the length of 'variables'")
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"'variables' has {repeated[0][:40]!r} twice")
    return names


def _set(table: Any, choices: dict[str, int], place: str) -> str:
    name = "".join(_field(table, "set", str, place).split())
    if name not in choices:
        raise InputError(f"{place}: its set is {name[:40]!r}, and none of {', '.join(choices)}")
    return name


def _polynomial(table: Any, sign: int, n: int, place: str) -> dict[Monomial, Fraction]:
    listed = _field(_field(table, "polynomial", dict, place), "terms", list, f"{place}.polynomial")
    terms: dict[Monomial, Fraction] = defaultdict(Fraction)
    for index, term in enumerate(listed):
        try:
            monomial, value = _term(term, n)
        except InputError as error:
            raise InputError(f"{place}.polynomial.terms[{index}]: {error}") from None
        terms[monomial] += sign * value
    return terms


def _term(term: Any, n: int) -> tuple[Monomial, Fraction]:
    if not isinstance(term, list) or not 1 <= len(term) <= 3:
        raise InputError("a term is [c], [c, exponents] or [c, exponents, variables]")
    value, *lists = term
    if type(value) not in (int, Decimal):
        raise InputError("the coefficient must be a finite number")
    if value and abs(Decimal(value).adjusted()) >= _RANGE:
        raise InputError("the coefficient is beyond the range of floating point")
    if not all(isinstance(each, list) and all(type(k) is int for k in each) for each in lists):
        raise InputError("exponents and variables must be lists of whole numbers")
    exponents = lists[0] if lists else []
    variables = lists[1] if len(lists) == 2 else range(1, n + 1 if exponents else 1)
    if len(exponents) != len(variables):
        raise InputError(f"there are {len(exponents)} exponents for {len(variables)} variables")
    if min(exponents, default=0) < 0 or sum(exponents) > MAX_DEGREE:
        raise InputError(f"exponents must not be negative, or add up to more than {MAX_DEGREE}")
    if not all(1 <= x <= n for x in variables):
        raise InputError(f"variables are numbered from 1 to {n}")
    factors = (x - 1 for x, e in zip(variables, exponents, strict=True) for _ in range(e))
    return tuple(sorted(factors, reverse=True)), Fraction(value or 0)
