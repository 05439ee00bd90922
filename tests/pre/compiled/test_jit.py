import os
import subprocess
import sys

CALLER = """
from dctc_pre.compiled.jit import activity, kernel
from callee import constant

@kernel
def call():
    return constant()

print(call(), dict(activity))
"""
CALLEE = "from dctc_pre.compiled.jit import subroutine\n@subroutine\ndef constant(): return {}\n"


def run(folder, value, **environment):
    if not (folder / "caller.py").exists():
        (folder / "caller.py").write_text(CALLER)
    (folder / "callee.py").write_text(CALLEE.format(value))
    inherited = {name: text for name, text in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    return subprocess.run(
        [sys.executable, "-B", folder / "caller.py"],
        capture_output=True,
        text=True,
        check=True,
        env=inherited | environment,
    )


def test_a_kernel_is_cached_until_a_subroutine_in_another_file_changes(tmp_path):
    first, second, third = (run(tmp_path, value) for value in (1, 1, 22))
    assert first.stdout == "1 {'compiled': 1}\n"
    assert "Compiling" in first.stderr
    assert (second.stdout, second.stderr) == ("1 {'loaded': 1}\n", "")
    assert third.stdout == "22 {'compiled': 1}\n"


def test_a_package_that_cannot_be_written_caches_in_the_home_folder(tmp_path):
    # A file in the folder's place stops even root.
    (tmp_path / "__pycache__").touch()
    home = {"HOME": str(tmp_path / "home"), "XDG_CACHE_HOME": str(tmp_path / "home")}
    run(tmp_path, 1, **home)
    assert run(tmp_path, 1, **home).stdout == "1 {'loaded': 1}\n"


def test_with_nowhere_to_cache_it_runs_and_names_the_remedy(tmp_path):
    (blocked := tmp_path / "__pycache__").touch()
    done = run(tmp_path, 1, HOME=str(blocked), XDG_CACHE_HOME=str(blocked))
    assert done.stdout.startswith("1 ")
    assert "NUMBA_CACHE_DIR" in done.stderr
