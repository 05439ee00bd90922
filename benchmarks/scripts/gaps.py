"""The gaps that this tree and the commit RELEASE prove in equal times: `gaps.py SECONDS CASE …`."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

from speed_entrants import ROOT, released_tree

from dctc.cli.terminal import cell, print_table


def certified(tree: Path, case: str, seconds: str) -> Any:
    command = [sys.executable, "-m", "dctc.cli", "certify", case, "--gap", "0.01", "--json"]
    path = os.pathsep.join(str(tree / folder) for folder in (".", "adapters"))
    run = subprocess.run(
        [*command, "--time-limit", seconds],
        cwd=tree,
        env=os.environ | {"PYTHONPATH": path},
        stdout=subprocess.PIPE,
    )
    return json.loads(run.stdout)


def compare(trees: list[Path], case: str, seconds: str) -> list[str]:
    old, new = (certified(tree, case, seconds)["gap_percent"] for tree in trees)
    return [case, cell(old, ".3f"), cell(new, ".3f"), cell(old and new and new / old, ".2f")]


if __name__ == "__main__":
    both = [released_tree(), ROOT]
    for each in both:  # This compiles the kernels.
        certified(each, "pglib_opf_case118_ieee", "600")
    rows = [compare(both, case, sys.argv[1]) for case in sys.argv[2:]]
    print_table(["case", "released, %", "this tree, %", "ratio"], rows)
