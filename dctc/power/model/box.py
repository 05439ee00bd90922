"""Ranges for a grid's voltages, angles and flows, and the linear forms that measure them."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from dctc.power.cases.columns import Branch
from dctc.power.model.assembler import each
from dctc.power.model.flows import End, turned
from dctc.power.model.network import Network
from dctc_pre.model.forms import Forms
from dctc_pre.support.arrays import Bools, Floats, Ints, Numbers, run_heads

_ROUNDED_UP = 1 + 1e-15
# Radians by which a derived range is widened, since an arcsine near 1 keeps only half its digits.
_ANGLE_MARGIN = 1e-7


class Box(NamedTuple):
    """The ends of each quantity's range. An angle's is an arc, which may be the whole circle."""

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
        """The case's own limits."""
        network, (strongest, link_of) = self.network, self._branches
        lower, upper = np.full(len(self), -np.inf), np.full(len(self), np.inf)
        lower[self.voltages], upper[self.voltages] = network.voltage_limits
        lower[self.angles], upper[self.angles] = self.circles - np.pi, self.circles + np.pi
        low, high = network.angle_limits
        is_on_circle = np.isinf(network.angle_limits) | (np.abs(network.angle_limits) <= np.pi)
        used = np.flatnonzero((link_of >= 0) & is_on_circle.all(axis=0))
        agrees = network.ends[0][used] == network.ends[0][strongest[link_of[used]]]
        np.maximum.at(lower[self.angles], link_of[used], np.where(agrees, low[used], -high[used]))
        np.minimum.at(upper[self.angles], link_of[used], np.where(agrees, high[used], -low[used]))
        rates = network.end_rates[0, strongest]
        if network.case.limits_current:
            rates = rates * upper[self.links.near]
        for flows in (self.active, self.reactive):
            lower[flows], upper[flows] = -rates * _ROUNDED_UP, rates * _ROUNDED_UP
        return Box(lower, upper)

    @cached_property
    def circles(self) -> Floats:
        """Each link's angle is taken within 180° of this: 0 if it has limits, else its shift."""
        network, (strongest, link_of) = self.network, self._branches
        middles: Floats = np.radians(network.branch[strongest, Branch.SHIFT])
        middles[link_of[(link_of >= 0) & np.isfinite(network.angle_limits).any(axis=0)]] = 0.0
        return middles

    @cached_property
    def lack_wedges(self) -> Bools:
        """Marks the links with a limit on an angle that `acopf` can't hold, such as a lone one."""
        network = self.network
        link_of = self._branches[1]
        lacking = np.zeros(len(self.circles), bool)
        is_wide = np.diff(network.branch[:, [Branch.ANGMIN, Branch.ANGMAX]])[:, 0] > 180
        is_limited = np.isfinite(network.angle_limits).any(axis=0)
        lacking[link_of[(link_of >= 0) & is_wide & is_limited]] = True
        return lacking

    def narrowed(self, box: Box) -> Box:
        """The box with its angles cut to what the flows allow, and P to what the angles allow.

        Both follow from X_ft = c (X_ff − S / conj(own)), where c is a constant of the link.
        """
        lower, upper = box.lower.copy(), box.upper.copy()
        with np.errstate(all="ignore"):
            for run, (low, high) in (
                (self.angles, self._angles(box)),
                (self.active, self._active(box)),
            ):
                lower[run], upper[run] = np.fmax(lower[run], low), np.fmin(upper[run], high)
        return Box(lower, upper)

    def at(self, U: Numbers) -> Floats:
        """Their values where X = U Uᴴ."""
        links, squares = self.links, np.square(np.abs(U)).sum(axis=1)
        W = (U[links.near] * U[links.far].conj()).sum(axis=1)
        flows = links.own.conj() * squares[links.near] + links.across.conj() * W
        return np.concatenate(
            [
                np.sqrt(squares),
                self.circles + np.angle(W * np.exp(-1j * self.circles)),
                flows.real,
                flows.imag,
            ]
        )

    def forms(self, centres: Floats) -> Forms:
        """A linear form for each quantity: X_ii, Im(X_ft e^(−i·centre)), P or Q."""
        links = self.links
        sines = turned(links.near, links.far, centres + np.pi / 2)
        return Forms.stack([each(np.arange(len(self.network))), sines, *links.powers()])

    @cached_property
    def _idle_angles(self) -> Floats:
        """Each link's angle when no power enters at its from end."""
        ratios = -(self.links.own / self.links.across).conj()
        return np.asarray(self.circles + np.angle(ratios * np.exp(-1j * self.circles)))

    def _angles(self, box: Box) -> Floats:
        """The ranges of angles that the ranges of P, Q and the voltage imply, or NaN for none.

        An angle is extreme at a corner of those ranges, or on the circle of the rating.
        """
        links, network = self.links, self.network
        corners = np.array(
            [
                1
                - (P[self.active] + 1j * Q[self.reactive]) / (links.own.conj() * v[links.near] ** 2)
                for P, Q, v in product(box, repeat=3)
            ]
        )
        turns = np.where(
            (np.isfinite(corners) & (corners.real > 0)).all(axis=0), np.angle(corners), np.nan
        )
        least = box.lower[links.near] ** (1 if network.case.limits_current else 2)
        rated = np.arcsin(network.end_rates[0, self._branches[0]] / np.abs(links.own) / least)
        ends = self._idle_angles + np.array(
            [
                np.fmax(turns.min(axis=0), -rated) - _ANGLE_MARGIN,
                np.fmin(turns.max(axis=0), rated) + _ANGLE_MARGIN,
            ]
        )
        return np.where((np.abs(ends - self.circles) < np.pi).all(axis=0), ends, np.nan)

    def _active(self, box: Box) -> Floats:
        """P's ranges, from Im(S / conj(own)) = −|across / own| |v_f v_t| sin(angle − idle)."""
        links, z = self.links, 1 / self.links.own.conj()
        turns = np.array([side[self.angles] for side in box]) - self._idle_angles
        sines = np.sin(np.where((np.abs(turns) <= np.pi / 2).all(axis=0), turns, np.nan))
        lengths = [np.abs(links.across * z) * side[links.near] * side[links.far] for side in box]
        corners = np.array(
            [
                -(length * sine + z.real * Q[self.reactive]) / z.imag
                for length, sine, Q in product(lengths, sines, box)
            ]
        )
        margin = _ANGLE_MARGIN * (1 / np.abs(z.imag) + np.abs(corners).max(axis=0))
        ends = np.array([corners.min(axis=0) - margin, corners.max(axis=0) + margin])
        return np.where(np.isfinite(ends), ends, np.nan)

    def _run(self, kind: int) -> slice:
        first = len(self.network) + kind * len(self.links.near)
        return slice(first, first + len(self.links.near))

    @cached_property
    def _branches(self) -> tuple[Ints, Ints]:
        """The strongest branch of each link, and each branch's link: −1 for a self-loop."""
        f, t = self.network.ends
        pairs = np.minimum(f, t) * len(self.network) + np.maximum(f, t)
        order = np.lexsort((-np.abs(self.network.admittances.ft), pairs))
        order = order[(f != t)[order]]
        heads, link_of = run_heads(pairs[order]), np.full(len(f), -1)
        link_of[order] = np.cumsum(heads) - 1
        return order[heads], link_of
