"""Cholesky factors of matrices on the pattern of the costs."""

import copy

import numpy as np

from dctc_adapters.engines.low_rank.surface import Point, Surface
from dctc_adapters.engines.low_rank.work import Work
from dctc_pre.chordal.bag_layout import BagLayout
from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.chordal.pattern import Pattern
from dctc_pre.recovery.definiteness import DefinitenessTest
from dctc_pre.support.arrays import Bools, Floats, Numbers

# Times a free vertex's weight, this is added to its diagonal, where the matrix may be singular.
_REGULARISATION = 1e-12
_LARGEST_SHIFT, _STRIDE = 1e12, 4.0
_STIFF = 1e100  # A pivot this large in effect removes its vertex from the system.


class Factor:
    """The Cholesky factor of a matrix plus shift · W, where W is the diagonal `Surface.W`."""

    def __init__(self, surface: Surface, tree: CliqueTree, work: Work) -> None:
        self._surface, self._work, self._below = surface, work, surface.i >= surface.j
        self._i, self._j = surface.i[self._below], surface.j[self._below]
        self._layout = _layout(tree, surface.field)
        if surface.groups and not self._layout.holds(self._i, self._j).all():
            # Making the fixed blocks identities has spread the costs over them.
            pattern = Pattern.from_edges(len(tree.order), self._i, self._j)
            self._layout = _layout(CliqueTree.from_order(pattern, tree.order), surface.field)
        self._test = DefinitenessTest(self._layout)
        self._floor = _REGULARISATION * surface.weights * surface.is_free
        if (a := surface.balance) is not None:
            i, j = np.tril_indices(len(a))
            self._outer = self._layout.as_entries(i, j, a[i] * a[j])

    def passes(self, point: Point, shift: float) -> bool:
        return self.first_passing(point, shift, np.inf) == shift

    def first_passing(self, point: Point, shift: float, stride: float = _STRIDE) -> float:
        """Raise the shift until the point's slack has a factor. Infinite if it never does."""
        slack, a = self._entries(point.slack), self._surface.balance
        while 0 < shift < _LARGEST_SHIFT:
            entries = slack if a is None else slack + point.push(shift) * self._outer
            if self._factors(entries, shift * self._surface.W):
                return shift
            shift *= stride
        return np.inf

    def holding(self, still: Bools) -> "Factor | None":
        """A factor of Q on the other vertices, or None if it is not positive definite there."""
        other = copy.copy(self)
        other._test = DefinitenessTest(self._layout)
        stiffness = np.where(still, _STIFF, 0.0)
        return other if other._factors(self._entries(self._surface.costs), stiffness) else None

    def solved(self, B: Numbers) -> Numbers:
        """Solve with the matrix that was last factored successfully."""
        self._work.solved(B.shape[1])
        return self._test.solved(B)

    def _factors(self, entries: Floats, diagonal: Floats) -> bool:
        with self._work.factoring():
            return self._test.passes(entries, diagonal + self._floor)

    def _entries(self, values: Numbers) -> Floats:
        return self._layout.as_entries(self._i, self._j, values[self._below])


def _layout(tree: CliqueTree, field: type) -> BagLayout:
    return BagLayout(tree, np.full(len(tree), field is complex), np.zeros(len(tree), dtype=bool))
