"""This tree beside the commit RELEASE, Clarabel, CSDP, SDPA and DSDP: `make speed`.

Name parts to run only those. A file, or a folder of them, is raced against the three classical
solvers: Debian's coinor-csdp, sdpa and dsdp. Give them a tuned BLAS, such as libopenblas0.
"""

import math
import sys
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from rivals import compare
from speed_entrants import RELEASE, ROOT, SHARED, THREADS, Dctc, Run, race, released_tree

import dctc
from dctc.cli.terminal import print_table

_NARROW_PROBLEMS = (
    "maxkcut case30",
    "opf case1354pegase",
    "maxkcut case13659pegase",
    "theta case9241pegase",
    "opf case2869pegase",
    "opf case6515rte",
    "maxkcut ktree-4-100000",
    "maxkcut band-4-100000",
)
_WITH_CLARABEL = _NARROW_PROBLEMS[:4]
_DATA = SHARED / "data"
_SDPLIB = _DATA / "sdplib"
_GSET = {f"G{k}": f"maxcut {_DATA}/gauntlet/gset/G{k}.txt.gz" for k in (51, 1, 22, 32, 55, 67, 81)}
_POSE_GRAPHS = {
    name: f"poses {_DATA}/gauntlet/poses/{name}.g2o.gz" for name in ("manhattan", "sphere2500")
}
_WITH_RELEASED = list(_GSET)[:4]  # the graphs on which the commit RELEASE is timed too
# Both engines take these, and most are near the line between them.
_FOR_BOTH = {
    **{name: f"maxcut {name}" for name in ("case30", "case300", "case1354pegase", "band-4-1000")},
    **{
        name: str(_SDPLIB / f"{name}.dat-s")
        for name in ("mcp100", "mcp124-1", "mcp500-1", "maxG11", "qpG11")
    },
    **{name: f"poses {_DATA}/poses/{name}.g2o.gz" for name in ("MIT", "CSAIL")},
}


def narrow() -> None:
    rows = []
    with Dctc(ROOT) as ours, Dctc(released_tree()) as released:
        for name in _NARROW_PROBLEMS:
            entrants = {
                "ours": partial(ours.warmed(name).run, name),
                "released": partial(released.warmed(name).run, name),
            }
            for threads in range(1, THREADS + 1) if name in _WITH_CLARABEL else ():
                entrants[f"on {threads}"] = partial(_by_clarabel, ours, name, threads)
            new, old, *others = race(entrants).values()
            row = [name, *_outcome(new), _seconds(new), _seconds(old), _ratio(old, new)]
            if best := min(others, key=lambda run: run["seconds"], default=None):
                row += [_seconds(best), f"{best['digits']:.1f}", _ratio(best, new)]
            rows.append(row)
    header = ["problem", "status", "L", "k", "seconds", RELEASE, "ratio", "Clarabel", "L", "ratio"]
    print_table(header, rows, left=2, title="Narrow graphs")


def _by_clarabel(ours: Dctc, name: str, threads: int) -> Run:
    """By its own clock, so that dctc's work around it is not held against it."""
    run = ours.run(name, formulation="condensed", solver="clarabel", threads=threads)
    return run | {"seconds": run["solver_seconds"]}


def wide() -> None:
    rows: list[list[str]] = []
    unit = math.nan
    with Dctc(released_tree()) as released:
        for label, name in (_GSET | _POSE_GRAPHS).items():
            with Dctc(ROOT) as ours:
                ours.warmed(name).run(name)
                entrants = {"ours": partial(ours.run, name)}
                if label in _WITH_RELEASED:
                    entrants["released"] = partial(released.warmed(name).run, name)
                new, *old = race(entrants).values()
            unit = old[0]["seconds"] if not rows else unit
            row = [label, *_outcome(new), _seconds(new), f"{new['seconds'] / unit:.3f}"]
            row += [f"{new['peak'] / 1e9:.2f}"]
            rows.append(row + ([_seconds(old[0]), _ratio(old[0], new)] if old else []))
    header = ["problem", "status", "L", "k", "seconds", "in t", "peak, GB", RELEASE, "ratio"]
    print_table(header, rows, left=2, title=f"Wide graphs; t is the time of {RELEASE} on G51")


