"""The threads of one solve, and their share of the cores with BLAS."""

import functools
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from dctc_pre.compiled.jit import kernel
from dctc_pre.support.arrays import Floats, Ints

Outcome = TypeVar("Outcome")

# Work is estimated in nanoseconds. Less than this is not worth waking a thread for.
WORTH_A_THREAD = 5e5
# Nor is less than this worth BLAS's threads, which keep spinning for a while after their work.
WORTH_BLAS_THREADS = 2e7
# BLAS loses its threads once it falls this many seconds behind the use of this many cores.
_MOST_CREDIT, _LEAST_CORES = 0.05, 1.45


class Team:
    """While it is open BLAS has one thread, unless the team steps aside for it."""

    def __init__(self, size: int) -> None:
        self.size = size

    @contextmanager
    def open(self) -> Iterator[None]:
        self._blas_credit = _MOST_CREDIT
        with ThreadPoolExecutor(max(1, self.size - 1)) as self._pool, _blas_threads(1):
            yield

    def run(
        self, task: Callable[..., Outcome], shares: Sequence[Any], *common: Any
    ) -> list[Outcome]:
        """Call `task(share, *common)` for all shares at once."""
        others = [self._pool.submit(task, share, *common) for share in shares[1:]]
        own = [task(share, *common) for share in shares[:1]]
        # On a busy machine a helper may not even have woken by now.
        return own + [
            task(share, *common) if other.cancel() else other.result()
            for share, other in zip(shares[1:], others, strict=True)
        ]

    @contextmanager
    def lend_to_blas(self, wanted: bool) -> Iterator[None]:
        """BLAS's threads wait by spinning, which is ruinous when other programs hold the cores."""
        if not (wanted and self.size > 1 and self._blas_credit > 0):
            yield
            return
        wall, processor = time.perf_counter(), time.process_time()
        with _blas_threads(self.size):
            yield
        earned = time.process_time() - processor - _LEAST_CORES * (time.perf_counter() - wall)
        self._blas_credit = min(self._blas_credit + earned, _MOST_CREDIT)

    def workers_for(self, work: float) -> int:
        return int(np.clip(work // WORTH_A_THREAD, 1, self.size))


def balance(costs: Floats, workers: int) -> tuple[Ints, float]:
    """A worker for each task, longest task first, and the time until all are done."""
    assigned, loads = np.empty(len(costs), dtype=np.int64), np.zeros(workers)
    _assign(np.argsort(-costs, kind="stable"), costs, loads, assigned)
    return assigned, float(loads.max())


@kernel
def _assign(order: Ints, costs: Floats, loads: Floats, assigned: Ints) -> None:
    idlest, run = 0, 0.0
    for task in order:
        # Tiny tasks go out in runs, so that two threads don't write to one cache line.
        if run > 2e4:
            run = 0.0
            for worker in range(len(loads)):
                idlest = worker if loads[worker] < loads[idlest] else idlest
        assigned[task] = idlest
        loads[idlest] += costs[task]
        run += costs[task]


def _blas_threads(count: int) -> Any:
    return _controller().limit(limits=count, user_api="blas")


@functools.cache
def _controller() -> Any:
    return ThreadpoolController()
