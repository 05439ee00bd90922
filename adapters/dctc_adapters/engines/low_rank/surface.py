"""The feasible set of the factor V, called the *surface*, and the cost's derivatives on it."""

import math
from functools import cached_property

import numpy as np
from scipy import sparse

from dctc_adapters.engines.low_rank.fixed_diagonal import FixedDiagonal
from dctc_adapters.engines.low_rank.products import Rows, inner, reals, ritz_pairs, squares, tall
from dctc_adapters.team import Team
from dctc_pre.compiled.jit import kernel
from dctc_pre.compiled.pointers import at, zero
from dctc_pre.support.arrays import Floats, Ints, Numbers, Sparse, part_of, sum_by

_AT_BOUND = 1e-12  # relative
_NO_LENGTH = 1e-200


class Surface:
    """The V that meet the constraints of a `FixedDiagonal`, with the cost ⟨Q, V Vᴴ⟩.

    `blocks` is the pattern of the multipliers: the diagonal, and the entries within each group. W
    is a diagonal scaling, with the size of each vertex's costs, or zero for a free vertex.
    """

    def __init__(self, shape: FixedDiagonal) -> None:
        Q = self.matrix = shape.costs()
        n, self.low, self.high, self.groups = len(shape.low), shape.low, shape.high, shape.groups
        self.field = complex if shape.problem.hermitian.any() else float
        pairs = [(members[:, :, None] * n + members[:, None, :]).ravel() for members in self.groups]
        in_blocks = np.unique(np.concatenate([np.arange(n) * (n + 1), *pairs]))
        Q.sort_indices()
        in_costs = part_of(Q.indptr) * n + Q.indices
        missing = in_blocks[np.append(in_costs, -1)[in_costs.searchsorted(in_blocks)] != in_blocks]
        before = in_costs.searchsorted(missing)
        keys = np.insert(in_costs, before, missing)
        self.costs = np.insert(Q.data, before, 0).astype(self.field)
        self.i, self.j = np.divmod(keys, n)
        self.Q, self.blocks = _pattern(keys, n).with_values(self.costs), _pattern(in_blocks, n)
        self.places = keys.searchsorted(in_blocks)  # of the blocks, among the costs
        self.diagonal = in_blocks.searchsorted(np.arange(n) * (n + 1))  # among the blocks

        # The size of each vertex's costs.
        weights = sum_by(self.i, np.abs(self.costs), n)
        for members in self.groups:
            weights[members] = weights[members].mean(axis=1, keepdims=True)
        self.weights = np.where(weights > 0, weights, weights[weights > 0].min(initial=1.0))
        # A free vertex has no multiplier that could raise the slack's diagonal.
        self.is_free = np.isinf(self.high) & (self.low == 0)
        # Any row will do for a vertex with no edge, if it has no cost or its length is fixed.
        self.is_idle = (np.diff(self.Q.starts) == 1) & ((self.low == self.high) | (weights == 0))
        self.balance = shape.balance.a if shape.balance else None  # the a of aᵀV = 0
        self.is_idle &= self.balance is None
        self.W = self.weights * ~self.is_free
        self.total_weight = float(self.W.sum()) or 1.0

    def nearest(self, V: Numbers, lengths: Floats | None = None) -> Numbers:
        """Project V onto the surface. Positive `lengths` prescribe the squared norms of rows."""
        near = tall(V)
        near[squares(near) < _NO_LENGTH, 0] = math.sqrt(_NO_LENGTH)  # Any direction is as near.
        found = squares(near)
        wanted = found.clip(self.low, self.high)
        if lengths is not None:
            wanted = np.where(lengths > 0, lengths, wanted)
        near *= np.sqrt(wanted / found)[:, None]
        for members in self.groups:
            left, _, right = np.linalg.svd(V[members], full_matrices=False)
            near[members, : V.shape[1]] = left @ right
        return near


def _pattern(keys: Ints, n: int) -> Rows:
    """The CSR pattern whose entries (i, j) have the ascending keys i n + j."""
    return Rows(keys.searchsorted(np.arange(n + 1) * n), keys % n, np.zeros((0, 0)))


