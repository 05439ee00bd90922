import json
from pathlib import Path

import pandapower
import pytest
from pandapower import networks

from dctc import InputError, InputWarning, certify

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


@pytest.mark.parametrize(
    ("name", "cost"), [("case9", 5311.912), ("case30", 578.486), ("case118", 129704.74)]
)
def test_the_cost_is_that_of_runopp(name, cost):
    found = certify(getattr(networks, name)())
    assert found.status == "certified"
    assert found.cost == pytest.approx(cost, rel=1e-5)


def test_its_own_power_flow_agrees_with_the_dispatch_and_a_current_is_at_its_limit():
    net = networks.case30()
    tables = certify(net).point.tables()
    voltages = dict(zip(tables["buses"]["bus"], tables["buses"]["vm"], strict=True))
    generators = tables["generators"]
    powers = dict(zip(generators["element"], generators["p_mw"], strict=True))
    net.gen.p_mw = [powers[f"gen {row}"] for row in net.gen.index]
    net.gen.vm_pu = net.gen.bus.map(voltages)
    pandapower.runpp(net, numba=False)
    assert net.res_ext_grid.p_mw[0] == pytest.approx(powers["ext_grid 0"], abs=1e-4)
    assert net.res_line.loading_percent.max() == pytest.approx(100, abs=1e-2)


def test_the_answer_has_its_names(command):
    net = networks.case9()
    pandapower.toolbox.reindex_buses(net, {row: 100 - 10 * row for row in net.bus.index})
    net.bus.name, net.gen.name = [f"Bus {c}" for c in "ABCDEFGHI"], ["=Hydro", "Süd"]
    pandapower.to_json(net, "net.json")
    assert command("dctc certify net.json --answer a.json").returncode == 0
    answer = json.loads(Path("a.json").read_text())
    assert {row["bus"]: row["name"] for row in answer["buses"]} == net.bus.name.to_dict()
    named = [(row["element"], row["name"], row["bus"]) for row in answer["generators"]]
    assert named[1:] == [("gen 0", "=Hydro", 90), ("gen 1", "Süd", 80)]


def test_check_takes_its_results_with_open_switches_and_transformers():
    net = networks.create_cigre_network_mv()
    pandapower.create_poly_cost(net, 0, "ext_grid", 3)
    pandapower.runpp(net, numba=False)
    found = certify(net, check=True)
    assert found.status == "certified"
    assert found.cost == pytest.approx(3 * net.res_ext_grid.p_mw.sum())


def test_a_controllable_load():
    net = networks.case9()
    limits = {"min_p_mw": 0, "max_p_mw": 40, "min_q_mvar": 0, "max_q_mvar": 0}
    load = pandapower.create_load(net, 4, 10, controllable=True, **limits)
    pandapower.create_poly_cost(net, load, "load", -27)
    found = certify(net)
    pandapower.runopp(net, numba=False)
    assert 1 < net.res_load.p_mw[load] < 39
    assert found.cost == pytest.approx(net.res_cost, rel=1e-5)


def test_what_the_model_cannot_hold_is_named():
    net = networks.case9()
    pandapower.create_load(net, pandapower.create_bus(net, 345), 5)
    with pytest.warns(InputWarning, match="load 3, which no branch joins to a slack"):
        certify(net)
    pandapower.create_dcline(net, 3, 5, 10, 0, 0, 1, 1)
    with pytest.raises(InputError, match="can't hold dcline 0"):
        certify(net)
