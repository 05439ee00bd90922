"""The steps of presolve in their order, and their inverse."""

from dataclasses import dataclass, replace

from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.model.answer import Answer
from dctc_pre.model.problem import Problem
from dctc_pre.presolve.balancing import balance, bring_near, far_sides, price_apart
from dctc_pre.presolve.directions import drop_null_directions
from dctc_pre.presolve.rounding import drop_imaginary_rounding
from dctc_pre.presolve.rows import drop_idle_bounds, merge_parallel_rows
from dctc_pre.presolve.scaling import rescale
from dctc_pre.presolve.step import Context, Reduction, Undo
from dctc_pre.presolve.vertices import anchor_idle_vertices, drop_zero_vertices
from dctc_pre.scales.rotated import RotatedCones
from dctc_pre.scales.units import Units
from dctc_pre.support.arrays import Floats


@dataclass(frozen=True)
class Presolved:
    problem: Problem
    units: Units | None
    inverses: tuple[Undo, ...] = ()
    objective_unit: float = 1.0

    def then(self, step: Reduction) -> "Presolved":
        inverses = (*self.inverses, step.undo) if step.undo else self.inverses
        unit = self.objective_unit * step.objective_unit
        return Presolved(step.problem, self.units, inverses, unit)

    def undo(self, answer: Answer, context: Context) -> Answer:
        """The multipliers of rotated cones stay boosted."""
        for inverse in reversed(self.inverses):
            answer = inverse(answer, context)
        return answer


def presolve(
    problem: Problem,
    tree: CliqueTree,
    units: Units | None = None,
    prices: tuple[Floats, Floats] | None = None,
) -> Presolved:
    """The tree decomposes the problem, and still does afterwards.

    Without `units`, the problem keeps the proportions that it was posed in.
    """
    done = Presolved(problem, units)
    if prices:
        done = done.then(price_apart(done.problem, *prices))
    if units:
        boosted = RotatedCones.of(problem).boosted(done.problem, units.boosts)
        done = done.then(balance(drop_idle_bounds(boosted).problem, units))
    for step in (
        drop_imaginary_rounding,
        lambda current: drop_null_directions(current, tree),
        lambda current: drop_zero_vertices(current, tree),
        drop_idle_bounds,
        merge_parallel_rows,
    ):
        done = done.then(step(done.problem))
    if units:
        far = far_sides(done.problem) if units.far is None else units.far
        done = replace(done.then(bring_near(done.problem, far)), units=replace(units, far=far))
    else:
        done = done.then(rescale(done.problem))
    return done.then(anchor_idle_vertices(done.problem))
