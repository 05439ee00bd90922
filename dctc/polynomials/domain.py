"""Boxes that hold all feasible points, or all that are better than a given value."""

import math
from collections.abc import Callable

import numpy as np

from dctc.polynomials import envelopes, polytope
from dctc.polynomials.intervals import Propagator
from dctc.polynomials.system import Box, System
from dctc.polynomials.terms import Polynomials

# Each variable costs two linear programs.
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
        self._rows, self._takes_level = rows, np.arange(rows.count) == 0
        self._propagator = Propagator(rows, self._takes_level)
        self.is_proved = True
        self.box = self.tightened(self._two_values)
        self._envelop(rows.take(~self._takes_level), takes_level=False)
        self.box = self.tightened(self.box, thoroughly=True)

    def use_growth(self) -> None:
        """From now on, an objective that grows in every direction bounds the variables too.

        Such a box is wide, and costs a relaxation accuracy. It is for when none has served.
        """
        self._envelop(self._rows.take(np.arange(1)), takes_level=True)

    def _envelop(self, rows: Polynomials, takes_level: bool) -> None:
        if self.box.is_empty or self.box.bounded.all():
            return
        more = envelopes.balls(rows, self.box), envelopes.dominated(rows, self.box)
        self._rows = Polynomials.stack(self._rows, *more)
        marks = np.full(sum(each.count for each in more), takes_level)
        self._takes_level = np.append(self._takes_level, marks)
        self._propagator = Propagator(self._rows, self._takes_level)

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
