"""Kirchhoff's voltage law as linear rows: round each loop, the links' angles add up to zero.

X ⪰ 0 implies this only at rank one. Each bus on a loop gets a scalar for its angle, and each link
four rows that tie the difference of its ends' angles to X. docs/tightening.md derives them.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from dctc.power.model.assembler import each
from dctc.power.model.box import Box, Quantities
from dctc.power.model.flows import turned
from dctc.power.model.islands import spanning_forest
from dctc_pre.model.forms import Forms
from dctc_pre.support.arrays import Bools, Floats, Ints

_WIDEST_RANGE = 1.0  # radians. The rows of a wider range would cut off nothing.
_ANGLE_SUM_ERROR = 1e-13  # bounds the relative rounding error of a sum of angles along a path


class Loops(NamedTuple):
    scalars: int
    forms: Forms
    lower: Floats
    upper: Floats


def loop_rows(quantities: Quantities, box: Box, first_scalar: int) -> Loops:
    (f, t), (low, high) = quantities.links[:2], (side[quantities.angles] for side in box)
    centres, halves = (low + high) / 2, (high - low) / 2
    ends = np.array([box.lower[f] * box.lower[t] * np.cos(halves), box.upper[f] * box.upper[t]])
    used = np.flatnonzero(
        (halves >= 0) & (2 * halves <= _WIDEST_RANGE) & (ends[0] > 0) & (ends[1] < np.inf)
    )
    kept, misfits, reach = _loops(
        len(quantities.network), f[used], t[used], centres[used], halves[used]
    )
    used, misfits = used[kept], misfits[kept]
    f, t, centres, halves, ends = f[used], t[used], centres[used], halves[used], ends[:, used]
    buses = np.union1d(f, t)
    near, far = (first_scalar + buses.searchsorted(end) for end in (f, t))

    # With δ the angle less its centre, X_ft e^(−i·centre) = r + i s, where r lies between its ends.
    # s = r tan δ is within `bent` of r δ, and δ is linear in the scalars.
    r, s = turned(f, t, centres), turned(f, t, centres + np.pi / 2)
    bent = ends[1] * (np.tan(halves) - halves + _ANGLE_SUM_ERROR * (1 + reach.max()))
    rows, uppers = [], []
    for (end, side), sign in product(zip(ends, (1.0, -1.0), strict=True), (1.0, -1.0)):
        # McCormick's plane: side · (r − end) · (half + sign · δ) ≥ 0.
        along = side * sign * end
        rows.append(
            r.scaled(-side * halves)
            + s.scaled(-side * sign)
            + each(near, along)
            + each(far, -along)
        )
        uppers.append(bent - side * end * halves - along * misfits)
    return Loops(
        len(buses),
        Forms.stack([*rows, each(first_scalar + np.arange(len(buses)))]),
        np.append(np.full(4 * len(used), -np.inf), -reach[buses]),
        np.concatenate([*uppers, reach[buses]]),
    )


def _loops(
    n: int, f: Ints, t: Ints, centres: Floats, halves: Floats
) -> tuple[Bools, Floats, Floats]:
    """Marks the links on loops whose angles can't sum to ±360°. Also returns misfits and reaches.

    A bus's scalar is its angle less the sum of the ranges' centres on its path in a spanning
    forest. The half-widths on that path add up to its *reach*, which bounds the scalar. A link's δ
    is the difference of its ends' scalars plus a constant, its *misfit*.
    """
    # `hangs_by` is the link from each bus to its parent, or −1 at a root.
    parents, hangs_by = spanning_forest(n, f, t, 1 + halves), np.full(n + 1, -1)
    for child, parent in ((f, t), (t, f)):
        hangs_by[child[parents[child] == parent]] = np.flatnonzero(parents[child] == parent)
    is_child, is_from = hangs_by >= 0, np.append(f, -1)[hangs_by] == np.arange(n + 1)
    steps = np.append(centres, 0.0)[hangs_by] * np.where(is_from, 1.0, -1.0)
    sums = np.array([steps, np.append(halves, 0.0)[hangs_by], np.arange(n + 1) < n])
    jumps = [parents]
    while (jumps[-1] != n).any():
        sums = sums + sums[:, jumps[-1]]
        jumps.append(jumps[-1][jumps[-1]])
    angles, reach, depths = sums[0], sums[1], sums[2].astype(int)
    meeting = _common_ancestors(f, t, depths, jumps)
    misfits = (angles[f] - angles[t] - centres + np.pi) % (2 * np.pi) - np.pi
    play = reach[f] + reach[t] - 2 * reach[meeting] + halves
    closes = ~np.isin(np.arange(len(f)), hangs_by) & (np.abs(misfits) + play < 2 * np.pi - 1e-6)

    # A link of the forest is on a loop if a closing link has just one end below it.
    crossings = np.bincount(np.append(f[closes], t[closes]), minlength=n + 1) - 2 * np.bincount(
        meeting[closes], minlength=n + 1
    )
    for jump in jumps[:-1]:
        crossings = crossings + np.bincount(jump, crossings, n + 1)
    closes[hangs_by[is_child & (crossings > 0)]] = True
    return closes, misfits, reach * (1 + _ANGLE_SUM_ERROR)


def _common_ancestors(first: Ints, second: Ints, depths: Ints, jumps: list[Ints]) -> Ints:
    """`jumps[k]` takes a vertex up by 2^k."""
    is_deeper = depths[first] > depths[second]
    low, high = np.where(is_deeper, first, second), np.where(is_deeper, second, first)
    for jump in reversed(jumps):
        low = np.where(depths[jump[low]] >= depths[high], jump[low], low)
    for jump in reversed(jumps):
        apart = jump[low] != jump[high]
        low, high = np.where(apart, jump[low], low), np.where(apart, jump[high], high)
    return np.where(low == high, low, jumps[0][low])
