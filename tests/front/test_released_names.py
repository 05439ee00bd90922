"""What a release offered stays where it was, and `dctc` has all of it."""

import importlib
import subprocess
import sys
from importlib.metadata import version

import pytest

import dctc

RELEASED = {
    "dctc_pre": """ConicProgram ConicSolution Conversion InputError InputWarning Problem Result
        Status TooLargeError UnavailableError convert load_result problems read save_result
        write""",
    "dctc_pre.problems": "Graph acopf k_tree maxcut maxkcut opf path star theta",
    "dctc_pre.answers": "Cut OperatingPoint operating_point round_cut",
    "dctc_pre.errors": "InputError InputWarning TooLargeError UnavailableError",
    "dctc_pre.grids": "Case Network load_case",
    "dctc_pre.formats": "load_result read read_graph recover save_result write",
    "dctc_adapters": "Adapter Settings Solver cvxpy_solver solve",
    "dctc_adapters.reference": "Reference",
}


@pytest.mark.parametrize("module", RELEASED)
def test_each_name_is_where_it_was(module):
    home = importlib.import_module(module)
    assert [name for name in RELEASED[module].split() if not hasattr(home, name)] == []


def test_the_front_door_leads_to_the_same_things():
    for package in ("dctc_pre", "dctc_adapters"):
        for name in RELEASED[package].split():
            assert getattr(dctc, name) is getattr(importlib.import_module(package), name)
    assert dctc.answers.round_cut and dctc.formats.recover and dctc.grids.load_case
    assert {"solve", "Problem", "__version__"} <= set(dir(dctc))
    with pytest.raises(AttributeError, match="no attribute 'solved'"):
        _ = dctc.solved


def test_the_version(command):
    assert dctc.__version__ == version("dctc")
    assert command("dctc --version").stdout.split() == ["dctc", dctc.__version__]


@pytest.mark.parametrize(
    ("statements", "absent"),
    [
        ("import dctc; dctc.__version__", {"numba", "numpy", "scipy"}),
        ("import dctc; dctc.Problem.from_lmi([1], [[[[1]], [[1]]]])", {"numba"}),
        ("import dctc_pre as pre; pre.convert(pre.problems.star(3))", {"dctc", "dctc_adapters"}),
    ],
)
def test_only_what_is_used_is_loaded(statements, absent):
    script = f"{statements}; import sys; print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert not absent & set(run.stdout.split())


@pytest.mark.parametrize(
    ("module", "name"),
    [("problems", "maxcut"), ("answers", "Cut"), ("grids", "Case"), ("formats", "read_graph")],
)
def test_the_groups_of_names_can_be_imported_from(module, name):
    script = f"""
from dctc.{module} import {name}
import dctc, dctc_pre
assert dctc.{module} is dctc_pre.{module} and {name} is dctc.{module}.{name}
"""
    subprocess.run([sys.executable, "-c", script], check=True)
