"""Each compiled routine beside its NumPy twin: on one matrix, and on a batch in lanes."""

import numpy as np
import pytest

from dctc_pre.compiled import dense, eigen, svec
from dctc_pre.compiled.jit import kernel
from dctc_pre.compiled.views import lanes_of, like, numbers
from dctc_pre.model import triangles

pytestmark = [
    pytest.mark.parametrize("n", [1, 2, 3, 4, 9, 24, 25]),
    pytest.mark.parametrize("field", [float, complex]),
    pytest.mark.parametrize("batched", [False, True]),
]


@kernel
def multiply(a, b, form, n, out):
    dense.multiply(numbers(a, 0), numbers(b, 0), form, n, numbers(out, 0))


@kernel
def cholesky(a, n):
    return dense.cholesky(numbers(a, 0), n)


@kernel
def diagonalize(b, n, values, work):
    first = numbers(b, 0)
    eigen.diagonalize(first, n, like(first, values, 0), eigen.EXACT, numbers(work, 0))


@kernel
def pack_and_unpack(a, n, vector, out):
    svec.pack(numbers(a, 0), n, like(numbers(a, 0), vector, 0))
    svec.unpack(like(numbers(a, 0), vector, 0), n, numbers(out, 0))


def matrices(n, field, batched):
    """Two stacks, of one matrix for each lane."""
    shape = (2, 2, lanes_of(field) if batched else 1, n, n)
    real, imaginary = np.random.default_rng(n).standard_normal(shape)
    return real + 1j * imaginary if field is complex else real


def adjoint(stack):
    return stack.conj().mT


def stored(stack):
    """By columns. A batch has each entry's real parts side by side, then its imaginary parts."""
    entries = stack.T.reshape(-1, len(stack))
    if len(stack) == 1:
        return entries.flatten()
    parts = [entries.real, entries.imag][: 1 + np.iscomplexobj(stack)]
    return np.ascontiguousarray(np.hstack(parts)).view(stack.dtype)


def read(array, n):
    if array.ndim == 2 and np.iscomplexobj(array):
        real, imaginary = np.hsplit(array.view(float), 2)
        array = real + 1j * imaginary
    return array.reshape(n, n, -1).T


@pytest.mark.parametrize("half", [0, dense.HALF])
@pytest.mark.parametrize("form", [dense.INNER, dense.OUTER])
def test_multiply(n, field, batched, form, half):
    A, B = matrices(n, field, batched)
    multiply(stored(A), stored(B), form + half, n, out := stored(0 * A))
    expected, wanted = A @ adjoint(B) if form else adjoint(A) @ B, np.tril if half else np.array
    np.testing.assert_allclose(wanted(read(out, n)), wanted(expected), atol=1e-12)


def test_cholesky(n, field, batched):
    B = matrices(n, field, batched)[0]
    A = B @ adjoint(B) + np.eye(n)
    a = stored(A)
    assert cholesky(a, n)
    np.testing.assert_allclose(np.tril(read(a, n)), np.linalg.cholesky(A), atol=1e-11)
    A[-1] -= 1.001 * np.linalg.eigvalsh(A[-1])[0] * np.eye(n)
    assert not cholesky(stored(A), n)
    A[-1] += 10 * n * np.eye(n)
    A[0, -1, -1] = np.nan
    assert not cholesky(stored(A), n)


def test_diagonalize(n, field, batched):
    B = matrices(n, field, batched)[0]
    # Equal eigenvalues, and a lane that needs no rotation.
    B[1:2], B[2:3] = np.linalg.qr(B[1:2])[0], np.eye(n)
    b, values = stored(B), np.empty((n, len(B)))
    diagonalize(b, n, values, np.empty((eigen.eigen_workspace(n, batched), *b.shape[1:]), field))
    U, values = read(b, n), values.T
    np.testing.assert_allclose(U * values[:, None] @ adjoint(U), B @ adjoint(B), atol=1e-11)
    np.testing.assert_allclose(adjoint(U) @ U - np.eye(n), 0, atol=1e-13)


def test_svec_has_the_documented_layout(n, field, batched):
    B, hermitian = matrices(n, field, batched)[0], field is complex
    A, expected, places = B + adjoint(B), [], []
    for j in range(n):
        for i in range(j, n):
            assert triangles.place(i, j, n, hermitian) == len(expected)
            parts = [A[:, i, j].real, A[:, i, j].imag][: 1 + (hermitian and i > j)]
            expected += [part * (np.sqrt(2) if i > j else 1) for part in parts]
            places += [(i, j, k == 1) for k in range(len(parts))]
    vector, out = np.empty((len(expected), len(A))), stored(0 * A)
    pack_and_unpack(stored(A), n, vector, out)
    np.testing.assert_allclose(vector, expected)
    np.testing.assert_allclose(read(out, n), A)
    assert (
        list(zip(*triangles.entries(np.arange(len(vector)), n, hermitian), strict=True)) == places
    )
