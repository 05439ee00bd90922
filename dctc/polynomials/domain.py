"""Boxes that hold all feasible points, or all that are better than a given value."""

import math
from collections.abc import Callable

import numpy as np

from dctc.polynomials import polytope
from dctc.polynomials.intervals import Propagator
from dctc.polynomials.monomials import NONE
from dctc.polynomials.system import Box, System
from dctc.polynomials.terms import Polynomials
from dctc_pre.support.arrays import EPSILON, Ints

# Each variable costs two linear programs, and each ellipsoid a dense eigenvalue problem.
_MOST_VARIABLES = 120
_MOST_TERMS = 20_000


class Domain:
    """`box` holds the feasible set, and `is_proved` tells whether that includes all rounding."""

    def __init__(self, system: System, is_late: Callable[[], bool] = lambda: False) -> None:
        p = system.polynomials
        self._n, self._is_late, self._two_values = system.n, is_late, system.two_valued[1]
        rows = Polynomials.stack(
            -p.take(np.arange(1)), p.take(np.arange(1, p.count)), -p.take(system.equal)
        )
        is_linear = (rows.degrees == 1) & (rows.total(1.0 * rows.term_degrees) > 1)
        self._linear = rows.take(is_linear & (np.arange(rows.count) > 0))
        self._propagator = Propagator(rows)
        self.is_proved = True
        self.box = self.tightened(self._two_values)
        if not (self.box.is_empty or self.box.bounded.all()):
            self._propagator = Propagator(Polynomials.stack(rows, *_balls(rows, self.box)))
        self.box = self.tightened(self.box, thoroughly=True)

    def tightened(self, box: Box, level: float = math.inf, thoroughly: bool = False) -> Box:
        """Holds the feasible points of `box` whose objective is at most `level`."""
        if not box.is_empty:
            box = self._propagator.tightened(box, level, self._two_values)
        if box.is_empty or not thoroughly or not 0 < len(self._linear.values) <= _MOST_TERMS:
            return box
        wanted = (self._linear.incidence(self._n).sum(axis=0) > 0) & (box.low < box.high)
        if wanted.sum() > _MOST_VARIABLES:
            wanted &= ~box.bounded
        if wanted.sum() > _MOST_VARIABLES:
            return box
        box, is_proved = polytope.tightened(self._linear, box, wanted, self._is_late)
        self.is_proved &= is_proved
        return self.tightened(box, level)


def _balls(rows: Polynomials, box: Box) -> list[Polynomials]:
    """For each ellipsoid on unbounded variables a ball round it, which intervals can read."""
    if rows.degree < 2:
        return []
    i, j = rows.factors[:, 0], rows.factors[:, 1]
    is_open = ~np.append(box.bounded, True)
    crossed = (rows.term_degrees == 2) & (i != j) & (is_open[i] | is_open[j])
    concave = rows.total(1.0 * ((i == j) & (i != NONE) & (rows.values < 0))) >= 2
    marks = (rows.degrees == 2) & (rows.total(1.0 * crossed) > 0) & concave
    marks[0] = False
    balls = (_ball(rows.take(np.array([row]))) for row in np.flatnonzero(marks))
    return [ball for ball in balls if ball is not None]


def _ball(row: Polynomials) -> Polynomials | None:
    quadratic = row.only(row.term_degrees == 2)
    variables: Ints = np.unique(quadratic.factors[:, :2])
    if len(variables) > _MOST_VARIABLES:
        return None
    i, j = np.searchsorted(variables, quadratic.factors[:, :2]).T
    Q = np.zeros((len(variables),) * 2)
    Q[i, j] = -quadratic.values / 2
    least = np.linalg.eigvalsh(Q + Q.T)[0] - 64 * EPSILON * len(variables) * np.abs(Q).sum()
    if least <= 0:
        return None
    squares = np.column_stack([variables, variables])
    ball = Polynomials.summed(1, 0 * variables, squares, np.full(len(variables), -least))
    return row.only(row.term_degrees < 2) + ball
