"""MATPOWER's cost tables, as terms of a convex objective."""

from typing import NamedTuple

import numpy as np

from dctc.power.cases.case import Case
from dctc.power.cases.columns import PIECEWISE_LINEAR, POLYNOMIAL, Cost
from dctc.power.model.assembler import Assembler, each
from dctc_pre.support.arrays import Bools, Floats, Ints, ints, ranges, sum_by

# Published tables round their points, so a slope may fall by this share and still count as convex.
_PUBLISHED_SLOPE_ERROR = 1e-4


class Priced(NamedTuple):
    """Scalars in per unit, their limits, and their rows in a cost table."""

    scalars: Ints
    limits: Floats
    rows: Ints

    def where(self, keep: Bools) -> "Priced":
        return Priced(self.scalars[keep], self.limits[:, keep], self.rows[keep])


def add_costs(model: Assembler, case: Case, name: str, priced: Priced) -> None:
    """The objective is in the table's currency per hour."""
    table, rows = getattr(case, name)[priced.rows], priced.rows
    kind, count = table[:, Cost.MODEL], table[:, Cost.NCOST]
    case.refuse(
        name, ~np.isin(kind, (PIECEWISE_LINEAR, POLYNOMIAL)), "has a MODEL other than 1 or 2", rows
    )
    used = count * np.where(kind == POLYNOMIAL, 1, 2)
    whole = (count >= 0) & (count == np.floor(count)) & (Cost.COST + used <= table.shape[1])
    case.refuse(name, ~whole, "does not hold the NCOST values that it announces", rows)
    in_use = np.arange(table.shape[1] - Cost.COST) < used[:, None]
    case.refuse(
        name,
        (in_use & ~np.isfinite(table[:, Cost.COST :])).any(axis=1),
        "has a value that is not finite",
        rows,
    )
    _add_polynomials(model, case, name, priced.where(kind == POLYNOMIAL))
    _add_piecewise(model, case, name, priced.where(kind == PIECEWISE_LINEAR))


def _add_polynomials(model: Assembler, case: Case, name: str, priced: Priced) -> None:
    table = getattr(case, name)[priced.rows]
    counts = ints(table[:, Cost.NCOST])
    owner, degree = np.repeat(np.arange(len(table)), counts), ranges(0 * counts, counts)
    values = table[owner, Cost.COST + counts[owner] - 1 - degree]
    cause = (
        "is a polynomial of degree 3 or more; costs must be convex quadratic or piecewise linear"
    )
    case.refuse(name, (degree > 2) & (values != 0), cause, priced.rows[owner])
    constant, linear, quadratic = (
        sum_by(owner[degree == k], values[degree == k], len(table)) * case.base_mva**k
        for k in range(3)
    )
    case.refuse(
        name, quadratic < 0, "is not convex: its quadratic coefficient is negative", priced.rows
    )
    model.pay(each(priced.scalars, linear), constant.sum())

    # t ≥ (p / size)² is ‖(t − 1, 2 p / size)‖ ≤ t + 1. A certified bound needs limits on t.
    curved = priced.where(quadratic > 0)
    reach = np.abs(curved.limits).max(axis=0)
    size = np.where(np.isfinite(reach) & (reach > 0), reach, 1.0)
    t = model.scalars(np.full(len(size), -1.0), np.where(np.isfinite(reach), 2.0, np.inf))
    model.cones((each(t), 1.0), (each(t), -1.0), (each(curved.scalars, 2 / size), 0.0))
    model.pay(each(t, quadratic[quadratic > 0] * size**2))


def _add_piecewise(model: Assembler, case: Case, name: str, priced: Priced) -> None:
    table = getattr(case, name)[priced.rows]
    case.refuse(name, table[:, Cost.NCOST] < 2, "has fewer than two points", priced.rows)
    segments = ints(table[:, Cost.NCOST]) - 1
    owner = np.repeat(np.arange(len(table)), segments)
    column = Cost.COST + 2 * ranges(0 * segments, segments)
    p0, cost0, p1, cost1 = (table[owner, column + k] for k in range(4))
    case.refuse(name, p1 <= p0, "has points that do not ascend", priced.rows[owner])
    slope = (cost1 - cost0) / (p1 - p0)
    bends_down = (owner[1:] == owner[:-1]) & (
        np.diff(slope) < -_PUBLISHED_SLOPE_ERROR * np.abs(slope[1:])
    )
    case.refuse(name, bends_down, "is not convex: its slope falls", priced.rows[owner[1:]])

    # The cost lies above each segment's line. It gets loose limits, which a certified bound needs.
    intercept, slope = cost0 - slope * p0, slope * case.base_mva
    reach = np.abs(priced.limits).max(axis=0)[owner]
    most = np.ones(len(table))
    np.maximum.at(most, owner, np.abs(intercept) + np.abs(slope) * np.where(slope == 0, 0.0, reach))
    cost = model.scalars(-2 * most, 2 * most)
    model.constrain(each(cost[owner]) + each(priced.scalars[owner], -slope), intercept, np.inf)
    model.pay(each(cost))
