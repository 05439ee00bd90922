"""The steps of presolve in their order, and their inverse."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.formulations.split_problem import lay_out
from dctc_pre.model.answer import Answer
from dctc_pre.model.problem import Problem
from dctc_pre.presolve.directions import drop_null_directions
from dctc_pre.presolve.far_sides import bring_near, far_sides
from dctc_pre.presolve.hidden_rotations import expose_rotated_cones
from dctc_pre.presolve.rounding import drop_imaginary_rounding
from dctc_pre.presolve.rows import drop_idle_bounds, merge_parallel_rows
from dctc_pre.presolve.semidefinite_rows import drop_semidefinite_rows
from dctc_pre.presolve.step import Context, Reduction, Undo
from dctc_pre.presolve.vertices import anchor_idle_vertices, drop_zero_vertices
from dctc_pre.scales.choice import priced, scaling_for
from dctc_pre.scales.rotated import joined, multipliers_apart
from dctc_pre.scales.scaling import Scaling
from dctc_pre.scales.survey import Survey
from dctc_pre.support.arrays import Floats
from dctc_pre.support.errors import InputError

_MOST_FACES = 3  # Each squares the size of the multipliers, so doubles can undo no more.


@dataclass(frozen=True)
class Style:
    """What the taker of a presolved problem allows."""

    rotated_cones: bool = False  # u and v may stay apart
    prices: bool = False  # It needs the solution only, so each part may have its own unit of cost.
    null_directions: bool = False  # Rows aᴴXa ≤ 0 may stay, and so may the sparsity of all else.
    faces: bool = False  # Where it can fall back on the whole problem, more faces may be tried.
    huge_bounds: bool = False  # A bound of 1e20 or more is meant, and does not stand for none.

    @classmethod
    def fullest(cls) -> "Style":
        """All that an engine of ours allows."""
        return cls(rotated_cones=True, prices=True, faces=True)


@dataclass(frozen=True)
class Presolved:
    survey: Survey
    tree: CliqueTree  # It decomposes the problem, before and after.
    style: Style
    scaling: Scaling
    problem: Problem
    far: Floats | None = None
    inverses: tuple[Undo, ...] = ()
    forwards: tuple[Callable[[Answer], Answer], ...] = ()
    objective_unit: float = 1.0

    def undo(self, answer: Answer, context: Context) -> Answer:
        """An answer to the survey's problem."""
        for inverse in reversed(self.inverses):
            answer = inverse(answer, context)
        return answer

    def forward(self, answer: Answer) -> Answer:
        """A start for the presolved problem, from an answer to the survey's."""
        for step in self.forwards:
            answer = step(answer)
        return answer

    def updated(self, survey: Survey) -> "Presolved":
        """For new values of the same problem, with its rows and vertices in the same units."""
        old, new, C = self.survey.posed, survey.posed, survey.posed.objective
        if not np.array_equal(new.block_starts, old.block_starts) or new.size != old.size:
            raise InputError("the new problem has other blocks; convert it anew")
        if new.rows.count != old.rows.count or new.m != old.m:
            raise InputError("the new problem has other constraints; convert it anew")
        if (outside := np.flatnonzero(~lay_out(old, self.tree).holds(C.i, C.j))).size:
            i, j = C.i[outside[0]], C.j[outside[0]]
            raise InputError(f"C[{i}, {j}] lies outside the pattern; convert the problem anew")
        # Sweeping dust for the first time could change a bound's kind.
        survey = survey if self.survey.has_dust else survey.literal
        return presolve(survey, self.tree, self.style, self.scaling, self.far)

    def then(self, step: Reduction) -> "Presolved":
        if step.problem is self.problem:
            return self
        return replace(
            self,
            problem=step.problem,
            inverses=(*self.inverses, step.undo) if step.undo else self.inverses,
            forwards=(*self.forwards, step.forward) if step.forward else self.forwards,
            objective_unit=self.objective_unit * step.objective_unit,
        )


def presolve(
    survey: Survey,
    tree: CliqueTree,
    style: Style,
    scaling: Scaling | None = None,
    far: Floats | None = None,
) -> Presolved:
    """The scaling and the far sides are those of the data, unless they are given."""
    scaling = priced(
        survey.outline, scaling or scaling_for(survey.outline, survey.sizes), style.prices
    )
    done = regular(Presolved(survey, tree, style, scaling, survey.outline.problem))
    done = _on_further_faces(done) if style.faces else done
    far = far_sides(done.problem) if far is None else far
    done = replace(done.then(bring_near(done.problem, far)), far=far)
    return done.then(anchor_idle_vertices(done.problem))


def regular(done: Presolved) -> Presolved:
    """The steps that every release has taken, and that its stored programs rely on."""
    style, scaling, tree = done.style, done.scaling, done.tree
    for step in (
        Reduction if style.huge_bounds else drop_idle_bounds,
        lambda problem: scale(problem, scaling),
        expose_rotated_cones if style.rotated_cones else join_rotated_cones,
        drop_imaginary_rounding,
        Reduction if style.null_directions else lambda problem: drop_null_directions(problem, tree),
        lambda problem: drop_zero_vertices(problem, tree),
        drop_idle_bounds,
        merge_parallel_rows,
    ):
        done = done.then(step(done.problem))
    return done


def _on_further_faces(done: Presolved) -> Presolved:
    """Each face that is found may show another. The style then tells whether there was any."""
    entries, tree = len(done.survey.outline.problem.rows.values), done.tree
    given = done.problem.rows
    # A linear program has multipliers whether it has an interior or not.
    for _ in range(_MOST_FACES if done.survey.posed.coupled.any() else 0):
        done = done.then(drop_semidefinite_rows(done.problem, tree))
        if entries == (entries := len(done.problem.rows.values)):
            break
        for step in (partial(drop_zero_vertices, tree=tree), drop_idle_bounds, merge_parallel_rows):
            done = done.then(step(done.problem))
    is_reduced = not np.array_equal(done.problem.rows.values, given.values)
    return replace(done, style=replace(done.style, faces=is_reduced))


def scale(problem: Problem, scaling: Scaling) -> Reduction:
    def undo(answer: Answer, context: Context) -> Answer:
        return scaling.undone(problem, answer, context.ray)

    return Reduction(
        scaling.applied(problem), undo, scaling.objective, partial(scaling.scaled, problem)
    )


def join_rotated_cones(problem: Problem) -> Reduction:
    def undo(answer: Answer, _: Context) -> Answer:
        return answer._replace(multipliers=multipliers_apart(problem, answer.multipliers))

    return Reduction(joined(problem), undo)
