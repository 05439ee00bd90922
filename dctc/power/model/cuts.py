"""Linear inequalities that every X = v vᴴ within a box meets, and that X ⪰ 0 alone does not imply.

They keep the pattern of the grid. docs/tightening.md derives them.
"""

from typing import NamedTuple

import numpy as np

from dctc.power.model.assembler import each
from dctc.power.model.box import Box, Quantities
from dctc.power.model.flows import End, turned
from dctc.power.model.islands import ties
from dctc_pre.model.forms import Forms
from dctc_pre.scales.outline import sizes
from dctc_pre.support.arrays import EPSILON, Bools, Floats

_CUT_ERROR = 64 * EPSILON  # bounds the relative rounding error of a cut's coefficients


class Cuts(NamedTuple):
    """Each form is at most its bound."""

    forms: Forms
    bounds: Floats


def standard_cuts(quantities: Quantities, box: Box) -> Cuts:
    """The current cuts and the lifted nonlinear cuts."""
    return _joined([current_cuts(quantities, box), lifted_cuts(quantities, box)])


def flow_cuts(quantities: Quantities, box: Box, chosen: Bools) -> Cuts:
    """For the chosen links: |I|² = P² / X_ff + Q² / X_ff, and each term lies below two planes.

    A term is convex, so on its box it lies below any plane that lies above its four corners.
    """
    low, high = (np.array([side[quantities.active], side[quantities.reactive]]) for side in box)
    least, most = (side[quantities.links.near] ** 2 for side in box)
    known = chosen & np.isfinite(high - low).all(axis=0) & (least > 0) & np.isfinite(most)
    links, low, high = quantities.links.take(known), low[:, known], high[:, known]
    least, most, (P, Q) = least[known], most[known], links.powers()
    # Each plane holds the chord at one end of the voltage's range, and one corner at the other.
    cuts, squares = [], np.sort([low**2, high**2], axis=0).sum(axis=1)
    for voltage, fall in zip((least, most), squares / (least * most), strict=True):
        chords = P.scaled(-(low + high)[0] / voltage) + Q.scaled(-(low + high)[1] / voltage)
        forms = links.squared_currents() + chords + each(links.near, fall)
        cuts.append(Cuts(forms, fall * voltage - (low * high).sum(axis=0) / voltage))
    return _safe(cuts, quantities, box)


def wedges(quantities: Quantities, box: Box, chosen: Bools) -> Cuts:
    """The ranges of the chosen links' angles, where they span 180° at most."""
    first, last = (side[quantities.angles] for side in box)
    chosen = chosen & (last - first <= np.pi)
    f, t = quantities.links.take(chosen)[:2]
    sides = turned(f, t, first[chosen] - np.pi / 2), turned(f, t, last[chosen] + np.pi / 2)
    return _safe([Cuts(forms, np.zeros(len(f))) for forms in sides], quantities, box)


def current_cuts(quantities: Quantities, box: Box) -> Cuts:
    """At each end of a branch rated S, |I|² ≤ S² / X_ff, and 1 / X_ff lies below its secant."""
    network, cuts = quantities.network, []
    for end in () if network.case.limits_current else End.of(network):
        low, high = (side[end.near] for side in box)
        known = np.isfinite(network.rates) & (low > 0) & np.isfinite(high)
        end, low, high = end.take(known), low[known], high[known]
        squares = network.rates[known] ** 2
        forms = end.squared_currents() + each(end.near, squares / (low * high) ** 2)
        cuts.append(Cuts(forms, squares * (low**-2 + high**-2)))
    return _safe(cuts, quantities, box)


def lifted_cuts(quantities: Quantities, box: Box) -> Cuts:
    """Coffrin, Hijazi and Van Hentenryck's. They keep |X_ft| from falling far below |v_f| |v_t|."""
    links, (slacks, anchors, apart) = quantities.links, ties(quantities.network)
    f, t = np.append(links.near, slacks), np.append(links.far, anchors)
    first, last = (np.append(side[quantities.angles], apart) for side in box)
    known = (last - first <= np.pi) & np.isfinite(box.upper[f] + box.upper[t])
    f, t, first, last = f[known], t[known], first[known], last[known]
    cosine, sum_f, sum_t = (
        np.cos((last - first) / 2),
        *(box.lower[e] + box.upper[e] for e in (f, t)),
    )
    along, cuts = turned(f, t, (first + last) / 2, -sum_f * sum_t), []
    for one, other in (box, box[::-1]):
        forms = along + each(f, cosine * one[t] * sum_t) + each(t, cosine * one[f] * sum_f)
        corner = one[f] * one[t]
        cuts.append(Cuts(forms, cosine * corner * (corner - other[f] * other[t])))
    return _safe(cuts, quantities, box)


def _joined(cuts: list[Cuts]) -> Cuts:
    forms, bounds = zip(Cuts(Forms.empty(), np.zeros(0)), *cuts, strict=True)
    return Cuts(Forms.stack(forms), np.concatenate(bounds))


def _safe(cuts: list[Cuts], quantities: Quantities, box: Box) -> Cuts:
    """The cuts joined, each relaxed by a bound on its rounding error so that it stays valid."""
    forms, bounds = _joined(cuts)
    reach = sizes(forms, np.nan_to_num(box.upper[quantities.voltages] ** 2, posinf=1.0))
    return Cuts(forms, bounds + _CUT_ERROR * (reach + np.abs(bounds)))
