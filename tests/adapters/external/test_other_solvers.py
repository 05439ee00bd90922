import signal
import threading
import time

import pytest

from dctc import problems
from dctc_adapters import solve
from dctc_adapters.external import output
from dctc_pre import InputError, UnavailableError


@pytest.fixture(params=["clarabel", "scs", "copt"])
def solver(request):
    pytest.importorskip({"copt": "coptpy"}.get(request.param, request.param))
    return request.param


def test_the_log_goes_to_the_caller_and_nowhere_else(solver, capfd):
    log = []
    solve(problems.star(3), solver=solver)
    solve(problems.star(3), solver=solver, verbose=log.append)
    assert solver in "".join(log).lower()
    assert capfd.readouterr() == ("", "")


def test_an_unknown_option_is_named(solver):
    with pytest.raises(InputError, match="speed"):
        solve(problems.star(3), solver=solver, options={"speed": 1})


@pytest.mark.parametrize("wanted", [False, True])
def test_clarabel_decomposes_only_when_asked(wanted):
    log, options = [], {"chordal_decomposition_enable": True} if wanted else {}
    result = solve(
        problems.maxkcut("case30"), "unconverted", "clarabel", verbose=log.append, options=options
    )
    assert any("chordal decomposition" in line for line in log) == wanted
    assert result.objective == pytest.approx(337.42496, rel=1e-6)


def test_the_size_limit_of_copt_is_a_clear_message():
    pytest.importorskip("coptpy")
    try:
        solve(problems.maxkcut("case1354pegase"), "dual-ctc", "copt", max_iterations=1)
    except UnavailableError as error:
        assert "size limit" in str(error)
    else:
        pytest.skip("COPT has a licence")


def test_clarabel_is_given_power_flow_in_units_that_it_can_solve():
    result = solve(problems.acopf("pglib_opf_case118_ieee"), "condensed", "clarabel")
    assert result.objective == pytest.approx(97143.75, rel=1e-5)


def test_ctrl_c_within_scs_reaches_the_caller(monkeypatch):
    """SCS sets its own handler, so the signal is sent as it prints its first iteration."""

    def write(_, text):
        if text.lstrip().startswith("0|"):
            signal.raise_signal(signal.SIGINT)
        return len(text)

    monkeypatch.setattr(output._Switchboard, "write", write)
    with pytest.raises(KeyboardInterrupt) as raised:
        solve(problems.maxkcut("case118"), solver="scs", verbose=[].append)
    assert raised.traceback[-1].path.name == "scs.py"


def test_an_infinite_time_limit_is_none(solver):
    result = solve(problems.star(3), solver=solver, tol=1e-6, time_limit=float("inf"))
    assert result.status == "optimal"


@pytest.mark.parametrize("logs", [True, False])
def test_clarabel_logs_as_it_goes_and_stops_at_ctrl_c(logs, monkeypatch):
    """It is held at its second iteration until the caller has seen the log and been interrupted."""
    clarabel = pytest.importorskip("clarabel")
    real, asked = clarabel.DefaultSolver, []

    class Held:
        def __init__(self, *data):
            self.solver = real(*data)

        def __getattr__(self, name):
            return getattr(self.solver, name)

        def set_termination_callback(self, should_stop):
            def held(info):
                deadline = time.monotonic() + 60
                if info.iterations == 2 and not logs:
                    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
                while info.iterations == 2 and not should_stop(info):
                    assert time.monotonic() < deadline
                    time.sleep(0.01)
                asked.append(info.iterations)
                return should_stop(info)

            self.solver.set_termination_callback(held)

    def log(line):
        if line.split()[:1] == ["1"]:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(clarabel, "DefaultSolver", Held)
    with pytest.raises(KeyboardInterrupt):
        solve(problems.theta("case30"), solver="clarabel", verbose=logs and log)
    assert max(asked) <= 2
