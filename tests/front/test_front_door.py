"""`dctc` has every public name, and loads only what is used."""

import subprocess
import sys
from importlib.metadata import version

import pytest

import dctc
import dctc_adapters
import dctc_pre

EVERY_MODULE = """
import importlib, pkgutil, dctc_pre
for module in pkgutil.walk_packages(dctc_pre.__path__, "dctc_pre."):
    importlib.import_module(module.name)
dctc_pre.convert(dctc_pre.Problem.from_lmi([1], [[[[1, 1], [1, 1]], [[1, 0], [0, 1]]]]))
"""


@pytest.mark.parametrize("package", [dctc_pre, dctc_adapters])
def test_the_front_door_leads_to_the_same_things(package):
    differing = {n for n in package.__all__ if getattr(dctc, n) is not getattr(package, n)}
    assert differing == ({"read", "formats"} if package is dctc_pre else set())


def test_its_names_are_listed_and_no_other_is_found():
    assert {"solve", "Problem", "problems", "__version__"} <= set(dir(dctc))
    with pytest.raises(AttributeError, match="solved"):
        _ = dctc.solved


def test_the_version(command):
    assert dctc.__version__ == version("dctc")
    assert command("dctc --version").stdout.split() == ["dctc", dctc.__version__]


@pytest.mark.parametrize(
    ("statements", "absent"),
    [
        ("import dctc; dctc.__version__", {"numba", "numpy", "scipy"}),
        ("import dctc; dctc.Problem.from_lmi([1], [[[[1]], [[1]]]])", {"numba"}),
        ("from dctc.problems import star; star(3)", {"dctc_adapters.protocol", "networkx"}),
        (EVERY_MODULE, {"dctc", "dctc_adapters", "networkx", "clarabel", "scs", "cvxpy", "mosek"}),
    ],
    ids=["nothing", "a problem", "a builder", "the whole preprocessor"],
)
def test_only_what_is_used_is_loaded(statements, absent):
    script = f"{statements}\nimport sys; print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert not absent & set(run.stdout.split())


def test_the_preprocessor_reads_conic_files_and_sends_others_to_dctc(tmp_path):
    for name in ("a.dat-s", "a.cbf", "a.mat"):
        sign = dctc_pre.write(dctc.problems.star(3), tmp_path / name)
        assert sign * dctc.solve(dctc_pre.read(tmp_path / name)).objective == pytest.approx(2)
    with pytest.raises(dctc.InputError, match=r"case9: .* use dctc\.read"):
        dctc_pre.read("case9")
