"""What the interior-point method asks of a family of cones."""

from typing import Protocol

from dctc_pre.support.arrays import Floats


class Family(Protocol):
    """Methods take whole vectors and touch the family's rows only.

    `ds` and `dz` are in the scaled space, where both s and z are λ. The product ∘ is Jordan's.
    """

    def reset(self, lam: Floats) -> None:
        """Set W to the identity, and λ to the unit element e."""

    def scale(self, vector: Floats, out: Floats) -> None:
        """out = W⁻ᵀ vector."""

    def unscale(self, vector: Floats, out: Floats) -> None:
        """out = W⁻¹ vector."""

    def aim(self, lam: Floats, ds: Floats, dz: Floats, target: float, out: Floats) -> None:
        """Solve λ ∘ (out + λ) = target·e − ds ∘ dz."""

    def recentre(
        self,
        lam: Floats,
        ds: Floats,
        dz: Floats,
        step: float,
        box: tuple[float, float],
        out: Floats,
    ) -> None:
        """Solve λ ∘ out = the change that brings (λ + step·ds) ∘ (λ + step·dz) into the box."""

    def longest_step(self, lam: Floats, ds: Floats, dz: Floats, limit: float) -> float:
        """The longest step, up to `limit`, that keeps s and z in the cones."""

    def advance(self, lam: Floats, ds: Floats, dz: Floats, step: float) -> bool:
        """Update W and λ for a step. False if rounding has left the cones."""
