"""The lanes must not depend on the processor's vector width."""

import os
import subprocess
import sys
from pathlib import Path


def test_the_dense_kernels_are_right_for_a_generic_processor():
    tests = str(Path(__file__).with_name("test_dense.py"))
    arguments = [
        sys.executable,
        "-m",
        "pytest",
        "-q",
        "-p",
        "no:cacheprovider",
        "-k",
        "True",
        tests,
    ]
    environment = os.environ | {"NUMBA_CPU_NAME": "generic"}
    run = subprocess.run(arguments, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout
