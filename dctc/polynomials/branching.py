"""Dividing a box into parts that together hold all its feasible points."""

import numpy as np

from dctc.polynomials import monomials
from dctc.polynomials.frame import Frame
from dctc.polynomials.monomials import NONE
from dctc.polynomials.relaxation import Moments
from dctc.polynomials.system import Box, System
from dctc_pre.support.arrays import Bools, Floats, sum_by

_LEAST_SHARE = 0.25  # of an interval, on either side of a cut
_NARROWEST = 1e-9  # beside its ends, an interval that is not cut any more
_LEAST_SPREAD = 1e-3  # so that the widths decide where the moments are those of one point


def divided(system: System, box: Box, frame: Frame, moments: Moments | None) -> list[Box]:
    """No parts if there is nothing to gain. Without moments, only bounded variables are cut."""
    centre, spreads = _statistics(frame, moments)
    if parts := _by_zero_product(system, box, np.abs(centre) / np.maximum(frame.scales, 1e-300)):
        return parts
    low, high = box
    is_wide = high - low > _NARROWEST * np.maximum(np.abs(low), np.abs(high))
    is_two_valued = system.two_valued[1].bounded
    scores = _scores(frame, spreads, is_two_valued) * np.where(
        box.bounded, is_wide, moments is not None
    )
    if not scores.max(initial=0.0) > 0:
        return []
    x = int(scores.argmax())
    if is_two_valued[x]:
        return [_with(box, x, end, end) for end in (low[x], high[x])]
    if box.bounded[x]:
        margin = _LEAST_SHARE * (high[x] - low[x])
    else:
        margin = frame.scales[x] * max(spreads[x], _LEAST_SHARE)
    cut = float(np.clip(centre[x], low[x] + margin, high[x] - margin))
    return [_with(box, x, low[x], cut), _with(box, x, cut, high[x])]


def _with(box: Box, x: int, low: float, high: float) -> Box:
    part = Box(box.low.copy(), box.high.copy())
    part.low[x], part.high[x] = max(low, box.low[x]), min(high, box.high[x])
    return part


def _statistics(frame: Frame, moments: Moments | None) -> tuple[Floats, Floats]:
    """The mean of each of the user's variables, and its standard deviation in its own unit."""
    lift = frame.lift
    if moments is None:
        return lift.constants, np.ones(lift.count)
    slopes, everyone = lift.only(lift.term_degrees == 1), np.arange(lift.count)
    means = moments.of(np.arange(frame.n)[:, None])
    squares = slopes.products(everyone, everyone)
    wanted = monomials.without_squares(squares.factors, frame.signs)
    places = monomials.find(wanted, moments.monomials)
    covariances = np.where(
        places == NONE, 0.0, moments.values[places] - squares.monomials_at(means)
    )
    variances = squares.total(squares.values * covariances).clip(0.0)
    return lift(means), np.sqrt(variances) / np.where(frame.scales > 0, frame.scales, np.inf)


def _scores(frame: Frame, spreads: Floats, is_two_valued: Bools) -> Floats:
    """How much each variable's spread can move the terms that are not linear.

    A variable of two values counts in linear terms too, since its mean may be neither value.
    """
    p = frame.scaled.only(frame.scaled.term_degrees > 0).normalised()
    each = np.append(spreads + _LEAST_SPREAD, 0.0)[p.factors]
    others = each.sum(axis=1, keepdims=True) - each * ~np.append(is_two_valued, False)[p.factors]
    shares = np.abs(p.values)[:, None] * each * others
    return sum_by(p.factors.ravel() + 1, shares.ravel(), len(spreads) + 1)[1:]


def _by_zero_product(system: System, box: Box, sizes: Floats) -> list[Box]:
    """Where a product must be zero, one of its factors is. The most violated product is taken."""
    p = system.polynomials
    factors = p.factors[(system.equal & (p.sizes == 1) & (p.degrees > 1))[p.rows]]
    is_zero = np.append((box.low == 0) & (box.high == 0), False)
    factors = factors[~is_zero[factors].any(axis=1)]
    if not len(factors):
        return []
    worst = factors[np.append(sizes, np.inf)[factors].min(axis=1).argmax()]
    return [_with(box, x, 0.0, 0.0) for x in np.unique(worst[worst != NONE]).tolist()]
