"""From a case to its certificate: the relaxation, a dispatch, and the search for a better bound."""

import math
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np

from dctc.certifying.certificate import Certificate, Progress, Verdict
from dctc.certifying.local import Local, LocalSolver, Start
from dctc.certifying.relaxation import Relaxation
from dctc.certifying.search import Search
from dctc.certifying.workers import Workers
from dctc_pre import InputWarning, Result, Status
from dctc_pre.model import checks
from dctc_pre.power.acopf import build_acopf
from dctc_pre.power.cases.catalog import CaseLike, load_case
from dctc_pre.power.cases.columns import REFERENCE, Bus
from dctc_pre.power.dispatch import Dispatch
from dctc_pre.power.operating_point import (
    FEASIBLE,
    island_anchors,
    point_of,
    rank_ratio,
    voltages_of,
)
from dctc_pre.support.cores import available_cores
from dctc_pre.support.errors import require

DEFAULT_GAP = 0.01  # percent: what earns `certified` where no gap is asked for
_FINEST_GAP = 1e-4  # percent: about what the solver's digits and the dispatch's tolerance resolve
_OWN_TOLERANCE = 1e-6  # per unit, for our dispatches
# Shares of the time that is left: for a first dispatch, and for the relaxation while there is none.
_FLAT_SHARE, _ROOT_SHARE = 0.3, 0.6
_RANDOM_STARTS = 3


def certify(
    case: CaseLike,
    gap: float | None = None,
    time_limit: float | None = None,
    executor: Any = None,
    *,
    check: bool = False,
    threads: int | None = None,
    verbose: bool | Callable[[Progress], None] = False,
) -> Certificate:
    """Find a feasible dispatch, and prove how much cheaper any other could be at most.

    With `gap`, in percent, the bound is tightened until it is that near. At `time_limit`, or on
    Ctrl-C, the best so far is returned. `executor` is a `concurrent.futures.Executor` or a Dask
    client. `check` takes the dispatch that the case holds. `verbose` prints each improvement to
    standard error, or hands it to a function.
    """
    checks.require_not_negative(gap, "gap")
    checks.require_not_negative(time_limit, "time_limit")
    if gap is not None or not check:
        require("casadi", "certify")
    if gap is not None:
        require("loky", "certify")
    threads = available_cores() if threads is None else checks.count(threads, "threads", least=1)
    report = verbose if callable(verbose) else progress_printer() if verbose else lambda _: None
    certifier = Certifier(case, math.inf if time_limit is None else time_limit, threads, report)
    workers = Workers(executor, threads)
    try:
        with workers.open():
            reason = certifier.run(gap, check, workers)
    except KeyboardInterrupt:
        reason = "interrupted"
    return certifier.certificate(DEFAULT_GAP if gap is None else gap, reason)


