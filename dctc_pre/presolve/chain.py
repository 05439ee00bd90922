"""The steps of presolve in their order, and their inverse."""

from dataclasses import dataclass

from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.model.problem import Problem
from dctc_pre.presolve.directions import drop_null_directions
from dctc_pre.presolve.rounding import drop_imaginary_rounding
from dctc_pre.presolve.rows import drop_idle_bounds, merge_parallel_rows
from dctc_pre.presolve.scaling import rescale
from dctc_pre.presolve.step import Answer, Context, Undo
from dctc_pre.presolve.vertices import anchor_idle_vertices, drop_zero_vertices


@dataclass(frozen=True)
class Presolved:
    problem: Problem
    inverses: tuple[Undo, ...]
    objective_unit: float

    def undo(self, answer: Answer, context: Context) -> Answer:
        for inverse in reversed(self.inverses):
            answer = inverse(answer, context)
        return answer


def presolve(problem: Problem, tree: CliqueTree) -> Presolved:
    """The tree decomposes the problem, and still does afterwards."""
    steps = (
        drop_imaginary_rounding,
        lambda current: drop_null_directions(current, tree),
        lambda current: drop_zero_vertices(current, tree),
        drop_idle_bounds,
        merge_parallel_rows,
        rescale,
        anchor_idle_vertices,
    )
    inverses, unit = [], 1.0
    for step in steps:
        problem, undo, factor = step(problem)
        unit *= factor
        inverses += [undo] if undo else []
    return Presolved(problem, tuple(inverses), unit)
