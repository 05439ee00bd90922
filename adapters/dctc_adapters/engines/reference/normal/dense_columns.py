"""The columns of a cone that have several terms, by way of their factors.

A column's matrix is A = R + Rᴴ, where R has few columns that are not zero. So M₁ R M₂ is a product
of two thin matrices, whose entries come one by one, or all at once where many are needed.
"""

from dctc_adapters.engines.reference.normal.elements import ConeTerms, Front, Weight
from dctc_pre.compiled.dense import clear, copy, mirrored_product
from dctc_pre.compiled.jit import inlined, subroutine
from dctc_pre.compiled.pointers import Pointer, as_reals, at, parts, zero
from dctc_pre.planning.cost import sampling_time, whole_product_time


def dense_workspace(n: int) -> int:
    return 3 * n * n + 2 * n


@subroutine
def add_dense_columns(
    part: int, every: int, front: Front, terms: ConeTerms, weight: Weight, work: Pointer
) -> None:
    """Add ⟨A_q, sym(M₁ A_p M₂)⟩ for one in `every` of the dense columns p, and all q from p on."""
    (places, i, j, alpha, dense, count), (M1, M2, n, differ) = terms, weight
    left, right, B = work, at(work, n * n), at(work, 2 * n * n)
    scale, hermitian, head, turn = 1.0 if differ else 2.0, parts(work) - 1, 0, 0
    while head < dense:
        end = head
        while end < dense and places[end] == places[head]:
            end += 1
        for side in range(1 + differ if turn % every == part else 0):
            pair = (M2, M1) if side else (M1, M2)
            rank = _factors(terms, (head, end), pair, n, (left, right, as_reals(at(B, n * n))))
            is_sampled = 4 * rank <= n and sampling_time(
                n, rank, count - head, hermitian
            ) < whole_product_time(n, rank, count - head, hermitian)
            if is_sampled:
                _by_rows(left, right, n, rank, B)
            else:
                mirrored_product(left, right, n, rank, side, B)
                if side < differ:
                    continue
            b = head
            while b < count:
                place, total = places[b], zero(B)
                while b < count and places[b] == place:
                    entry = _entry(B, i[b], j[b], rank) if is_sampled else B[i[b] + j[b] * n]
                    total, b = total + alpha[b].conjugate() * entry, b + 1
                row, column = max(place, places[head]), min(place, places[head])
                front[0][row + column * front[1]] += scale * total.real
        head, turn = end, turn + 1


@inlined
def _by_rows(left: Pointer, right: Pointer, n: int, rank: int, rows: Pointer) -> None:
    """Row by row, the matrices [left, right, left]."""
    for i in range(n):
        row = at(rows, 3 * rank * i)
        for k in range(rank):
            row[k] = row[2 * rank + k] = left[i + k * n]
            row[rank + k] = right[i + k * n]


@inlined
def _entry(rows: Pointer, i: int, j: int, rank: int) -> Pointer:
    """Entry (i, j) of left · rightᴴ + right · leftᴴ, from the layout of `_by_rows`."""
    one, other, total = at(rows, 3 * rank * i), at(rows, 3 * rank * j + rank), zero(rows)
    for k in range(2 * rank):
        total += one[k] * other[k].conjugate()
    return total


@inlined
def _factors(
    terms: ConeTerms,
    span: tuple[int, int],
    pair: tuple[Pointer, Pointer],
    n: int,
    out: tuple[Pointer, Pointer, Pointer],
) -> int:
    """Write M₁ R M₂ as left · rightᴴ, and return their number of columns.

    R puts each term in the column of its more frequent index, so it has rank one for an A that
    consists of one row and its mirror image.
    """
    (_, i, j, alpha, _, _), (left, right, degrees), used = terms, out, 0
    slots = at(degrees, n)
    clear(degrees, 2 * n)
    for a in range(span[0], span[1]):
        degrees[i[a]] += 1.0
        degrees[j[a]] += 1.0
    for a in range(span[0], span[1]):
        is_turned = degrees[i[a]] > degrees[j[a]]
        row, column = (j[a], i[a]) if is_turned else (i[a], j[a])
        if slots[column] == 0.0:
            clear(at(left, used * n), n)
            copy(at(pair[1], column * n), n, at(right, used * n))
            slots[column] = used = used + 1
        target, source = at(left, (int(float(slots[column])) - 1) * n), at(pair[0], row * n)
        factor = alpha[a].conjugate() if is_turned else alpha[a]
        for k in range(n):
            target[k] += factor * source[k]
    return used
