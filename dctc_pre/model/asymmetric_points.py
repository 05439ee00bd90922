"""Compiled tests on points of the exponential and power cones. α = 0 stands for the first."""

import math
from typing import TypeAlias

from dctc_pre.compiled.jit import exact_kernel, formula
from dctc_pre.support.arrays import EPSILON, Floats

Triple: TypeAlias = tuple[float, float, float]

_MARGIN = 16 * EPSILON  # covers the rounding of a test, and of the map to the dual
_HALVINGS = 56  # of an interval, down to its rounding
_LEAST_MISS, _MISS_HALVINGS = 1e-17, 11  # That finds its logarithm to a few hundredths.


@formula
def ceiling(alpha: float, x: float, y: float) -> float:
    """The most that z may be, for x, y ≥ 0."""
    if y == 0.0:
        return 0.0
    return y * math.exp(alpha * math.log(x / y)) if alpha > 0.0 else y * math.log(x / y)


@formula
def room(alpha: float, point: Triple) -> float:
    """Positive inside the cone, and negative outside."""
    x, y, z = point
    if not (x >= 0.0 and y >= 0.0):
        return -math.inf
    return ceiling(alpha, x, y) - (abs(z) if alpha > 0.0 else z)


@formula
def from_dual(alpha: float, point: Triple) -> Triple:
    """Takes the dual cone onto the cone."""
    u, v, w = point
    return (u / alpha, v / (1.0 - alpha), w) if alpha > 0.0 else (math.e * u, -w, -v)


@exact_kernel
def distances(exponents: Floats, points: Floats, inner: Floats, out: Floats) -> None:
    for cone, alpha in enumerate(exponents):
        (x, y, z), (p, q, r) = points[cone], inner[cone]
        size, low = max(abs(x) / p, abs(y) / q, abs(z)), max(-x / p, -y / q)
        high = size
        while high < math.inf and room(alpha, (x + high * p, y + high * q, z + high * r)) < 0.0:
            high = max(2.0 * high, 1e-300)
        for _ in range(_HALVINGS):
            t = 0.5 * (low + high)
            if room(alpha, (x + t * p, y + t * q, z + t * r)) >= 0.0:
                high = t
            else:
                low = t
        out[cone] = high if abs(high) > _MARGIN * size else 0.0


@formula
def _best_within(alpha: float, point: Triple, moves: Triple, share: float) -> Triple:
    """The point of the box that has the most room."""
    x, y, z = point[0] + share * moves[0], point[1], point[2]
    if alpha > 0.0:
        return x, y + share * moves[1], math.copysign(max(abs(z) - share * moves[2], 0.0), z)
    y = min(max(x / math.e, y - share * moves[1]), y + share * moves[1])
    return x, y, z - share * moves[2]


@exact_kernel
def least_shares(exponents: Floats, points: Floats, moves: Floats, out: Floats) -> None:
    """Of their moves, that bring the points into the cones. The moves get their directions."""
    for cone, alpha in enumerate(exponents):
        point = points[cone, 0], points[cone, 1], points[cone, 2]
        box = moves[cone, 0], moves[cone, 1], moves[cone, 2]
        low, high = _LEAST_MISS, 0.0 if room(alpha, point) >= 0.0 else 1 / _LEAST_MISS
        for _ in range(_MISS_HALVINGS if high else 0):
            share = math.sqrt(low * high)
            if room(alpha, _best_within(alpha, point, box, share)) >= 0.0:
                high = share
            else:
                low = share
        out[cone] = high
        if alpha == 0.0 and point[1] > point[0] / math.e:
            moves[cone, 1] = -box[1]
        if alpha == 0.0 or point[2] > 0.0:
            moves[cone, 2] = -box[2]


@exact_kernel
def repair(exponents: Floats, points: Floats) -> None:
    """Change the one row that needs it least."""
    for cone, alpha in enumerate(exponents):
        x, y, z = max(points[cone, 0], 0.0), max(points[cone, 1], 0.0), points[cone, 2]
        size, most = abs(z) if alpha > 0.0 else z, ceiling(alpha, x, y)
        doubt = _MARGIN * (1.0 + abs(math.log(x / y))) if x > 0.0 and y > 0.0 else 0.0
        most -= doubt * (most if alpha > 0.0 else y)
        if size > most:
            wide_x = wide_y = math.inf
            if alpha > 0.0:
                wide_x = _raised(y, math.log(size / y) / alpha)
                wide_y = _raised(x, math.log(size / x) / (1.0 - alpha))
            elif y > 0.0:
                wide_x = _raised(y, z / y)
            if min(wide_x - x, wide_y - y) >= size - most:
                z = math.copysign(most, z) if alpha > 0.0 else most
            elif wide_x - x <= wide_y - y:
                x = wide_x
            else:
                y = wide_y
        points[cone, 0], points[cone, 1], points[cone, 2] = x, y, z


@formula
def _raised(base: float, exponent: float) -> float:
    """base · exp(exponent), from above."""
    if not base > 0.0:
        return math.inf
    return base * math.exp(exponent + 1e3 * _MARGIN * (1.0 + abs(exponent))) + 1e-300
