"""Equalities and the nonnegative orthant, on which W is diagonal."""

import math

import numpy as np

from dctc_pre.compiled.jit import formula, kernel
from dctc_pre.support.arrays import Floats


class Linear:
    """An equality has λ = 0 and a large penalty weight. Iterative refinement removes the error."""

    def __init__(self, equalities: int, inequalities: int) -> None:
        self._all = slice(equalities + inequalities)
        self._zero, self._nonneg = slice(equalities), slice(equalities, self._all.stop)
        self.inverse = np.ones(self._all.stop)  # the diagonal of W⁻¹

    def weigh_equalities(self, weight: float) -> None:
        self.inverse[self._zero] = math.sqrt(weight)

    def reset(self, lam: Floats) -> None:
        lam[self._zero] = 0.0
        lam[self._nonneg] = self.inverse[self._nonneg] = 1.0

    def scale(self, vector: Floats, out: Floats) -> None:
        np.multiply(self.inverse, vector[self._all], out[self._all])

    unscale = scale

    def aim(self, lam: Floats, ds: Floats, dz: Floats, target: float, out: Floats) -> None:
        rows = self._nonneg
        out[self._zero] = 0.0
        _aim(lam[rows], ds[rows], dz[rows], target, out[rows])

    def recentre(
        self,
        lam: Floats,
        ds: Floats,
        dz: Floats,
        step: float,
        box: tuple[float, float],
        out: Floats,
    ) -> None:
        rows = self._nonneg
        out[self._zero] = 0.0
        _recentre(lam[rows], ds[rows], dz[rows], step, box, out[rows])

    def longest_step(self, lam: Floats, ds: Floats, dz: Floats, limit: float) -> float:
        rows = self._nonneg
        return _longest_step(lam[rows], ds[rows], dz[rows], limit)

    def advance(self, lam: Floats, ds: Floats, dz: Floats, step: float) -> bool:
        rows = self._nonneg
        return _advance(lam[rows], ds[rows], dz[rows], step, self.inverse[rows])


@formula
def into_box(product: float, box: tuple[float, float]) -> float:
    """Gondzio's change to bring a complementarity product into the box. It is at least −box[1]."""
    return max(min(max(product, box[0]), box[1]) - product, -box[1])


@kernel
def _aim(lam: Floats, ds: Floats, dz: Floats, target: float, out: Floats) -> None:
    for k in range(len(lam)):
        out[k] = (target - ds[k] * dz[k]) / lam[k] - lam[k]


@kernel
def _recentre(
    lam: Floats, ds: Floats, dz: Floats, step: float, box: tuple[float, float], out: Floats
) -> None:
    for k in range(len(lam)):
        out[k] = into_box((lam[k] + step * ds[k]) * (lam[k] + step * dz[k]), box) / lam[k]


@kernel
def _longest_step(lam: Floats, ds: Floats, dz: Floats, limit: float) -> float:
    for k in range(len(lam)):
        fall = min(ds[k], dz[k])
        if lam[k] + limit * fall < 0.0:
            limit = -lam[k] / fall
    return limit


@kernel
def _advance(lam: Floats, ds: Floats, dz: Floats, step: float, inverse: Floats) -> bool:
    inside = True
    for k in range(len(lam)):
        s, z = lam[k] + step * ds[k], lam[k] + step * dz[k]
        inside &= (s > 0.0) & (z > 0.0)
        lam[k] = math.sqrt(s * z)
        inverse[k] *= lam[k] / s
    return inside
