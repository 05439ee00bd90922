"""A problem on a box, restated in the variables t that a relaxation and a local solver use.

A bounded variable is scaled to [−1, 1], and one of two values to ±1. Fixed variables, and those
that a linear equality gives, are gone.
"""

from dataclasses import dataclass, replace

import numpy as np

from dctc.polynomials.elimination import eliminated
from dctc.polynomials.monomials import NONE
from dctc.polynomials.system import Box, System
from dctc.polynomials.terms import Polynomials
from dctc_pre.support.arrays import EPSILON, Bools, Floats, largest_by, starts_of
from dctc_pre.support.errors import TooLargeError

_FIXED = 1e-12  # an interval this narrow beside its ends is a number with a radius
_TINY = 1e-30  # and so is one this narrow, whose powers would underflow
_NOISY = 1e-7  # a constraint whose rounding errors are this share of its terms is left out


@dataclass(frozen=True, eq=False)
class Frame:
    objective: Polynomials
    inequalities: Polynomials
    equalities: Polynomials
    sides: Polynomials  # the linear rows 1 ± t that the quadratic ones of `limits` imply
    limits: Polynomials  # the box, as far as `inequalities` does not hold it
    lift: Polynomials  # the user's variables
    scales: Floats  # the unit of each of those, and 0 if it is fixed
    scaled: Polynomials  # objective and constraints in those units, with none eliminated
    signs: Bools
    box: Box  # of t
    in_unit: Bools  # marks the t that are at most 1 in size at every feasible point
    is_bounded: bool  # whether all are, and the eliminated ones too

    @property
    def n(self) -> int:
        return len(self.signs)

    @property
    def least_order(self) -> int:
        parts = self.objective, self.inequalities, self.equalities
        return max(1, (max(part.degree for part in parts) + 1) // 2)

    @classmethod
    @np.errstate(all="ignore")
    def of(
        cls, system: System, box: Box, sizes: Floats | None = None, centre: Floats | None = None
    ) -> "Frame":
        """`sizes` are for the unbounded variables.

        With a `centre`, variables whose interval is far wider than their size count as unbounded
        too, and are measured from there.
        """
        n, (is_two_valued, two_values) = system.n, system.two_valued
        general = ~(system.is_bound | is_two_valued)
        rows, equal = system.polynomials.take(general), system.equal[general]
        if box.is_empty:
            rows, equal = (
                Polynomials.stack(rows, Polynomials.constant(-1.0)),
                np.append(equal, False),
            )
            box = two_values
        shifts, scales, radii, in_unit = _units(box, two_values.bounded, sizes, centre)
        moving, everyone = scales > 0, np.arange(n)
        signs = two_values.bounded & moving
        lift = Polynomials.affine(shifts, scales, everyone, radii)
        scaled = rows.substituted(lift).without_squares(signs).without_noise()
        if not np.isfinite(scaled.radii).all():
            raise TooLargeError("the polynomials overflow on the bounds of their variables")
        low = np.where(in_unit, -1.0, (box.low - shifts) / scales)
        high = np.where(in_unit, 1.0, (box.high - shifts) / scales)
        below, above = (np.flatnonzero(moving & np.isfinite(end)) for end in (low, high))
        sides = Polynomials.stack(
            Polynomials.affine(-low[below], np.ones(len(below)), below),
            Polynomials.affine(high[above], -np.ones(len(above)), above),
        )

        parts = scaled, sides, lift
        firsts = starts_of([part.count for part in parts])
        equal = np.append(equal, np.zeros(firsts[-1] - len(equal), dtype=bool))
        p, gone = eliminated(Polynomials.stack(*parts), equal, signs)
        kept = np.flatnonzero(moving & ~gone)
        numbers = np.full(n + 1, NONE)
        numbers[kept] = np.arange(len(kept))
        p, signs = replace(p, factors=numbers[p.factors]), signs[kept]
        constraints, sides, lift = (
            p.take(np.arange(first, end))
            for first, end in zip([1, *firsts[1:3]], firsts[1:], strict=True)
        )

        # (t − low)(high − t) ≥ 0 implies both sides in a relaxation, and keeps its symmetry.
        owners = np.append(below, above)
        paired = np.flatnonzero((box.bounded & ~two_values.bounded)[owners])
        limits = sides.products(*paired.reshape(2, -1)).without_squares(signs).without_noise()
        is_plain = (box.bounded & ~gone)[owners]
        is_bounded, is_equal = bool((in_unit | ~moving).all()), equal[1 : firsts[1]]
        inequalities = Polynomials.stack(constraints.take(~is_equal), sides.take(~is_plain))
        return cls(
            p.take(np.arange(1)),
            _telling(inequalities, False, in_unit[kept]),
            _telling(constraints.take(is_equal), True, in_unit[kept]),
            sides.take(is_plain).normalised(),
            _telling(limits, False, in_unit[kept]),
            lift,
            scales,
            scaled,
            signs,
            Box(low[kept], high[kept]),
            in_unit[kept],
            is_bounded,
        )


def _units(
    box: Box, two_valued: Bools, sizes: Floats | None, centre: Floats | None
) -> tuple[Floats, Floats, Floats, Bools]:
    """x = shift + scale · t. Also the radius of each fixed x, and the marks of |t| ≤ 1."""
    low, high = box
    sizes = np.ones(len(low)) if sizes is None else sizes
    nearest = np.abs(np.zeros(len(low)).clip(low, high))
    sizes = np.exp2(np.round(np.log2(np.maximum(np.maximum(sizes, nearest), 1.0))))
    middle = np.where(box.bounded, (low + high) / 2, 0.0)
    half = np.maximum(high - middle, middle - low) * np.where(two_valued, 1.0, 1 + 2 * EPSILON)
    in_unit = box.bounded if centre is None else box.bounded & (half <= 2 * sizes)
    fixed = box.bounded & (half <= _FIXED * np.abs(middle) + _TINY)
    shifts = np.where(in_unit, middle, 0.0 if centre is None else centre)
    scales = np.where(fixed, 0.0, np.where(in_unit, half, sizes))
    return shifts, scales, np.where(fixed, half, 0.0), in_unit


def _telling(p: Polynomials, equal: bool, in_unit: Bools) -> Polynomials:
    """Without the rows that say nothing: those that are noise, or that hold on the whole box."""
    largest = largest_by(p.rows, np.abs(p.values), p.count)
    kept = p.total(p.radii) < _NOISY * largest
    if not equal:
        reach = np.abs(p.values) * p.monomials_at(np.where(in_unit, 1.0, np.inf))
        # Only linear rows go: a redundant quadratic one still bounds the second moments.
        kept &= (p.degrees > 1) | (p.constants < p.total(np.where(p.term_degrees, reach, 0.0)))
    return p.take(kept).normalised()
