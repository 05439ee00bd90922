"""Monomials as rows of an array.

A row lists a monomial's variables in descending order, each as often as its exponent says, and is
padded with `NONE`. So x₀²x₃ is (3, 0, 0, −1), and its size does not depend on how many variables
there are. A vector with a 1 appended can be indexed by such rows.
"""

from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from dctc_pre.support.arrays import Bools, Ints, ints

NONE = -1
MAX_DEGREE = 100


def ordered(factors: Ints) -> Ints:
    return np.sort(factors, axis=1)[:, ::-1]


def degrees(monomials: Ints) -> Ints:
    return ints(np.count_nonzero(monomials != NONE, axis=1))


def widened(monomials: Ints, width: int) -> Ints:
    """With this many columns. Those that are cut off must be padding."""
    wide = np.full((len(monomials), width), NONE)
    wide[:, : monomials.shape[1]] = monomials[:, :width]
    return wide


def stacked(*parts: Ints) -> Ints:
    width = max(part.shape[1] for part in parts)
    return np.concatenate([widened(part, width) for part in parts])


def product(*parts: Ints) -> Ints:
    return ordered(np.hstack(parts))


def without_squares(monomials: Ints, signs: Bools) -> Ints:
    """Reduced by x² = 1 for the variables that `signs` marks."""
    if not signs.any():
        return monomials
    reduced, is_sign = monomials.copy(), np.append(signs, False)
    for k in range(monomials.shape[1] - 1):
        reduced[(reduced[:, k] == reduced[:, k + 1]) & is_sign[reduced[:, k]], k : k + 2] = NONE
    return ordered(reduced)


def numbered(monomials: Ints, groups: Ints | None = None) -> tuple[Ints, Ints]:
    """The place of one of each distinct (group, monomial), in lexical order, and each's number."""
    keys = np.zeros(len(monomials), dtype=np.int64) if groups is None else groups
    base = int(monomials.max(initial=0)) + 2
    for column in monomials.T:
        if (int(keys.max(initial=0)) + 1) * base >= 2**63:
            keys = np.unique(keys, return_inverse=True)[1]
        keys = keys * base + (column + 1)
    distinct, numbers = np.unique(keys, return_inverse=True)
    places = np.empty(len(distinct), dtype=np.int64)
    places[numbers] = np.arange(len(keys))
    return places, numbers


def find(wanted: Ints, among: Ints) -> Ints:
    """The place of each wanted row among the others, or `NONE`."""
    distinct, numbers = numbered(stacked(among, wanted))
    places = np.full(len(distinct), NONE)
    places[numbers[: len(among)]] = np.arange(len(among))
    return places[numbers[len(among) :]]


@cache
def all_up_to(variables: int, degree: int) -> Ints:
    """Every monomial of at most this degree, the lower degrees first."""
    rows = list(combinations_with_replacement(range(NONE, variables), degree))
    monomials = ints(rows).reshape(len(rows), degree)[:, ::-1]
    return monomials[np.argsort(degrees(monomials), kind="stable")]
