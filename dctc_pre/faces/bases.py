"""Bases for the face that a positive semidefinite matrix P exposes: all X with X P = 0.

Each basis vector of P's range eliminates one vertex, its *pivot*: on the face, that row of X is a
combination of other rows. The basis is in echelon form, which is sparser than eigenvectors are.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from dctc_pre.model.forms import Forms
from dctc_pre.support import memory
from dctc_pre.support.arrays import Bools, Floats, Ints, Numbers, Sparse, ints, ranges, sizes_of

_CANCELLATION = 1e-12  # An entry below this share of its terms is taken to have cancelled.
_BYTES_PER_ENTRY = 150


@dataclass(frozen=True)
class Spectra:
    """The eigendecompositions of all diagonal blocks of one order."""

    blocks: Ints
    vertices: Ints  # a row for each block
    values: Floats
    vectors: Numbers


def spectra(starts: Ints, i: Ints, j: Ints, values: Numbers) -> Iterator[Spectra]:
    """Diagonalize the blocks of a matrix with these entries, i ≥ j. Empty blocks are left out."""
    block, orders = starts.searchsorted(i, side="right") - 1, sizes_of(starts)
    for order in np.unique(orders[block]):
        own = orders[block] == order
        blocks, slots = np.unique(block[own], return_inverse=True)
        matrices, first = np.zeros((len(blocks), order, order), values.dtype), starts[block[own]]
        matrices[slots, i[own] - first, j[own] - first] = values[own]
        vertices = ranges(starts[blocks], orders[blocks]).reshape(-1, order)
        yield Spectra(blocks, vertices, *np.linalg.eigh(matrices))


@dataclass(frozen=True)
class Basis:
    pivots: Bools
    null: Sparse  # Column p is the vector whose pivot is p. It is 1 there, and 0 at other pivots.

    @classmethod
    def of(
        cls, size: int, parts: list[Spectra], least: float, noise: float = _CANCELLATION
    ) -> "Basis":
        """P's range is spanned by the eigenvectors whose value is above `least`."""
        entries: list[tuple[Numbers, Ints, Ints]] = [(np.zeros(0), ints(), ints())]
        for part in parts:
            vectors, pivots = _echelon(part.vectors, (part.values > least).sum(axis=1))
            block, row, k = np.nonzero(np.abs(vectors) > noise)
            columns = part.vertices[block, pivots[block, k]]
            entries.append((vectors[block, row, k], part.vertices[block, row], columns))
        values, rows, columns = map(np.concatenate, zip(*entries, strict=True))
        marks = np.bincount(columns, minlength=size) > 0
        return cls(marks, sparse.csr_array((values, (rows, columns)), (size, size)))

    @property
    def span(self) -> Sparse:
        """T, with X = T X′ Tᴴ on the face. The pivots' columns are zero."""
        return sparse.csr_array(sparse.eye_array(len(self.pivots)) - self.null.conj().T)

    @property
    def test(self) -> Sparse:
        """Q, for which X is on the face if the pivots' rows of Qᴴ X Q are zero."""
        return sparse.csr_array(sparse.diags_array(1.0 * ~self.pivots) + self.null)


def _echelon(eigenvectors: Numbers, ranks: Ints) -> tuple[Numbers, Ints]:
    """Gauss–Jordan elimination, with complete pivoting, on each block's last `ranks` columns."""
    count, most = len(ranks), int(ranks.max(initial=0))
    vectors = eigenvectors[:, :, ::-1][:, :, :most] * (np.arange(most) < ranks[:, None])[:, None]
    pivots, blocks = np.zeros((count, most), dtype=np.int64), np.arange(count)
    waiting = np.arange(most) < ranks[:, None]
    for _ in range(most):
        blocks = blocks[waiting[blocks].any(axis=1)]
        sizes = np.abs(vectors[blocks]) * waiting[blocks, None]
        row, k = np.divmod(sizes.reshape(len(blocks), -1).argmax(axis=1), most)
        column = vectors[blocks, :, k] / vectors[blocks, row, k][:, None]
        vectors[blocks] -= column[:, :, None] * vectors[blocks, row][:, None]
        vectors[blocks, :, k], pivots[blocks, k], waiting[blocks, k] = column, row, False
        vectors[blocks, row, k] = 1.0
    return vectors, pivots


def congruent(forms: Forms, T: Sparse) -> Forms:
    """Tᴴ A T for each form A."""
    off, size = forms.i != forms.j, T.shape[0]
    rows = np.append(forms.rows, forms.rows[off])
    values = np.append(forms.values, forms.values[off].conj())
    i, j = np.append(forms.i, forms.j[off]), np.append(forms.j, forms.i[off])
    lengths = sizes_of(T.indptr)
    # Each pass multiplies by T on the right, and takes the adjoint.
    for _ in range(2):
        keys, lines = np.unique(rows * size + i, return_inverse=True)
        entries = np.bincount(lines, lengths[j]).clip(None, size).sum()
        memory.require_room(_BYTES_PER_ENTRY * entries, "the reduction to a face")
        product = (sparse.csr_array((values, (lines, j)), (len(keys), size)) @ T).tocoo()
        (rows, j), i, values = np.divmod(keys[product.row], size), ints(product.col), product.data
        values = values.conj()
    values = np.where(i == j, values.real, values)
    return Forms.collect(forms.count, *(array[i >= j] for array in (rows, i, j, values)))


def without_noise(forms: Forms, before: Forms, noise: float = _CANCELLATION) -> Forms:
    """Zero what is negligible beside the same form `before`, lest noise become a constraint."""
    floors, values = noise * before.largest()[forms.rows], forms.values
    kept = values.real * (np.abs(values.real) > floors)
    if np.iscomplexobj(values):
        kept = kept + 1j * values.imag * (np.abs(values.imag) > floors)
    return Forms.collect(forms.count, forms.rows, forms.i, forms.j, kept)
