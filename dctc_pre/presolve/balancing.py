"""Posing a problem in units of its own."""

from dataclasses import replace

import numpy as np

from dctc_pre.model.answer import Answer
from dctc_pre.model.forms import Forms
from dctc_pre.model.problem import Problem
from dctc_pre.presolve.step import Context, Reduction
from dctc_pre.scales.outline import Outline
from dctc_pre.scales.units import Units, power_of_two
from dctc_pre.support.arrays import Floats, largest

# A side further off than this many times its terms is divided down to that distance.
_NEAR = 8.0


def balance(problem: Problem, units: Units) -> Reduction:
    """Substitute D X D for X, and divide the conditions and the objective by their units."""
    roots = np.sqrt(units.vertices)
    stretched = problem.map_forms(lambda f: replace(f, values=f.values * roots[f.i] * roots[f.j]))
    rows = problem.per_row(units.conditions)
    cost = float(power_of_two(np.array(largest(stretched.objective.values))))

    def undo(answer: Answer, _: Context) -> Answer:
        answer = answer.stretched(problem, units.vertices)
        return answer._replace(multipliers=answer.multipliers * cost / rows)

    divided = replace(
        stretched.with_rows_divided(rows),
        objective=stretched.objective.scaled(1 / cost),
        constant=problem.constant / cost,
    )
    return Reduction(divided, undo, cost)


def price_apart(problem: Problem, vertices: Floats, conditions: Floats) -> Reduction:
    """Divide each part's objective by its own unit. That keeps the solution, but not its value."""
    C, rows = problem.objective, problem.per_row(conditions)

    def undo(answer: Answer, context: Context) -> Answer:
        return answer if context.ray else answer._replace(multipliers=answer.multipliers * rows)

    objective = replace(C, values=C.values / vertices[C.i])
    return Reduction(replace(problem, objective=objective, constant=0.0), undo)


def far_sides(problem: Problem) -> Floats:
    """The unit that brings each side of a condition near, for a problem that is balanced."""
    outline = Outline.of(problem)
    reach = _NEAR * outline.reach(np.ones(problem.size))
    far = np.isfinite(outline.room) & (outline.room > reach) & (reach > 0)
    return power_of_two(np.divide(outline.room, reach, out=np.ones_like(outline.room), where=far))


def bring_near(problem: Problem, far: Floats) -> Reduction:
    """Divide a far side by its distance. Its row is then tiny, and so can't cost any digits.

    A range whose sides are unequally far off becomes two rows, of which the second comes last.
    """
    if (far == 1).all():
        return Reduction(problem)
    m, lower, upper = problem.m, problem.lower, problem.upper
    split = np.isfinite(lower) & np.isfinite(upper) & (far[0, :m] != far[1, :m])
    count = int(split.sum())
    first = np.where(np.isfinite(lower), far[0, :m], far[1, :m])
    apart = replace(
        problem,
        constraints=Forms.stack([problem.constraints, problem.constraints.take(split)]),
        lower=np.append(lower, np.full(count, -np.inf)),
        upper=np.append(np.where(split, np.inf, upper), upper[split]),
    )
    rows = apart.per_row(np.concatenate([first, far[1, :m][split], far[0, m:]]))

    def undo(answer: Answer, _: Context) -> Answer:
        y, second, cone_duals = np.split(answer.multipliers / rows, [m, m + count])
        y[split] += second
        return answer._replace(multipliers=np.append(y, cone_duals))

    return Reduction(apart.with_rows_divided(rows), undo)
