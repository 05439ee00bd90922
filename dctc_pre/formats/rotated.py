"""Rotated second-order cones, 2 x₀ x₁ ≥ ‖x₂, …‖², as plain ones."""

import numpy as np
from scipy import sparse

from dctc_pre.support.arrays import Bools, Ints, Sparse, starts_of


def unrotation(sizes: Ints, rotated: Bools) -> Sparse:
    """The orthogonal map that takes (x₀, x₁) to (x₀ + x₁, x₀ − x₁) / √2 in the marked cones."""
    starts, half = starts_of(sizes), np.sqrt(0.5)
    heads, diagonal = starts[:-1][rotated], np.ones(starts[-1])
    diagonal[heads], diagonal[heads + 1] = half, -half
    rows = np.concatenate([np.arange(starts[-1]), heads, heads + 1])
    columns = np.concatenate([np.arange(starts[-1]), heads + 1, heads])
    values = np.append(diagonal, np.full(2 * len(heads), half))
    return sparse.csr_array((values, (rows, columns)), shape=(starts[-1],) * 2)
