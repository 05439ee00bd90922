"""Rows ⟨P, X⟩ ≤ 0 with P ⪰ 0, of any rank and pattern. They confine X to P's null space."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.faces.bases import Basis, spectra, without_noise
from dctc_pre.formulations.split_problem import edge_keys
from dctc_pre.model.forms import Forms
from dctc_pre.model.problem import Problem
from dctc_pre.presolve.directions import substituted
from dctc_pre.presolve.rows import distinct_rows
from dctc_pre.presolve.step import Reduction
from dctc_pre.support.arrays import Floats, inverse, starts_of, sum_by

# An eigenvalue below the first share of the largest is zero. Up to the second, the face is unsure.
_ROUNDING, _CLEAR = 1e-14, 1e-6


def drop_semidefinite_rows(problem: Problem, tree: CliqueTree) -> Reduction:
    """Only if that adds no edge to the graph. Otherwise the face is left to the remedy.

    Nor where other rows would then repeat each other: they state the face too, and their
    multipliers can do what would take huge ones here.
    """
    signs = _semidefinite(problem, tree.omega)
    if not signs.any():
        return Reduction(problem)
    push = np.zeros(problem.rows.count)
    push[: problem.m] = -signs / np.where(signs, problem.constraints.largest(), 1.0)
    basis = _basis(problem.rows.combined(sparse.csr_array(-push[None])), problem.size, tree.omega)
    if basis is None:
        return Reduction(problem)
    step = substituted(problem, tree, basis.span, push, without_noise)
    repeats = distinct_rows(step.problem.constraints) < distinct_rows(
        problem.constraints.take(signs == 0)
    )
    widens = not np.isin(edge_keys(step.problem), edge_keys(problem)).all()
    return Reduction(problem) if repeats or widens else step


def _semidefinite(problem: Problem, most_vertices: int) -> Floats:
    """The sign that makes each such row positive semidefinite, and 0 for all others.

    Rows on the diagonal alone are left to `drop_zero_vertices`.
    """
    forms, m = problem.constraints, problem.m
    forms = forms.where(((problem.lower == 0) | (problem.upper == 0))[forms.rows])
    on = forms.i == forms.j
    if on.all() or not on.any():
        return np.zeros(m)
    # A quick test: the diagonal has one sign, and no entry exceeds the mean of its two.
    rows, diagonal = forms.rows[on], forms.values[on].real
    orders, signs = np.bincount(rows, minlength=m), sum_by(rows, np.sign(diagonal), m)
    fits = (abs(signs) == orders) & (orders < forms.lengths) & (orders <= most_vertices)
    fits &= np.where(signs > 0, problem.upper, problem.lower) == 0
    fits &= sum_by(forms.rows, forms.magnitudes, m) <= (1 + _CLEAR) * np.square(
        sum_by(rows, np.sqrt(abs(diagonal)), m)
    )
    if not fits.any():
        return np.zeros(m)

    # Each row's matrix becomes a block, on the vertices of its diagonal.
    fits[forms.rows[forms.i >= problem.n]] = False
    keys = rows * problem.size + forms.i[on]
    ends = [forms.rows * problem.size + end for end in (forms.i, forms.j)]
    fits[forms.rows[~(np.isin(ends[0], keys) & np.isin(ends[1], keys))]] = False
    kept, signs = fits[forms.rows], np.sign(signs) * fits
    i, j = (keys.searchsorted(end[kept]) for end in ends)
    for part in spectra(starts_of(orders), i, j, (forms.values * signs[forms.rows])[kept]):
        signs[part.blocks[part.values[:, 0] < -_ROUNDING * part.values[:, -1]]] = 0.0
    return np.asarray(signs)


def _basis(P: Forms, size: int, most_vertices: int) -> Basis | None:
    """By the connected parts of P."""
    graph = sparse.coo_array((np.ones(len(P.i)), (P.i, P.j)), (size, size))
    labels = csgraph.connected_components(graph, directed=False)[1]
    order, orders = np.argsort(labels, kind="stable"), np.bincount(labels)
    if orders.max() > most_vertices:
        return None
    places, parts = inverse(order), []
    for part in spectra(starts_of(orders), places[P.i], places[P.j], P.values):
        shares = part.values / part.values[:, -1:]
        if ((shares > _ROUNDING) & (shares < _CLEAR)).any():
            return None
        parts.append(replace(part, vertices=order[part.vertices], values=shares))
    return Basis.of(size, parts, _ROUNDING)
