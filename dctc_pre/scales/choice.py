"""Which units to solve a problem in: at first, and after an answer that fell short."""

import numpy as np

from dctc_pre.arrays import Floats, largest_by, sum_by
from dctc_pre.model.answer import Answer
from dctc_pre.model.problem import Problem
from dctc_pre.model.result import Result
from dctc_pre.scales.estimate import Estimator, sizes_from_data
from dctc_pre.scales.outline import Outline, terms
from dctc_pre.scales.units import Units, is_awkward


def first_units(problem: Problem) -> Units | None:
    """Those that the data suggest, if the problem needs any."""
    outline = Outline.of(problem)
    diagonal = sizes_from_data(outline)
    return Units.of(outline, diagonal) if is_awkward(outline, diagonal) else None


def other_units(problem: Problem, tried: Units | None) -> Units | None:
    outline = Outline.of(problem)
    return None if tried else Units.of(outline, sizes_from_data(outline))


def units_from_answer(problem: Problem, tried: Units | None, result: Result) -> Units:
    import os

    outline, answer = Outline.of(problem), Answer.of(problem, result)
    before = tried.vertices if tried else sizes_from_data(outline)
    squares = [np.square(np.abs(U)).sum(axis=1) for U in answer.factors]
    found = np.concatenate([*squares, np.abs(answer.scalars)])
    if not np.isfinite(found).all():
        return Units.of(outline, before)
    estimator = Estimator(outline, outline.beyond(found, 1e3))
    before = estimator.floor(found, np.where(found > 0, found, before))
    C, parts = problem.objective, estimator.parts
    weights = outline.diagonal_terms(answer.multipliers)
    weights += sum_by(C.i[C.i == C.j], C.magnitudes[C.i == C.j], problem.size)
    part = parts.of_vertex
    share = (
        sum_by(part, weights * found, parts.total)
        / np.bincount(part, minlength=parts.total).clip(1)
    )[part]
    matters = np.where((weights > 0) & (share > 0), share / weights.clip(1e-300), before)
    mode = os.environ.get("MODE", "a")
    d = np.maximum(found, np.minimum(before, matters))
    if mode == "b":
        d = np.sqrt(d * matters)
    if mode == "c":
        d = np.maximum(found, matters)
    if mode == "d":
        d = np.maximum(found, 1e-3 * np.minimum(before, matters))
    return Units.of(outline, d)
