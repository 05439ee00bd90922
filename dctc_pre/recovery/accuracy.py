"""The DIMACS measures, on the original problem, from the factors and the multipliers alone."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dctc_pre.arrays import Floats, Ints, Numbers, largest, part_of, starts_of, sum_by
from dctc_pre.chordal.bag_layout import BagLayout
from dctc_pre.compiled.jit import kernel
from dctc_pre.compiled.pointers import at, zero
from dctc_pre.formulations.split_problem import costs
from dctc_pre.model.forms import Forms
from dctc_pre.model.problem import Problem
from dctc_pre.model.result import Accuracy
from dctc_pre.recovery.definiteness import DefinitenessTest

_SMALLEST = 1e-16
_POWER_STEPS = 12


class Primal:
    """X = U Uᴴ and the scalars, read entry by entry."""

    def __init__(self, problem: Problem, factors: list[Numbers], scalars: Floats) -> None:
        self._n, self._scalars = problem.n, scalars
        widths = np.array([factor.shape[1] for factor in factors] + [0])[problem.block_of]
        self._starts = starts_of(widths)
        self._rows = np.concatenate([factor.ravel() for factor in factors] + [np.zeros(0)])

    def values(self, forms: Forms) -> Floats:
        entries = np.empty(len(forms.i), dtype=self._rows.dtype)
        _inner_products(self._starts, self._rows, forms.i, forms.j, entries)
        scalar = forms.i >= self._n
        entries[scalar] = self._scalars[forms.i[scalar] - self._n]
        return forms.evaluate(entries)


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

    def solution(self, primal: Primal, multipliers: Floats) -> Measured:
        problem = self.problem
        value = problem.sign * float(primal.values(problem.objective)[0])
        dual_value = self.dual_value(multipliers)
        constant = problem.sign * problem.constant
        value, dual_value = value + constant, dual_value + constant

        excess = violations(problem, primal.values(problem.rows))
        pinf = np.linalg.norm(excess) / (1 + np.linalg.norm(self._bounds))
        shift, on_scalars = self.dual_violations(self.slack(multipliers), self.slack_scale)
        dinf = max(shift, on_scalars) / self.slack_scale
        gap = abs(value - dual_value) / (1 + abs(value) + abs(dual_value))
        accuracy = Accuracy(_digits(pinf), _digits(dinf), _digits(gap))
        return Measured(problem.sign * value, problem.sign * dual_value, accuracy, shift)

    def dual_ray(self, multipliers: Floats) -> float:
        """The digits to which the multipliers prove that no X is feasible.

        With d digits, a feasible X would be 10^d times as large as the bounds suggest.
        """
        if not (scale := self.ray_scale(multipliers)) > 0:
            return 0.0
        slack = self.slack(multipliers, with_objective=False)
        return _digits(max(self.dual_violations(slack, scale)) / scale)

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

    def primal_ray(self, primal: Primal) -> float:
        """The digits to which X is a feasible direction that improves the objective."""
        problem = self.problem
        gain = -problem.sign * float(primal.values(problem.objective)[0])
        if not gain > 0:
            return 0.0
        excess = violations(problem, primal.values(problem.rows) / self._row_norms, direction=True)
        return _digits(np.linalg.norm(excess) * problem.objective.norms()[0] / gain)

    def admissible(self, multipliers: Floats) -> Floats:
        """Nearby multipliers that have the signs and lie in the cones that duality demands."""
        problem = self.problem
        low = np.where(np.isfinite(problem.upper), -np.inf, 0.0)
        high = np.where(np.isfinite(problem.lower), np.inf, 0.0)
        duals = multipliers[problem.m :].copy()
        heads = starts_of(problem.cones.sizes)[:-1]
        # The last factor outweighs the rounding of the norm.
        duals[heads] = (duals[heads] + _cone_excess(problem, duals)) * (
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
        on_scalars = largest(slack[self.layout.entry_starts[:-1][self.layout.free]])
        ones, high = np.ones(self.problem.size), scale + 2 * float(np.linalg.norm(slack))
        if not math.isfinite(high):
            return math.inf, math.inf
        return self.definiteness.least_shift(slack, ones, _SMALLEST * scale, high), on_scalars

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


def violations(problem: Problem, values: Floats, direction: bool = False) -> Floats:
    """By how much the rows' values miss each constraint, and then each cone."""
    lower, upper, offsets = problem.lower, problem.upper, problem.cones.offsets
    if direction:
        lower, upper, offsets = (
            np.where(np.isinf(side), side, 0.0) for side in (lower, upper, offsets)
        )
    linear, in_cones = values[: problem.m], values[problem.m :]
    return np.append(linear - linear.clip(lower, upper), _cone_excess(problem, in_cones + offsets))


def _cone_excess(problem: Problem, vectors: Floats) -> Floats:
    starts, squares = starts_of(problem.cones.sizes), np.square(vectors)
    squares[starts[:-1]] = 0.0
    tails = np.sqrt(sum_by(part_of(starts), squares, len(starts) - 1))
    return np.maximum(tails - vectors[starts[:-1]], 0.0)


def _digits(error: float | np.floating) -> float:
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


@kernel
def _inner_products(starts: Ints, rows: Numbers, i: Ints, j: Ints, products: Numbers) -> None:
    for k in range(len(i)):
        left, right, total = at(rows, starts[i[k]]), at(rows, starts[j[k]]), zero(rows)
        for t in range(starts[i[k] + 1] - starts[i[k]]):
            total += left[t] * right[t].conjugate()
        products[k] = total
