"""The relaxation of one region of a grid, with the rest replaced by its Lagrangian bound.

Each row that involves a bus outside is dualized at its multiplier, and the Lagrangian is minimised
over the outside. That leaves a form T on the region, with cost ≥ T + β at every feasible point, so
"cost ≤ level" implies the region's row T + β ≤ level. β is a certified bound for the T that was
computed: an error in T weakens that row, and can't make it invalid.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from dctc.power.model.assembler import with_constraints
from dctc_pre import Problem
from dctc_pre.checking.certificate import bound_from
from dctc_pre.model.cones import ConeRows
from dctc_pre.model.forms import Forms
from dctc_pre.planning.ordering import decompose
from dctc_pre.scales.outline import Outline, sizes
from dctc_pre.support.arrays import EPSILON, Bools, Floats, Ints, ints, largest, part_of, starts_of

# The dual slack of the outside may be singular, so this share of its largest entry is added.
_SLACK_SHIFT = 1e-12


def below(problem: Problem, level: float) -> Problem:
    """With only the points that cost no more than the level."""
    if math.isinf(level):
        return problem
    most = level - problem.constant + 4 * EPSILON * (abs(level) + abs(problem.constant))
    return with_constraints(problem, (problem.objective, -np.inf, most))


def region_of(
    problem: Problem, buses: Bools, needed: Bools, level: float, multipliers: Floats, order: Ints
) -> Problem:
    """A problem on these buses that admits every feasible point that costs at most the level.

    Of the constraints and cones that lie there, it has those that are marked as needed.
    """
    unknowns, conditions = _within(problem, buses)
    outside = np.where(problem.per_row(conditions.astype(float)), 0.0, multipliers)
    T = _own_cost(problem, outside, unknowns)
    rest = replace(problem, objective=problem.objective + T.scaled(-1.0))
    part = replace(restricted(problem, conditions & needed), objective=T, constant=0.0)
    if (least := bound_from(rest, decompose(rest, order), outside)) is not None:
        # The difference is rounded only in the objective's entries, which are scalars.
        on_scalars = rest.objective.where(rest.objective.i >= problem.n)
        extents = Outline(problem).extents
        part = below(replace(part, constant=least - EPSILON * sizes(on_scalars, extents)[0]), level)
    places = np.cumsum(unknowns) - 1
    part = part.feasibility().map_forms(lambda forms: forms.moved(places))
    return replace(part, orders=ints([buses.sum()]), scalars=int(unknowns[problem.n :].sum()))


def restricted(problem: Problem, conditions: Bools) -> Problem:
    """With only the marked constraints and cones."""
    linear, in_cones = np.split(problem.per_row(conditions.astype(float)) > 0, [problem.m])
    cones = problem.cones
    cones = ConeRows.second_order(
        cones.forms.take(in_cones), cones.offsets[in_cones], cones.sizes[conditions[problem.m :]]
    )
    constraints = problem.constraints.take(linear)
    lower, upper = problem.lower[linear], problem.upper[linear]
    return replace(problem, constraints=constraints, lower=lower, upper=upper, cones=cones)


def _within(problem: Problem, buses: Bools) -> tuple[Bools, Bools]:
    """Marks the unknowns, and the constraints and cones, that belong to these buses alone."""
    rows, size, count = problem.rows, problem.size, problem.m + len(problem.cones.sizes)
    condition_of = np.append(
        np.arange(problem.m), problem.m + part_of(starts_of(problem.cones.sizes))
    )[rows.rows]
    is_outside, is_local = np.append(~buses, np.zeros(problem.scalars, bool)), np.ones(count, bool)
    is_local[condition_of[is_outside[rows.i] | is_outside[rows.j]]] = False
    kept = is_local[condition_of]
    ends = rows.i[kept].astype(np.int32), (size + condition_of[kept]).astype(np.int32)
    graph = sparse.csr_array((np.ones(kept.sum()), ends), shape=(size + count,) * 2)
    parts = csgraph.connected_components(graph, directed=False)[1]
    is_joined = np.isin(parts, parts[: problem.n][buses])
    return is_joined[:size], is_joined[size:] & is_local


def _own_cost(problem: Problem, multipliers: Floats, unknowns: Bools) -> Forms:
    """The Schur complement of C − Σ y_k A_k on the region."""
    n, rows = problem.n, problem.rows
    cost = problem.objective + Forms.collect(
        1, 0 * rows.rows, rows.i, rows.j, -rows.values * multipliers[rows.rows]
    )
    on_X = cost.where(cost.i < n)
    lower = sparse.csr_array((on_X.values.astype(complex), (on_X.i, on_X.j)), shape=(n, n))
    outer = (lower + sparse.tril(lower, -1).conj().T).tocsr()[~unknowns[:n]]
    border = np.intersect1d(outer.indices, np.flatnonzero(unknowns[:n]))
    own = cost.where(unknowns[cost.i] & unknowns[cost.j])
    if not len(border):
        return own
    inner, across = outer[:, ~unknowns[:n]], outer[:, border].toarray()
    shift = _SLACK_SHIFT * (largest(on_X.values) or 1.0) * sparse.eye_array(inner.shape[0])
    given_up = across.conj().T @ splu((inner + shift).tocsc()).solve(across)
    i, j = np.tril_indices(len(border))
    values = np.where(i == j, given_up.real[i, j], given_up[i, j])
    return own + Forms.collect(1, 0 * i, border[i], border[j], -values)
