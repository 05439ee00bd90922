"""A problem in the factors of X = U Uᴴ, in which every form is a quadratic in one real vector.

The vector holds each matrix block's U, row by row and with imaginary parts last in a row. The
entries of diagonal blocks and the scalars stay as they are, and come after.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from dctc_pre.compiled.compensated import Products, compensated_sum_by
from dctc_pre.model.answer import Answer
from dctc_pre.model.forms import Forms
from dctc_pre.model.problem import Problem
from dctc_pre.support.arrays import (
    Bools,
    Floats,
    Ints,
    Numbers,
    Sparse,
    ints,
    ranges,
    starts_of,
)

# An eigenvalue of a block below this share of its largest is taken to be on its way to zero.
NEGLIGIBLE = 1e-4


class Quadratics(NamedTuple):
    """Form k is linear[k] · z + Σ value · z_p z_q. Each term is listed as (p, q) and as (q, p)."""

    linear: Sparse
    rows: Ints
    p: Ints
    q: Ints
    values: Floats

    def at(self, z: Floats) -> Floats:
        rows, values, p, q = self._products()
        return _sums(rows, values, p, q, np.append(z, 1.0), self.linear.shape[0])

    def gradient(self, z: Floats, weights: Floats) -> Floats:
        """Of the weighted sum of the forms."""
        rows, values, p, q = self._products()
        slopes, factors = values * (1 + (q < len(z))), np.concatenate([z, [1.0], weights])
        return _sums(p, slopes, len(z) + 1 + rows, q, factors, len(z))

    def _products(self) -> tuple[Ints, Floats, Ints, Ints]:
        """All terms. A linear one is a product with one more unknown, which is 1."""
        linear = self.linear.tocoo()
        rows, p = np.append(self.rows, linear.row), np.append(self.p, linear.col)
        q = np.append(self.q, np.full(linear.nnz, linear.shape[1]))
        return rows, np.append(self.values, linear.data), p, q

    def jacobian(self, z: Floats) -> Sparse:
        slopes = 2 * self.values * z[self.q]
        return self.linear + sparse.csr_array((slopes, (self.rows, self.p)), self.linear.shape)

    def hessian(self, weights: Floats) -> Sparse:
        shape = (self.linear.shape[1],) * 2
        return sparse.csr_array((2 * self.values * weights[self.rows], (self.p, self.q)), shape)


def _sums(keys: Ints, weights: Floats, p: Ints, q: Ints, factors: Floats, count: int) -> Floats:
    """Newton's method gets as far as its residuals are exact, so these have twice the precision."""
    products = Products(weights, p, q, factors, factors, np.arange(len(factors) + 1))
    return compensated_sum_by(keys, products, count)


class Factored:
    """The factors have the numerical ranks of a given answer, which is the vector `start`."""

    def __init__(self, problem: Problem, answer: Answer) -> None:
        self._problem, self._matrices = problem, np.flatnonzero(problem.coupled)
        fields = np.where(problem.hermitian, "complex", "float")
        leading = [_leading(answer.factors[k].astype(fields[k])) for k in self._matrices]
        factors = [U for U, _ in leading]
        # U Q gives the same X for any unitary Q. Holding these entries at zero fixes Q.
        self.held = np.flatnonzero(np.concatenate([[], *(zeros for _, zeros in leading)]))
        ranks = np.zeros(len(problem.orders) + 1, dtype=np.int64)
        ranks[self._matrices] = [U.shape[1] for U in factors]
        self.ranks = ranks[problem.block_of]
        self._complex = np.append(problem.hermitian, False)[problem.block_of]
        self._plain = np.flatnonzero(self.ranks == 0)
        widths = self.ranks * (1 + self._complex)
        self._firsts = starts_of(widths)[:-1]
        self._firsts[self._plain] = widths.sum() + np.arange(len(self._plain))
        # The places of the entries that must not be negative.
        self.signed = self._firsts[self._plain[self._plain < problem.n]]

        rows = (np.hstack([U.real, U.imag]) if np.iscomplexobj(U) else U for U in factors)
        plain = np.append(answer.diagonal[: problem.n], answer.scalars)[self._plain]
        self.start = np.concatenate([*(block.ravel() for block in rows), plain])

    def quadratics(self, forms: Forms) -> Quadratics:
        """With U = a + ib, the form is Σ Re A (a aᵀ + b bᵀ) + Im A (b aᵀ − a bᵀ)."""
        plain, full = (forms.where((self.ranks[forms.i] > 0) == kind) for kind in (False, True))
        shape = (forms.count, len(self.start))
        linear = sparse.csr_array((plain.values.real, (plain.rows, self._firsts[plain.i])), shape)
        ranks = self.ranks[full.i]
        entry, column = np.repeat(np.arange(len(ranks)), ranks), ranges(0 * ranks, ranks)
        p, q = self._firsts[full.i[entry]] + column, self._firsts[full.j[entry]] + column
        values, shift = (full.multiplicities * full.values / 2)[entry], ranks[entry]
        turned = values * self._complex[full.i[entry]]
        p, q = np.r_[p, p + shift, p + shift, p], np.r_[q, q + shift, q, q + shift]
        values = np.r_[values.real, turned.real, turned.imag, -turned.imag]
        rows, p, q, values = (a[values != 0] for a in (np.tile(full.rows[entry], 4), p, q, values))
        return Quadratics(linear, np.tile(rows, 2), np.r_[p, q], np.r_[q, p], np.tile(values, 2))

    def answer(self, z: Floats, multipliers: Floats) -> Answer:
        problem, starts = self._problem, self._problem.block_starts
        roots = np.sqrt(z[self._firsts[: problem.n]].clip(0.0))[:, None]
        factors: list[Numbers] = np.split(roots, starts[1:-1]) if problem.n else []
        for block in self._matrices:
            first, rank, n = starts[block], self.ranks[starts[block]], problem.orders[block]
            width = rank * (1 + self._complex[first])
            U = z[self._firsts[first] :][: n * width].reshape(n, width)
            factors[block] = U[:, :rank] + 1j * U[:, rank:] if width > rank else U
        return Answer(factors, z[ints(self._firsts[problem.n :])], multipliers)


def _leading(U: Numbers) -> tuple[Numbers, Bools]:
    """U without negligible columns, rotated so that some rows form a triangle; and its zeros."""
    values, vectors = np.linalg.eigh(U.conj().T @ U)
    U = U @ vectors[:, values >= NEGLIGIBLE * values[-1]]
    Q, _, pivots = linalg.qr(U.conj().T, mode="economic", pivoting=True)
    rank, zeros = U.shape[1], np.zeros((len(U), 2, U.shape[1]), dtype=bool)
    zeros[pivots[:rank]] = np.stack([~np.tri(rank, k=k, dtype=bool) for k in (0, -1)], axis=1)
    return U @ Q, zeros[:, : 1 + np.iscomplexobj(U)].ravel()
