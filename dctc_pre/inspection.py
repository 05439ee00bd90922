"""What each formulation of a problem would cost, and why."""

from dataclasses import dataclass

import numpy as np

from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.formulations.base import Formulation
from dctc_pre.formulations.block_tree import BlockTree
from dctc_pre.formulations.split_problem import SplitProblem, lay_out
from dctc_pre.model.problem import Problem
from dctc_pre.planning.choice import FORMULATIONS, plan
from dctc_pre.planning.merging import whole_blocks
from dctc_pre.planning.ordering import Ordering, decompose
from dctc_pre.planning.prediction import Prediction, predict
from dctc_pre.presolve import Style, presolve
from dctc_pre.scales.survey import Survey
from dctc_pre.support.arrays import Ints
from dctc_pre.support.errors import TooLargeError

# A program with more rows than this is not built just to be looked at.
_MOST_UNCONVERTED_ROWS = 5e6


@dataclass(frozen=True)
class Candidate:
    name: str
    chosen: str  # differs from the name for `auto`
    formulation: Formulation | None  # None if it is too large to build
    prediction: Prediction | None


@dataclass(frozen=True)
class Inspection:
    problem: Problem
    tree: CliqueTree
    # The rows that touch more than a bag and its parent. Cone rows follow the constraints.
    straying_rows: Ints
    candidates: list[Candidate]


def inspect(problem: Problem, ordering: Ordering = "auto") -> Inspection:
    tree = decompose(problem, ordering)
    regular = presolve(Survey.of(problem), tree, Style()).problem
    split = SplitProblem(regular, lay_out(regular, tree))
    straying = np.flatnonzero(BlockTree.of_bags(split).straying(split.A, split.groups))
    return Inspection(
        problem, tree, straying, [_candidate(regular, name, tree) for name in FORMULATIONS]
    )


def _candidate(problem: Problem, name: str, tree: CliqueTree) -> Candidate:
    if (
        name == "unconverted"
        and np.square(whole_blocks(problem).sizes, dtype=float).sum() / 2 > _MOST_UNCONVERTED_ROWS
    ):
        return Candidate(name, name, None, None)
    try:
        chosen, _, posed = plan(problem, name, tree)
    except TooLargeError:
        return Candidate(name, name, None, None)
    return Candidate(name, chosen, posed, predict(posed.G, posed.cones, posed.order.permutation))
