"""The order in which the interior-point method stores the rows of a program.

Only the rows of matrix cones move. Small cones form *batches* by ascending order, with their svecs
interleaved so that each cone is one SIMD lane, and padded to the batch's largest order. The larger
cones follow one by one. The padding rows are zero in G and in every vector.
"""

from typing import NamedTuple

import numpy as np

from dctc_pre.compiled.jit import kernel
from dctc_pre.compiled.views import lanes_of
from dctc_pre.model import triangles
from dctc_pre.model.program import Cones
from dctc_pre.planning.cost import LARGEST_IN_LANES
from dctc_pre.support.arrays import Ints, SmallInts, starts_of


class Group(NamedTuple):
    """Batches that are all real or all Hermitian, and have the same number of lanes."""

    hermitian: bool
    width: int
    orders: Ints  # of each batch
    rows: Ints  # where each batch starts, and the last ends
    cones: Ints  # of each lane, numbered within the field; −1 where it is empty
    sizes: Ints  # the order of each lane's own cone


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
        # The first batch has the empty lanes, since it is the cheapest.
        lanes = np.concatenate([np.full(-len(chosen) % width, -1), chosen])
        sizes = np.where(lanes < 0, 0, getattr(self.cones, kind)[lanes])
        orders = sizes[width - 1 :: width].copy()
        rows = self.size + starts_of(width * triangles.dimension(orders, hermitian))
        group = Group(hermitian, width, orders, rows, lanes, sizes)
        _interleave(
            group, self.cones.rows(kind).start + starts_of(self.cones.dims(kind)), self.places
        )
        self.groups.append(group)
        self.size = int(rows[-1])


@kernel
def _interleave(group: Group, sources: Ints, places: SmallInts) -> None:
    parts, width = 1 + group.hermitian, group.width
    for lane, n in enumerate(group.sizes):
        source, place = sources[group.cones[lane]], group.rows[lane // width] + lane % width
        for j in range(n):
            for _ in range(1 + parts * (n - j - 1)):
                places[source], source, place = place, source + 1, place + width
            place += width * parts * (group.orders[lane // width] - n)
