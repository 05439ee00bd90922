"""Dense n × n matrices, real or complex: a single one by LAPACK, or a batch in SIMD lanes."""

import math

from dctc_pre.compiled.jit import inlined, subroutine
from dctc_pre.compiled.lapack import ADJOINT, LOWER, PLAIN, gemm, her2k, potrf
from dctc_pre.compiled.pointers import Pointer, at, zero
from dctc_pre.compiled.views import by_width, eights, gathered, separated

_LOOP_CHOLESKY = 24  # Up to this order, loops beat LAPACK.
# The forms of a product: Aᴴ B and A Bᴴ. With HALF, only its lower triangle is wanted.
INNER, OUTER, HALF = 0, 1, 2


@inlined
def squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag


@inlined
def clear(a: Pointer, count: int) -> None:
    for k in range(count):
        a[k] = zero(a)


@inlined
def copy(source: Pointer, count: int, target: Pointer) -> None:
    for k in range(count):
        target[k] = source[k]


def _multiply_one(a: Pointer, b: Pointer, form: int, n: int, product: Pointer) -> None:
    form_a, form_b = (PLAIN, ADJOINT) if form & OUTER else (ADJOINT, PLAIN)
    gemm((form_a, form_b, n, n, n, 1.0, a, n, b, n, 0.0, product, n))


def _multiply_batch(a: Pointer, b: Pointer, form: int, n: int, product: Pointer) -> None:
    """By blocks of 2 × 2, which halves the loads. An odd order repeats its last row and column."""
    # A Bᴴ is the transpose of the inner products of B's rows with A's.
    apart, along = (1, n) if form & OUTER else (n, 1)
    left, right = (b, a) if form & OUTER else (a, b)
    for j in range(0, n, 2):
        first, end = (j if form == HALF else 0), (j + 1 if form == OUTER + HALF else n)
        for i in range(first, end, 2):
            i2, j2 = min(i + 1, n - 1), min(j + 1, n - 1)
            p, q = at(left, i * apart), at(left, i2 * apart)
            u, v = at(right, j * apart), at(right, j2 * apart)
            pu = pv = qu = qv = zero(a)
            for step in range(n):
                k = step * along
                top, bottom = p[k].conjugate(), q[k].conjugate()
                pu, pv = pu + top * u[k], pv + top * v[k]
                qu, qv = qu + bottom * u[k], qv + bottom * v[k]
            product[i * along + j * apart], product[i * along + j2 * apart] = pu, pv
            product[i2 * along + j * apart], product[i2 * along + j2 * apart] = qu, qv


def _multiply_twofold(a: Pointer, b: Pointer, form: int, n: int, product: Pointer) -> None:
    clear(product, n * n)
    _add_product(a, b, form, (n, n), product)


@subroutine
def _add_product(a: Pointer, b: Pointer, form: int, shape: tuple[int, int], out: Pointer) -> None:
    """Add the product of two double-double factors of this shape to `out`, 8 rows at a time."""
    (n, depth), is_outer = shape, form & OUTER
    apart, along = (1, n) if is_outer else (n, 1)
    for j in range(n):
        for i in range(j if form & HALF else 0, n, 8):
            last, total = (n - 1 - i) * apart, zero(eights(a, 0))
            rows = (
                0, min(apart, last), min(2 * apart, last), min(3 * apart, last),
                min(4 * apart, last), min(5 * apart, last), min(6 * apart, last),
                min(7 * apart, last),
            )  # fmt: skip
            for k in range(depth):
                column = gathered(at(a, i * apart + k * along), rows)
                total += column * b[j * apart + k * along].conjugate()
            sums = separated(total if is_outer else total.conjugate())
            for lane in range(min(8, n - i)):
                out[i + lane + j * n] += sums[lane]


def _mirrored_by_blas(a: Pointer, b: Pointer, n: int, rank: int, adds: int, out: Pointer) -> None:
    her2k((LOWER, PLAIN, n, rank, 1.0, a, n, b, n, 1.0 * adds, out, n))


def _mirrored_twofold(a: Pointer, b: Pointer, n: int, rank: int, adds: int, out: Pointer) -> None:
    clear(out, 0 if adds else n * n)
    _add_product(a, b, OUTER + HALF, (n, rank), out)
    _add_product(b, a, OUTER + HALF, (n, rank), out)


@subroutine
def _cholesky_by_loops(a: Pointer, n: int) -> bool:
    for j in range(n):
        pivot = a[j + j * n].real
        for k in range(j):
            pivot -= squared(a[j + k * n])
        if not pivot > 0.0:
            return False
        scale = 1.0 / math.sqrt(pivot)
        a[j + j * n] = zero(a) + pivot * scale
        for i in range(j + 1, n):
            total = a[i + j * n]
            for k in range(j):
                total -= a[i + k * n] * a[j + k * n].conjugate()
            a[i + j * n] = total * scale
    return True


def _cholesky_one(a: Pointer, n: int) -> bool:
    if n > _LOOP_CHOLESKY:
        return bool(potrf((LOWER, n, a, n)) == 0 and a[n * n - 1].real > 0.0)
    return _cholesky_by_loops(a, n)


multiply = by_width(_multiply_one, _multiply_batch, _multiply_twofold)
# Writes or adds the lower triangle of A Bᴴ + B Aᴴ, for one pair with `rank` columns.
mirrored_product = by_width(_mirrored_by_blas, _mirrored_twofold)
# Overwrites the lower triangle by L, with A = L Lᴴ. False unless every A is positive definite.
cholesky = by_width(_cholesky_one, _cholesky_by_loops.py_func)  # type: ignore[attr-defined]


@inlined
def clear_upper(a: Pointer, n: int) -> None:
    for j in range(1, n):
        for i in range(j):
            a[i + j * n] = zero(a)
