"""Cones as files and modelling tools list them: in any order, and power cones of any length."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dctc_pre.formats.rotated import unrotation
from dctc_pre.model.cones import KINDS, VectorCones
from dctc_pre.support.arrays import Floats, Ints, Sparse, ints, ranges, starts_of


class Listed(NamedTuple):
    kind: str  # Rows of a kind that is not in `KINDS` are passed over.
    size: int
    weights: tuple[float, ...] = ()  # of a power cone's first rows, in proportion
    is_rotated: bool = False


class _Part(NamedTuple):
    """Cones of one kind. Row k is factors[k] times listed row sources[k], or zero for −1."""

    sizes: Ints
    exponents: Floats
    sources: Ints
    factors: Floats


def sorted_cones(cones: Sequence[Listed]) -> tuple[Sparse, VectorCones]:
    """The matrix that takes the listed rows, and then any further scalars, to the cones' rows.

    Within a kind the cones keep their order, and the pieces of long power cones come last.
    """
    starts = starts_of([cone.size for cone in cones])
    whole, long = defaultdict[str, list[int]](list), defaultdict[Listed, list[int]](list)
    for k, cone in enumerate(cones):
        is_long = cone.weights and (len(cone.weights), cone.size) != (2, 3)
        (long[cone] if is_long else whole[cone.kind]).append(k)

    parts, width = {kind: list[_Part]() for kind in KINDS}, int(starts[-1])
    for kind in KINDS:
        own = [cones[k] for k in whole[kind]]
        sizes = ints([cone.size for cone in own])
        shares = [cone.weights[0] / sum(cone.weights) if cone.weights else 0.0 for cone in own]
        rows = ranges(starts[ints(whole[kind])], sizes)
        parts[kind].append(_Part(sizes, np.array(shares), rows, np.ones(len(rows))))
    for cone, members in long.items():
        second_order, powers, width = _in_pieces(cone, starts[members], width)
        parts["soc"].append(second_order)
        parts["pow"].append(powers)

    runs = {kind: _Part(*map(np.concatenate, zip(*parts[kind], strict=True))) for kind in KINDS}
    sizes, exponents, sources, factors = map(np.concatenate, zip(*runs.values(), strict=True))
    rows = np.flatnonzero(sources >= 0)
    matrix = sparse.csr_array((factors[rows], (rows, sources[rows])), (len(sources), width))
    rotated = np.zeros(len(sizes), dtype=bool)
    rotated[: len(whole["soc"])] = [cones[k].is_rotated for k in whole["soc"]]
    present = {kind: run.sizes for kind, run in runs.items() if kind == "soc" or len(run.sizes)}
    shapes = VectorCones(present, ints(), exponents[len(present["soc"]) :])
    return unrotation(sizes, rotated) @ matrix if rotated.any() else matrix, shapes


def _in_pieces(cone: Listed, firsts: Ints, width: int) -> tuple[_Part, _Part, int]:
    """Split equal long power cones into short ones. Also returns the new count of columns."""
    weights, count = np.array(cone.weights) / sum(cone.weights), len(firsts)
    pieces, factors = _pieces(weights, cone.size), np.ones(2 * cone.size + 1)
    if cone.kind == "dual_pow":
        factors[: len(weights)] = 1 / weights
    further = width + np.arange(count * pieces.scalars).reshape(count, -1)
    slots = np.hstack([firsts[:, None] + np.arange(cone.size), further, np.full((count, 1), -1)])

    def part(own: Ints, size: int, exponents: Floats) -> _Part:
        exponents = np.tile(exponents, count)
        sizes = np.full(len(exponents), size)
        return _Part(sizes, exponents, slots[:, own].ravel(), np.tile(factors[own], count))

    norm = pieces.second_order
    second_order = part(norm, len(norm), np.zeros(min(len(norm), 1)))
    return second_order, part(pieces.powers, 3, pieces.exponents), width + further.size


class _Pieces(NamedTuple):
    """A *slot* is a row of the long cone, or after those a further scalar. −1 stands for zero."""

    scalars: int
    second_order: Ints  # the slots of one cone, or none
    powers: Ints  # three slots for each
    exponents: Floats


def _pieces(weights: Floats, size: int) -> _Pieces:
    """For a cone of `size` rows, of which the first have these positive weights.

    ∏ xᵢ^wᵢ ≥ ‖v‖ becomes a balanced binary tree of weighted geometric means, each a power cone
    of three rows, whose root is at least a scalar t ≥ ‖v‖.
    """
    count, tail = len(weights), np.arange(len(weights), size)
    if count == 1:
        return _Pieces(0, np.arange(size), ints(), np.zeros(0))
    # As in a heap, node k has the children 2k and 2k + 1. The leaves are the rows.
    totals, nodes = np.append(np.zeros(count), weights), np.arange(1, count)
    for level in np.split(nodes, 2 ** np.arange(1, count.bit_length()) - 1)[::-1]:
        totals[level] = totals[2 * level] + totals[2 * level + 1]
    slots = np.concatenate([[-1, -1], size + np.arange(count - 2), np.arange(count)])
    has_norm = len(tail) > 1
    slots[1] = size + count - 2 if has_norm else tail[0] if len(tail) else -1
    return _Pieces(
        count - 2 + has_norm,
        np.append(slots[1], tail) if has_norm else ints(),
        slots[np.column_stack([2 * nodes, 2 * nodes + 1, nodes])].ravel(),
        totals[2 * nodes] / totals[nodes],
    )
