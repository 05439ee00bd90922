"""Random sparse problems built around a chosen solution and chosen multipliers."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from support.dense import Dense, inner


class Planted(NamedTuple):
    dense: Dense
    optimum: float
    X: np.ndarray
    y: np.ndarray
    cone_duals: np.ndarray


def planted(seed, orders=(9,), hermitian=(), kinds="==<>[]~", scalars=0, cones=(), sense="min"):
    """`hermitian` lists blocks. `kinds` has a mark for each constraint:

    = equality, < and > an active bound, [ and ] a range active at that end, ~ an idle range.
    X has rank one in each block and the slack has the complementary rank, so both are unique.
    """
    random, n = np.random.default_rng(seed), sum(orders)
    size, starts = n + scalars, np.cumsum([0, *orders])
    X, slack = np.zeros((2, size, size), dtype=complex)
    places = [(k, k, False) for k in range(size)]
    for block, (first, end) in enumerate(pairwise(starts)):
        v, is_complex = np.zeros(size, dtype=complex), block in hermitian
        turns = (
            random.uniform(0, 2, end - first)
            if is_complex
            else random.integers(2, size=end - first)
        )
        v[first:end] = random.uniform(0.7, 1.3, end - first) * np.exp(1j * np.pi * turns)
        v = v if is_complex else v.real
        X += np.outer(v, v.conj())
        for i, j in _edges(random, first, end):
            across = np.zeros(size, dtype=complex)
            across[[i, j]] = v[j].conj(), -v[i].conj()
            slack += random.uniform(0.5, 1.5) * np.outer(across, across.conj())
            places.append((i, j, is_complex))
    X[n:, n:] = np.diag(random.standard_normal(scalars))

    def form(anchor):
        M = np.zeros((size, size), dtype=complex)
        for index in random.choice(len(places), min(3, len(places)), replace=False):
            i, j, is_complex = places[index]
            M[i, j] += 0.3 * random.standard_normal() + 0.3j * is_complex * random.standard_normal()
        M[anchor, anchor] += 1
        return M + M.conj().T

    # The first constraints pin the scale of each block, and then each scalar.
    anchors = [*starts[:-1], *range(n, size), *random.permutation(n), *random.permutation(n)]
    A = [form(anchor) for anchor, _ in zip(anchors, kinds, strict=False)]
    values = np.array([inner(M, X) for M in A])
    below = {"=": 0, ">": 0, "[": 0, "<": np.inf, "]": 1, "~": 1}
    above = {"=": 0, "<": 0, "]": 0, ">": np.inf, "[": 1, "~": 1}
    signs = {"=": random.choice([-1, 1]), ">": 1, "[": 1, "<": -1, "]": -1, "~": 0}
    y = np.array([signs[kind] * random.uniform(0.5, 1.5) for kind in kinds])
    C, posed_cones, duals = slack + sum(w * M for w, M in zip(y, A, strict=True)), [], []
    for length in cones:
        tail = random.standard_normal(length - 1)
        point = np.append(1.0, tail / np.linalg.norm(tail))
        rows = [form(random.integers(size)) / np.sqrt(length) for _ in point]
        posed_cones.append([(M, s - inner(M, X)) for M, s in zip(rows, point, strict=True)])
        duals += [1.0, *-point[1:]]
        C += sum(z * M for z, M in zip(duals[-length:], rows, strict=True))
    sign, C = 1 if sense == "min" else -1, (C + C.conj().T) / 2
    lower, upper = values - [below[k] for k in kinds], values + [above[k] for k in kinds]
    dense = Dense(list(orders), sign * C, A, lower, upper, posed_cones, sense, constant=0.75)
    return Planted(dense, inner(dense.C, X) + 0.75, X, sign * y, np.array(duals))


def _edges(random, first, end):
    """A random tree, and a few more edges."""
    edges = {(i, int(random.integers(first, i))) for i in range(first + 1, end)}
    pairs = random.integers(first, end, ((end - first) // 2, 2)).tolist()
    return sorted(edges | {(max(pair), min(pair)) for pair in pairs if pair[0] != pair[1]})


ZOO = {
    "real": planted(1, kinds="===="),
    "hermitian": planted(2, hermitian=[0], kinds="====="),
    "ranges": planted(3, sense="max"),
    "scalars and cones": planted(4, kinds="===[<~", scalars=2, cones=(3, 4)),
    "blocks": planted(5, (6, 1, 5, 2), hermitian=[2], kinds="=====]>~", scalars=1, cones=(3,)),
}
