"""Limits that the constraints put on every unknown, with rounding on the safe side."""

import math

import numpy as np

from dctc_pre.compiled.jit import exact_kernel
from dctc_pre.model.forms import Forms
from dctc_pre.model.problem import Problem
from dctc_pre.support.arrays import EPSILON, Floats, Ints, starts_of

_NARROWER = 0.9  # A round must narrow some range to this share, to earn another.
_ROUNDS = 12  # Each hands the limits on by one row, and a grid's settle within a few.


def variable_bounds(problem: Problem) -> tuple[Floats, Floats]:
    """Bounds on the diagonal of X and on the scalars that the constraints imply, row by row."""
    low = np.where(np.arange(problem.size) < problem.n, 0.0, -np.inf)
    limits = low, np.full(problem.size, np.inf)
    # The second round uses the bounds on X to bound a scalar that balances a row.
    for _ in range(2):
        if not np.isfinite(limits).all():
            limits = _tightened(problem.constraints, (problem.lower, problem.upper), limits)
    return limits


def bounds_below(
    problem: Problem, limits: tuple[Floats, Floats], level: float
) -> tuple[Floats, Floats]:
    """Tighter bounds, for the feasible points whose objective, to minimise, is at most `level`.

    Of a cone they use only which of its rows are never negative.
    """
    cones, signed = problem.cones, problem.cones.shapes.signed
    least = -cones.offsets[signed] - 2 * EPSILON * np.abs(cones.offsets[signed])
    most = level - problem.sign * problem.constant
    forms = Forms.stack(
        [problem.constraints, cones.forms.take(signed), problem.objective.scaled(problem.sign)]
    )
    lower = np.concatenate([problem.lower, least, [-np.inf]])
    upper = np.concatenate([problem.upper, least + np.inf, [most + 2 * EPSILON * abs(most)]])
    for _ in range(_ROUNDS):
        widths, limits = limits[1] - limits[0], _tightened(forms, (lower, upper), limits)
        if not (limits[1] - limits[0] < _NARROWER * widths).any():
            break
    return limits


def _tightened(
    forms: Forms, sides: tuple[Floats, Floats], limits: tuple[Floats, Floats]
) -> tuple[Floats, Floats]:
    """Solve each row for each of its diagonal entries, with the others within their limits."""
    tighter = limits[0].copy(), limits[1].copy()
    entries = forms.i, forms.j, np.ascontiguousarray(forms.values.real), forms.magnitudes
    sides = np.ascontiguousarray(sides[0], dtype=float), np.ascontiguousarray(sides[1], dtype=float)
    _tighten(starts_of(forms.lengths), entries, sides, limits, tighter)
    return tighter


@exact_kernel
def _tighten(
    starts: Ints,
    entries: tuple[Ints, Ints, Floats, Floats],
    sides: tuple[Floats, Floats],
    limits: tuple[Floats, Floats],
    tighter: tuple[Floats, Floats],
) -> None:
    (i, j, values, magnitudes), (low, high) = entries, limits

    def furthest(k: int, sign: float) -> float:
        """The most that an entry can add to sign · its row."""
        if i[k] == j[k]:
            return float(sign * values[k] * (high[i[k]] if sign * values[k] > 0 else low[i[k]]))
        reach = magnitudes[k] * math.sqrt(max(high[i[k]], 0.0) * max(high[j[k]], 0.0))
        return math.inf if math.isnan(reach) else reach

    for row in range(len(starts) - 1):
        length = starts[row + 1] - starts[row]
        # Each side is taken as sign · row ≥ bound.
        for sign, bound in ((1.0, sides[0][row]), (-1.0, -sides[1][row])):
            total, reach, unknown = 0.0, 0.0, 0
            for k in range(starts[row], starts[row + 1] if bound > -math.inf else 0):
                term = furthest(k, sign)
                if math.isinf(term):
                    unknown += 1
                else:
                    total, reach = total + term, reach + abs(term)
            if unknown > 1 or bound == -math.inf:
                continue
            margin = 4 * EPSILON * length * (reach * (length > 1) + abs(bound))
            for k in range(starts[row], starts[row + 1]):
                term = furthest(k, sign) if i[k] == j[k] else 0.0
                if i[k] != j[k] or unknown > math.isinf(term):
                    continue
                end = (bound - (total - (0.0 if unknown else term)) - margin) / (sign * values[k])
                if sign * values[k] > 0:
                    tighter[0][i[k]] = max(tighter[0][i[k]], end)
                else:
                    tighter[1][i[k]] = min(tighter[1][i[k]], end)
