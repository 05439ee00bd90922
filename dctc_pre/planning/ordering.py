"""The elimination order of the sparsity graph, and so its clique tree."""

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

# Minimum fill may take this share of the predicted solve, at about this many nanoseconds a step.
_SHARE, _STEP = 0.1, 3.0
_MOST_STEPS = 3e9
# Smaller bags are merged to about this size anyway, so nothing is gained by narrowing them.
_WORTH_NARROWING = 7
# On a large and narrow graph, minimum fill is the quicker of the two as well as the better.
_MANY, _STEPS_PER_EDGE, _NARROW = 20_000, 40, 10


def decompose(problem: Problem, ordering: Ordering = "auto") -> CliqueTree:
    pattern = sparsity_pattern(problem)
    if not isinstance(ordering, str):
        return CliqueTree.from_order(pattern, _users_order(ordering, problem))
    require_choice(ordering, ORDERINGS, "ordering")
    adjacency = pattern.adjacency()
    if ordering == "amd":
        return CliqueTree.from_order(pattern, _amd(_as_matrix(*adjacency)))
    if ordering == "auto" and (order := perfect_order(*adjacency)) is not None:
        return CliqueTree.from_order(pattern, order)
    if ordering == "auto" and problem.n >= _MANY:
        order = minimum_fill(_as_matrix(*adjacency), _STEPS_PER_EDGE * len(adjacency[1]))
        if order is not None and (tree := CliqueTree.from_order(pattern, order)).omega <= _NARROW:
            return tree

    trees, budget = [], np.inf
    if ordering != "minimum-fill":
        trees.append(CliqueTree.from_order(pattern, minimum_degree(pattern)))
        if ordering == "minimum-degree" or trees[0].omega < _WORTH_NARROWING:
            return trees[0]
        # However wide the bags, a solve never takes longer than it would with no decomposition.
        whole = cost.ctc_bag_time(float(problem.n), float(problem.m), float(problem.m), False)
        iteration = min(condensed_time(lay_out(problem, trees[0]), _WORTH_NARROWING), whole)
        budget = min(_SHARE * cost.ITERATIONS * iteration / _STEP, _MOST_STEPS)
    if budget > 0 and (order := minimum_fill(_as_matrix(*adjacency), budget)) is not None:
        trees.append(CliqueTree.from_order(pattern, order))
    return min(trees, key=lambda tree: condensed_time(lay_out(problem, tree)))


def condensed_time(layout: BagLayout, least: int = 0) -> float:
    """Of one iteration, if every row lies in a bag. It counts the bags of at least this size."""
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
