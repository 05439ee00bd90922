"""Which multipliers a relaxation has, and what it will cost, before any of it is built."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import comb

from dctc.polynomials import monomials
from dctc.polynomials.bags import Bags
from dctc.polynomials.frame import Frame
from dctc.polynomials.terms import MOST_TERMS, Polynomials
from dctc_pre.support import memory
from dctc_pre.support.arrays import Floats, Ints, ints, ranges, sizes_of
from dctc_pre.support.errors import TooLargeError

# A constraint on more variables, or with a larger basis, is not given a bag of its own.
_WIDEST_ROW, _LARGEST_BASIS = 64, 500
_PRODUCT_TERMS, _PRODUCT_GROWTH = 1_500_000, 100  # allowed in all, and for each term of the rows

# The work of a solve, in rough seconds. They only rank choices, so that no choice reads a clock.
_FIXED_WORK, _ENTRY_WORK, _SCHUR_WORK = 0.03, 6e-6, 4e-10
_SPLITTING_START, _SPLITTING_WORK = 10.0, 2e-7


class Level(NamedTuple):
    order: int
    products: bool = False
    term_sparsity: bool = False
    one_bag: bool = False


def work_of(entries: float, cubed_rows: float, orders: Floats) -> float:
    """By the better of an interior-point method and a splitting method."""
    splitting = _SPLITTING_START + _SPLITTING_WORK * (orders**3).sum()
    return float(_FIXED_WORK + _ENTRY_WORK * entries + min(_SCHUR_WORK * cubed_rows, splitting))


class Multipliers(NamedTuple):
    """Multiplier k belongs to a row, and has the monomials of a bag up to a degree."""

    rows: Ints
    bags: Ints
    degrees: Ints


class Plan:
    """f − bound = Σ (sum of squares) · g + Σ (polynomial) · h, for the g ≥ 0 and the h = 0.

    `inequalities` begins with the constant 1, whose multipliers pair with the moment matrices.
    """

    def __init__(self, frame: Frame, level: Level) -> None:
        order = max(level.order, frame.least_order)
        self.frame, self.level = frame, level._replace(order=order)
        if order > monomials.MAX_DEGREE:
            raise TooLargeError(f"a relaxation of order {order} is too large")
        g = Polynomials.stack(Polynomials.constant(1.0), frame.inequalities, frame.limits)
        h, self.inequalities = frame.equalities, g
        g_degrees, h_degrees = order - (g.degrees + 1) // 2, 2 * order - h.degrees
        g_sets, h_sets = g.incidence(frame.n), h.incidence(frame.n)

        terms = Polynomials.stack(frame.objective, g, h)
        count = len(terms.values)
        terms = Polynomials(count, np.arange(count), terms.factors, terms.values, terms.radii)
        is_factor = level.products & (g.degrees == 1)
        sets = sparse.vstack([g_sets[(g_degrees > 0) | is_factor], h_sets[h_degrees > 0]], "csr")
        widths = sizes_of(sets.indptr)
        narrow = (widths <= _WIDEST_ROW) & (comb(widths + order, order) <= _LARGEST_BASIS)
        everything = sparse.csr_array(np.ones((int(level.one_bag), frame.n), dtype=np.int64))
        cliques = [terms.incidence(frame.n), sets[narrow], everything]
        self.bags = Bags.covering(sparse.vstack(cliques, "csr"))

        everywhere = np.arange(len(self.bags))
        moments = Multipliers(0 * everywhere, everywhere, 0 * everywhere + order)
        local = self._placed(g_sets, g_degrees)
        local = Multipliers(*(each[local.rows > 0] for each in local))
        self.squares = Multipliers(*map(np.concatenate, zip(moments, local, strict=True)))
        self.free = self._placed(h_sets, h_degrees)

    def _placed(self, sets: sparse.csr_array, degrees: Ints) -> Multipliers:
        """In every bag that holds the row. If there is none, the multiplier is a number."""
        roomy = np.flatnonzero(degrees > 0)
        rows, bags = self.bags.holding(sets[roomy])
        plain = np.setdiff1d(np.arange(len(degrees)), rows := roomy[rows])
        zeros = 0 * plain
        return Multipliers(
            np.append(rows, plain), np.append(bags, zeros), np.append(degrees[rows], zeros)
        )

    @cached_property
    def _linear(self) -> Polynomials:
        g = self.frame.inequalities
        return Polynomials.stack(self.frame.sides, g.take(g.degrees == 1))

    @cached_property
    def pairs(self) -> tuple[Ints, Ints]:
        """The linear rows to multiply: those that share a bag, and the short ones first."""
        if not self.level.products:
            return ints(), ints()
        linear = self._linear
        sets = linear.incidence(self.frame.n)
        rows, bags = self.bags.holding(sets)
        order = np.lexsort((rows, bags))
        rows, bags = rows[order], bags[order]
        firsts = np.searchsorted(bags, bags)
        counts = np.arange(len(rows)) - firsts
        allowed = _PRODUCT_TERMS + _PRODUCT_GROWTH * len(linear.values)
        if counts.sum() > allowed:
            return ints(), ints()
        keys = np.unique(rows.repeat(counts) * linear.count + rows[ranges(firsts, counts)])
        left, right = np.divmod(keys, max(linear.count, 1))
        # The two sides of one variable have their product among the frame's limits.
        variables = linear.factors[linear.starts[1:] - 1, 0]
        apart = (left >= self.frame.sides.count) | (variables[left] != variables[right])
        left, right = left[apart], right[apart]
        terms = linear.sizes[left] * linear.sizes[right]
        order = np.argsort(terms, kind="stable")
        order = order[np.cumsum(terms[order]) <= allowed]
        return left[order], right[order]

    def products(self) -> Polynomials:
        return self._linear.products(*self.pairs).without_squares(self.frame.signs).without_noise()

    def _basis_sizes(self, multipliers: Multipliers) -> Floats:
        sizes: Floats = comb(
            self.bags.sizes[multipliers.bags] + multipliers.degrees, multipliers.degrees
        )
        return sizes

    @cached_property
    def entries(self) -> float:
        """An upper bound on the nonzeros of the relaxation."""
        orders, (left, right) = self._basis_sizes(self.squares), self.pairs
        return float(
            (orders * (orders + 1) / 2) @ self.inequalities.sizes[self.squares.rows]
            + self._basis_sizes(self.free) @ self.frame.equalities.sizes[self.free.rows]
            + self._linear.sizes[left] @ self._linear.sizes[right]
        )

    @cached_property
    def work(self) -> float:
        """As if no block could be split or shrunk."""
        rows = comb(self.bags.sizes + 2 * self.level.order, 2 * self.level.order)
        return work_of(self.entries, (rows**3).sum(), self._basis_sizes(self.squares))

    def require_room(self) -> None:
        """For building it. Whether it can be solved is for the solver to say."""
        what = f"the relaxation of order {self.level.order}, on bags of up to "
        what += f"{self.bags.sizes.max()} variables,"
        needed = self.entries * 8 * (16 + 12 * self.level.order)
        if not self.entries <= MOST_TERMS or (needed > 1e8 and needed > memory.available()):
            raise TooLargeError(
                f"{what} would have {self.entries:.2g} entries, and take about "
                f"{needed / 1e9:,.3g} GB to build"
            )
