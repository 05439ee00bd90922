"""Solves in several threads at once leave the process as they found it."""

import importlib.util
import subprocess
import sys

import pytest

SCRIPT = """
import os, signal, sys, time
from concurrent.futures import ThreadPoolExecutor
import dctc, threadpoolctl

solver, problem = sys.argv[1], dctc.problems.maxkcut("case14")
if solver == "mosek":
    import mosek
    sys.path.append(sys.argv[2])
    from support import mosek_stand_in
    mosek.Task.optimize = mosek_stand_in.stand_in

def solve(log):
    return dctc.solve(problem, solver=solver, tol=1e-6, verbose=log.append).objective

def blas_threads():
    return [library["num_threads"] for library in threadpoolctl.threadpool_info()]

optimum, logs = solve([]), [[] for _ in range(24)]
before = sys.stdout, blas_threads()
with ThreadPoolExecutor(4) as pool:
    futures, count = [pool.submit(solve, log) for log in logs], 0
    while not all(future.done() for future in futures):
        print("mine", flush=True)
        os.write(1, b"mine\\n")
        count += 2
        time.sleep(0.001)
assert all(abs(future.result() / optimum - 1) < 1e-4 for future in futures)
assert (sys.stdout, blas_threads()) == before
assert not any("mine" in line for log in logs for line in log)
assert solver == "mosek" or all(logs)
try:
    signal.raise_signal(signal.SIGINT)
except KeyboardInterrupt:
    print(count)
"""


@pytest.mark.parametrize("solver", ["reference", "clarabel", "scs", "copt", "mosek"])
def test_output_blas_and_ctrl_c_are_left_alone(solver, pytestconfig):
    if solver == "copt" and not importlib.util.find_spec("coptpy"):
        pytest.skip("COPT is not installed")
    arguments = [sys.executable, "-c", SCRIPT, solver, pytestconfig.rootpath / "tests"]
    done = subprocess.run(arguments, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    *mine, count = done.stdout.split()
    assert "".join(mine) == "mine" * int(count)
