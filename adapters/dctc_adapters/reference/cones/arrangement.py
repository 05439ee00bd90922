"""Where the method keeps each row of a program.

The rows of matrix cones move. Small cones of one order form batches, with their svecs interleaved
so that each cone is one lane. The larger cones follow one by one. Rows that fill a gap are zero in
G and in every vector.
"""

from typing import NamedTuple

import numpy as np

from dctc_pre.compiled.jit import kernel
from dctc_pre.compiled.views import lanes_of
from dctc_pre.model import triangles
from dctc_pre.model.program import Cones
from dctc_pre.planning.cost import LARGEST_IN_LANES
from dctc_pre.support.arrays import Ints, SmallInts, ranges, starts_of


class Group(NamedTuple):
    """Batches of one field and one width."""

    hermitian: bool
    width: int
    orders: Ints  # of each batch
    rows: Ints  # where each batch starts, and the last ends
    cones: Ints  # of each lane, numbered within the field; −1 where it is empty


class Arrangement:
    def __init__(self, cones: Cones) -> None:
        self.cones = cones
        self.groups: list[Group] = []
        unmoved = cones.rows("psd").start
        self.size = self.single_rows = unmoved + -unmoved % lanes_of(float)
        self.gap = slice(unmoved, self.size)  # rows of no cone, before the first batch
        self.places: SmallInts = np.arange(cones.rows("hermitian").stop, dtype=np.int32)
        for in_lanes in (True, False):
            for kind in ("psd", "hermitian"):
                if len(chosen := self._chosen(kind, in_lanes)):
                    self._add_group(kind, chosen, in_lanes)
            if in_lanes:
                self.single_rows = self.size

    def _chosen(self, kind: str, in_lanes: bool) -> Ints:
        orders = getattr(self.cones, kind)
        if not len(orders):
            return orders  # type: ignore[no-any-return]
        chosen = np.flatnonzero((orders <= LARGEST_IN_LANES) == in_lanes)
        return chosen[np.argsort(orders[chosen], kind="stable")]

    def _add_group(self, kind: str, chosen: Ints, in_lanes: bool) -> None:
        hermitian = kind == "hermitian"
        width = lanes_of(complex if hermitian else float) if in_lanes else 1
        counts = np.bincount(getattr(self.cones, kind)[chosen])
        batches = -(-counts // width)
        lanes = np.full(batches.sum() * width, -1)
        lanes[ranges(width * starts_of(batches)[:-1], counts)] = chosen
        orders = np.repeat(np.arange(len(counts)), batches)
        rows = self.size + starts_of(width * triangles.dimension(orders, hermitian))
        sources = self.cones.rows(kind).start + starts_of(self.cones.dims(kind))
        _interleave(lanes, width, rows, sources, self.places)
        self.groups.append(Group(hermitian, width, orders, rows, lanes))
        self.size = int(rows[-1])


@kernel
def _interleave(lanes: Ints, width: int, rows: Ints, sources: Ints, places: SmallInts) -> None:
    for lane, cone in enumerate(lanes):
        if cone >= 0:
            first = rows[lane // width] + lane % width
            for k in range(sources[cone + 1] - sources[cone]):
                places[sources[cone] + k] = first + k * width
