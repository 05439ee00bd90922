"""Solving a tiny linear program compiles the kernels that every interior-point solve needs."""

import numpy as np
from scipy import sparse

from dctc_adapters.engines.reference.adapter import Reference
from dctc_adapters.protocol import Settings
from dctc_pre import ConicProgram
from dctc_pre.compiled.assistant import assistant
from dctc_pre.model.program import Cones

_KERNELS = ("normal.cholesky", "normal.substitution", "operator", "vectors")


def offer_help() -> None:
    """With an empty cache, another process then compiles those while this one prepares."""
    assistant.offer(__name__, tuple(f"{__package__}.{module}" for module in _KERNELS))


def rehearse() -> None:
    G, order = sparse.csr_array([[-1.0, 0.0], [0.0, -1.0], [1.0, 2.0]]), np.arange(2)
    c, h = np.array([1.0, -1.0]), np.array([0.0, 0.0, 1.0])
    Reference().solve(ConicProgram(c, G, h, Cones(nonneg=3), order, 2 * order), Settings())


if __name__ == "__main__":
    rehearse()
