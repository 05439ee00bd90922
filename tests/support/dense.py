"""Small problems as dense matrices, checked with NumPy."""

from dataclasses import dataclass, field

import numpy as np
from scipy import linalg

from dctc_pre import Problem

FORMULATIONS = ["ctc", "dual-ctc", "dual-ctc-aux", "condensed", "unconverted", "auto"]


@dataclass
class Dense:
    """The scalars follow the blocks on the diagonal. A cone is a list of (matrix, offset)."""

    orders: list
    C: np.ndarray
    A: list
    lower: np.ndarray
    upper: np.ndarray
    cones: list = field(default_factory=list)
    sense: str = "min"
    constant: float = 0.0

    @property
    def cone_rows(self):
        return [row for cone in self.cones for row in cone]

    def problem(self):
        return Problem.from_triplets(
            self.orders,
            _triplets([self.C])[1:],
            _triplets(self.A),
            self.lower,
            self.upper,
            self.sense,
            scalars=len(self.C) - sum(self.orders),
            cones=_triplets([matrix for matrix, _ in self.cone_rows]),
            cone_sizes=[len(cone) for cone in self.cones],
            cone_offsets=[offset for _, offset in self.cone_rows],
            constant=self.constant,
        )

    def violation(self, X, direction=False):
        """A direction must meet the constraints with their finite bounds set to zero."""
        keep = 0.0 if direction else 1.0
        values = np.array([inner(A, X) for A in self.A])
        lower, upper = (
            np.where(np.isinf(side), side, keep * np.nan_to_num(side))
            for side in (self.lower, self.upper)
        )
        worst = np.abs(values - values.clip(lower, upper)).max(initial=0.0)
        for cone in self.cones:
            t, *v = (inner(matrix, X) + keep * offset for matrix, offset in cone)
            worst = max(worst, np.linalg.norm(v) - t)
        return worst

    def dual(self, result, ray=False):
        """The dual's value and its violation, for the problem as one to minimise."""
        sign, n = 1 if self.sense == "min" else -1, sum(self.orders)
        y, z = sign * result.y, result.cone_duals
        matrices = [*self.A, *(matrix for matrix, _ in self.cone_rows)]
        slack = sign * self.C * (not ray)
        slack = slack - sum(w * M for w, M in zip([*y, *z], matrices, strict=True))
        value = y[y > 0] @ self.lower[y > 0] + y[y < 0] @ self.upper[y < 0]
        value -= z @ [offset for _, offset in self.cone_rows]
        worst = max(
            -np.linalg.eigvalsh(slack[:n, :n]).min(initial=0),
            np.abs(np.diag(slack)[n:]).max(initial=0),
        )
        for part in np.split(z, np.cumsum([len(cone) for cone in self.cones], dtype=int))[:-1]:
            worst = max(worst, np.linalg.norm(part[1:]) - part[0])
        return value, worst


def one_block(C, A=(), lower=(), upper=None, sense="min"):
    lower = np.array(lower, dtype=float)
    upper = lower if upper is None else np.array(upper, dtype=float)
    return Dense([len(C)], np.array(C), list(map(np.array, A)), lower, upper, sense=sense)


def inner(A, X):
    return np.vdot(A, X).real


def matrix_of(result):
    blocks = [U @ U.conj().T for U in result.factors]
    return linalg.block_diag(*blocks, np.diag(result.scalars))


def unit(n, i, j=None):
    """The matrix A with ⟨A, X⟩ = Re X[i, j]."""
    A, j = np.zeros((n, n)), i if j is None else j
    A[i, j] += 0.5
    A[j, i] += 0.5
    return A


def assert_solved(dense, result, optimum=None, tol=1e-6):
    """Both halves of the answer are feasible and have one value, which proves it the optimum."""
    assert result.status == "optimal", result
    optimum = result.objective if optimum is None else optimum
    X, sign, size = matrix_of(result), 1 if dense.sense == "min" else -1, 1 + abs(optimum)
    value, violation = dense.dual(result)
    assert abs(result.objective - optimum) <= tol * size
    assert abs(inner(dense.C, X) + dense.constant - optimum) <= tol * size
    assert abs(sign * value + dense.constant - optimum) <= tol * size
    assert max(dense.violation(X), violation) <= 10 * tol


def assert_infeasible(dense, result):
    assert result.status == "infeasible", result
    value, violation = dense.dual(result, ray=True)
    assert value > 0
    assert violation <= 1e-6 * value


def assert_unbounded(dense, result):
    assert result.status == "unbounded", result
    X = matrix_of(result)
    gain = inner(dense.C, X) * (-1 if dense.sense == "min" else 1)
    assert gain > 0
    assert dense.violation(X, direction=True) <= 1e-6 * gain


def _triplets(matrices):
    if not len(matrices):
        return (), (), (), ()
    stack = np.tril(np.array(matrices))
    places = np.nonzero(stack)
    return (*places, stack[places])
