"""Runs on this machine, one at a time."""

from collections.abc import Callable, Generator
from contextlib import closing

from dctc_bench.running.supervisor import Supervisor
from dctc_bench.runs import Run
from dctc_bench.store import Record


def run_locally(runs: list[Run], report: Callable[[str], None]) -> Generator[Record, None, None]:
    """`report` is told what is going on."""
    note = "compiling the kernels that runs need most; `dctc compile` compiles all of them"
    with closing(Supervisor(lambda: report(note))) as supervisor:
        for run in runs:
            yield supervisor.carry_out(run)
