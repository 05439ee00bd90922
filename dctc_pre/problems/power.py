"""Complex power as linear forms in X = v vᴴ."""

import numpy as np

from dctc_pre.arrays import Ints, Numbers
from dctc_pre.grids import Network
from dctc_pre.model.forms import Forms


def real_parts(count: int, rows: Ints, p: Ints, q: Ints, coefficients: Numbers) -> Forms:
    """The forms Σ Re(coefficient · X[p, q])."""
    below = np.where(p > q, coefficients.conj(), coefficients) / 2
    values = np.where(p == q, coefficients.real, below)
    return Forms.collect(count, rows, np.maximum(p, q), np.minimum(p, q), values)


def injections(network: Network) -> tuple[Forms, Forms]:
    """P and Q at each bus, per unit: S_k = Σ conj(Y_kq) X[k, q]."""
    Y = network.ybus.tocoo()
    P, Q = (real_parts(len(network), Y.row, Y.row, Y.col, turn * Y.data.conj()) for turn in (1, -1j))
    return P, Q


def squared_magnitudes(count: int) -> Forms:
    buses = np.arange(count)
    return Forms.collect(count, buses, buses, buses, np.ones(count))
