"""A row aᴴ X a ≤ 0, such as the balance of a graph partition. It leaves X no interior."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.faces.bases import congruent
from dctc_pre.formulations.split_problem import lay_out
from dctc_pre.model.answer import Answer
from dctc_pre.model.forms import Forms
from dctc_pre.model.null_directions import null_directions
from dctc_pre.model.problem import Problem
from dctc_pre.presolve.step import Context, Reduction
from dctc_pre.recovery.dual import Dual
from dctc_pre.support.arrays import (
    Floats,
    Ints,
    Numbers,
    Sparse,
    largest,
    ranges,
    run_heads,
)

_SLACK_ROUNDING = 1e-14  # the error in the slack, relative to the multiple of `push` added


def drop_null_directions(problem: Problem, tree: CliqueTree) -> Reduction:
    """Substitute X = T X' Tᴴ, where T writes one vertex in terms of the others so that aᴴT = 0.

    Only an a that fills its block is taken: that block is one bag, so the tree still serves.
    """
    rows, signs, blocks, a = null_directions(problem)
    if not len(rows):
        return Reduction(problem)
    push = np.zeros(problem.rows.count)
    push[rows] = -signs / problem.constraints.largest()[rows]
    return substituted(problem, tree, _substitution(problem, blocks, a), push)


def substituted(
    problem: Problem,
    tree: CliqueTree,
    T: Sparse,
    push: Floats,
    swept: Callable[[Forms, Forms], Forms] = lambda new, _: new,
) -> Reduction:
    """Substitute X = T X' Tᴴ, and empty the rows whose multipliers `push` expose that face."""
    blocks = np.unique(problem.block_of[T.diagonal() == 0])

    def undo(answer: Answer, context: Context) -> Answer:
        factors, starts = list(answer.factors), problem.block_starts
        for block in blocks:
            own = slice(starts[block], starts[block + 1])
            part = T[own, own] if problem.hermitian[block] else T[own, own].real
            factors[block] = part @ factors[block]
        dual = Dual(problem, lay_out(problem, tree))
        y = _pushed(dual, answer.multipliers, push, context)
        context.report(largest(y) / max(largest(answer.multipliers), 1.0))
        return Answer(factors, answer.scalars, y)

    others = problem.constraints.where(push[problem.constraints.rows] == 0)
    reduced = replace(problem, constraints=others)
    return Reduction(reduced.map_forms(lambda forms: swept(congruent(forms, T), forms)), undo)


def _substitution(problem: Problem, blocks: Ints, a: Numbers) -> Sparse:
    """The T that eliminates the vertex with the largest entry of a. Its column of T is zero."""
    n = problem.orders[blocks]
    vertices, owner = ranges(problem.block_starts[blocks], n), np.repeat(blocks, n)
    pivots = np.repeat(np.lexsort((-np.abs(a), owner))[run_heads(owner)], n)
    weights = np.where(np.arange(len(a)) == pivots, 1.0, (a / a[pivots]).conj())
    shape = (problem.size, problem.size)
    return sparse.csr_array(
        sparse.eye_array(problem.size)
        - sparse.csr_array((weights, (vertices[pivots], vertices)), shape)
    )


def _pushed(dual: Dual, y: Floats, push: Floats, context: Context) -> Floats:
    """Add a multiple of `push` to y, to make the slack semidefinite within the tolerance.

    The dual optimum may not be attained, so the multiple may grow until rounding errors dominate.
    """
    scale = dual.ray_scale(y) if context.ray else dual.slack_scale
    base = dual.slack(y, with_objective=not context.ray)
    size, slope = largest(base) or 1.0, dual.slack(push, with_objective=False)
    strengths = size * 4.0 ** np.arange(-6, 20)
    allowed = np.full(dual.problem.size, 0.1 * context.tol * scale)

    def suffices(strength: float) -> bool:
        return dual.definiteness.passes(base + strength * slope, allowed)

    # A larger multiple can only help, until its rounding error reaches the shift that is allowed.
    safe = strengths[_SLACK_ROUNDING * strengths <= allowed[0]].tolist()
    if safe and suffices(safe[-1]):
        return np.asarray(y + safe[bisect_left(safe, True, key=suffices)] * push)
    best, least = y, np.inf
    for strength in strengths[max(len(safe) - 3, 0) :]:
        shift = dual.dual_violations(base + strength * slope, scale or size)[0]
        if shift < least:
            best, least = y + strength * push, shift
        if not allowed[0] < shift <= 2 * least:
            break
    return best
