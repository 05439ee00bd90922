"""One iteration: Mehrotra's predictor and corrector, one of Gondzio's correctors, and the step."""

import math
from typing import NamedTuple

from dctc_adapters.reference.cones.linear import into_box
from dctc_adapters.reference.cones.product import Product
from dctc_adapters.reference.embedding import Embedding, norm
from dctc_adapters.reference.newton import Direction, Goals, Newton
from dctc_adapters.reference.normal.system import NormalSystem
from dctc_adapters.reference.vectors import add

# Too light a weight on the equalities leaves them unmet, and too heavy a one drowns the cones in
# rounding. It starts where most problems want it, and rises if they turn out to be the worse error.
_FIRST_WEIGHT, _MOST_WEIGHT, _WEIGHT_GROWTH = 1e8, 1e16, 100.0
# A direction's errors may be this share of the residuals, or of what the tolerance allows.
_SHARE_OF_RESIDUAL, _SHARE_OF_TOLERANCE = 0.05, 0.01
# The equalities are the worse error if they miss this share of their goal, and this many times as
# much as the dual equations do.
_UNMET, _WORSE = 0.3, 10.0
# Some centring always remains, so that the next direction starts from inside.
_LEAST_CENTRING = 1e-4
# A step goes this share of the way to the boundary, and up to this much further if that is far:
# a short step shows that the iterate is badly centred, so it keeps more distance.
_LEAST_SHARE, _EXTRA_SHARE = 0.89, 0.1
_FULL_STEP = 1.02  # A boundary this far off allows a step of 1, so nothing beyond it matters.
# Gondzio's corrector is tried below this step length. It aims for the length times a factor plus an
# increment, with all products within a box around the target, and is kept if it gains a hundredth.
_LONG_ENOUGH, _ASPIRED_FACTOR, _ASPIRED_INCREMENT, _LEAST_GAIN = 0.9, 1.3, 0.15, 1.01
_BOX = (0.1, 10.0)
# The drift of s and z is mended whenever τ has fallen to this share, but only if a step of this
# many times the drift would stay in the cones: otherwise it is no mere rounding.
_FALLEN, _DRIFT_MARGIN = 0.1, 10.0


class Step(NamedTuple):
    length: float
    error: float  # of its direction: above 1 when rounding has got the better of refinement


class Stepper:
    def __init__(self, point: Embedding, cones: Product, normal: NormalSystem) -> None:
        self._point, self._cones, self._normal = point, cones, normal
        self._newton = Newton(point, cones, normal)
        self._direction, self._spare = self._newton.new_direction(), self._newton.new_direction()
        self._d = point.z.copy()

    def start(self) -> None:
        point = self._point
        self._normal.reset()
        self._cones.reset()
        self._weigh_equalities(_FIRST_WEIGHT)
        point.tau = point.kappa = self._largest_tau = 1.0
        point.x[:] = 0.0
        point.s[:] = point.z[:] = self._cones.lam

    def step(self, tol: float) -> Step | None:
        """None when rounding leaves no step to take."""
        point, cones, newton = self._point, self._cones, self._newton
        if not self._normal.factor():
            return None
        mu = newton.prepare() / (cones.degree + 1)

        affine = self._direction
        newton.predict(affine)
        centring = max((1 - self._longest_step(affine, 1.0)) ** 3, _LEAST_CENTRING)
        eta, target = 1 - centring, centring * mu
        cones.aim(affine.s_scaled, affine.z_scaled, target, self._d)
        d_kappa = target - point.tau * point.kappa - affine.tau * affine.kappa
        newton.solve(eta, self._d, d_kappa, self._direction)
        self._recentre(target)

        direction = self._direction
        errors = newton.refine(eta, direction, self._goals(tol), self._spare)
        if not math.isfinite(errors.left):
            return None
        longest = self._longest_step(direction, _FULL_STEP)
        length = min(1.0, longest * (_LEAST_SHARE + _EXTRA_SHARE * min(longest, 1.0)))
        if not cones.advance(direction.s_scaled, direction.z_scaled, length):
            return None
        self._move(direction, eta, length)

        if errors.equality > max(_UNMET, _WORSE * errors.dual):
            self._weigh_equalities(min(self._weight * _WEIGHT_GROWTH, _MOST_WEIGHT))
        self._largest_tau = max(self._largest_tau, point.tau)
        if point.tau < _FALLEN * self._largest_tau:
            self._reconcile()
        return Step(length, errors.left)

    def _recentre(self, target: float) -> None:
        """Aim for a longer step, by mending only the products that it would push out of a box."""
        point, direction, trial = self._point, self._direction, self._spare
        length = self._longest_step(direction, 1.0)
        if length > _LONG_ENOUGH:
            return
        aspired = min(1.0, _ASPIRED_FACTOR * length + _ASPIRED_INCREMENT)
        box = _BOX[0] * target, _BOX[1] * target
        self._cones.recentre(direction.s_scaled, direction.z_scaled, aspired, box, self._d)
        product = (point.tau + aspired * direction.tau) * (point.kappa + aspired * direction.kappa)
        self._newton.solve(0.0, self._d, into_box(product, box), trial)
        trial.rescale_and_add(1 / aspired, direction)
        if self._longest_step(trial, _LEAST_GAIN * length) == _LEAST_GAIN * length:
            self._direction, self._spare = trial, direction

    def _goals(self, tol: float) -> Goals:
        """An error moves the objective by its product with the other side's variables."""
        point = self._point
        floor, objective = _SHARE_OF_TOLERANCE * tol * point.tau, point.objective_size * point.tau
        x_size, y_size = norm(point.x) + 1e-300, norm(point.z[self._cones.equalities]) + 1e-300
        return Goals(
            max(
                _SHARE_OF_RESIDUAL * norm(point.r_x), floor * min(point.c_size, objective / x_size)
            ),
            max(
                _SHARE_OF_RESIDUAL * norm(point.r_z), floor * min(point.h_size, objective / y_size)
            ),
        )

    def _longest_step(self, direction: Direction, limit: float) -> float:
        point = self._point
        for value, change in ((point.tau, direction.tau), (point.kappa, direction.kappa)):
            if value + limit * change < 0:
                limit = -value / change
        return self._cones.longest_step(direction.s_scaled, direction.z_scaled, limit)

    def _move(self, direction: Direction, eta: float, length: float) -> None:
        point = self._point
        point.G.apply(-length, direction.x, 1.0, point.s, point.s)
        add(-length * eta, point.r_z, point.s)
        add(length * direction.tau, point.h, point.s)
        point.s[self._cones.equalities] = 0.0
        add(length, direction.x, point.x)
        add(length, direction.z, point.z)
        point.tau += length * direction.tau
        point.kappa += length * direction.kappa

    def _reconcile(self) -> None:
        """Make s, z and their scaling agree again.

        They drift apart by rounding, and the early drift would be magnified by 1 / τ in the answer.
        """
        point, cones, drift, nothing = self._point, self._cones, self._spare.s_scaled, self._d
        self._largest_tau = point.tau
        cones.scale(point.s, drift)
        add(-1.0, cones.lam, drift)
        nothing[:] = 0.0
        is_slight = cones.longest_step(drift, nothing, _DRIFT_MARGIN) == _DRIFT_MARGIN
        if is_slight and cones.advance(drift, nothing, 1.0):
            cones.unscale(cones.lam, drift)
            point.z[cones.equalities.stop :] = drift[cones.equalities.stop :]

    def _weigh_equalities(self, weight: float) -> None:
        self._weight = weight
        self._cones.linear.weigh_equalities(weight)
