"""Probes: solves that each move one end of one range inward."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from dctc.power.cases.case import Case
from dctc.power.certifying.regions import below, region_of, restricted
from dctc.power.certifying.relaxation import Relaxation
from dctc.power.model.acopf import acopf_of
from dctc.power.model.box import Box
from dctc.power.model.network import Network
from dctc_adapters.engines.table import Bounder
from dctc_pre.model.answer import Answer
from dctc_pre.model.forms import Forms
from dctc_pre.support.arrays import Bools, Floats, Ints, ints

_END_MARGIN = 1e-12  # A new end is moved outward by this, relatively, to cover rounding.
# A probe stops within this share of the end's distance from the centre, or within the floor.
_PROBE_ACCURACY, _ACCURACY_FLOOR = 0.025, 1e-6
# An end is not probed once a feasible point has been seen within this share of the range from it.
_REACHED = 0.02


class Task(NamedTuple):
    buses: Bools | None  # of a region, or None for the whole grid
    ends: Ints  # 2 k for the lower end of quantity k, and 2 k + 1 for the upper


class Probes(NamedTuple):
    """Work for one process."""

    case: Case
    order: Ints
    box: Box
    level: float  # Only points that cost no more than this matter.
    guess: Floats  # each quantity at some good point
    tasks: list[Task]
    seconds: float
    multipliers: Floats  # of the relaxation in this box. Only a region needs them.
    needed: Bools | None  # marks the relaxation's constraints and cones that a probe keeps


def probe(work: Probes) -> tuple[Box | None, Ints]:
    """The smaller box, or None if it is proved empty, and the ends that there was time for."""
    deadline, tried = time.monotonic() + work.seconds, []
    prober = _Prober(Relaxation(acopf_of(Network.of(work.case))), work)
    for buses, ends in work.tasks:
        if time.monotonic() < deadline and not prober.is_empty:
            prober.turn_to(buses, deadline - time.monotonic())
        for end in ends:
            if time.monotonic() < deadline and not prober.is_empty:
                prober.tighten(*divmod(end, 2))
                tried.append(end)
    return None if prober.is_empty else prober.box, ints(tried)


class _Prober:
    """Its box shrinks as it goes, while its rows stay those of the box that it was given."""

    def __init__(self, relaxation: Relaxation, work: Probes) -> None:
        self._quantities = quantities = relaxation.quantities
        self.box, self.is_empty = Box(work.box.lower.copy(), work.box.upper.copy()), False
        self._work, (self._problem, spare, _) = work, relaxation.within(work.box)
        self._needed = np.ones_like(spare) if work.needed is None else work.needed
        self._widths = np.nan_to_num(work.box.upper - work.box.lower, posinf=0.0)
        low, high = (side[quantities.angles] for side in work.box)
        # A range wider than 180° is centred on the guess, kept within 90° of `circles`.
        guess = work.guess[quantities.angles].clip(
            quantities.circles - math.pi / 2, quantities.circles + math.pi / 2
        )
        self._centres = np.where(high - low <= math.pi, (low + high) / 2, guess)
        self._forms = quantities.forms(self._centres)

    def turn_to(self, buses: Bools | None, seconds: float) -> None:
        problem, work = self._problem, self._work
        if buses is None:
            self._places = np.arange(problem.n)
            problem = below(restricted(problem, self._needed), work.level)
        else:
            self._places = np.cumsum(buses) - 1
            problem = region_of(
                problem, buses, self._needed, work.level, work.multipliers, work.order
            )
        self._bounder = Bounder(
            problem, work.order if buses is None else "minimum-degree", 1, seconds
        )
        centre = self._bounder.centre()
        self.is_empty = centre.value == math.inf
        self._middle = work.guess if centre.answer is None else self._values(centre.answer)
        # The least and the greatest value of each quantity at the points that have been seen.
        self._seen = np.array([self._middle] * 2)

    def _values(self, answer: Answer) -> Floats:
        """The quantities at that answer. Those outside the region are meaningless."""
        return self._quantities.at(answer.factors[0][self._places])

    def tighten(self, quantity: int, side: int) -> None:
        box, sign = self.box, 1 - 2 * side
        near = box[side][quantity] + sign * _REACHED * self._widths[quantity]
        if sign * self._seen[side, quantity] <= sign * near:
            return
        if self._is_angle(quantity) and not self._confine(quantity):
            return
        form = self._forms.where(self._forms.rows == quantity)
        middle, futile = (sign * self._value(quantity, at) for at in (self._middle[quantity], near))

        def accuracy(value: float) -> float:
            return (
                math.inf
                if value <= futile
                else max(_PROBE_ACCURACY * abs(middle - value), _ACCURACY_FLOOR)
            )

        least = self._least(form, sign, accuracy)
        if math.isfinite(least):
            end = self._end(quantity, least, sign)
            end -= sign * _END_MARGIN * (1 + abs(end))
            box[side][quantity] = sign * max(sign * end, sign * box[side][quantity])

    def _confine(self, quantity: int) -> bool:
        """Try to prove the angle within 90° of the centre, where its sine determines it."""
        (lower, upper), centre = self.box, self._centres[quantity - self._quantities.angles.start]
        if upper[quantity] - lower[quantity] <= math.pi:
            return True
        cosines = self._quantities.forms(self._centres - math.pi / 2)
        cosine = cosines.where(cosines.rows == quantity)
        least = self._least(
            cosine, 1, lambda value: _PROBE_ACCURACY * value if value > 0 else math.inf
        )
        if not 0 < least < math.inf:
            return False
        lower[quantity] = max(lower[quantity], centre - math.pi / 2)
        upper[quantity] = min(upper[quantity], centre + math.pi / 2)
        return True

    def _is_angle(self, quantity: int) -> bool:
        return bool(self._quantities.angles.start <= quantity < self._quantities.angles.stop)

    def _value(self, quantity: int, at: float) -> float:
        """Roughly the value of a quantity's form when the quantity is `at`."""
        if self._is_angle(quantity):
            link, links = quantity - self._quantities.angles.start, self._quantities.links
            product = self.box.lower[links.near[link]] * self.box.lower[links.far[link]]
            product = product or self._middle[links.near[link]] * self._middle[links.far[link]]
            return float(
                product * math.sin(np.clip(at - self._centres[link], -math.pi / 2, math.pi / 2))
            )
        return at**2 if quantity < self._quantities.voltages.stop else at

    def _end(self, quantity: int, least: float, sign: int) -> float:
        """The end implied by sign · form ≥ least. An angle's is |v_f v_t| sin(angle − centre)."""
        if quantity < self._quantities.voltages.stop:
            return math.sqrt(max(sign * least, 0.0))
        if not self._is_angle(quantity):
            return sign * least
        link, links = quantity - self._quantities.angles.start, self._quantities.links
        magnitudes = self.box.upper if least > 0 else self.box.lower
        product = magnitudes[links.near[link]] * magnitudes[links.far[link]]
        sine = least / product if product > 0 else -1.0
        return float(
            self._centres[link] + sign * math.asin(min(max(sine - _END_MARGIN, -1.0), 1.0))
        )

    def _least(self, form: Forms, sign: int, accuracy: Callable[[float], float]) -> float:
        objective = Forms(
            1, 0 * form.rows, self._places[form.i], self._places[form.j], sign * form.values
        )
        bound = self._bounder.least(objective, accuracy)
        self.is_empty = bound.value == math.inf
        if bound.answer is not None:
            values = self._values(bound.answer)
            self._seen = np.array(
                [np.minimum(self._seen[0], values), np.maximum(self._seen[1], values)]
            )
        return bound.value
