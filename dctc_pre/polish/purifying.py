"""From a ray with a few digits to one that is exact, by Newton's method on its face of the cone.

The matrix of a ray is often singular, and a solver then finds its null space to half the digits.
So its small eigenvalues are dropped, and what remains is written as U Uᴴ. The ray's equations are
quadratic in U, and Gauss–Newton steps solve them if the rank is right.
"""

import time

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from dctc_pre.model import triangles
from dctc_pre.model.answer import Answer
from dctc_pre.model.forms import Forms
from dctc_pre.model.problem import Problem
from dctc_pre.polish.factored import NEGLIGIBLE, Factored
from dctc_pre.recovery.primal import Primal
from dctc_pre.scales.outline import Outline, sizes
from dctc_pre.scales.scaling import Scaling, power_of_two
from dctc_pre.support.arrays import EPSILON, Floats, Numbers, largest, part_of, ranges, starts_of

_MOST_ROUNDS = 40  # At a double root, each leaves a quarter of the error.
_MOST_PRODUCTS = 3e5  # Beyond that, a step may cost more than the solve did.
_DAMPING_SHARE = 1e-3  # of the residual, as in the method of Levenberg and Marquardt


def purified_direction(outline: Outline, answer: Answer, seconds: float) -> Answer | None:
    """The equations are the constraints that the direction leaves active."""
    problem, vertices = outline.problem.homogeneous(), power_of_two(np.sqrt(answer.diagonal)) ** 2
    terms = sizes(problem.constraints, answer.diagonal)
    values = Primal(problem, *answer[:2]).values(problem.constraints)
    room = np.minimum(values - problem.lower, problem.upper - values)
    rows = power_of_two(np.append(terms, np.ones(problem.cones.forms.count)))
    scaling = Scaling(vertices, rows)
    scaled, start = scaling.applied(problem), scaling.scaled(problem, answer)
    found = _solved(scaled, scaled.constraints.take(room <= NEGLIGIBLE * terms), start, seconds)
    return found and scaling.undone(problem, found, is_ray=True)


def purified_multipliers(outline: Outline, answer: Answer, seconds: float) -> Answer | None:
    """The equations say that U Uᴴ is the slack, with a factor on each multiplier to be found."""
    problem, rows, y = outline.problem, outline.rows, answer.multipliers
    orders, n = problem.orders * problem.coupled, problem.n
    if not 0 < np.square(orders, dtype=float).sum() < _MOST_PRODUCTS:
        return None
    roots = power_of_two(np.sqrt(outline.diagonal_terms(y)))
    terms = -rows.values * y[rows.rows] / (roots[rows.i] * roots[rows.j])
    slack = sparse.csr_array((terms, (rows.i, rows.j)), (problem.size,) * 2)
    starts = problem.block_starts
    factors = [
        _root(slack[a:b, a:b], is_coupled)
        for a, b, is_coupled in zip(starts, starts[1:], problem.coupled, strict=False)
    ]

    # An equation for the real and the imaginary part of each entry. The scalars have no U.
    dims = triangles.dimension(orders, problem.hermitian)
    block = part_of(starts_of(dims))
    i, j, is_imaginary = triangles.entries(
        ranges(0 * dims, dims), orders[block], problem.hermitian[block]
    )
    plain = np.flatnonzero(~problem.coupled[problem.block_of[:n]])
    i, j = (np.append(starts[block] + end, plain) for end in (i, j))
    is_imaginary = np.append(is_imaginary, np.zeros(len(plain), dtype=bool))
    keys = 2 * (rows.i * problem.size + rows.j)
    keys = np.concatenate([2 * (i * problem.size + j) + is_imaginary, keys, keys + 1])
    places, equations = np.unique(keys, return_inverse=True)
    of_factors = np.tile(n + rows.rows, 2)
    values = np.where(is_imaginary, -1j, -1) / (1 + (i != j)), terms.real, terms.imag
    ends = np.append(i, of_factors), np.append(j, of_factors)
    forms = Forms.collect(len(places), equations, *ends, np.concatenate(values))
    zeros = np.zeros(forms.count)
    of_slack = Problem(
        problem.orders, problem.hermitian, len(y), Forms.empty(1), forms, zeros, zeros
    )
    found = _solved(of_slack, forms, Answer(factors, np.ones(len(y)), zeros), seconds)
    return found and answer._replace(multipliers=y * found.scalars)


def _root(lower: sparse.csr_array, is_coupled: bool) -> Numbers:
    """A factor of a matrix whose diagonal has terms of size 1, less its small eigenvalues."""
    if not is_coupled:
        diagonal = lower.diagonal().real[:, None]
        return np.sqrt(np.where(diagonal > NEGLIGIBLE, diagonal, 0.0))
    values, vectors = linalg.eigh(lower.toarray())
    return np.asarray(vectors * np.sqrt(np.where(values > NEGLIGIBLE, values, 0.0)))


def _solved(problem: Problem, equations: Forms, start: Answer, seconds: float) -> Answer | None:
    """Makes the forms zero. Each unknown must be of size 1, or else zero, which it then stays."""
    if not problem.coupled.any() or not equations.count:
        return None
    factored, deadline = Factored(problem, start), time.perf_counter() + seconds
    if factored.ranks[equations.i].sum() + len(equations.i) > _MOST_PRODUCTS:
        return None
    quadratics, z = factored.quadratics(equations), factored.start
    is_free = sparse.diags_array(1.0 * (np.abs(z) > EPSILON))
    best, least = z, np.inf
    for _ in range(_MOST_ROUNDS):
        error = largest(misses := quadratics.at(z))
        if error < least:
            best, least = z, error
        if not EPSILON / 4 < error < 1e3 * least or time.perf_counter() >= deadline:
            break
        if (step := _step(quadratics.jacobian(z) @ is_free, misses)) is None:
            break
        z = z - step
    return factored.answer(best, start.multipliers)


def _step(J: sparse.csr_array, misses: Floats) -> Floats | None:
    root, (height, width) = np.sqrt(_DAMPING_SHARE * largest(misses)), J.shape
    blocks = [[root * sparse.eye_array(width), J.T], [J, -root * sparse.eye_array(height)]]
    try:
        factor = splu(sparse.block_array(blocks, format="csc"))
    except (RuntimeError, MemoryError):  # singular, or too much fill
        return None
    return np.asarray(factor.solve(np.pad(misses, (width, 0)))[:width])
