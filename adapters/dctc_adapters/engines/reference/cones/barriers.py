"""The barriers of the exponential and the power cone, with α = 0 for the first.

    F = −log(g − z) − log x − log y                           where g = y log(x / y)
    F = −log(g − z) − log(g + z) − (1 − α) log x − α log y    where g = x^α y^(1 − α)

Changes of x and y are relative ones, so that derivatives keep their size however the two compare.
In those terms −g″ is κ m mᵀ, with m = (1, −1, 0). Near the boundary F″ is too ill conditioned to be
formed, so it is kept as a factor L, with F″ = LᵀL.
"""

import math
from typing import NamedTuple

from dctc_pre.compiled.jit import subroutine
from dctc_pre.model.asymmetric_points import Triple, ceiling

_MOST_ROOT_STEPS, _ROOT_RTOL = 30, 1e-8  # for Newton's method, whose last step squares this error
_LARGEST_LOG_RATIO = 300.0  # Beyond this, the third entry of a shadow is taken to be zero.


class Frame(NamedTuple):
    """L's rows are (l11, l12, 0), (0, l22, 0) and l33 · (tilt · gx, tilt · gy, 1)."""

    alpha: float
    gx: float
    gy: float
    kappa: float
    upper: float  # 1 / (g − z)
    lower: float  # 1 / (g + z), or 0
    l11: float
    l12: float
    l22: float
    l33: float
    tilt: float


@subroutine
def _weights(alpha: float) -> tuple[float, float]:
    """The coefficients of −log x and −log y in the barrier."""
    return (1.0 - alpha, alpha) if alpha > 0.0 else (1.0, 1.0)


@subroutine
def frame_at(alpha: float, point: Triple) -> Frame:
    (x, y, z), (c1, c2) = point, _weights(alpha)
    g = ceiling(alpha, x, y)
    gx, gy, kappa, upper, lower = y, g - y, y, 1.0 / (g - z), 0.0
    if alpha > 0.0:
        gx, gy, kappa, lower = alpha * g, c1 * g, alpha * c1 * g, 1.0 / (g + z)
    l33 = math.hypot(upper, lower)
    up, down = upper / l33, lower / l33
    # Eliminating z leaves diag(c) + k m mᵀ + p pᵀ, whose determinant is a sum of positive terms.
    k, px, py = kappa * (upper + lower), 2.0 * up * lower * gx, 2.0 * up * lower * gy
    determinant = c1 * c2 + k * (c1 + c2 + (px + py) ** 2) + c1 * py * py + c2 * px * px
    l11 = math.sqrt(c1 + k + px * px)
    l12, l22 = (px * py - k) / l11, math.sqrt(determinant) / l11
    return Frame(alpha, gx, gy, kappa, upper, lower, l11, l12, l22, l33, down * down - up * up)


@subroutine
def times(f: Frame, u: Triple) -> Triple:
    """L u."""
    last = f.tilt * (f.gx * u[0] + f.gy * u[1]) + u[2]
    return f.l11 * u[0] + f.l12 * u[1], f.l22 * u[1], f.l33 * last


@subroutine
def solved(f: Frame, w: Triple) -> Triple:
    """L⁻¹ w."""
    second = w[1] / f.l22
    first = (w[0] - f.l12 * second) / f.l11
    return first, second, w[2] / f.l33 - f.tilt * (f.gx * first + f.gy * second)


@subroutine
def transpose_times(f: Frame, w: Triple) -> Triple:
    last = f.l33 * w[2]
    first, second = f.l11 * w[0], f.l12 * w[0] + f.l22 * w[1]
    return first + f.tilt * f.gx * last, second + f.tilt * f.gy * last, last


@subroutine
def transpose_solved(f: Frame, c: Triple) -> Triple:
    first = (c[0] - f.tilt * f.gx * c[2]) / f.l11
    return first, (c[1] - f.tilt * f.gy * c[2] - f.l12 * first) / f.l22, c[2] / f.l33


@subroutine
def descent(f: Frame) -> Triple:
    """−F′."""
    (c1, c2), both = _weights(f.alpha), f.upper + f.lower
    return c1 + both * f.gx, c2 + both * f.gy, f.lower - f.upper


@subroutine
def half_third(f: Frame, u: Triple, v: Triple) -> Triple:
    """−F‴[u, v] / 2."""
    (c1, c2), mu, mv = _weights(f.alpha), u[0] - u[1], v[0] - v[1]
    along_g = along_m = along_z = 0.0
    for sign, inverse in ((-1.0, f.upper), (1.0, f.lower)):
        gu = (f.gx * u[0] + f.gy * u[1] + sign * u[2]) * inverse
        gv = (f.gx * v[0] + f.gy * v[1] + sign * v[2]) * inverse
        share = (gu * gv + 0.5 * f.kappa * mu * mv * inverse) * inverse
        along_g, along_z = along_g + share, along_z + sign * share
        along_m += 0.5 * f.kappa * (gu * mv + gv * mu) * inverse
    bend = 0.5 * f.kappa * (f.upper + f.lower)
    in_x = bend * (u[0] * mv + v[0] * mu - f.alpha * mu * mv) + c1 * u[0] * v[0]
    in_y = c2 * u[1] * v[1] - bend * (u[1] * mv + v[1] * mu + (1.0 - f.alpha) * mu * mv)
    return along_g * f.gx + along_m + in_x, along_g * f.gy - along_m + in_y, along_z


@subroutine
def shadow(alpha: float, dual: Triple) -> Triple:
    """The point where −F′ equals `dual`. Newton's method solves a scalar equation, from below."""
    u, v, w = dual
    if alpha == 0.0:
        goal = 1.0 - v / w - math.log(-w / u)
        p = max(0.5 * goal, goal - math.log1p(goal))
        for _ in range(_MOST_ROOT_STEPS):
            step = (goal - p - math.log1p(p)) * (1.0 + p) / (2.0 + p)
            p += step
            if not step > _ROOT_RTOL * p:
                break
        x, y = (1.0 + 1.0 / p) / u, -1.0 / (w * p)
        return x, y, y * math.log(x / y) + 1.0 / w

    beta, ratio = 1.0 - alpha, 0.0  # z² over g² − z²
    goal = 2.0 * math.log(ceiling(alpha, u / alpha, v / beta) / abs(w))
    if goal < _LARGEST_LOG_RATIO:
        a, b, q = (
            (1.0 + alpha) / (2.0 * alpha),
            (1.0 + beta) / (2.0 * beta),
            math.expm1(goal) / 2.25,
        )
        for _ in range(_MOST_ROOT_STEPS):
            value = 2.0 * (alpha * math.log1p(a * q) + beta * math.log1p(b * q)) - math.log1p(q)
            slope = (1.0 + alpha) / (1.0 + a * q) + (1.0 + beta) / (1.0 + b * q) - 1.0 / (1.0 + q)
            step = (goal - value) / slope
            q += step
            if not step > _ROOT_RTOL * q:
                break
        ratio = 1.0 / q
    x, y = (2.0 * alpha * ratio + 1.0 + alpha) / u, (2.0 * beta * ratio + 1.0 + beta) / v
    return x, y, -2.0 * ratio / w if ratio else 0.0
