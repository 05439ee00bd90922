"""Limits that the constraints put on every unknown, with rounding on the safe side."""

import numpy as np

from dctc_pre.arrays import Floats, sum_by
from dctc_pre.model.problem import Problem

_EPSILON = float(np.finfo(np.float64).eps)


def variable_bounds(problem: Problem) -> tuple[Floats, Floats]:
    """Bounds on the diagonal of X and on the scalars that the constraints imply, row by row."""
    forms, size = problem.constraints, problem.size
    low, high = np.where(np.arange(size) < problem.n, 0.0, -np.inf), np.full(size, np.inf)
    on = forms.i == forms.j
    rows, vertices, coefficients = forms.rows[on], forms.i[on], forms.values.real[on]
    length = np.bincount(forms.rows, minlength=forms.count)[rows]
    # Two rounds: the second uses the bounds on X to bound a scalar that balances a row.
    for _ in range(2):
        if np.isfinite(low).all() and np.isfinite(high).all():
            break
        with np.errstate(invalid="ignore"):
            least, most = np.empty((2, len(on)))
            least[on], most[on] = np.sort(
                [coefficients * low[vertices], coefficients * high[vertices]], axis=0
            )
            i, j = forms.i[~on], forms.j[~on]
            most[~on] = np.nan_to_num(
                2 * np.abs(forms.values[~on]) * np.sqrt(high[i] * high[j]),
                nan=np.inf,
                posinf=np.inf,
            )
            least[~on] = -most[~on]
        ends = []
        for side, others, infinite in (
            (problem.lower, most, -np.inf),
            (problem.upper, least, np.inf),
        ):
            known = np.where(np.isfinite(others), others, 0.0)
            unknown = sum_by(forms.rows, np.isinf(others), forms.count)[rows] - np.isinf(others[on])
            rest = sum_by(forms.rows, known, forms.count)[rows] - known[on]
            reach = sum_by(forms.rows, np.abs(known), forms.count)[rows] + np.abs(side[rows])
            end = side[rows] - rest + np.sign(infinite) * 4 * _EPSILON * length * reach
            ends.append(np.where(unknown > 0, infinite, end) / coefficients)
        np.maximum.at(low, vertices, np.minimum(*ends))
        np.minimum.at(high, vertices, np.maximum(*ends))
    return low, high
