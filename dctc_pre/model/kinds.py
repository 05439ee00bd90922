"""The kinds of cone that hold vectors: what each must tell of itself, and the second-order one."""

from typing import NamedTuple, Protocol

import numpy as np

from dctc_pre.support.arrays import Bools, Floats, Ints, starts_of

MARGIN = 4e-16  # covers the rounding of a norm, for each of its entries


class Run(NamedTuple):
    """The cones of one kind."""

    sizes: Ints
    exponents: Floats  # one for each cone, and 0 where the kind has none


class Miss(NamedTuple):
    """Each vector plus its excess times its direction lies in its cone."""

    excess: Floats
    scales: Floats  # the excess that changing each row by its term could cause
    directions: Floats


class Kind(Protocol):
    """Methods take the vectors of a run end to end."""

    @property
    def name(self) -> str:
        """As a message gives it."""

    @property
    def dual(self) -> str:
        """The kind of the dual cone."""

    def degree(self, run: Run) -> int:
        """The sum of the barrier parameters."""

    def centre(self, run: Run) -> Floats:
        """A vector e inside each cone."""

    def outside(self, run: Run, vectors: Floats) -> Floats:
        """For each cone, the least t that brings its vector + t·e into it."""

    def miss(self, run: Run, vectors: Floats, terms: Floats) -> Miss:
        """For rows that are sums of terms of these sizes."""

    def into_dual(self, run: Run, vectors: Floats) -> Floats:
        """Nearby vectors that lie in the dual cones, rounding included."""

    def signed(self, run: Run) -> Bools:
        """Marks the rows that are never negative in the cone."""


class SecondOrder:
    """The vectors (t, v) with ‖v‖ ≤ t. The row of t is the cone's head."""

    name, dual = "second-order", "soc"

    def degree(self, run: Run) -> int:
        return len(run.sizes)

    def centre(self, run: Run) -> Floats:
        return self.signed(run).astype(float)

    def outside(self, run: Run, vectors: Floats) -> Floats:
        heads, tails = starts_of(run.sizes)[:-1], np.abs(vectors)
        tails[heads] = 0.0
        return np.asarray(np.hypot.reduceat(tails, heads) - vectors[heads])

    def miss(self, run: Run, vectors: Floats, terms: Floats) -> Miss:
        excess = np.maximum(self.outside(run, vectors), 0.0)
        return Miss(excess, self.outside(run, -terms), self.centre(run))

    def into_dual(self, run: Run, vectors: Floats) -> Floats:
        heads, raised = starts_of(run.sizes)[:-1], vectors.copy()
        raised[heads] += np.maximum(self.outside(run, vectors), 0.0)
        raised[heads] *= 1 + MARGIN * (run.sizes + 2)
        return raised

    def signed(self, run: Run) -> Bools:
        heads = np.zeros(run.sizes.sum(), dtype=bool)
        heads[starts_of(run.sizes)[:-1]] = True
        return heads
