"""A polynomial problem as numbers, and the check of a point on its exact data."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import chain
from typing import NamedTuple, TypeAlias

import numpy as np

from dctc.polynomials.monomials import NONE
from dctc.polynomials.terms import Polynomials
from dctc_pre.support.arrays import EPSILON, Bools, Floats, ints, ranges

Monomial: TypeAlias = tuple[int, ...]  # descending, with no padding
Expanded: TypeAlias = Mapping[Monomial, Fraction]

FEASIBILITY = 1e-8  # by how much a point may miss a constraint
_VALUE_ERROR = 1e-9  # if rounding may cost a value more than this, it is computed in fractions


class Box(NamedTuple):
    low: Floats
    high: Floats

    @property
    def is_empty(self) -> bool:
        return bool((self.low > self.high).any())

    @property
    def bounded(self) -> Bools:
        return np.isfinite(self.low) & np.isfinite(self.high)


@dataclass(frozen=True, eq=False)
class System:
    """Minimise row 0, where the rows that `equal` marks are zero and the others not negative."""

    n: int
    polynomials: Polynomials
    equal: Bools
    exact: Sequence[Fraction]  # the coefficient of each term

    @classmethod
    def of(cls, n: int, rows: Sequence[Expanded], equal: Sequence[bool]) -> "System":
        """`equal` is for the constraints, which follow the objective in `rows`."""
        rows = [{key: value for key, value in row.items() if value} for row in rows]
        keys = list(chain.from_iterable(rows))
        exact = [value for row in rows for value in row.values()]
        degrees = ints(list(map(len, keys)))
        factors = np.full((len(keys), degrees.max(initial=1)), NONE)
        places = np.arange(len(keys)).repeat(degrees), ranges(0 * degrees, degrees)
        factors[places] = list(chain.from_iterable(keys))
        values = np.array(exact, dtype=float)
        rounded = [
            near.as_integer_ratio() != value.as_integer_ratio()
            for near, value in zip(values.tolist(), exact, strict=True)
        ]
        owners = np.arange(len(rows)).repeat(list(map(len, rows)))
        radii = EPSILON * np.abs(values) * np.array(rounded, dtype=bool)
        polynomials = Polynomials(len(rows), owners, factors, values, radii)
        return cls(n, polynomials, np.array([False, *equal]), exact)

    @cached_property
    def is_bound(self) -> Bools:
        """Marks the constraints that are linear in one variable."""
        p = self.polynomials
        marks: Bools = (p.degrees == 1) & (p.total(1.0 * p.term_degrees) == 1)
        marks[0] = False
        return marks

    @cached_property
    def stated(self) -> Box:
        """What those constraints say, rounded to the nearest."""
        p = self.polynomials
        t = self.is_bound[p.rows] & (p.term_degrees == 1)
        rows, variables, slopes = p.rows[t], p.factors[t, 0], p.values[t]
        limits = 0.0 - p.constants[rows] / slopes
        box = Box(np.full(self.n, -np.inf), np.full(self.n, np.inf))
        below, above = (slopes > 0) | self.equal[rows], (slopes < 0) | self.equal[rows]
        np.maximum.at(box.low, variables[below], limits[below])
        np.minimum.at(box.high, variables[above], limits[above])
        return box

    @cached_property
    def two_valued(self) -> tuple[Bools, Box]:
        """The rows x² = 1 and x² = x, and the two values of their variables. Others have ±∞."""
        p = self.polynomials
        is_pair = self.equal & (p.sizes == 2) & (p.degrees == 2) & (p.total(p.values) == 0)
        marks, box = np.zeros(p.count, bool), Box(np.full(self.n, -np.inf), np.full(self.n, np.inf))
        for row in np.flatnonzero(is_pair).tolist():
            t = int(p.starts[row])
            other, square = sorted(p.factors[t : t + 2, :2].tolist())
            x = square[0]
            if square[1] != x or other not in ([NONE, NONE], [x, NONE]) or box.high[x] == 1:
                continue
            if self.exact[t] == -self.exact[t + 1]:
                marks[row], box.low[x], box.high[x] = True, -1.0 if other[0] == NONE else 0.0, 1.0
        return marks, box

    @np.errstate(all="ignore")
    def checked_value(self, x: Floats, box: Box) -> float | None:
        """The objective at x, or None if x breaks a constraint. `box` holds all feasible points."""
        p = self.polynomials
        terms = p.values * p.monomials_at(x)
        if not (np.isfinite(x).all() and np.isfinite(np.abs(terms).sum())):
            return None
        values = p.total(terms)
        errors = EPSILON * (p.sizes + p.degrees + 1) * p.total(np.abs(terms))
        allowed = self.tolerances(x, box)
        if (self.misses(values) > allowed + errors).any():
            return None
        in_doubt = self.misses(values) > allowed - errors
        in_doubt[0] = errors[0] > _VALUE_ERROR * max(1.0, abs(values[0]))
        for row in np.flatnonzero(in_doubt).tolist():
            values[row] = self._exactly(row, x)
        return None if (self.misses(values) > allowed).any() else float(values[0])

    def misses(self, values: Floats) -> Floats:
        """By how much each row is broken, given its value. It is negative if there is room."""
        misses = np.where(self.equal, np.abs(values), -values)
        misses[0] = -np.inf
        return misses

    def tolerances(self, x: Floats, box: Box) -> Floats:
        """`FEASIBILITY`, or less for a row of small terms, plus what rounding x itself can do."""
        p = self.polynomials
        reach = np.minimum(1.0, np.maximum(np.abs(box.low), np.abs(box.high)))
        units = np.minimum(1.0, p.total(np.abs(p.values) * p.monomials_at(reach)))
        allowed: Floats = FEASIBILITY * units + 8 * EPSILON * (abs(p.jacobian(x)) @ np.abs(x))
        return allowed

    def _exactly(self, row: int, x: Floats) -> float:
        p = self.polynomials
        terms = slice(p.starts[row], p.starts[row + 1])
        # Whole numbers are far quicker than fractions, and the denominators are few.
        sums: dict[int, int] = defaultdict(int)
        factors = np.append(x, 1.0)[p.factors[terms]].tolist()
        for value, numbers in zip(self.exact[terms], factors, strict=True):
            above, below = value.as_integer_ratio()
            for top, bottom in map(float.as_integer_ratio, numbers):
                above, below = above * top, below * bottom
            sums[below] += above
        return float(sum(Fraction(above, below) for below, above in sums.items()))
