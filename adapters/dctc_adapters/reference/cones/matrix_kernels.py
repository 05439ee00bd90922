"""The kernels of `Semidefinite`. Each goes through one worker's share of the cones."""

import math
from typing import NamedTuple, TypeAlias

from dctc_adapters.reference.cones.linear import into_box
from dctc_pre.compiled.dense import cholesky, clear_upper, copy, multiply
from dctc_pre.compiled.eigen import eigh
from dctc_pre.compiled.jit import inlined, kernel, subroutine
from dctc_pre.compiled.pointers import Pointer, at, parts
from dctc_pre.compiled.svec import pack, unpack
from dctc_pre.support.arrays import Floats, Ints, Numbers

Step: TypeAlias = tuple[Floats, Floats, Floats]  # λ, ds and dz


class Scalings(NamedTuple):
    orders: Ints
    rows: Ints  # where each cone's svec starts
    starts: Ints  # where each cone's T starts
    T: Numbers


class Share(NamedTuple):
    cones: Ints
    work: Numbers
    reals: Floats


@kernel
def congruence(
    share: Share, scalings: Scalings, adjoint: bool, vector: Floats, out: Floats
) -> None:
    """T V Tᴴ, or Tᴴ V T."""
    work = at(share.work, 0)
    for cone in share.cones:
        n, T = scalings.orders[cone], at(scalings.T, scalings.starts[cone])
        source, target = at(vector, scalings.rows[cone]), at(out, scalings.rows[cone])
        # Most bags are this small, and a constant order unrolls their loops.
        if n == 2:
            _congruence(T, 2, adjoint, source, work, target)
        elif n == 3:
            _congruence(T, 3, adjoint, source, work, target)
        elif n == 4:
            _congruence(T, 4, adjoint, source, work, target)
        else:
            _congruence(T, n, adjoint, source, work, target)


@inlined
def _congruence(
    T: Pointer, n: int, adjoint: bool, source: Pointer, work: Pointer, target: Pointer
) -> None:
    half = at(work, n * n)
    unpack(source, n, work)
    multiply(T, adjoint, work, False, n, half)
    multiply(half, False, T, not adjoint, n, work)
    pack(work, n, target)


@kernel
def aim(share: Share, scalings: Scalings, step: Step, target: float, out: Floats) -> None:
    lam, ds, dz = step
    work, diagonal = at(share.work, 0), at(share.reals, 0)
    for cone in share.cones:
        n, row = scalings.orders[cone], scalings.rows[cone]
        S, Z, product = work, at(work, n * n), at(work, 2 * n * n)
        _read_diagonal(at(lam, row), n, parts(work), diagonal)
        unpack(at(ds, row), n, S)
        unpack(at(dz, row), n, Z)
        _multiply(S, False, Z, False, n, product)
        for j in range(n):
            for i in range(j, n):
                twice = product[i + j * n] + product[j + i * n].conjugate()
                S[i + j * n] = twice * (-1.0 / (diagonal[i] + diagonal[j]))
            S[j + j * n] += target / diagonal[j] - diagonal[j]
        pack(S, n, at(out, row))


@kernel
def recentre(
    share: Share,
    scalings: Scalings,
    step: Step,
    length: float,
    box: tuple[float, float],
    out: Floats,
) -> None:
    lam, ds, dz = step
    work, diagonal = at(share.work, 0), at(share.reals, 0)
    for cone in share.cones:
        n, row = scalings.orders[cone], scalings.rows[cone]
        S, Z, product, values = work, at(work, n * n), at(work, 2 * n * n), at(diagonal, n)
        _read_diagonal(at(lam, row), n, parts(work), diagonal)
        _moved(diagonal, length, at(ds, row), n, S)
        _moved(diagonal, length, at(dz, row), n, Z)
        _multiply(S, False, Z, False, n, product)
        for j in range(n):
            for i in range(n):
                S[i + j * n] = Z[i + j * n] = 0.5 * (
                    product[i + j * n] + product[j + i * n].conjugate()
                )
            Z[j + j * n] -= box[0]
        if cholesky(Z, n):
            for k in range(row, scalings.rows[cone + 1]):
                out[k] = 0.0
            continue
        eigh(S, n, values, True, at(work, 4 * n * n))
        for j in range(n):
            change = into_box(values[j], box)
            for i in range(n):
                Z[i + j * n] = change * S[i + j * n]
        _multiply(Z, False, S, True, n, product)
        for j in range(n):
            for i in range(j, n):
                product[i + j * n] *= 2.0 / (diagonal[i] + diagonal[j])
        pack(product, n, at(out, row))


