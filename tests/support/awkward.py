"""Small problems in awkward units, whose answers have closed forms."""

import numpy as np
from scipy import linalg, optimize

from support.dense import Dense, unit

INF = np.inf


def dense(orders, C, rows, **more):
    """A row is (matrix, lower, upper)."""
    A, lower, upper = zip(*rows, strict=True) if rows else ((), (), ())
    return Dense(orders, C, list(A), np.array(lower, float), np.array(upper, float), **more)


def fixed(n, entries):
    return [(unit(n, *place), value, value) for place, value in entries.items()]


def odd_cycle(weight=1.0, rows=()):
    """The relaxation of the largest cut in a cycle of five."""
    shift = np.roll(np.eye(5), 1, axis=0)
    C = weight * (2 * np.eye(5) - shift - shift.T) / 4
    diagonal = fixed(5, {(k, k): 1 for k in range(5)})
    return dense([5], C, [*diagonal, *rows], sense="max"), weight * 2.5 * (1 + np.cos(np.pi / 5))


def impossible_correlation(variance):
    rows = fixed(3, {(0, 0): 1, (1, 1): 1, (1, 0): 1.5, (2, 2): variance})
    return dense([3], unit(3, 2), rows), "infeasible"


def infeasible_but_improving(gain):
    rows = fixed(3, {(0, 0): 1, (1, 1): 1, (1, 0): 1.01})
    return dense([2, 1], -gain * unit(3, 2), rows), "infeasible"


def idle_trace(bound):
    return odd_cycle(rows=[(np.eye(5), -INF, bound)])


def idle_side_of_a_range(bound):
    return odd_cycle(rows=[(np.eye(5), -bound, 5.5), (unit(5, 2, 0), -1, bound)])


def far_bound_that_is_met(bound):
    return dense([2], -unit(2, 1, 0), [*fixed(2, {(0, 0): 1}), (unit(2, 1), 1, bound)]), -(
        bound**0.5
    )


def sum_of_decimals(scale):
    """0.1 + 0.2 misses 0.3 by a rounding error, which is no proof of infeasibility."""
    rows = [*fixed(2, {(0, 0): 0.1 * scale, (1, 1): 0.2 * scale}), (np.eye(2), *[0.3 * scale] * 2)]
    return dense([2], unit(2, 1, 0), rows), -scale * np.sqrt(0.02)


def chain(n):
    steps = [(unit(n, k + 1) - 10 * unit(n, k), 0, INF) for k in range(n - 1)]
    return dense([1] * n, unit(n, n - 1), [(unit(n, 0), 1, INF), *steps]), 10.0 ** (n - 1)


def two_units(ratio):
    return dense([2], unit(2, 1), fixed(2, {(0, 0): 1 / ratio, (1, 0): 1})), ratio


def nearly_parallel_rows(size):
    """Its solution is large, and on the way there an iterate looks like a ray."""
    rows = [(np.diag([1.0, -1]), 1, INF), (np.diag([-1, 1 + 1 / size]), 0, INF)]
    return dense([1, 1], unit(2, 0), rows), 1 + size


def oscillator(frequency, damping=0.01):
    """The least trace of P with AᵀP + PA + I = −Q, which is that of Lyapunov's equation."""
    A, rows = np.array([[0, 1], [-(frequency**2), -2 * damping * frequency]]), []
    for i, j in ((0, 0), (1, 0), (1, 1)):
        E = unit(2, i, j)
        rows.append((linalg.block_diag(A @ E + E @ A.T, E), -float(i == j), -float(i == j)))
    optimum = damping / frequency + (1 + frequency**2) ** 2 / (4 * damping * frequency**3)
    return dense([2, 2], np.diag([1.0, 1, 0, 0]), rows), optimum


def least_squares(size):
    """‖Ax − b‖² ≤ t over x ≥ 0, as the cone ‖(t − 1, 2(Ax − b))‖ ≤ t + 1."""
    random = np.random.default_rng(1)
    A, b = random.standard_normal((8, 3)), size * random.standard_normal(8)
    residuals = [(np.diag([*2 * row, 0]), -2 * value) for row, value in zip(A, b, strict=True)]
    cone = [(unit(4, 3), 1.0), (unit(4, 3), -1.0), *residuals]
    return dense([1, 1, 1], unit(4, 3), [], cones=[cone]), optimize.nnls(A, b)[1] ** 2


def far_minimum(at, degree=4):
    """The coefficients of (x − at)²(x^(degree − 2) + 1) + 1, from the constant up."""
    x = np.polynomial.Polynomial([0, 1])
    return ((x - at) ** 2 * (x ** (degree - 2) + 1) + 1).coef


def moments(coefficients):
    """X[i, j] stands for x^(i + j)."""
    n = len(coefficients) // 2 + 1
    C = sum(c * unit(n, k // 2, k - k // 2) for k, c in enumerate(coefficients))
    ties = [
        (unit(n, i, j) - unit(n, (i + j) // 2, i + j - (i + j) // 2), 0, 0)
        for i in range(n)
        for j in range(i - 1)
    ]
    return dense([n], C, [*fixed(n, {(0, 0): 1}), *ties])


def squares(coefficients):
    """The largest γ for which the polynomial minus γ has a Gram matrix X."""
    n = len(coefficients) // 2 + 1
    degrees, gamma = np.add.outer(np.arange(n), np.arange(n)), unit(n + 1, n)
    rows = [
        (np.pad(degrees == k, (0, 1)) + (k == 0) * gamma, c, c) for k, c in enumerate(coefficients)
    ]
    return dense([n], gamma, rows, sense="max")
