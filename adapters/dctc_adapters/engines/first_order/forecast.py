"""The bags that the first-order engine works on, and what it will cost. Times are on one core."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from dctc_adapters.engines.first_order.anderson import MEMORY
from dctc_adapters.engines.first_order.sets import LEAST_LINEARIZED, Sets
from dctc_pre import Problem
from dctc_pre.chordal.bag_layout import BagLayout
from dctc_pre.chordal.clique_tree import CliqueTree
from dctc_pre.chordal.forest import tops
from dctc_pre.compiled.jit import formula, kernel
from dctc_pre.formulations.split_problem import lay_out
from dctc_pre.support.arrays import Bools, Floats, Ints, sum_by

NAME = "first-order"

# The steps of a solve are hard to foresee. These are well above the usual, since a wrong choice of
# this engine costs more than a wrong choice of another. Overlaps between bags slow it down.
_STEPS_ON_BLOCKS, _STEPS_ON_BAGS = 3000, 30_000
_DECOMPOSED_SHARE = 0.25  # of the work of a decomposition, in an average step on a large bag
_STEP_NS, _ROW_NS, _NONZERO_NS = 1.5e5, 20.0, 8.0
_WORTH_BLAS_THREADS = 200  # the order of a bag


@dataclass(frozen=True)
class Forecast:
    layout: BagLayout
    rows: int  # of G, at most
    nonzeros: int

    @classmethod
    def of(cls, problem: Problem, tree: CliqueTree) -> "Forecast":
        layout = lay_out(problem, tree)
        if (tree.parents >= 0).any():
            layout = lay_out(problem, tree.merged(_merges(layout)))
        return cls(layout, layout.copy_count + problem.rows.count, len(problem.rows.i))

    @property
    def seconds(self) -> float:
        tree = self.layout.tree
        shares = np.where(tree.sizes >= LEAST_LINEARIZED, _DECOMPOSED_SHARE, 1.0)
        step = self._linear_seconds + float(shares @ self._decompositions)
        return step * (_STEPS_ON_BAGS if (tree.parents >= 0).any() else _STEPS_ON_BLOCKS)

    @property
    def longest_step(self) -> float:
        return self._linear_seconds + float(self._decompositions.sum())

    def seconds_of(self, steps: int, sets: Sets) -> float:
        """Predicted and not measured, so that a solve takes the same turns each time."""
        each = self._decompositions
        in_large = sum(
            bag.work * each[k] for k, bag in zip(sets.large_bags, sets.large, strict=True)
        )
        return float(in_large + steps * (self.longest_step - each[sets.large_bags].sum()))

    @property
    def bytes(self) -> float:
        """The vectors of a step and of the acceleration, the data, and the work of a check."""
        squares = np.square(self.layout.tree.sizes, dtype=float) * (1 + self.layout.hermitian)
        dense = 40 * squares.sum() + 40 * squares.max()
        return float((200 + 8 * MEMORY) * self.rows + 200 * self.nonzeros + dense)

    @property
    def is_worth_blas_threads(self) -> bool:
        return self.layout.tree.omega >= _WORTH_BLAS_THREADS

    @property
    def _linear_seconds(self) -> float:
        return 1e-9 * (_STEP_NS + _ROW_NS * self.rows + _NONZERO_NS * self.nonzeros)

    @property
    def _decompositions(self) -> Floats:
        return np.asarray(
            1e-9 * _projection_time(1.0 * self.layout.tree.sizes, self.layout.hermitian)
        )


@formula
def _projection_time(order: Any, hermitian: Any) -> Any:
    """In nanoseconds, for one bag."""
    return (order > 1) * order * order * ((1 + hermitian) * 60 + (1 + 3 * hermitian) * 0.12 * order)


def _merges(layout: BagLayout) -> Bools:
    """A block stays whole unless its bags make a step so much cheaper that more steps pay."""
    tree, count = layout.tree, len(layout.tree)
    merges, sizes = np.zeros(count, dtype=bool), tree.sizes.astype(float)
    _merge(tree.parents, sizes, tree.own_sizes.astype(float), layout.hermitian, merges)
    root = tops(np.where(tree.parents < 0, np.arange(count), tree.parents))
    in_bags = sum_by(root, _projection_time(sizes, layout.hermitian) * ~merges, count)
    whole = _DECOMPOSED_SHARE * _projection_time(
        sum_by(root, tree.own_sizes, count), layout.hermitian
    )
    is_whole = _STEPS_ON_BLOCKS * whole < _STEPS_ON_BAGS * in_bags
    return np.asarray(merges | is_whole[root] & (tree.parents >= 0))


@kernel
def _merge(parents: Ints, sizes: Floats, own: Floats, hermitian: Bools, merges: Bools) -> None:
    for bag, parent in enumerate(parents):
        field = 1.0 * hermitian[bag]
        if parent < 0:
            continue
        apart = _projection_time(sizes[bag], field) + _projection_time(sizes[parent], field)
        if _projection_time(sizes[parent] + own[bag], field) < apart:
            merges[bag] = True
            sizes[parent] += own[bag]
            own[parent] += own[bag]
