"""Problems whose rows only fix or bound X's diagonal, or fix blocks on it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from dctc_adapters.unit import OtherKindError
from dctc_pre.model.answer import Answer
from dctc_pre.model.forms import Forms
from dctc_pre.model.null_directions import null_directions
from dctc_pre.model.problem import Problem
from dctc_pre.support.arrays import Bools, Floats, Ints, Numbers, Sparse, run_heads, starts_of

_INDEPENDENT = 1e-6  # the least sine of the angle between two rows that fix one complex entry


class _Spares(NamedTuple):
    """Diagonal entries that act as slack variables: value · X_vv = bound − the row's other term."""

    rows: Ints
    vertices: Ints
    values: Floats


class Balance(NamedTuple):
    """A constraint aᵀV = 0, as in graph bisection. For V, its matrix is `factor` · a aᵀ."""

    row: int
    factor: float
    a: Floats


@dataclass(frozen=True)
class FixedDiagonal:
    """The problem in V, where X = T V Vᴴ Tᴴ and T scales each fixed block to the identity.

    The vertices of a fixed block are a *group*, and their rows of V are orthonormal. Any other
    vertex has low ≤ ‖V_v‖² ≤ high, and is *free* if these are 0 and infinity.
    """

    problem: Problem
    groups: tuple[Ints, ...]  # an array for each size above 1, with one group in each row
    low: Floats
    high: Floats
    balance: Balance | None
    T: Sparse
    _inverse: Sparse
    _entries: Forms  # each bounded row's one entry, with its `_dual_basis` as the value
    _binds: Bools  # two rows: the entries that may take a positive multiplier, and a negative one
    _own_values: Floats  # the coefficient of the other term in each row of `_spares`
    _spares: _Spares

    @classmethod
    def of(cls, problem: Problem) -> "FixedDiagonal":
        """The problem must be presolved, with no parallel rows. May raise `OtherKindError`."""
        balance, bounded = _balance(problem), _bounded(problem)
        if balance:
            bounded[balance.row] = False
        if (empty := np.flatnonzero(bounded & (problem.constraints.lengths == 0))).size:
            raise OtherKindError(f"constraint {empty[0]} can't be met")
        forms, spares = _without_spares(
            problem, problem.constraints.where(bounded[problem.constraints.rows])
        )
        lower, upper = problem.lower.copy(), problem.upper.copy()
        lower[spares.rows[spares.values > 0]] = -np.inf
        upper[spares.rows[spares.values < 0]] = np.inf

        on = forms.i == forms.j
        if (loose := forms.rows[~on & (lower != upper)[forms.rows]]).size:
            raise OtherKindError(f"constraint {loose[0]} is an inequality off the diagonal")
        duals = _dual_basis(problem, forms)
        sides = np.sort(np.array([lower, upper])[:, forms.rows[on]] * duals[on].real, axis=0)
        low, high = np.zeros(problem.n), np.full(problem.n, np.inf)
        np.maximum.at(low, forms.i[on], sides[0])
        np.minimum.at(high, forms.i[on], sides[1])
        if (bad := np.flatnonzero((high <= 0) | (high < low))).size:
            raise OtherKindError(f"they leave X[{bad[0]}, {bad[0]}] no positive value")
        binds = np.array([~on, ~on])
        for side, marks, bound in zip(sides, binds, (low, high), strict=True):
            tight = np.flatnonzero(on)[side == bound[forms.i[on]]]
            marks[tight[np.unique(forms.i[tight], return_index=True)[1]]] = True
        low[spares.vertices] = high[spares.vertices] = 1.0  # until `answer` sets them

        units = np.where(np.isfinite(high), high, 1.0)
        below = forms.i[~on], forms.j[~on]
        fixed = sparse.csr_array((lower[forms.rows[~on]] * duals[~on] / 2, below), (problem.n,) * 2)
        groups = _groups(problem.n, *below, low == high)
        if balance and (groups or np.isinf(high).any() or len(spares.rows)):
            raise OtherKindError(f"constraint {balance.row} has several entries")
        balance = balance and balance._replace(a=balance.a * np.sqrt(units))
        return cls(
            problem, groups, low / units, high / units, balance, *_roots(fixed, units, groups),
            Forms(forms.count, forms.rows, forms.i, forms.j, duals), binds,
            forms.values[forms.rows.searchsorted(spares.rows)].real, spares,
        )  # fmt: skip

    @property
    def largest_group(self) -> int:
        return self.groups[-1].shape[1] if self.groups else 1

    @property
    def has_free(self) -> bool:
        return bool(np.isinf(self.high).any())

    def costs(self) -> Sparse:
        """The matrix Q for which the objective to minimise is ⟨Q, V Vᴴ⟩."""
        C, n = self.problem.objective, self.problem.n
        halves = self.problem.sign * C.values * C.multiplicities / 2
        lower = self.T.conj().T @ sparse.csr_array((halves, (C.i, C.j)), shape=(n, n)) @ self.T
        return sparse.csr_array(lower + lower.conj().T)

    def rows_of(self, answer: Answer) -> Numbers:
        """The V of an answer, with its blocks in the same columns."""
        width = max(U.shape[1] for U in answer.factors)
        U = np.vstack([np.pad(U, ((0, 0), (0, width - U.shape[1]))) for U in answer.factors])
        return np.asarray(self._inverse @ U)

    def answer(self, V: Numbers, prices: Sparse, push: float = 0.0) -> Answer:
        """The factors and multipliers of the problem. `prices` is the block-diagonal matrix of the
        multipliers of V's constraints, and the balance adds `push` · a aᵀ to the slack.
        """
        problem, entries, spares = self.problem, self._entries, self._spares
        U, y = self.T @ V, np.zeros(problem.m)
        if len(entries.rows):
            prices = (self._inverse.conj().T @ prices @ self._inverse).tocsr()
            # SciPy fails on indices that it can't make writable, as a pickle's may be.
            found = prices[entries.i.copy(), entries.j.copy()]
            takes = np.where(found.real > 0, *self._binds)
            y[entries.rows] = (entries.values.conj() * found).real * takes
        if self.balance:
            y[self.balance.row] = -push / self.balance.factor
        beside = U[entries.i[entries.rows.searchsorted(spares.rows)]]
        left = problem.lower[spares.rows] - self._own_values * np.square(abs(beside)).sum(axis=1)
        U[spares.vertices] = 0.0
        U[spares.vertices, 0] = np.sqrt((left / spares.values).clip(0.0))
        blocks = np.split(U, problem.block_starts[1:-1])
        if np.iscomplexobj(U):
            # A block with real data loses nothing by taking the real part of X.
            blocks = [
                block if is_hermitian else np.hstack([block.real, block.imag])
                for block, is_hermitian in zip(blocks, problem.hermitian, strict=True)
            ]
        return Answer(blocks, np.zeros(0), y)


