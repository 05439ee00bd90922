"""Search directions. With a tilde for the scaled space, and θ = dτ / τ, they solve

    Gᵀdz + c dτ = −η r_x                 ds~ + dz~ = d
    G dx + ds − h dτ = −η r_z            τ dκ + κ dτ = d_κ
    cᵀdx + hᵀdz + dκ = −η r_τ

A direction is found as θ times the iterate plus a rest (dx', ds', dz'). The rest sees only the
residuals, never c and h, so every right-hand side shrinks as the method converges. With
N = λᵀλ + τκ, the last equation becomes

    θ N = r_xᵀdx' − r_zᵀdz' + λᵀd + d_κ + η N.
"""

import math
from typing import NamedTuple

import numpy as np

from dctc_adapters.reference.cones.product import Product
from dctc_adapters.reference.embedding import Embedding, norm
from dctc_adapters.reference.normal.system import NormalSystem
from dctc_adapters.reference.vectors import add, combine
from dctc_pre.support.arrays import Floats

# Each refinement step keeps a direction, so memory limits their number too.
_FEWEST_STEPS, _MOST_STEPS, _BYTES_FOR_STEPS = 2, 40, 5e8
# Conjugate residuals may idle for a few steps before they gain again.
_PATIENCE, _LEAST_GAIN = 8, 0.9


class Goals(NamedTuple):
    """The errors that a direction may have."""

    dual: float
    equality: float


class Errors(NamedTuple):
    """Relative to the goals: the two parts before refinement, and what it left of both."""

    dual: float
    equality: float
    left: float


class Direction:
    """One buffer, since directions are linear in their right-hand sides and so can be added."""

    def __init__(self, columns: int, rows: int, equalities: int) -> None:
        ends = np.cumsum([rows, columns, equalities, 2, columns, rows, rows])
        self.buffer = np.zeros(ends[-1])
        parts = np.split(self.buffer, ends[:-1])
        self.z, self.dual_error, self.equality_error, self.scalars = parts[:4]
        self.x, self.s_scaled, self.z_scaled = parts[4:]
        self.errors = self.buffer[ends[0] : ends[2]]
        self._before_refinement = self.buffer[ends[1] :]

    @property
    def tau(self) -> float:
        return float(self.scalars[0])

    @property
    def kappa(self) -> float:
        return float(self.scalars[1])

    def rescale_and_add(self, factor: float, other: "Direction") -> None:
        """For directions that are yet to be refined."""
        self._before_refinement *= factor
        self._before_refinement += other._before_refinement


