"""A program with no rows or no columns, which most solvers refuse."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from dctc_adapters.protocol import Adapter, Settings
from dctc_pre import ConicProgram, ConicSolution


def solve_padded(adapter: Adapter, program: ConicProgram, settings: Settings) -> ConicSolution:
    """Add a variable that nothing else touches, and a first row that sets it to zero."""
    width = len(program.c)
    padded = ConicProgram(
        np.append(program.c, 0.0),
        sparse.block_array([[None, sparse.eye_array(1)], [program.G, None]], format="csr"),
        np.append(0.0, program.h),
        replace(program.cones, zero=program.cones.zero + 1),
        np.append(program.permutation, width),
        np.append(program.block_starts, width + 1),
        offset=program.offset,
    )
    found = adapter.solve(padded, replace(settings, digits=None))
    return replace(found, x=found.x[:width], z=found.z[1:])
