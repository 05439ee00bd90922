"""Newton's method on the conditions for optimality, with X = U Uᴴ.

An interior-point method works with X, whose condition number is the square of U's, and with normal
equations, which square it again. This method does neither, so it can gain digits where rounding
stopped that one. It converges only locally, and the checker judges its answer like any other.
"""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from dctc_pre.formulations.base import selection
from dctc_pre.model.answer import Answer
from dctc_pre.model.forms import Forms
from dctc_pre.model.problem import Problem
from dctc_pre.polish.factored import Factored
from dctc_pre.support.arrays import Bools, Floats, Ints, Sparse, largest, part_of, starts_of

_MOST_NEWTON_STEPS, _MOST_STALLED, _CORRECTIONS = 40, 6, 5
_CHEAP_FILL = 30  # From this ratio of LU nonzeros to the matrix's, each step must halve the error.
# The iteration ends at a residual below the first or above the second.
_CONVERGED, _DIVERGED = 1e-15, 10.0
# Neither the solution nor its multipliers need be unique, so the Jacobian may be singular. Damping
# in proportion to the residual, as in Levenberg–Marquardt (LM), keeps the convergence quadratic.
_LM_DAMPING, _LEAST_LM_DAMPING = 1e-2, 1e-16


class _Linearised(NamedTuple):
    matrix: Sparse
    residual: Floats
    error: float


def polished(
    problem: Problem, factored: Factored, multipliers: Floats, seconds: float
) -> tuple[Answer, float]:
    """The answer and its residual. The problem must be in units in which X is of size 1."""
    conditions, deadline = _Conditions(problem, factored), time.perf_counter() + seconds
    z, y = factored.start, conditions.extended(multipliers)
    best, least, found_at, fill = (z, y), np.inf, 0, 0
    for count in range(_MOST_NEWTON_STEPS):
        matrix, residual, error = conditions.at(z, y)
        if error < least:
            found_at = count if error < least / 2 else found_at
            best, least = (z, y), error
        stalled = count - found_at >= (_MOST_STALLED if fill < _CHEAP_FILL * matrix.nnz else 1)
        if stalled or not _CONVERGED < error < _DIVERGED or time.perf_counter() >= deadline:
            break
        try:
            factor = linalg.splu(matrix)
        except (RuntimeError, MemoryError):  # singular, or too much fill
            break
        step, fill = factor.solve(-residual), factor.nnz
        z, y = z + step[: len(z)], y + step[len(z) :]
        z = _corrected(conditions, factor.solve, z, y)
    return factored.answer(best[0], conditions.restricted(best[1])), least


def _corrected(
    conditions: "_Conditions", solve: Callable[[Floats], Floats], z: Floats, y: Floats
) -> Floats:
    """Second-order correction: reuse the factor to cancel the violation that curvature causes."""
    best, least = z, np.inf
    for _ in range(_CORRECTIONS):
        misses = conditions.misses(z)
        if not largest(misses) < least / 2:
            break
        best, least = z, largest(misses)
        z = z - solve(np.pad(misses, (len(z), len(y) - len(misses))))[: len(z)]
    return best


class _Conditions:
    """Stationarity, and complementarity for the constraints, the bounds z_k ≥ 0 and the cones."""

    def __init__(self, problem: Problem, factored: Factored) -> None:
        self._m, self._signs = problem.m, len(factored.signed)
        self._lagrangian = factored.quadratics(Forms.stack([problem.objective, problem.rows]))
        self._sign = problem.sign
        self._rows, self._signed = factored.quadratics(problem.rows), factored.signed
        self._lower = np.append(problem.lower, np.zeros(self._signs))
        self._upper = np.append(problem.upper, np.full(self._signs, np.inf))
        self._offsets, self._start, self._held = (
            problem.cones.offsets,
            factored.start,
            factored.held,
        )
        starts = starts_of(problem.cones.sizes)
        self._heads = starts[part_of(starts)]

    def extended(self, y: Floats) -> Floats:
        """Insert the multipliers of the bounds z_k ≥ 0, which are entries of the dual slack."""
        return np.insert(y, self._m, self._gradient(self._start, y)[self._signed])

    def restricted(self, y: Floats) -> Floats:
        return np.delete(y, slice(self._m, self._m + self._signs))

    def misses(self, z: Floats) -> Floats:
        """By how much the constraints and the bounds z_k ≥ 0 are violated."""
        f = np.append(self._rows.at(z)[: self._m], z[self._signed])
        return np.asarray(f - f.clip(self._lower, self._upper))

    def at(self, z: Floats, y: Floats) -> _Linearised:
        m, linear, own = self._m, self._m + self._signs, self.restricted(y)
        rows = self._rows.jacobian(z)
        J = sparse.vstack([rows[:m], selection(self._signed, len(z)), rows[m:]], format="csr")
        values = self._rows.at(z)
        f, s = np.append(values[:m], z[self._signed]), values[m:] + self._offsets
        gradient = self._gradient(z, own)
        gradient[self._signed] -= y[m:linear]

        # Complementarity by projection: a constraint is at a bound, or else its multiplier is zero.
        unit = largest(y) or 1.0
        pushed = f - y[:linear] / unit
        active: Bools = (pushed <= self._lower) | (pushed >= self._upper)
        misses = f - pushed.clip(self._lower, self._upper)
        # A cone's point and multiplier have a Jordan product of zero.
        by_dual, by_point = _arrow(y[linear:] / unit, self._heads), _arrow(s / unit, self._heads)
        residual = np.concatenate([gradient, misses, by_dual @ s])

        # The gradient is a sum of terms as large as the multipliers, and has their rounding.
        error = max(largest(gradient) / max(unit, 1.0), largest(residual[len(z) :]))
        damping = np.full(
            len(z), _LM_DAMPING * largest(gradient) / max(unit, 1.0) + _LEAST_LM_DAMPING
        )
        damping[self._held] = 1.0
        give = (_LM_DAMPING * min(error, 1e-4) + _LEAST_LM_DAMPING) / unit
        H = self._lagrangian.hessian(np.append(self._sign, -own))
        left = sparse.block_diag([sparse.diags_array(1.0 * active), by_dual], format="csr") @ J
        right = sparse.block_diag([sparse.diags_array(~active / unit), by_point])
        blocks = [
            [H + sparse.diags_array(damping), -J.T],
            [left, right + give * sparse.eye_array(len(y))],
        ]
        matrix = sparse.block_array(blocks, format="csc")
        matrix.eliminate_zeros()
        # A residual moves the objective by its product with the multiplier.
        return _Linearised(matrix, residual, max(error, min(abs(y[:linear] @ misses), 1e-4)))

    def _gradient(self, z: Floats, y: Floats) -> Floats:
        return self._lagrangian.gradient(z, np.append(self._sign, -y))


def _arrow(vector: Floats, heads: Ints) -> Sparse:
    """The matrix of the Jordan product with a vector. `heads` has each row's cone's first row."""
    rows = np.arange(len(vector))
    tails = rows[rows != heads]
    places = np.r_[rows, tails, heads[tails]], np.r_[rows, heads[tails], tails]
    values = np.r_[vector[heads], vector[tails], vector[tails]]
    return sparse.csr_array((values, places), (len(vector),) * 2)
