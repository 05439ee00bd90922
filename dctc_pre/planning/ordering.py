"""The elimination order of the sparsity graph, and so its clique tree."""

from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from dctc_pre.chordal.bag_layout import BagLayout
from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.chordal.minimum_degree import minimum_degree
from dctc_pre.chordal.minimum_fill import minimum_fill
from dctc_pre.chordal.perfect import perfect_order
from dctc_pre.formulations.split_problem import lay_out, sparsity_pattern
from dctc_pre.model import checks
from dctc_pre.model.problem import Problem
from dctc_pre.planning import cost
from dctc_pre.support.arrays import Ints, Sparse, ints
from dctc_pre.support.errors import InputError, require, require_choice

ORDERINGS = ("auto", "minimum-degree", "minimum-fill", "amd")
Ordering: TypeAlias = str | ArrayLike

# Minimum fill may take this share of the predicted solve, at so many nanoseconds per edge visited.
_TIME_SHARE, _VISIT_TIME = 0.1, 3.0
_MOST_VISITS = 3e9
# Smaller bags are merged to about this size anyway, so nothing is gained by narrowing them.
_WORTH_NARROWING = 7
# On a large and narrow graph, minimum fill is the quicker of the two as well as the better.
_LARGE_GRAPH, _VISITS_PER_EDGE, _NARROW_OMEGA = 20_000, 40, 10


def decompose(problem: Problem, ordering: Ordering = "auto") -> CliqueTree:
    return Decomposition(problem, ordering).best


class Decomposition:
    """`first` is a tree that is quick to find. `best` also tries minimum fill, if that may pay off.

    They differ only for the ordering `auto`.
    """

    def __init__(self, problem: Problem, ordering: Ordering = "auto") -> None:
        self._problem, self._pattern = problem, sparsity_pattern(problem)
        self._by_fill: CliqueTree | None = None
        self._is_final = True
        if isinstance(ordering, str):
            require_choice(ordering, ORDERINGS, "ordering")
            self.first = self._named(ordering)
        else:
            self.first = self._tree(_users_order(ordering, problem))

    @cached_property
    def best(self) -> CliqueTree:
        if self._is_final or self.first.omega < _WORTH_NARROWING:
            return self.first
        problem = self._problem
        # However wide the bags, a solve never takes longer than it would with no decomposition.
        whole = cost.ctc_bag_time(float(problem.n), float(problem.m), float(problem.m), False)
        iteration = min(condensed_time(lay_out(problem, self.first), _WORTH_NARROWING), whole)
        budget = min(_TIME_SHARE * cost.ITERATIONS * iteration / _VISIT_TIME, _MOST_VISITS)
        # The widest bag alone takes 2ω³ / 3 visits, or half that if it turns out a fifth narrower.
        if self.first.omega**3 / 3 > _MOST_VISITS:
            return self.first
        trees = filter(None, (self.first, self._by_fill or self._filled(budget)))
        return min(trees, key=lambda tree: condensed_time(lay_out(problem, tree)))

    def _named(self, ordering: str) -> CliqueTree:
        if ordering == "amd":
            return self._tree(_amd(_as_matrix(*self._adjacency)))
        if ordering == "minimum-fill" and (tree := self._filled(np.inf)):
            return tree
        if ordering == "auto":
            if (order := perfect_order(*self._adjacency)) is not None:
                return self._tree(order)
            if self._problem.n >= _LARGE_GRAPH:
                self._by_fill = self._filled(_VISITS_PER_EDGE * len(self._adjacency[1]))
                if self._by_fill and self._by_fill.omega <= _NARROW_OMEGA:
                    return self._by_fill
            self._is_final = False
        return self._tree(minimum_degree(self._pattern))

    def _filled(self, budget: float) -> CliqueTree | None:
        order = minimum_fill(_as_matrix(*self._adjacency), budget)
        return None if order is None else self._tree(order)

    def _tree(self, order: Ints) -> CliqueTree:
        return CliqueTree.from_order(self._pattern, order)

    @cached_property
    def _adjacency(self) -> tuple[Ints, Ints]:
        return self._pattern.adjacency()


def condensed_time(layout: BagLayout, least: int = 0) -> float:
    """The time of an iteration of `condensed` on bags of size ≥ `least`, if no row spans bags."""
    tree = layout.tree
    times = cost.condensed_bag_time(1.0 * tree.sizes, 1.0 * tree.own_sizes, layout.hermitian)
    return float(times[tree.sizes >= least].sum())


def _as_matrix(starts: Ints, neighbours: Ints) -> Sparse:
    marks = np.ones(len(neighbours), dtype=bool)
    return sparse.csr_array((marks, neighbours, starts), shape=(len(starts) - 1,) * 2)


def _users_order(ordering: ArrayLike, problem: Problem) -> Ints:
    order = checks.indices(ordering, "ordering", problem.n)
    if (wrong := np.flatnonzero(np.bincount(order, minlength=problem.n) != 1)).size:
        raise InputError(f"ordering must list each vertex once, and does not so list {wrong[0]}")
    return np.append(order, np.arange(problem.n, problem.size))


def _amd(graph: Sparse) -> Ints:
    cholmod = require("sksparse.cholmod", "cholmod")
    matrix = sparse.csc_matrix(graph + sparse.eye_array(graph.shape[0]), dtype=float)
    return ints(cholmod.analyze(matrix, mode="simplicial", ordering_method="amd").P())
