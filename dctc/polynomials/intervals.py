"""Tightening a box by interval arithmetic on the constraints. All rounding is outwards."""

from typing import TypeAlias

import numpy as np

from dctc.polynomials import monomials
from dctc.polynomials.monomials import NONE
from dctc.polynomials.system import Box
from dctc.polynomials.terms import Polynomials
from dctc_pre.support.arrays import EPSILON, Bools, Floats, Ints, sum_by

Interval: TypeAlias = tuple[Floats, Floats]

_ROUNDS = 25
_PROGRESS = 0.98  # another round follows if a width shrank to less than this share
_FAR = 1e15  # a bound beyond this is of no use to a relaxation, and its powers may overflow
_FARTHEST_VERTEX = 1e6  # completing a square with its vertex beyond this would lose digits


class Propagator:
    """For rows that are not negative. A `level` is added to those that `takes_level` marks.

    A term is a coefficient times powers of (x + shift), where a shift completes a square.
    """

    def __init__(self, rows: Polynomials, takes_level: Bools) -> None:
        self._takes_level = takes_level
        rows, shifts = _with_squares_completed(rows)
        self._rows, self._coefficients = rows, _around(rows.values, 2 * rows.radii)
        self._variables, self._powers = _as_powers(rows.factors)
        shifts = shifts * (self._variables != NONE)
        self._shifts = _around(shifts, 8 * EPSILON * np.abs(shifts))

    @np.errstate(all="ignore")
    def tightened(self, box: Box, level: float, two_values: Box) -> Box:
        for _ in range(_ROUNDS):
            before, box = box, _on_two_values(self._round(box, level), two_values)
            if box.is_empty:
                break
            shrank = box.high - box.low < _PROGRESS * (before.high - before.low)
            if not shrank.any() and np.isfinite(box).sum() == np.isfinite(before).sum():
                break
        return box

    def _round(self, box: Box, level: float) -> Box:
        ends = np.append(box.low, 1.0), np.append(box.high, 1.0)
        shifts = self._shifts
        bases = _outwards(
            ends[0][self._variables] + shifts[0], ends[1][self._variables] + shifts[1]
        )
        factors = list(zip(*_power(bases, self._powers), strict=True))
        before = [self._coefficients]
        for factor in factors:
            before.append(_times(before[-1], factor))
        needs = self._least_terms(before[-1][1], level)
        if needs is None:
            return Box(np.ones(max(len(box.low), 1)), np.zeros(max(len(box.low), 1)))
        low, high = ends[0].copy(), ends[1].copy()
        after = np.ones(len(needs)), np.ones(len(needs))
        for k in reversed(range(len(factors))):
            allowed = _quotient(needs, _times(before[k], after))
            least, most = _root(allowed, self._powers[k], (bases[0][k], bases[1][k]))
            least, most = _outwards(least - shifts[1][k], most - shifts[0][k])
            np.fmax.at(low, self._variables[k], np.where(least < -_FAR, -np.inf, least))
            np.fmin.at(high, self._variables[k], np.where(most > _FAR, np.inf, most))
            after = _times(after, factors[k])
        # Bounds that run away to infinity prove nothing by overflowing.
        low = np.where(low > _FAR**2, ends[0], low)
        high = np.where(high < -(_FAR**2), ends[1], high)
        return Box(low[:-1], high[:-1])

    def _least_terms(self, highs: Floats, level: float) -> Floats | None:
        """What each term must reach if the rest of its row is at its most. None if a row can't."""
        p = self._rows
        endless = ~np.isfinite(highs)
        finite = np.where(endless, 0.0, highs)
        sums, sizes, open_terms = p.total(finite), p.total(np.abs(finite)), p.total(1.0 * endless)
        sums[self._takes_level] += level
        sizes[self._takes_level] += abs(level)
        sums += EPSILON * (p.sizes + 2) * sizes
        if ((sums < 0) & (open_terms == 0)).any():
            return None
        return np.where(open_terms[p.rows] > endless, -np.inf, finite - sums[p.rows])