@kernel
def longest_step(share: Share, scalings: Scalings, step: Step, limit: float) -> float:
    """Few cones shorten the step, so a Cholesky test spares the others their eigenvalues."""
    lam, ds, dz = step
    work, diagonal = at(share.work, 0), at(share.reals, 0)
    for cone in share.cones:
        n, row = scalings.orders[cone], scalings.rows[cone]
        values = at(diagonal, n)
        _read_diagonal(at(lam, row), n, parts(work), diagonal)
        for direction in (at(ds, row), at(dz, row)):
            _moved(diagonal, limit, direction, n, work)
            if cholesky(work, n):
                continue
            unpack(direction, n, work)
            for j in range(n):
                for i in range(n):
                    work[i + j * n] *= 1.0 / math.sqrt(diagonal[i] * diagonal[j])
            eigh(work, n, values, False, at(work, n * n))
            for i in range(n):
                if 1.0 + limit * values[i] < 0.0:
                    limit = -1.0 / values[i]
    return limit


@kernel
def advance(share: Share, scalings: Scalings, step: Step, length: float) -> bool:
    """With the new scaled Z = L Lᴴ and Lᴴ S L = U Λ² Uᴴ, the new T is Λ^(−1/2) Uᴴ Lᴴ T."""
    lam, ds, dz = step
    work, diagonal = at(share.work, 0), at(share.reals, 0)
    for cone in share.cones:
        n = scalings.orders[cone]
        row = scalings.rows[cone]
        T = at(scalings.T, scalings.starts[cone])
        L, U, half, old = work, at(work, n * n), at(work, 2 * n * n), at(work, 3 * n * n)
        _read_diagonal(at(lam, row), n, parts(work), diagonal)
        _moved(diagonal, length, at(ds, row), n, U)
        _moved(diagonal, length, at(dz, row), n, L)
        if not cholesky(L, n):
            return False
        clear_upper(L, n)
        _multiply(U, False, L, False, n, half)
        _multiply(L, True, half, False, n, U)
        eigh(U, n, diagonal, True, at(work, 4 * n * n))
        for j in range(n):
            if not diagonal[j] > 0.0:
                return False
            lam[row] = math.sqrt(diagonal[j])
            scale = 1.0 / math.sqrt(lam[row])
            for i in range(n):
                U[i + j * n] *= scale
            row += 1 + parts(work) * (n - j - 1)
        _multiply(L, False, U, False, n, half)
        copy(T, n * n, old)
        _multiply(half, True, old, False, n, T)
    return True


@subroutine
def _multiply(
    a: Pointer, adjoint_a: bool, b: Pointer, adjoint_b: bool, n: int, product: Pointer
) -> None:
    if n == 2:
        multiply(a, adjoint_a, b, adjoint_b, 2, product)
    elif n == 3:
        multiply(a, adjoint_a, b, adjoint_b, 3, product)
    else:
        multiply(a, adjoint_a, b, adjoint_b, n, product)


@inlined
def _read_diagonal(svec: Pointer, n: int, width: int, diagonal: Pointer) -> None:
    for j in range(n):
        diagonal[j] = svec[0]
        svec = at(svec, 1 + width * (n - j - 1))


@subroutine
def _moved(diagonal: Pointer, length: float, direction: Pointer, n: int, matrix: Pointer) -> None:
    """The matrix Λ + length · direction."""
    unpack(direction, n, matrix)
    for k in range(n * n):
        matrix[k] *= length
    for j in range(n):
        matrix[j + j * n] += diagonal[j]
