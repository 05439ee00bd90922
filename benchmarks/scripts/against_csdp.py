"""Time dctc and CSDP side by side: `python against_csdp.py FILE...`.

dctc's time runs from the file to the checked result, and CSDP's is that of its process. Each is
the best of three. CSDP is given other formats than SDPA as dctc writes them. Give it a tuned BLAS,
such as Debian's libopenblas0: with the reference BLAS it is several times slower.
"""

import functools
import shutil
import subprocess
import sys
import tempfile
import timeit
from pathlib import Path

from dctc.cli.terminal import cell, print_table
from dctc_adapters import solve
from dctc_pre import read, write


def compare(path: Path, folder: Path) -> list[str]:
    problem, sdpa = read(path), folder / "problem.dat-s"
    if path.suffix == ".dat-s":
        shutil.copy(path, sdpa)
    else:
        write(problem, sdpa)
    result = solve(problem)
    csdp = functools.partial(subprocess.run, ["csdp", sdpa], cwd=folder, capture_output=True)
    ours = min(timeit.repeat(lambda: solve(read(path)), number=1, repeat=3))
    theirs = min(timeit.repeat(csdp, number=1, repeat=3))
    outcome = [result.formulation, result.status, cell(result.objective, ".9g")]
    figures = [
        f"{result.accuracy.digits:.1f}",
        f"{ours:.3f}",
        f"{theirs:.3f}",
        f"{theirs / ours:.1f}",
    ]
    return [path.name, *outcome, str(problem.n), *figures]


if __name__ == "__main__":
    header = ["file", "chosen", "status", "objective", "n", "L", "dctc, s", "CSDP, s", "ratio"]
    with tempfile.TemporaryDirectory() as scratch:
        print_table(header, (compare(Path(name), Path(scratch)) for name in sys.argv[1:]), left=3)
