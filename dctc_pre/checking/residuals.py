"""The primal residual of each constraint and cone, relative to its own terms."""

from typing import NamedTuple

import numpy as np

from dctc_pre.scales.outline import Outline, sizes
from dctc_pre.support.arrays import Floats, largest, largest_by, sum_by


class Residuals(NamedTuple):
    excess: Floats  # of each condition; for a constraint, negative below its lower bound
    terms: Floats
    slopes: Floats  # how far each row must move to make up a unit of its condition's excess

    @classmethod
    def of(cls, outline: Outline, values: Floats, diagonal: Floats) -> "Residuals":
        """`values` are those of the rows at an X with this diagonal."""
        problem, m, shapes = outline.problem, outline.problem.m, outline.problem.cones.shapes
        nearest = values[:m].clip(problem.lower, problem.upper)
        terms = np.abs(np.append(nearest, outline.offsets[m:])) + sizes(outline.rows, diagonal)
        if len(values) == m:
            return cls(values - nearest, terms, np.ones(m))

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
        excess, slopes = np.append(values[:m] - nearest, excess), np.append(np.ones(m), -directions)
        if (mean == 0).any():  # There it is r that must move.
            own = excess[outline.condition_of]
            is_flat = np.isin(outline.condition_of, m + shapes.rotated[mean == 0]) & (own > 0)
            slopes[is_flat] = vectors[is_flat] / own[is_flat]
        return cls(excess, np.append(terms[:m], scales), boosts * slopes)

    @property
    def errors(self) -> Floats:
        return ratios(self.excess, self.terms)

    @property
    def error(self) -> float:
        return largest(self.errors)

    def effects(self, outline: Outline, multipliers: Floats) -> Floats:
        """What each violation does to the objective, to first order."""
        prices = sum_by(outline.condition_of, multipliers * self.slopes, outline.conditions)
        return prices * self.excess


def ratios(errors: Floats, sizes: Floats) -> Floats:
    """The magnitudes of the errors over their sizes. No error is 0, even if it has no size."""
    return np.divide(np.abs(errors), sizes, out=np.zeros(len(errors)), where=errors != 0)
