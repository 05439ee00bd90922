"""Douglas–Rachford splitting, which is the alternating direction method of multipliers.

Its state is one vector w. The projection s of w onto K is the primal iterate, and z = ρ (s − w) the
dual one, so the two are complementary throughout. ρ is the *penalty*. A step finds the x with
A x = b that minimises cᵀx + ρ/2 ‖G x − (2 s − w)‖², and adds the *residual* G x − s to w.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import ddot, dnrm2

from dctc_adapters.engines.first_order.affine import Affine
from dctc_adapters.engines.first_order.anderson import Anderson
from dctc_adapters.engines.first_order.sets import Sets
from dctc_adapters.engines.first_order.splitting import Splitting
from dctc_adapters.team import Team
from dctc_pre import Status
from dctc_pre.model.answer import Answer
from dctc_pre.support.arrays import Floats

_RELAXATION = 1.6
_INEXACTNESS = 0.2  # A projection may err by this share of the residual.
_SETBACK = 2.0  # An accelerated step is taken back if the residual grows by this factor.
_CANCELLING = 1e-3  # The gap is relative to the cost, or to this share of the product of the sides.
_RAY_SHARE = 0.1  # A ray is worth a check if it meets its equations to this share.
_CONTRADICTION = 1e-8  # Equalities that no x meets to this share of b may contradict each other.


class State(NamedTuple):
    s: Floats
    z: Floats
    penalty: float = 0.0  # With 0, the one that makes s and z / ρ of one size.


class Errors(NamedTuple):
    """Each is relative."""

    primal: float
    dual: float
    gap: float
    cost: float  # of x
    balance: float  # the factor on the penalty that would make s and z / ρ of one size

    @property
    def worst(self) -> float:
        return max(self.primal, self.dual, self.gap)


class Iteration:
    def __init__(
        self, splitting: Splitting, affine: Affine, team: Team, start: State | None
    ) -> None:
        """By default, it starts from the point of least norm that meets the equalities."""
        self._splitting, self._affine, self.sets = splitting, affine, Sets(splitting, team)
        self._G, self._transposed, self._c = splitting.G, splitting.G.T.tocsr(), splitting.c
        self._anderson, self.sign = Anderson(self._G.shape[0]), splitting.problem.sign
        # The x of a step is the sum of these two, the second over ρ, and one that depends on w.
        self._origin = affine.nearest_zero(splitting.b)
        self._at_origin, self._downhill = (
            self._G @ self._origin,
            -(self._G @ affine.solved(self._c).x),
        )
        s, z, penalty = start or State(self._at_origin, 0 * self._at_origin)
        dual, primal = dnrm2(z) or dnrm2(self._downhill), dnrm2(s) or math.sqrt(len(s))
        self.size = 0.0 if start else math.inf  # of the residual
        self._begin(State(s, z, penalty or dual / primal or 1.0))

    def _begin(self, state: State) -> None:
        self.penalty, self._shift = state.penalty, self._at_origin + self._downhill / state.penalty
        self._anderson.reset()
        self.sets.forget()
        self._visit(state.s - state.z / state.penalty, self.size)

    def step(self) -> None:
        w, g, size = self.w, _RELAXATION * self.residual, self.size
        self._visit(self._anderson.next(w, g), size)
        if not self.size <= _SETBACK * size:
            self._anderson.reset()
            self._visit(w + g, size)

    def _visit(self, w: Floats, size: float) -> None:
        self.w, self.s = w, self.sets.project(w, _INEXACTNESS * size)
        reflected = self.s - w
        reflected += self.s
        self.residual = self._G @ self._affine.solved(self._transposed @ reflected).x
        self.residual += self._shift
        self.residual -= self.s
        self.size = math.sqrt(ddot(self.residual, self.residual))

    def change_penalty(self, factor: float) -> None:
        self._begin(State(self.s, self.z, factor * self.penalty))

    @property
    def z(self) -> Floats:
        return self.penalty * (self.s - self.w)

    @property
    def state(self) -> State:
        return State(self.s, self.z, self.penalty)

    def answer(self) -> Answer:
        s = self.sets.exactly(self.w)
        z = self.penalty * (s - self.w)
        return self._splitting.answer(s, self._multipliers(self._c - self._transposed @ z), z)

    def ray(self, ds: Floats, dz: Floats) -> tuple[Status, Answer] | None:
        """From a recent change of s and z, if one of them nearly meets the equations of a ray."""
        splitting, left = self._splitting, -(self._transposed @ dz)
        if dnrm2(dz) > self.penalty * dnrm2(ds):
            if dnrm2(self._G @ self._affine.solved(left).x) < _RAY_SHARE * dnrm2(dz):
                return Status.INFEASIBLE, splitting.answer(0 * ds, self._multipliers(left), dz)
            return None
        x = self._affine.solved(self._transposed @ ds).x
        if ddot(self._c, x) < 0 and dnrm2(self._G @ x - ds) < _RAY_SHARE * dnrm2(ds):
            return Status.UNBOUNDED, splitting.answer(self._G @ x, 0 * splitting.b, 0 * dz)
        return None

    def contradiction(self) -> tuple[Status, Answer] | None:
        """If the equalities alone have no solution, what the nearest x leaves of them is a ray."""
        splitting, zeros = self._splitting, 0 * self.s
        left = splitting.b - splitting.A @ self._origin
        if not np.linalg.norm(left) > _CONTRADICTION * np.linalg.norm(splitting.b):
            return None
        y = self._affine.with_fixers(left, -(left @ splitting.A))
        return Status.INFEASIBLE, splitting.answer(zeros, y, zeros)

    def _multipliers(self, left: Floats) -> Floats:
        """The y for which Aᵀy comes nearest to what is left of the dual equation."""
        return self._affine.of_equalities(left, self._affine.solved(left))

    def errors(self) -> Errors:
        """The residual's part in the range of G's free directions is the dual residual over ρ, and
        the rest is the primal one.
        """
        x = self._affine.solved(self._transposed @ self.s).x + self._origin
        primal, u = self._G @ x - self.s, self.s - self.w
        # The two are orthogonal. Any more than their sum is the bias of the linear step.
        primal *= min(self.size / (dnrm2(primal) or 1.0), 1.0)
        dual, primal_size, dual_size = self.residual - primal, dnrm2(self.s), dnrm2(u)
        cost = ddot(self._c, x) + self.sign * self._splitting.problem.constant
        # To first order, each residual moves the objective by its product with the other side.
        doubt = self.penalty * (abs(ddot(primal, u)) + abs(ddot(dual, self.s)))
        scale = max(abs(cost), _CANCELLING * self.penalty * primal_size * dual_size, 1e-300)
        return Errors(
            dnrm2(primal) / max(primal_size, 1.0),
            dnrm2(dual) / max(dual_size, dnrm2(self._downhill) / self.penalty, 1e-300),
            doubt / scale,
            cost,
            dual_size / primal_size if dual_size and primal_size else 1.0,
        )
