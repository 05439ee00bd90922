"""Dense n × n matrices, real or complex: plain loops where they beat a call to LAPACK."""

import math

from dctc_pre.compiled.jit import inlined, subroutine
from dctc_pre.compiled.lapack import ADJOINT, LOWER, PLAIN, gemm, potrf
from dctc_pre.compiled.pointers import Pointer, at, zero

_LOOP_PRODUCT = 4
_LOOP_CHOLESKY = 24


@inlined
def squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@inlined
def fill(a: Pointer, count: int, value: float) -> None:
    for k in range(count):
        a[k] = value


@inlined
def copy(source: Pointer, count: int, target: Pointer) -> None:
    for k in range(count):
        target[k] = source[k]


@inlined
def multiply(
    a: Pointer, adjoint_a: bool, b: Pointer, adjoint_b: bool, n: int, product: Pointer
) -> None:
    """product = A B, with Aᴴ or Bᴴ in their place where asked."""
    if n > _LOOP_PRODUCT:
        form_a, form_b = ADJOINT if adjoint_a else PLAIN, ADJOINT if adjoint_b else PLAIN
        gemm((form_a, form_b, n, n, n, 1.0, a, n, b, n, 0.0, product, n))
        return
    for j in range(n):
        for i in range(n):
            total = zero(a)
            for k in range(n):
                left = a[k + i * n].conjugate() if adjoint_a else a[i + k * n]
                right = b[j + k * n].conjugate() if adjoint_b else b[k + j * n]
                total += left * right
            product[i + j * n] = total


@subroutine
def cholesky(a: Pointer, n: int) -> bool:
    """Overwrite the lower triangle by L, with A = L Lᴴ. False if A isn't positive definite."""
    if n > _LOOP_CHOLESKY:
        return bool(potrf((LOWER, n, a, n)) == 0 and a[n * n - 1].real > 0.0)
    for j in range(n):
        column = at(a, j * n)
        pivot = column[j].real
        if not pivot > 0.0:
            return False
        scale = 1.0 / math.sqrt(pivot)
        column[j] = pivot * scale
        for i in range(j + 1, n):
            column[i] *= scale
        for k in range(j + 1, n):
            factor = column[k].conjugate()
            for i in range(k, n):
                a[i + k * n] -= column[i] * factor
    return True


@inlined
def clear_upper(a: Pointer, n: int) -> None:
    for j in range(1, n):
        fill(at(a, j * n), j, 0.0)
