"""Constraints that say nothing, or what another says. They stay, but lose their bounds."""

from dataclasses import replace

import numpy as np

from dctc_pre.model.answer import Answer
from dctc_pre.model.forms import Forms
from dctc_pre.model.problem import Problem
from dctc_pre.presolve.step import Context, Reduction
from dctc_pre.support.arrays import Floats, Ints, ranges, run_heads, starts_of

# Files and other solvers write infinity so.
_INFINITY = 1e20
_ROUNDING = 1e-14


def drop_idle_bounds(problem: Problem) -> Reduction:
    """An empty row that fails keeps its bounds: it is the proof that the problem is infeasible."""
    lower, upper = problem.lower, problem.upper
    sizes = problem.constraints.largest()
    holds = (sizes == 0) & (lower <= 0) & (upper >= 0)
    far = np.where(lower < upper, _INFINITY * sizes.clip(max=1.0), np.inf)
    no_lower, no_upper = holds | (lower <= -far) & (sizes > 0), holds | (upper >= far) & (sizes > 0)
    return Reduction(
        replace(
            problem,
            lower=np.where(no_lower, -np.inf, lower),
            upper=np.where(no_upper, np.inf, upper),
        )
    )


def merge_parallel_rows(problem: Problem) -> Reduction:
    """The first of several proportional rows takes the tightest of their bounds.

    A lower and an upper bound that meet become an equality, and so leave the interior alone.
    """
    rows, leaders, ratios = _parallel_rows(problem.constraints)
    if not len(rows):
        return Reduction(problem)
    low, high = np.sort([problem.lower[rows] / ratios, problem.upper[rows] / ratios], axis=0)
    heads = np.flatnonzero(run_heads(leaders))
    tightest_low = np.lexsort((-low, leaders))[heads]
    tightest_high = np.lexsort((high, leaders))[heads]
    low, high = low[tightest_low], high[tightest_high]
    meet = np.isclose(low, high, rtol=_ROUNDING, atol=0)
    # Rows that contradict each other stay, for the solver to prove it.
    merged = meet | (low < high)
    leaders = leaders[heads][merged]
    tightest_low = tightest_low[merged]
    tightest_high = tightest_high[merged]

    lower, upper = problem.lower.copy(), problem.upper.copy()
    freed = rows[np.repeat(merged, np.diff(np.append(heads, len(rows))))]
    lower[freed], upper[freed] = -np.inf, np.inf
    lower[leaders], upper[leaders] = low[merged], np.where(meet, low, high)[merged]

    def undo(answer: Answer, _: Context) -> Answer:
        y = answer.multipliers.copy()
        shared, y[leaders] = y[leaders], 0.0
        leaned_on = np.where(shared > 0, tightest_low, tightest_high)
        y[rows[leaned_on]] = shared / ratios[leaned_on]
        return answer._replace(multipliers=y)

    return Reduction(replace(problem, lower=lower, upper=upper), undo)


def _parallel_rows(forms: Forms) -> tuple[Ints, Ints, Floats]:
    """The rows of the proportional sets, each with its set's first row and the ratio to it.

    They are sorted by that first row.
    """
    lengths = np.bincount(forms.rows, minlength=forms.count)
    starts, present = starts_of(lengths)[:-1], np.flatnonzero(lengths)
    if len(present) < 2:
        return present[:0], present[:0], np.zeros(0)
    pivots, leading = np.ones(forms.count), forms.values[starts[present]]
    pivots[present] = np.where(
        np.abs(leading.real) >= np.abs(leading.imag), leading.real, leading.imag
    )
    unit = forms.values / pivots[forms.rows]

    # A hash in single precision finds the candidates, which are then compared entry by entry.
    digest = np.zeros(len(unit), dtype=np.uint64)
    rough = (
        (part.clip(-1e30, 1e30) + 0.0).astype(np.float32).view(np.uint32)
        for part in (unit.real, unit.imag)
    )
    for key in (forms.i, forms.j, *rough):
        digest = (digest + key.astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        digest ^= digest >> np.uint64(29)
    digest = np.add.reduceat(digest, starts[present])
    if np.diff(np.sort(digest)).all():
        return present[:0], present[:0], np.zeros(0)
    order = np.argsort(digest, kind="stable")
    rows, heads = present[order], run_heads(digest[order], lengths[present[order]])
    leaders = rows[heads][np.cumsum(heads) - 1]

    own, other = ranges(starts[rows], lengths[rows]), ranges(starts[leaders], lengths[rows])
    same = (forms.i[own] == forms.i[other]) & (forms.j[own] == forms.j[other])
    same &= np.isclose(unit[own], unit[other], rtol=_ROUNDING, atol=0)
    parallel = np.logical_and.reduceat(same, starts_of(lengths[rows])[:-1])
    parallel &= np.bincount(leaders[parallel], minlength=forms.count)[leaders] > 1
    by_leader = np.flatnonzero(parallel)[np.argsort(leaders[parallel], kind="stable")]
    rows, leaders = rows[by_leader], leaders[by_leader]
    return rows, leaders, pivots[rows] / pivots[leaders]
