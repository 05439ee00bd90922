"""What each formulation of a problem would cost, and why."""

from dataclasses import dataclass

from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.formulations.base import Formulation
from dctc_pre.formulations.block_tree import straying_rows
from dctc_pre.formulations.split_problem import SplitProblem, lay_out
from dctc_pre.model.problem import Problem
from dctc_pre.planning.choice import FORMULATIONS, plan
from dctc_pre.planning.merging import merges_for_ctc, whole_blocks
from dctc_pre.planning.ordering import Decomposition
from dctc_pre.planning.prediction import Prediction, predict
from dctc_pre.presolve import Style, presolve
from dctc_pre.scales.survey import Survey
from dctc_pre.support.arrays import Ints
from dctc_pre.support.errors import TooLargeError

# A program with more rows than this is not built just to be looked at.
_MOST_ROWS, _ROWS_PER_ENTRY = 5e6, 30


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


def inspect(problem: Problem, decomposition: Decomposition | None = None) -> Inspection:
    decomposition = decomposition or Decomposition(problem)
    tree = decomposition.first
    regular = presolve(Survey.of(problem), tree, Style()).problem
    if not _is_too_wide(lay_out(regular, tree).copy_count, problem):
        tree = decomposition.best
    straying = straying_rows(SplitProblem(regular, lay_out(regular, tree)))
    candidates = [_candidate(regular, name, tree) for name in FORMULATIONS]
    return Inspection(problem, tree, straying, candidates)


def _is_too_wide(rows: float, problem: Problem) -> bool:
    return rows > _MOST_ROWS + _ROWS_PER_ENTRY * (len(problem.rows.i) + len(problem.objective.i))


def _candidate(problem: Problem, name: str, tree: CliqueTree) -> Candidate:
    bags = whole_blocks(problem) if name == "unconverted" else tree
    if name == "auto":
        bags = tree.merged(merges_for_ctc(problem, lay_out(problem, tree))[0])
    if _is_too_wide(lay_out(problem, bags).copy_count, problem):
        return Candidate(name, name, None, None)
    try:
        chosen, _, posed = plan(problem, name, tree)
    except TooLargeError:
        return Candidate(name, name, None, None)
    return Candidate(name, chosen, posed, predict(posed.G, posed.cones, posed.order.permutation))
