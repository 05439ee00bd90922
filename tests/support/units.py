"""Planted problems of every status, and changes of unit that leave their answers alone."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import linalg

from support.dense import Dense, inner, unit
from support.planted import planted

SHAPES = [
    {"kinds": "===="},
    {"kinds": "==<>[]~", "sense": "max"},
    {"kinds": "=====", "hermitian": [0]},
    {"kinds": "===[<~", "scalars": 2, "cones": (3, 4)},
    {"orders": (6, 1, 5, 2), "kinds": "=====]>~", "scalars": 1},
]


class Known(NamedTuple):
    dense: Dense
    status: str
    optimum: float = np.nan
    X: np.ndarray | None = None  # a feasible point, or one of the size that a bound must clear


def feasible(seed):
    found = planted(seed, **SHAPES[seed % len(SHAPES)])
    return Known(found.dense, "optimal", found.optimum, found.X)


def infeasible(seed):
    """One more equality, which cancels a sum of the others but for a definite matrix."""
    dense, _, _, X = feasible(seed)
    random, n = np.random.default_rng(seed), sum(dense.orders)
    equal = np.flatnonzero(dense.lower == dense.upper)
    y = random.standard_normal(len(equal))
    definite = np.diag(random.uniform(0.5, 1.5, len(dense.C)) * (np.arange(len(dense.C)) < n))
    A = -definite - sum(w * dense.A[k] for w, k in zip(y, equal, strict=True))
    b = random.uniform(0.1, 1) - y @ dense.lower[equal]
    return Known(with_row(dense, A, b, b), "infeasible", X=X)


def unbounded(seed):
    """The rows lose their parts along a direction, and the objective falls along it."""
    dense, _, _, X = feasible(seed)
    random, size = np.random.default_rng(seed), len(dense.C)
    D = np.diag(random.uniform(0.5, 1.5, size) * (np.arange(size) < sum(dense.orders)))

    def level(M):
        return M - inner(M, D) / inner(D, D) * D

    A = [level(M) for M in dense.A]
    moved = np.array([inner(new - old, X) for new, old in zip(A, dense.A, strict=True)])
    cones = [[(level(M), b + inner(M - level(M), X)) for M, b in cone] for cone in dense.cones]
    C = level(dense.C) + (-0.1 if dense.sense == "min" else 0.1) * D
    changed = replace(dense, C=C, A=A, lower=dense.lower + moved, upper=dense.upper + moved)
    return Known(replace(changed, cones=cones), "unbounded", X=X)


def with_row(dense, A, lower, upper):
    lower, upper = np.append(dense.lower, lower), np.append(dense.upper, upper)
    return replace(dense, A=[*dense.A, A], lower=lower, upper=upper)


def mapped(dense, change):
    cones = [[(change(M), offset) for M, offset in cone] for cone in dense.cones]
    return replace(dense, C=change(dense.C), A=[change(M) for M in dense.A], cones=cones)


def rows(known, random):
    dense = known.dense
    factors = 10 ** random.uniform(-6, 6, len(dense.A))
    scaled = replace(
        dense,
        A=[f * M for f, M in zip(factors, dense.A, strict=True)],
        lower=factors * dense.lower,
        upper=factors * dense.upper,
        cones=[
            [(f * M, f * offset) for M, offset in cone]
            for f, cone in zip(
                10 ** random.uniform(-6, 6, len(dense.cones)), dense.cones, strict=True
            )
        ],
    )
    return known._replace(dense=scaled)


def vertices(known, random):
    d = 10 ** random.uniform(-4, 4, len(known.dense.C))
    return known._replace(
        dense=mapped(known.dense, lambda M: M * np.outer(d, d)), X=known.X / np.outer(d, d)
    )


def objective(known, random):
    factor, dense = 10 ** random.uniform(-10, 10), known.dense
    scaled = replace(dense, C=factor * dense.C, constant=factor * dense.constant)
    return known._replace(dense=scaled, optimum=factor * known.optimum)


def idle_bound(known, random):
    """On the trace, but for an unbounded problem, which that would bound."""
    if known.status == "unbounded":
        return known
    dense = known.dense
    trace = np.diag(1.0 * (np.arange(len(dense.C)) < sum(dense.orders)))
    bound = max(10 ** random.uniform(6, 18), 1e3 * inner(trace, known.X))
    return known._replace(dense=with_row(dense, trace, random.choice([-np.inf, 0, -bound]), bound))


def unrelated_block(known, random):
    """A first block with a large diagonal, which costs nothing or as much as it can."""
    size, dense = 10 ** random.uniform(4, 12), known.dense
    grown = mapped(dense, lambda M: linalg.block_diag(np.zeros((2, 2)), M))
    n, cost = len(grown.C), random.choice([0.0, 1.0])
    for k in range(2):
        grown = with_row(grown, unit(n, k), size, size)
    grown = replace(grown, orders=[2, *dense.orders], C=grown.C + cost * unit(n, 1, 0))
    optimum = known.optimum + cost * size * (-1 if dense.sense == "min" else 1)
    return Known(grown, known.status, optimum, linalg.block_diag(size * np.eye(2), known.X))


def all_together(known, random):
    for change in (unrelated_block, vertices, idle_bound, rows, objective):
        known = change(known, random)
    return known


CHANGES = [rows, vertices, objective, idle_bound, unrelated_block, all_together]


def sparse_data(random, n, count):
    """Symmetric matrices with a few entries each, on a band. Many have nothing on the diagonal."""
    matrices = np.zeros((count, n, n))
    for M in matrices:
        for _ in range(random.integers(1, 5)):
            i = random.integers(n)
            M += random.standard_normal() * unit(n, i, min(n - 1, i + random.integers(3)))
    return list(matrices)


def degenerate(seed):
    """X has rows of zeros, so some bounds are zero, and so is every third optimum."""
    random, n = np.random.default_rng(seed), 8
    U = random.standard_normal((n, 2)) * (np.arange(n) % 3 > 0)[:, None]
    null = linalg.null_space(U.T)
    X, S = U @ U.T, null @ np.diag(random.uniform(0.5, 2, n - 2)) @ null.T
    # Each row is zero on an interior direction, so that the problem has an interior.
    inside = X + 0.5 * np.eye(n) - 0.5 * n * X / np.trace(X)
    A = [M for M in sparse_data(random, n, 14) if inner(M, inside - X) == 0] + [np.eye(n)]
    b, others = np.array([inner(M, X) for M in A]), sparse_data(random, n, 4)
    y = random.standard_normal(len(A)) * (seed % 3 > 0)
    C = S + sum(w * M for w, M in zip(y, A, strict=True))
    dense = Dense([n], C, A, b, b)
    for M in others:
        dense = with_row(dense, M, -np.inf, max(inner(M, X), inner(M, inside)))
    return Known(dense, "optimal", b @ y, X)


def locally_infeasible(seed):
    """Two diagonal entries are too small for the entry between them. No other row takes part."""
    dense, _, _, X = degenerate(seed)
    n, random = len(X), np.random.default_rng(seed)
    i, j = random.choice(n, 2, replace=False)
    a, b = X[i, i] + 1, X[j, j] + 1
    dense = with_row(with_row(dense, unit(n, i), -np.inf, a), unit(n, j), -np.inf, b)
    return Known(with_row(dense, unit(n, i, j), 1.001 * np.sqrt(a * b), np.inf), "infeasible", X=X)
