"""The values that an answer gives to forms, and by how much they miss their bounds."""

from functools import cached_property

import numpy as np

from dctc_pre.compiled.compensated import Products, compensated_sum_by
from dctc_pre.compiled.jit import kernel
from dctc_pre.compiled.pointers import at, zero
from dctc_pre.model.forms import Forms
from dctc_pre.model.problem import Problem
from dctc_pre.support.arrays import Floats, Ints, Numbers, sizes_of, starts_of


class Primal:
    """X = U Uᴴ and the scalars, read entry by entry."""

    def __init__(self, problem: Problem, factors: list[Numbers], scalars: Floats) -> None:
        self._n, self._scalars = problem.n, scalars
        widths = np.array([factor.shape[1] for factor in factors] + [0])[problem.block_of]
        self._starts = starts_of(widths)
        self._rows = np.concatenate([factor.ravel() for factor in factors] + [np.zeros(0)])

    @cached_property
    def diagonal(self) -> Floats:
        """X's diagonal, and then the magnitudes of the scalars."""
        vertices = np.arange(len(self._starts) - 1)
        return np.abs(self.entries(vertices, vertices))

    def values(self, forms: Forms) -> Floats:
        return forms.evaluate(self.entries(forms.i, forms.j))

    def compensated_values(self, forms: Forms) -> Floats:
        """The same with twice the precision, at several times the cost."""
        is_complex, weights = np.iscomplexobj(self._rows), forms.multiplicities * forms.values
        # A scalar is the product of itself and 1. Im(u v̄) is the inner product of u and i v as reals.
        count, reals = len(self._scalars), self._rows.view(float)
        starts = self._starts * (1 + is_complex) + (np.arange(len(self._starts)) - self._n).clip(0)
        left, ends = np.append(reals, self._scalars), (forms.i, forms.j)
        parts = [(weights.real, np.append(reals, np.ones(count)))]
        if is_complex:
            parts.append((weights.imag, np.append((1j * self._rows).view(float), np.zeros(count))))
        shifts = np.arange(len(parts))[:, None] * (len(starts) - 1)
        products = Products(
            np.concatenate([each for each, _ in parts]), *((end + shifts).ravel() for end in ends),
            np.tile(left, len(parts)), np.concatenate([right for _, right in parts]),
            starts_of(np.tile(sizes_of(starts), len(parts))),
        )  # fmt: skip
        return compensated_sum_by(np.tile(forms.rows, len(parts)), products, forms.count)

    def shares(self, forms: Forms) -> Floats:
        """What each entry adds to the value of its form."""
        entries = self.entries(forms.i, forms.j)
        return np.asarray(forms.multiplicities * (forms.values.conj() * entries).real)

    def entries(self, i: Ints, j: Ints) -> Numbers:
        entries = np.empty(len(i), dtype=self._rows.dtype)
        _inner_products(self._starts, self._rows, i, j, entries)
        scalar = i >= self._n
        entries[scalar] = self._scalars[i[scalar] - self._n]
        return entries


def violations(problem: Problem, values: Floats) -> Floats:
    """By how much the rows' values miss each constraint, and then each cone."""
    linear, in_cones = values[: problem.m], values[problem.m :]
    return np.append(
        linear - linear.clip(problem.lower, problem.upper),
        np.maximum(problem.cones.shapes.outside(in_cones + problem.cones.offsets), 0.0),
    )


@kernel
def _inner_products(starts: Ints, rows: Numbers, i: Ints, j: Ints, products: Numbers) -> None:
    for k in range(len(i)):
        left, right, total = at(rows, starts[i[k]]), at(rows, starts[j[k]]), zero(rows)
        for t in range(starts[i[k] + 1] - starts[i[k]]):
            total += left[t] * right[t].conjugate()
        products[k] = total
