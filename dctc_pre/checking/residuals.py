"""Each condition's violation, against that condition's own terms."""

from typing import NamedTuple

import numpy as np

from dctc_pre.scales.outline import Outline, sizes
from dctc_pre.support.arrays import Floats, largest, largest_by, sum_by

# At seven digits this lets a faint bound be missed by dust, and by no more.
_LEAST_SHARE = 1e-6


class Residuals(NamedTuple):
    excess: Floats  # of each condition; for a constraint, negative below its lower bound
    terms: Floats
    slopes: Floats  # how far each row must move to make up a unit of its condition's excess

    @classmethod
    def of(cls, outline: Outline, values: Floats, diagonal: Floats, floor: Floats) -> "Residuals":
        """`values` are those of the rows. One whose bound is zero has nothing but its terms to go
        by, and they may all vanish. So for them the diagonal is raised to `floor`.
        """
        problem, m, shapes = outline.problem, outline.problem.m, outline.problem.cones.shapes
        nearest = values[:m].clip(problem.lower, problem.upper)
        bounds = np.abs(np.append(nearest, outline.offsets[m:]))
        raised = sizes(outline.rows, np.maximum(diagonal, floor))
        terms = np.where(bounds > 0, bounds + sizes(outline.rows, diagonal), raised)
        terms = np.maximum(terms, _LEAST_SHARE * raised)

        # A rotated cone is measured where its two factors have terms of one size.
        vectors, u, v = values + outline.offsets, outline.heads, outline.partners
        shares = np.divide(vectors, terms, out=0 * terms, where=terms > 0)
        boosts, mean = np.ones(len(terms)), np.sqrt(terms[u]) * np.sqrt(terms[v])
        for factor in (u, v):
            boosts[factor] = np.divide(terms[factor], mean, out=0 * mean + 1, where=mean > 0)
            vectors[factor], terms[factor] = mean * shares[factor], mean
        excess, scales, directions = shapes.miss(vectors[m:], terms[m:])
        # Its factors must not be negative. If one has no terms, each entry of r must be zero.
        errors = np.abs(shares)
        errors[u] = errors[v] = 0.0
        errors = largest_by(outline.condition_of, errors, outline.conditions)[m + shapes.rotated]
        errors = np.maximum(errors * (mean == 0), -np.minimum(shares[u], shares[v]))
        scales[shapes.rotated] += scales[shapes.rotated] == 0
        excess[shapes.rotated] = np.maximum(excess[shapes.rotated], errors * scales[shapes.rotated])
        return cls(
            np.append(values[:m] - nearest, excess),
            np.append(terms[:m], scales),
            boosts * np.append(np.ones(m), -directions),
        )

    @property
    def error(self) -> float:
        missed = self.excess != 0
        return largest(self.excess[missed] / self.terms[missed])

    def effects(self, outline: Outline, multipliers: Floats) -> Floats:
        """What each violation does to the objective, to first order."""
        prices = sum_by(outline.condition_of, multipliers * self.slopes, outline.conditions)
        return prices * self.excess
