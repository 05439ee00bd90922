"""A real Dask cluster, on loopback."""

import os
import signal
import socket
from pathlib import Path

import pytest
from distributed import LocalCluster

from dctc import clusters
from dctc_bench.config import Source
from dctc_bench.running import cluster as running
from dctc_bench.runs import expand
from support.sweeps import records, start, wait_until, write_config


def test_a_sweep_survives_the_loss_of_a_worker(sweep, tmp_path):
    Path("triangle.csv").write_text("a,b\nb,c\nc,a\n")
    hold, diary = tmp_path / "hold", tmp_path / "diary"
    hold.touch()
    held = {"name": "moody", "options": {"diary": str(diary), "while": str(hold)}}
    write_config(cases=["triangle.csv", "case9", "case14"], problems="maxcut", solvers=[held])
    options = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path}
    options["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=3, **options) as cluster,
        start("--scheduler", cluster.scheduler_address) as process,
    ):
        wait_until(lambda: diary.exists() and diary.read_text().count("\n") >= 2)
        # Though each worker has three threads, it holds one run.
        workers = [int(line.split()[1]) for line in diary.read_text().splitlines()]
        assert len(set(workers)) == len(workers) == 2
        os.kill(workers[0], signal.SIGKILL)
        hold.unlink()
        assert process.wait(240) == 0, process.stderr.read()

    on_cluster = {record["key"]: record["objective"] for record in records()}
    Path("out").rename("cluster")
    sweep()
    assert len(records("cluster")) == 3
    assert on_cluster == pytest.approx({record["key"]: record["objective"] for record in records()})


def test_a_worker_needs_only_the_bytes_of_an_input(sweep, tmp_path):
    (graph := Path("edge.csv")).write_text("a,b,5\n")
    write_config(cases="edge.csv", problems="maxcut")
    source = Source(tmp_path / "sweep.yaml")
    (run,), contents = expand(source, source.config()), graph.read_bytes()
    graph.unlink()
    assert running._carry_out(run, contents)["objective"] == pytest.approx(5)


def test_a_scheduler_that_does_not_answer_is_named(sweep, monkeypatch):
    monkeypatch.setattr(clusters, "_CONNECT_SECONDS", 1)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        done = sweep("--scheduler", address, cases="case9")
    assert done.returncode == 2
    assert f"no Dask scheduler answers at {address}" in done.stderr
