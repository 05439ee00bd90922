"""dctc, CSDP, SDPA and DSDP on public SDPA files, all judged by answers that none of them gave.

It prints the times, and draws the manual's plot of the share solved against time.
"""

import csv
import math
import shutil
import tempfile
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from matplotlib import rc_context
from matplotlib.figure import Figure
from speed_entrants import PEERS, ROOT, SHARED, Dctc, Run, race, run_peer

from dctc.cli.terminal import print_table
from dctc_pre.support.files import read_bytes

LIMIT = 30.0  # seconds
_OURS = "dctc"


class Answer(NamedTuple):
    value: float
    within: float  # the relative error that is allowed


def answers() -> dict[Path, Answer]:
    if not (table := SHARED / "reference/gauntlet.csv").exists():
        return {}
    with table.open() as file:
        rows = [row for row in csv.DictReader(file) if ".dat-s" in row["file"]]
    return {
        SHARED / "data" / row["file"]: Answer(float(row["answer"]), float(row["within"]))
        for row in rows
    }


def seconds_to_solve(run: Run, answer: Answer | None) -> float:
    """Infinite beyond the limit, and NaN if both objectives are wrong. With no answer, none is."""
    if run["seconds"] > LIMIT:
        return math.inf
    is_right = answer is None or any(
        abs(objective - answer.value) <= answer.within * (abs(answer.value) or 1.0)
        for objective in run["objectives"]
    )
    return float(run["seconds"]) if is_right else math.nan


def compare(paths: Sequence[Path] = ()) -> None:
    """On those files, or else on all that have an answer."""
    if missing := [name for name, peer in PEERS.items() if not shutil.which(peer.line.split()[0])]:
        raise SystemExit(
            f"install {', '.join(missing)} first: Debian's coinor-csdp, sdpa, dsdp and libopenblas0"
        )
    known, times = answers(), dict[str, dict[str, float]]()
    with Dctc(ROOT) as ours, tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "problem.dat-s"
        for path in paths or known:
            file.write_bytes(read_bytes(path))
            ours.run(str(file), time_limit=LIMIT)  # loads the kernels that it needs
            entrants: dict[str, Callable[[], Run]] = {_OURS: partial(ours.run, str(file))}
            entrants |= {name: partial(run_peer, name, file, LIMIT) for name in PEERS}
            answer = known.get(path.resolve())
            label = path.name.split(".")[0] + " (not judged)" * (answer is None)
            times[label] = {k: seconds_to_solve(run, answer) for k, run in race(entrants).items()}
    rows = ([name, *map(_cell, each.values()), _lead(each)] for name, each in times.items())
    print_table(["file", _OURS, *PEERS, "best / ours"], rows, title="SDPA files, in seconds")
    if not paths:
        with rc_context({"svg.fonttype": "none", "svg.hashsalt": ""}):
            _shares(times).savefig(ROOT / "docs/figures/solved.svg", metadata={"Date": None})


def _cell(seconds: float) -> str:
    if math.isfinite(seconds):
        return f"{seconds:.3g}"
    return "wrong" if math.isnan(seconds) else f"> {LIMIT:g}"


def _lead(times: Mapping[str, float]) -> str:
    best = min((times[name] for name in PEERS if math.isfinite(times[name])), default=math.nan)
    return f"{best / times[_OURS]:.2f}" if math.isfinite(best + times[_OURS]) else ""


def _shares(times: Mapping[str, Mapping[str, float]]) -> Figure:
    figure = Figure(figsize=(7, 3.8), layout="constrained")
    axes = figure.subplots()
    for name, style in zip((_OURS, *PEERS), ("-", "--", "-.", ":"), strict=True):
        solved = sorted(each[name] for each in times.values() if math.isfinite(each[name]))
        shares = [100 * count / len(times) for count in (*range(len(solved) + 1), len(solved))]
        label = f"{name}: {len(solved)} of {len(times)}"
        axes.step([1e-3, *solved, LIMIT], shares, style, where="post", label=label)
    axes.set(xscale="log", xlim=(3e-3, LIMIT), ylim=(0, 102), xlabel="seconds for each problem")
    axes.set(ylabel="% of the problems solved rightly")
    axes.grid(alpha=0.25)
    axes.legend(frameon=False, loc="lower right")
    return figure
