"""A program for solvers that have real matrices only, in their own order of a triangle."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from dctc_pre import ConicProgram
from dctc_pre.model import triangles
from dctc_pre.model.standard_form import cone_space, embedded, embedded_space
from dctc_pre.support.arrays import Floats, Ints, Sparse, inverse, starts_of


class RealProgram(NamedTuple):
    """Its columns are in the program's permutation."""

    c: Floats
    G: Sparse
    h: Floats
    orders: Ints
    rows: Sparse  # takes the program's rows to these
    places: Ints

    def undo(self, x: Floats, z: Floats) -> tuple[Floats, Floats]:
        return np.asarray(x)[self.places], self.rows.T @ np.asarray(z)


def real_program(program: ConicProgram, by_rows: bool) -> RealProgram:
    """The lower triangles go by columns, as ours do, or by rows."""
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
    c = program.c[program.permutation]
    return RealProgram(
        c, sparse.csc_matrix(rows @ G), rows @ h, orders, rows, inverse(program.permutation)
    )
