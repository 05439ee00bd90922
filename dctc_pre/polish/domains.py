"""Moving a point into the domains of a model's functions.

A modelling tool evaluates log(x − a) or √(x − a) at the point that it is given. If x − a is −1e-13,
which any tolerance allows, the value is −∞ or NaN.
"""

import numpy as np
from scipy import sparse

from dctc_pre.checking.cleaning import least_change
from dctc_pre.support.arrays import EPSILON, Floats, Sparse

_MARGIN = 16 * EPSILON  # of a row's terms: it covers the rounding of the tool's own sum
_LARGEST_MISS = 1e-3  # A point that is further outside was no solution, and stays as it is.
_ROUNDS = 4  # A step may take another row out.


def within_domains(G: Sparse, h: Floats, x: Floats) -> Floats:
    """The point of least relative change at which h − G x is not negative."""
    magnitudes, is_held = abs(G), np.zeros(len(h), dtype=bool)
    for _ in range(_ROUNDS):
        values, terms = h - G @ x, np.abs(h) + magnitudes @ np.abs(x)
        is_out = (values < _MARGIN * terms) & (values >= -_LARGEST_MISS * terms)
        if not is_out.any():
            break
        rows = np.flatnonzero(is_held := is_held | is_out)
        J = sparse.diags_array(-1 / terms[rows]) @ G[rows] @ sparse.diags_array(np.abs(x))
        step = least_change(J.tocoo(), (2 * _MARGIN - values[rows] / terms[rows]).clip(0.0))
        if step is None or np.abs(step).max() > _LARGEST_MISS:
            break
        x = x + step * np.abs(x)
    return x
