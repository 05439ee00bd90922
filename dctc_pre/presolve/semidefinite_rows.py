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

# Eigenvalues relative to the largest. One that lies between these two leaves P's rank in doubt.
_ZERO_EIGENVALUE, _SURELY_POSITIVE = 1e-14, 1e-6


def drop_semidefinite_rows(problem: Problem, tree: CliqueTree) -> Reduction:
    """Restrict X to that null space, unless that adds an edge to the sparsity graph.

    It is also skipped if other rows would become parallel or empty. Those imply the face too, and
    spare the dual solution huge multipliers. A skipped face is left to the solver's remedies.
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
    # A quick necessary test: the diagonal has one sign, and Σ |P_ij| ≤ (Σ √|P_ii|)².
    rows, diagonal = forms.rows[on], forms.values[on].real
    orders, signs = np.bincount(rows, minlength=m), sum_by(rows, np.sign(diagonal), m)
    fits = (abs(signs) == orders) & (orders < forms.lengths) & (orders <= most_vertices)
    fits &= np.where(signs > 0, problem.upper, problem.lower) == 0
    fits &= sum_by(forms.rows, forms.magnitudes, m) <= (1 + _SURELY_POSITIVE) * np.square(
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
        signs[part.blocks[part.values[:, 0] < -_ZERO_EIGENVALUE * part.values[:, -1]]] = 0.0
    return np.asarray(signs)


def _basis(P: Forms, size: int, most_vertices: int) -> Basis | None:
    """A basis from P's connected components. None if one is too large, or its rank is in doubt."""
    graph = sparse.coo_array((np.ones(len(P.i)), (P.i, P.j)), (size, size))
    labels = csgraph.connected_components(graph, directed=False)[1]
    order, orders = np.argsort(labels, kind="stable"), np.bincount(labels)
    if orders.max() > most_vertices:
        return None
    places, parts = inverse(order), []
    for part in spectra(starts_of(orders), places[P.i], places[P.j], P.values):
        shares = part.values / part.values[:, -1:]
        if ((shares > _ZERO_EIGENVALUE) & (shares < _SURELY_POSITIVE)).any():
            return None
        parts.append(replace(part, vertices=order[part.vertices], values=shares))
    return Basis.of(size, parts, _ZERO_EIGENVALUE)
