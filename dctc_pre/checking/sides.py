"""The primal or the dual half of an answer, as unknowns and the rows that they must meet."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dctc_pre.checking.accuracy import Judge
from dctc_pre.checking.residuals import Residuals
from dctc_pre.model.answer import Answer
from dctc_pre.recovery.primal import Primal
from dctc_pre.scales.outline import Outline, sizes, terms
from dctc_pre.support.arrays import Bools, Floats, Ints, largest, sum_by

_SMALL = 1e-4  # Below this share of the largest, in the guessed units, an unknown may be noise.


@dataclass(frozen=True)
class Side:
    """On the primal side the unknowns are X's diagonal and the scalars, and X moves to D X D. On
    the dual side they are the multipliers, and the rows are the diagonal of the slack.
    """

    outline: Outline
    start: Floats
    signs: Floats  # that the unknowns must have, or 0 for either
    slopes: Floats  # each entry's value in its row is this times √(x_i x_j)
    units: Floats  # a guess at each unknown's size, which tells what may be noise
    level: float  # in those units, of the largest unknown of a solution
    is_dual: bool = False

    @classmethod
    def primal(cls, judge: Judge, answer: Answer, is_ray: bool = False) -> "Side":
        outline, n = judge.directions if is_ray else judge.outline, judge.problem.n
        primal, rows = Primal(judge.problem, *answer[:2]), outline.rows
        roots = np.sqrt(primal.diagonal)
        means = roots[rows.i] * roots[rows.j]
        beside = np.divide(primal.shares(rows), means, out=0 * means, where=means > 0)
        start = np.append(primal.diagonal[:n], answer.scalars)
        slopes = np.where(rows.i == rows.j, rows.values.real, beside)
        return cls(
            outline,
            start,
            np.where(np.arange(len(start)) < n, 1.0, 0.0),
            slopes,
            judge.survey.sizes,
            float(not is_ray),
        )

    @classmethod
    def dual(cls, judge: Judge, answer: Answer, is_ray: bool = False) -> "Side":
        outline, problem = judge.dual_directions if is_ray else judge.dual_outline, judge.problem
        signs = np.zeros(problem.rows.count)
        signs[: problem.m] = 1.0 * np.isfinite(problem.lower) - np.isfinite(problem.upper)
        row_sizes = sizes(problem.rows, judge.survey.sizes) + judge.outline.forced
        units = 1 / np.where(row_sizes > 0, row_sizes, 1.0)
        level = largest(terms(problem.objective, judge.survey.sizes)) * (not is_ray)
        return cls(
            outline, answer.multipliers, signs, outline.rows.values, units, level, is_dual=True
        )

    @cached_property
    def is_small(self) -> Bools:
        scaled = np.abs(self.start) / self.units
        return np.asarray(scaled < _SMALL * max(largest(scaled), self.level))

    @cached_property
    def pattern(self) -> tuple[Ints, Ints]:
        """The row and the unknown of each entry. One off the diagonal is listed for both ends."""
        rows, beside = self.outline.rows, self._is_beside
        return np.append(rows.rows, rows.rows[beside]), np.append(rows.i, rows.j[beside])

    def values(self, unknowns: Floats) -> Floats:
        rows = self.outline.rows
        return sum_by(rows.rows, self._terms(unknowns), rows.count)

    def errors(self, unknowns: Floats) -> Floats:
        """The relative residual of each row's constraint or cone."""
        residuals = Residuals.of(self.outline, self.values(unknowns), np.abs(unknowns))
        return residuals.errors[self.outline.condition_of]

    def derivatives(self, magnitudes: Floats) -> Floats:
        """Beside the pattern: by how much the row grows as the unknown grows by its magnitude."""
        halves = self._terms(magnitudes) / (1 + self._is_beside)
        return np.append(halves, halves[self._is_beside])

    def into(self, answer: Answer, unknowns: Floats) -> Answer:
        if self.is_dual:
            return answer._replace(multipliers=unknowns)
        problem, start = self.outline.problem, self.start
        factors = np.divide(unknowns, start, out=np.ones(len(start)), where=start != 0)
        return answer.stretched(problem, np.abs(factors))._replace(scalars=unknowns[problem.n :])

    @cached_property
    def _is_beside(self) -> Bools:
        return np.asarray(self.outline.rows.i != self.outline.rows.j)

    def _terms(self, unknowns: Floats) -> Floats:
        rows, roots = self.outline.rows, np.sqrt(np.abs(unknowns))
        entries = np.where(self._is_beside, roots[rows.i] * roots[rows.j], unknowns[rows.i])
        return self.slopes * entries
