"""The bundled method's cones, seen in a program's own rows, and svecs as NumPy matrices."""

import numpy as np

from dctc_adapters.engines.reference.cones.arrangement import Arrangement
from dctc_adapters.engines.reference.cones.product import Product
from dctc_pre.model import triangles


class InProgramRows:
    """Calls `Product` on vectors in a program's rows."""

    def __init__(self, cones, team, use_large=False):
        self.arrangement = Arrangement(cones)
        self.product = Product(self.arrangement, team, use_large)
        self.product.reset()

    @property
    def lam(self):
        return self.outer(self.product.lam)

    def inner(self, value):
        if not isinstance(value, np.ndarray):
            return value
        inner = np.zeros(self.arrangement.size)
        inner[self.arrangement.places] = value
        return inner

    def outer(self, vector):
        assert not np.delete(vector, self.arrangement.places).any()
        return vector[self.arrangement.places]

    def call(self, name, *arguments):
        return getattr(self.product, name)(*map(self.inner, arguments))

    def applied(self, name, *arguments):
        out = np.zeros(self.arrangement.size)
        getattr(self.product, name)(*map(self.inner, arguments), out)
        return self.outer(out)

    def step(self, ds, dz, length):
        return self.call("admits", ds, dz, length) and self.call("advance", ds, dz, length)

    def weight(self, vector):
        """What z loses as s gains the vector."""
        ds, dz = self.inner(self.applied("scale", vector)), np.zeros(self.arrangement.size)
        self.product.split(0.0, 0 * ds, ds, dz)
        return -self.applied("unscale", self.outer(dz))


def parts(cones, vector):
    """Each cone's piece; a matrix where it is one."""
    pieces = np.split(vector, np.cumsum([cone.dim for cone in cones])[:-1])
    for cone, piece in zip(cones, pieces, strict=True):
        if cone.kind == "nonneg":
            piece = np.diag(piece)
        elif cone.kind != "soc":
            i, j, imaginary = triangles.entries(np.arange(cone.dim), cone.order, cone.kind != "psd")
            half = np.zeros((cone.order,) * 2, dtype=complex)
            np.add.at(half, (i, j), piece * 1j**imaginary / np.where(i == j, 2, np.sqrt(2)))
            piece = half + half.conj().T
        yield piece
