"""A conic program that is confined to a face of its cones, and the way back.

A z in the dual cones with Gᵀz = 0 and hᵀz = 0 is orthogonal to every feasible s. Likewise an s =
−Gx in the cones with cᵀx = 0 is orthogonal to every feasible z. Such a vector *exposes* a face that
holds all those points. Adding it to a solution changes neither residuals nor objective.

Each cone is reduced by itself, so the normal matrix keeps its pattern and its order.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from dctc_pre.faces.bases import Basis, congruent, spectra, without_noise
from dctc_pre.model import triangles
from dctc_pre.model.forms import Forms
from dctc_pre.model.program import Cones, ConicProgram, ConicSolution
from dctc_pre.support.arrays import Bools, Floats, Ints, Sparse, ints, largest, part_of, starts_of

_EXPOSING = 1e-8  # Smaller eigenvalues of an exposing vector, of size ≤ 1, count as zero.
_FACE_NOISE = 1e-10  # The vector comes from a solve, with an error of up to a tenth of this.


class Exposure(NamedTuple):
    vector: Floats  # a z if it confines the slack, and else an x
    of_slack: bool


class MatrixRows:
    """The rows of a program's matrix cones, as the entries of one block-diagonal matrix."""

    def __init__(self, cones: Cones) -> None:
        self.first, self.orders = cones.rows("psd").start, np.append(cones.psd, cones.hermitian)
        self.starts, self.real_count = starts_of(self.orders), len(cones.psd)
        self._rows = starts_of(np.append(cones.dims("psd"), cones.dims("hermitian")))
        cone = part_of(self._rows)
        places, hermitian = np.arange(len(cone)) - self._rows[cone], cone >= self.real_count
        i, j, imaginary = triangles.entries(places, self.orders[cone], hermitian)
        self.i, self.j = self.starts[cone] + i, self.starts[cone] + j
        self._units = np.where(i == j, 1.0, triangles.ROOT_TWO / 2) * np.where(imaginary, 1j, 1)

    def forms(self, matrix: Sparse) -> Forms:
        """The matrix that each column holds in these rows, as a form."""
        entries = sparse.coo_array(matrix[self.first :])
        row, values = entries.row, entries.data * self._units[entries.row]
        return Forms.collect(matrix.shape[1], entries.col, self.i[row], self.j[row], values)

    def replaced(self, matrix: Sparse, forms: Forms) -> Sparse:
        """The matrix with its rows of the matrix cones replaced by these forms, one a column."""
        cone = self.starts.searchsorted(forms.i, side="right") - 1
        i, j = forms.i - self.starts[cone], forms.j - self.starts[cone]
        hermitian = cone >= self.real_count
        rows = self._rows[cone] + triangles.place(i, j, self.orders[cone], hermitian)
        values, both = (
            forms.values * np.where(i == j, 1.0, triangles.ROOT_TWO),
            hermitian & (i != j),
        )
        places = np.append(rows, rows[both] + 1), np.append(forms.rows, forms.rows[both])
        entries = np.append(values.real, values.imag[both]), places
        own = sparse.csr_array(entries, (len(self.i), forms.count))
        own.eliminate_zeros()
        return sparse.vstack([matrix[: self.first], own], format="csr")


@dataclass(frozen=True)
class Face:
    """The reduction. Exposed rows become equalities if s is confined, and are dropped if z is."""

    whole: ConicProgram
    exposure: Exposure
    _matrices: MatrixRows
    _basis: Basis
    _exposed: Bools  # marks rows, after the change of basis

    @classmethod
    def of(cls, program: ConicProgram, exposure: Exposure) -> "Face | None":
        """None if nothing is exposed. A cone of vectors is exposed whole, or is left as it is."""
        cones, (vector, of_slack) = program.cones, exposure
        vector, matrices = vector if of_slack else -(program.G @ vector), MatrixRows(cones)
        P = matrices.forms(sparse.csr_array(vector[:, None]))
        parts = list(spectra(matrices.starts, P.i, P.j, P.values))
        basis = Basis.of(int(matrices.starts[-1]), parts, _EXPOSING, _FACE_NOISE)
        shapes = cones.vectors.dual if of_slack else cones.vectors
        exposed = np.concatenate(
            [
                np.zeros(cones.zero, dtype=bool),
                vector[cones.rows("nonneg")] > _EXPOSING,
                np.repeat(shapes.outside(vector[cones.vector_rows]) < -_EXPOSING, shapes.sizes),
                basis.pivots[matrices.i] | basis.pivots[matrices.j],
            ]
        )
        return cls(program, exposure, matrices, basis, exposed) if exposed.any() else None

    @cached_property
    def program(self) -> ConicProgram:
        whole = self.whole
        both = sparse.hstack([whole.G, sparse.csr_array(whole.h[:, None])], format="csr")
        forms = self._matrices.forms(both)
        forms = without_noise(congruent(forms, self._turn), forms, _FACE_NOISE)
        both = self._matrices.replaced(both, forms)[self._sources]
        G, h = both[:, :-1], both[:, [-1]].toarray().ravel()
        return replace(whole, G=G, h=h, cones=self._cones(), block_parents=None)

    def lifted(self, solution: ConicSolution) -> ConicSolution:
        """Satisfies the whole program's equations, but may lie outside its cones until `pushed`."""
        z = np.zeros(len(self._exposed))
        z[self._sources] = solution.z
        column, back = sparse.csr_array(z[:, None]), sparse.csr_array(self._turn.conj().T)
        column = self._matrices.replaced(column, congruent(self._matrices.forms(column), back))
        return replace(solution, z=column.toarray().ravel())

    def pushed(self, solution: ConicSolution, strength: float) -> ConicSolution:
        """Add the exposing vector, at this multiple of the solution's size."""
        vector, name = self.exposure.vector, "z" if self.exposure.of_slack else "x"
        own = getattr(solution, name)
        factor = strength * max(largest(own), 1.0) / largest(vector)
        return replace(solution, **{name: own + factor * vector})

    @cached_property
    def _turn(self) -> Sparse:
        return self._basis.test if self.exposure.of_slack else self._basis.span

    @cached_property
    def _sources(self) -> Ints:
        """The row of the whole program behind each row of the reduced one."""
        equalities = np.flatnonzero(self._exposed & self.exposure.of_slack)
        return np.append(equalities, np.flatnonzero(~self._exposed))

    def _cones(self) -> Cones:
        cones, exposed, matrices = self.whole.cones, self._exposed, self._matrices
        orders = (
            matrices.orders
            - np.add.reduceat(np.append(self._basis.pivots, 0), matrices.starts)[:-1]
        )
        real, hermitian = (each[each > 0] for each in np.split(orders, [matrices.real_count]))
        kept = ~exposed[cones.vector_rows][starts_of(cones.vectors.sizes)[:-1]]
        return Cones(
            cones.zero + int(exposed.sum()) * self.exposure.of_slack,
            cones.nonneg - int(exposed[cones.rows("nonneg")].sum()),
            psd=ints(real),
            hermitian=ints(hermitian),
            low_rank=starts_of(kept)[cones.low_rank[kept[cones.low_rank]]],
        ).with_vectors(cones.vectors.only(kept))
