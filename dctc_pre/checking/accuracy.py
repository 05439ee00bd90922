"""The DIMACS measures, on the original problem, from the factors and the multipliers alone."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dctc_pre.chordal.bag_layout import BagLayout
from dctc_pre.model.result import Accuracy
from dctc_pre.recovery.dual import SMALLEST, Dual
from dctc_pre.recovery.primal import Primal, violations
from dctc_pre.scales.outline import Outline
from dctc_pre.scales.survey import Survey
from dctc_pre.support.arrays import Bools, Floats, careful_sum_by, largest

_HUGE = 1e200  # A pivot this large or this small takes its vertex out of a Cholesky test.


class Measured(NamedTuple):
    objective: float
    dual_objective: float
    accuracy: Accuracy
    shift: float  # makes the slack positive definite when added to its diagonal


@dataclass(frozen=True)
class Judge(Dual):
    """Measures answers to the problem of a survey's outline."""

    survey: Survey

    @classmethod
    def of(cls, survey: Survey, layout: BagLayout) -> "Judge":
        return cls(survey.outline.problem, layout, survey)

    def solution(self, primal: Primal, multipliers: Floats) -> Measured:
        problem, C = self.survey.posed, self.problem.objective
        value = problem.sign * float(careful_sum_by(C.rows, primal.shares(C), 1)[0])
        constant = problem.sign * problem.constant
        value, dual_value = value + constant, self.dual_value(multipliers) + constant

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

    @property
    def outline(self) -> Outline:
        return self.survey.outline

    @cached_property
    def extents(self) -> Floats:
        """How large each unknown can be. An LMI's x must be feasible itself, whatever X can be."""
        if self.problem.stands_for_dual:
            return np.full(self.problem.size, np.inf)
        return self.outline.extents

    @cached_property
    def _bounds(self) -> Floats:
        """The paper's b. A range counts with its larger finite bound."""
        problem = self.survey.posed
        sides = np.abs([problem.lower, problem.upper])
        return np.append(np.where(np.isinf(sides), 0.0, sides).max(axis=0), problem.cones.offsets)


def digits_of(error: float | np.floating) -> float:
    return -math.log10(max(error, SMALLEST)) if error < 1 else 0.0
