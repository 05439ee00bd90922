"""Between a matrix and its svec, in kernels. `dctc_pre.model.triangles` defines the layout."""

import math

from dctc_pre.compiled.jit import inlined, subroutine
from dctc_pre.compiled.pointers import Pointer, as_reals, at, parts, zero

_ROOT_TWO = math.sqrt(2.0)
_ROOT_HALF = math.sqrt(0.5)


@inlined
def pack(matrix: Pointer, n: int, svec: Pointer) -> None:
    """Reads the lower triangle only."""
    for j in range(n):
        svec[0] = matrix[j + j * n].real
        below = as_reals(at(matrix, j + j * n + 1))
        count = parts(matrix) * (n - j - 1)
        for k in range(count):
            svec[1 + k] = _ROOT_TWO * below[k]
        svec = at(svec, 1 + count)


@inlined
def unpack_lower(svec: Pointer, n: int, factor: float, matrix: Pointer) -> None:
    """The lower triangle of the matrix times `factor`."""
    for j in range(n):
        matrix[j + j * n] = zero(matrix) + factor * svec[0]
        below = as_reals(at(matrix, j + j * n + 1))
        count = parts(matrix) * (n - j - 1)
        for k in range(count):
            below[k] = (factor * _ROOT_HALF) * svec[1 + k]
        svec = at(svec, 1 + count)


@inlined
def mirror(matrix: Pointer, n: int) -> None:
    """Fill in the upper triangle from the lower."""
    for j in range(1, n):
        for i in range(j):
            matrix[i + j * n] = matrix[j + i * n].conjugate()


@subroutine
def unpack(svec: Pointer, n: int, matrix: Pointer) -> None:
    unpack_lower(svec, n, 1.0, matrix)
    mirror(matrix, n)
