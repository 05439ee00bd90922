"""Data that is given block by block, as forms whose indices run through all the blocks."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from dctc_pre.model import checks
from dctc_pre.model.forms import Forms
from dctc_pre.support.arrays import MAX_SIZE, Ints, ints, starts_of
from dctc_pre.support.errors import InputError


def is_list_of_blocks(given: Any) -> bool:
    """Whether this is a list of matrices, as opposed to one matrix given as a list of rows."""
    if isinstance(given, np.ndarray):
        return given.ndim == 3
    return isinstance(given, list | tuple) and any(map(_is_block, given))


def _is_block(item: Any) -> bool:
    nested = isinstance(item, list | tuple) and any(
        np.iterable(r) and not isinstance(r, str) for r in item
    )
    return item is None or nested or getattr(item, "ndim", 0) == 2


def listed(given: Any, name: str, length: int | None = None, each: str = "") -> Sequence[Any]:
    """Check a list of matrices. `each` tells an error message what the items stand for."""
    if sparse.issparse(given) or not (is_list_of_blocks(given) or _is_empty_list(given)):
        raise InputError(f"{name} must be a list of matrices{each}, with None for one of zeros")
    if length not in (None, len(given)):
        raise InputError(f"{name} must have {length} matrices{each}, and has {len(given)}")
    return list(given)


def _is_empty_list(given: Any) -> bool:
    return isinstance(given, list | tuple) and not given


def block_diagonal(
    blocks: Sequence[Sequence[Any]], names: Sequence[Sequence[str]]
) -> tuple[Ints, Forms]:
    """The orders, and one form for each k with the matrix `blocks[b][k]` in block b."""
    orders, stacks = [], []
    for block, (matrices, own) in enumerate(zip(blocks, names, strict=True)):
        first = next((k for k, matrix in enumerate(matrices) if matrix is not None), None)
        if first is None:
            raise InputError(f"every matrix of block {block} is None, so its order is unknown")
        n = checks.square_entries(matrices[first], own[first])[0]
        orders.append(checks.count(n, f"the order of {own[first]}", least=1))
        stacks.append(checks.symmetric(matrices, own, n))
    shifted = Forms.stack(
        [replace(f, i=f.i + s, j=f.j + s) for f, s in zip(stacks, starts_of(orders), strict=False)]
    )
    count = stacks[0].count
    forms = Forms.collect(count, shifted.rows % count, shifted.i, shifted.j, shifted.values)
    return ints(orders), forms


def one_form(given: Any, name: str, orders: Ints) -> Forms:
    """A single form, from one matrix for each of the blocks of these orders."""
    matrices = listed(given, name, len(orders), " (one for each block)")
    sized = [[sparse.coo_array((n, n)), M] for n, M in zip(orders, matrices, strict=True)]
    names = [["", f"{name}[{block}]"] for block in range(len(orders))]
    return block_diagonal(sized, names)[1].take(np.array([False, True]))


def through_blocks(
    entries: Sequence[ArrayLike], name: str, plain: int, orders: Ints, scalars: int
) -> Sequence[ArrayLike]:
    """Turn (…, block, i, j, v) into (…, i, j, v), with indices that run through all blocks.

    Unless there are `plain` + 1 arrays, nothing changes. The scalars count as a last diagonal
    block.
    """
    if len(entries) != plain + 1:
        return entries
    *rows, blocks, i, j, values = entries
    sizes = np.append(orders, [scalars] * (scalars > 0))
    blocks = checks.indices(blocks, f"{name}: block", len(sizes))
    i, j = checks.indices(i, f"{name}: i", MAX_SIZE), checks.indices(j, f"{name}: j", MAX_SIZE)
    if not blocks.shape == i.shape == j.shape:
        raise InputError(f"{name}: the arrays block, i and j differ in length")
    for bad, cause in (
        (np.maximum(i, j) >= sizes[blocks], "lies outside its block"),
        (i < j, "is above the diagonal: give i >= j"),
    ):
        if bad.any():
            t = bad.argmax()
            place = f"block = {blocks[t]}, i = {i[t]}, j = {j[t]}"
            raise InputError(f"{name}: entry {t} ({place}) {cause}")
    firsts = starts_of(sizes)[blocks]
    return (*rows, firsts + i, firsts + j, values)
