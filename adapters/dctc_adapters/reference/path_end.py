"""The very end of the central path.

An iterate's eigenvectors have only half as many digits as its objective, and so has the x of a
quadratic program. Where the end is strictly complementary, it is a fixed point of Mehrotra's
corrector with a target of zero: (λ + ds) ∘ (λ + dz) = 0. One factorization serves to find it.
"""

from typing import TypeAlias

import numpy as np

from dctc_adapters.reference.embedding import Embedding, norm
from dctc_adapters.reference.newton import Goals
from dctc_adapters.reference.stepper import Stepper
from dctc_pre.support.arrays import Floats

End: TypeAlias = tuple[Floats, Floats, float]  # x, z and τ

_MOST_ROUNDS, _MEMORY = 40, 5  # Each round mixes so many earlier ones, after Anderson.
_LEAST_GAIN = 0.3  # As many rounds must shrink the change to this share.
_ROUNDING = 1e-16


def end_of_path(point: Embedding, stepper: Stepper, ample: float, enough: float) -> End | None:
    """The iterate, which must just have been measured, stays as it is.

    For an iterate of size 1, it stops at an `ample` change, and fails with more than `enough` left.
    """
    newton, direction, cones = stepper.newton, stepper.direction, stepper.cones
    if not (cones.is_symmetric and stepper.normal.factor()):
        return None
    newton.predict(direction)
    share, size = max(_ROUNDING, 0.01 * ample), max(cones.degree**0.5, 1.0)
    goals = Goals(share * point.z_norm, share * (point.x_norm + point.tau))
    d, rounds, changes = -cones.lam, list[tuple[Floats, Floats]](), list[float]()
    for count in range(_MOST_ROUNDS):
        aimed = np.zeros(len(d))
        cones.aim(direction.s_scaled, direction.z_scaled, 0.0, aimed)
        rounds = [*rounds[-_MEMORY:], (aimed, aimed - d)]
        changes.append(norm(aimed - d) / size)
        is_slow = count >= _MEMORY and changes[-1] > _LEAST_GAIN * changes[-1 - _MEMORY]
        if is_slow or not np.isfinite(changes[-1]) or (count and changes[-1] < ample):
            break
        d = _mixed(rounds)
        d_kappa = -point.tau * (point.kappa + direction.theta * direction.kappa)
        newton.solve(1.0, d, d_kappa, direction)
        newton.refine(1.0, direction, goals)
    # At an end where τ is zero too, there is no answer.
    if not (changes[-1] < enough and (growth := 1 + direction.theta) > 0.5):
        return None
    return growth * point.x + direction.x, point.z + direction.z, growth * point.tau


def _mixed(rounds: list[tuple[Floats, Floats]]) -> Floats:
    """The affine combination of the values whose change is least."""
    values, changes = (np.array(each) for each in zip(*rounds, strict=True))
    weights = np.linalg.lstsq((changes[-1] - changes[:-1]).T, changes[-1], rcond=None)[0]
    return np.asarray(values[-1] - weights @ (values[-1] - values[:-1]))
