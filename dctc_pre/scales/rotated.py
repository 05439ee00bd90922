"""Rotated cones, 4uv ≥ ‖r‖², which modelling tools write as ‖(u − v, r)‖ ≤ u + v.

Where u dwarfs v, their sum and difference lose v to rounding. So such a cone is measured by u and
v themselves, and solved after a *boost*: u / β and v β describe the same set for any β > 0.
"""

from dataclasses import dataclass, replace

import numpy as np

from dctc_pre.model.forms import Forms
from dctc_pre.model.problem import Problem
from dctc_pre.support.arrays import Floats, Ints, part_of, ranges, starts_of


@dataclass(frozen=True)
class RotatedCones:
    """Rows are numbered as in `Problem.rows`."""

    cones: Ints
    heads: Ints  # the rows u + v
    partners: Ints  # the rows u − v

    @classmethod
    def of(cls, problem: Problem) -> "RotatedCones":
        """The cones in which a row has the entries of the head, but for their signs."""
        forms, offsets = problem.cones.forms, problem.cones.offsets
        if not forms.count:
            return cls(forms.rows, forms.rows, forms.rows)
        starts, lengths = starts_of(problem.cones.sizes), forms.lengths
        cone = part_of(starts)
        head, firsts = starts[cone], starts_of(lengths)
        rows = np.flatnonzero((lengths == lengths[head]) & (lengths > 0))
        rows = rows[(rows != head[rows]) & (cone[rows] < len(problem.cones.shapes.runs["soc"]))]
        own, other = (ranges(firsts[r], lengths[rows]) for r in (rows, head[rows]))
        in_u = forms.values[own] == forms.values[other]
        in_v = forms.values[own] == -forms.values[other]
        alike = (forms.i[own] == forms.i[other]) & (forms.j[own] == forms.j[other]) & (in_u | in_v)

        def count(entries: Floats) -> Ints:
            return np.bincount(forms.rows[own[entries != 0]], minlength=forms.count)[rows]

        has_u = (count(1.0 * in_u) > 0) | (offsets[rows] != -offsets[head[rows]])
        has_v = (count(1.0 * in_v) > 0) | (offsets[rows] != offsets[head[rows]])
        rows = rows[(count(1.0 * alike) == lengths[rows]) & has_u & has_v]
        cones, first = np.unique(cone[rows], return_index=True)
        return cls(cones, problem.m + starts[cones], problem.m + rows[first])

    def __len__(self) -> int:
        return len(self.cones)

    def mixed(self, values: Floats, u: Floats | float = 1.0, v: Floats | float = 1.0) -> Floats:
        """With u · head + v · partner in each head, and u · head − v · partner beside it."""
        if not len(self):
            return values.copy()
        values, first, second = values.copy(), values[self.heads] * u, values[self.partners] * v
        values[self.heads], values[self.partners] = first + second, first - second
        return values

    def apart(self, problem: Problem) -> tuple[Forms, Floats]:
        """The problem's rows and their offsets, with u in each head and v in its partner."""
        rows, offsets = problem.rows, np.append(np.zeros(problem.m), problem.cones.offsets)
        if not len(self):
            return rows, offsets
        heads, partners = self._entries(rows)
        values = rows.values.copy()
        values[heads] = (rows.values[heads] + rows.values[partners]) / 2
        values[partners] = (rows.values[heads] - rows.values[partners]) / 2
        return replace(rows, values=values).where(values != 0), self.mixed(offsets, 0.5, 0.5)

    def boosted(self, problem: Problem, boosts: Floats) -> Problem:
        if (boosts == 1).all():
            return problem
        rows, m = problem.rows, problem.m
        heads, partners = self._entries(rows)
        beta = np.repeat(boosts, rows.lengths[self.heads])
        factors = np.ones(len(rows.values))
        factors[heads] = factors[partners] = np.where(
            rows.values[heads] == rows.values[partners], 1 / beta, beta
        )
        forms = problem.cones.forms
        forms = replace(forms, values=forms.values * factors[len(problem.constraints.i) :])
        offsets = self.mixed(self.apart(problem)[1], 1 / boosts, boosts)[m:]
        return replace(problem, cones=replace(problem.cones, forms=forms, offsets=offsets))

    def unboosted(self, multipliers: Floats, boosts: Floats) -> Floats:
        """The multipliers of a problem from those of the boosted one."""
        if (boosts == 1).all():
            return multipliers
        return self.mixed(self.mixed(multipliers), 0.5 / boosts, 0.5 * boosts)

    def _entries(self, rows: Forms) -> tuple[Ints, Ints]:
        firsts, lengths = starts_of(rows.lengths), rows.lengths[self.heads]
        return ranges(firsts[self.heads], lengths), ranges(firsts[self.partners], lengths)
