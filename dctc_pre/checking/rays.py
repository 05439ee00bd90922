"""Whether a ray proves that a problem, or its dual, has no feasible point.

A solution that lies far off looks like a ray, to as many digits as it is far. So a ray counts only
if it is exact but for rounding, whatever the tolerance. A solver leaves noise where a ray should be
zero, and an error where it is not, so the ray is cleaned first: what remains is a proof or is none.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dctc_pre.checking.accuracy import Judge, digits_of
from dctc_pre.checking.cleaning import projected
from dctc_pre.checking.residuals import Residuals
from dctc_pre.checking.sides import Side
from dctc_pre.model.answer import Answer
from dctc_pre.recovery.primal import Primal
from dctc_pre.scales.outline import Outline, sizes
from dctc_pre.support.arrays import EPSILON, Bools, Floats, largest, least_by, sum_by

RAY_ROUNDING = 1e-15  # The relative error that rounding alone leaves in a sum of many terms.
# How many places to try for the line between a ray and its noise, from the widest gap on.
_CUTS = 6
_HOPELESS = 1e-2  # With this error in a row of large terms, there is no ray to project onto.


class Ray(NamedTuple):
    answer: Answer
    error: float = np.inf  # of its conditions, relative to their terms
    cancellation: float = 1.0  # the terms of its gain, over that gain

    @property
    def digits(self) -> float:
        """A gain that is a small difference of large terms needs that much smaller an error."""
        return digits_of(self.error * self.cancellation)

    @property
    def is_exact(self) -> bool:
        return self.error <= RAY_ROUNDING


def dual_ray(judge: Judge, answer: Answer) -> Ray:
    """Multipliers that exclude every X, with a gain of 1."""
    outline, y = judge.outline, answer.multipliers

    # A row of an exponential or a power cone may vanish by itself.
    shapes, groups = outline.problem.cones.shapes, outline.condition_of.copy()
    if apart := 3 * len(shapes.exponents):
        groups[-apart:] = groups[-apart] + np.arange(apart)

    def only(keep: Bools) -> Answer:
        return answer._replace(multipliers=np.where(keep[groups], y, 0.0))

    def measured(ray: Answer) -> Ray:
        earnings = judge.dual_terms(y := judge.admissible(ray.multipliers))
        if not (gain := earnings.sum() - np.abs(y) @ judge.survey.dust_in_rows) > 0:
            return Ray(ray)
        weights = outline.diagonal_terms(y)
        error = judge.relative_shift(y, weights, with_objective=False)
        scale = max(abs(earnings).sum(), weights @ _least_sizes(outline))
        return Ray(ray._replace(multipliers=y / earnings.sum()), error, scale / gain)

    weights = sum_by(groups, np.abs(y) / Side.dual(judge, answer, is_ray=True).units, 0)
    return _cleaned(weights, only, measured, lambda ray: Side.dual(judge, ray, is_ray=True))


def primal_ray(judge: Judge, answer: Answer) -> Ray:
    """A feasible direction that improves the objective, with a gain of 1."""
    problem, cone = judge.problem, judge.directions

    def measured(ray: Answer) -> Ray:
        primal = Primal(problem, *ray[:2])
        value = -problem.sign * float(primal.values(problem.objective)[0])
        if not (gain := value - sizes(judge.survey.dust_in_costs, primal.diagonal)[0]) > 0:
            return Ray(ray)
        error = Residuals.of(cone, primal.values(cone.rows), primal.diagonal).error
        priced = sizes(problem.rows, primal.diagonal) @ _least_sizes(judge.dual_outline)
        cancellation = max(sizes(problem.objective, primal.diagonal)[0], priced) / gain
        ray = ray.stretched(problem, np.full(problem.size, 1 / value))
        return Ray(ray, max(error, EPSILON), cancellation)

    weights = answer.diagonal / judge.survey.sizes
    return _cleaned(
        weights,
        lambda keep: answer.only(problem, keep),
        measured,
        lambda ray: Side.primal(judge, ray, is_ray=True),
    )


def _least_sizes(outline: Outline) -> Floats:
    """For each unknown, the least size at which it alone makes up a bound, and 0 if it has none.

    An error in a ray is a false gain of about its product with a point of that size.
    """
    on = outline.rows.where(
        (outline.rows.i == outline.rows.j) & (outline.forced > 0)[outline.rows.rows]
    )
    found = least_by(on.i, outline.forced[on.rows] / on.magnitudes, outline.problem.size)
    return np.where(found < np.inf, found, 0.0)


def _cleaned(
    weights: Floats,
    only: Callable[[Bools], Answer],
    measured: Callable[[Answer], Ray],
    side_of: Callable[[Answer], Side],
) -> Ray:
    """Cut off the entries of least weight, and project the rest onto the equations of a ray."""
    best, levels = measured(only(weights >= 0)), np.unique(weights[weights > 0])
    for cut in levels[np.argsort(levels[:-1] / levels[1:], kind="stable")[:_CUTS]]:
        if not best.is_exact:
            best = min(best, measured(only(weights > cut)), key=lambda ray: ray.error)
    if best.is_exact:
        return best
    side = side_of(best.answer)
    rows, owners = side.pattern
    if largest(side.errors(side.start)[rows[~side.is_small[owners]]]) < _HOPELESS:
        found = side.into(best.answer, projected(side, RAY_ROUNDING / 2))
        best = min(best, measured(found), key=lambda ray: ray.error)
    return best
