"""The race against other solvers judges everyone by one independent answer."""

import importlib
import math
import shutil

import networkx as nx
import pytest

import dctc


@pytest.fixture
def rivals(pytestconfig, monkeypatch):
    monkeypatch.syspath_prepend(pytestconfig.rootpath / "benchmarks/scripts")
    return importlib.import_module("rivals")


def test_our_own_value_is_no_yardstick(rivals, monkeypatch, saved, capsys):
    path = saved("a.dat-s", "1\n1\n1\n1\n0 1 1 1 7\n1 1 1 1 1\n")
    objectives = {"dctc": 7.001, "CSDP": 7.0, "SDPA": -7.0, "DSDP": 7.000001}
    runs = {
        name: {"seconds": 0.5, "objectives": [8.0, value]} for name, value in objectives.items()
    }
    monkeypatch.setattr(rivals, "answers", lambda: {path: rivals.Answer(7.0, 1e-6)})
    monkeypatch.setattr(rivals, "race", lambda _: runs)
    monkeypatch.setattr(rivals.shutil, "which", lambda name: name)
    rivals.compare([path])
    assert capsys.readouterr().out.split()[-5:] == ["a", "wrong", "0.5", "wrong", "0.5"]


def test_a_run_beyond_the_limit_has_not_solved(rivals):
    late = {"seconds": rivals.LIMIT + 1, "objectives": [7.0]}
    assert rivals.seconds_to_solve(late, rivals.Answer(7.0, 1e-6)) == math.inf


@pytest.mark.parametrize("name", ["CSDP", "SDPA", "DSDP"])
def test_each_peers_objectives_are_read_with_their_sign(name, rivals, tmp_path):
    if not shutil.which(rivals.PEERS[name].line.split()[0]):
        pytest.skip(f"{name} is not installed")
    dctc.write(dctc.problems.theta(nx.cycle_graph(5)), file := tmp_path / "a.dat-s")
    assert rivals.run_peer(name, file, 30)["objectives"] == pytest.approx([5**0.5] * 2, rel=1e-5)
