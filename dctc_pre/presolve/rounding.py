"""Dropping imaginary parts that are only rounding errors."""

from dataclasses import replace

import numpy as np

from dctc_pre.model.forms import Forms
from dctc_pre.model.problem import Problem
from dctc_pre.presolve.step import Reduction

_IMAGINARY_NOISE = 1e-15  # relative to the largest entry of a form


def drop_imaginary_rounding(problem: Problem) -> Reduction:
    """A Hermitian block with real data has a real solution, at a fraction of the cost."""
    if not problem.hermitian.any():
        return Reduction(problem)
    hermitian = np.zeros(len(problem.orders) + 1, dtype=bool)
    for forms in (problem.objective, problem.rows):
        true = np.abs(forms.values.imag) > _IMAGINARY_NOISE * forms.largest()[forms.rows]
        hermitian[problem.block_of[forms.i[true]]] = True
    if np.array_equal(hermitian[:-1], problem.hermitian):
        return Reduction(problem)

    def cleaned(forms: Forms) -> Forms:
        values = np.where(hermitian[problem.block_of[forms.i]], forms.values, forms.values.real)
        return Forms.collect(forms.count, forms.rows, forms.i, forms.j, values)

    return Reduction(replace(problem.map_forms(cleaned), hermitian=hermitian[:-1]))
