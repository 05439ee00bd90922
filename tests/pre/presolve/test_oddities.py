"""Degenerate problems, each with an answer worked out by hand, in every formulation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg

from dctc_adapters import solve
from support.dense import (
    FORMULATIONS,
    Dense,
    assert_infeasible,
    assert_solved,
    assert_unbounded,
    matrix_of,
    one_block,
    unit,
)
from support.planted import ZOO

pytestmark = pytest.mark.parametrize("formulation", FORMULATIONS)

INF = np.inf
# With a unit diagonal, each of this path's three edges gains 2.
PATH = np.diag([1.0, 1, 1], 1) + np.diag([1.0, 1, 1], -1)
DIAGONAL, ZERO, EYE = [unit(4, k) for k in range(4)], np.zeros((4, 4)), np.eye(4)
EDGE = unit(4, 1, 0)


def path_with(rows, lower, upper=None):
    upper = lower if upper is None else upper
    return one_block(PATH, DIAGONAL + rows, [1] * 4 + lower, [1] * 4 + upper)


def unit_diagonal(orders, C):
    ones = np.ones(len(C))
    return Dense(orders, C, [unit(len(C), k) for k in range(len(C))], ones, ones)


SOLVABLE = {
    "balanced partition": (replace(path_with([np.ones((4, 4))], [0]), C=-PATH), -2),
    "untouched vertex": (one_block(np.pad(PATH, 1), [np.pad(A, 1) for A in DIAGONAL], [1] * 4), -6),
    "disconnected": (unit_diagonal([8], linalg.block_diag(PATH, 2 * PATH)), -18),
    "diagonal only": (one_block(np.diag([3.0, 2, 4, 5]), [EYE], [2]), 4),
    "order one": (one_block([[3.0]], [[[2.0]]], [4]), 6),
    "1×1 blocks": (unit_diagonal([1, 4, 1], linalg.block_diag(2, PATH, -1)), -5),
    "sparse and dense blocks": (
        unit_diagonal([4, 5], linalg.block_diag(PATH, -np.ones((5, 5)))),
        -31,
    ),
    "no constraints": (one_block(PATH + 2 * EYE), 0),
    "no objective": (one_block(ZERO, [*DIAGONAL, PATH], [1, 1, 1, 1, 3]), 0),
    "nothing at all": (one_block(ZERO), 0),
    "empty rows": (path_with([ZERO] * 3, [0, -1, -INF], [0, 2, 0]), -6),
    "repeated rows": (path_with([EDGE, EDGE, -2 * EDGE, DIAGONAL[0]], [0.5, 0.5, -1, 1]), -3),
    "bounds that meet": (path_with([EDGE, 3 * EDGE], [0.5, -INF], [INF, 1.5]), -3),
    "dependent rows": (path_with([EYE, DIAGONAL[0] - DIAGONAL[3]], [4, 0]), -6),
    "infinite bounds": (path_with([EDGE, PATH], [-INF, -INF], [INF, 5]), -6),
    "1e30 for infinity": (path_with([EDGE], [-0.5], [1e30]), -5),
    "diagonal fixed at zero": (one_block(PATH, DIAGONAL, [0, 1, 1, 1]), -4),
    "whole diagonal zero": (one_block(PATH, [EYE], [0]), 0),
    "every entry fixed": (
        one_block(PATH[:2, :2], [unit(2, 0), unit(2, 1), unit(2, 1, 0)], [1, 1, 0.5]),
        1,
    ),
    "fixed and singular": (
        one_block(PATH[:2, :2], [unit(2, 0), unit(2, 1), unit(2, 1, 0)], [1, 1, 1]),
        2,
    ),
    "imaginary rounding": (unit_diagonal([4], PATH + 1e-17j * (np.triu(PATH) - np.tril(PATH))), -6),
}
INFEASIBLE = {
    "unbalanced": one_block(np.eye(2), [unit(2, 0), unit(2, 1), np.ones((2, 2))], [1, 4, 0]),
    "empty row": path_with([ZERO], [1]),
    "empty row below": path_with([ZERO], [-INF], [-1]),
    "contradictory rows": path_with([EDGE, 2 * EDGE], [0.5, 0.5]),
    "contradictory fixings": path_with([DIAGONAL[2]], [2]),
    "contradictory sum": path_with([EYE], [5]),
    "negative diagonal": one_block(PATH, DIAGONAL, [1, -1, 1, 1]),
    "fixed and indefinite": one_block(
        np.eye(2), [unit(2, 0), unit(2, 1), unit(2, 1, 0)], [1, 1, 2]
    ),
    "beside a zero diagonal": one_block(PATH, [*DIAGONAL, EDGE], [0, 1, 1, 1, 0.5]),
}
UNBOUNDED = {
    "no constraints": one_block(PATH),
    "free row only": one_block(-EYE, [EYE], [-INF], [INF]),
    "free scalar": Dense([1], np.eye(2), [unit(2, 0)], np.ones(1), np.ones(1)),
    "unlimited vertex": one_block(PATH, DIAGONAL[:2], [1, 1]),
}


@pytest.mark.parametrize("name", SOLVABLE)
def test_solvable(name, formulation):
    dense, optimum = SOLVABLE[name]
    assert_solved(dense, solve(dense.problem(), formulation), optimum)


@pytest.mark.parametrize("name", INFEASIBLE)
def test_infeasible(name, formulation):
    assert_infeasible(INFEASIBLE[name], solve(INFEASIBLE[name].problem(), formulation))


@pytest.mark.parametrize("name", UNBOUNDED)
def test_unbounded(name, formulation):
    assert_unbounded(UNBOUNDED[name], solve(UNBOUNDED[name].problem(), formulation))


@pytest.mark.parametrize("field", [0, 1j])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_row_that_forces_a_null_direction(sign, field, formulation):
    """With aᴴ X a = 0 and a unit trace, the optimum is the least eigenvalue of C across a."""
    random = np.random.default_rng(0)
    a, *M = random.standard_normal((13, 12)) + field * random.standard_normal((13, 12))
    C, across = np.array(M) + np.array(M).conj().T, linalg.null_space(a.conj()[None, :])
    dense = one_block(C, [np.eye(12), sign * np.outer(a, a.conj())], [1, 0])
    result = solve(dense.problem(), formulation, tol=1e-7)
    assert_solved(dense, result, np.linalg.eigvalsh(across.conj().T @ C @ across)[0])
    assert np.abs(a.conj() @ result.factors[0]).max() < 1e-13


@pytest.mark.parametrize("scale", [1e9, 1e-9])
@pytest.mark.parametrize("scaled", ["objective", "rows", "bounds", "one row", "all"])
def test_units_do_not_matter(scaled, scale, formulation):
    dense, optimum, X, y, _ = ZOO["ranges"]
    cost = scale if scaled in ("objective", "all") else 1
    size = scale if scaled == "bounds" else 1
    rows = np.full(len(y), scale if scaled in ("rows", "all") else 1.0)
    rows[0] = scale if scaled == "one row" else rows[0]
    changed = replace(
        dense,
        C=cost * dense.C,
        A=[factor * A for factor, A in zip(rows, dense.A, strict=True)],
        lower=size * rows * dense.lower,
        upper=size * rows * dense.upper,
        constant=cost * size * dense.constant,
    )
    result = solve(changed.problem(), formulation)
    assert result.status == "optimal"
    assert result.objective / (cost * size) == pytest.approx(optimum, rel=1e-6)
    np.testing.assert_allclose(matrix_of(result) / size, X, atol=2e-3)
    np.testing.assert_allclose(result.y * rows / cost, y, atol=2e-3)
