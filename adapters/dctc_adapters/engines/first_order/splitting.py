"""A problem in the form that the method works on:

    minimise cᵀx   subject to   A x = b,   and   G x in a set K that is easy to project onto.

x has each entry of X's chordal pattern once. G x has a copy of each bag, then the value of each
inequality, and then the rows of the cones. So K is a product of matrix cones, intervals and cones.
"""

from dataclasses import dataclass, replace

import numpy as np

from dctc_pre import Problem
from dctc_pre.chordal.bag_layout import BagLayout
from dctc_pre.formulations.base import RowList, compressed
from dctc_pre.formulations.split_problem import costs
from dctc_pre.model import triangles
from dctc_pre.model.answer import Answer
from dctc_pre.recovery.completion import complete
from dctc_pre.recovery.primal import Primal
from dctc_pre.support.arrays import Floats, Ints, Sparse, ranges, sizes_of, starts_of

# A free scalar lies in no cone. Its copy only keeps it near its last value, and so weighs little.
_FREE_WEIGHT = 0.03


@dataclass(frozen=True)
class Splitting:
    problem: Problem
    layout: BagLayout
    A: Sparse
    G: Sparse
    equalities: Ints  # the constraint of each row of A
    in_sets: Ints  # the constraint or cone row of each row of G that follows the copies
    norms: Floats  # by which each of the problem's rows was divided

    @classmethod
    def of(cls, problem: Problem, layout: BagLayout) -> "Splitting":
        rows, tree, m = problem.rows, layout.tree, problem.m
        i, j = tree.ranks[rows.i], tree.ranks[rows.j]
        source, copies, values = layout.coordinates(
            tree.owners[np.minimum(i, j)], i, j, rows.values
        )
        norms = rows.norms()
        norms[m:], entry_of_copy = 1.0, layout.entry_of_copy()
        norms[norms == 0] = 1.0
        starts = starts_of(np.bincount(rows.rows[source], minlength=rows.count))
        values = values / norms[rows.rows[source]]
        whole = compressed(values, entry_of_copy[copies], starts, layout.entry_count)

        equalities, in_sets = _kinds(problem)
        weights = np.where(layout.free, _FREE_WEIGHT, 1.0).repeat(sizes_of(layout.copy_starts))
        picks = RowList.picking(entry_of_copy)._replace(values=weights)
        A = RowList.joined([RowList.of(whole, equalities)], layout.entry_count)
        G = RowList.joined([picks, RowList.of(whole, in_sets)], layout.entry_count)
        return cls(problem, layout, A, G, equalities, in_sets, norms)

    def updated(self, problem: Problem) -> "Splitting | None":
        """For new costs and bounds. None if they change A or G."""
        is_alike = problem.rows.equals(self.problem.rows) and all(
            map(np.array_equal, _kinds(problem), (self.equalities, self.in_sets))
        )
        return replace(self, problem=problem) if is_alike else None

    @property
    def c(self) -> Floats:
        return costs(self.problem, self.layout)

    @property
    def b(self) -> Floats:
        return np.asarray(self.problem.lower[self.equalities] / self.norms[self.equalities])

    @property
    def intervals(self) -> tuple[Floats, Floats]:
        problem, rows = self.problem, self.in_sets[self.in_sets < self.problem.m]
        return problem.lower[rows] / self.norms[rows], problem.upper[rows] / self.norms[rows]

    def answer(self, s: Floats, y: Floats, z: Floats) -> Answer:
        """From a point s of K, and the multipliers y of A's rows and z of G's."""
        layout, multipliers = self.layout, np.zeros(len(self.norms))
        multipliers[self.equalities], multipliers[self.in_sets] = y, z[layout.copy_count :]
        owned = layout.owned_copies()
        factors, scalars = complete(self.problem, layout, s[owned] / self.G.data[owned])
        return Answer(factors, scalars, multipliers / self.norms)

    def start(self, answer: Answer) -> tuple[Floats, Floats]:
        """The s and z of an answer. The bags that hold an entry share its slack equally."""
        layout, tree, counts = self.layout, self.layout.tree, sizes_of(self.layout.entry_starts)
        bags = np.arange(len(tree)).repeat(counts)
        *ends, imaginary = triangles.entries(
            ranges(0 * counts, counts), tree.sizes[bags], layout.hermitian[bags]
        )
        i, j = (tree.order[tree.members[tree.starts[bags] + end]] for end in ends)
        values = Primal(self.problem, answer.factors, answer.scalars).entries(i, j)
        x = np.where(imaginary, values.imag, values.real) * np.where(i == j, 1, triangles.ROOT_TWO)
        y, entry_of_copy = answer.multipliers * self.norms, layout.entry_of_copy()
        z = np.append(np.zeros(layout.copy_count), y[self.in_sets])
        slack = (self.c - y[self.equalities] @ self.A - z @ self.G) / np.bincount(entry_of_copy)
        z[: layout.copy_count] = slack[entry_of_copy] * (self.G.data[: layout.copy_count] == 1)
        return self.G @ x, z


def _kinds(problem: Problem) -> tuple[Ints, Ints]:
    lower, upper = problem.lower, problem.upper
    is_bounded = (lower < upper) & (np.isfinite(lower) | np.isfinite(upper))
    in_cones = np.arange(problem.m, problem.rows.count)
    return np.flatnonzero(lower == upper), np.append(np.flatnonzero(is_bounded), in_cones)
