"""Assembly: adding rows and cones straight into the lower triangle of a frontal matrix.

Entries go four at a time, so some fall above the diagonal. Nothing there is ever used.
"""

from typing import TypeAlias

from dctc_adapters.engines.reference.normal.dense_columns import add_dense_columns, dense_workspace
from dctc_adapters.engines.reference.normal.elements import (
    ConeTerms,
    Elements,
    Front,
    Terms,
    Weight,
)
from dctc_pre.compiled.jit import inlined, subroutine
from dctc_pre.compiled.pointers import Pointer, at, zero
from dctc_pre.compiled.tasks import Crew, hands, job, spread, triangle_part
from dctc_pre.compiled.views import aligned, fours, gathered, separated
from dctc_pre.support.arrays import Numbers

Scratch: TypeAlias = tuple[Pointer, int]  # the workspace, and the size of each thread's share

WIDE = 96  # the number of rows or terms from which threads share the work on them
_TERM_BLOCK = 64  # terms whose columns of M are gathered together


def new_scratch(elements: Elements, threads: int) -> tuple[Numbers, Numbers]:
    """A real and a complex workspace, each with a row for each thread."""

    def for_field(terms: Terms) -> Numbers:
        n = int(terms.orders.max(initial=0))
        dense = int(terms.orders[terms.sparse_starts > terms.starts[:-1]].max(initial=0))
        size = max(2 * _TERM_BLOCK * n, dense_workspace(dense))
        return aligned((threads, size + -size % 8), terms.grams.values.dtype, cleared=False)

    return for_field(elements.real), for_field(elements.hermitian)


