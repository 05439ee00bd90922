"""The projection of one large matrix onto the cone, with few eigendecompositions.

The positive part of W = Q Λ Qᴴ is a smooth function of W wherever no eigenvalue is zero. So near a
matrix whose eigenvectors are known, its linearization serves in its place:

    Π(W + Δ) ≈ Π(W) + Q (Ω ∘ Qᴴ Δ Q) Qᴴ,   with Ω_ij = (λ_i⁺ − λ_j⁺) / (λ_i − λ_j).

That takes four products with the columns of Q on the smaller side of the spectrum. They can be in
single precision, since Δ is small. Iterating with it solves the equations of a semismooth Newton
step. Each new decomposition measures the error of the last model, and so tells how far to trust
the next.
"""

import math

import numpy as np
from numpy.typing import DTypeLike
from scipy import linalg

from dctc_pre.compiled.jit import kernel
from dctc_pre.support.arrays import Floats, Numbers

_ROOT_TWO = math.sqrt(2.0)
_SINGLE_ROUNDING = 3e-6  # of a projection in single precision, relative to the matrix


class Spectral:
    def __init__(self, order: int, is_hermitian: bool, copies: slice) -> None:
        self._order, self._copies, self._parts = order, copies, 1 + is_hermitian
        self._double: DTypeLike = complex if is_hermitian else float
        self._single: DTypeLike = np.complex64 if is_hermitian else np.float32
        self._delta = np.zeros((order, order), self._single, order="F")
        names = ("hemm", "gemm", "her2k") if is_hermitian else ("symm", "gemm", "syr2k")
        self._symm, self._gemm, self._syr2k = linalg.get_blas_funcs(names, dtype=self._single)
        self._zeros = np.zeros(copies.stop - copies.start)
        self._base = self._positive_part = self._zeros  # W and Π(W), where the model was made
        self._rounding = self._curvature = math.inf  # The model errs by these, times 1 and ‖Δ‖².
        self.decompositions, self.work = 0, 0.0  # The work is in units of a decomposition.

    def forget(self) -> None:
        """The next projection is by a decomposition."""
        self._rounding = math.inf

    def project(self, vector: Floats, out: Floats, allowed: float) -> None:
        """With an error of about `allowed` at most."""
        given, found = vector[self._copies], out[self._copies]
        if not self._rounding < allowed:
            self._decompose(given, allowed)
            found[:] = self._positive_part
            return
        squared_step = _unpack(given, self._base, self._parts, _reals(self._delta))
        self._predict(given, found)
        if self._curvature * squared_step > allowed:
            self._decompose(given, allowed)
            error = linalg.blas.dnrm2(found - self._positive_part)
            self._curvature = max(error, self._rounding) / squared_step
            found[:] = self._positive_part

    def _predict(self, given: Floats, found: Floats) -> None:
        """With the other side of the spectrum, the formula gives the negative part."""
        Q, side, change = self._vectors, self._side, self._delta
        if side.shape[1]:
            middle = self._gemm(1.0, Q, self._symm(1.0, change, side, lower=1), trans_a=2)
            middle *= self._weights
            change = self._syr2k(
                1.0, self._gemm(1.0, Q, middle), side, c=change, lower=1, overwrite_c=1
            )
        sign = (1.0 if self._is_positive else -1.0) * bool(side.shape[1])
        _pack(_reals(change), self._parts, sign, self._positive_part, found)
        if not self._is_positive:
            found += given
            found -= self._base
        self.work += 0.05 + 0.4 * side.shape[1] / self._order

    def _decompose(self, given: Floats, allowed: float) -> None:
        n, rounding = self._order, _SINGLE_ROUNDING * linalg.blas.dnrm2(given)
        is_rough = 10 * rounding < allowed
        matrix = np.zeros((n, n), self._single if is_rough else self._double, order="F")
        _unpack(given, self._zeros, self._parts, _reals(matrix))
        values, Q = linalg.eigh(matrix, overwrite_a=True, check_finite=False, driver="evd")
        negatives = int(values.searchsorted(0.0, side="right"))
        self._is_positive = 2 * negatives >= n
        own = slice(negatives, n) if self._is_positive else slice(negatives)
        self._base, self._positive_part = given.copy(), np.empty(len(given))
        # Π(W) is U Uᴴ for the positive side, and W + U Uᴴ for the negative one.
        U, rest = (
            Q[:, own] * np.sqrt(np.abs(values[own])),
            self._zeros if self._is_positive else given,
        )
        (rank_update,) = linalg.get_blas_funcs(["herk" if self._parts == 2 else "syrk"], [Q])
        product = rank_update(1.0, U, lower=1) if U.size else matrix
        _pack(_reals(product), self._parts, float(U.size > 0), rest, self._positive_part)

        self._vectors = Q.astype(self._single, order="F", copy=False)
        self._side, distances = self._vectors[:, own], values[own, None] - values
        distances[:, own] = 1.0
        self._weights = (values[own, None] / distances).astype(np.float32).T
        self._weights[own] = 0.5  # The product adds its own mirror image.
        self._rounding = rounding * is_rough
        self.decompositions, self.work = self.decompositions + 1, self.work + 1 - 0.4 * is_rough


def _reals(matrix: Numbers) -> Numbers:
    """The columns of a matrix as rows of real numbers."""
    return matrix.T.view(matrix.real.dtype)


@kernel
def _unpack(svec: Floats, base: Floats, parts: int, columns: Numbers) -> float:
    """Write the lower triangle of svec − base. Returns the square of its norm."""
    n, first, total = len(columns), 0, 0.0
    for j in range(n):
        count = parts * (n - j - 1)
        own, old = svec[first : first + 1 + count], base[first : first + 1 + count]
        below = columns[j, parts * (j + 1) :]
        columns[j, parts * j + parts - 1] = 0.0
        columns[j, parts * j] = own[0] - old[0]
        total += (own[0] - old[0]) ** 2
        for k in range(count):
            change = own[1 + k] - old[1 + k]
            below[k] = change / _ROOT_TWO
            total += change * change
        first += 1 + count
    return total


@kernel
def _pack(columns: Numbers, parts: int, factor: float, base: Floats, svec: Floats) -> None:
    """Write base plus a multiple of the matrix, of which the lower triangle is read."""
    n, first = len(columns), 0
    for j in range(n):
        count = parts * (n - j - 1)
        own, old = svec[first : first + 1 + count], base[first : first + 1 + count]
        below = columns[j, parts * (j + 1) :]
        own[0] = old[0] + factor * columns[j, parts * j]
        for k in range(count):
            own[1 + k] = old[1 + k] + (factor * _ROOT_TWO) * below[k]
        first += 1 + count
