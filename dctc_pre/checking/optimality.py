"""How near an answer is to optimal, by measures that no change of units can move.

docs/statuses.md gives the definitions, and the reasons for them.
"""

from functools import cached_property

import numpy as np

from dctc_pre.checking.accuracy import Judge, digits_of
from dctc_pre.checking.residuals import Residuals
from dctc_pre.model.answer import Answer
from dctc_pre.model.result import Accuracy
from dctc_pre.recovery.primal import Primal
from dctc_pre.scales.estimate import Estimator
from dctc_pre.scales.outline import IDLE, terms
from dctc_pre.scales.wandering import wandering_diagonal, wandering_multipliers
from dctc_pre.support.arrays import (
    Bools,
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
# An objective is measured against its value, but at least against this share of its largest term.
_LEAST_SHARE = 1e-5
_EPSILON = float(np.finfo(np.float64).eps)
_TINY = 1e-60  # stands for a size of zero


def scaled_accuracy(judge: Judge, answer: Answer, error: float) -> tuple[Accuracy, Answer]:
    """The digits of the answer once what must be zero is set to zero, and that answer.

    An objective within `error` of zero, relative to its largest term, counts as zero.
    """
    review = _Review(judge, answer, error)
    void = review.homogeneous & ~review.costly
    found = review.measured(~void)
    if found[0].digits < digits_of(error) and void.any():
        found = max(found, review.measured(void | ~void), key=lambda each: each[0].digits)
    # An answer that is far off stays as it is, since it tells how large the solution is.
    if found[0].digits < 1 and (review.homogeneous & review.costly).any():
        return review.measured(~review.homogeneous)
    return found


class _Review:
    def __init__(self, judge: Judge, answer: Answer, error: float) -> None:
        problem, outline = judge.problem, judge.outline
        self._judge, self._answer, self._error = judge, answer, error
        self._primal = Primal(problem, answer.factors, answer.scalars)
        self._idle = outline.beyond(self._primal.diagonal, IDLE)
        estimator = Estimator(outline, self._idle)
        self._parts, self.homogeneous = estimator.parts, estimator.homogeneous
        self._part_of_cost = self._parts.of_vertex[problem.objective.i]
        self._part_of_row = self._parts.of_condition[outline.condition_of]
        self.costly = np.bincount(self._part_of_cost, minlength=self._parts.total) > 0

        seeds = np.where(self._primal.diagonal > 0, self._primal.diagonal, 1.0)
        self._ceiling, self._pinned = estimator.ceiling(seeds), estimator.pinned
        self._diagonal = np.minimum(self._primal.diagonal, _MOST_GROWTH * self._ceiling)
        self._floor = estimator.floor(self._diagonal, seeds)
        self._wandering = np.minimum(wandering_diagonal(estimator, self._floor), judge.extents)
        self._wandering_y = np.zeros(outline.conditions)
        if np.isinf(judge.extents[: problem.n]).any():
            self._wandering_y[: problem.m] = wandering_multipliers(estimator, answer.multipliers)

    def measured(self, rounded: Bools) -> tuple[Accuracy, Answer]:
        """A `rounded` part takes X = 0 if it has no bounds, and y = 0 if it has no costs."""
        judge, parts, problem = self._judge, self._parts, self._judge.problem
        vanishing = (self.homogeneous & rounded)[parts.of_vertex]
        answer = self._answer.only(problem, ~vanishing)
        primal = Primal(problem, *answer[:2]) if vanishing.any() else self._primal
        unpriced = ~self.costly & rounded
        y = np.where(self._leans_on_idle | unpriced[self._part_of_row], 0.0, answer.multipliers)

        costs = problem.sign * primal.shares(problem.objective)
        sizes, resolutions = self._objective_sizes(costs, primal.diagonal)
        values, floor = primal.values(judge.outline.rows), self._floor_with_epigraphs(resolutions)
        residuals = Residuals.of(judge.outline, values, self._diagonal * ~vanishing, floor)
        doubts, rounding = self._doubts(costs, y, residuals)
        accuracy = Accuracy(
            digits_of(residuals.error),
            digits_of(self._dual_error(y, primal.diagonal, sizes)),
            digits_of(largest((doubts / sizes + rounding / resolutions)[self.costly])),
        )
        return accuracy, answer._replace(multipliers=y)

    @cached_property
    def _leans_on_idle(self) -> Bools:
        conditions = self._judge.outline.condition_of
        upper = (self._answer.multipliers < 0) & (conditions < self._judge.problem.m)
        return np.asarray(self._idle[1 * upper, conditions])

    def _floor_with_epigraphs(self, sizes: Floats) -> Floats:
        """A scalar in a single row can make up any violation of it, at the price of its cost."""
        outline, parts = self._judge.outline, self._parts
        problem, rows, costs = outline.problem, outline.rows, outline.diagonal_costs
        tails = (np.arange(rows.count) >= problem.m) & ~outline.raisable
        counted = ~outline.wholly(self._idle)[outline.condition_of] * (1 + tails)
        alone = (sum_by(rows.i, counted[rows.rows], problem.size) == 1) & (costs > 0)
        alone[: problem.n] = False
        share = sizes[parts.of_vertex] / parts.sums(np.ones(problem.size))
        return np.maximum(self._floor, np.divide(share, costs, out=0 * share, where=alone))

    def _objective_sizes(self, costs: Floats, diagonal: Floats) -> tuple[Floats, Floats]:
        """What each part's objective is measured against, and the same if none counted as zero."""
        problem, part, count = self._judge.problem, self._part_of_cost, self._parts.total
        # A term counts only as far as bounds account for it, lest a large X excuse itself. Where
        # all such terms vanish, the least that the data suggest remains.
        in_use = terms(problem.objective, np.minimum(diagonal, self._pinned))
        least = least_by(part, terms(problem.objective, self._floor), count)
        term = np.where(self.costly, np.maximum(largest_by(part, in_use, count), least), 0.0)
        values = careful_sum_by(part, costs, count)
        whole = values.sum() + problem.sign * problem.constant

        def sizes(zero: float) -> Floats:
            value, unit = np.abs(np.append(values, whole)), np.append(term, term.sum())
            found = np.where(value < zero * unit, unit, np.maximum(value, _LEAST_SHARE * unit))
            # The parts may cancel each other, or the constant.
            own, total = found[:-1], found[:-1].sum()
            return np.asarray(own * found[-1] / total if found[-1] < total else own)

        return sizes(self._error), sizes(0.0)

    def _doubts(self, costs: Floats, y: Floats, residuals: Residuals) -> tuple[Floats, Floats]:
        """How far each part's objective may be off by its gap or residuals, and by rounding."""
        count = self._parts.total
        effects = sum_by(self._parts.of_condition, residuals.effects(self._judge.outline, y), count)
        risks = self._wandering_y * np.abs(residuals.excess) / _MOST_GROWTH
        effects = np.abs(effects) + sum_by(self._parts.of_condition, risks, count)
        part, shares = (
            np.append(self._part_of_cost, self._part_of_row),
            np.append(costs, -self._judge.dual_terms(y)),
        )
        rounding = _EPSILON * np.sqrt(sum_by(part, np.square(shares), count))
        return np.maximum(abs(careful_sum_by(part, shares, count)), effects), rounding

    def _dual_error(self, y: Floats, diagonal: Floats, sizes: Floats) -> float:
        """Raising S_ii by t w_i lowers the dual's worth by t w_i X_ii, which must be small too."""
        judge, parts, own = self._judge, self._parts, self._judge.outline.diagonal_costs
        slack, budget = judge.slack(y), sizes[parts.of_vertex]
        share = budget / parts.sums(np.ones(len(budget)))
        # Along a chain of rows the ceiling drifts upward, which the fit does not.
        typical = np.sqrt(self._floor * self._ceiling)
        if (self._ceiling > _MOST_GROWTH * self._floor).any():
            typical = np.minimum(typical, np.maximum(judge.data_sizes, self._floor))
        weights = judge.outline.diagonal_terms(y) + np.where(own > 0, own, share / typical)
        # Far out, even the rounding of the slack may hide a lower minimum.
        hidden = _EPSILON * weights * self._wandering / _MOST_GROWTH
        # Where the constraints bound X_ii, that alone limits the harm.
        weights = np.maximum(weights, share / np.maximum(judge.extents, _TINY * typical))

        # A few large terms may take more than an equal share of the budget.
        possible = np.maximum(np.maximum(diagonal, self._wandering / _MOST_GROWTH), _TINY * typical)
        for needs in (weights, np.abs(judge.on_scalars(slack))):
            loads = needs * possible
            share = np.maximum(share, budget * loads / parts.sums(loads).clip(_TINY**4))
        weights = np.where(budget > 0, np.minimum(weights, share / possible), weights)
        return max(judge.relative_shift(slack, weights), largest((hidden / budget)[budget > 0]))
