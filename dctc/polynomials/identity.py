"""The identity f − bound = Σ σ g + Σ λ h, written out coefficient by coefficient.

A sum of squares σ is vᵀ X v, for a vector v of monomials and X ⪰ 0. An *item* is one monomial of a
v, or of a free multiplier λ.
"""

from dataclasses import dataclass, replace

import numpy as np

from dctc.polynomials import monomials
from dctc.polynomials.monomials import NONE
from dctc.polynomials.plan import Plan
from dctc.polynomials.terms import Polynomials
from dctc_pre.support.arrays import Bools, Floats, Ints, largest_by, ranges

_LEADING_SHARE = 1e-3  # an equality is solved only for a term with this share of its largest


@dataclass(frozen=True, eq=False)
class Identity:
    """Entry e adds values[e] · X[i[e], j[e]] to the coefficient of monomial rows[e].

    Here i ≥ j, and an entry off the diagonal counts twice. Monomial 0 is the constant.
    """

    blocks: Ints  # of each item, and NONE for a free one
    is_moment: Bools  # marks the items of the moment matrices
    i: Ints
    j: Ints
    rows: Ints
    values: Floats
    radii: Floats
    monomials: Ints
    costs: Floats  # f's coefficient of each monomial
    cost_radii: Floats
    in_data: Bools  # marks the monomials of f, the g and the h

    @classmethod
    def of(cls, plan: Plan) -> "Identity":
        frame, width = plan.frame, 2 * plan.level.order
        products = plan.products()
        g = Polynomials.stack(plan.inequalities, products)
        blocks, basis = _square_bases(plan)
        owners = np.append(plan.squares.rows[blocks], np.arange(g.count - products.count, g.count))
        blocks = np.append(blocks, len(plan.squares.rows) + np.arange(products.count))
        free_owners, free_basis = _free_bases(plan)
        data = Polynomials.stack(g, frame.equalities)
        owners = np.append(owners, g.count + free_owners)
        basis = monomials.stacked(basis, np.full((products.count, 1), NONE), free_basis)

        firsts, free = np.searchsorted(blocks, blocks), np.arange(len(blocks), len(owners))
        counts = np.arange(len(blocks)) - firsts + 1
        i, j = np.arange(len(blocks)).repeat(counts), ranges(firsts, counts)
        half = basis[:, : plan.level.order]
        pairs = monomials.stacked(monomials.product(half[i], half[j]), basis[free])
        i, j = np.append(i, free), np.append(j, free)
        e, t = data.terms_of(owners[i])
        factors = monomials.product(pairs[e], data.factors[t, :width])[:, :width]

        f = frame.objective
        parts = np.full((1, 1), NONE), f.factors[:, :width], data.factors[:, :width]
        factors = monomials.stacked(*parts, monomials.without_squares(factors, frame.signs))
        places, numbers = monomials.numbered(factors)
        given, rows = np.split(numbers, [sum(map(len, parts))])
        costs, cost_radii = np.zeros((2, len(places)))
        of_f = given[1 : 1 + len(f.values)]
        costs[of_f], cost_radii[of_f] = f.values, f.radii
        return cls(
            np.append(blocks, np.full(len(free), NONE)), owners == 0, i[e], j[e], rows,
            data.values[t], data.radii[t], factors[places], costs, cost_radii,
            np.bincount(given, minlength=len(places)) > 0,
        )  # fmt: skip

    def only(self, e: Bools) -> "Identity":
        """With only the marked entries."""
        i, j, rows, values, radii = (
            self.i[e],
            self.j[e],
            self.rows[e],
            self.values[e],
            self.radii[e],
        )
        return replace(self, i=i, j=j, rows=rows, values=values, radii=radii)


def _square_bases(plan: Plan) -> tuple[Ints, Ints]:
    """The multiplier and the monomial of each item of a sum of squares."""
    blocks, basis = plan.bags.bases(plan.squares.bags, plan.squares.degrees)
    kept = _is_reduced(basis, plan.frame.signs)
    h, free, order = plan.frame.equalities, plan.free, plan.level.order
    if h.count:
        # An equality gives its leading monomial by the others, and so does each multiple of it.
        # With those monomials in the basis, the moment matrix would be singular at every point.
        ranked = np.lexsort((*h.factors.T[::-1], h.term_degrees, h.rows))
        leading = ranked[h.starts[1:] - 1]
        sizes = np.abs(h.values)
        is_firm = sizes[leading] >= _LEADING_SHARE * largest_by(h.rows, sizes, h.count)
        usable = (is_firm & (h.degrees <= order))[free.rows] & (free.degrees > 0)
        rows, bags = free.rows[usable], free.bags[usable]
        owners, multiples = plan.bags.bases(bags, order - h.degrees[rows])
        given = monomials.product(multiples, h.factors[leading[rows[owners]]])
        items = np.column_stack([plan.squares.bags[blocks], basis])
        kept &= monomials.find(items, np.column_stack([bags[owners], given])) == NONE
    return blocks[kept], basis[kept]


def _free_bases(plan: Plan) -> tuple[Ints, Ints]:
    """The equality and the monomial of each free item. Bags that overlap share theirs."""
    owners, basis = plan.bags.bases(plan.free.bags, plan.free.degrees)
    kept = _is_reduced(basis, plan.frame.signs)
    rows, basis = plan.free.rows[owners[kept]], basis[kept]
    places = monomials.numbered(basis, rows)[0]
    return rows[places], basis[places]


def _is_reduced(basis: Ints, signs: Bools) -> Bools:
    is_sign = np.append(signs, False)[basis[:, 1:]]
    repeats: Bools = (is_sign & (basis[:, 1:] == basis[:, :-1])).any(axis=1)
    return ~repeats