def engines() -> None:
    rows, solvers = [], ("auto", "low-rank", "reference")
    with Dctc(ROOT) as ours:
        for label, name in _FOR_BOTH.items():
            entrants = {solver: partial(ours.run, name, solver=solver) for solver in solvers}
            for entrant in entrants.values():
                entrant()
            auto, *both = race(entrants).values()
            best = min(both, key=lambda run: run["seconds"])
            rows.append([label, auto["solver"], *map(_seconds, (auto, *both)), _ratio(auto, best)])
    header = ["problem", "choice", *solvers, "auto / best"]
    print_table(header, rows, left=2, title="The choice of engine, in seconds")


def memory() -> None:
    rows = []
    for name in (f"maxkcut {kind}-4-{n}" for kind in ("band", "ktree") for n in (10**5, 10**6)):
        with Dctc(ROOT) as ours:
            run = ours.warmed("maxkcut band-4-5000").run(name)
        sizes = (f"{run[key] / 1e9:.2f}" for key in ("peak", "predicted"))
        each = f"{run['timings']['solve'] / run['iterations']:.3f}"
        rows.append([name, *_outcome(run), _seconds(run), each, *sizes])
    header = ["problem", "status", "L", "k", "seconds", "T / k", "peak, GB", "predicted"]
    print_table(header, rows, left=2, title="Memory, of a fresh process")


def warm() -> None:
    case, rows = dctc.grids.load_case("case1354pegase"), []
    levels = np.cumprod(np.append(1, 1 + 0.02 * np.cos(np.linspace(2, 8, 23))))
    loads = [np.where(np.isin(np.arange(case.bus.shape[1]), (2, 3)), level, 1) for level in levels]
    for build in (dctc.problems.opf, dctc.problems.acopf):
        day = [build(replace(case, bus=case.bus * load)) for load in loads]
        solvers = [dctc.Solver(day[0], threads=THREADS) for _ in range(2)]
        pairs = [
            [
                s.solve(lower=p.lower, upper=p.upper, warm_start=bool(k))
                for k, s in enumerate(solvers)
            ]
            for p in day
        ]
        colds, warms = zip(*pairs, strict=True)
        counts = [sum(result.iterations for result in each) for each in (colds, warms)]
        apart = max(abs(one.objective / other.objective - 1) for one, other in pairs)
        optimal = sum(result.status == "optimal" for result in warms)
        rows.append(
            [
                build.__name__,
                *map(str, [optimal, *counts]),
                f"{counts[1] / counts[0]:.0%}",
                f"{apart:.0e}",
            ]
        )
    header = ["problem", "optimal", "cold iterations", "warm", "share", "largest difference"]
    print_table(header, rows, title="24 load levels of case1354pegase")


def compiling() -> None:
    names, columns = ("opf case30", "maxkcut case30", "acopf case30"), []
    for tree in (ROOT, released_tree()):
        with tempfile.TemporaryDirectory() as cache, Dctc(tree, NUMBA_CACHE_DIR=cache) as fresh:
            columns.append([fresh.run(name) for name in names])
    rows = [
        [name, _seconds(new), _seconds(old), _ratio(old, new)]
        for name, new, old in zip(names, *columns, strict=True)
    ]
    print_table(
        ["then", "seconds", RELEASE, "ratio"], rows, title="The first solves, with compiling"
    )


def _outcome(run: Run) -> list[str]:
    return [run["status"], f"{run['digits']:.1f}", str(run["iterations"])]


def _seconds(run: Run) -> str:
    return f"{run['seconds']:#.3g}".rstrip(".")


def _ratio(other: Run, ours: Run) -> str:
    return f"{other['seconds'] / ours['seconds']:.2f}"


if __name__ == "__main__":
    parts: dict[str, Callable[[], None]] = {
        part.__name__: part for part in (narrow, memory, warm, compiling)
    }
    if _DATA.is_dir():
        parts |= {"wide": wide, "engines": engines, "rivals": compare}
    words = sys.argv[1:] or list(parts)
    given = [Path(word) for word in words if word not in parts]
    if unknown := [str(path) for path in given if not path.exists()]:
        raise SystemExit(f"{unknown[0]} is no file, and none of {', '.join(parts)}")
    for word in filter(parts.__contains__, words):
        parts[word]()
    if given:
        compare([file for path in given for file in (sorted(path.glob("*.dat-s*")) or [path])])
