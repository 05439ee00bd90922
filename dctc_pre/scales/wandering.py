"""How far out an optimum might lie, where nothing bounds the unknowns.

A polynomial's relaxation can meet every local test at a false minimum, when the true one is far
off. The coefficients tell how far: each leading term may grow until it balances the largest beside
it, and the other terms follow. For a polynomial, this tends to the classical bound on its roots.
"""

from collections.abc import Callable

import numpy as np

from dctc_pre.scales.estimate import Estimator
from dctc_pre.scales.propagation import MOST
from dctc_pre.support.arrays import Floats, largest_by, least_by

_SWEEPS = 12
_SLOWING = 0.7  # Growth that does not slow by this much has no limit, and so tells nothing.


def wandering_diagonal(estimator: Estimator, floor: Floats) -> Floats:
    """For the vertices that no bound reaches, and 0 for the rest."""
    loose = np.isnan(estimator.reached(MOST))
    loose &= ~estimator.homogeneous[estimator.parts.of_vertex]
    if not loose.any():
        return 0 * floor
    web, magnitudes = estimator.web, np.exp(estimator.web.weights)
    on = estimator.is_open_or_objective[web.groups] & (web.i == web.j) & loose[web.i]
    # A leading term is one that no row ties to the others. Only it follows the objective.
    costs = web.groups >= len(web.triple_of) - estimator.parts.total
    on &= ~costs | (np.bincount(web.i[on & ~costs], minlength=len(floor)) == 0)[web.i]

    def sweep(sizes: Floats) -> Floats:
        terms = magnitudes * np.sqrt(sizes[web.i]) * np.sqrt(sizes[web.j])
        levels = largest_by(web.groups, terms, len(web.triple_of))[web.groups[on]]
        return largest_by(web.i[on], levels / magnitudes[on], len(sizes))

    return _limit(sweep, floor) * loose


def wandering_multipliers(estimator: Estimator, multipliers: Floats) -> Floats:
    """The same for the dual, which holds the moments if X is the Gram matrix of a sum of squares.

    It concerns the equalities that have no cost on any of their diagonal entries.
    """
    outline, parts = estimator.outline, estimator.parts
    problem, rows, m = outline.problem, outline.problem.constraints, outline.problem.m
    on, part = rows.i == rows.j, parts.of_condition[:m]
    priced = (outline.diagonal_costs > 0) | (np.arange(problem.size) >= problem.n)
    loose = (problem.lower == problem.upper) & (largest_by(rows.rows, on & priced[rows.i], m) == 0)
    bounds = np.where(problem.lower == problem.upper, np.abs(problem.lower), 0.0)
    leading = loose & (bounds > 0) & (np.bincount(rows.rows[~on], minlength=m) == 0)
    if not leading.any():
        return np.zeros(m)
    diagonal, beside = rows.where(on), rows.where(~on & loose[rows.rows])

    def sweep(y: Floats) -> Floats:
        levels = largest_by(part, bounds * y, parts.total)[part]
        y = np.divide(levels, bounds, out=y.copy(), where=leading)
        slack = largest_by(diagonal.i, diagonal.magnitudes * y[diagonal.rows], problem.size)
        roots = np.sqrt(np.maximum(slack, outline.diagonal_costs))
        room = least_by(beside.rows, roots[beside.i] * roots[beside.j] / np.abs(beside.values), m)
        return np.where(room < np.inf, room, y)

    return np.asarray(_limit(sweep, np.abs(multipliers[:m])) * loose)


def _limit(sweep: Callable[[Floats], Floats], start: Floats) -> Floats:
    """The sizes that the sweeps tend to, and 0 for those that grow without end."""
    stages = [start]
    for _ in range(2):
        sizes = stages[-1]
        for _ in range(_SWEEPS):
            sizes, before = np.maximum(sizes, sweep(sizes)), sizes
            if (sizes <= 1.1 * before).all():
                return sizes
        stages.append(sizes)
    early, late = np.diff(np.log(stages), axis=0)
    return np.where(late <= _SLOWING * early, stages[-1], 0.0)
