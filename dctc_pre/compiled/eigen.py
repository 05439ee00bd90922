"""Eigenvalues of dense symmetric or Hermitian matrices."""

import math

from dctc_pre.compiled.dense import copy, fill, squared
from dctc_pre.compiled.jit import inlined, subroutine
from dctc_pre.compiled.lapack import LOWER, VALUES, VECTORS, heevd, syevd
from dctc_pre.compiled.pointers import Pointer, at, parts

_JACOBI_ORDER = 8
_SWEEPS = 30
_NEGLIGIBLE = 1e-32


def eigen_workspace(n: int) -> int:
    """The items of scratch that `eigh` needs."""
    return 3 * n * n + 80 * n + 8


@subroutine
def eigh(a: Pointer, n: int, values: Pointer, vectors: bool, work: Pointer) -> None:
    """The eigenvalues of a full matrix, in no order. A is overwritten, by the vectors if asked."""
    if n <= _JACOBI_ORDER:
        _jacobi(a, n, values, work)
        return
    job = VECTORS if vectors else VALUES
    integers = 5 * n + 3
    if parts(a) == 1:
        size = 2 * n * n + 70 * n + 1
        syevd((job, LOWER, n, a, n, values, work, size, at(work, size), integers))
    else:
        size, reals = n * n + 66 * n, 2 * n * n + 5 * n + 1
        rest = at(work, size + reals)
        heevd((job, LOWER, n, a, n, values, work, size, at(work, size), reals, rest, integers))


@inlined
def _jacobi(a: Pointer, n: int, values: Pointer, basis: Pointer) -> None:
    fill(basis, n * n, 0.0)
    for i in range(n):
        basis[i + i * n] = 1.0
        values[i] = a[i + i * n].real
    for _ in range(_SWEEPS):
        rotated = False
        for q in range(1, n):
            for p in range(q):
                coupling = a[p + q * n]
                size = squared(coupling)
                if not size > _NEGLIGIBLE * abs(values[p] * values[q]):
                    continue
                rotated = True
                # The rotation of columns p and q that makes the coupling zero.
                half_gap = 0.5 * (values[q] - values[p])
                root = math.sqrt(half_gap * half_gap + size)
                slope = 1.0 / (half_gap + math.copysign(root, half_gap))
                cosine = math.sqrt(0.5 + 0.5 * abs(half_gap) / root)
                sine = coupling * (slope * cosine)
                values[p] -= slope * size
                values[q] += slope * size
                a[p + q * n] = a[q + p * n] = 0.0
                for k in range(n):
                    left, right = basis[k + p * n], basis[k + q * n]
                    basis[k + p * n] = cosine * left - sine.conjugate() * right
                    basis[k + q * n] = sine * left + cosine * right
                    if k != p and k != q:
                        left, right = a[k + p * n], a[k + q * n]
                        a[k + p * n] = cosine * left - sine.conjugate() * right
                        a[k + q * n] = sine * left + cosine * right
                        a[p + k * n] = a[k + p * n].conjugate()
                        a[q + k * n] = a[k + q * n].conjugate()
        if not rotated:
            break
    copy(basis, n * n, a)
