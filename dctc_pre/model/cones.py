"""Cones of vectors: what each kind is, and the rows of a problem that lie in them.

All else treats such a cone as a run of rows that share one unit, and asks here for the rest.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol, TypeAlias

import numpy as np

from dctc_pre.model.forms import Forms
from dctc_pre.support.arrays import Bools, Floats, Ints, ints, starts_of
from dctc_pre.support.errors import InputError

# The sizes of the cones of each kind, in the order of their rows. "soc" comes first.
Runs: TypeAlias = Mapping[str, Ints]

_ROOT_HALF = 0.5**0.5
_MARGIN = 4e-16  # covers the rounding of a norm, for each of its entries


class Kind(Protocol):
    """Methods take the vectors of many cones end to end, with their sizes."""

    dual: str  # the kind of the dual cone

    def degree(self, sizes: Ints) -> int:
        """The sum of the barrier parameters."""

    def centre(self, sizes: Ints) -> Floats:
        """A vector e inside each cone."""

    def outside(self, sizes: Ints, vectors: Floats) -> Floats:
        """For each cone, the least t that brings its vector + t·e into it."""

    def rounding(self, sizes: Ints, terms: Floats) -> Floats:
        """The most that `outside` can change, if each row changes by its term."""

    def into_dual(self, sizes: Ints, vectors: Floats) -> Floats:
        """Nearby vectors that lie in the dual cones, rounding included."""

    def signed(self, sizes: Ints) -> Bools:
        """Marks the rows that are never negative in the cone."""

    def raisable(self, sizes: Ints) -> Bools:
        """Marks the rows that may grow without a vector leaving the cone."""


class SecondOrder:
    """The vectors (t, v) with ‖v‖ ≤ t. The row of t is the cone's head."""

    dual = "soc"

    def degree(self, sizes: Ints) -> int:
        return len(sizes)

    def centre(self, sizes: Ints) -> Floats:
        return self.signed(sizes).astype(float)

    def outside(self, sizes: Ints, vectors: Floats) -> Floats:
        heads, tails = starts_of(sizes)[:-1], np.abs(vectors)
        tails[heads] = 0.0
        return np.asarray(np.hypot.reduceat(tails, heads) - vectors[heads])

    def rounding(self, sizes: Ints, terms: Floats) -> Floats:
        return self.outside(sizes, -terms)

    def into_dual(self, sizes: Ints, vectors: Floats) -> Floats:
        heads, raised = starts_of(sizes)[:-1], vectors.copy()
        raised[heads] += np.maximum(self.outside(sizes, vectors), 0.0)
        raised[heads] *= 1 + _MARGIN * (sizes + 2)
        return raised

    def signed(self, sizes: Ints) -> Bools:
        heads = np.zeros(sizes.sum(), dtype=bool)
        heads[starts_of(sizes)[:-1]] = True
        return heads

    raisable = signed


KINDS: dict[str, Kind] = {"soc": SecondOrder()}


@dataclass(frozen=True)
class VectorCones:
    """Cones of any kinds, end to end. Its methods are those of `Kind`.

    A second-order cone may be *rotated*: 2uv ≥ ‖r‖² with u, v ≥ 0. Then u stands in its head, and
    v in one of its other rows, the head's *partner*.
    """

    runs: Runs = field(default_factory=lambda: {"soc": ints()})
    partners: Ints = field(default_factory=ints)

    @cached_property
    def sizes(self) -> Ints:
        return np.concatenate(list(self.runs.values()))

    @cached_property
    def rotated(self) -> Ints:
        """The cone of each partner."""
        return starts_of(self.sizes).searchsorted(self.partners) - 1

    @cached_property
    def heads(self) -> Ints:
        """Of the rotated cones."""
        return starts_of(self.sizes)[self.rotated]

    @property
    def dual(self) -> "VectorCones":
        runs = {KINDS[kind].dual: sizes for kind, sizes in self.runs.items()}
        return VectorCones(runs, self.partners)

    @property
    def degree(self) -> int:
        return sum(KINDS[kind].degree(sizes) for kind, sizes in self.runs.items())

    @cached_property
    def centre(self) -> Floats:
        return self._turned(self._each(lambda kind: kind.centre))

    @cached_property
    def signed(self) -> Bools:
        return self._turned(self._each(lambda kind: kind.signed)) > 0

    @cached_property
    def raisable(self) -> Bools:
        return self._turned(self._each(lambda kind: kind.raisable)) > 0

    def outside(self, vectors: Floats) -> Floats:
        return self._each(lambda kind: kind.outside, self._turned(vectors))

    def rounding(self, terms: Floats) -> Floats:
        return self._each(lambda kind: kind.rounding, self._turned(terms))

    def into_dual(self, vectors: Floats) -> Floats:
        """In a rotated cone only the smaller factor rises, since the larger would drown it."""
        raised = self._each(lambda kind: kind.into_dual, vectors)
        if len(self.partners):
            u, v, tails = vectors[self.heads], vectors[self.partners], np.abs(vectors)
            tails[self.heads] = tails[self.partners] = 0.0
            mean = np.hypot.reduceat(tails, starts_of(self.sizes)[:-1])[self.rotated] * _ROOT_HALF
            mean *= 1 + _MARGIN * (self.sizes[self.rotated] + 2)
            large = np.maximum(np.maximum(u, v), mean * (np.minimum(u, v) <= 0))
            small = np.maximum(np.minimum(u, v), mean * (mean / np.where(large > 0, large, 1.0)))
            raised[self.heads] = np.where(u < v, small, large)
            raised[self.partners] = np.where(u < v, large, small)
        return raised

    def largest(self, values: Floats) -> Floats:
        """For each row, the largest value among the rows of its cone."""
        if not len(self.sizes):
            return values
        return np.repeat(np.maximum.reduceat(values, starts_of(self.sizes)[:-1]), self.sizes)

    def second_order_only(self, taker: str) -> Ints:
        """The sizes, for a file format or a solver that knows no other kind."""
        if others := [*list(self.runs)[1:], *["rotated"] * bool(len(self.partners))]:
            raise InputError(f"{taker} has no cones of the kind {others[0]}")
        return self.sizes

    def _turned(self, vectors: Floats) -> Floats:
        """The reflection that takes the rotated cones to plain ones, and back."""
        if not len(self.partners):
            return vectors
        turned, u, v = vectors.copy(), vectors[self.heads], vectors[self.partners]
        turned[self.heads], turned[self.partners] = _ROOT_HALF * (u + v), _ROOT_HALF * (u - v)
        return turned

    def _each(self, method: Callable[[Kind], Callable[..., Any]], *vectors: Floats) -> Floats:
        if not len(self.sizes):
            return np.zeros(0)
        found, first = [np.zeros(0)], 0
        for kind, sizes in self.runs.items():
            if len(sizes):
                rows = slice(first, first := first + int(sizes.sum()))
                found.append(method(KINDS[kind])(sizes, *(vector[rows] for vector in vectors)))
        return np.concatenate(found)


@dataclass(frozen=True)
class ConeRows:
    """The rows `forms + offsets` must lie in the cones of `shapes`."""

    forms: Forms = field(default_factory=Forms.empty)
    offsets: Floats = field(default_factory=lambda: np.zeros(0))
    shapes: VectorCones = field(default_factory=VectorCones)

    @classmethod
    def second_order(cls, forms: Forms, offsets: Floats, sizes: Ints) -> "ConeRows":
        return cls(forms, offsets, VectorCones({"soc": ints(sizes)}))

    @property
    def sizes(self) -> Ints:
        return self.shapes.sizes
