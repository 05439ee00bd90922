"""The limits of a container or a batch job, on a mock of Linux's control groups."""

import os
import subprocess
import sys

import pytest

from dctc_pre.support import cgroups, cores, memory

# The limit is on the job, two levels above the process. Of 70 MB in use, 30 are a cache.
GROUPS = {
    "version 2": {
        "own": "0::/batch/job/step/task\n",
        "memory.max": "max",
        "batch/job/memory.max": "100000000",
        "batch/job/memory.current": "70000000",
        "batch/job/memory.stat": "anon 40000000\ninactive_file 20000000\nactive_file 10000000",
        "batch/job/cpu.max": "250000 100000",
        "batch/job/step/task/memory.max": "max",
        "batch/job/step/task/cpu.max": "max 100000",
    },
    "version 1": {
        "own": "5:memory:/job/step\n3:cpu,cpuacct:/job/step\n1:name=systemd:/\n",
        "memory/job/memory.limit_in_bytes": "100000000",
        "memory/job/memory.usage_in_bytes": "70000000",
        "memory/job/memory.stat": "total_inactive_file 30000000",
        "memory/job/step/memory.limit_in_bytes": "9223372036854771712",
        "cpu/job/cpu.cfs_quota_us": "250000",
        "cpu/job/cpu.cfs_period_us": "100000",
        "cpu/job/step/cpu.cfs_quota_us": "-1",
        "cpu/job/step/cpu.cfs_period_us": "100000",
    },
    "a container that sees its own group at the root": {
        "own": "0::/docker/4f2a\n",
        "memory.max": "100000000",
        "memory.current": "40000000",
        "cpu.max": "250000 100000",
    },
}


@pytest.fixture
def machine(tmp_path, monkeypatch):
    monkeypatch.setattr(cgroups, "_MEMBERSHIPS", tmp_path / "own")
    monkeypatch.setattr(cgroups, "_MOUNTS", tmp_path)
    monkeypatch.setattr(cores, "_quota", cgroups.processor_quota)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    return tmp_path


@pytest.mark.parametrize("kind", GROUPS)
def test_the_limits_of_a_job_are_heeded(kind, machine):
    for name, text in GROUPS[kind].items():
        (machine / name).parent.mkdir(parents=True, exist_ok=True)
        (machine / name).write_text(text)
    assert (memory.available(), cores.available_cores()) == (60e6, 3)


@pytest.mark.parametrize(
    ("value", "count"), [("4", 4), ("2,8", 2), ("999", 64), ("0", 64), ("", 64), ("many", 64)]
)
def test_omp_num_threads_is_heeded(value, count, machine, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", value)
    assert cores.available_cores() == count


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize(("limit", "use"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_a_limit_on_addresses_is_heeded(limit, use):
    script = f"""
import psutil, resource
from dctc_pre.support import memory
limit = psutil.Process().memory_info().{use} + 10**8
resource.setrlimit(resource.{limit}, (limit, limit))
assert 9e7 < memory.available() <= 1e8
"""
    subprocess.run([sys.executable, "-c", script], check=True)
