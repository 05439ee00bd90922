"""A modelling tool's conic program, as a `Problem` with its sparsity laid bare.

Such a tool writes a matrix variable as free scalars in a dense cone. Here a cone most of whose
rows are a scalar of their own becomes a block again, and the others stay matrix inequalities.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from dctc_pre.formulations.base import selection, stacked
from dctc_pre.model import checks, triangles
from dctc_pre.model.cones import ConeRows
from dctc_pre.model.forms import Forms
from dctc_pre.model.problem import Problem
from dctc_pre.model.program import Cones, Status
from dctc_pre.model.result import Result
from dctc_pre.model.standard_form import cone_space
from dctc_pre.presolve.inequalities import MatrixInequalities, absorb
from dctc_pre.support.arrays import Bools, Floats, Ints, Numbers, Sparse, part_of, ranges, starts_of


def from_conic(
    c: Floats, G: Sparse, h: Floats, cones: Cones, offset: float = 0.0
) -> tuple[Problem, Callable[[Result], tuple[Floats, Floats]]]:
    """For: minimise cᵀx + offset with Gx + s = h, and real cones. The function gives x and z."""
    G = sparse.csr_array(G)
    G.eliminate_zeros()
    checks.reals(np.concatenate([c, G.data, h]), "the program's data")
    first = cones.rows("psd").start
    expansion, orders, hermitian, is_block = _sort_cones(G, h, cones)
    # With B the expansion, BᵀB is diagonal: 2 on a Hermitian cone and 1 elsewhere.
    weights = expansion.multiply(expansion).sum(axis=0)
    G, h = (sparse.diags_array(1 / weights) @ expansion.T @ G).tocsr(), expansion.T @ h / weights
    end = first + int(triangles.dimension(orders, hermitian)[is_block].sum())

    # x = base + substitution · (the blocks' svecs, the scalars).
    own = first + np.flatnonzero(_own_rows(G[first:end]))
    taken, pivots = G.indices[G.indptr[own]], G.data[G.indptr[own]]
    free = np.delete(np.arange(len(c)), taken)
    places = np.append(taken, free), np.append(own - first, end - first + np.arange(len(free)))
    shape = (len(c), end - first + len(free))
    substitution = sparse.csr_array((np.append(-1 / pivots, np.ones(len(free))), places), shape)
    base = np.zeros(len(c))
    base[taken] = h[own] / pivots

    blocks = Cones(psd=orders[is_block & ~hermitian], hermitian=orders[hermitian])
    space, entries = cone_space(blocks)
    scalars = space.starts[-1] + np.arange(len(free))
    unknowns = Forms.stack(
        [
            entries,
            Forms.collect(len(free), np.arange(len(free)), scalars, scalars, np.ones(len(free))),
        ]
    )
    slack, offsets = -G @ substitution, h - G @ base

    tied = np.delete(np.arange(first, end), own - first)
    linear, in_cones = cones.vector_rows.start, cones.vector_rows
    rows = np.append(np.arange(linear), tied)
    matrix = stacked(slack[:linear], slack[tied] - selection(tied - first, shape[1]))
    upper = np.where((rows < cones.zero) | (rows >= first), -offsets[rows], np.inf)
    problem = Problem(
        space.orders,
        space.hermitian,
        len(free),
        unknowns.combined(sparse.csr_array(c[None, :]) @ substitution),
        unknowns.combined(matrix),
        -offsets[rows],
        upper,
        ConeRows(unknowns.combined(slack[in_cones]), offsets[in_cones], cones.vectors),
        constant=float(c @ base) + offset,
    )

    lmi_space, lmi = cone_space(Cones(psd=orders[~is_block]))
    listed = np.flatnonzero(np.diff(slack.indptr)[end:] + np.abs(offsets[end:]))
    units = lmi.values[listed]
    inequalities = MatrixInequalities(
        lmi_space.orders,
        lmi.i[listed],
        lmi.j[listed],
        unknowns.combined(slack[end + listed]).scaled(units),
        offsets[end + listed] * units,
    )
    absorbed = absorb(problem, inequalities)

    def undo(result: Result) -> tuple[Floats, Floats]:
        values = absorbed.values(result)
        x = base + substitution @ np.append(_svecs(values.factors, space.hermitian), values.scalars)
        z = np.zeros(len(h))
        z[rows] = values.y
        z[in_cones] = values.cone_duals
        z[end:] = _svecs(values.dual_factors, lmi_space.hermitian)
        z[own] = -(c * (result.status != Status.INFEASIBLE) + G.T @ z)[taken] / pivots
        return x, expansion @ (z / weights)

    return absorbed.problem, undo


def _own_rows(rows: Sparse) -> Bools:
    """Marks the rows with a single nonzero, but only the first of those in each column."""
    single = np.flatnonzero(np.diff(rows.indptr) == 1)
    own = np.zeros(rows.shape[0], dtype=bool)
    own[single[np.unique(rows.indices[rows.indptr[single]], return_index=True)[1]]] = True
    return own


def _sort_cones(G: Sparse, h: Floats, cones: Cones) -> tuple[Sparse, Ints, Bools, Bools]:
    """Put the matrix cones in order: real blocks, Hermitian blocks, inequalities.

    Returns the matrix that takes the new rows to the old, and the new cones.
    """
    first, starts = cones.rows("psd").start, starts_of(cones.dims("psd"))
    data, cone = sparse.hstack([G[first:], h[first:, None]], format="csr"), part_of(starts)
    own = np.bincount(cone[_own_rows(G[first:])], minlength=len(cones.psd))

    # A Hermitian variable R + iI arrives as [R, −I; I, R], in which half of the rows repeat.
    embedding = _complex_embedding(cones.psd)
    misfits = abs(embedding @ (embedding.T @ data) / 2 - data).sum(axis=1) > 1e-14 * abs(data).sum(
        axis=1
    )
    hermitian = (cones.psd % 2 == 0) & (np.bincount(cone[misfits], minlength=len(own)) == 0)
    hermitian &= 2 * own > (cones.psd // 2) ** 2
    is_block = hermitian | (2 * own > np.diff(starts))

    order = np.argsort(np.where(is_block, hermitian, 2), kind="stable")
    orders = np.where(hermitian, cones.psd // 2, cones.psd)
    sources = np.where(hermitian, starts[-1] + starts_of((cones.psd // 2) ** 2)[:-1], starts[:-1])
    columns = ranges(sources[order], triangles.dimension(orders, hermitian)[order])
    both = sparse.hstack([sparse.eye_array(starts[-1]), embedding], format="csc")[:, columns]
    expansion = sparse.block_diag([sparse.eye_array(first), both], format="csr")
    return expansion, orders[order], hermitian[order], is_block[order]


def _complex_embedding(orders: Ints) -> Sparse:
    """From the svecs of Hermitian matrices of half these orders to those of [R, −I; I, R]."""
    halves, starts = orders // 2, starts_of(triangles.dimension(orders, False))
    cone = part_of(starts_of(halves**2))
    half, order = halves[cone], orders[cone]
    i, j, imaginary = triangles.entries(ranges(0 * halves, halves**2), half, True)
    once = triangles.place(i + half * imaginary, j, order, False)
    again = triangles.place(
        half + np.where(imaginary, j, i), np.where(imaginary, i, half + j), order, False
    )
    places = np.append(starts[cone] + once, starts[cone] + again), np.tile(np.arange(len(cone)), 2)
    values = np.append(np.ones(len(cone)), np.where(imaginary, -1.0, 1.0))
    return sparse.csr_array((values, places), shape=(starts[-1], len(cone)))


def _svecs(factors: list[Numbers], hermitian: Bools) -> Floats:
    pieces = [np.zeros(0)]
    for U, field in zip(factors, hermitian, strict=True):
        i, j, imaginary = triangles.entries(
            np.arange(triangles.dimension(len(U), field)), len(U), field
        )
        values = (U @ U.conj().T)[i, j] * np.where(i == j, 1.0, triangles.ROOT_TWO)
        pieces.append(np.where(imaginary, values.imag, values.real))
    return np.concatenate(pieces)
