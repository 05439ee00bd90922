"""Runs on the workers of a Dask cluster, which must have dctc installed."""

import tempfile
import threading
import time
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any

from dctc.clusters import connect
from dctc_bench.running.supervisor import Supervisor, blank_record
from dctc_bench.runs import Run
from dctc_bench.store import Record
from dctc_pre import UnavailableError
from dctc_pre.support.cores import granted_cores
from dctc_pre.support.errors import require

_CLUSTER_POLL_SECONDS = 0.5
# A Dask worker may have many threads, and may inherit the run of one that was lost.
_ONE_AT_A_TIME = threading.Lock()


def run_on_cluster(
    address: str, runs: list[Run], report: Callable[[str], None]
) -> Generator[Record, None, None]:
    """Each worker is given one run at a time. Dask hands a lost worker's run to another."""
    waiting, running, warned = runs[::-1], dict[Any, tuple[Run, str]](), False
    with connect(address) as client:
        while waiting or running:
            workers = _workers(client, address)
            if not workers and not warned:
                report(f"waiting for a worker to join {address}")
            warned = not workers
            idle = [
                worker for worker in workers if worker not in {busy for _, busy in running.values()}
            ]
            for worker in idle[: len(waiting)]:
                run = waiting.pop()
                contents = Path(run.file).read_bytes() if run.file else None
                future = client.submit(
                    _carry_out,
                    run,
                    contents,
                    workers=[worker],
                    allow_other_workers=True,
                    pure=False,
                )
                running[future] = run, worker
            if not any(future.done() for future in running):
                time.sleep(_CLUSTER_POLL_SECONDS)
            for future in [future for future in running if future.done()]:
                yield _outcome(future, running.pop(future)[0], address)


def _workers(client: Any, address: str) -> list[str]:
    try:
        return list(client.nthreads())
    except Exception as error:  # Dask reports a lost scheduler in several ways.
        raise UnavailableError(
            f"the scheduler at {address} is gone; the same command resumes"
        ) from error


def _outcome(future: Any, run: Run, address: str) -> Record:
    try:
        return dict(future.result())
    except require("distributed", "cluster").KilledWorker:
        return blank_record(run) | {
            "status": "crashed",
            "message": "every worker that took it was lost",
        }
    except Exception as error:  # Whatever went wrong there, the run itself was not measured.
        raise UnavailableError(
            f"the cluster at {address} failed on {run} ({error!r}); the same command resumes"
        ) from error


def _carry_out(run: Run, contents: bytes | None) -> Record:
    """On a Dask worker."""
    with (
        _ONE_AT_A_TIME,
        tempfile.TemporaryDirectory() as folder,
        closing(Supervisor()) as supervisor,
    ):
        if run.file and contents is not None:
            copy = Path(folder) / PureWindowsPath(run.file).name
            copy.write_bytes(contents)
            run = replace(run, file=str(copy))
        # Dask sets OMP_NUM_THREADS to 1 on its workers, which is no wish of the user's.
        return supervisor.carry_out(run, granted_cores())
