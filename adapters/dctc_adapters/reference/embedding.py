"""The homogeneous self-dual embedding: its iterate, and how near that is to an answer.

    Gᵀz + cτ = 0,   Gx + s − hτ = 0,   cᵀx + hᵀz + κ = 0,   s ∘ z = 0,   τκ = 0.

With τ > 0, (x, s, z) / τ is optimal. With κ > 0, x or z is a ray.
"""

from typing import NamedTuple

import numpy as np

from dctc_adapters.reference.team import Team
from dctc_adapters.reference.vectors import Operator, add
from dctc_pre.support.arrays import Floats, Sparse


class Progress(NamedTuple):
    """Errors are relative. Objectives are in the units of the scaled program."""

    primal: float
    dual: float
    primal_error: float
    dual_error: float
    gap: float
    infeasible_error: float  # of z as a ray
    unbounded_error: float  # of x as a ray

    @property
    def error(self) -> float:
        return max(self.residual, self.gap)

    @property
    def residual(self) -> float:
        return max(self.primal_error, self.dual_error)


class Embedding:
    def __init__(self, G: Sparse, team: Team) -> None:
        self.G, self.G_transposed = Operator(G, team), Operator(G.T, team)
        self.c, self.x, self.r_x = np.zeros((3, G.shape[1]))
        self.h, self.s, self.z, self.r_z = np.zeros((4, G.shape[0]))
        self.tau = self.kappa = self.unit = 1.0
        self.offset = 0.0

    def load(self, c: Floats, h: Floats, offset: float, unit: float) -> None:
        """`unit` is the size below which an objective counts as zero."""
        self.c[:], self.h[:], self.offset, self.unit = c, h, offset, unit
        self.c_size, self.h_size = 1 + norm(c), 1 + norm(h)

    def measure(self) -> Progress:
        """Also brings the residuals r_x and r_z up to date."""
        x, s, z, tau = self.x, self.s, self.z, self.tau
        self.G_transposed.apply(1.0, z, 0.0, self.c, self.r_x)
        self.G.apply(1.0, x, 1.0, s, self.r_z)
        cx, hz = float(self.c @ x), float(self.h @ z)
        infeasible_error = norm(self.r_x) * self.h_size / -hz if hz < 0 else np.inf
        unbounded_error = norm(self.r_z) * self.c_size / -cx if cx < 0 else np.inf
        add(tau, self.c, self.r_x)
        add(-tau, self.h, self.r_z)

        primal, dual = self.offset + cx / tau, self.offset - hz / tau
        self.objective_size = self.unit + min(abs(primal), abs(dual))
        # Small residuals can still move the objective, by about these products.
        doubt = max(abs(cx + hz) * tau, abs(x @ self.r_x), abs(z @ self.r_z)) / tau**2
        return Progress(
            primal,
            dual,
            norm(self.r_z) / tau / self.h_size,
            norm(self.r_x) / tau / self.c_size,
            doubt / self.objective_size,
            infeasible_error,
            unbounded_error,
        )


def norm(vector: Floats) -> float:
    return float(np.sqrt(vector @ vector))
