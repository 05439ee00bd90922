"""Building a problem piece by piece, each piece a stack of rows."""

from dataclasses import replace
from typing import Any

import numpy as np

from dctc_pre.model import checks
from dctc_pre.model.cones import ConeRows
from dctc_pre.model.forms import Forms
from dctc_pre.model.problem import Problem
from dctc_pre.support.arrays import Floats, Ints, ints


class Assembler:
    """Collects the rows of a problem in one Hermitian block and some scalars."""

    def __init__(self, order: int) -> None:
        self._order = self._size = order
        self.bounds = ints()  # the constraints that `bound` has made
        self._rows: list[Forms] = [Forms.empty()]
        self._bounds: list[Floats] = [np.zeros((2, 0))]
        self._cone_rows: list[Forms] = [Forms.empty()]
        self._offsets: list[Floats] = [np.zeros(0)]
        self._cone_sizes: list[Ints] = [ints()]
        self._objective, self._constant = Forms.empty(1), 0.0

    def scalars(self, low: Floats, high: Floats) -> Ints:
        """New scalars between these limits, as their indices on the diagonal."""
        indices = np.arange(self._size, self._size + len(low))
        self._size += len(low)
        limited = np.isfinite(low) | np.isfinite(high)
        self.bound(indices[limited], low[limited], high[limited])
        return indices

    def bound(self, indices: Ints, low: Floats, high: Floats) -> None:
        """Bound diagonal entries or scalars. Each may be bounded only once."""
        rows = self.constrain(each(indices), low, high)
        self.bounds = np.append(self.bounds, np.arange(rows.start, rows.stop))

    def constrain(self, forms: Forms, lower: Any, upper: Any) -> slice:
        """Add lower ≤ forms ≤ upper. Returns the positions of the new constraints."""
        first = sum(rows.count for rows in self._rows)
        self._rows.append(forms)
        self._bounds.append(
            np.array([np.broadcast_to(side, forms.count) for side in (lower, upper)])
        )
        return slice(first, first + forms.count)

    def cones(self, *components: tuple[Forms, Any]) -> None:
        """Add second-order cones (t, v). Each component is (forms, offsets), with a row a cone."""
        count, size = components[0][0].count, len(components)
        rows = Forms.stack([forms for forms, _ in components])
        component, cone = np.divmod(rows.rows, max(count, 1))
        self._cone_rows.append(
            Forms.collect(rows.count, cone * size + component, rows.i, rows.j, rows.values)
        )
        self._offsets.append(
            np.column_stack([np.broadcast_to(o, count) for _, o in components]).ravel()
        )
        self._cone_sizes.append(np.full(count, size))

    @property
    def cone_count(self) -> int:
        return sum(map(len, self._cone_sizes))

    def pay(self, forms: Forms, constant: float = 0.0) -> None:
        """Add the sum of the forms to the objective."""
        self._objective += Forms.collect(1, 0 * forms.rows, forms.i, forms.j, forms.values)
        self._constant += float(constant)

    def problem(self) -> Problem:
        constraints = Forms.stack(self._rows)
        lower, upper = np.hstack(self._bounds)
        cones = ConeRows.second_order(
            Forms.stack(self._cone_rows),
            np.concatenate(self._offsets),
            np.concatenate(self._cone_sizes),
        )
        return Problem(
            ints([self._order]),
            np.ones(1, dtype=bool),
            self._size - self._order,
            self._objective,
            constraints,
            *checks.bounds(lower, upper, constraints.count),
            cones,
            constant=self._constant,
        )


def with_constraints(problem: Problem, *further: tuple[Forms, Any, Any]) -> Problem:
    """The problem with further constraints, each given as (forms, lower, upper)."""
    stacks, lowers, uppers = [problem.constraints], [problem.lower], [problem.upper]
    for forms, low, high in further:
        stacks.append(forms)
        lowers.append(np.broadcast_to(low, forms.count))
        uppers.append(np.broadcast_to(high, forms.count))
    constraints, lower, upper = Forms.stack(stacks), np.concatenate(lowers), np.concatenate(uppers)
    return replace(problem, constraints=constraints, lower=lower, upper=upper)


def each(indices: Ints, coefficients: Any = 1.0) -> Forms:
    """One form for each diagonal entry or scalar."""
    return summed(len(indices), np.arange(len(indices)), indices, coefficients)


def summed(count: int, rows: Ints, indices: Ints, coefficients: Any = 1.0) -> Forms:
    return Forms.collect(count, rows, indices, indices, np.broadcast_to(coefficients, len(rows)))
