"""Sizes that make the terms of each group as alike as they can be.

This is Curtis and Reid's scaling, a fit to the logarithms of the entries, but in the 1-norm: a
coefficient that is mere noise is then outvoted, however small it is.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from dctc_pre.arrays import Bools, Floats, sum_by
from dctc_pre.scales.propagation import Web

_ROUNDS, _STEPS = 5, 12  # of reweighting, and of least squares in each round
_TOLERATED = 2.0  # Logarithms that differ by less are fitted by least squares.


def fit(web: Web, start: Floats, movable: Bools, sources: Floats, is_open: Bools) -> Floats:
    """All sizes are logarithms. The unknowns are corrections, so the fit follows any units."""
    terms = web.weights + (start[web.i] + start[web.j]) / 2
    used = is_open[web.groups] & ~np.isnan(terms)
    bounded = np.flatnonzero(~np.isnan(sources))
    # One equation for each entry and each bound: it is as large as its group's level.
    groups, sizes = np.append(web.groups[used], bounded), np.append(terms[used], sources[bounded])
    count, ends = int(used.sum()), np.append(web.i[used], web.j[used])
    places = np.tile(np.arange(count), 2), ends
    moves = sparse.csr_array((movable[ends] / 2, places), (len(groups), len(start)))

    correction, weights = np.zeros(len(start)), np.ones(len(groups))
    for _ in range(_ROUNDS):
        totals = sum_by(groups, weights, len(sources))[groups]

        def spread(values: Floats, weights: Floats = weights, totals: Floats = totals) -> Floats:
            return values - sum_by(groups, weights * values, len(sources))[groups] / totals

        shape, diagonal = (len(start),) * 2, moves.power(2).T @ weights
        normal = linalg.LinearOperator(
            shape, lambda x, weights=weights: moves.T @ (weights * spread(moves @ x)), dtype=float
        )
        jacobi = sparse.diags_array(1 / np.where(diagonal > 0, diagonal, 1.0))
        slope = moves.T @ (weights * spread(sizes + moves @ correction))
        if np.abs(slope).max() < 1e-9:
            break
        correction -= linalg.cg(normal, slope, rtol=1e-3, maxiter=_STEPS, M=jacobi)[0]
        weights = 1 / np.maximum(np.abs(spread(sizes + moves @ correction)), _TOLERATED) ** 2
    return start + correction