class Point:
    """V with its multipliers Λ, called `prices`. They make the gradient S V tangent to the surface,
    where S = Q − Λ is the dual slack.
    """

    def __init__(self, surface: Surface, V: Numbers, team: Team) -> None:
        self.surface, self.V, self._team = surface, V, team
        self.squares, pulls = squares(V), surface.Q.times(V, team)
        self.cost = inner(V, pulls)
        prices, on = self._overlaps(pulls), surface.diagonal
        # A row is *held* if a bound on its norm is active and the multiplier has the right sign.
        is_held = (surface.low == surface.high) | np.where(
            prices[on].real < 0,
            self.squares >= surface.high * (1 - _AT_BOUND),
            (self.squares <= surface.low * (1 + _AT_BOUND)) & (surface.low > 0),
        )
        self.held = np.where(is_held, self.squares.clip(surface.low, surface.high), 0.0)
        scales = np.divide(1, self.squares, out=0 * self.held, where=is_held)
        self._scales = scales[surface.blocks.columns]
        self.prices = prices * self._scales
        self.gradient = surface.blocks.with_values(-self.prices).times(V, team, plus=pulls)
        # The balance's multiplier ν adds a νᵀ to the gradient.
        self.imbalance = self.nu = np.zeros(V.shape[1], V.dtype)
        if surface.balance is not None:
            self._price_balance(surface.balance)

    def _price_balance(self, a: Floats) -> None:
        """Find the balance's multiplier ν by least squares, to minimise the gradient's norm."""
        V, along = reals(self.V), a * self._scales
        normal = (a @ a) * np.eye(V.shape[1]) - V.T @ ((a * along)[:, None] * V)
        nu = np.linalg.lstsq(normal, -a @ reals(self.gradient), rcond=_AT_BOUND)[0]
        self.prices += (changes := along * (V @ nu))
        reals(self.gradient)[:] += np.outer(a, nu) - changes[:, None] * V
        self.imbalance, self.nu = a @ self.V, nu.view(self.V.dtype)

    def push(self, shift: float) -> float:
        """The t at which S + t a aᵀ + shift · W is definite, if it is so on the vectors ⊥ a.

        No t would do without the shift, since S V = −a νᵀ. A larger t only adds rounding error.
        """
        a, W = self.surface.balance, self.surface.W
        if a is None:
            return 0.0
        _, basis = ritz_pairs(self.V, self.V, W)
        pull = float(np.square(np.abs(self.nu @ basis)).sum())
        return 2 * pull / shift + float(W.mean() / (a @ a)) / math.sqrt(shift)

    @cached_property
    def slack(self) -> Numbers:
        """The entries of S, on the pattern of the surface's Q."""
        slack = self.surface.costs.copy()
        slack[self.surface.places] -= self.prices
        return slack

    def tangent(self, D: Numbers) -> Numbers:
        """Project D onto the tangent space, in place."""
        normal = self.surface.blocks.with_values(-self._scales * self._overlaps(D))
        return normal.times(self.V, self._team, plus=D)

    def slack_times(self, D: Numbers) -> Numbers:
        return self.surface.Q.with_values(self.slack).times(D, self._team)

    def change_to(self, V: Numbers) -> float:
        """The change in cost from here to V, without the cancellation of subtracting two costs."""
        step = V - self.V
        released = self.prices[self.surface.diagonal].real * (squares(V) - self.squares)
        is_bound = self.surface.low < self.surface.high
        change = inner(step, self.slack_times(step) + 2 * self.gradient)
        return change + float(released[is_bound].sum())

    @cached_property
    def residual(self) -> float:
        """The norm of the gradient, relative to the size of the costs."""
        surface = self.surface
        return math.sqrt(squares(self.gradient) @ (1 / surface.weights) / surface.total_weight)

    @cached_property
    def least_curvature(self) -> float:
        """The lowest Ritz value of the pencil (S, W) on the span of V, or 0 if that is lower. Near
        an optimum the lowest eigenvalue lies only a little below it.
        """
        return float(ritz_pairs(self.V, self.gradient, self.surface.W)[0].min(initial=0.0))

    def shifted_prices(self, shifts: Floats) -> Sparse:
        """Λ − diag(shifts), as a matrix."""
        prices, blocks = self.prices.copy(), self.surface.blocks
        prices[self.surface.diagonal] -= shifts
        return sparse.csr_array((prices, blocks.columns, blocks.starts), shape=(len(shifts),) * 2)

    def _overlaps(self, D: Numbers) -> Numbers:
        """The blocks of (D Vᴴ + V Dᴴ) / 2."""
        blocks = self.surface.blocks
        found = np.empty(len(blocks.columns), D.dtype)
        _sample(blocks.starts, blocks.columns, D, self.V, found)
        return found


@kernel
def _sample(starts: Ints, columns: Ints, D: Numbers, V: Numbers, found: Numbers) -> None:
    r = V.shape[1]
    for i in range(len(V)):
        for k in range(starts[i], starts[i + 1]):
            own, other, total = i * r, columns[k] * r, zero(V)
            for t in range(r):
                total += at(D, own)[t] * at(V, other)[t].conjugate()
                total += at(V, own)[t] * at(D, other)[t].conjugate()
            found[k] = 0.5 * total
