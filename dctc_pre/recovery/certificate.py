"""A bound on the optimum from any multipliers. docs/certified-bound.md has the argument."""

import math

import numpy as np

from dctc_pre.arrays import Floats, part_of, sum_by
from dctc_pre.model.forms import Forms
from dctc_pre.recovery.accuracy import Judge

_EPSILON = float(np.finfo(np.float64).eps)


def certified_bound(judge: Judge, multipliers: Floats, shift: float) -> float | None:
    """A lower bound for the problem as one to minimise, or None without bounds on its variables.

    The multipliers must be admissible, and the slack plus `shift` · I must have passed Cholesky.
    """
    problem, layout, tree = judge.problem, judge.layout, judge.layout.tree
    low, high = judge.limits
    sizes = np.maximum(-low, high)
    if not (np.isfinite(sizes).all() and math.isfinite(shift)):
        return None
    n, roots = problem.n, np.sqrt(sizes)

    def spread(forms: Forms) -> Floats:
        """Each entry's largest contribution to its form, since |X_ij|² ≤ X_ii X_jj."""
        return forms.multiplicities * np.abs(forms.values) * roots[forms.i] * roots[forms.j]

    diagonal, terms = np.zeros(problem.size), np.zeros(problem.size)
    rounded = 0.0
    for forms, weights in (
        (problem.objective, np.array([problem.sign])),
        (problem.rows, -multipliers),
    ):
        on = forms.i == forms.j
        diagonal += sum_by(forms.i[on], (forms.values.real * weights[forms.rows])[on], problem.size)
        terms += np.bincount(forms.i, minlength=problem.size)
    # An entry of the slack is a sum of at most `terms` products.
    for forms, weights in ((problem.objective, np.ones(1)), (problem.rows, np.abs(multipliers))):
        rounded += float((terms[forms.i] + 8) @ (spread(forms) * weights[forms.rows]))

    # Cholesky's backward error at (i, j) is at most γ √(S_ii S_jj), and γ grows with the row of L.
    vertices, bags = tree.order[tree.members], part_of(tree.starts)
    gamma = 4 * (sum_by(vertices, tree.own_sizes[bags] + 1, problem.size) + 4)
    errors = np.sqrt(gamma * (np.abs(diagonal) + shift) * sizes)
    rounded += float(np.square(sum_by(bags, errors[vertices], len(tree))[~layout.free]).sum())

    residuals = diagonal[n:]
    parts = np.concatenate(
        [
            judge.dual_terms(multipliers),
            np.minimum(residuals * low[n:], residuals * high[n:]),
            -shift * sizes[:n],
            [problem.sign * problem.constant],
        ]
    )
    return math.fsum(parts.tolist()) - 2 * _EPSILON * (rounded + 2 * float(np.abs(parts).sum()))
