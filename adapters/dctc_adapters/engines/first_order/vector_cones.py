"""The nearest points in second-order, exponential and power cones."""

import math

from dctc_pre.compiled.jit import exact_kernel, formula, kernel
from dctc_pre.compiled.pointers import at
from dctc_pre.model.asymmetric_points import Triple, from_dual, room
from dctc_pre.model.cones import VectorCones
from dctc_pre.support.arrays import Floats, Ints, starts_of

_HALVINGS_TO_ROUNDING = 64
_FAR_SLOPE = 1e12  # of z / y: beyond it, y is rounding beside z


def project(shapes: VectorCones, vectors: Floats) -> Floats:
    """The cones must be of the kinds that a presolved problem has."""
    found, first = shapes.turned(vectors).copy(), int(shapes.runs["soc"].sum())
    if first:
        _onto_second_order(starts_of(shapes.runs["soc"]), found)
    for kind in list(shapes.runs)[1:]:
        exponents = shapes.run(kind).exponents
        points = found[first : (first := first + 3 * len(exponents))].reshape(-1, 3)
        _onto_asymmetric(exponents, kind.startswith("dual"), points)
    return shapes.turned(found)


@kernel
def _onto_second_order(starts: Ints, vectors: Floats) -> None:
    for cone in range(len(starts) - 1):
        head, count = starts[cone], starts[cone + 1] - starts[cone] - 1
        tail, total = at(vectors, head + 1), 0.0
        for k in range(count):
            total += tail[k] * tail[k]
        norm = math.sqrt(total)
        if norm > vectors[head]:
            mean = max(0.5 * (vectors[head] + norm), 0.0)
            vectors[head], share = mean, mean / norm if mean > 0.0 else 0.0
            for k in range(count):
                tail[k] *= share


@exact_kernel
def _onto_asymmetric(exponents: Floats, is_dual: bool, points: Floats) -> None:
    """By Moreau's identity, v's nearest point in a dual cone is v plus −v's in the cone."""
    sign = -1.0 if is_dual else 1.0
    for cone, alpha in enumerate(exponents):
        point = sign * points[cone, 0], sign * points[cone, 1], sign * points[cone, 2]
        if room(alpha, point) >= 0.0:
            nearest = point
        elif room(alpha, from_dual(alpha, (-point[0], -point[1], -point[2]))) >= 0.0:
            nearest = 0.0, 0.0, 0.0
        else:
            nearest = _onto_power(alpha, point) if alpha > 0.0 else _onto_exponential(point)
        for k in range(3):
            points[cone, k] = nearest[k] + is_dual * points[cone, k]


@formula
def _onto_power(alpha: float, point: Triple) -> Triple:
    """The new |z| fixes x and y, and is the root of x^α y^(1 − α) − |z| (Hien, 2015)."""
    x, y, size = max(point[0], 0.0), max(point[1], 0.0), abs(point[2])
    low, high = 0.0, size
    for _ in range(_HALVINGS_TO_ROUNDING if size > 0.0 else 0):
        z = 0.5 * (low + high)
        x = _positive_root(point[0], alpha * z * (size - z))
        y = _positive_root(point[1], (1.0 - alpha) * z * (size - z))
        if x**alpha * y ** (1.0 - alpha) > z:
            low = z
        else:
            high = z
    return x, y, math.copysign(low, point[2])


@formula
def _positive_root(p: float, q: float) -> float:
    """Of t² − p t − q, for q ≥ 0."""
    root = math.sqrt(p * p + 4.0 * q)
    return 0.5 * (p + root) if p >= 0.0 else 2.0 * q / (root - p)


@formula
def _onto_exponential(point: Triple) -> Triple:
    """The point is a (e^ρ, 1, ρ) + b (−e^−ρ, 1 − ρ, 1), in the cone and its polar (Friberg, 2023).

    Its y and z give a and b for each ρ, and then its x is a monotone equation for ρ.
    """
    x, y, z = point
    if y <= 0.0 and z <= 0.0:
        return max(x, 0.0), 0.0, z
    low = math.asinh(min(1.0 - y / z, _FAR_SLOPE) if z > 0.0 else -_FAR_SLOPE)
    high = math.asinh(max(z / y, -_FAR_SLOPE) if y > 0.0 else _FAR_SLOPE)
    rho = a = b = small = 0.0
    for _ in range(_HALVINGS_TO_ROUNDING):
        middle = 0.5 * (low + high)
        rho = math.sinh(middle)
        norm, small = rho * (rho - 1.0) + 1.0, math.exp(-abs(rho))
        a, b = max((rho - 1.0) * z + y, 0.0) / norm, max(z - rho * y, 0.0) / norm
        if (a - small * (b * small + x) if rho > 0.0 else small * (a * small - x) - b) > 0.0:
            high = middle
        else:
            low = middle
    if rho > 0.0:
        return x + b * small, y - b * (1.0 - rho), z - b
    return a * small, a, a * rho
