"""From an empty cache. These compile everything twice over, and take minutes."""

import os
import subprocess
import sys

import pytest

# The largest ⟨C, X⟩ with a unit diagonal, on a cycle whose phases cancel, is 2 n.
SOLVE = """
import sys, numpy as np, dctc
from dctc_pre.compiled.cache import activity
n, k = 9, np.arange(9)
phases = np.exp(1j * k) if sys.argv[1] == "complex" else (-1.0) ** k
i, j = np.maximum(k, (k + 1) % n), np.minimum(k, (k + 1) % n)
costs = i, j, phases[i] * phases[j].conj()
problem = dctc.Problem.from_triplets(n, costs, (k, k, k, np.ones(n)), [1] * n, [1] * n, "max")
result = dctc.solve(problem)
print(result.status, round(result.objective, 5), activity["compiled"])
"""


@pytest.fixture
def environment(tmp_path):
    return os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}


def test_four_processes_fill_one_cache_and_a_fifth_reads_it(environment):
    def start(field):
        arguments = [sys.executable, "-c", SOLVE, field]
        return subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True, env=environment)

    for process in [start(field) for field in ("real", "complex") * 2]:
        assert process.communicate()[0].split()[:2] == ["optimal", "18.0"]
    for field in ("real", "complex"):
        assert start(field).communicate()[0].split() == ["optimal", "18.0", "0"]


def test_after_dctc_compile_no_example_of_the_manual_compiles(environment, tmp_path, pytestconfig):
    def run(*arguments):
        options = {"capture_output": True, "text": True, "cwd": pytestconfig.rootpath}
        done = subprocess.run([sys.executable, "-m", *arguments], env=environment, **options)
        assert done.returncode == 0, done.stdout + done.stderr
        return done

    def kernels():
        # pandapower compiles a function of its own into the same cache.
        return {file for file in tmp_path.rglob("*.nbc") if "pandapower_" not in file.parent.name}

    assert "[1/" in run("dctc.cli", "compile").stderr
    compiled = kernels()
    run("pytest", "tests/test_manual.py", "-p", "no:cacheprovider")
    assert compiled
    assert kernels() == compiled
