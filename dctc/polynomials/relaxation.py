"""A relaxation as a semidefinite program, and what a solution of it says."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dctc.polynomials import monomials, sparsity
from dctc.polynomials.identity import Identity
from dctc.polynomials.monomials import NONE
from dctc.polynomials.plan import Plan, work_of
from dctc.polynomials.terms import Polynomials
from dctc_pre import Problem, Result
from dctc_pre.support.arrays import (
    EPSILON,
    Floats,
    Ints,
    ints,
    largest_by,
    ranges,
    starts_of,
    sum_by,
)

_FILL = 0.1  # blocks that share moments cost about this share of one block with all their rows


class Moments(NamedTuple):
    monomials: Ints
    values: Floats

    def of(self, wanted: Ints) -> Floats:
        """A moment that the relaxation lacks counts as zero, as it is under a symmetry."""
        return np.append(self.values, 0.0)[monomials.find(wanted, self.monomials)]


class Residual(NamedTuple):
    """f − Σ σ g − Σ λ h for the exact data: a constant, and a bound on each other coefficient."""

    constant: float
    sizes: Floats

    def least(self, reach: Floats | float = 1.0) -> float:
        """A lower bound on it, and so on f, where the monomials are at most `reach` in size."""
        loss = float(np.sum(self.sizes * reach)) * (1 + EPSILON * (len(self.sizes) + 2))
        bound = math.nextafter(self.constant - loss, -math.inf) if loss else self.constant
        return bound if math.isfinite(bound) else -math.inf


class Relaxation:
    """X holds the sums of squares, and there is a row for each monomial but the constant.

    So the rows' multipliers are the moments. The blocks of order 1 form one diagonal block.
    """

    def __init__(self, plan: Plan) -> None:
        plan.require_room()
        self.plan = plan
        identity = sparsity.split(sparsity.pruned(Identity.of(plan)), plan.level.term_sparsity)
        items = np.flatnonzero(np.bincount(identity.i, minlength=len(identity.blocks)))
        blocks = identity.blocks[items]
        sizes = np.bincount(blocks[blocks != NONE])
        kinds = np.where(blocks == NONE, 2, np.append(sizes, 0)[blocks] == 1)
        places = np.zeros(len(identity.blocks), dtype=np.int64)
        places[items[np.lexsort((blocks, kinds))]] = np.arange(len(items))
        _, singles, self._scalars = np.bincount(kinds, minlength=3).tolist()
        self._orders = np.append(sizes[sizes > 1], ints([singles] if singles else []))

        is_row = (np.bincount(identity.rows, minlength=len(identity.costs)) > 0) | (
            identity.costs != 0
        )
        self._identity = replace(
            identity,
            i=places[identity.i],
            j=places[identity.j],
            rows=(np.cumsum(is_row) - 1)[identity.rows],
            monomials=identity.monomials[is_row],
            costs=identity.costs[is_row],
            cost_radii=identity.cost_radii[is_row],
        )
        orders = sizes[sizes > 1].astype(float)
        rows, bags = float(is_row.sum()), len(plan.bags)
        apart = ((orders * (orders + 1) / 2) ** 3).sum()
        cubed_rows = min(max(apart, _FILL * bags * (rows / bags) ** 3), rows**3)
        self.work = min(plan.work, work_of(len(identity.i), cubed_rows, orders))

    @property
    def is_bounded(self) -> bool:
        """Whether every monomial in it is at most 1 in size. Endless variables may have left it."""
        return bool(np.append(self.plan.frame.in_unit, True)[self._identity.monomials].all())

    @np.errstate(over="ignore")
    def far_moments(self) -> Floats:
        """How large each monomial may be at a point as far out as the constraints suggest.

        By Cauchy's bound, a root may be as large as the ratio of two coefficients.
        """
        frame = self.plan.frame
        rows = Polynomials.stack(self.plan.inequalities, frame.equalities)
        sizes = np.abs(rows.values)
        ratios = largest_by(rows.rows, sizes, rows.count)[rows.rows[sizes > 0]] / sizes[sizes > 0]
        is_endless = ~np.append(frame.in_unit, True)[self._identity.monomials]
        return np.asarray((1 + ratios.max(initial=0.0)) ** is_endless.sum(axis=1))

    def posed(self, sign: int = 1) -> Problem:
        """Its optimum is `sign` times the bound, and its statuses are those of the moments."""
        e = self._identity
        top = e.rows == 0
        problem = Problem.from_triplets(
            self._orders,
            (e.i[top], e.j[top], -sign * e.values[top]),
            (e.rows[~top] - 1, e.i[~top], e.j[~top], e.values[~top]),
            e.costs[1:],
            e.costs[1:],
            "max" if sign > 0 else "min",
            scalars=self._scalars,
            constant=sign * e.costs[0],
        )
        return replace(problem, stands_for_dual=True)

    def moments(self, result: Result) -> Moments:
        return Moments(self._identity.monomials, np.append(1.0, result.y))

    @np.errstate(all="ignore")
    def residual(self, result: Result, of_zero: bool = False) -> Residual:
        """Each X is U Uᵀ, and so exactly a sum of squares, whatever the solver did.

        `of_zero` takes f = 0, for which a positive bound shows that there is no point.
        """
        e, count = self._identity, len(self._identity.costs)
        entries, magnitudes, widths = self._entries(result)
        twice = np.where(e.i == e.j, 1.0, 2.0)
        costs, radii = (0 * e.costs, 0 * e.costs) if of_zero else (e.costs, e.cost_radii)
        terms = twice * e.values * entries
        left = costs - sum_by(e.rows, terms, count)
        left[0] = math.fsum([costs[0], *(-terms[e.rows == 0])]) if np.isfinite(left[0]) else np.nan
        additions = np.bincount(e.rows, minlength=count)
        additions[0] = 0
        shares = e.radii + EPSILON * (widths + additions[e.rows] + 2) * np.abs(e.values)
        errors = (
            radii + EPSILON * np.abs(costs) + sum_by(e.rows, twice * shares * magnitudes, count)
        )
        # Twice the first-order bound covers the rounding of the errors themselves.
        return Residual(float(left[0]), 2 * errors + np.append(0.0, np.abs(left[1:])))

    def _entries(self, result: Result) -> tuple[Floats, Floats, Ints]:
        """X at each entry, the sum of the magnitudes of the products in it, and their number."""
        e = self._identity
        widths = ints([U.shape[1] for U in result.factors]).repeat(self._orders)
        flat = np.concatenate([*(U.real.ravel() for U in result.factors), np.empty(0)])
        starts, in_block = starts_of(widths), e.i < len(widths)
        places, numbers = monomials.numbered(e.j[in_block, None], e.i[in_block])
        i, j = e.i[in_block][places], e.j[in_block][places]
        pairs = np.empty((2, len(i)))
        # In pieces, since a large block of full rank has order³ products.
        cuts = np.searchsorted(np.cumsum(widths[i]), np.arange(0, widths[i].sum(), 1 << 21)[1:])
        for part in np.split(np.arange(len(i)), cuts):
            sizes = widths[i[part]]
            products = flat[ranges(starts[i[part]], sizes)] * flat[ranges(starts[j[part]], sizes)]
            owners = np.arange(len(part)).repeat(sizes)
            pairs[:, part] = [sum_by(owners, each, len(part)) for each in (products, abs(products))]
        found, counts = np.empty((2, len(e.i))), np.zeros(len(e.i), dtype=np.int64)
        found[:, in_block], counts[in_block] = pairs[:, numbers], widths[e.i[in_block]]
        scalars = result.scalars[e.i[~in_block] - len(widths)]
        found[:, ~in_block] = scalars, np.abs(scalars)
        return found[0], found[1], counts
