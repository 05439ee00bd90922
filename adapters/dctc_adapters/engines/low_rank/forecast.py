"""What the low-rank engine will cost. Times are in nanoseconds on one core, as in `cost`."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dctc_adapters.engines.low_rank.fixed_diagonal import FixedDiagonal
from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.planning import cost, merging
from dctc_pre.support.arrays import sum_by

NAME = "low-rank"

_COLUMNS_PER_LOG = 2.2  # The optimal rank on the Gset graphs is about this times log n.
# Sweeps: those for any graph, those for each bag's width along its length, and the most.
_SWEEPS = 100, 50, 10_000
# Newton steps and their products, from a random start and for a sum of squares.
_NEWTON = (35, 1500), (5, 100)
_TESTS = 3  # one by the engine, and two by the checker


@dataclass(frozen=True)
class Forecast:
    tree: CliqueTree  # with its bags merged for a Cholesky factor of the slack
    bags: CliqueTree  # before that
    columns: int  # of U, at the start
    reals: int  # in a number
    entries: int  # of the costs
    moving: int  # the vertices that have an edge
    sweeps: bool  # whether the engine begins with sweeps
    is_like_squares: bool  # whether the cost may be a sum of squares, to go by its diagonal

    @classmethod
    def of(cls, shape: FixedDiagonal, tree: CliqueTree) -> "Forecast":
        return cls._on(shape, tree.merged(merging.merges_for_factor(tree)), tree)

    def updated(self, shape: FixedDiagonal) -> "Forecast":
        return self._on(shape, self.tree, self.bags)

    @classmethod
    def _on(cls, shape: FixedDiagonal, tree: CliqueTree, bags: CliqueTree) -> "Forecast":
        problem, C = shape.problem, shape.problem.objective
        # Some optimum has a rank of at most ω.
        columns = min(math.ceil(_COLUMNS_PER_LOG * math.log(problem.n + 1)), bags.omega + 1)
        on, has_edge = C.i == C.j, np.full(problem.n, bool(shape.balance))
        has_edge[C.i[~on]] = has_edge[C.j[~on]] = True
        diagonal = sum_by(C.i[on], problem.sign * C.values[on].real, problem.n)
        return cls(
            tree, bags, max(columns, shape.largest_group + 1), 1 + bool(problem.hermitian.any()),
            2 * len(C.i), int(has_edge.sum()), not (shape.groups or shape.has_free),
            bool((diagonal[has_edge] > 0).all()),
        )  # fmt: skip

    @property
    def time(self) -> float:
        tests = _TESTS * self.factor_time
        if not self.sweeps:
            steps, products = _NEWTON[self.is_like_squares]
            each = self.newton_product_time(1 if self.is_like_squares else self.columns)
            return tests + steps * (2 * cost.PYTHON_TIME + self.factor_time) + products * each
        least, per_width, most = _SWEEPS
        sweeps = min(least + per_width * self.moving / self.bags.omega, most)
        return tests + 10 * cost.PYTHON_TIME + sweeps * self.sweep_time(self.columns)

    @property
    def flops(self) -> float:
        sizes, below = 1.0 * self.tree.sizes, 1.0 * (self.tree.sizes - self.tree.own_sizes)
        return float((sizes**3 - below**3).sum() / 3)

    @cached_property
    def nonzeros(self) -> int:
        own = self.tree.own_sizes
        return int((own * self.tree.sizes - own * (own - 1) // 2).sum())

    @property
    def bytes(self) -> float:
        """The fronts of three factors, and some twenty tall matrices."""
        fronts, n = np.square(self.tree.sizes, dtype=float).sum(), len(self.tree.order)
        return float(8 * self.reals * (3 * fronts + 20 * n * self.columns) + 100 * self.entries)

    @cached_property
    def factor_time(self) -> float:
        own = 1.0 * self.tree.own_sizes
        return self.reals**2 * float(cost.front_time(own, self.tree.sizes - own).sum())

    def sweep_time(self, columns: int) -> float:
        n, lines = self.moving, self._lines(columns)
        return 100 + 35.0 * n + lines * (3 * n + 0.9 * self.reals * self.entries)

    def solve_time(self, columns: int) -> float:
        return 1500.0 * len(self.tree) + self._lines(columns) * self.reals * 3 * self.nonzeros

    def newton_product_time(self, columns: int) -> float:
        """Of one step of conjugate gradients."""
        return cost.PYTHON_TIME / 6 + 3 * self.sweep_time(columns) + self.solve_time(columns)

    def _lines(self, columns: int) -> int:
        return -(-columns * self.reals // 8)
