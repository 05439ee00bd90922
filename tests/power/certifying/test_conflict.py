"""An infeasible grid names limits whose relaxing makes it feasible."""

import json
import sys
from dataclasses import replace

import numpy as np
import pandapower
import pytest
from scipy.io import savemat

from dctc import Status, certify
from dctc.power.cases.columns import Branch, Bus, Gen
from dctc.power.certifying import relaxation
from support.grids import excesses, random_grid, rows_of, tables_of, two_buses
from support.networks import feeder, run

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
COLUMNS = {
    "vmin": ("bus", Bus.VMIN), "vmax": ("bus", Bus.VMAX), "rating": ("branch", Branch.RATE_A),
    "angmin": ("branch", Branch.ANGMIN), "angmax": ("branch", Branch.ANGMAX),
    "pmin": ("gen", Gen.PMIN), "pmax": ("gen", Gen.PMAX),
    "qmin": ("gen", Gen.QMIN), "qmax": ("gen", Gen.QMAX),
}  # fmt: skip


def loaded(growth):
    case = tables_of("case30")
    case["bus"][:, 2:4] *= growth
    return case


def relaxed(case, conflict, share):
    """With each limit moved this share of the way that is needed."""
    case = {key: np.array(value, dtype=float) for key, value in case.items()}
    for each in (each for each in conflict if each.needed is not None):
        (table, column), row = COLUMNS[each.limit], int(each.element.split()[1]) - 1
        assert case[table][row, column] == pytest.approx(each.value)
        case[table][row, column] += share * (each.needed - each.value)
    return case


def assert_it_is_mended(case, conflict):
    eased = relaxed(case, conflict, 1.02)
    assert max(excesses(eased, rows_of(certify(eased, threads=1).point)).values()) < 1e-6
    assert [each.weight for each in conflict] == sorted(
        (each.weight for each in conflict), reverse=True
    )


def test_too_thin_a_line():
    net = feeder(max_i_ka=0.1, name="=Süd")
    found = certify(net)
    first = found.conflict[0]
    assert (found.status, *first[:4]) == (
        "infeasible",
        "line 0",
        "current",
        "=Süd",
        pytest.approx(100),
    )
    assert first.needed == pytest.approx(run(net).res_line.loading_percent[0])
    assert [each[:2] for each in found.conflict[1:]] == [("ext_grid 0", "vset")]
    net.line["max_loading_percent"] = 1.001 * first.needed
    assert (certify(net).status, certify(net).conflict) == ("certified", ())


@pytest.mark.parametrize("growth", [1.04, 1.1, 1.5])
def test_case30_with_more_load(growth):
    found = certify(case := loaded(growth), threads=1)
    assert (found.status, found.certified_bound) == ("infeasible", None)
    assert len(found.conflict) <= 8 or growth > 1.1
    assert_it_is_mended(case, found.conflict)
    assert certify(relaxed(case, found.conflict, 0.5), threads=1).cost is None


@pytest.mark.parametrize("seed", range(8))
def test_random_grids_under_too_much_load(seed):
    case = random_grid(np.random.default_rng(seed))
    case["bus"][-1, 2:4] = 250, 200 * (seed % 2)
    case["gen"][:, 8] *= 0.1 if seed % 4 == 0 else 1
    found = certify(case, gap=1, threads=1)
    assert found.status == "infeasible"
    assert_it_is_mended(case, found.conflict)


def test_every_limit_behind_closed_switches_is_named():
    net = feeder()
    for least in (1.05, 1.02, 0.95):
        pandapower.create_switch(net, 1, pandapower.create_bus(net, 20, min_vm_pu=least), "b")
    net.bus.loc[0, "max_vm_pu"] = 1.0
    found = certify(net)
    assert found.status == "infeasible"
    named = {each[:2] for each in found.conflict}
    assert {("bus 2", "vmin"), ("ext_grid 0", "vset"), ("bus 0", "vmax")} <= named
    assert not {("bus 1", "vmin"), ("bus 4", "vmin")} & named


def test_a_set_point_beyond_its_own_bus_limit():
    net = feeder()
    net.ext_grid["vm_pu"] = 1.15
    found = certify(net)
    assert found.status == "infeasible"
    assert {("ext_grid 0", "vset"), ("bus 0", "vmax")} <= {each[:2] for each in found.conflict}


def test_a_load_is_named_in_its_own_sign():
    net = feeder()
    net.ext_grid["max_p_mw"] = 6.0
    limits = {"min_p_mw": 20, "max_p_mw": 30, "min_q_mvar": 0, "max_q_mvar": 0}
    pandapower.create_load(net, 0, 0, controllable=True, **limits)
    first = certify(net).conflict[0]
    assert (*first[:2], first.value, first.needed) == (
        "load 1",
        "pmin",
        20,
        pytest.approx(0.99, abs=0.01),
    )


@pytest.mark.parametrize("direction", [1, -1])
def test_a_dc_line_is_named_by_what_it_sends(direction):
    net = feeder()
    net.ext_grid["max_p_mw"], far = 0.0, pandapower.create_bus(net, 20)
    pandapower.create_ext_grid(net, far)
    pandapower.create_dcline(net, *(far, 1)[::direction], direction, 10, 0.4, 1, 1, max_p_mw=3)
    first = certify(net).conflict[0]
    assert first[:2] == ("dcline 0", "pmax")
    assert (first.value, first.needed) == pytest.approx((3, 5.4 / 0.9), rel=1e-3)


def test_demand_on_an_island_with_no_source():
    found = certify(two_buses(branch=[], gen=two_buses()["gen"][:1], gencost=[[2, 0, 0, 2, 10, 0]]))
    assert (found.status, found.conflict[0][:2]) == ("infeasible", ("bus 2", "demand"))


def test_the_command_shows_it(command):
    savemat("heavy.mat", {"mpc": loaded(1.04)})
    first = json.loads(command("dctc certify heavy.mat --json").stdout)["conflict"][0]
    done = command("dctc certify heavy.mat --solved out.m")
    assert done.returncode == 0
    assert f"{first['element']} {first['limit']}" in " ".join(done.stdout.split())


def test_a_bound_above_the_dearest_dispatch_needs_no_ray(monkeypatch):
    """The relaxation needs a cost above 1,222.73, which every generator at full output is."""
    solve_first = relaxation.Relaxation.solve_first

    def with_bound(bound):
        def solved(*arguments):
            root, order = solve_first(*arguments)
            return root._replace(bound=bound), order

        monkeypatch.setattr(relaxation.Relaxation, "solve_first", solved)
        return certify(loaded(1.04), threads=1)

    assert with_bound(1222.7).status == "unknown"
    assert with_bound(1222.8).status == "infeasible"


def test_a_solver_is_not_believed_without_its_ray(monkeypatch):
    solve = relaxation.solve

    def lying(*arguments, **settings):
        return replace(
            solve(*arguments, **settings), status=Status.INFEASIBLE, certified_bound=None
        )

    monkeypatch.setattr(relaxation, "solve", lying)
    assert certify(tables_of("case9"), check=True).status == "unknown"


def test_without_ipopt_the_verdict_stands_and_the_lack_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "casadi", None)
    with pytest.warns(UserWarning, match="not named.*dctc.certify"):
        assert certify(loaded(1.5), check=True).status == "infeasible"
