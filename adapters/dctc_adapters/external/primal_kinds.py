"""A program for solvers that have exponential and power cones, but not their duals."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from dctc_pre import ConicProgram
from dctc_pre.model.asymmetric import map_from_dual
from dctc_pre.model.cones import VectorCones
from dctc_pre.support.arrays import Sparse


def with_primal_kinds(program: ConicProgram, head_last: bool) -> tuple[ConicProgram, Sparse]:
    """Map dual cones to primal ones, exponential before power. The matrix takes old rows to new.

    With `head_last`, the rows of an exponential cone are reversed, as SCS and Clarabel have them.
    """
    cones, height = program.cones, len(program.h)
    sources, factors = np.arange(height), np.ones(height)
    if cones.vectors.is_symmetric:
        return program, sparse.eye_array(height, format="csr")
    for kind in cones.others:
        if kind.startswith("dual"):
            rows = cones.rows(kind)
            sources[rows], factors[rows] = map_from_dual(cones.vectors.run(kind).exponents)
            sources[rows] += rows.start
    first, is_power = cones.rows("soc").stop, cones.exponents > 0
    order = np.argsort(is_power, kind="stable")
    within = np.where(is_power[order, None] | (not head_last), [0, 1, 2], [2, 1, 0])
    places = np.arange(height)
    places[first : cones.vector_rows.stop] = (first + 3 * order[:, None] + within).ravel()
    matrix = sparse.csr_array(
        (factors[places], (np.arange(height), sources[places])), (height, height)
    )
    vectors = VectorCones.of(cones.soc, int((~is_power).sum()), cones.exponents[is_power])
    posed = replace(
        program, G=matrix @ program.G, h=matrix @ program.h, cones=cones.with_vectors(vectors)
    )
    return posed, matrix
