"""Sizes that make the terms of each group as alike as they can be.

This is Curtis and Reid's scaling, a fit to the logarithms of the entries, but with less weight on
those that fit badly. A coefficient that is mere noise is then outvoted, however small it is.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from dctc_pre.scales.propagation import Web
from dctc_pre.support.arrays import Bools, Floats, Ints, Sparse, largest_by, sum_by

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

    correction, level = np.zeros(len(start)), _Level(groups, np.ones(len(groups)))
    for _ in range(_ROUNDS):
        correction -= _least_squares(moves, level, sizes + moves @ correction)
        misfits = level.excess(sizes + moves @ correction)
        level = _Level(groups, 1 / np.maximum(np.abs(misfits), _TOLERATED) ** 2)
    # A term that is too small does no harm. One that is too large would drown its group.
    excess = level.excess(sizes + moves @ correction)[:count] - 2 * _TOLERATED
    return start + correction - movable * largest_by(ends, np.tile(excess, 2), len(start))


class _Level(NamedTuple):
    groups: Ints
    weights: Floats

    def excess(self, values: Floats) -> Floats:
        """Over the weighted mean of each value's group."""
        sums, totals = (sum_by(self.groups, self.weights * v, 0) for v in (values, 1.0))
        return np.asarray(values - sums[self.groups] / totals[self.groups])


def _least_squares(moves: Sparse, level: _Level, sizes: Floats) -> Floats:
    def slope(values: Floats) -> Floats:
        return np.asarray(moves.T @ (level.weights * level.excess(values)))

    diagonal, first = moves.power(2).T @ level.weights, slope(sizes)
    normal = linalg.LinearOperator((len(first),) * 2, lambda x: slope(moves @ x), dtype=float)
    jacobi = sparse.diags_array(1 / np.where(diagonal > 0, diagonal, 1.0))
    return np.asarray(linalg.cg(normal, first, rtol=1e-3, atol=1e-6, maxiter=_STEPS, M=jacobi)[0])
