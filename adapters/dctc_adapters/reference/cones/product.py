"""All cones of a program, as one."""

from collections.abc import Callable

import numpy as np

from dctc_adapters.reference.cones.family import Family, VectorFamily
from dctc_adapters.reference.cones.linear import Linear
from dctc_adapters.reference.cones.second_order import SecondOrder
from dctc_adapters.reference.cones.semidefinite import Semidefinite
from dctc_adapters.reference.team import Team
from dctc_pre.model.program import Cones
from dctc_pre.support.arrays import Floats

FAMILIES: dict[str, Callable[[Cones], VectorFamily]] = {"soc": SecondOrder}


class Product:
    """The methods are those of `Family`, with λ kept here."""

    def __init__(self, cones: Cones, team: Team) -> None:
        self.degree, self.equalities = cones.degree, cones.rows("zero")
        self.lam = np.zeros(cones.rows("hermitian").stop)
        self.linear = Linear(cones.zero, cones.nonneg)
        self.vectors = [
            FAMILIES[kind](cones) for kind in cones.vectors.runs if cones.dims(kind).size
        ]
        self.real = Semidefinite(cones.rows("psd"), cones.psd, False, team)
        self.hermitian = Semidefinite(cones.rows("hermitian"), cones.hermitian, True, team)
        matrices = [family for family in (self.real, self.hermitian) if len(family.scalings.orders)]
        self._families: list[Family] = [self.linear, *self.vectors, *matrices]

    def reset(self) -> None:
        for family in self._families:
            family.reset(self.lam)

    def scale(self, vector: Floats, out: Floats) -> None:
        for family in self._families:
            family.scale(vector, out)

    def unscale(self, vector: Floats, out: Floats) -> None:
        for family in self._families:
            family.unscale(vector, out)

    def aim(self, ds: Floats, dz: Floats, target: float, out: Floats) -> None:
        for family in self._families:
            family.aim(self.lam, ds, dz, target, out)

    def recentre(
        self, ds: Floats, dz: Floats, step: float, box: tuple[float, float], out: Floats
    ) -> None:
        for family in self._families:
            family.recentre(self.lam, ds, dz, step, box, out)

    def longest_step(self, ds: Floats, dz: Floats, limit: float) -> float:
        for family in self._families:
            limit = family.longest_step(self.lam, ds, dz, limit)
        return limit

    def advance(self, ds: Floats, dz: Floats, step: float) -> bool:
        return all(family.advance(self.lam, ds, dz, step) for family in self._families)
