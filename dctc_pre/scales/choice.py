"""Which units to solve a problem in: at first, and after an answer that fell short."""

import numpy as np

from dctc_pre.model.answer import Answer
from dctc_pre.model.problem import Problem
from dctc_pre.scales.estimate import Estimator, sizes_from_data
from dctc_pre.scales.outline import IDLE, Outline
from dctc_pre.scales.units import Units, is_awkward
from dctc_pre.support.arrays import Floats


def first_units(problem: Problem) -> tuple[Units | None, Floats]:
    """Those that the data suggest, if the problem needs any, and the sizes that they suggest."""
    outline = Outline.of(problem)
    diagonal = sizes_from_data(outline)
    return Units.of(outline, diagonal) if is_awkward(outline, diagonal) else None, diagonal


def other_units(problem: Problem, tried: Units | None) -> Units | None:
    """What `first_units` decided against."""
    outline = Outline.of(problem)
    return None if tried else Units.of(outline, sizes_from_data(outline))


def units_from_answer(problem: Problem, answer: Answer) -> Units:
    """A vertex that is near zero takes the least size at which it matters to a row or the cost."""
    outline, found = Outline.of(problem), answer.diagonal
    # An answer that ran along a false ray went through the far bound that ends it.
    reach = outline.reach(found)
    blocked = (outline.room > 0) & (outline.room < np.inf) & (reach > IDLE * outline.room)
    if blocked.any():
        found = found * np.max(
            outline.room / np.where(reach > 0, reach, 1.0), where=blocked, initial=0
        )
    estimator = Estimator(outline, outline.beyond(found, IDLE))
    floor, parts = estimator.floor(found, np.where(found > 0, found, 1.0)), estimator.parts
    weights = outline.diagonal_terms(answer.multipliers) + outline.diagonal_costs
    mean = parts.sums(weights * found) / parts.sums(np.ones(len(found)))
    matters = np.divide(mean, weights, out=floor.copy(), where=mean * weights > 0)
    return Units.of(outline, np.maximum(found, np.minimum(floor, matters)))
