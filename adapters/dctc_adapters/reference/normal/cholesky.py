"""The numeric factorization, front by front."""

import math
from typing import NamedTuple

from dctc_adapters.reference.normal.assembly import Elements, Front, Share, assemble, column
from dctc_adapters.reference.normal.fronts import Fronts
from dctc_pre.compiled.jit import inlined, kernel, subroutine
from dctc_pre.compiled.lapack import ADJOINT, LOWER, PLAIN, gemm, herk
from dctc_pre.compiled.pointers import Pointer, at
from dctc_pre.support.arrays import Floats

EMPTY_PIVOT = 1e-8  # of a column that is in no row or cone
_STRIP, _BLOCK = 8, 64
_LOOP_UPDATE = 1500  # multiplications, below which loops beat BLAS


class Factor(NamedTuple):
    panels: Floats
    updates: Floats
    vectors: Floats  # one item for each row of each front


@kernel
def factor(share: Share, fronts: Fronts, elements: Elements, out: Factor, shift: float) -> bool:
    """Factor the matrix with its diagonal raised by the fraction `shift`. False on a bad pivot."""
    for index in share.fronts:
        size = fronts.starts[index + 1] - fronts.starts[index]
        own = fronts.firsts[index + 1] - fronts.firsts[index]
        panel = at(out.panels, fronts.panel_starts[index])
        front = (panel, at(out.updates, fronts.update_starts[index]), size, own)
        assemble(index, front, elements, share, shift)
        # The matrix's own diagonal travels up too: the shift is relative to it.
        diagonal = at(out.vectors, fronts.starts[index])
        for j in range(size):
            diagonal[j] = column(front, j)[j]
        for child in fronts.children[fronts.child_starts[index] : fronts.child_starts[index + 1]]:
            first = fronts.starts[child] + fronts.firsts[child + 1] - fronts.firsts[child]
            places, count = at(fronts.in_parent, first), fronts.starts[child + 1] - first
            _extend_add(front, at(out.updates, fronts.update_starts[child]), places, count)
            for j in range(count):
                diagonal[places[j]] += out.vectors[first + j]
        if not _factor_panel(panel, size, own, diagonal, shift):
            return False
        _update(front)
    return True


@inlined
def _extend_add(front: Front, update: Pointer, places: Pointer, count: int) -> None:
    for j in range(count):
        source, target = at(update, j * count), column(front, places[j])
        for i in range(j, count):
            target[places[i]] += source[i]


@subroutine
def _factor_panel(panel: Pointer, size: int, own: int, diagonal: Pointer, shift: float) -> bool:
    """Left-looking, in blocks of strips."""
    for first in range(0, own, _STRIP):
        end, block = min(first + _STRIP, own), first - first % _BLOCK
        if first == block:
            _subtract_columns(panel, size, 0, first, min(first + _BLOCK, own))
        else:
            _subtract_columns(panel, size, block, first, end)
        for j in range(first, end):
            target = at(panel, j * (size + 1))
            for k in range(first, j):
                _subtract_multiple(at(panel, j + k * size), size - j, target)
            pivot = EMPTY_PIVOT if diagonal[j] == 0.0 else target[0] + shift * diagonal[j]
            if not pivot > 0.1 * shift * diagonal[j]:
                return False
            scale = 1.0 / math.sqrt(pivot)
            target[0] = pivot
            for i in range(size - j):
                target[i] *= scale
    return True


@inlined
def _subtract_columns(panel: Pointer, size: int, done: int, first: int, end: int) -> None:
    """Update the columns from `first` to `end` by those from `done` to `first`."""
    if done < first:
        source, target = at(panel, first + done * size), at(panel, first * (size + 1))
        m, n, k = size - first, end - first, first - done
        gemm((PLAIN, ADJOINT, m, n, k, -1.0, source, size, source, size, 1.0, target, size))


@inlined
def _subtract_multiple(source: Pointer, count: int, target: Pointer) -> None:
    multiple = source[0]
    for i in range(count):
        target[i] -= multiple * source[i]


@subroutine
def _update(front: Front) -> None:
    panel, update, size, own = front
    rest = size - own
    if rest * rest * own > _LOOP_UPDATE:
        herk((LOWER, PLAIN, rest, own, -1.0, at(panel, own), size, 1.0, update, rest))
        return
    for j in range(rest):
        for k in range(own):
            _subtract_multiple(at(panel, own + j + k * size), rest - j, at(update, j * (rest + 1)))
