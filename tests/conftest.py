import signal
import subprocess
import sys
from pathlib import Path

import pytest
from scipy.io import savemat

pytest.register_assert_rewrite("support")
# A shell's background job ignores Ctrl-C, which some tests send.
signal.signal(signal.SIGINT, signal.default_int_handler)

_SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture
def shared():
    if not (_SHARED / "data").is_dir():
        pytest.skip("the public test files are not in ../shared")
    return _SHARED


@pytest.fixture
def mosek_optimizer(monkeypatch):
    """The real one where there is a licence. Lists the violation MOSEK finds in each answer."""
    mosek = pytest.importorskip("mosek")
    from support import mosek_stand_in

    violations = []
    optimize = mosek.Task.optimize if mosek_stand_in.has_licence() else mosek_stand_in.stand_in

    def measured(task):
        response = optimize(task)
        figures = task.getsolutioninfonew(mosek.soltype.itr)
        # All but the two objectives.
        violations.append(max(figures[1:8] + figures[9:]))
        return response

    monkeypatch.setattr(mosek.Task, "optimize", measured)
    return violations


@pytest.fixture
def command(tmp_path, monkeypatch, capfd):
    """Runs `dctc` or `dctc-bench` in this process, in an empty folder."""
    import warnings

    from dctc import cli as dctc
    from dctc_bench import cli as bench

    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        arguments = [*line.split(), *map(str, more)]
        monkeypatch.setattr(sys, "argv", arguments)
        capfd.readouterr()
        with pytest.raises(SystemExit) as ended, warnings.catch_warnings(action="default"):
            {"dctc": dctc, "dctc-bench": bench}[arguments[0]].main()
        return subprocess.CompletedProcess(arguments, ended.value.code, *capfd.readouterr())

    return run


@pytest.fixture
def saved(tmp_path):
    def save(name, data):
        if isinstance(data, dict):
            savemat(tmp_path / name, data)
        else:
            (tmp_path / name).write_bytes(data if isinstance(data, bytes) else data.encode())
        return tmp_path / name

    return save
