"""From an answer in the user's units to Newton's method and back."""

import numpy as np

from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.model.answer import Answer
from dctc_pre.model.problem import Problem
from dctc_pre.polish.factored import Factored
from dctc_pre.polish.newton import polished
from dctc_pre.presolve.balancing import balance
from dctc_pre.presolve.step import Context
from dctc_pre.scales.rotated import RotatedCones
from dctc_pre.scales.units import Units
from dctc_pre.support.arrays import largest

# For a factorization on the tree, with a row of U in place of each vertex. Above a low rank it
# soon costs more than a whole solve, and seldom helps.
_LOW_RANK, _FEW_FLOPS, _MOST_FLOPS = 4, 2e8, 2e10
_MOST_FILL = 1e7  # A pivot in a long row or cone may spread it over all other rows.


def polish(
    problem: Problem, tree: CliqueTree, answer: Answer, units: Units, seconds: float
) -> tuple[Answer, float] | None:
    """The answer and its residual, or None if that would cost too much.

    The multipliers of rotated cones come back boosted.
    """
    if len(problem.cones.shapes.runs) > 1:  # Newton's equations are written for second-order cones.
        return None
    if largest(np.append(problem.rows.lengths, problem.cones.sizes)) * problem.size > _MOST_FILL:
        return None
    rotated = RotatedCones.of(problem)
    balanced, undo, cost = balance(rotated.boosted(problem, units.boosts), units)
    y = rotated.unboosted(answer.multipliers, 1 / units.boosts)
    y = y * problem.per_row(units.conditions) / cost
    factored = Factored(balanced, answer.stretched(problem, 1 / units.vertices))
    ranks = factored.ranks[tree.order[tree.firsts[:-1]]]
    flops = np.sum(tree.own_sizes * np.square(1.0 * tree.sizes) * (1.0 * ranks) ** 3)
    if flops > (_MOST_FLOPS if largest(ranks) <= _LOW_RANK else _FEW_FLOPS):
        return None
    found, residual = polished(balanced, factored, y, seconds)
    return undo(found, Context(ray=False, tol=0.0)) if undo else found, residual
