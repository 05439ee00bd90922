"""Finding the cheapest dispatch that passes every check, or else why there is none."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from dctc.power.certifying.conflict import Easing, Elastic
from dctc.power.certifying.local import Local, LocalSolver
from dctc.power.certifying.polar import Start
from dctc.power.model.acopf import AcOpf
from dctc.power.model.islands import voltages_of
from dctc.power.points.dispatch import Dispatch
from dctc.power.points.limits import Limit
from dctc.power.points.operating_point import FEASIBLE
from dctc.power.points.replay import Disagreement, replayed
from dctc_pre.model.answer import Answer

_OWN_TOLERANCE = 1e-6  # the largest violation, per unit, of a dispatch that Ipopt finds


class Dispatcher:
    """`net` is the pandapower network behind the model, or None. `tell` is called on a gain."""

    def __init__(
        self, model: AcOpf, net: Any, seconds_left: Callable[[], float], tell: Callable[[], None]
    ) -> None:
        self._model, self._net, self._seconds_left, self._tell = model, net, seconds_left, tell
        self.best: Local | None = None  # the cheapest feasible dispatch
        self.given: Local | None = None  # the case's own, where that is to be checked
        self.fault = ""  # why the given dispatch, or ours on the user's network, failed its check
        self._is_given_feasible = False
        self._first_easing: Easing | None = None

    @property
    def shown(self) -> Local | None:
        return self.given or self.best

    @property
    def cost(self) -> float | None:
        """The cost of the dispatch that is shown, or None if that is not feasible."""
        is_feasible = self._is_given_feasible or self.given is None
        return self.shown.dispatch.cost if self.shown and is_feasible else None

    @property
    def is_model_doubtful(self) -> bool:
        """A dispatch of the model failed on the network, so the model's bound may not hold."""
        return bool(self.fault) and self.shown is None

    def take_given(self) -> None:
        dispatch = Dispatch.in_case(self._model.network)
        self.given = Local(dispatch, np.full(len(dispatch.voltages), complex(math.nan, math.nan)))
        amount, place = dispatch.violation
        if amount > FEASIBLE:
            self.fault = f"the case's dispatch is not feasible: it misses {place} by {amount:.2g}"
        elif self._is_borne_out(dispatch):
            self.best, self._is_given_feasible = self.given, True
            self._tell()

    def try_flat(self, share: float) -> None:
        self._try(self._local.flat_start(), share)

    def try_near(self, relaxed: Answer | None) -> None:
        if relaxed is not None:
            self._try(self._start_at(relaxed))

    def find(self, relaxed: Answer | None, is_close: Callable[[], bool]) -> None:
        """Try two starts, unless the first closes the gap. Go on only while none is feasible."""
        wanted = 1 if self.best and not self.given else 2
        for count, start in enumerate(self._starts(relaxed)):
            if self._seconds_left() <= 0:
                return
            self._try(start)
            if self.best and (count + 1 >= wanted or is_close()):
                return

    def conflict(self) -> tuple[Limit, ...]:
        easing = self._first_easing or next(self._easings(), None)
        return easing.conflict if easing else ()

    def _starts(self, relaxed: Answer | None) -> Iterator[Start]:
        if relaxed is not None:
            yield self._start_at(relaxed)
        yield from self._local.plain_starts()
        # The elastic model converges from almost any start, and may end within all the limits.
        yield from (easing.start for easing in self._easings() if easing.is_feasible)

    def _easings(self) -> Iterator[Easing]:
        elastic = Elastic(self._model)
        for start in chain(self._local.plain_starts(), self._local.random_starts()):
            if self._seconds_left() > 0 and (easing := elastic.solve(start, self._seconds_left())):
                self._first_easing = self._first_easing or easing
                yield easing

    def _start_at(self, relaxed: Answer) -> Start:
        return Start(
            *voltages_of(self._model.network, relaxed.factors[0]),
            relaxed.scalars[: self._model.problem.scalars],
        )

    def _try(self, start: Start, share: float = 1.0) -> None:
        found = self._local.solve(start, share * self._seconds_left())
        dispatch = found.dispatch
        is_cheaper = self.best is None or dispatch.cost < self.best.dispatch.cost
        if (
            dispatch.violation.amount <= _OWN_TOLERANCE
            and is_cheaper
            and self._is_borne_out(dispatch)
        ):
            self.best = found
            self._tell()

    def _is_borne_out(self, dispatch: Dispatch) -> bool:
        try:
            if self._net is not None:
                replayed(self._net, dispatch)
        except Disagreement as error:
            self.fault = f"the dispatch fails on the network itself: {error}"
            return False
        return True

    @cached_property
    def _local(self) -> LocalSolver:
        return LocalSolver(self._model)