class Certifier:
    def __init__(
        self, case: CaseLike, seconds: float, threads: int, report: Callable[[Progress], None]
    ) -> None:
        self._began, self._limit, self._threads, self._report = (
            time.monotonic(),
            seconds,
            threads,
            report,
        )
        self._model = build_acopf(load_case(case))
        self._relaxation = Relaxation(self._model)
        self.search: Search | None = None
        self._root: Result | None = None
        self._best: Local | None = None  # the cheapest feasible dispatch
        self._given: Local | None = None  # the case's own, where that is to be checked
        self._first_bound = -math.inf
        self._history: list[Progress] = []
        network = self._model.network
        references = island_anchors(network)[0][network.bus[:, Bus.BUS_TYPE] == REFERENCE]
        if further := len(references) - len(np.unique(references)):
            cause = (
                f"only an island's first reference bus keeps its angle, and {further} more don't"
            )
            warnings.warn(f"{network.case.name}: {cause}", InputWarning, stacklevel=3)

    def run(self, gap: float | None, check: bool, workers: Workers) -> str:
        """Returns why it stopped."""
        if check:
            dispatch = Dispatch.in_case(self._model.network)
            self._given = Local(
                dispatch, np.full(len(dispatch.voltages), complex(math.nan, math.nan))
            )
            self._best = self._given if dispatch.violation.amount <= FEASIBLE else None
            self._note()
        elif math.isfinite(self._limit):
            # With a dispatch in hand, the relaxation may take all the time.
            self._try(self._local.flat_start(), _FLAT_SHARE)
        seconds = self._seconds_left() * (1.0 if check or self._best else _ROOT_SHARE)
        root, order = self._relaxation.solve(self._relaxation.first_box, seconds, self._threads)
        self._root, self._first_bound = root.result, root.bound
        self.search = search = Search(self._relaxation, root, order, workers, self._threads)
        self._note()
        if root.result.status == Status.INFEASIBLE and self._best is None:
            return "the relaxation has no point"
        if not check:
            self._find_dispatch(root.result)
        if gap is None or (check and self._best is None):
            return (
                "reached the limit on time" if self._seconds_left() <= 0 else "no gap was asked for"
            )
        return self._tighten(search, max(gap, _FINEST_GAP))

    def certificate(self, gap: float, reason: str) -> Certificate:
        now, shown, search = self._progress(), self._given or self._best, self.search
        is_refuted = self._root is not None and self._root.status == Status.INFEASIBLE
        if now.gap_percent is not None and now.gap_percent <= gap:
            status, reason = Verdict.CERTIFIED, f"no dispatch is more than {gap:g}% cheaper"
        elif now.cost is not None:
            status = Verdict.FEASIBLE
        elif self._best is None and (is_refuted or (search and search.bound == math.inf)):
            status, now = Verdict.INFEASIBLE, now._replace(certified_bound=None)
        else:
            status, reason = Verdict.UNKNOWN, f"found no feasible dispatch; {reason}"
            if self._given:
                amount, place = self._given.dispatch.violation
                reason = f"the case's dispatch is not feasible: it misses {place} by {amount:.2g}"
        point = None
        if shown is not None:
            root, network = self._root if self._has_point(self._root) else None, self._model.network
            prices = self._model.prices(root.y) if root and shown is self._given else shown.prices
            ratio = rank_ratio(root.factors[0], island_anchors(network)[0]) if root else math.nan
            point = point_of(shown.dispatch, prices, ratio, now.certified_bound)
        first = self._progress(self._first_bound)
        counts = {
            "probes": search.probes if search else 0,
            "splits": search.splits if search else 0,
        }
        return Certificate(
            status, now.cost, now.certified_bound, now.gap_percent, first.gap_percent, point,
            reason, now.seconds, self._history, counts,
        )  # fmt: skip

    def _tighten(self, search: Search, gap: float) -> str:
        if self._given:
            self._find_dispatch(search.weakest.result)
        while True:
            if self._best:
                cost = self._best.dispatch.cost
                # A hair inside the gap, so that rounding can't leave it outside.
                search.lower_level(cost - 0.999 * gap / 100 * max(abs(cost), 1.0))
            if search.bound >= search.level:
                if self._best is None:
                    return "tightening left no point"
                if self._given and self._best is not self._given:
                    return f"found a dispatch that costs only {self._best.dispatch.cost:.10g}"
                return "the bound is as near as it can be shown"
            if self._seconds_left() <= 0:
                return "reached the limit on time"
            if search.weakest.is_spent or not self._has_point(search.weakest.result):
                return "the bound can't be raised further"
            splits = search.splits
            search.step(self._seconds_left)
            # Only at 1, 2, 4, … splits, since a better dispatch is rare.
            if search.splits > splits and not search.splits & splits:
                self._try(self._start_from(search.weakest.result))
            self._note()

    def _find_dispatch(self, result: Result) -> None:
        """A second start may find a cheaper optimum. The later ones are for finding any."""
        wanted = 1 if self._best and not self._given else 2
        for count, start in enumerate(self._starts(result)):
            gap = self._progress().gap_percent
            is_done = self._best and (count >= wanted or (gap is not None and gap <= DEFAULT_GAP))
            if is_done or self._seconds_left() <= 0:
                return
            self._try(start)

    def _starts(self, result: Result) -> Iterator[Start]:
        if self._has_point(result):
            yield self._start_from(result)
        yield (flat := self._local.flat_start())
        random = np.random.default_rng(0)
        given = Dispatch.in_case(self._model.network).voltages
        yield Start(np.abs(given), np.angle(given), flat.scalars)
        for _ in range(_RANDOM_STARTS):
            noise = random.uniform(-0.02, 0.02, (2, len(given)))
            yield Start(flat.magnitudes + noise[0], flat.angles + noise[1], flat.scalars)

    def _start_from(self, result: Result) -> Start:
        return Start(*voltages_of(self._model.network, result.factors[0]), result.scalars)

    def _try(self, start: Start, share: float = 1.0) -> None:
        found = self._local.solve(start, share * self._seconds_left())
        is_cheaper = self._best is None or found.dispatch.cost < self._best.dispatch.cost
        if found.dispatch.violation.amount <= _OWN_TOLERANCE and is_cheaper:
            self._best = found
            self._note()

    @cached_property
    def _local(self) -> LocalSolver:
        return LocalSolver(self._model)

    @staticmethod
    def _has_point(result: Result | None) -> bool:
        return result is not None and not result.status.is_ray and math.isfinite(result.objective)

    def _seconds_left(self) -> float:
        return self._limit - (time.monotonic() - self._began)

    def _progress(self, bound: float | None = None) -> Progress:
        is_feasible = self._given and self._given.dispatch.violation.amount <= FEASIBLE
        shown = (self._given if is_feasible else None) if self._given else self._best
        if bound is None:
            bound = self.search.bound if self.search else -math.inf
        # A dispatch is feasible only to a tolerance, and so may cost a little less than the bound.
        bound = min(bound, self._best.dispatch.cost) if self._best else bound
        seconds, cost = time.monotonic() - self._began, shown.dispatch.cost if shown else None
        return Progress(seconds, cost, bound if math.isfinite(bound) else None)

    def _note(self) -> None:
        now = self._progress()
        if now[1:] != (self._history[-1][1:] if self._history else (None, None)):
            self._history.append(now)
            self._report(now)


def progress_printer() -> Callable[[Progress], None]:
    """Prints a table to standard error: a line whenever it would show a change."""
    last = [""]

    def show(now: Progress) -> None:
        cost, bound = (f"{value:16.8g}" if value is not None else f"{'–':>16}" for value in now[1:])
        gap = "–" if now.gap_percent is None else f"{now.gap_percent:.3f}"
        if not last[0]:
            print(f"{'seconds':>8}{'cost':>16}{'bound':>16}{'gap, %':>10}", file=sys.stderr)
        if last[0] != (shown := cost + (bound if gap == "–" else gap)):
            print(f"{now.seconds:8.1f}{cost}{bound}{gap:>10}", file=sys.stderr, flush=True)
        last[0] = shown

    return show