class Newton:
    def __init__(self, point: Embedding, cones: Product, normal: NormalSystem) -> None:
        self._point, self._cones, self._normal = point, cones, normal
        self._q, self._tau_x, self._lam_image, self._b = np.zeros((4, len(point.x)))
        self._r_scaled, self._rows = np.zeros((2, len(point.z)))
        self._corrections: list[Direction] = []

    def new_direction(self) -> Direction:
        return Direction(len(self._point.x), len(self._point.z), self._cones.equalities.stop)

    def prepare(self) -> float:
        """Solve for the part of dx' that goes with θ, and return N. Needs the factorization."""
        point, cones, lam = self._point, self._cones, self._cones.lam
        self._complementarity = float(lam @ lam) + point.tau * point.kappa
        cones.scale(point.r_z, self._r_scaled)
        cones.unscale(self._r_scaled, self._rows)
        point.G_transposed.apply(1.0, self._rows, 0.0, point.r_x, self._q)
        # Gᵀ W⁻¹ λ, where W⁻¹ λ is z but for the equalities.
        self._rows[:] = point.z
        self._rows[cones.equalities] = 0.0
        point.G_transposed.apply(1.0, self._rows, 0.0, point.r_x, self._lam_image)

        self._r_squared = float(self._r_scaled @ self._r_scaled)
        self._r_lam = float(self._r_scaled @ lam)
        combine(2.0, self._lam_image, -1.0, point.r_x, self._tau_x)
        add(-1.0, self._q, self._tau_x)
        self._normal.solve(self._tau_x)
        pull = self._pull(self._tau_x) + 2 * self._r_lam - self._r_squared
        self._stiffness = max(self._complementarity - pull, point.tau * point.kappa)
        return self._complementarity

    def predict(self, out: Direction) -> None:
        """The affine direction, in the scaled space only."""
        point = self._point
        combine(1.0, self._lam_image, -1.0, point.r_x, self._b)
        add(-1.0, self._q, self._b)
        self._solve(1.0, -point.tau * point.kappa, self._r_lam - self._r_squared, out)
        combine(-1.0, self._cones.lam, -1.0, out.s_scaled, out.z_scaled)

    def solve(self, eta: float, d: Floats, d_kappa: float, out: Direction) -> None:
        """The direction in the scaled space. `refine` completes it."""
        point = self._point
        self._cones.unscale(d, self._rows)
        point.G_transposed.apply(-1.0, self._rows, -eta, point.r_x, self._b)
        add(-eta, self._q, self._b)
        known = (
            (self._cones.lam @ d - self._r_scaled @ d)
            + d_kappa
            + eta * (self._complementarity - self._r_squared)
        )
        self._solve(eta, d_kappa, float(known), out)
        combine(1.0, d, -1.0, out.s_scaled, out.z_scaled)

    def refine(self, eta: float, direction: Direction, goals: Goals, spare: Direction) -> Errors:
        """Restore what rounding and the finite weight on equalities cost, by conjugate residuals.

        The other equations hold by construction.
        """
        self._complete(eta, direction, goals)
        first = norm(direction.dual_error), norm(direction.equality_error)
        errors, corrections = [math.hypot(*first)], [spare, *self._corrections]
        steps = int(np.clip(_BYTES_FOR_STEPS / spare.buffer.nbytes, _FEWEST_STEPS, _MOST_STEPS))
        for count in range(steps):
            stalled = count >= _PATIENCE and errors[-1] > _LEAST_GAIN * errors[-_PATIENCE]
            if stalled or not errors[-1] > 1:
                break
            if count == len(corrections):
                corrections.append(self.new_direction())
                self._corrections.append(corrections[-1])
            correction = corrections[count]
            self._correct(direction, goals, correction)
            for earlier in corrections[:count]:
                add(-_along(correction, earlier), earlier.buffer, correction.buffer)
            if not 0 < norm(correction.errors) < math.inf:
                break
            add(-_along(direction, correction), correction.buffer, direction.buffer)
            errors.append(norm(direction.errors))
        return Errors(*first, errors[-1])

    def _correct(self, direction: Direction, goals: Goals, out: Direction) -> None:
        """The direction that would cancel another's errors, if solves were exact."""
        zero = self._cones.equalities
        root = self._cones.linear.inverse[zero]
        d = -goals.equality * direction.equality_error * root
        self._rows[:] = 0.0
        self._rows[zero] = d * root
        self._point.G_transposed.apply(-1.0, self._rows, -goals.dual, direction.dual_error, self._b)
        self._solve(0.0, 0.0, -float(self._r_scaled[zero] @ d), out)
        np.negative(out.s_scaled, out=out.z_scaled)
        out.z_scaled[zero] += d
        self._complete(0.0, out, goals)

    def _solve(self, eta: float, d_kappa: float, known: float, out: Direction) -> None:
        """From the right-hand side of the normal equation to dx, dτ, dκ and ds~."""
        point, cones = self._point, self._cones
        self._normal.solve(self._b)
        theta = (self._pull(self._b) + known) / self._stiffness
        add(theta, self._tau_x, self._b)
        point.G.apply(-1.0, self._b, -(eta + theta), point.r_z, self._rows)
        out.equality_error[:] = self._rows[cones.equalities]
        cones.scale(self._rows, out.s_scaled)
        add(theta, cones.lam, out.s_scaled)
        combine(1.0, self._b, theta, point.x, out.x)
        out.scalars[:] = theta * point.tau, d_kappa / point.tau - theta * point.kappa

    def _pull(self, dx: Floats) -> float:
        """The part of r_xᵀdx' − r_zᵀdz' that depends on dx'."""
        return float(self._point.r_x @ dx - self._q @ dx)

    def _complete(self, eta: float, direction: Direction, goals: Goals) -> None:
        """Compute dz, and the errors in units of their goals."""
        point, zero = self._point, self._cones.equalities
        self._cones.unscale(direction.z_scaled, direction.z)
        add(direction.tau / point.tau, point.z[zero], direction.z[zero])
        combine(eta, point.r_x, direction.tau, point.c, self._b)
        point.G_transposed.apply(
            1 / goals.dual, direction.z, 1 / goals.dual, self._b, direction.dual_error
        )
        direction.equality_error /= goals.equality


def _along(direction: Direction, other: Direction) -> float:
    return float(direction.errors @ other.errors / (other.errors @ other.errors))
