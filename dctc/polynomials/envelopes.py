"""Rows with no mixed terms that the given ones imply. Intervals can bound variables by those."""

import numpy as np

from dctc.polynomials import monomials
from dctc.polynomials.monomials import NONE
from dctc.polynomials.system import Box
from dctc.polynomials.terms import Polynomials
from dctc_pre.support.arrays import EPSILON, Ints, largest_by, sum_by

_LARGEST_ELLIPSOID = 500  # variables of a dense eigenvalue problem
_MARGIN = 1e-6  # far more than the rounding of a few powers and logarithms


@np.errstate(all="ignore")
def dominated(p: Polynomials, box: Box) -> Polynomials:
    """K − Σ a_i x_i^D_i / 2, for each row whose even powers −a_i x_i^D_i outgrow its other terms.

    By Young's inequality, if θ_i = α_i / D_i add up to 1 − θ,
    then c |x^α| ≤ Σ θ_i w_i x_i^D_i + θ (c / Π w_i^θ_i)^(1/θ), for any positive weights w.
    """
    is_open = ~np.append(box.bounded, True)[p.factors]
    reach = np.where(box.bounded, np.maximum(-box.low, box.high), 1.0)
    sizes = (np.abs(p.values) + p.radii) * p.monomials_at(reach)
    pairs = monomials.widened(p.factors, 2 * (p.factors.shape[1] // 2 + 1))
    is_sinking = (pairs[:, ::2] == pairs[:, 1::2]).all(axis=1) & (p.values + p.radii < 0)
    is_power = ((p.factors == p.factors[:, :1]) | (p.factors == NONE)).all(axis=1)

    # A slot is an unbounded variable of a row.
    t, k = np.nonzero(is_open)
    places, slots = monomials.numbered(p.factors[t, k, None], p.rows[t])
    degrees = 1.0 * p.term_degrees[t] * (is_sinking & is_power)[t]
    tops = largest_by(slots, degrees, len(places))
    is_leading = np.bincount(t[(degrees > 0) & (degrees == tops[slots])], minlength=len(sizes)) > 0
    leads = largest_by(slots, -(p.values + p.radii)[t] * is_leading[t], len(places))
    t, slots = t[~is_sinking[t]], slots[~is_sinking[t]]
    shares = 1 / tops[slots]
    weights = leads / (2 + _MARGIN) / sum_by(slots, shares, len(places))
    rests = 1 - sum_by(t, shares, len(sizes))
    logs = np.log(sizes) - sum_by(t, shares * np.log(weights[slots]), len(sizes))
    excess = np.where(rests > _MARGIN, rests * np.exp(logs / rests), np.inf)
    levels = p.total(np.where(is_sinking, 0.0, excess)) * (1 + _MARGIN)

    found = np.isfinite(levels) & (p.total(is_leading) > 0) & (p.degrees > 2)
    halves = p.only(is_leading)
    halves = Polynomials(p.count, halves.rows, halves.factors, halves.values / 2, halves.radii)
    constants = Polynomials.affine(
        np.where(found, levels, 0.0), np.zeros(p.count), np.full(p.count, NONE)
    )
    return (halves + constants).take(found)


def balls(p: Polynomials, box: Box) -> Polynomials:
    """For each ellipsoid on unbounded variables a ball round it."""
    i, j = monomials.widened(p.factors[:, :2], 2).T
    is_open = ~np.append(box.bounded, True)
    crossed = (p.term_degrees == 2) & (i != j) & (is_open[i] | is_open[j])
    concave = p.total((i == j) & (i != NONE) & (p.values < 0)) >= 2
    rows = np.flatnonzero((p.degrees == 2) & (p.total(crossed) > 0) & concave)
    found = (_ball(p.take(row)) for row in rows[:, None])
    return Polynomials.stack(p.take(rows[:0]), *filter(None, found))


def _ball(row: Polynomials) -> Polynomials | None:
    quadratic = row.only(row.term_degrees == 2)
    variables: Ints = np.unique(quadratic.factors[:, :2])
    if len(variables) > _LARGEST_ELLIPSOID:
        return None
    i, j = np.searchsorted(variables, quadratic.factors[:, :2]).T
    Q = np.zeros((len(variables),) * 2)
    Q[i, j] = -quadratic.values / 2
    least = np.linalg.eigvalsh(Q + Q.T)[0] - 64 * EPSILON * len(variables) * np.abs(Q).sum()
    if least <= 0:
        return None
    squares = np.column_stack([variables, variables])
    ball = Polynomials.summed(1, 0 * variables, squares, np.full(len(variables), -least))
    return row.only(row.term_degrees < 2) + ball
