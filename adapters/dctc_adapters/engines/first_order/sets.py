"""The projection onto K: the bags' matrix cones, the inequalities' intervals, and the cones."""

import math

import numpy as np

from dctc_adapters.engines.first_order import vector_cones
from dctc_adapters.engines.first_order.batches import Batches
from dctc_adapters.engines.first_order.spectral import Spectral
from dctc_adapters.engines.first_order.splitting import Splitting
from dctc_adapters.team import Team
from dctc_pre.planning.cost import LARGEST_IN_LANES
from dctc_pre.support.arrays import Floats

# Python calls the linearized projection, so it serves only a few bags, of at least this order.
LEAST_LINEARIZED, _MOST_LINEARIZED = 64, 8


class Sets:
    def __init__(self, splitting: Splitting, team: Team) -> None:
        layout, self._cones = splitting.layout, splitting.problem.cones
        sizes, starts = layout.tree.sizes, layout.copy_starts
        largest = np.argsort(-sizes, kind="stable")[:_MOST_LINEARIZED]
        self.large_bags = largest = largest[sizes[largest] >= LEAST_LINEARIZED]
        self.large = [
            Spectral(int(sizes[bag]), bool(layout.hermitian[bag]), slice(*starts[bag : bag + 2]))
            for bag in largest
        ]
        kinds = np.where(sizes > 1, 2 * layout.hermitian + (sizes <= LARGEST_IN_LANES), -1)
        kinds[largest] = -1
        self._batches = [
            Batches(layout, np.flatnonzero(kinds == kind), bool(kind % 2), team)
            for kind in np.unique(kinds[kinds >= 0])
        ]
        self._signed, self._free = (
            starts[:-1][k] for k in ((sizes == 1) & ~layout.free, layout.free)
        )
        self._lower, self._upper = splitting.intervals
        self._intervals = slice(layout.copy_count, layout.copy_count + len(self._lower))

    def project(self, vector: Floats, allowed: float) -> Floats:
        """With an error of about `allowed` at most."""
        out, rows, offsets = np.empty(len(vector)), self._intervals, self._cones.offsets
        for bag in self.large:
            bag.project(vector, out, allowed / math.sqrt(len(self.large)))
        for batches in self._batches:
            batches.project(vector, out)
        out[self._signed], out[self._free] = vector[self._signed].clip(0.0), vector[self._free]
        np.minimum(np.maximum(vector[rows], self._lower), self._upper, out=out[rows])
        if len(offsets):
            nearest = vector_cones.project(self._cones.shapes, vector[rows.stop :] + offsets)
            np.subtract(nearest, offsets, out=out[rows.stop :])
        return out

    def exactly(self, vector: Floats) -> Floats:
        return self.project(vector, 0.0)

    def forget(self) -> None:
        """The vector is about to jump, so no linearization holds."""
        for bag in self.large:
            bag.forget()
