import sys

import pytest

from dctc import problems
from dctc_adapters import solve
from dctc_pre import UnavailableError

PLUG_IN = """
from dctc_adapters.engines.reference import Reference

class Mine:
    def version(self):
        return "4.2"

    def solve(self, program, settings):
        return Reference().solve(program, settings)
"""


def test_another_package_registers_a_solver(tmp_path, monkeypatch, command):
    (tmp_path / "my_solver.py").write_text(PLUG_IN)
    (metadata := tmp_path / "my_solver-1.dist-info").mkdir()
    (metadata / "METADATA").write_text("Name: my_solver\nVersion: 1\n")
    points = "[dctc.solvers]\nmine = my_solver:Mine\nbroken = my_solver:Absent\n"
    (metadata / "entry_points.txt").write_text(points)
    monkeypatch.syspath_prepend(tmp_path)

    result = solve(problems.star(3), solver="mine")
    assert (result.solver, result.objective) == ("mine", pytest.approx(2))
    listed = [line.split()[:3] for line in command("dctc solvers").stdout.splitlines()]
    assert ["mine", "yes", "4.2"] in listed
    assert ["broken", "no", "solver"] in listed


@pytest.mark.parametrize(
    ("solver", "package"),
    [("clarabel", "clarabel"), ("scs", "scs"), ("mosek", "mosek"), ("copt", "coptpy")],
)
def test_a_missing_package_names_its_remedy(solver, package, monkeypatch, command):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(UnavailableError, match=rf"pip install .*\[{solver}\]"):
        solve(problems.star(3), solver=solver)
    done = command("dctc solve case9 --solver", solver)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
