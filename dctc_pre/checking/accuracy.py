"""The DIMACS measures, on the original problem, from the factors and the multipliers alone."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dctc_pre.model.result import Accuracy
from dctc_pre.recovery.dual import SMALLEST, Dual
from dctc_pre.recovery.primal import Primal, violations
from dctc_pre.scales.estimate import sizes_from_data
from dctc_pre.scales.limits import variable_bounds
from dctc_pre.scales.outline import Outline
from dctc_pre.support.arrays import Bools, Floats, careful_sum_by, largest

_HUGE = 1e200


class Measured(NamedTuple):
    objective: float
    dual_objective: float
    accuracy: Accuracy
    shift: float  # makes the slack positive definite when added to its diagonal


@dataclass(frozen=True)
class Judge(Dual):
    """Measures answers to one problem."""

    known_sizes: Floats | None = None  # `data_sizes`, where the caller has them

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

    def relative_shift(self, slack: Floats, weights: Floats, exempt: Bools | bool = False) -> float:
        """The least t for which S + t diag(w) is PSD, and |S_ii| ≤ t w_i on the scalars."""
        residuals = self.on_scalars(slack)
        error = largest(residuals[residuals != 0] / weights[residuals != 0])
        if not error < 1:
            return math.inf
        # Cholesky needs a positive pivot even in a row of zeros.
        base = np.where(exempt, _HUGE, 1 / _HUGE)
        return self.definiteness.least_shift(slack, weights, max(error, SMALLEST), 1.0, base)

    @cached_property
    def outline(self) -> Outline:
        return Outline.of(self.problem)

    @cached_property
    def data_sizes(self) -> Floats:
        return sizes_from_data(self.outline) if self.known_sizes is None else self.known_sizes

    @cached_property
    def limits(self) -> tuple[Floats, Floats]:
        """What the constraints imply for X's diagonal and the scalars."""
        return variable_bounds(self.problem)

    @cached_property
    def extents(self) -> Floats:
        """How large each unknown can be. An LMI's x must be feasible itself, whatever X can be."""
        if self.problem.stands_for_dual:
            return np.full(self.problem.size, np.inf)
        return np.maximum(-self.limits[0], self.limits[1])

    @cached_property
    def _bounds(self) -> Floats:
        """The paper's b. A range counts with its larger finite bound."""
        sides = np.abs([self.problem.lower, self.problem.upper])
        return np.append(
            np.where(np.isinf(sides), 0.0, sides).max(axis=0), self.problem.cones.offsets
        )


def digits_of(error: float | np.floating) -> float:
    return -math.log10(max(error, SMALLEST)) if error < 1 else 0.0
