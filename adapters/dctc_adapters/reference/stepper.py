"""One step of the method: Mehrotra's predictor and corrector, and Gondzio's correctors."""

from typing import NamedTuple

import numpy as np

from dctc_adapters.reference.cones.linear import into_box
from dctc_adapters.reference.cones.product import Product
from dctc_adapters.reference.embedding import Embedding, norm
from dctc_adapters.reference.newton import Direction, Newton, K
from dctc_adapters.reference.normal.system import NormalSystem
from dctc_adapters.reference.vectors import add, combine


class Step(NamedTuple):
    length: float
    mu: float
    centring: float
    first: float
    error: float


class Stepper:
    def __init__(self, point: Embedding, cones: Product, normal: NormalSystem) -> None:
        self._point, self._cones, self._normal = point, cones, normal
        self._newton = Newton(point, cones, normal)
        self._direction = self._newton.new_direction()
        self._trial = self._newton.new_direction()
        self._d = np.zeros_like(point.z)

    def start(self) -> None:
        point, cones, direction = self._point, self._cones, self._direction
        self._normal.reset()
        cones.reset()
        cones.linear.weigh_equalities(K("SIGMA",1e8))
        point.tau = point.kappa = 1.0
        point.x[:] = 0.0
        point.s[:] = point.z[:] = cones.lam
        mode = K("INIT",0)
        if mode == 0:
            return
        self._normal.factor()
        e, d = cones.lam.copy(), self._d
        cones.scale(point.h - (mode>=2)*e, d)
        cones.unscale(d.copy(), d)
        point.G_transposed.apply(1.0, d, 0.0, point.c, point.x)
        self._normal.solve(point.x)
        point.G.apply(-1.0, point.x, 1.0, point.h, point.s)
        point.s[cones.equalities] = 0
        if mode==3:
            rows = slice(cones.equalities.stop, len(cones.linear.inverse))
            s = np.maximum(point.s[rows], K("SMIN",1.0))
            point.s[:] = e
            point.s[rows] = s
            point.z[rows] = 1/s
        else:
            u = -point.c
            self._normal.solve(u)
            point.G.apply(1.0, u, 0.0, point.h, d)
            cones.scale(d.copy(), d)
            cones.unscale(d, point.z)
            for v in (point.s, point.z):
                worst = 1/cones.longest_step(v, v, 1e8)
                v += (1.5*worst + K("LIFT",1.0))*e
        point.kappa = point.s@point.z/cones.degree
        assert cones.advance(point.s - e, point.z - e, 1.0)

    def step(self, tol: float) -> Step | None:
        point, cones, newton, direction = self._point, self._cones, self._newton, self._direction
        if not self._normal.factor():
            return None
        newton.prepare()
        mu = newton.complementarity / (cones.degree + 1)

        newton.predict(direction)
        affine = self._longest_step(direction, 1.0)
        centring = min(max((1 - affine) ** K("POW",3), 1e-4), K("MAXC",1))
        eta, target = 1 - centring, centring * mu
        cones.aim(direction.s_scaled, direction.z_scaled, target, self._d)
        d_kappa = target - point.tau * point.kappa - direction.tau * direction.kappa
        newton.solve(eta, self._d, d_kappa, direction)

        for _ in range(int(K("GOND",1))):
            length = self._longest_step(direction, 1.0)
            if length > K("ENOUGH",0.9):
                break
            trial = self._trial
            aspired = min(1.0, K("AM",1.3)*length + K("AA",0.15))
            level = mu*(1 - aspired*eta) if K("LEVEL",0) else target
            box = (K("BLO",0.1) * level, 10 * level)
            cones.recentre(direction.s_scaled, direction.z_scaled, aspired, box, self._d)
            product = (point.tau + aspired*direction.tau)*(point.kappa + aspired*direction.kappa)
            newton.solve(0.0, self._d, into_box(product, box), trial)
            combine(1.0, direction.buffer, 1/aspired if K("DIV",1) else 1.0, trial.buffer, trial.buffer)
            longer = self._longest_step(trial, 1.0)
            if longer < length*1.01:
                break
            self._direction, self._trial = trial, direction
            direction = trial
            if longer < length + 0.3*(aspired-length):
                break

        floor = K("FLOOR",1e-2) * tol * point.tau
        slack = K("SLACK",0.05)
        dual_goal = max(slack * norm(point.r_x), floor * min(point.c_size, point.objective_size * point.tau / (norm(point.x)+1e-300)))
        equality_goal = max(slack * norm(point.r_z), floor * min(point.h_size, point.objective_size * point.tau / (norm(point.z[cones.equalities])+1e-300)))
        error = newton.refine(eta, direction, dual_goal, equality_goal)
        if not np.isfinite(error):
            return None
        longest = self._longest_step(direction, 2.0)
        fraction = K("FRAC",0.99) - K("FRAC2",0.1)*(1-min(longest,1))
        length = min(1.0, fraction * longest)
        if not cones.advance(direction.s_scaled, direction.z_scaled, length):
            return None
        point.G.apply(-length, direction.x, 1.0, point.s, point.s)
        add(-length * eta, point.r_z, point.s)
        add(length * direction.tau, point.h, point.s)
        point.s[cones.equalities] = 0.0
        add(length, direction.x, point.x)
        add(length, direction.z, point.z)
        point.tau += length * direction.tau
        point.kappa += length * direction.kappa
        return Step(length, mu, centring, newton.first, error)

    def _longest_step(self, direction: Direction, limit: float) -> float:
        for value, change in ((self._point.tau, direction.tau), (self._point.kappa, direction.kappa)):
            if value + limit * change < 0:
                limit = -value / change
        return self._cones.longest_step(direction.s_scaled, direction.z_scaled, limit)