def long_rows(problem: Problem) -> Ints:
    """The bounded rows of more than two entries. Raises unless there is at most one, as long as a
    balance. This part of the test is quick, and needs no presolve.
    """
    if problem.scalars or len(problem.cones.sizes):
        raise OtherKindError("this one has scalars or second-order cones")
    lengths, n = problem.constraints.lengths, problem.n
    long = np.flatnonzero(_bounded(problem) & (lengths > 2))
    if len(long) > 1 or (lengths[long] != n * (n + 1) // 2).any():
        raise OtherKindError(f"constraint {long[lengths[long].argmin()]} has several entries")
    return long


def _bounded(problem: Problem) -> Bools:
    return np.asarray(np.isfinite(problem.lower) | np.isfinite(problem.upper))


def _balance(problem: Problem) -> Balance | None:
    if not len(long := long_rows(problem)):
        return None
    rows, _, _, a = null_directions(problem)
    if not np.array_equal(rows, long) or a.imag.any():
        raise OtherKindError(f"constraint {long[0]} has several entries")
    return Balance(int(rows[0]), 1 / float(a[0].real), a.real)


def _without_spares(problem: Problem, forms: Forms) -> tuple[Forms, _Spares]:
    """Take out the slack variables, with which a file writes an inequality as an equality."""
    C = problem.objective
    uses = np.bincount(np.concatenate([C.i, C.j, forms.i, forms.j]), minlength=problem.n)
    is_spare = (forms.i == forms.j) & (uses[forms.i] == 2) & (forms.lengths == 2)[forms.rows]
    is_spare &= (problem.lower == problem.upper)[forms.rows]
    is_spare[1:] &= ~(is_spare[:-1] & (forms.rows[1:] == forms.rows[:-1]))
    kept = forms.where(~is_spare)
    if (long := np.flatnonzero(kept.lengths > 1)).size:
        raise OtherKindError(f"constraint {long[0]} has several entries")
    return kept, _Spares(forms.rows[is_spare], forms.i[is_spare], forms.values[is_spare].real)


def _dual_basis(problem: Problem, forms: Forms) -> Numbers:
    """For the coefficients a_k of the rows on one entry, the d_l with Re(conj(a_k) d_l) = δ_kl."""
    order = np.flatnonzero(forms.i != forms.j)
    order = order[np.lexsort((forms.j[order], forms.i[order]))]
    heads = np.flatnonzero(run_heads(forms.i[order], forms.j[order]))
    counts, firsts = np.diff(np.append(heads, len(order))), order[heads]
    one, other = firsts[counts == 2], order[heads[counts == 2] + 1]
    values, partners = forms.values, np.full(len(forms.i), 1j)
    partners[one], partners[other] = values[other], values[one]
    areas = (values.conj() * 1j * partners).real
    is_flat = (np.abs(areas) <= _INDEPENDENT * np.abs(values * partners))[firsts]
    needed = 1 + problem.hermitian[problem.block_of[forms.i[firsts]]]
    if (bad := firsts[(counts != needed) | is_flat]).size:
        entry = f"X[{forms.i[bad[0]]}, {forms.j[bad[0]]}]"
        raise OtherKindError(f"those on {entry} don't give it just one value")
    duals: Numbers = 1j * partners / areas
    return duals if problem.hermitian.any() else duals.real


def _groups(n: int, i: Ints, j: Ints, is_fixed: Bools) -> tuple[Ints, ...]:
    if not len(i):
        return ()
    links = sparse.csr_array((np.ones(len(i)), (i, j)), shape=(n, n)).tocoo()
    labels = connected_components(links, directed=False)[1]
    sizes = np.bincount(labels)
    linked = np.bincount(labels[links.row], minlength=len(sizes))
    is_open = (2 * linked < sizes * (sizes - 1))[labels] | (sizes[labels] > 1) & ~is_fixed
    if is_open.any():
        raise OtherKindError(f"the block round vertex {is_open.argmax()} is only partly fixed")
    members, firsts = np.argsort(labels, kind="stable"), starts_of(sizes)[:-1]
    return tuple(
        members[firsts[sizes == d, None] + np.arange(d)] for d in np.unique(sizes[sizes > 1])
    )


def _roots(fixed: Sparse, diagonal: Floats, groups: tuple[Ints, ...]) -> tuple[Sparse, Sparse]:
    """T and its inverse, where T Tᴴ has this diagonal, and the fixed entries below it."""
    roots = [np.sqrt(diagonal), 1 / np.sqrt(diagonal)]
    if not fixed.count_nonzero():
        places = np.arange(len(diagonal) + 1)
        T, inverse = (sparse.csr_array((root, places[:-1], places)) for root in roots)
        return T, inverse
    whole, below = (fixed + sparse.diags_array(diagonal)).tocsr(), []
    for members in groups:
        i, j = np.broadcast_arrays(members[:, :, None], members[:, None, :])
        try:
            factors = np.linalg.cholesky(whole[i.ravel(), j.ravel()].reshape(i.shape))
        except np.linalg.LinAlgError:
            raise OtherKindError("one of its fixed blocks is not positive definite") from None
        roots[0][members] = roots[1][members] = 0.0
        kept = i >= j
        below.append([
            sparse.csr_array((each[kept], (i[kept], j[kept])), shape=whole.shape)
            for each in (factors, np.linalg.inv(factors))
        ])  # fmt: skip
    T, inverse = (
        sum(parts, sparse.diags_array(root)) for root, *parts in zip(roots, *below, strict=True)
    )
    return T.tocsr(), inverse.tocsr()
