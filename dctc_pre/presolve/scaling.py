"""Data in extreme units, which would defeat a solver's absolute tolerances."""

from dataclasses import replace
from typing import Any

import numpy as np

from dctc_pre.model.answer import Answer
from dctc_pre.model.problem import Problem
from dctc_pre.presolve.step import Context, Reduction
from dctc_pre.support.arrays import largest

# Sizes in this range are left for the solver's own scaling.
_SMALL, _LARGE = 1e-3, 1e7


def rescale(problem: Problem) -> Reduction:
    """Divide each row, the objective and X by a power of four, which rounds nothing."""
    m, cones, sizes = problem.m, problem.cones, problem.rows.largest()
    sizes[m:] = cones.shapes.largest(sizes[m:])
    rows, objective = _unit(sizes), float(_unit(largest(problem.objective.values)))

    # X is as large as the bounds that exclude zero make it, or else as the tightest allows.
    scale = np.where(sizes > 0, sizes, np.inf)
    forced = np.append(np.zeros(m).clip(problem.lower, problem.upper), cones.offsets) / scale
    sides = (
        np.abs([problem.lower[sizes[:m] > 0], problem.upper[sizes[:m] > 0]])
        / sizes[:m][sizes[:m] > 0]
    )
    X = float(_unit(largest(forced) or sides[sides > 0].min(initial=np.inf)))
    if objective == X == 1 and (rows == 1).all():
        return Reduction(problem)

    def undo(answer: Answer, _: Context) -> Answer:
        factors = [factor * np.sqrt(X) for factor in answer.factors]
        return Answer(factors, answer.scalars * X, answer.multipliers * objective / rows)

    divided = problem.with_rows_divided(rows)
    scaled = replace(
        divided,
        objective=problem.objective.scaled(1 / objective),
        lower=divided.lower / X,
        upper=divided.upper / X,
        cones=replace(divided.cones, offsets=divided.cones.offsets / X),
        constant=problem.constant / objective / X,
    )
    return Reduction(scaled, undo, objective * X)


def _unit(size: Any) -> Any:
    extreme = (size > 0) & (size < _SMALL) | (size > _LARGE) & np.isfinite(size)
    return 4.0 ** np.round(np.log2(np.where(extreme, size, 1.0)) / 2)
