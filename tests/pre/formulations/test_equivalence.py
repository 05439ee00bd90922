"""Every formulation against the unconverted problem, as dense matrices."""

import functools

import numpy as np
import pytest

from dctc_adapters import solve
from dctc_pre import convert
from support.dense import FORMULATIONS, Dense, assert_solved, inner, one_block
from support.planted import ZOO, planted


@functools.cache
def random_problem(seed):
    """Strictly feasible, and bounded by a trace. Rows touch from one entry to the whole graph."""
    random = np.random.default_rng(seed)
    orders = random.integers(1, 11, random.integers(1, 4)).tolist()
    n, scalars = sum(orders), int(random.integers(3))
    block = np.repeat(np.arange(len(orders) + scalars), orders + [1] * scalars)
    edges = np.tril(random.random((len(block),) * 2) < 0.3, -1) & (block == block[:, None])
    pattern = edges | np.eye(len(block), dtype=bool)

    def form(density):
        values = random.standard_normal(edges.shape) + 1j * (seed % 2) * random.random(edges.shape)
        M = values * pattern * (random.random(edges.shape) < density)
        return M + M.conj().T

    point = np.diag(random.uniform(0.5, 1.5, len(block)))
    A = [form(random.choice([0.1, 0.3, 1.0])) for _ in range(random.integers(1, n + 1))]
    below, above = np.array([(0, 0), (1, 1), (0.5, np.inf), (np.inf, 0.5)])[
        random.integers(4, size=len(A))
    ].T
    A += [np.diag(1.0 * (np.arange(len(block)) < n)), *map(np.diag, np.eye(len(block))[n:])]
    below, above = (np.append(side, np.ones(1 + scalars)) for side in (below, above))
    values = np.array([inner(M, point) for M in A])
    rows = [form(0.2) for _ in range(3 * (seed % 3 == 0))]
    cones = [[(M, (k == 0) - inner(M, point)) for k, M in enumerate(rows)]] if rows else []
    sense = ["min", "max"][seed % 4 // 2]
    return Dense(orders, form(1.0), A, values - below, values + above, cones, sense)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("seed", range(30))
def test_random_problems(seed, formulation):
    dense = random_problem(seed)
    assert_solved(dense, solve(dense.problem(), formulation))


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("seed", range(4))
def test_any_ordering_of_the_user(seed, formulation):
    dense, optimum, *_ = ZOO["blocks"]
    order = np.random.default_rng(seed).permutation(sum(dense.orders))
    assert_solved(dense, solve(dense.problem(), formulation, ordering=order), optimum)


@pytest.mark.parametrize("formulation", ["dual-ctc", "dual-ctc-aux", "condensed"])
@pytest.mark.parametrize("name", ZOO)
def test_equalities_in_a_second_order_cone(name, formulation):
    """The embedding has no interior, which costs digits."""
    dense, optimum, *_ = ZOO[name]
    program = convert(dense.problem(), formulation, equalities="soc").program
    assert "zero" not in {cone.kind for cone in program.cones}
    result = solve(dense.problem(), formulation, tol=1e-6, equalities="soc")
    assert_solved(dense, result, optimum, tol=1e-4)


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_cone_large_enough_to_be_sparse_plus_low_rank(formulation):
    dense, optimum, *_ = planted(7, (30,), kinds="====", cones=(150, 3))
    assert len(convert(dense.problem(), formulation).program.cones.low_rank) == 1
    assert_solved(dense, solve(dense.problem(), formulation), optimum)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("hubs", [1, 3])
def test_a_trace_over_a_hub_of_many_bags(hubs, formulation):
    """Its partial sums pass through junctions, or are chained. The optimum is an eigenvalue."""
    random, n = np.random.default_rng(hubs), 150
    C = np.diag(random.standard_normal(n))
    C[np.arange(n), np.arange(n) % hubs] += random.standard_normal(n)
    dense = one_block(C + C.T, [np.eye(n)], [1])
    assert_solved(dense, solve(dense.problem(), formulation), np.linalg.eigvalsh(dense.C)[0])