def _with_squares_completed(p: Polynomials) -> tuple[Polynomials, Floats]:
    """a x² + b x becomes a (x + s)² − a s². Returns s for each term."""
    two = monomials.widened(p.factors[:, :2], 2)
    is_exact = p.radii <= EPSILON * np.abs(p.values)
    squares = np.flatnonzero((p.term_degrees == 2) & (two[:, 0] == two[:, 1]) & is_exact)
    linear = np.flatnonzero((p.term_degrees == 1) & is_exact)
    keys = np.column_stack([p.rows, two[:, 0]])
    partners = monomials.find(keys[squares], keys[linear])
    squares, linear = squares[partners != NONE], linear[partners[partners != NONE]]
    near = np.abs(p.values[linear]) < _FARTHEST_VERTEX * np.abs(p.values[squares])
    squares, linear = squares[near], linear[near]
    shifts, factors, values, radii = 0 * p.values, p.factors.copy(), p.values.copy(), p.radii.copy()
    shifts[squares] = p.values[linear] / (2 * p.values[squares])
    factors[linear], values[linear] = NONE, -p.values[linear] * shifts[squares] / 2
    radii[linear] = 8 * EPSILON * np.abs(values[linear])
    return Polynomials(p.count, p.rows, factors, values, radii), shifts


def _as_powers(factors: Ints) -> tuple[Ints, Ints]:
    """The k-th distinct variable of each term, and its exponent, in row k."""
    heads = factors != NONE
    heads[:, 1:] &= factors[:, 1:] != factors[:, :-1]
    slots = np.cumsum(heads, axis=1) - 1
    t, k = np.nonzero(factors != NONE)
    variables = np.full((slots.max(initial=0) + 1, len(factors)), NONE)
    variables[slots[t, k], t] = factors[t, k]
    powers = sum_by(slots[t, k] * len(factors) + t, np.ones(len(t)), variables.size)
    return variables, np.maximum(powers, 1).astype(np.int64).reshape(variables.shape)


def _on_two_values(box: Box, values: Box) -> Box:
    if box.is_empty or not (marked := values.bounded).any():
        return box
    low = np.where(
        box.low > values.low, np.where(box.low > values.high, 2, values.high), values.low
    )
    high = np.where(
        box.high < values.high, np.where(box.high < values.low, -2, values.low), values.high
    )
    return Box(np.where(marked, low, box.low), np.where(marked, high, box.high))


def _around(values: Floats, radii: Floats) -> Interval:
    return values - radii, values + radii


def _outwards(low: Floats, high: Floats, share: float = 2 * EPSILON) -> Interval:
    return low * (1 - share * np.sign(low)), high * (1 + share * np.sign(high))


def _times(a: Interval, b: Interval) -> Interval:
    corners = np.array([a[0] * b[0], a[0] * b[1], a[1] * b[0], a[1] * b[1]])
    corners[np.isnan(corners)] = 0.0  # 0 · ∞
    return _outwards(corners.min(axis=0), corners.max(axis=0))


def _power(base: Interval, powers: Ints) -> Interval:
    (low, high), even = base, powers % 2 == 0
    least = np.where(even, np.maximum(0.0, np.maximum(low, -high)), low)
    most = np.where(even, np.maximum(-low, high), high)
    return _outwards(least**powers, most**powers, 8 * EPSILON)


def _quotient(needs: Floats, other: Interval) -> Interval:
    """Holds every f for which f · o ≥ need, for some o of the interval."""
    low, high = other
    up = (low > 0) | (low == 0) & (high > 0) & (needs > 0)
    down = (high < 0) | (high == 0) & (low < 0) & (needs > 0)
    least = np.where(up, needs / np.where(needs > 0, high, low), -np.inf)
    most = np.where(down, needs / np.where(needs > 0, low, high), np.inf)
    return _outwards(least, most)


def _root(allowed: Interval, powers: Ints, base: Interval) -> Interval:
    """Holds the part of `base` whose power is allowed."""
    least, most = (np.sign(end) * np.abs(end) ** (1 / powers) for end in allowed)
    # The rounding of 1 / power is magnified by the logarithm of the number.
    widening = np.where(powers == 1, 0.0, 512 * EPSILON)
    least, most = least * (1 - widening * np.sign(least)), most * (1 + widening * np.sign(most))
    even = powers % 2 == 0
    low = np.where((least > 0) & (base[0] > -least), least, -most)
    high = np.where((least > 0) & (base[1] < least), -least, most)
    return np.where(even, low, least), np.where(even, high, most)
