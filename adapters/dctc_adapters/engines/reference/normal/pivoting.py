"""Partial Cholesky factorization of a front, which leaves the Schur complement for its parent.

A column of the factor keeps the inverse of its diagonal entry in that entry's place.
"""

import math
from typing import TypeAlias

from dctc_adapters.engines.reference.normal.assembly import parts_for
from dctc_adapters.engines.reference.normal.elements import Front
from dctc_adapters.engines.reference.normal.fronts import padded
from dctc_pre.compiled.jit import inlined, subroutine
from dctc_pre.compiled.lapack import ADJOINT, LOWER, PLAIN, gemm, herk
from dctc_pre.compiled.pointers import Pointer, at
from dctc_pre.compiled.tasks import Crew, job, spread, triangle_part
from dctc_pre.compiled.views import by_width, eights, fours, like

Pivots: TypeAlias = tuple[int, Pointer, float]  # how many, the matrix's own diagonal, the shift

EMPTY_PIVOT = 1e-8  # the pivot of a column that is in no row or cone
_BY_TILES = 128  # rows, up to which tiles in registers beat BLAS
_BLOCK_COLUMNS = 96  # columns that are eliminated between calls to BLAS
_ROW_BAND = 64  # rows of such a block that stay in the cache together


@inlined
def eliminate(crew: Crew, front: Front, size: int, pivots: Pivots) -> bool:
    """False on a bad pivot."""
    (F, stride), (own, diagonal, shift), height = front, pivots, padded(size)
    if height <= _BY_TILES:
        return _sweep(front, pivots, height, 0, height)
    for first in range(0, own, _BLOCK_COLUMNS):
        count = min(_BLOCK_COLUMNS, own - first)
        block, edge = (at(F, first * (stride + 1)), stride), padded(count)
        some, rest = (count, at(diagonal, first), shift), height - first - edge
        if not _sweep(block, some, edge, 0, edge):
            return False
        if rest > 0:
            parts = parts_for(crew, rest)
            spread(crew, job(_finish_band, (block, some, edge + rest)), -(-rest // _ROW_BAND))
            spread(crew, job(_update, (parts, block, count, rest)), parts)
    return True


@subroutine
def _finish_band(_: int, band: int, block: Front, pivots: Pivots, height: int) -> None:
    edge = padded(pivots[0])
    _sweep(block, pivots, edge, edge + band * _ROW_BAND, min(edge + (band + 1) * _ROW_BAND, height))


@subroutine
def _update(_: int, part: int, parts: int, block: Front, count: int, rest: int) -> None:
    (F, stride), edge = block, padded(count)
    first, end = triangle_part(rest, part, parts)
    _subtract_products(F, stride, count, (edge + first, edge + end, edge + rest))


def _by_blas(F: Pointer, stride: int, count: int, span: tuple[int, int, int]) -> None:
    first, end, height = span
    L, corner = at(F, first), at(F, first * (stride + 1))
    n, m = end - first, height - end
    herk((LOWER, PLAIN, n, count, -1.0, L, stride, 1.0, corner, stride))
    if m > 0:
        lower, target = at(L, n), at(corner, n)
        gemm((PLAIN, ADJOINT, m, n, count, -1.0, lower, stride, L, stride, 1.0, target, stride))


def _by_tiles(F: Pointer, stride: int, count: int, span: tuple[int, int, int]) -> None:
    first, end, height = span
    for strip in range(padded(first), padded(end), 4):
        for row in range(strip, height, 4):
            _tile(fours(F, 0), (F, stride), (row, strip), count, 0)


# Updates a span of columns, down to a height, by the first `count`.
_subtract_products = by_width(_by_blas, _by_tiles)


@subroutine
def _sweep(front: Front, pivots: Pivots, columns: int, top: int, bottom: int) -> bool:
    """Left-looking, by strips of four columns, on the rows from `top` to `bottom`."""
    (F, stride), (own, diagonal, shift) = front, pivots
    for strip in range(0, columns, 4):
        depth, count = min(strip, own), min(own - strip, 4)
        corner, row = at(F, strip * (stride + 1)), max(top, strip)
        if row == strip and count > 0:
            _tile(fours(F, 0), front, (row, strip), depth, 0)
            if not _factor_corner(corner, stride, count, at(diagonal, strip), shift):
                return False
            row += 4
        while row + 8 <= bottom:
            _tile(eights(F, 0), front, (row, strip), depth, count)
            row += 8
        if row < bottom:
            _tile(fours(F, 0), front, (row, strip), depth, count)
    return True


@inlined
def _tile(lanes: Pointer, front: Front, place: tuple[int, int], depth: int, count: int) -> None:
    """Update a tile by the first `depth` columns, and then by its strip's `count` pivots."""
    (F, stride), (row, strip) = front, place
    first = row + strip * stride
    A, B = like(lanes, F, first), like(lanes, F, first + stride)
    C, D = like(lanes, F, first + 2 * stride), like(lanes, F, first + 3 * stride)
    a, b, c, d = A[0], B[0], C[0], D[0]
    k = 0
    while k < depth:
        column, across = like(lanes, F, row + k * stride)[0], at(F, strip + k * stride)
        a, b = a - column * across[0], b - column * across[1]
        c, d = c - column * across[2], d - column * across[3]
        k += 1
    L = at(F, strip * (stride + 1))
    if count > 0:
        a *= L[0]
        b, c, d = b - a * L[1], c - a * L[2], d - a * L[3]
    if count > 1:
        b *= L[stride + 1]
        c, d = c - b * L[stride + 2], d - b * L[stride + 3]
    if count > 2:
        c *= L[2 * stride + 2]
        d -= c * L[2 * stride + 3]
    if count > 3:
        d *= L[3 * stride + 3]
    A[0], B[0], C[0], D[0] = a, b, c, d


@inlined
def _factor_corner(L: Pointer, stride: int, count: int, diagonal: Pointer, shift: float) -> bool:
    for j in range(4):
        if j == count:
            break
        column = at(L, j * stride)
        pivot = EMPTY_PIVOT if diagonal[j] == 0.0 else column[j] + shift * diagonal[j]
        if not pivot > 0.1 * shift * diagonal[j]:
            return False
        # The next pivot waits for the division only, and not for the root.
        inverse, values = 1.0 / pivot, fours(column, 0)[0]
        for k in range(j + 1, 4):
            fours(L, k * stride)[0] -= (values * column[k]) * inverse
        root = math.sqrt(inverse)
        fours(column, 0)[0] = values * root
        column[j] = root
    return True
