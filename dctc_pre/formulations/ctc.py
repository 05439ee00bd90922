"""Clique tree conversion as Fukuda, Kojima, Murota and Nakata posed it."""

from dataclasses import dataclass

import numpy as np

from dctc_pre.chordal.bag_layout import BagLayout
from dctc_pre.formulations.base import Formulation, Point, Vectors, selection, stacked, widened
from dctc_pre.formulations.dual_ctc import overlap_matrix
from dctc_pre.formulations.normal_matrix import minimum_degree_order
from dctc_pre.formulations.split_problem import SplitProblem, costs
from dctc_pre.model.problem import Problem
from dctc_pre.support.arrays import Floats, Ints


def ctc(split: SplitProblem) -> Formulation:
    """x holds the multipliers of rows and overlaps, s the bags of the dual slack, and z those of X.

    A two-sided constraint has a second multiplier w ≥ 0 with y + w ≥ 0, and adds lower·y − (upper −
    lower)·w to the dual objective.
    """
    problem, layout = split.problem, split.layout
    has_lower, has_upper = np.isfinite(problem.lower), np.isfinite(problem.upper)
    bounded = np.flatnonzero(has_lower | has_upper)
    active = np.append(bounded, np.arange(problem.m, problem.rows.count))
    has_lower, has_upper = has_lower[bounded], has_upper[bounded]
    ranged = np.flatnonzero(has_lower & has_upper & (problem.lower < problem.upper)[bounded])

    forms = stacked(split.A[active], overlap_matrix(*layout.overlaps(), layout.copy_count))
    width = forms.shape[0] + len(ranged)
    slack = widened(forms.T.tocsr(), width)
    w = selection(np.arange(forms.shape[0], width), width)
    signs = stacked(
        -selection(np.flatnonzero(~has_upper), width),
        selection(np.flatnonzero(~has_lower), width),
        -w,
        -w - selection(ranged, width),
    )
    free = layout.copies_of(np.flatnonzero(layout.free))
    singles, matrices = split.cone_copies()
    in_cones = -selection(np.arange(len(bounded), len(active)), width)
    G = stacked(slack[free], signs, slack[singles], in_cones, slack[matrices])
    cones = split.cones(len(free), signs.shape[0], problem.cones.shapes.dual)

    row_of_copy = np.empty(layout.copy_count, dtype=np.int64)
    row_of_copy[free] = np.arange(len(free))
    row_of_copy[singles] = np.arange(len(free) + signs.shape[0], cones.rows("nonneg").stop)
    row_of_copy[matrices] = np.arange(cones.rows("psd").start, G.shape[0])
    maps = _Maps(layout, active, bounded[ranged], row_of_copy[layout.owned_copies()], G.shape)
    return Formulation(G, cones, minimum_degree_order(G, cones), maps, dualized=False)


@dataclass(frozen=True)
class _Maps:
    layout: BagLayout
    active: Ints  # the rows with a multiplier
    ranged: Ints
    row_of_entry: Ints
    shape: tuple[int, int]

    def vectors(self, problem: Problem) -> Vectors:
        h, c = np.zeros(self.shape[0]), np.zeros(self.shape[1])
        h[self.row_of_entry] = costs(problem, self.layout)
        bound = np.where(np.isfinite(problem.lower), problem.lower, problem.upper)
        c[: len(self.active)] = np.append(-bound, problem.cones.offsets)[self.active]
        c[len(c) - len(self.ranged) :] = problem.upper[self.ranged] - problem.lower[self.ranged]
        return Vectors(c, h)

    def undo(self, problem: Problem, x: Floats, z: Floats, ray: bool) -> Point:
        multipliers = np.zeros(problem.rows.count)
        multipliers[self.active] = x[: len(self.active)]
        return Point(z[self.row_of_entry], multipliers)
