"""A program for solvers that have real matrices only, in their own order of a triangle."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dctc_adapters.external.primal_kinds import with_primal_kinds
from dctc_pre import ConicProgram
from dctc_pre.model import triangles
from dctc_pre.model.program import Cones
from dctc_pre.model.standard_form import cone_space, embedded, embedded_space
from dctc_pre.support.arrays import Floats, Ints, Sparse, ints, inverse, starts_of


class RealProgram(NamedTuple):
    """Its columns are in the program's permutation."""

    c: Floats
    G: Sparse
    h: Floats
    cones: Cones  # with the real matrices in `psd`
    rows: Sparse  # takes the program's rows to these
    places: Ints

    @property
    def exponentials(self) -> int:
        return int(np.count_nonzero(self.cones.exponents == 0))

    @property
    def powers(self) -> list[float]:
        return list(map(float, self.cones.exponents[self.exponentials :]))

    def undo(self, x: Floats, z: Floats) -> tuple[Floats, Floats]:
        return np.asarray(x)[self.places], self.rows.T @ np.asarray(z)


def real_program(program: ConicProgram, by_rows: bool) -> RealProgram:
    """The lower triangles go by columns, as ours do, or by rows.

    The exponential and power cones follow the matrices, and have SCS's order of rows.
    """
    program, turn = with_primal_kinds(program, head_last=True)
    cones, G, h = program.cones, program.G[:, program.permutation], program.h
    if not by_rows and not len(cones.hermitian):
        rows, orders = sparse.eye_array(len(h), format="csr"), cones.psd
    else:
        space, z = cone_space(cones)
        z, space = embedded(z, space), embedded_space(space)
        block, i, j = space.locate(z)
        orders = space.orders
        starts = space.vector_size + starts_of(triangles.dimension(orders, False))
        within = (
            i * (i + 1) // 2 + j
            if by_rows
            else triangles.place(i, j, np.append(orders, 0)[block], False)
        )
        places = np.where(block < 0, i, starts[block] + within)
        rows = sparse.csr_array(
            (z.values * np.sqrt(z.multiplicities), (places, z.rows)), (starts[-1], len(h))
        )
    if not cones.vectors.is_symmetric:
        first, end = cones.rows("soc").stop, cones.vector_rows.stop
        rows = rows[np.r_[:first, end : rows.shape[0], first:end]]
    real, c = replace(cones, psd=orders, hermitian=ints()), program.c[program.permutation]
    return RealProgram(
        c, sparse.csc_matrix(rows @ G), rows @ h, real, rows @ turn, inverse(program.permutation)
    )
