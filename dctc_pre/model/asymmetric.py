"""Exponential and power cones, and their duals. Each has three rows (x, y, z), with x, y ≥ 0.

    exponential:  y log(x / y) ≥ z,  that is x ≥ y exp(z / y)
    power:        x^α y^(1 − α) ≥ |z|,  for 0 < α < 1

One source serves both, in which α = 0 stands for the exponential cone. A dual cone is a linear
image of its primal one.
"""

import math
from dataclasses import dataclass
from types import ModuleType

import numpy as np

from dctc_pre.model.kinds import Miss, Run
from dctc_pre.support.arrays import Bools, Floats, Ints

# The point that is minus the barrier's gradient at itself, and so lies in the dual cone too.
_EXPONENTIAL_CENTRE = (1.290927709856958, 0.8051020015847954, -0.8278383990656786)


def map_from_dual(exponents: Floats) -> tuple[Ints, Floats]:
    """Takes dual cones onto the cones: each new row is a factor times an old one."""
    is_power, first = exponents[:, None] > 0, 3 * np.arange(len(exponents))[:, None]
    shares = np.column_stack([exponents, 1 - exponents, np.ones(len(exponents))])
    factors = np.where(is_power, 1 / np.where(is_power, shares, 1.0), [math.e, -1.0, -1.0])
    return (first + np.where(is_power, [0, 1, 2], [0, 2, 1])).ravel(), factors.ravel()


def centres(exponents: Floats) -> Floats:
    """A row for each cone."""
    of_powers = np.sqrt(np.column_stack([1 + exponents, 2 - exponents, 0 * exponents]))
    return np.where(exponents[:, None] > 0, of_powers, _EXPONENTIAL_CENTRE)


@dataclass(frozen=True)
class Asymmetric:
    name: str
    dual: str
    is_dual: bool = False

    def degree(self, run: Run) -> int:
        return 3 * len(run.sizes)

    def centre(self, run: Run) -> Floats:
        return centres(run.exponents).ravel()

    def outside(self, run: Run, vectors: Floats) -> Floats:
        there, found = _Map(run, self.is_dual).there, np.empty(len(run.sizes))
        _points().distances(run.exponents, there(vectors), there(self.centre(run)), found)
        return found

    def miss(self, run: Run, vectors: Floats, terms: Floats) -> Miss:
        """The rows may differ by any factor, so each may move by one share of its own terms."""
        way, shares = _Map(run, self.is_dual), np.empty(len(run.sizes))
        moves = np.abs(way.there(terms))
        _points().least_shares(run.exponents, way.there(vectors), moves, shares)
        return Miss(shares, np.ones(len(shares)), way.back(moves))

    def into_dual(self, run: Run, vectors: Floats) -> Floats:
        way = _Map(run, not self.is_dual)
        _points().repair(run.exponents, points := way.there(vectors))
        return way.back(points)

    def signed(self, run: Run) -> Bools:
        sources, factors = _Map(run, self.is_dual).rows
        return np.asarray((sources % 3 < 2) & (factors > 0))


class _Map:
    """From the rows of cones, or of their duals, to points of the primal cones."""

    def __init__(self, run: Run, is_dual: bool) -> None:
        count = 3 * len(run.sizes)
        self.rows = map_from_dual(run.exponents) if is_dual else (np.arange(count), np.ones(count))

    def there(self, vectors: Floats) -> Floats:
        return np.asarray(vectors[self.rows[0]] * self.rows[1]).reshape(-1, 3)

    def back(self, points: Floats) -> Floats:
        return np.asarray(points.ravel() / self.rows[1])[self.rows[0]]


def _points() -> ModuleType:
    """Posing a problem must not load the compiler."""
    from dctc_pre.model import asymmetric_points

    return asymmetric_points
