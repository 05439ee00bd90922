import time

import pytest
from threadpoolctl import threadpool_info

from dctc_adapters.reference.team import Team


def blas_threads():
    return max(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")


@pytest.mark.parametrize(("cores", "later"), [(2.0, 2), (1.0, 1)])
def test_blas_keeps_its_threads_only_while_they_get_their_cores(cores, later, monkeypatch):
    team, clock, before = Team(2), [0.0], blas_threads()
    monkeypatch.setattr(time, "perf_counter", lambda: clock[0])
    monkeypatch.setattr(time, "process_time", lambda: cores * clock[0])
    with team.open():
        assert blas_threads() == 1
        with team.lend_to_blas(True):
            assert blas_threads() == 2
            clock[0] += 1
        with team.lend_to_blas(True):
            assert blas_threads() == later
    assert blas_threads() == before
