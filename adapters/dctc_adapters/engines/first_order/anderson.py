"""Anderson's acceleration of the iteration w ← w + g(w)."""

import numpy as np
from scipy.linalg import blas, lapack

from dctc_pre.compiled.jit import kernel
from dctc_pre.support.arrays import Floats, Numbers

MEMORY = 10  # iterates
_GRAM_SHIFT = 1e-6  # regularizes the least-squares problem, whose columns have a norm of 1


class Anderson:
    """It goes to the combination of its last iterates whose g is least, if g is linear.

    The differences between iterates only steer, so they are kept in single precision.
    """

    def __init__(self, size: int) -> None:
        # The columns are changes of g, and of w + g.
        self._changes, self._moves = np.zeros((2, MEMORY, size), dtype=np.float32).transpose(
            0, 2, 1
        )
        self._gram, self._products = np.zeros((MEMORY, MEMORY)), np.zeros(MEMORY)
        self.reset()

    def reset(self) -> None:
        self._last: tuple[Floats, Floats] | None = None
        self._count = 0

    def next(self, w: Floats, g: Floats) -> Floats:
        last, self._last = self._last, (plain := w + g, g)
        if last is None:
            return plain
        slot, used = self._count % MEMORY, min(self._count + 1, MEMORY)
        change, move = self._changes[:, slot], self._moves[:, slot]
        norm, product = _record(self._last, last, change, move)
        if not norm > 0:
            self.reset()
            return plain
        self._count += 1
        overlaps = blas.sgemv(1.0, self._changes[:, :used], change, trans=1)
        self._gram[slot, :used] = self._gram[:used, slot] = overlaps
        # The products with g follow from those with the last g.
        self._products[:used] += norm * overlaps.astype(float)
        self._products[slot] = product
        matrix = self._gram[:used, :used] + _GRAM_SHIFT * np.eye(used)
        *_, weights, failed = lapack.dposv(matrix, self._products[:used])
        size = float(np.abs(weights).max())
        if failed or not size > 0:
            self.reset()
            return plain
        correction, out = blas.sgemv(1.0, self._moves[:, :used], weights / size), np.empty(len(w))
        _subtract(plain, size, correction, out)
        return out


@kernel
def _subtract(plain: Floats, factor: float, correction: Numbers, out: Floats) -> None:
    for k in range(len(out)):
        out[k] = plain[k] - factor * correction[k]


@kernel
def _record(
    new: tuple[Floats, Floats], old: tuple[Floats, Floats], change: Numbers, move: Numbers
) -> tuple[float, float]:
    """Both differences are divided by the norm of that in g. Returns it, and the product with g."""
    (plain, g), (old_plain, old_g), total, product = new, old, 0.0, 0.0
    for k in range(len(g)):
        total += (g[k] - old_g[k]) ** 2
        product += (g[k] - old_g[k]) * g[k]
    norm = total**0.5
    for k in range(len(g)):
        change[k], move[k] = (g[k] - old_g[k]) / norm, (plain[k] - old_plain[k]) / norm
    return norm, product / norm
