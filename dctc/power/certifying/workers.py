"""The processes that run probes. Losing one loses only its own probes."""

import signal
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor, Future, wait
from contextlib import contextmanager, suppress
from typing import Any

from dctc.power.certifying.probing import Probes, probe
from dctc.power.model.box import Box
from dctc_pre import InputError
from dctc_pre.support.arrays import Ints
from dctc_pre.support.errors import require

_MOST_FAILURES = 3  # rounds in a row with no answer at all
_GRACE = 0.5  # seconds for answers to arrive after their time is up
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Workers:
    """Those of an executor or a Dask client, or else `threads` processes of this machine."""

    def __init__(self, executor: Any, threads: int) -> None:
        self._client = executor if hasattr(executor, "get_executor") else None
        self._given: Executor | None = (
            executor.get_executor(pure=False) if self._client else executor
        )
        if self._given is not None and not hasattr(self._given, "submit"):
            kind = type(executor).__name__
            raise InputError(f"executor must be an Executor or a Dask Client, not {kind}")
        self._own: Any = None
        self._threads, self._failures = threads, 0

    @property
    def count(self) -> int:
        client = self._client or getattr(self._given, "_client", None)
        if client is not None:
            with suppress(OSError, RuntimeError):
                return max(1, sum(client.nthreads().values()))
        return int(getattr(self._given, "_max_workers", self._threads))

    @contextmanager
    def open(self) -> Iterator[None]:
        try:
            yield
        finally:
            self._stop_own()

    def run(self, batches: list[Probes]) -> list[tuple[Box | None, Ints]]:
        """The answers that arrive in time."""
        if self._failures >= _MOST_FAILURES or (self._given is None and self._threads == 1):
            return [probe(work._replace(seconds=work.seconds / len(batches))) for work in batches]
        futures: list[Future[Any]] = []
        deadline = time.monotonic() + batches[0].seconds + _GRACE
        try:
            # A broken pool refuses work.
            with suppress(RuntimeError):
                futures += (self._executor().submit(probe, work) for work in batches)
            # In short waits, so that Ctrl-C gets through on any system.
            while wait(futures, 0.2).not_done and time.monotonic() < deadline:
                pass
        finally:
            for future in futures:
                future.cancel()
        done = [future for future in futures if future.done() and not future.cancelled()]
        answers = [future.result() for future in done if future.exception() is None]
        if len(answers) < len(batches):
            self._stop_own()
        self._failures = 0 if answers else self._failures + 1
        if self._failures == _MOST_FAILURES:
            cause = next((f" ({future.exception()!r})" for future in done), "")
            warnings.warn(f"the workers don't answer{cause}: going on without them", stacklevel=2)
        return answers

    def _executor(self) -> Executor:
        if self._given is None and self._own is None:
            # Unlike the standard library's pool, this one doesn't run the caller's script again.
            pool = require("loky", "certify").ProcessPoolExecutor
            self._own = pool(self._threads, initializer=_ignore_interrupts, env=_ONE_THREAD)
        return self._given or self._own

    def _stop_own(self) -> None:
        if self._own is not None:
            self._own.shutdown(kill_workers=True)
            self._own = None


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
