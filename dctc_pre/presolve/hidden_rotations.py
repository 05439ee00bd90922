"""Rotated cones that a standard form writes as a plain second-order cone and an equality.

Such a form gives each row of a cone a scalar of its own. It writes ‖r‖² ≤ t as ‖(y, r)‖ ≤ x with
x − y = 1, and x and y then grow far beyond their difference.
"""

from dataclasses import replace

import numpy as np

from dctc_pre.model.answer import Answer
from dctc_pre.model.forms import Forms
from dctc_pre.model.problem import Problem
from dctc_pre.presolve.step import Context, Reduction
from dctc_pre.scales.rotated import apart, multipliers_joined
from dctc_pre.support.arrays import Floats, Ints, part_of, starts_of, sum_by


def expose_rotated_cones(problem: Problem) -> Reduction:
    """Substitute for y by the equality, which then loses its bounds."""
    rows, x, y, a, b = _ties(problem)
    if not len(rows):
        return Reduction(problem)
    target, slope, base = np.arange(problem.size), np.ones(problem.size), np.zeros(problem.size)
    target[y], slope[y], base[y] = x, -a / b, problem.lower[rows] / b
    freed = np.isin(np.arange(problem.m), rows)
    rest = replace(problem, constraints=problem.constraints.where(~freed[problem.constraints.rows]))

    def shifts(forms: Forms) -> Floats:
        return sum_by(forms.rows, forms.values.real * base[forms.i], forms.count)

    substituted = rest.map_forms(
        lambda f: Forms.collect(f.count, f.rows, target[f.i], target[f.j], f.values * slope[f.i])
    )
    offsets = problem.cones.offsets + shifts(problem.cones.forms)
    substituted = replace(
        substituted,
        lower=np.where(freed, -np.inf, problem.lower - shifts(rest.constraints)),
        upper=np.where(freed, np.inf, problem.upper - shifts(rest.constraints)),
        cones=replace(substituted.cones, offsets=offsets),
        constant=problem.constant + float(shifts(problem.objective)[0]),
    )
    exposed = apart(substituted)

    def undo(answer: Answer, context: Context) -> Answer:
        """The equality's multiplier follows from the dual equation of y."""
        scalars, n, C = answer.scalars.copy(), problem.n, problem.objective
        scalars[y - n] = slope[y] * scalars[x - n] + base[y] * (not context.ray)
        duals = multipliers_joined(exposed, answer.multipliers, but_for=substituted)
        slack = sum_by(C.i, problem.sign * C.values.real * (not context.ray), problem.size)
        slack -= sum_by(rest.rows.i, rest.rows.values.real * duals[rest.rows.rows], problem.size)
        duals[rows] = slack[y] / b
        return Answer(answer.factors, scalars, duals)

    return Reduction(exposed, undo)


def _ties(problem: Problem) -> tuple[Ints, Ints, Ints, Floats, Floats]:
    """The equalities a x + b y = c that tie a cone's row y to ± its first row x plus a constant."""
    forms, cones, m = problem.constraints, problem.cones, problem.m
    rows = np.flatnonzero(
        (forms.lengths == 2)
        & (problem.lower == problem.upper)
        & bool(len(cones.shapes.runs["soc"]))
    )
    if not len(rows):
        return rows, rows, rows, forms.values[:0].real, forms.values[:0].real
    starts = starts_of(cones.sizes)
    own = cones.forms.where(
        (cones.forms.lengths == 1)[cones.forms.rows] & (cones.forms.i >= problem.n)
    )
    cone, weight, is_head = (
        np.full(problem.size, -1),
        np.ones(problem.size),
        np.zeros(problem.size, bool),
    )
    cone[own.i], weight[own.i] = part_of(starts)[own.rows], own.values.real
    is_head[own.i] = own.rows == starts[cone[own.i]]
    first = starts_of(forms.lengths)[:m][rows]
    of_x, of_y = first + ~is_head[forms.i[first]], first + is_head[forms.i[first]]
    x, y, a, b = forms.i[of_x], forms.i[of_y], forms.values[of_x].real, forms.values[of_y].real
    fits = (
        is_head[x] & ~is_head[y] & (cone[x] == cone[y]) & (abs(weight[y] * a) == abs(weight[x] * b))
    )
    fits &= cone[x] < len(cones.shapes.runs["soc"])
    chosen = np.flatnonzero(fits)[np.unique(cone[x[fits]], return_index=True)[1]]
    return rows[chosen], x[chosen], y[chosen], a[chosen], b[chosen]
