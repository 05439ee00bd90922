import signal
import statistics
from pathlib import Path

import psutil
import pytest

from support.sweeps import records, start, wait_until, write_config


def moody(**options):
    return {"name": "moody", "options": options}


def test_a_comparison_is_printed_and_recorded(sweep):
    formulations = ["ctc", "dual-ctc", "dual-ctc-aux"]
    done = sweep(cases="case9", problems="opf", formulations=formulations, repeats=3, threads=1)
    assert done.returncode == 0
    assert "[3/3] opf case9 dual-ctc-aux" in done.stderr
    assert next(line for line in done.stdout.splitlines() if "case9" in line).split()[:3] == [
        "case9",
        "9",
        "25",
    ]
    assert [record["formulation"] for record in records()] == formulations
    for record in records():
        assert record["objective"] == pytest.approx(301.56123)
        assert record["seconds"] == statistics.median(record["repeat_seconds"])
        assert (record["format_version"], record["threads"], len(record["repeat_seconds"])) == (
            1,
            1,
            3,
        )
        assert record["peak_memory_mb"] > 50
        assert record["versions"]["numba"] and record["hardware"]["processor"]


def test_mishaps_are_outcomes_and_the_sweep_goes_on(sweep):
    solvers = [
        moody(crash=True),
        moody(sleep=600),
        moody(bytes=2 * 10**9, sleep=3),
        "absent",
        "reference",
    ]
    done = sweep(cases=[3], problems="star", solvers=solvers, limits={"seconds": 8, "memory_gb": 1})
    outcomes = [record["status"] for record in records()]
    assert outcomes == ["crashed", "timeout", "out-of-memory", "skipped", "optimal"]
    assert "SIGABRT" in records()[0]["message"]
    assert done.returncode == 0


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_sweep_resumes_and_repeats_nothing(how, sweep):
    Path("hold").touch()
    write_config(
        cases=[3], problems="star", solvers=["reference", moody(diary="diary", **{"while": "hold"})]
    )
    with start() as process:
        wait_until(lambda: Path("diary").exists() and Path("diary").read_text())
        assert "another dctc-bench is running" in sweep().stderr
        process.send_signal(how)
        assert "Traceback" not in process.stderr.read()
    worker = int(Path("diary").read_text().split()[0])
    wait_until(lambda: not psutil.pid_exists(worker) or psutil.Process(worker).status() == "zombie")
    (first,) = records()
    with Path("out/results.jsonl").open("a") as file:
        file.write('{"format_version": 1, "ke')
    Path("hold").unlink()

    assert sweep().returncode == 0
    assert records()[0] == first
    assert [record["status"] for record in records()] == ["optimal"] * 2


def test_a_changed_config_or_input_is_run_again_and_nothing_is_lost(sweep):
    def run(weight, **more):
        Path("edge.csv").write_text(f"a,b,{weight}\n")
        sweep(cases="edge.csv", problems="maxcut", **more)
        (record,) = records()
        assert record["objective"] == pytest.approx(weight, rel=1e-3)
        return record

    first, _, loose = run(1), run(2), run(2, options={"tol": 1e-4})
    assert loose["options"] == {"tol": 1e-4}
    assert run(1) == first
    assert len(Path("out/superseded.jsonl").read_text().splitlines()) == 2


def test_a_bad_input_file_does_not_stop_the_others(sweep):
    Path("bad.dat-s").write_text("1\n")
    done = sweep(cases=["bad.dat-s", "case9"])
    assert [record["status"] for record in records()] == ["invalid", "optimal"]
    assert done.returncode == 2
    assert "bad.dat-s, line 1" in done.stderr.splitlines()[-1]
