"""Double-double arithmetic against exact fractions."""

import math
import operator
from fractions import Fraction

import numba
import numpy as np
import pytest

from dctc_pre.compiled import twofold
from dctc_pre.compiled.dense import HALF, INNER, OUTER, mirrored_product, multiply
from dctc_pre.compiled.jit import OPTIONS, kernel
from dctc_pre.compiled.pipeline import ForKernels
from dctc_pre.compiled.pointers import at
from dctc_pre.compiled.precision import TWOFOLD, rounded, widened
from dctc_pre.compiled.views import aligned, fours

BOUND = Fraction(2) ** -102
COUNT = 400


def exact(array):
    doubles = np.asarray(array).view(float).reshape(-1, 2)
    values = [Fraction(high) + Fraction(low) for high, low in doubles.tolist()]
    return np.array(values, dtype=object)


def drawn(seed, count=COUNT, spread=30):
    random, array = np.random.default_rng(seed), aligned(count, TWOFOLD.real)
    high = random.standard_normal(count) * 2.0 ** random.integers(-spread, spread + 1, count)
    low = np.spacing(high) * random.uniform(-0.5, 0.5, count)
    np.asarray(array).view(float)[:] = np.column_stack([high, low]).ravel()
    return array


@pytest.fixture(params=[True, False], ids=["fused", "split"])
def compiled(request, monkeypatch):
    """With the kernels' own options, which allow reordering. Where the processor can't fuse, the
    C library does it.
    """
    monkeypatch.setattr(twofold, "can_fuse", lambda context: request.param)
    return numba.njit(pipeline_class=ForKernels, **OPTIONS)


def one_by_one(a, b, out):
    for k in range(len(a)):
        out[0, k], out[1, k], out[2, k] = a[k] + b[k], a[k] - b[k], a[k] * b[k]
        out[3, k], out[4, k] = a[k] / b[k], 0.1 * a[k] + 3
        out[5, k] = math.sqrt(a[k] if a[k] > 0.0 else -a[k])


def four_by_four(a, b, out):
    for k in range(0, len(a), 4):
        x, y, n = fours(a, k)[0], fours(b, k)[0], len(a)
        fours(out, k)[0], fours(out, n + k)[0], fours(out, 2 * n + k)[0] = x + y, x - y, x * y
        fours(out, 3 * n + k)[0], fours(out, 4 * n + k)[0] = x / y, 0.1 * x + 3
        fours(out, 5 * n + k)[0] = math.sqrt(math.sqrt(x * x))


@pytest.mark.parametrize("function", [one_by_one, four_by_four])
def test_each_operation_has_thirty_digits(compiled, function):
    a, b, out = drawn(0), drawn(1), aligned((6, COUNT), TWOFOLD.real)
    b[:50] = a[:50] * (1 + 2.0**-40)  # These differences cancel.
    compiled(function)(a, b, out)
    (a, b), found, tenth = map(exact, (a, b)), exact(out).reshape(6, COUNT), Fraction(0.1)
    right = a + b, a - b, a * b, a / b, tenth * a + 3
    sizes = abs(a) + abs(b), abs(a) + abs(b), abs(a * b), abs(a / b), abs(tenth * a) + 3
    for values, expected, size in zip(found, right, sizes, strict=False):
        assert (abs(values - expected) <= BOUND * size).all()
    assert (abs(found[5] ** 2 - abs(a)) <= 2 * BOUND * abs(a)).all()


def test_the_product_of_two_doubles_is_exact(compiled):
    a, b = (widened(rounded(drawn(seed))) for seed in (2, 3))
    compiled(one_by_one)(a, b, out := aligned((6, COUNT), TWOFOLD.real))
    assert (exact(out[2]) == exact(a) * exact(b)).all()


def test_the_processor_decides_whether_to_fuse():
    class Target:
        def __init__(self, *magic):
            self.codegen, self.magic_tuple = lambda: self, lambda: magic

    assert twofold.can_fuse(Target("x86_64-linux", "haswell", "+avx,+fma"))
    assert twofold.can_fuse(Target("aarch64-linux", "generic", ""))
    assert not twofold.can_fuse(Target("x86_64-linux", "bdver1", "+fma4,-fma"))


@pytest.mark.parametrize("operation", [operator.add, operator.sub, operator.mul, operator.truediv])
def test_arrays_mix_with_doubles(operation):
    a, b = drawn(4, spread=0), rounded(drawn(5, spread=0))
    right = operation(exact(widened(b)), exact(a))
    assert (abs(exact(operation(b, a)) - right) <= BOUND * (abs(right) + 10)).all()


def test_an_inner_product_keeps_what_cancels():
    a = widened([1e20, 1.0, -1e20, 2.0**-30])
    assert exact((np.ones((1, 4)) @ a).ravel())[0] == 1 + Fraction(2) ** -30


def test_numpy_refuses_what_it_would_get_wrong():
    for misuse in (np.abs, np.sum, np.sqrt, lambda a: a * 1j):
        with pytest.raises(TypeError):
            misuse(drawn(6))


@kernel
def products(a, b, n, form, out):
    multiply(at(a, 0), at(b, 0), form, n, at(out, 0))
    mirrored_product(at(a, 0), at(b, 0), n, 2, 0, at(out, n * n))


@pytest.mark.parametrize("form", [INNER, OUTER, INNER + HALF, OUTER + HALF])
@pytest.mark.parametrize("n", [2, 11])
def test_products_of_complex_matrices(n, form):
    a, b, out = (drawn(k, 2 * n * n * (1 + k // 2), 0).view(TWOFOLD.complex) for k in range(3))

    def embedded(values):
        real, imag = exact(values).reshape(n, n, 2).T
        return np.block([[real, -imag], [imag, real]])

    products(a, b, n, form, out)
    (A, B), lower = map(embedded, (a, b)), np.tile(np.tri(n, dtype=bool), (2, 2))
    errors = embedded(out[: n * n]) - (A @ B.T if form & OUTER else A.T @ B)
    assert abs(errors[lower | (form < HALF)]).max() < 1e-29
    A, B = (M[:, [0, 1, n, n + 1]] for M in (A, B))
    assert abs(embedded(out[n * n :]) - A @ B.T - B @ A.T)[lower].max() < 1e-29
