"""The eigenvalues and vectors of B Bᴴ, for one matrix B or a batch."""

import math

from dctc_pre.compiled.dense import HALF, OUTER, copy, multiply, squared
from dctc_pre.compiled.jit import inlined
from dctc_pre.compiled.lapack import LOWER, VECTORS, heevd, syevd
from dctc_pre.compiled.pointers import Pointer, as_reals, at, parts, zero
from dctc_pre.compiled.views import by_width

EXACT = 2e-15  # a cosine between two columns that rounding alone may cause
_MOST_JACOBI_SWEEPS = 30
_ROTATION_GUARD = 1e-150  # keeps a lane with nothing to rotate from dividing zero by zero


def eigen_workspace(n: int, is_batch: bool) -> int:
    """The items of scratch that `diagonalize` needs."""
    return 2 * n if is_batch else 3 * n * n + 80 * n + 8


def _by_lapack(b: Pointer, n: int, values: Pointer, cosine: float, work: Pointer) -> None:
    multiply(b, b, OUTER + HALF, n, work)
    copy(work, n * n, b)
    integers = 5 * n + 3
    if parts(b) == 1:
        size = 2 * n * n + 70 * n + 1
        syevd((VECTORS, LOWER, n, b, n, values, work, size, at(work, size), integers))
    else:
        size, reals = n * n + 66 * n, 2 * n * n + 5 * n + 1
        rest = at(work, size + reals)
        heevd((VECTORS, LOWER, n, b, n, values, work, size, at(work, size), reals, rest, integers))


def _by_jacobi(b: Pointer, n: int, values: Pointer, cosine: float, work: Pointer) -> None:
    """One-sided Jacobi (Hestenes): rotate pairs of columns until all are orthogonal.

    The pairs whose indices have one sum modulo n are disjoint. All their angles are found before
    any is applied, so that the processor can overlap the square roots.
    """
    sines, cosines = work, as_reals(at(work, n))
    for _ in range(_MOST_JACOBI_SWEEPS):
        for j in range(n):
            values[j] = _overlap(at(b, j * n), at(b, j * n), n).real
        rotated = False
        for total in range(n):
            pairs, pending = (n - 1 + ((total | n) & 1)) // 2, False
            for pair in range(pairs):
                p, q = _pair(total, pair, n)
                sines[pair] = _overlap(at(b, p * n), at(b, q * n), n)
                pending |= not cosine * cosine * values[p] * values[q] > squared(sines[pair])
            if not pending:
                continue
            rotated = True
            for pair in range(pairs):
                p, q = _pair(total, pair, n)
                half_gap, size = 0.5 * (values[q] - values[p]), squared(sines[pair])
                root = math.sqrt(half_gap * half_gap + size)
                run = abs(half_gap) + root + _ROTATION_GUARD
                scale = 1.0 / math.sqrt(run * run + size)
                cosines[pair] = run * scale
                sines[pair] *= math.copysign(scale, half_gap)
                change = math.copysign(root, half_gap) - half_gap
                values[p], values[q] = values[p] - change, values[q] + change
            for pair in range(pairs):
                p, q = _pair(total, pair, n)
                x, y, c, s = at(b, p * n), at(b, q * n), cosines[pair], sines[pair]
                for k in range(n):
                    x[k], y[k] = c * x[k] - s.conjugate() * y[k], s * x[k] + c * y[k]
        if not rotated:
            break
    for j in range(n):
        scale = 1.0 / math.sqrt(values[j])
        for k in range(j * n, j * n + n):
            b[k] *= scale


@inlined
def _pair(total: int, pair: int, n: int) -> tuple[int, int]:
    """One of the disjoint pairs (p, q) with p + q = `total` modulo n."""
    p, q = ((total - 1) >> 1) - pair, (total >> 1) + 1 + pair
    return (p + n if p < 0 else p), (q - n if q >= n else q)


@inlined
def _overlap(x: Pointer, y: Pointer, n: int) -> Pointer:
    total = zero(x)
    for k in range(n):
        total += x[k].conjugate() * y[k]
    return total


# Overwrites B by the eigenvectors. In a batch, the cosine between two may be as large as `cosine`.
diagonalize = by_width(_by_lapack, _by_jacobi)
