"""Getting a ray, the certificate of infeasibility, from a solver that reports only a status."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from dctc_pre import ConicProgram, ConicSolution, Status

Solve = Callable[[ConicProgram], ConicSolution]


def with_ray(program: ConicProgram, solve: Solve) -> ConicSolution:
    """Look for the ray that the solver claims, and failing that for the other kind."""
    claim = solve(program)
    if not Status(claim.status).is_ray:
        return claim
    for status in (Status(claim.status), Status(claim.status).of_dual):
        ray = (_dual_ray if status == Status.INFEASIBLE else _primal_ray)(program, solve)
        if ray.status in (Status.OPTIMAL, Status.INACCURATE):
            return replace(
                claim, x=ray.x, z=ray.z, status=status, iterations=claim.iterations + ray.iterations
            )
    return replace(claim, status=Status.FAILED)


def _dual_ray(program: ConicProgram, solve: Solve) -> ConicSolution:
    """Gᵀz = 0 and hᵀz = −1, as the dual of a program with one more column."""
    width = len(program.c)
    G = sparse.hstack([program.G, sparse.csr_array(program.h[:, None])], format="csr")
    c, permutation = np.append(np.zeros(width), 1.0), np.append(program.permutation, width)
    found = solve(replace(program, c=c, G=G, h=0 * program.h, permutation=permutation, offset=0.0))
    return replace(found, x=found.x[:width])


def _primal_ray(program: ConicProgram, solve: Solve) -> ConicSolution:
    """cᵀx = −1, and −Gx in the cones."""
    G = sparse.vstack([sparse.csr_array(program.c[None, :]), program.G], format="csr")
    h, cones = np.append(-1.0, 0 * program.h), replace(program.cones, zero=program.cones.zero + 1)
    found = solve(replace(program, c=0 * program.c, G=G, h=h, cones=cones, offset=0.0))
    return replace(found, z=found.z[1:])
