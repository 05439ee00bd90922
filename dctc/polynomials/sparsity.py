"""Shrinking and splitting the sums of squares by the monomials that the data have."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from dctc.polynomials.identity import Identity
from dctc.polynomials.monomials import NONE

_PRUNING_ROUNDS = 60
_SPLITTING_ROUNDS = 8


def pruned(identity: Identity) -> Identity:
    """Without the items that are zero in every solution.

    If a monomial is not in f, and only diagonal entries of one sign make it, all those are zero.
    Repeated, this leaves an unconstrained problem no monomial outside half its Newton polytope,
    since a vertex of the basis is never the mean of two others.
    """
    count, is_free = len(identity.costs), identity.blocks == NONE
    is_absent = identity.costs == 0
    is_absent[0] = False
    for _ in range(_PRUNING_ROUNDS):
        i, j, rows = identity.i, identity.j, identity.rows
        square = (i == j) & ~is_free[i]
        total, up, down, free = (
            np.bincount(rows[marks], minlength=count)
            for marks in (
                slice(None),
                square & (identity.values > 0),
                square & (identity.values < 0),
                is_free[i],
            )
        )
        forcing = is_absent & ((up == total) | (down == total) | (free == 1) & (total == 1))
        if not forcing[rows].any():
            break
        is_zero = np.bincount(i[forcing[rows]], minlength=len(is_free)) > 0
        identity = identity.only(~(is_zero[i] | is_zero[j]))
    return identity


def split(identity: Identity, once: bool) -> Identity:
    """Term sparsity: two items share a block if their entry touches a monomial that is in use.

    The blocks bring further monomials into use. Once they bring none, the other moments can be
    zero at no loss. That finds every sign symmetry, since a monomial that changes its sign under
    one never comes into use. With `once`, the first and finest blocks are taken.
    """
    i, j, rows, count = identity.i, identity.j, identity.rows, len(identity.blocks)
    is_free, in_use = identity.blocks == NONE, identity.in_data.copy()
    in_use[rows[(i == j) & (identity.is_moment[i] if once else ~is_free[i])]] = True
    for _ in range(_SPLITTING_ROUNDS):
        touching = in_use[rows]
        if touching.all():
            break
        graph = sparse.coo_array((touching[touching], (i[touching], j[touching])), (count, count))
        labels = connected_components(graph, directed=False)[1]
        is_needed = ~is_free | (np.bincount(i[touching], minlength=count) > 0)
        kept = (labels[i] == labels[j]) & is_needed[i]
        if once or touching[kept].all():
            return replace(identity.only(kept), blocks=np.where(is_free, NONE, labels))
        in_use[rows[kept]] = True
    return identity
