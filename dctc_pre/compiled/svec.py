"""Between a matrix and its svec, in kernels. `dctc_pre.model.triangles` defines the layout."""

import math

from dctc_pre.compiled.jit import inlined
from dctc_pre.compiled.pointers import Pointer, as_reals, at, parts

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
def unpack(svec: Pointer, n: int, matrix: Pointer) -> None:
    """Writes both triangles."""
    for j in range(n):
        matrix[j + j * n] = svec[0]
        below = as_reals(at(matrix, j + j * n + 1))
        count = parts(matrix) * (n - j - 1)
        for k in range(count):
            below[k] = _ROOT_HALF * svec[1 + k]
        for i in range(j + 1, n):
            matrix[j + i * n] = matrix[i + j * n].conjugate()
        svec = at(svec, 1 + count)
