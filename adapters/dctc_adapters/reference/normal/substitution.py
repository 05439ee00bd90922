"""Solving with the factor, in place. Columns go four at a time, to pass over the vector less."""

from dctc_adapters.reference.normal.cholesky import Factor
from dctc_adapters.reference.normal.fronts import Fronts
from dctc_pre.compiled.dense import copy, fill
from dctc_pre.compiled.jit import kernel
from dctc_pre.compiled.pointers import at
from dctc_pre.support.arrays import Floats, Ints


@kernel
def forward(share: Ints, fronts: Fronts, factor: Factor, x: Floats) -> None:
    """Each front hands a vector to its parent, so threads never write to the same place."""
    vectors = at(factor.vectors, 0)
    for index in share:
        size = fronts.starts[index + 1] - fronts.starts[index]
        own = fronts.firsts[index + 1] - fronts.firsts[index]
        v, solved = at(vectors, fronts.starts[index]), at(x, fronts.firsts[index])
        copy(solved, own, v)
        fill(at(v, own), size - own, 0.0)
        for child in fronts.children[fronts.child_starts[index] : fronts.child_starts[index + 1]]:
            first = fronts.starts[child] + fronts.firsts[child + 1] - fronts.firsts[child]
            places, source = at(fronts.in_parent, first), at(vectors, first)
            for k in range(fronts.starts[child + 1] - first):
                v[places[k]] += source[k]
        panel = at(factor.panels, fronts.panel_starts[index])
        for j in range(0, own - 3, 4):
            a, b = at(panel, j * size), at(panel, (j + 1) * size)
            c, d = at(panel, (j + 2) * size), at(panel, (j + 3) * size)
            p = solved[j] = v[j] / a[j]
            q = solved[j + 1] = (v[j + 1] - p * a[j + 1]) / b[j + 1]
            r = solved[j + 2] = (v[j + 2] - p * a[j + 2] - q * b[j + 2]) / c[j + 2]
            s = solved[j + 3] = (v[j + 3] - p * a[j + 3] - q * b[j + 3] - r * c[j + 3]) / d[j + 3]
            for i in range(j + 4, size):
                v[i] -= p * a[i] + q * b[i] + r * c[i] + s * d[i]
        for j in range(own - own % 4, own):
            a = at(panel, j * size)
            p = solved[j] = v[j] / a[j]
            for i in range(j + 1, size):
                v[i] -= p * a[i]


@kernel
def backward(share: Ints, fronts: Fronts, factor: Factor, x: Floats) -> None:
    solution = at(x, 0)
    for step in range(len(share) - 1, -1, -1):
        index = share[step]
        size = fronts.starts[index + 1] - fronts.starts[index]
        own = fronts.firsts[index + 1] - fronts.firsts[index]
        v, rows = at(factor.vectors, fronts.starts[index]), at(fronts.rows, fronts.starts[index])
        for i in range(size):
            v[i] = solution[rows[i]]
        panel = at(factor.panels, fronts.panel_starts[index])
        for j in range(own - 1, own - own % 4 - 1, -1):
            a, p = at(panel, j * size), v[j]
            for i in range(j + 1, size):
                p -= a[i] * v[i]
            v[j] = p / a[j]
        for j in range(own - own % 4 - 4, -1, -4):
            a, b = at(panel, j * size), at(panel, (j + 1) * size)
            c, d = at(panel, (j + 2) * size), at(panel, (j + 3) * size)
            p, q, r, s = v[j], v[j + 1], v[j + 2], v[j + 3]
            for i in range(j + 4, size):
                p -= a[i] * v[i]
                q -= b[i] * v[i]
                r -= c[i] * v[i]
                s -= d[i] * v[i]
            s = v[j + 3] = s / d[j + 3]
            r = v[j + 2] = (r - s * c[j + 3]) / c[j + 2]
            q = v[j + 1] = (q - r * b[j + 2] - s * b[j + 3]) / b[j + 1]
            v[j] = (p - q * a[j + 1] - r * a[j + 2] - s * a[j + 3]) / a[j]
        copy(v, own, at(solution, fronts.firsts[index]))
