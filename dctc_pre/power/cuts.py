"""Linear inequalities that every X = v vᴴ within a box meets, and that X ⪰ 0 alone does not imply.

They keep the pattern of the grid. docs/certify.md derives them.
"""

from typing import NamedTuple

import numpy as np

from dctc_pre.model.forms import Forms
from dctc_pre.power.assembler import each
from dctc_pre.power.box import Box, Quantities
from dctc_pre.power.flows import End, real_parts
from dctc_pre.scales.outline import sizes
from dctc_pre.support.arrays import Bools, Floats

_ROUNDING = 64 * float(np.finfo(np.float64).eps)  # of a cut's coefficients, with room to spare


class Cuts(NamedTuple):
    """Each form is at most its bound."""

    forms: Forms
    bounds: Floats


def standard_cuts(quantities: Quantities, box: Box) -> Cuts:
    """The current cuts and the lifted nonlinear cuts."""
    return _safe([*_current_cuts(quantities, box), *_lifted_cuts(quantities, box)], quantities, box)


def flow_cuts(quantities: Quantities, box: Box) -> Cuts:
    """For the links whose P and Q have ranges: |I|² X_ff = P² + Q², and each lies below its secant.

    The product lies above McCormick's two planes, for the ranges of |I|² and X_ff.
    """
    low, high = (np.array([side[quantities.active], side[quantities.reactive]]) for side in box)
    least, most = (side[quantities.links.near] ** 2 for side in box)
    known = np.isfinite(high - low).all(axis=0) & (least > 0) & np.isfinite(most)
    links, low, high = quantities.links.take(known), low[:, known], high[:, known]
    least, most, (P, Q) = least[known], most[known], links.powers()
    secants = P.scaled(-(low + high)[0]) + Q.scaled(-(low + high)[1])
    corners = (
        (least, np.square(np.zeros_like(low).clip(low, high)).sum(axis=0) / most),
        (most, np.maximum(low**2, high**2).sum(axis=0) / least),
    )
    cuts = [
        Cuts(
            links.squared_currents().scaled(voltage) + each(links.near, current) + secants,
            current * voltage - (low * high).sum(axis=0),
        )
        for voltage, current in corners
    ]
    return _safe(cuts, quantities, box)


def wedges(quantities: Quantities, box: Box, chosen: Bools) -> Cuts:
    """The ranges of the chosen links' angles."""
    links, cuts = quantities.links.take(chosen), []
    for side, turn in zip(box, (1j, -1j), strict=True):
        rotation = turn * np.exp(-1j * side[quantities.angles][chosen])
        forms = real_parts(len(rotation), np.arange(len(rotation)), *links[:2], rotation)
        cuts.append(Cuts(forms, np.zeros(forms.count)))
    return _safe(cuts, quantities, box)


def _current_cuts(quantities: Quantities, box: Box) -> list[Cuts]:
    """At each end of a branch rated S, |I|² ≤ S² / X_ff, and 1 / X_ff lies below its secant."""
    network, cuts = quantities.network, []
    for end in () if network.case.limits_current else End.of(network):
        low, high = (side[end.near] for side in box)
        known = np.isfinite(network.rates) & (low > 0) & np.isfinite(high)
        end, low, high, squares = (
            end.take(known),
            low[known],
            high[known],
            network.rates[known] ** 2,
        )
        forms = end.squared_currents() + each(end.near, squares / (low * high) ** 2)
        cuts.append(Cuts(forms, squares * (low**-2 + high**-2)))
    return cuts


def _lifted_cuts(quantities: Quantities, box: Box) -> list[Cuts]:
    """Coffrin, Hijazi and Van Hentenryck's. They keep |X_ft| from falling far below |v_f| |v_t|."""
    links, (first, last) = quantities.links, (side[quantities.angles] for side in box)
    known = np.isfinite(last - first + box.upper[links.near] + box.upper[links.far])
    f, t, first, last = links.near[known], links.far[known], first[known], last[known]
    cosine, sum_f, sum_t = (
        np.cos((last - first) / 2),
        *(box.lower[e] + box.upper[e] for e in (f, t)),
    )
    rotation = -sum_f * sum_t * np.exp(-0.5j * (first + last))
    along, cuts = real_parts(len(f), np.arange(len(f)), f, t, rotation), []
    for one, other in (box, box[::-1]):
        forms = along + each(f, cosine * one[t] * sum_t) + each(t, cosine * one[f] * sum_f)
        corner = one[f] * one[t]
        cuts.append(Cuts(forms, cosine * corner * (corner - other[f] * other[t])))
    return cuts


def _safe(cuts: list[Cuts], quantities: Quantities, box: Box) -> Cuts:
    """All in one, each loosened by what rounding could have cost it."""
    forms, bounds = Forms.stack([c.forms for c in cuts]), np.concatenate([c.bounds for c in cuts])
    reach = sizes(forms, np.nan_to_num(box.upper[quantities.voltages] ** 2, posinf=1.0))
    return Cuts(forms, bounds + _ROUNDING * (reach + np.abs(bounds)))
