"""Times solves for `speed.py`, in whichever dctc is first on the path: one request a line.

It uses public names only, so that it can time another commit too.
"""

import functools
import json
import resource
import runpy
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np

from dctc import problems, read
from dctc_adapters import solve
from dctc_pre import Problem


def band(n: int, width: int = 4, kept: float = 0.6) -> problems.Graph:
    """Each vertex is joined to each of the next `width` with the probability `kept`."""
    random, tails = np.random.default_rng(0), np.arange(n).repeat(width)
    heads = tails + np.tile(np.arange(1, width + 1), n)
    edges = (heads < n) & (random.random(len(heads)) < kept)
    weights = random.uniform(0.5, 1.5, edges.sum())
    return problems.Graph.from_edges(range(n), tails[edges], heads[edges], weights)


@functools.lru_cache(maxsize=1)
def built(name: str) -> Problem:
    """From a name such as "opf case30", "maxkcut ktree-4-1000" or "maxkcut band-4-1000".

    "maxcut FILE" reads a graph, and "poses FILE" a pose graph by a module of the public files.
    """
    builder, case = name.split(maxsplit=1)
    if builder == "poses":
        cases = next(each / "cases" for each in Path(case).parents if (each / "cases").is_dir())
        posed: Problem = runpy.run_path(str(cases / "poses.py"))["pose_graph"](case)
        return posed
    if Path(case).is_file():
        return read(case, problem=builder)
    family, *sizes = case.split("-")
    make = band if family == "band" else problems.k_tree
    problem: Problem = getattr(problems, builder)(make(*map(int, sizes[::-1])) if sizes else case)
    return problem


def timed(name: str, settings: dict[str, Any]) -> dict[str, Any]:
    """A file's time includes reading it, as another solver's does."""
    problem = None if Path(name).is_file() else built(name)
    began = time.perf_counter()
    result = solve(problem or read(name), **settings)
    return {
        "seconds": time.perf_counter() - began,
        "status": str(result.status),
        "objectives": [result.objective, result.dual_objective],
        "digits": result.accuracy.digits,
        "iterations": result.iterations,
        "timings": result.timings,
        "solver_seconds": result.statistics.get("solver_seconds"),
        "formulation": result.formulation,
        "solver": result.solver,
        "predicted": result.statistics.get("predicted_bytes"),
        "peak": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024,
    }


if __name__ == "__main__":
    for line in sys.stdin:
        print(json.dumps(timed(*json.loads(line))), flush=True)
