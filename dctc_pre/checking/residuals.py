"""Each condition's violation, against that condition's own terms."""

from typing import NamedTuple

import numpy as np

from dctc_pre.scales.outline import Outline, sizes
from dctc_pre.support.arrays import Floats, largest, sum_by


class Residuals(NamedTuple):
    excess: Floats  # of each condition; for a constraint, negative below its lower bound
    terms: Floats
    boosts: Floats  # of the rotated cones, which are measured where u and v are of one size

    @classmethod
    def of(cls, outline: Outline, values: Floats, diagonal: Floats, floor: Floats) -> "Residuals":
        """`values` are those of the outline's rows. One whose bound is zero has nothing but its
        terms to go by, and they may all vanish. So for them the diagonal is raised to `floor`.
        """
        problem, m, rotated = outline.problem, outline.problem.m, outline.rotated
        nearest = values[:m].clip(problem.lower, problem.upper)
        bounds = np.abs(np.append(nearest, outline.offsets[m:]))
        raised = sizes(outline.rows, np.maximum(diagonal, floor))
        terms = np.where(bounds > 0, bounds + sizes(outline.rows, diagonal), raised)

        u, v = terms[rotated.heads], terms[rotated.partners]
        boosts = np.sqrt(np.divide(u, v, out=np.ones_like(u), where=(u > 0) & (v > 0)))
        vectors = rotated.mixed(values + outline.offsets, 1 / boosts, boosts)
        terms = rotated.mixed(terms, 1 / boosts, boosts)
        shapes = problem.cones.shapes
        return cls(
            np.append(values[:m] - nearest, np.maximum(shapes.outside(vectors[m:]), 0.0)),
            np.append(terms[:m], shapes.rounding(terms[m:])),
            boosts,
        )

    @property
    def error(self) -> float:
        missed = self.excess != 0
        return largest(self.excess[missed] / self.terms[missed])

    def effects(self, outline: Outline, multipliers: Floats) -> Floats:
        """What each violation does to the objective, to first order."""
        rotated = outline.rotated
        boosted = rotated.mixed(rotated.mixed(multipliers), self.boosts / 2, 0.5 / self.boosts)
        boosted[outline.problem.m :] *= -outline.problem.cones.shapes.centre
        return sum_by(outline.condition_of, boosted, outline.conditions) * self.excess
