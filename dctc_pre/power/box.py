"""Ranges for a grid's voltages, angles and flows, and the linear forms that measure them."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from dctc_pre.model.forms import Forms
from dctc_pre.power.assembler import each
from dctc_pre.power.cases.columns import Bus
from dctc_pre.power.flows import End, real_parts
from dctc_pre.power.network import Network
from dctc_pre.support.arrays import Floats, Ints, Numbers, run_heads


class Box(NamedTuple):
    """The ends of each quantity's range. An angle's range spans 180° at most, or is infinite."""

    lower: Floats
    upper: Floats

    def with_range(self, quantity: int, low: float, high: float) -> "Box":
        box = Box(self.lower.copy(), self.upper.copy())
        box.lower[quantity], box.upper[quantity] = low, high
        return box


@dataclass(frozen=True, eq=False)
class Quantities:
    """In order: each bus's voltage magnitude, then each link's angle, then its P, then its Q.

    A *link* is a pair of buses that branches join. It has the direction of the strongest of them,
    and that branch's flow at its from end.
    """

    network: Network

    def __len__(self) -> int:
        return int(self.reactive.stop)

    @cached_property
    def links(self) -> End:
        return End.of(self.network)[0].take(self._branches[0])

    @property
    def voltages(self) -> slice:
        return slice(0, len(self.network))

    @property
    def angles(self) -> slice:
        return self._run(0)

    @property
    def active(self) -> slice:
        return self._run(1)

    @property
    def reactive(self) -> slice:
        return self._run(2)

    def first_box(self) -> Box:
        """The case's own limits on voltages and angles."""
        network, (strongest, link_of) = self.network, self._branches
        lower, upper = np.full(len(self), -np.inf), np.full(len(self), np.inf)
        lower[self.voltages] = network.bus[:, Bus.VMIN].clip(0)
        upper[self.voltages] = network.bus[:, Bus.VMAX]
        low, high = network.angle_limits
        used = np.flatnonzero((link_of >= 0) & (low >= -np.pi / 2) & (high <= np.pi / 2))
        agrees = network.ends[0][used] == network.ends[0][strongest[link_of[used]]]
        np.maximum.at(lower[self.angles], link_of[used], np.where(agrees, low[used], -high[used]))
        np.minimum.at(upper[self.angles], link_of[used], np.where(agrees, high[used], -low[used]))
        return Box(lower, upper)

    def at(self, U: Numbers) -> Floats:
        """Their values where X = U Uᴴ."""
        links, squares = self.links, np.square(np.abs(U)).sum(axis=1)
        W = (U[links.near] * U[links.far].conj()).sum(axis=1)
        flows = links.own.conj() * squares[links.near] + links.across.conj() * W
        return np.concatenate([np.sqrt(squares), np.angle(W), flows.real, flows.imag])

    def forms(self, centres: Floats) -> Forms:
        """One for each: X_ii for a voltage, and Im(X_ft e^(−i·centre)) for an angle."""
        links = self.links
        sines = real_parts(
            len(links.near), np.arange(len(links.near)), *links[:2], -1j * np.exp(-1j * centres)
        )
        return Forms.stack([each(np.arange(len(self.network))), sines, *links.powers()])

    def _run(self, kind: int) -> slice:
        first = len(self.network) + kind * len(self.links.near)
        return slice(first, first + len(self.links.near))

    @cached_property
    def _branches(self) -> tuple[Ints, Ints]:
        """The strongest branch of each link, and each branch's link: −1 for a loop."""
        f, t = self.network.ends
        pairs = np.minimum(f, t) * len(self.network) + np.maximum(f, t)
        order = np.lexsort((-np.abs(self.network.admittances.ft), pairs))
        order = order[(f != t)[order]]
        heads, link_of = run_heads(pairs[order]), np.full(len(f), -1)
        link_of[order] = np.cumsum(heads) - 1
        return order[heads], link_of
