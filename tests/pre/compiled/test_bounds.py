"""The kernels, compiled with checks on every pointer and index."""

import os
import subprocess
import sys
from pathlib import Path

STRAY = """
import numpy as np, pytest
from dctc_pre.compiled.jit import kernel
from dctc_pre.compiled.pointers import as_reals, at

@kernel
def read(values, k):
    return as_reals(at(at(values, 3), -2))[k]

values = np.arange(3) * 1j
assert [read(values, k) for k in (-2, 1, 3)] == [0, 1, 2]
for k in (-3, 4):
    with pytest.raises(IndexError, match="left its array"):
        read(values, k)
"""
SOLVES = """
import networkx as nx
from dctc import problems, solve
from support import awkward
from support.planted import ZOO

posed = [case.dense.problem() for case in ZOO.values()]
posed += [problems.theta(nx.gnm_random_graph(40, 300, seed=0)), awkward.chain(9)[0].problem()]
# Wide fronts, both directions for large cones, and columns of rank one.
posed += [problems.maxcut(nx.gnm_random_graph(110, 500, seed=0)), problems.opf("case118")]
assert solve(problems.opf("case39"), "unconverted", threads=2).status == "optimal"
for problem in posed:
    for formulation in ("auto", "ctc", "dual-ctc-aux"):
        assert solve(problem, formulation, threads=2).status == "optimal"
"""


def run_checked(script, folder):
    (folder / "checked.py").write_text(script)
    more = {"DCTC_CHECK_BOUNDS": "1", "PYTHONPATH": str(Path(__file__).parents[2])}
    arguments = [sys.executable, folder / "checked.py"]
    run = subprocess.run(arguments, env=os.environ | more, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


def test_a_pointer_that_leaves_its_array_is_caught(tmp_path):
    run_checked(STRAY, tmp_path)


def test_no_kernel_leaves_its_arrays(tmp_path):
    run_checked(SOLVES, tmp_path)
