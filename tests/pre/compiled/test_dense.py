"""Each compiled routine beside its NumPy twin, on both sides of the switch to LAPACK."""

import numpy as np
import pytest

from dctc_pre.compiled import dense, eigen, svec
from dctc_pre.compiled.jit import kernel
from dctc_pre.compiled.pointers import at
from dctc_pre.model import triangles

pytestmark = [
    pytest.mark.parametrize("n", [1, 2, 4, 5, 8, 9, 24, 25, 40]),
    pytest.mark.parametrize("field", [float, complex]),
]


@kernel
def multiply(a, adjoint_a, b, adjoint_b, n, out):
    dense.multiply(at(a, 0), adjoint_a, at(b, 0), adjoint_b, n, at(out, 0))


@kernel
def cholesky(a, n):
    return dense.cholesky(at(a, 0), n)


@kernel
def eigh(a, n, values, work):
    eigen.eigh(at(a, 0), n, at(values, 0), True, at(work, 0))


@kernel
def pack_and_unpack(a, n, vector, out):
    svec.pack(at(a, 0), n, at(vector, 0))
    svec.unpack(at(vector, 0), n, at(out, 0))


def matrices(n, field):
    real, imaginary = np.random.default_rng(n).standard_normal((2, 2, n, n))
    return real + 1j * imaginary if field is complex else real


def by_columns(matrix):
    return matrix.flatten(order="F")


@pytest.mark.parametrize("adjoint_a", [False, True])
@pytest.mark.parametrize("adjoint_b", [False, True])
def test_multiply(n, field, adjoint_a, adjoint_b):
    (A, B), out = matrices(n, field), np.empty(n * n, field)
    multiply(by_columns(A), adjoint_a, by_columns(B), adjoint_b, n, out)
    expected = (A.conj().T if adjoint_a else A) @ (B.conj().T if adjoint_b else B)
    np.testing.assert_allclose(out, by_columns(expected), atol=1e-12)


def test_cholesky(n, field):
    B = matrices(n, field)[0]
    A = B @ B.conj().T + np.eye(n)
    a = by_columns(A)
    assert cholesky(a, n)
    np.testing.assert_allclose(np.tril(a.reshape(n, n).T), np.linalg.cholesky(A), atol=1e-11)
    assert not cholesky(by_columns(A - 1.001 * np.linalg.eigvalsh(A)[0] * np.eye(n)), n)
    A[-1, -1] = np.nan
    assert not cholesky(by_columns(A), n)


def test_eigh(n, field):
    B = matrices(n, field)[0]
    A, values = B + B.conj().T, np.empty(n)
    eigh(a := by_columns(A), n, values, np.empty(eigen.eigen_workspace(n), field))
    V = a.reshape(n, n).T
    np.testing.assert_allclose(np.sort(values), np.linalg.eigvalsh(A), atol=1e-12)
    np.testing.assert_allclose(V * values @ V.conj().T, A, atol=1e-12)


def test_svec_has_the_documented_layout(n, field):
    B, hermitian = matrices(n, field)[0], field is complex
    A, expected, places = B + B.conj().T, [], []
    for j in range(n):
        for i in range(j, n):
            assert triangles.place(i, j, n, hermitian) == len(expected)
            parts = [A[i, j].real, A[i, j].imag][: 1 + (hermitian and i > j)]
            expected += [part * (np.sqrt(2) if i > j else 1) for part in parts]
            places += [(i, j, k == 1) for k in range(len(parts))]
    vector, out = np.empty(triangles.dimension(n, hermitian)), np.empty(n * n, field)
    pack_and_unpack(by_columns(A), n, vector, out)
    np.testing.assert_allclose(vector, expected)
    np.testing.assert_allclose(out, by_columns(A))
    assert (
        list(zip(*triangles.entries(np.arange(len(vector)), n, hermitian), strict=True)) == places
    )