@inlined
def parts_for(crew: Crew, size: int) -> int:
    return 1 if size < WIDE else min(hands(crew), 2 * size // WIDE)


@inlined
def assemble(
    crew: Crew,
    index: int,
    front: Front,
    elements: Elements,
    scratch: tuple[Numbers, Numbers],
    shift: float,
) -> None:
    """Add a front's own rows and cones to it."""
    rows, real, hermitian = elements
    for k in range(rows.front_starts[index], rows.front_starts[index + 1]):
        row = rows.filed[k]
        first, count = rows.starts[row], rows.starts[row + 1] - rows.starts[row]
        places, values = at(rows.places, first), at(rows.values, first)
        for a in range(count if rows.weights[row] != 0.0 else 0):
            target = at(front[0], places[a] * front[1])
            factor = (zero(target) + rows.weights[row]) * values[a]  # in the front's precision
            add_multiple(target, places, factor, values, a, count)
    _add_cones(crew, index, front, real, scratch[0], shift)
    _add_cones(crew, index, front, hermitian, scratch[1], shift)


@inlined
def add_multiple(
    target: Pointer, places: Pointer, factor: float, values: Pointer, first: int, count: int
) -> None:
    """target[places] += factor · values, from `first` or a little before. The places ascend."""
    b = first & ~3
    while b + 4 <= count:
        place = places[b]
        if places[b + 3] == place + 3:
            fours(target, place)[0] += factor * fours(values, b)[0]
        else:
            target[place] += factor * values[b]
            target[places[b + 1]] += factor * values[b + 1]
            target[places[b + 2]] += factor * values[b + 2]
            target[places[b + 3]] += factor * values[b + 3]
        b += 4
    while b < count:
        target[places[b]] += factor * values[b]
        b += 1


@inlined
def _add_cones(
    crew: Crew, index: int, front: Front, terms: Terms, work: Numbers, shift: float
) -> None:
    scratch = (at(work, 0), work.shape[1])
    for k in range(terms.front_starts[index], terms.front_starts[index + 1]):
        cone = terms.filed[k]
        first, n = terms.starts[cone], terms.orders[cone]
        dense, count = terms.sparse_starts[cone] - first, terms.starts[cone + 1] - first
        places, alpha = at(terms.places, first), at(terms.alpha, first)
        own = (places, at(terms.i, first), at(terms.j, first), alpha, dense, count)
        one, other = terms.grams.firsts[cone], terms.grams.seconds[cone]
        weight = (at(terms.grams.values, one), at(terms.grams.values, other), n, one != other)
        parts = parts_for(crew, count)
        spread(crew, job(_add_cone, (parts, front, own, weight, scratch, shift)), parts)


@subroutine
def _add_cone(
    worker: int,
    part: int,
    parts: int,
    front: Front,
    terms: ConeTerms,
    weight: Weight,
    scratch: Scratch,
    shift: float,
) -> None:
    (places, _, _, _, dense, count), (M1, M2, n, differ) = terms, weight
    work = at(scratch[0], worker * scratch[1])
    if dense > 0:
        add_dense_columns(part, parts, front, terms, weight, work)
    # A part has whole columns of the front, so that no two write to one place.
    first, end = triangle_part(count - dense, part, parts)
    first, end = dense + first, dense + end
    while dense < first < count and places[first] == places[first - 1]:
        first += 1
    while dense < end < count and places[end] == places[end - 1]:
        end += 1
    for block in range(first, count if first < end else 0, _TERM_BLOCK):
        spans = (block, min(block + _TERM_BLOCK, count), first, end)
        for turn in range(1 + differ):
            one, other = (M2, M1) if turn else (M1, M2)
            _add_pairs(front, terms, spans, (one, other, n, 1.0 if differ else 2.0), work, shift)


@inlined
def _add_pairs(
    front: Front,
    terms: ConeTerms,
    spans: tuple[int, int, int, int],
    weight: tuple[Pointer, Pointer, int, float],
    work: Pointer,
    shift: float,
) -> None:
    """Add the products of two ranges of terms: the first gives the rows, the second the columns.

    With P[b, k] = conj(α_b) M₁[i_b, k] and Q[b, k] = conj(M₂[j_b, k]), the column of a term
    α e_k e_lᵀ is a multiple of the real part of α P[:, k] Q[:, l] + conj(α) P[:, l] Q[:, k].
    """
    (places, i, j, alpha, _, _), (first, end, head, last), (M1, M2, n, multiple) = (
        terms,
        spans,
        weight,
    )
    table, groups, adjacent = fours(work, 0), (end - first + 3) >> 2, 0
    for group in range(groups):
        a = first + 4 * group
        b, c, d = min(a + 1, end - 1), min(a + 2, end - 1), min(a + 3, end - 1)
        is_run = (places[b] == places[a] + 1) & (places[c] == places[a] + 2)
        adjacent |= (is_run & (places[d] == places[a] + 3)) << group
        factors = multiple * gathered(alpha, (a, b, c, d))
        tops, bottoms = (
            (i[a] * n, i[b] * n, i[c] * n, i[d] * n),
            (j[a] * n, j[b] * n, j[c] * n, j[d] * n),
        )
        for k in range(n):
            table[2 * (k * groups + group)] = (factors * gathered(at(M1, k), tops)).conjugate()
            table[2 * (k * groups + group) + 1] = gathered(at(M2, k), bottoms)

    for a in range(head, last):
        head = head if places[a] == places[head] else a
        if head >= end:
            break
        target, factor = at(front[0], places[a] * front[1]), alpha[a]
        at_k, at_l = at(table, 2 * i[a] * groups), at(table, 2 * j[a] * groups)
        for group in range(max(head - first, 0) >> 2, groups):
            one, other = (
                at_k[2 * group] * at_l[2 * group + 1],
                at_l[2 * group] * at_k[2 * group + 1],
            )
            values, b = (factor * (one + other.conjugate())).real, first + 4 * group
            if adjacent >> group & 1:
                fours(target, places[b])[0] += values
                continue
            lanes = separated(values)
            target[places[b]] += lanes[0]
            if b + 1 < end:
                target[places[b + 1]] += lanes[1]
            if b + 2 < end:
                target[places[b + 2]] += lanes[2]
            if b + 3 < end:
                target[places[b + 3]] += lanes[3]
        # An imaginary part's diagonal entry suffers cancellation, so shift it by its terms' size.
        if factor.imag != 0.0 and first <= a < end:
            size = M1[i[a] * (n + 1)].real * M2[j[a] * (n + 1)].real
            target[places[a]] += 2 * multiple * shift * factor.imag**2 * size
