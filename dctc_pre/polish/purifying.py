"""From an answer that is nearly a ray to one that is, by projection.

A ray's conditions are sums of terms, each of which belongs to one of its entries. Those sums that
nearly cancel, or have the wrong sign, are made zero by the least relative change of the entries.
That keeps their signs. An entry that loses most of itself was noise, and goes altogether.
"""

import time

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from dctc_pre.model.answer import Answer
from dctc_pre.recovery.primal import Primal
from dctc_pre.scales.outline import Outline
from dctc_pre.support.arrays import Floats, Sparse, largest

_ROUNDS = 12  # Each may find more noise, or more sums that must be zero.
_CANCELLED = 1e-6  # A sum below this share of its terms is taken to be zero in the ray.
_NOISE = 0.1  # what may be left of an entry that goes
_DAMPING = 1e-14  # Many of the sums repeat each other.
_EXACT = 1e-14
_MOST_TERMS = 1e6  # Beyond that, the factorization may cost more than the solve did.


def purified_multipliers(outline: Outline, answer: Answer, seconds: float) -> Answer | None:
    """The sums are the slacks of the scalars, and of the vertices that stand alone."""
    problem, rows = outline.problem, outline.rows
    rows = rows.where(~np.append(problem.coupled, False)[problem.block_of][rows.i])
    slacks = -rows.values.real * answer.multipliers[rows.rows]
    shape = (problem.size, outline.conditions)
    terms = sparse.csr_array((slacks, (rows.i, outline.condition_of[rows.rows])), shape)
    upper = np.where(np.arange(problem.size) < problem.n, np.inf, 0.0)
    if (factors := _factors(terms, np.zeros(problem.size), upper, seconds)) is None:
        return None
    return answer._replace(multipliers=answer.multipliers * factors[outline.condition_of])


def purified_direction(outline: Outline, answer: Answer, seconds: float) -> Answer | None:
    """The sums are the rows. To first order, an entry changes by the mean of its two vertices."""
    problem, rows = outline.problem.homogeneous(), outline.rows
    halves = np.tile(Primal(problem, *answer[:2]).shares(rows) / 2, 2)
    places = np.tile(rows.rows, 2), np.append(rows.i, rows.j)
    terms = sparse.csr_array((halves, places), (rows.count, problem.size))
    free = np.full(rows.count - problem.m, np.inf)
    sides = np.append(problem.lower, -free), np.append(problem.upper, free)
    factors = _factors(terms, *sides, seconds)
    return None if factors is None else answer.stretched(problem, factors)


def _factors(terms: Sparse, lower: Floats, upper: Floats, seconds: float) -> Floats | None:
    """One for each column, with which the sum of each row lies within its bounds."""
    if not 0 < terms.nnz < _MOST_TERMS or not np.isfinite(terms.data).all():
        return None
    factors, deadline = np.ones(terms.shape[1]), time.perf_counter() + seconds
    active = np.zeros(len(lower), dtype=bool)
    for _ in range(_ROUNDS):
        sums, sizes = terms @ factors, abs(terms) @ factors
        active |= (sums < lower) | (sums > upper) | (np.abs(sums) < _CANCELLED * sizes)
        rows = np.flatnonzero(active & (sizes > 0))
        misses = sums[rows] / sizes[rows]
        if largest(misses) < _EXACT or time.perf_counter() >= deadline:
            break
        shares = sparse.diags_array(1 / sizes[rows]) @ terms[rows] @ sparse.diags_array(factors)
        blocks = [
            [sparse.eye_array(len(factors)), shares.T],
            [shares, -_DAMPING * sparse.eye_array(len(rows))],
        ]
        try:
            factor = linalg.splu(sparse.block_array(blocks, format="csc"))
        except (RuntimeError, MemoryError):  # singular, or too much fill
            return None
        kept = 1 - factor.solve(np.pad(misses, (len(factors), 0)))[: len(factors)]
        factors *= np.where(kept > _NOISE, kept, 0.0)
    return factors
