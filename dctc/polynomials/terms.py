"""Lists of polynomials as flat arrays of terms, whose coefficients carry their rounding errors."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from dctc.polynomials import monomials
from dctc.polynomials.monomials import NONE
from dctc_pre.support.arrays import (
    EPSILON,
    Bools,
    Floats,
    Ints,
    Numbers,
    Sparse,
    ints,
    largest_by,
    ranges,
    starts_of,
    sum_by,
)
from dctc_pre.support.errors import TooLargeError

MOST_TERMS = 30_000_000


@dataclass(frozen=True, eq=False)
class Polynomials:
    """Term t belongs to polynomial `rows[t]`, and the rows ascend.

    The exact coefficient lies within `radii[t]` of `values[t]`. Every operation keeps that true.
    """

    count: int
    rows: Ints
    factors: Ints  # a monomial for each term
    values: Floats
    radii: Floats

    @classmethod
    def summed(
        cls, count: int, rows: Ints, factors: Ints, values: Floats, radii: Floats | None = None
    ) -> "Polynomials":
        """From terms in any order. Like terms add up."""
        radii = np.zeros(len(values)) if radii is None else radii
        places, numbers = monomials.numbered(factors, rows)
        additions = np.bincount(numbers, minlength=len(places)) - 1
        radii = sum_by(numbers, radii + EPSILON * additions[numbers] * np.abs(values), len(places))
        values = sum_by(numbers, values, len(places))
        kept = (values != 0) | (radii != 0)
        return cls(count, rows[places[kept]], factors[places[kept]], values[kept], radii[kept])

    @classmethod
    def affine(
        cls, constants: Floats, slopes: Floats, variables: Ints, radii: Floats | None = None
    ) -> "Polynomials":
        """Row k is constants[k] + slopes[k] · x[variables[k]]. The radii are the constants'."""
        count = len(variables)
        return cls.summed(
            count,
            np.tile(np.arange(count), 2),
            np.append(np.full(count, NONE), variables)[:, None],
            np.append(constants, slopes),
            None if radii is None else np.append(radii, np.zeros(count)),
        )

    @classmethod
    def constant(cls, value: float) -> "Polynomials":
        return cls(1, ints([0]), ints([[NONE]]), np.array([value]), np.zeros(1))

    @classmethod
    def stack(cls, *parts: "Polynomials") -> "Polynomials":
        firsts = starts_of([part.count for part in parts])
        return cls(
            int(firsts[-1]),
            np.concatenate([part.rows + first for part, first in zip(parts, firsts, strict=False)]),
            monomials.stacked(*(part.factors for part in parts)),
            np.concatenate([part.values for part in parts]),
            np.concatenate([part.radii for part in parts]),
        )

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.rows, minlength=self.count)

    @cached_property
    def starts(self) -> Ints:
        return starts_of(self.sizes)

    @cached_property
    def term_degrees(self) -> Ints:
        return monomials.degrees(self.factors)

    @cached_property
    def degrees(self) -> Ints:
        return ints(largest_by(self.rows, self.term_degrees.astype(float), self.count))

    @property
    def degree(self) -> int:
        return int(self.term_degrees.max(initial=0))

    def total(self, per_term: Numbers) -> Floats:
        return sum_by(self.rows, per_term, self.count)

    @property
    def constants(self) -> Floats:
        return self.total(self.values * (self.term_degrees == 0))

    def terms_of(self, rows: Ints) -> tuple[Ints, Ints]:
        """For each term of the listed rows, its row's place in the list, and its own index."""
        sizes = self.sizes[rows]
        _require_few(sizes.sum())
        return np.arange(len(rows)).repeat(sizes), ranges(self.starts[:-1][rows], sizes)

    def take(self, which: Ints | Bools) -> "Polynomials":
        rows = np.flatnonzero(which) if which.dtype == bool else ints(which)
        owners, t = self.terms_of(rows)
        return Polynomials(len(rows), owners, self.factors[t], self.values[t], self.radii[t])

    def only(self, t: Bools) -> "Polynomials":
        """The same rows, with only the marked terms."""
        return Polynomials(self.count, self.rows[t], self.factors[t], self.values[t], self.radii[t])

    def __neg__(self) -> "Polynomials":
        return replace(self, values=-self.values)

    def __add__(self, other: "Polynomials") -> "Polynomials":
        both = Polynomials.stack(self, other)
        rows = np.append(self.rows, other.rows)
        return Polynomials.summed(self.count, rows, both.factors, both.values, both.radii)

    def products(self, left: Ints, right: Ints) -> "Polynomials":
        """Row k is the product of the rows left[k] and right[k]."""
        rows, s = self.terms_of(left)
        owners, t = self.terms_of(right[rows])
        s, narrow = s[owners], self.factors[:, : max(self.degree, 1)]
        values, radii = ball_product(self.values[s], self.radii[s], self.values[t], self.radii[t])
        factors = monomials.product(narrow[s], narrow[t])
        return Polynomials.summed(len(left), rows[owners], factors, values, radii)

    def substituted(self, images: "Polynomials") -> "Polynomials":
        """With variable k replaced by row k of `images`, which is affine."""
        images, now = Polynomials.stack(images, Polynomials.constant(1.0)), self
        # A power p of a sum of s terms has (s + p − 1 choose p) of them.
        counts, run = np.ones((2, len(self.values)))
        for k in range(self.degree):
            run = np.where((k > 0) & (self.factors[:, k] == self.factors[:, k - 1]), run + 1, 1.0)
            counts *= (images.sizes[self.factors[:, k]] + run - 1) / run
        _require_few(counts.sum())
        for k in range(self.degree):
            s, t = images.terms_of(now.factors[:, k])
            factors = now.factors[s]
            factors[:, k] = images.factors[t, 0]
            factors[:, : k + 1] = monomials.ordered(factors[:, : k + 1])
            ball = ball_product(now.values[s], now.radii[s], images.values[t], images.radii[t])
            now = Polynomials.summed(self.count, now.rows[s], factors, *ball)
        return now

    def without_squares(self, signs: Bools) -> "Polynomials":
        if not signs.any():
            return self
        factors = monomials.without_squares(self.factors, signs)
        return Polynomials.summed(self.count, self.rows, factors, self.values, self.radii)

    def without_noise(self) -> "Polynomials":
        """Terms that may be zero move into the constant's radius, which holds where |x| ≤ 1."""
        noise = np.abs(self.values) <= self.radii
        if not noise.any():
            return self
        factors = np.where(noise[:, None], NONE, self.factors)
        radii = self.radii + noise * np.abs(self.values)
        return Polynomials.summed(self.count, self.rows, factors, ~noise * self.values, radii)

    def normalised(self) -> "Polynomials":
        """Each row divided by a power of two near its largest coefficient."""
        shifts = -np.frexp(largest_by(self.rows, np.abs(self.values), self.count))[1][self.rows]
        return replace(
            self, values=np.ldexp(self.values, shifts), radii=np.ldexp(self.radii, shifts)
        )

    def monomials_at(self, x: Floats) -> Floats:
        powers: Floats = np.append(x, 1.0)[self.factors].prod(axis=1)
        return powers

    def __call__(self, x: Floats) -> Floats:
        return self.total(self.values * self.monomials_at(x))

    @cached_property
    def derivatives(self) -> tuple["Polynomials", Ints, Ints]:
        """The partial derivatives that are not zero, with the row and the variable of each."""
        t, k = np.nonzero(self.factors != NONE)
        variables, rest = self.factors[t, k], self.factors[t]
        rest[np.arange(len(t)), k] = NONE
        places, numbers = monomials.numbered(variables[:, None], self.rows[t])
        rest = monomials.ordered(rest)[:, : max(self.degree - 1, 1)]
        slopes = Polynomials.summed(len(places), numbers, rest, self.values[t])
        return slopes, self.rows[t[places]], variables[places]

    def jacobian(self, x: Floats) -> Sparse:
        slopes, rows, variables = self.derivatives
        return sparse.csr_array((slopes(x), (rows, variables)), shape=(self.count, len(x)))

    def dense_jacobian(self, x: Floats) -> Floats:
        slopes, rows, variables = self.derivatives
        matrix = np.zeros((self.count, len(x)))
        matrix[rows, variables] = slopes(x)
        return matrix

    def hessian(self, x: Floats, weights: Floats) -> Sparse:
        """Of the weighted sum of the rows."""
        slopes, rows, i = self.derivatives
        curvatures, of, j = slopes.derivatives
        entries = curvatures(x) * weights[rows[of]], (i[of], j)
        return sparse.csr_array(entries, shape=(len(x), len(x)))

    def incidence(self, n: int) -> Sparse:
        """A sparse matrix that is 1 where a row holds a variable."""
        t, k = np.nonzero(self.factors != NONE)
        marks = np.ones(len(t), dtype=bool), (self.rows[t], self.factors[t, k])
        return sparse.csr_array(marks, shape=(self.count, n)).astype(np.int64)


def ball_product(a: Floats, a_radii: Floats, b: Floats, b_radii: Floats) -> tuple[Floats, Floats]:
    values = a * b
    spread = np.abs(a) * b_radii + a_radii * (np.abs(b) + b_radii)
    return values, spread * (1 + 4 * EPSILON) + EPSILON * np.abs(values)


def _require_few(terms: float) -> None:
    if terms > MOST_TERMS:
        raise TooLargeError(f"the scaled polynomials would have {terms:.2g} terms")
