"""The entrants of `speed.py`: two versions of dctc, and the classical solvers' own programs."""

import io
import json
import math
import os
import re
import statistics
import subprocess
import sys
import tarfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

Run: TypeAlias = dict[str, Any]

ROOT, THREADS = Path(__file__).resolve().parents[2], 2
RELEASE = os.environ.get("RELEASE", "")  # the commit to compare with, from the Makefile
SHARED = ROOT.parent / "shared"  # the public problems, and their answers


class Peer(NamedTuple):
    line: str  # its command
    objectives: str  # a pattern for the primal and the dual one in its output
    sign: float = 1.0  # takes them to the file's optimum


PEERS = {
    "CSDP": Peer("csdp {}", r"(?:Primal|Dual) objective value: (\S+)"),
    "SDPA": Peer(f"sdpa -ds {{}} -o /dev/null -numThreads {THREADS}", r"objVal\w+ += (\S+)"),
    "DSDP": Peer("dsdp5 {} -gaptol 1e-7", r"(?:P Objective|DSDP Solution) *: +(\S+)", -1.0),
}
_LEAST_ROUNDS, _MOST_ROUNDS, _ENOUGH_SECONDS = 3, 25, 4.0
_TOO_SLOW_TO_REPEAT = 10.0  # times the fastest, and seconds


class Dctc:
    """A process that keeps its kernels loaded."""

    def __init__(self, tree: Path, **environment: str) -> None:
        path = os.pathsep.join(map(str, [tree, tree / "adapters"]))
        self._process = subprocess.Popen(
            [sys.executable, Path(__file__).with_name("speed_worker.py")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"PYTHONPATH": path} | environment,
        )

    def __enter__(self) -> "Dctc":
        return self

    def __exit__(self, *_: object) -> None:
        self._process.communicate()

    def run(self, name: str, **settings: Any) -> Run:
        assert self._process.stdin and self._process.stdout
        print(
            json.dumps([name, {"threads": THREADS} | settings]),
            file=self._process.stdin,
            flush=True,
        )
        if not (line := self._process.stdout.readline()):
            raise SystemExit(f"the solve of {name} ended with an error")
        run: Run = json.loads(line)
        return run

    def warmed(self, *names: str) -> "Dctc":
        for name in names:
            self.run(name, max_iterations=2)
        return self


def released_tree() -> Path:
    if not RELEASE:
        raise SystemExit("name the commit to compare with: make speed RELEASE=COMMIT")
    named = ["git", "rev-parse", "--short", RELEASE]
    folder = (
        ROOT / "results" / f"dctc-{subprocess.check_output(named, cwd=ROOT, text=True).strip()}"
    )
    if not folder.exists():
        archive = subprocess.run(
            ["git", "archive", RELEASE], cwd=ROOT, stdout=subprocess.PIPE, check=True
        )
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
    return folder


def run_peer(name: str, file: Path, limit: float) -> Run:
    """Its process, from the file. After `limit` seconds it is stopped, and counts as infinite."""
    command, pattern, sign = PEERS[name]
    counts = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), str(THREADS))
    began = time.perf_counter()
    try:
        output = subprocess.run(
            command.format(file.name).split(),
            cwd=file.parent,
            env=os.environ | counts,
            capture_output=True,
            text=True,
            timeout=limit,
        ).stdout
    except subprocess.TimeoutExpired:
        return {"seconds": math.inf, "objectives": []}
    return {
        "seconds": time.perf_counter() - began,
        "objectives": [sign * float(found) for found in re.findall(pattern, output)],
    }


def race(entrants: Mapping[str, Callable[[], Run]]) -> dict[str, Run]:
    """They take turns. Each gets its run of median time."""
    runs: dict[str, list[Run]] = {name: [] for name in entrants}
    for turn in range(_MOST_ROUNDS):
        seconds = {name: [run["seconds"] for run in each] for name, each in runs.items()}
        if turn >= _LEAST_ROUNDS and max(map(sum, seconds.values())) > _ENOUGH_SECONDS:
            break
        for name, entrant in entrants.items():
            fastest = min(each[0] for each in seconds.values()) if turn else math.inf
            if not turn or seconds[name][0] < _TOO_SLOW_TO_REPEAT * max(fastest, 1.0):
                runs[name].append(entrant())
                # BLAS's threads spin for a moment after their work, which would slow the next.
                time.sleep(0.12 * (runs[name][-1]["seconds"] > 0.05))
    return {name: _median(each) for name, each in runs.items()}


def _median(runs: list[Run]) -> Run:
    middle = statistics.median_low(run["seconds"] for run in runs)
    return next(run for run in runs if run["seconds"] == middle)
