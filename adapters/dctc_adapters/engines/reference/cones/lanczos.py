"""The longest step in a large matrix cone, from a few products with vectors."""

import math

from dctc_pre.compiled.dense import clear, copy, squared
from dctc_pre.compiled.jit import subroutine
from dctc_pre.compiled.lapack import ADJOINT, LOWER, PLAIN, VECTORS, hemv, stev, trsv
from dctc_pre.compiled.pointers import Pointer, as_reals, at

_MOST_LANCZOS, _STEPS_PER_TEST = 60, 3
_RITZ_RTOL = 4e-3  # A step stops at least 1% short of the boundary, which covers this error.


def lanczos_workspace(n: int) -> int:
    return 4 * n + _MOST_LANCZOS * (_MOST_LANCZOS + 6)


@subroutine
def step_to_boundary(L: Pointer, D: Pointer, n: int, limit: float, work: Pointer) -> float:
    """About the longest t up to `limit` with L Lᴴ + t D ⪰ 0, for the lower triangles of L and D.

    That is the inverse of the largest eigenvalue of −L⁻¹ D L⁻ᴴ, which Lanczos's method finds.
    """
    previous, v, solved, w = work, at(work, n), at(work, 2 * n), at(work, 3 * n)
    diagonal = as_reals(at(work, 4 * n))
    beside = at(diagonal, _MOST_LANCZOS)
    clear(v, n)
    beta = 0.0
    for k in range(n):
        w[k] = math.sin(1.0 + k * k)  # as good as random
        beta += squared(w[k])
    beta, largest = math.sqrt(beta), math.nan
    for step in range(min(_MOST_LANCZOS, n)):
        for k in range(n):
            previous[k], v[k] = v[k], w[k] * (1.0 / beta)
        copy(v, n, solved)
        trsv((LOWER, ADJOINT, PLAIN, n, L, n, solved, 1))
        hemv((LOWER, n, -1.0, D, n, solved, 1, 0.0, w, 1))
        trsv((LOWER, PLAIN, PLAIN, n, L, n, w, 1))
        alpha = length = 0.0
        for k in range(n):
            alpha += (v[k].conjugate() * w[k]).real
        for k in range(n):
            w[k] -= alpha * v[k] + beta * previous[k]
            length += squared(w[k])
        if not math.isfinite(length):
            return 0.0
        diagonal[step], beside[step] = alpha, (beta := math.sqrt(length))
        is_exact = not beta > 1e-12 * abs(alpha)
        if is_exact or ((step + 1) % _STEPS_PER_TEST == 0 and step > _STEPS_PER_TEST):
            ritz, residual, gap = _largest(diagonal, beside, step + 1, at(beside, _MOST_LANCZOS))
            doubt = min(residual, residual * residual / gap)
            largest = ritz + doubt
            if is_exact or doubt < _RITZ_RTOL * ritz or (ritz + 2 * residual) * limit < 1.0:
                break
    return limit if largest * limit < 1.0 else 1.0 / largest


@subroutine
def _largest(
    diagonal: Pointer, beside: Pointer, k: int, work: Pointer
) -> tuple[float, float, float]:
    """The largest Ritz value, its residual, and its least distance from the next."""
    values, scratch, vectors = work, at(work, k), at(work, 4 * k)
    copy(diagonal, k, values)
    copy(beside, k, scratch)
    stev((VECTORS, k, values, scratch, vectors, k, at(work, 2 * k)))
    gap = 0.0
    if k > 1:
        gap = values[k - 1] - values[k - 2] - abs(beside[k - 1] * vectors[k * k - k - 1])
    return values[k - 1], abs(beside[k - 1] * vectors[k * k - 1]), max(gap, 1e-300)
