"""The second-order cones of a problem."""

from dataclasses import dataclass, field

import numpy as np

from dctc_pre.model.forms import Forms
from dctc_pre.support.arrays import Floats, Ints, ints, part_of, starts_of, sum_by


@dataclass(frozen=True)
class SecondOrderCones:
    """Each run of `sizes` rows of `forms + offsets` is a vector (t, v) with ‖v‖ ≤ t."""

    forms: Forms = field(default_factory=Forms.empty)
    offsets: Floats = field(default_factory=lambda: np.zeros(0))
    sizes: Ints = field(default_factory=ints)

    def excess(self, vectors: Floats) -> Floats:
        """By how much each cone's ‖v‖ exceeds its t."""
        starts, squares = starts_of(self.sizes), np.square(vectors)
        squares[starts[:-1]] = 0.0
        tails = np.sqrt(sum_by(part_of(starts), squares, len(starts) - 1))
        return np.maximum(tails - vectors[starts[:-1]], 0.0)

    def into_dual(self, vectors: Floats) -> Floats:
        """Nearby vectors that lie in the dual cones, which are these cones again."""
        heads, raised = starts_of(self.sizes)[:-1], vectors.copy()
        # The last factor outweighs the rounding of the norm.
        raised[heads] = (vectors[heads] + self.excess(vectors)) * (1 + 4e-16 * (self.sizes + 2))
        return raised
