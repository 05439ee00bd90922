"""Adding rows and cones straight into the lower triangle of a front."""

from typing import NamedTuple, TypeAlias

import numpy as np

from dctc_adapters.reference.normal.elements import Rows, Terms
from dctc_adapters.reference.normal.rank_one import Vectors
from dctc_pre.compiled.dense import copy, fill, multiply
from dctc_pre.compiled.jit import inlined, subroutine
from dctc_pre.compiled.lapack import ADJOINT, PLAIN, gemm
from dctc_pre.compiled.pointers import Pointer, at, zero
from dctc_pre.support.arrays import Ints, Numbers

Front: TypeAlias = tuple[Pointer, Pointer, int, int]  # panel, update, rows, own columns


class Elements(NamedTuple):
    rows: Rows
    real: Terms
    hermitian: Terms


class Share(NamedTuple):
    fronts: Ints
    real_work: Numbers
    complex_work: Numbers
    slots: Ints  # all -1 between uses


def new_share(fronts: Ints, elements: Elements) -> Share:
    """With scratch for four matrices of the largest order."""
    real, hermitian = (
        int((terms.scalings.orders + np.diff(terms.vectors.cone_starts)).max(initial=0))
        for terms in elements[1:]
    )
    work = np.empty(4 * real**2), np.empty(4 * hermitian**2, dtype=complex)
    return Share(fronts, *work, np.full(max(real, hermitian), -1))


@inlined
def column(front: Front, j: int) -> Pointer:
    """Column j, indexed by the rows of the whole front."""
    panel, update, size, own = front
    return at(panel, j * size) if j < own else at(update, (j - own) * (size - own) - own)


@inlined
def assemble(index: int, front: Front, elements: Elements, share: Share, shift: float) -> None:
    """Set a front to the sum of its own rows and cones."""
    panel, _, size, own = front
    fill(panel, size * own, 0.0)
    for j in range(own, size):
        fill(at(column(front, j), j), size - j, 0.0)
    rows, real, hermitian = elements
    for k in range(rows.front_starts[index], rows.front_starts[index + 1]):
        row = rows.filed[k]
        first, count = rows.starts[row], rows.starts[row + 1] - rows.starts[row]
        _add_row(front, at(rows.places, first), at(rows.values, first), count, rows.weights[row])
    _add_cones(index, front, real, at(share.real_work, 0), at(share.slots, 0), shift)
    _add_cones(index, front, hermitian, at(share.complex_work, 0), at(share.slots, 0), shift)


@inlined
def _add_row(front: Front, places: Pointer, values: Pointer, count: int, weight: float) -> None:
    for a in range(count):
        target, factor = column(front, places[a]), weight * values[a]
        for b in range(a, count):
            target[places[b]] += factor * values[b]


@inlined
def _add_cones(
    index: int, front: Front, terms: Terms, work: Pointer, slots: Pointer, shift: float
) -> None:
    for k in range(terms.front_starts[index], terms.front_starts[index + 1]):
        cone = terms.filed[k]
        first, n = terms.starts[cone], terms.scalings.orders[cone]
        dense, count = terms.sparse_starts[cone] - first, terms.starts[cone + 1] - first
        own = (
            at(terms.places, first),
            at(terms.i, first),
            at(terms.j, first),
            at(terms.alpha, first),
        )
        T = at(terms.scalings.T, terms.scalings.starts[cone])
        if terms.vectors.cone_starts[cone] < terms.vectors.cone_starts[cone + 1]:
            n = _extended_gram(T, n, terms.vectors, cone, work)
        else:
            multiply(T, True, T, False, n, work)
        if dense > 0:
            _add_dense_columns(front, own, (dense, count), work, n, slots)
        _add_sparse_columns(front, own, (dense, count), work, n, shift)


@subroutine
def _extended_gram(T: Pointer, n: int, vectors: Vectors, cone: int, M: Pointer) -> int:
    """M = EᴴE, where E is T and then T b for each of the cone's vectors. Returns its order."""
    first, end = vectors.cone_starts[cone], vectors.cone_starts[cone + 1]
    order = n + end - first
    E = at(M, order * order)
    copy(T, n * n, E)
    for vector in range(first, end):
        target = at(E, (n + vector - first) * n)
        fill(target, n, 0.0)
        for k in range(vectors.starts[vector], vectors.starts[vector + 1]):
            source, value = at(T, vectors.indices[k] * n), vectors.values[k]
            for t in range(n):
                target[t] += value * source[t]
    gemm((ADJOINT, PLAIN, order, order, n, 1.0, E, n, E, n, 0.0, M, order))
    return int(order)


@subroutine
def _add_sparse_columns(
    front: Front,
    terms: tuple[Pointer, ...],
    span: tuple[int, int],
    M: Pointer,
    n: int,
    shift: float,
) -> None:
    """For one term, 2 M A M = u vᴴ + v uᴴ, with u = 2α M e_i and v = M e_j."""
    (places, i, j, alpha), (first, count) = terms, span
    u, head = at(M, n * n), first
    for a in range(first, count):
        head = head if places[a] == places[head] else a
        target, v = column(front, places[a]), at(M, j[a] * n)
        for k in range(n):
            u[k] = (alpha[a] + alpha[a]) * M[k + i[a] * n]
        # An imaginary part's diagonal is a difference, so its rounding may far exceed its size.
        target[places[a]] += 4 * shift * alpha[a].imag ** 2 * M[i[a] * (n + 1)].real * v[j[a]].real
        for b in range(head, count):
            entry = u[i[b]] * v[j[b]].conjugate() + v[i[b]] * u[j[b]].conjugate()
            target[places[b]] += (alpha[b].conjugate() * entry).real


@subroutine
def _add_dense_columns(
    front: Front,
    terms: tuple[Pointer, ...],
    span: tuple[int, int],
    M: Pointer,
    n: int,
    slots: Pointer,
) -> None:
    """With R = Σ α e_i e_jᵀ, form B = M R M from the columns of R that are not zero."""
    (places, i, j, alpha), (dense, count) = terms, span
    left, right, B = at(M, n * n), at(M, 2 * n * n), at(M, 3 * n * n)
    head = 0
    while head < dense:
        end, used = head, 0
        while end < dense and places[end] == places[head]:
            if slots[j[end]] < 0:
                slots[j[end]] = used
                fill(at(left, used * n), n, 0.0)
                copy(at(M, j[end] * n), n, at(right, used * n))
                used += 1
            target, source, factor = at(left, slots[j[end]] * n), at(M, i[end] * n), alpha[end]
            for k in range(n):
                target[k] += factor * source[k]
            end += 1
        for a in range(head, end):
            slots[j[a]] = -1
        gemm((PLAIN, ADJOINT, n, n, used, 2.0, left, n, right, n, 0.0, B, n))
        b = head
        while b < count:
            place, total = places[b], zero(B)
            while b < count and places[b] == place:
                total += alpha[b].conjugate() * (
                    B[i[b] + j[b] * n] + B[j[b] + i[b] * n].conjugate()
                )
                b += 1
            column(front, min(place, places[head]))[max(place, places[head])] += total.real
        head = end
