"""Solving linear equalities for one variable each, so that a moment matrix keeps an interior."""

import numpy as np

from dctc.polynomials.monomials import NONE
from dctc.polynomials.terms import Polynomials, ball_product
from dctc_pre.support.arrays import EPSILON, Bools, Ints, ints, largest_by, least_by, run_heads

_THRESHOLD = 0.05  # a pivot's least share of its row's largest slope
_PIVOT_ERROR = 1e-9  # and its largest relative radius
# Beyond so many variables, a few rounds on short rows are all that sparsity can bear.
_SMALL, _ROUNDS_IF_LARGE, _SHORT_ROW = 100, 2, 6
_MOST_GROWTH, _FREE_TERMS = 10, 500_000


def eliminated(p: Polynomials, equal: Bools, signs: Bools) -> tuple[Polynomials, Bools]:
    """The rows with the solved variables replaced, and the marks of those variables."""
    n = len(signs)
    gone = np.zeros(n, dtype=bool)
    for _ in range(n if n <= _SMALL else _ROUNDS_IF_LARGE):
        pivots = _pivots(p, equal, signs)
        if not len(pivots):
            break
        images = _images(p, pivots, n)
        growth = np.append(np.maximum(images.sizes, 1), 1.0)[p.factors].prod(axis=1).sum()
        if growth > _FREE_TERMS + _MOST_GROWTH * len(p.values):
            break
        gone[p.factors[pivots, 0]] = True
        unused = ~np.isin(p.rows, p.rows[pivots])
        p = p.only(unused).substituted(images).without_squares(signs).without_noise()
    return p, gone


def _pivots(p: Polynomials, equal: Bools, signs: Bools) -> Ints:
    """Terms to solve for, none of whose variables is in the row of another."""
    n = len(signs)
    usable = equal & (p.degrees == 1) & ((p.sizes <= _SHORT_ROW) | (n <= _SMALL))
    t = np.flatnonzero(usable[p.rows] & (p.term_degrees == 1))
    if not len(t):
        return t
    rows, variables, slopes = p.rows[t], p.factors[t, 0], np.abs(p.values[t])
    is_fit = ~signs[variables] & (slopes >= _THRESHOLD * largest_by(rows, slopes, p.count)[rows])
    is_fit &= p.radii[t] < _PIVOT_ERROR * slopes
    # The variable that is least used, above all in products, causes the least fill.
    s, k = np.nonzero(p.factors != NONE)
    uses = np.bincount(p.factors[s, k], p.term_degrees[s] ** 2, n)
    best = np.flatnonzero(is_fit)[
        np.lexsort((-slopes[is_fit], uses[variables[is_fit]], rows[is_fit]))
    ]
    best = best[run_heads(rows[best])]
    # Of two rows that clash, the one of lower rank wins. Random ranks let many win along a chain.
    ranks = np.full(p.count, np.inf)
    ranks[rows[best]] = np.random.default_rng(0).permutation(len(best))
    as_member = least_by(variables, ranks[rows], n)
    as_pivot = least_by(variables[best], ranks[rows[best]], n)
    rivals = np.minimum(least_by(rows, as_pivot[variables], p.count)[rows], as_member[variables])
    return ints(t[best[rivals[best] == ranks[rows[best]]]])


def _images(p: Polynomials, pivots: Ints, n: int) -> Polynomials:
    """What each variable is replaced by."""
    owners, t = p.terms_of(p.rows[pivots])
    rest = t != pivots[owners]
    t, own = t[rest], pivots[owners[rest]]
    inverses = -1 / p.values[own]
    errors = np.abs(inverses) * (2 * p.radii[own] * np.abs(inverses) + EPSILON)
    values, radii = ball_product(p.values[t], p.radii[t], inverses, errors)
    kept = np.setdiff1d(np.arange(n), p.factors[pivots, 0])
    return Polynomials.summed(
        n,
        np.append(p.factors[own, 0], kept),
        np.append(p.factors[t, 0], kept)[:, None],
        np.append(values, np.ones(len(kept))),
        np.append(radii, np.zeros(len(kept))),
    )
