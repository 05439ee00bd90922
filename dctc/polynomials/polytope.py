"""Tightening a box by linear programs, whose multipliers then prove the new bounds."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import linprog

from dctc.polynomials.system import Box
from dctc.polynomials.terms import Polynomials
from dctc_pre.support.arrays import EPSILON, Bools, Floats

_ZERO = 1e-12  # a reduced cost this small beside its terms is taken for zero on an endless side
_MARGIN = 1e-7  # and the bound is then moved outwards by this share


def tightened(
    rows: Polynomials, box: Box, wanted: Bools, is_late: Callable[[], bool]
) -> tuple[Box, bool]:
    """For affine rows that are not negative. Also tells whether the new box is proved.

    It is not where a bound leans on a variable that stays unbounded.
    """
    n = len(box.low)
    A, b, ends = rows.jacobian(np.zeros(n)), rows.constants, np.array(box)
    reached, trial, duals = np.zeros((2, n), dtype=bool), ends.copy(), []
    for x, side in ((x, side) for x in np.flatnonzero(wanted) for side in (0, 1)):
        if reached[side, x] or is_late():
            continue
        cost = np.zeros(n)
        cost[x] = 1 - 2 * side
        found = linprog(cost, A_ub=-A, b_ub=b, bounds=ends.T)
        if found.status == 0:
            reached |= found.x == ends
            duals.append((side, x, cost, np.maximum(-found.ineqlin.marginals, 0.0)))
            if np.isinf(ends[side, x]):
                trial[side, x] = found.x[x] - cost[x] * (1 + abs(found.x[x]))
    # The proofs hold within the trial box. If they keep a convex set off the trial's new sides,
    # the set has no point beyond those.
    new, is_proved = ends.copy(), True
    for side, x, cost, y in duals:
        least, is_exact = _least(rows, cost, y, trial)
        if least > cost[x] * trial[side, x]:
            new[side, x] = cost[x] * least
            is_proved &= is_exact
        elif np.isinf(ends[side, x]):
            return box, True
    return Box(*new), is_proved


@np.errstate(invalid="ignore")
def _least(rows: Polynomials, cost: Floats, y: Floats, ends: Floats) -> tuple[float, bool]:
    """A lower bound on cost · x − Σ y_k row_k(x) over the box, and whether it is rigorous."""
    places, count = rows.factors[:, 0] % (len(cost) + 1), len(cost) + 1  # The constant comes last.
    terms = y[rows.rows] * rows.values
    reduced = np.append(cost, 0.0) - np.bincount(places, terms, count)
    sizes = np.append(np.abs(cost), 0.0) + np.bincount(places, np.abs(terms), count)
    errors = EPSILON * (rows.count + count + 4) * sizes
    low, high = np.append(ends[0], 1.0), np.append(ends[1], 1.0)
    corners = np.array([(reduced + e) * end for e in (-errors, errors) for end in (low, high)])
    corners[np.isnan(corners)] = 0.0
    excused = np.isinf(corners) & (np.abs(reduced) <= _ZERO * sizes)
    parts = np.where(excused, 0.0, corners).min(axis=0)
    margin = _MARGIN * (1 + np.abs(parts).sum()) if excused.any() else 0.0
    return float(parts.sum() - margin), not excused.any()
