"""Bounds that say nothing."""

from dataclasses import replace

import numpy as np

from dctc_pre.model.problem import Problem

_INFINITY = 1e20  # as files and other solvers write it


def without_idle_bounds(problem: Problem) -> Problem:
    """An empty row that fails keeps its bounds: it is the proof that the problem is infeasible."""
    lower, upper = problem.lower, problem.upper
    sizes = problem.constraints.largest()
    holds = (sizes == 0) & (lower <= 0) & (upper >= 0)
    far = np.where(lower < upper, _INFINITY * sizes.clip(max=1.0), np.inf)
    no_lower, no_upper = holds | (lower <= -far) & (sizes > 0), holds | (upper >= far) & (sizes > 0)
    if not (no_lower & (lower > -np.inf) | no_upper & (upper < np.inf)).any():
        return problem
    lower, upper = np.where(no_lower, -np.inf, lower), np.where(no_upper, np.inf, upper)
    return replace(problem, lower=lower, upper=upper)
