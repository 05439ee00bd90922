"""The DIMACS measures, on the original problem, from the factors and the multipliers alone."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dctc_pre.arrays import Bools, Floats, careful_sum_by, largest, starts_of, sum_by
from dctc_pre.chordal.bag_layout import BagLayout
from dctc_pre.formulations.split_problem import costs
from dctc_pre.model.forms import Forms
from dctc_pre.model.problem import Problem
from dctc_pre.model.result import Accuracy
from dctc_pre.recovery.definiteness import DefinitenessTest
from dctc_pre.recovery.primal import Primal, cone_excess, violations
from dctc_pre.scales.estimate import sizes_from_data
from dctc_pre.scales.limits import variable_bounds
from dctc_pre.scales.outline import Outline

_SMALLEST = 1e-16
_HUGE = 1e200
_POWER_STEPS = 12


class Measured(NamedTuple):
    objective: float
    dual_objective: float
    accuracy: Accuracy
    shift: float  # makes the slack positive definite when added to its diagonal


@dataclass(frozen=True)
class Judge:
    """Measures answers to one problem. Multipliers are those of the problem as one to minimise."""

    problem: Problem
    layout: BagLayout

    def solution(self, primal: Primal, multipliers: Floats, dual_value: float) -> Measured:
        problem, C = self.problem, self.problem.objective
        value = problem.sign * float(careful_sum_by(C.rows, primal.shares(C), 1)[0])
        constant = problem.sign * problem.constant
        value, dual_value = value + constant, dual_value + constant

        excess = violations(problem, primal.values(problem.rows))
        pinf = np.linalg.norm(excess) / (1 + np.linalg.norm(self._bounds))
        shift, on_scalars = self.dual_violations(self.slack(multipliers), self.slack_scale)
        dinf = max(shift, on_scalars) / self.slack_scale
        gap = abs(value - dual_value) / (1 + abs(value) + abs(dual_value))
        accuracy = Accuracy(digits_of(pinf), digits_of(dinf), digits_of(gap))
        return Measured(problem.sign * value, problem.sign * dual_value, accuracy, shift)

    def ray_scale(self, multipliers: Floats) -> float:
        """The gain of a dual ray, over the size that the bounds it leans on suggest for X."""
        terms, weights = self.dual_terms(multipliers), np.abs(multipliers) * self._row_norms
        # Rounding alone must not pass for a gain.
        gain = terms.sum() - 1e-12 * np.abs(terms).sum()
        if not gain > 0:
            return 0.0
        forced = np.append(
            np.zeros(self.problem.m).clip(self.problem.lower, self.problem.upper),
            self.problem.cones.offsets,
        )
        return float(
            gain
            / max(np.linalg.norm(forced / self._row_norms), np.abs(terms).sum() / weights.sum())
        )

    def admissible(self, multipliers: Floats) -> Floats:
        """Nearby multipliers that have the signs and lie in the cones that duality demands."""
        problem = self.problem
        low = np.where(np.isfinite(problem.upper), -np.inf, 0.0)
        high = np.where(np.isfinite(problem.lower), np.inf, 0.0)
        duals = multipliers[problem.m :].copy()
        heads = starts_of(problem.cones.sizes)[:-1]
        # The last factor outweighs the rounding of the norm.
        duals[heads] = (duals[heads] + cone_excess(problem, duals)) * (
            1 + 4e-16 * (problem.cones.sizes + 2)
        )
        return np.concatenate([multipliers[: problem.m].clip(low, high), duals])

    def dual_value(self, multipliers: Floats) -> float:
        return float(self.dual_terms(multipliers).sum())

    def dual_terms(self, multipliers: Floats) -> Floats:
        problem, y = self.problem, multipliers[: self.problem.m]
        leaned_on = np.where(y > 0, problem.lower, np.where(y < 0, problem.upper, 0.0))
        return multipliers * np.append(leaned_on, -problem.cones.offsets)

    def slack(self, multipliers: Floats, with_objective: bool = True) -> Floats:
        """The entries of C − Σ y_k A_k."""
        rows = self.problem.rows
        slack = self.layout.as_entries(rows.i, rows.j, -rows.values * multipliers[rows.rows])
        return slack + self._costs if with_objective else slack

    def dual_violations(self, slack: Floats, scale: float) -> tuple[float, float]:
        """Minus the slack's least eigenvalue, from above, and its largest part on a scalar."""
        on_scalars = largest(self.on_scalars(slack))
        ones, high = np.ones(self.problem.size), scale + 2 * float(np.linalg.norm(slack))
        if not math.isfinite(high):
            return math.inf, math.inf
        return self.definiteness.least_shift(slack, ones, _SMALLEST * scale, high), on_scalars

    def on_scalars(self, slack: Floats) -> Floats:
        """The slack of each scalar, which ought to be zero, after a zero for each vertex."""
        layout, tree, found = self.layout, self.layout.tree, np.zeros(self.problem.size)
        found[tree.order[tree.firsts[:-1][layout.free]]] = slack[
            layout.entry_starts[:-1][layout.free]
        ]
        return found

    def relative_shift(self, slack: Floats, weights: Floats, exempt: Bools | bool = False) -> float:
        """The least t for which S + t diag(w) is PSD, and |S_ii| ≤ t w_i on the scalars."""
        residuals = self.on_scalars(slack)
        error = largest(residuals[residuals != 0] / weights[residuals != 0])
        if not error < 1:
            return math.inf
        # Cholesky needs a positive pivot even in a row of zeros.
        base = np.where(exempt, _HUGE, 1 / _HUGE)
        return self.definiteness.least_shift(slack, weights, max(error, _SMALLEST), 1.0, base)

    @cached_property
    def outline(self) -> Outline:
        return Outline.of(self.problem)

    @cached_property
    def data_sizes(self) -> Floats:
        return sizes_from_data(self.outline)

    @cached_property
    def limits(self) -> tuple[Floats, Floats]:
        """What the constraints imply for X's diagonal and the scalars."""
        return variable_bounds(self.problem)

    @cached_property
    def extents(self) -> Floats:
        return np.maximum(-self.limits[0], self.limits[1])

    @cached_property
    def slack_scale(self) -> float:
        return 1 + _spectral_norm(self.problem.objective)

    @cached_property
    def definiteness(self) -> DefinitenessTest:
        return DefinitenessTest(self.layout)

    @cached_property
    def _costs(self) -> Floats:
        return costs(self.problem, self.layout)

    @cached_property
    def _bounds(self) -> Floats:
        """The paper's b. A range counts with its larger finite bound."""
        sides = np.abs([self.problem.lower, self.problem.upper])
        return np.append(
            np.where(np.isinf(sides), 0.0, sides).max(axis=0), self.problem.cones.offsets
        )

    @cached_property
    def _row_norms(self) -> Floats:
        """The rows of a cone share their largest norm. An empty row counts as 1."""
        norms, sizes, m = self.problem.rows.norms(), self.problem.cones.sizes, self.problem.m
        if len(sizes):
            norms[m:] = np.repeat(np.maximum.reduceat(norms[m:], starts_of(sizes)[:-1]), sizes)
        return np.where(norms > 0, norms, 1.0)


def digits_of(error: float | np.floating) -> float:
    return -math.log10(max(error, _SMALLEST)) if error < 1 else 0.0


def _spectral_norm(form: Forms) -> float:
    """A close lower bound by power iteration, so that the digits are never overstated."""
    if not len(form.values):
        return 0.0
    size = int(form.i.max()) + 1
    half = sparse.csr_array((form.values * form.multiplicities / 2, (form.i, form.j)), (size, size))
    matrix = half + half.conj().T
    # The longest column is the first step from the best unit vector.
    vector = np.zeros(size, dtype=matrix.dtype)
    vector[sum_by(matrix.indices, np.abs(matrix.data) ** 2, size).argmax()] = 1.0
    norm = 1.0
    for _ in range(_POWER_STEPS):
        vector = matrix @ (vector / norm)
        norm = float(np.linalg.norm(vector))
    return norm
