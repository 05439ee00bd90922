"""How near an answer is to optimal, by measures that no change of units can move.

docs/statuses.md gives the definitions, and the reasons for them.
"""

import numpy as np

from dctc_pre.checking.accuracy import Judge, digits_of
from dctc_pre.checking.residuals import Residuals
from dctc_pre.model.answer import Answer
from dctc_pre.model.result import Accuracy
from dctc_pre.recovery.primal import Primal
from dctc_pre.scales.groups import Groups
from dctc_pre.scales.outline import IDLE, terms
from dctc_pre.scales.wandering import wandering_diagonal, wandering_multipliers
from dctc_pre.support.arrays import (
    EPSILON,
    Floats,
    careful_sum_by,
    largest,
    largest_by,
    least_by,
    sum_by,
)

# X may excuse a violation by its size only up to this multiple of what the data suggest. Otherwise
# a long step along a direction that changes no row would hide any violation.
_MOST_GROWTH = 1e4
# Terms that cancel take digits with them. So an objective is measured against its value, but at
# least against this share of its largest term.
_LEAST_SHARE = 1e-5
_TINY = 1e-60  # stands for a size of zero


class Review:
    """Of one answer. A value that is below `error` times its size counts as zero."""

    def __init__(self, judge: Judge, answer: Answer, error: float) -> None:
        problem, outline = judge.problem, judge.outline
        self._judge, self._error = judge, error
        self._primal = Primal(problem, answer.factors, answer.scalars)
        idle = outline.beyond(found := self._primal.diagonal, IDLE)
        groups = Groups(outline, idle, is_strict=True)
        self._parts, homogeneous = groups.parts, groups.homogeneous
        self._part_of_cost = self._parts.of_vertex[problem.objective.i]
        self._part_of_row = self._parts.of_condition[outline.condition_of]
        self._costly = np.bincount(self._part_of_cost, minlength=self._parts.total) > 0

        self._ceiling, self._pinned = groups.ceiling(found), groups.pinned
        self._counted = np.minimum(found, _MOST_GROWTH * self._ceiling)
        self._floor = groups.floor(self._counted)
        self._wandering = np.minimum(wandering_diagonal(groups, self._floor), judge.extents)
        self._wandering_y = np.zeros(outline.conditions)
        if np.isinf(judge.extents[: problem.n]).any():
            self._wandering_y[: problem.m] = wandering_multipliers(groups, answer.multipliers)

        # A part with costs but no bounds takes X = 0, and one with no costs y = 0.
        vanishing = (homogeneous & self._costly)[self._parts.of_vertex]
        upper = (answer.multipliers < 0) & (outline.condition_of < problem.m)
        unpriced = ~self._costly[self._part_of_row]
        y = np.where(unpriced | idle[1 * upper, outline.condition_of], 0.0, answer.multipliers)
        self.answer = answer.only(problem, ~vanishing)._replace(multipliers=y)
        if vanishing.any():
            self._primal, self._counted = (
                Primal(problem, *self.answer[:2]),
                self._counted * ~vanishing,
            )

    def accuracy(self, by_data: bool = False) -> Accuracy:
        """What vanishes has no size of its own. `by_data` lends it the one that the data suggest,
        up to 1 in the user's units, so it must be negligible both ways.
        """
        outline, problem, floor = self._judge.outline, self._judge.problem, self._floor
        if by_data:
            suggested = np.minimum(self._judge.survey.sizes, 1.0)
            floor = np.maximum(floor, suggested * (self._primal.diagonal < self._error * suggested))
        costs = problem.sign * self._primal.shares(problem.objective)
        sizes, resolutions = self._objective_sizes(costs, floor, by_data)
        residuals = Residuals.of(outline, self._primal.values(outline.rows), self._counted, floor)
        doubts, rounding = self._doubts(costs, residuals)
        return Accuracy(
            digits_of(residuals.error),
            digits_of(self._dual_error(floor, sizes)),
            digits_of(largest((doubts / sizes + rounding / resolutions)[self._costly])),
        )

    def _objective_sizes(
        self, costs: Floats, floor: Floats, by_data: bool
    ) -> tuple[Floats, Floats]:
        """What each part's objective is measured against, and the same if none counted as zero."""
        problem, part, count = self._judge.problem, self._part_of_cost, self._parts.total
        C, diagonal = problem.objective, self._primal.diagonal
        # A term counts only as far as bounds account for it, lest a large X excuse itself. Where
        # all such terms vanish, the least that the data suggest remains.
        term = largest_by(part, terms(C, np.minimum(diagonal, self._pinned)), count)
        term = np.where(self._costly, np.maximum(term, least_by(part, terms(C, floor), count)), 0.0)
        if by_data:
            least = least_by(part, terms(C, self._judge.survey.sizes), count)
            suggested = np.fmin(least * np.bincount(part, minlength=count), 1.0) * self._costly
            vanish = largest_by(part, terms(C, diagonal), count) < self._error * suggested
            term = np.maximum(term, suggested * vanish)
        values = careful_sum_by(part, costs, count)
        whole = values.sum() + problem.sign * problem.constant

        def sizes(zero: float) -> Floats:
            value, unit = np.abs(np.append(values, whole)), np.append(term, term.sum())
            found = np.where(value < zero * unit, unit, np.maximum(value, _LEAST_SHARE * unit))
            # The parts may cancel each other, or the constant.
            own, total = found[:-1], found[:-1].sum()
            return np.asarray(own * found[-1] / total if found[-1] < total else own)

        return sizes(self._error), sizes(0.0)

    def _doubts(self, costs: Floats, residuals: Residuals) -> tuple[Floats, Floats]:
        """How far each part's objective may be off by its gap or residuals, and by rounding."""
        count, y = self._parts.total, self.answer.multipliers
        effects = sum_by(self._parts.of_condition, residuals.effects(self._judge.outline, y), count)
        # Far out, even the rounding of a row may hide a better point.
        risks = (
            self._wandering_y * (abs(residuals.excess) + EPSILON * residuals.terms) / _MOST_GROWTH
        )
        effects = np.abs(effects) + sum_by(self._parts.of_condition, risks, count)
        part = np.append(self._part_of_cost, self._part_of_row)
        shares = np.append(costs, -self._judge.dual_terms(y))
        rounding = EPSILON * np.sqrt(sum_by(part, np.square(shares), count))
        return np.maximum(abs(careful_sum_by(part, shares, count)), effects), rounding

    def _dual_error(self, floor: Floats, sizes: Floats) -> float:
        """Raising S_ii by t w_i lowers the dual's worth by t w_i X_ii, which must be small too."""
        judge, parts, own = self._judge, self._parts, self._judge.outline.diagonal_costs
        y, budget = self.answer.multipliers, sizes[parts.of_vertex]
        share, typical = budget / parts.sums(np.ones(len(budget))), np.sqrt(floor * self._ceiling)
        weights = judge.outline.diagonal_terms(y) + np.where(own > 0, own, share / typical)
        # Far out, even the rounding of the slack may hide a lower minimum.
        hidden = EPSILON * weights * self._wandering / _MOST_GROWTH
        # Where the constraints bound X_ii, that alone limits the harm. Stiff grids need this.
        weights = np.maximum(weights, share / np.maximum(judge.extents, _TINY * typical))
        # A few large terms may take more than an equal share of the budget.
        possible = np.maximum(self._primal.diagonal, self._wandering / _MOST_GROWTH)
        possible = np.maximum(possible, _TINY * typical)
        loads = weights * possible
        share = np.maximum(share, budget * loads / parts.sums(loads).clip(_TINY**4))
        weights = np.where(budget > 0, np.minimum(weights, share / possible), weights)
        shift = judge.relative_shift(judge.slack(y), weights)
        return max(shift, largest((hidden / budget)[budget > 0]))
