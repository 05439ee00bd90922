"""How surely a ray proves that a problem, or its dual, has no feasible point.

Every violation is held against its own terms, with no floor. An interior-point method leaves noise
where a ray should be zero, and noise never passes such a test. So the parts of the ray that are
negligible beside its largest are set to zero first; what remains is a proof or is none.
"""

from collections.abc import Callable

import numpy as np

from dctc_pre.checking.accuracy import Judge, digits_of
from dctc_pre.checking.residuals import Residuals
from dctc_pre.model.answer import Answer
from dctc_pre.model.forms import Forms
from dctc_pre.recovery.primal import Primal
from dctc_pre.scales.outline import Outline, sizes
from dctc_pre.support.arrays import EPSILON, Bools, Floats, largest, sum_by

# How many places to try for the line between a ray and its noise, from the widest gap on.
_CUTS = 6


def dual_ray(judge: Judge, answer: Answer, enough: float) -> tuple[float, Answer]:
    """The digits to which the multipliers exclude every X, and the ray with a gain of 1."""
    outline, y = judge.outline, answer.multipliers
    row_sizes = sizes(outline.rows, judge.survey.sizes) + np.abs(outline.offsets)
    row_sizes[: outline.problem.m] += np.maximum(-outline.room.min(axis=0), 0)[: outline.problem.m]
    weights = np.abs(y) * row_sizes

    # A row of an exponential or a power cone may vanish by itself.
    shapes, groups = outline.problem.cones.shapes, outline.condition_of.copy()
    if apart := 3 * len(shapes.exponents):
        groups[-apart:] = groups[-apart] + np.arange(apart)

    def purified(keep: Bools) -> Floats:
        kept = np.where(keep[groups], y, 0.0)
        return judge.admissible(kept) if apart else kept

    digits, keep = _best_cut(
        sum_by(groups, weights, 0), lambda keep: _dual_error(judge, purified(keep)), enough
    )
    if not digits:
        return 0.0, answer
    return digits, answer._replace(multipliers=purified(keep) / judge.dual_value(purified(keep)))


def primal_ray(judge: Judge, answer: Answer, enough: float) -> tuple[float, Answer]:
    """The digits to which X is a feasible direction that improves, and that with a gain of 1."""
    problem, cone = judge.problem, Outline(judge.problem.homogeneous())

    def purified(keep: Bools) -> Primal:
        return Primal(problem, *answer.only(problem, keep)[:2])

    weights = Primal(problem, *answer[:2]).diagonal / judge.survey.sizes
    digits, keep = _best_cut(
        weights, lambda keep: _primal_error(judge, cone, purified(keep)), enough
    )
    if not digits:
        return 0.0, answer
    return digits, answer.stretched(problem, keep / abs(purified(keep).values(problem.objective)))


def _best_cut(
    weights: Floats, error: Callable[[Bools], float], enough: float
) -> tuple[float, Bools]:
    levels = np.unique(weights[weights > 0])
    cuts = levels[np.argsort(levels[:-1] / levels[1:], kind="stable")[:_CUTS]]
    best = 0.0, weights >= 0
    for cut in (-1.0, *cuts):
        if (digits := digits_of(error(weights > cut))) > best[0]:
            best = digits, weights > cut
        if digits >= enough:
            break
    return best


def _dual_error(judge: Judge, y: Floats) -> float:
    """A gain that is a small difference of large terms needs that much more exact a slack."""
    earnings = judge.dual_terms(y)
    if not (gain := earnings.sum() - np.abs(y) @ judge.survey.dust_in_rows) > 0:
        return np.inf
    weights, rows = judge.outline.diagonal_terms(y), judge.problem.rows
    # A vertex with nothing on its diagonal can have nothing beside it, so those terms must cancel.
    hollow = weights == 0
    beside = rows.where((hollow[rows.i] | hollow[rows.j]) & (y[rows.rows] != 0))
    products, places = beside.values * y[beside.rows], (0 * beside.i, beside.i, beside.j)
    total, left = (Forms.collect(1, *places, v) for v in (abs(products), products))
    at = np.searchsorted(total.i * len(hollow) + total.j, left.i * len(hollow) + left.j)
    shift = judge.relative_shift(judge.slack(y, with_objective=False), weights, hollow)
    error = max(shift, largest(left.values / total.values[at]))
    return float(error * np.abs(earnings).sum() / gain)


def _primal_error(judge: Judge, cone: Outline, primal: Primal) -> float:
    objective, diagonal = cone.problem.objective, primal.diagonal
    gain = -cone.problem.sign * float(primal.values(objective)[0])
    if not (gain := gain - sizes(judge.survey.dust_in_costs, diagonal)[0]) > 0:
        return np.inf
    error = Residuals.of(cone, primal.values(cone.rows), diagonal, diagonal).error
    return float(max(error, EPSILON) * sizes(objective, diagonal)[0] / gain)
