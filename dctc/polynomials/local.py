"""From a start to a nearby local minimum, by SciPy's solvers."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg, optimize, sparse
from scipy.sparse.linalg import lsmr

from dctc.polynomials.frame import Frame
from dctc.polynomials.system import Box, System
from dctc.polynomials.terms import Polynomials
from dctc_pre.support.arrays import Bools, Floats, largest, sum_by

DENSE_VARIABLES = 150  # SLSQP takes time in proportion to their cube
_FARTHEST = 1e8  # in the frame's units: where an unbounded descent is stopped
_MOST_FLIPS = 300
_PENALTY = 1e3  # for a flip that breaks a constraint, beside an objective whose terms add up to 1
_REPAIRS = 12


def rounded(frame: Frame, t: Floats) -> Floats:
    """Into the box, and with each sign at ±1."""
    return np.where(frame.signs, np.where(t < 0, -1.0, 1.0), t.clip(*frame.box))


@np.errstate(all="ignore")
def descended(frame: Frame, t: Floats, is_late: Callable[[], bool]) -> Floats:
    """Single signs are flipped while that gains. The other variables then move smoothly."""
    t = rounded(frame, t)
    if frame.signs.any():
        t = _flipped(frame, t, is_late)
    if frame.signs.all():
        return t
    low, high = (np.where(frame.signs, t, end.clip(-_FARTHEST, _FARTHEST)) for end in frame.box)
    f, g, h = frame.objective, frame.inequalities, frame.equalities
    g, h = (p.take(p.incidence(frame.n) @ ~frame.signs > 0) for p in (g, h))
    unit = max(largest(f.dense_jacobian(t)), 1e-3 * largest(f.values[f.term_degrees > 0])) or 1.0
    f = f.only(f.term_degrees > 0)

    def stop_if_late(intermediate_result: Any) -> None:
        if is_late():
            raise StopIteration

    settings: dict[str, Any]
    if not g.count + h.count:
        settings = {
            "method": "L-BFGS-B",
            "options": {"ftol": 1e-16, "gtol": 1e-11, "maxiter": 2000},
        }
    elif frame.n <= DENSE_VARIABLES:
        kinds = ("ineq", g), ("eq", _independent(h, t, ~frame.signs))
        settings = {
            "method": "SLSQP",
            "constraints": [{"type": k, "fun": p, "jac": p.dense_jacobian} for k, p in kinds],
            "options": {"ftol": 1e-13, "maxiter": 150},
        }
    else:
        settings = {
            "method": "trust-constr",
            "hess": lambda t: f.hessian(t, np.array([1 / unit])),
            "constraints": [
                optimize.NonlinearConstraint(p, 0.0, most, p.jacobian, p.hessian)
                for p, most in ((g, np.inf), (h, 0.0))
                if p.count
            ],
            "options": {"maxiter": 80, "initial_barrier_parameter": 1e-4, "sparse_jacobian": True},
        }
    with warnings.catch_warnings(action="ignore"):
        try:
            found = optimize.minimize(
                lambda t: f(t)[0] / unit,
                t.clip(low, high),
                jac=lambda t: f.dense_jacobian(t)[0] / unit,
                bounds=optimize.Bounds(low, high),
                callback=stop_if_late,
                **settings,
            )
        except (StopIteration, ValueError, linalg.LinAlgError):  # It overflowed, or time is up.
            return t
    return rounded(frame, found.x) if np.isfinite(found.x).all() else t


def _independent(h: Polynomials, t: Floats, moving: Bools) -> Polynomials:
    """SLSQP stops at once on equalities whose gradients are dependent."""
    if not h.count:
        return h
    nearby = t + 1e-3 * np.random.default_rng(0).standard_normal(len(t)) * moving
    R, order = linalg.qr(h.dense_jacobian(nearby)[:, moving].T, mode="r", pivoting=True)
    sizes = np.abs(R.diagonal())
    return h.take(order[: np.count_nonzero(sizes > 1e-9 * sizes[0])])


def _flipped(frame: Frame, t: Floats, is_late: Callable[[], bool]) -> Floats:
    """No sign has a square, so a flip changes each row by −2 t times its derivative."""
    f = frame.objective
    p = Polynomials.stack(f, frame.inequalities, frame.equalities)
    unit = float(np.abs(f.values[f.term_degrees > 0]).sum()) or 1.0
    slopes, rows, variables = p.derivatives
    is_equal = rows > frame.inequalities.count
    # A row with other variables is left to them.
    weights = _PENALTY * (p.incidence(frame.n) @ ~frame.signs == 0)[rows]

    def merits(values: Floats) -> Floats:
        misses = np.where(is_equal, np.abs(values), np.maximum(-values, 0.0))
        return np.where(rows == 0, values / unit, weights * misses)

    t = t.copy()
    for _ in range(_MOST_FLIPS):
        values = p(t)[rows]
        changes = merits(values - 2 * t[variables] * slopes(t)) - merits(values)
        changes = np.where(frame.signs, sum_by(variables, changes, frame.n), 0.0)
        if not changes.min() < -1e-12 or is_late():
            break
        t[changes.argmin()] *= -1
    return t


@np.errstate(all="ignore")
def repaired(system: System, x: Floats, box: Box, scales: Floats) -> Floats:
    """Gauss–Newton steps onto the constraints that x breaks, on the user's own polynomials."""
    p, (low, high) = system.polynomials, system.stated
    x = x.clip(low, high)
    weights, active = np.where(system.two_valued[1].bounded, 0.0, scales), system.equal.copy()
    best, least = x, np.inf
    for _ in range(_REPAIRS):
        values, allowed = p(x), system.tolerances(x, box)
        misses = system.misses(values)
        worst = np.max(np.where(misses > 0, misses / allowed, 0.0))
        if not worst < 10 * least:
            break
        if worst < least:
            best, least = x, worst
        if worst < 1e-3:
            break
        active |= misses > 0
        J = p.jacobian(x)[active] @ sparse.diags_array(weights)
        norms = np.sqrt(J.power(2).sum(axis=1))
        if not (np.isfinite(norms).all() and norms.any()):
            break
        norms = np.where(norms > 0, norms, np.inf)
        J, targets = sparse.diags_array(1 / norms) @ J, -values[active] / norms
        if system.n <= DENSE_VARIABLES:
            step = np.linalg.lstsq(J.toarray(), targets, rcond=1e-10)[0]
        else:
            step = lsmr(J, targets, atol=1e-12, btol=1e-12, maxiter=500)[0]
        moved = x + weights * step
        x = moved.clip(low, high)
        weights = np.where(x == moved, weights, 0.0)
    return best
