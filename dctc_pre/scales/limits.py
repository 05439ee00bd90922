"""Limits that the constraints put on every unknown, with rounding on the safe side."""

import numpy as np

from dctc_pre.model.forms import Forms
from dctc_pre.model.problem import Problem
from dctc_pre.scales.outline import Outline
from dctc_pre.support.arrays import Floats, sum_by

_EPSILON = float(np.finfo(np.float64).eps)
_ROUNDS = 12


def variable_bounds(problem: Problem) -> tuple[Floats, Floats]:
    """Bounds on the diagonal of X and on the scalars that the constraints imply, row by row."""
    low = np.where(np.arange(problem.size) < problem.n, 0.0, -np.inf)
    limits = low, np.full(problem.size, np.inf)
    # The second round uses the bounds on X to bound a scalar that balances a row.
    for _ in range(2):
        if not np.isfinite(limits).all():
            limits = _tightened(problem.constraints, (problem.lower, problem.upper), limits)
    return limits


def bounds_below(outline: Outline, level: float) -> tuple[Floats, Floats]:
    """Tighter bounds, for the feasible points whose objective, to minimise, is at most `level`.

    Of a cone they use only which of its rows are never negative.
    """
    problem, signed = outline.problem, outline.signed
    least = -outline.offsets[signed] - 2 * _EPSILON * np.abs(outline.offsets[signed])
    most = level - problem.sign * problem.constant
    forms = Forms.stack(
        [problem.constraints, outline.rows.take(signed), problem.objective.scaled(problem.sign)]
    )
    lower = np.concatenate([problem.lower, least, [-np.inf]])
    upper = np.concatenate([problem.upper, least + np.inf, [most + 2 * _EPSILON * abs(most)]])
    limits = variable_bounds(problem)
    for _ in range(_ROUNDS):
        widths, limits = limits[1] - limits[0], _tightened(forms, (lower, upper), limits)
        if not (limits[1] - limits[0] < 0.9 * widths).any():
            break
    return limits


def _tightened(
    forms: Forms, sides: tuple[Floats, Floats], limits: tuple[Floats, Floats]
) -> tuple[Floats, Floats]:
    """Solve each row for each of its diagonal entries, with the others within their limits."""
    low, high = (limit.copy() for limit in limits)
    on = forms.i == forms.j
    rows, vertices, coefficients = forms.rows[on], forms.i[on], forms.values.real[on]
    length = forms.lengths[rows]
    with np.errstate(invalid="ignore"):
        least, most = np.empty((2, len(on)))
        least[on], most[on] = np.sort(
            [coefficients * low[vertices], coefficients * high[vertices]], axis=0
        )
        i, j = forms.i[~on], forms.j[~on]
        most[~on] = np.nan_to_num(
            2 * np.abs(forms.values[~on]) * np.sqrt(high[i].clip(0) * high[j].clip(0)),
            nan=np.inf,
            posinf=np.inf,
        )
        least[~on] = -most[~on]
    ends = []
    for side, others, infinite in (
        (sides[0], most, -np.inf),
        (sides[1], least, np.inf),
    ):
        known = np.where(np.isfinite(others), others, 0.0)
        unknown = sum_by(forms.rows, np.isinf(others), forms.count)[rows] - np.isinf(others[on])
        rest = sum_by(forms.rows, known, forms.count)[rows] - known[on]
        reach = sum_by(forms.rows, np.abs(known), forms.count)[rows] * (length > 1)
        reach += np.abs(side[rows])
        end = side[rows] - rest + np.sign(infinite) * 4 * _EPSILON * length * reach
        ends.append(np.where(unknown > 0, infinite, end) / coefficients)
    np.maximum.at(low, vertices, np.minimum(*ends))
    np.minimum.at(high, vertices, np.maximum(*ends))
    return low, high
