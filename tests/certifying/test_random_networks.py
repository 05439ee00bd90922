"""No false certificate on random pandapower networks. DCTC_NETWORKS=500 tries that many."""

import os
from contextlib import suppress

import numpy as np
import pandapower as pp
import pytest

from dctc import certify
from support.networks import at_its_results, at_random_set_points, cost, excess, random_network, run

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*which no branch joins to a slack",
    "ignore::DeprecationWarning",
    "ignore::FutureWarning",
)
SEEDS = range(int(os.environ.get("DCTC_NETWORKS", 24)))
# What a power flow decides alone. How it shares out a bus's power among units is its own choice.
TABLES = (
    "bus",
    "line",
    "trafo",
    "trafo3w",
    "impedance",
    "load",
    "sgen",
    "storage",
    "xward",
    "shunt",
)


def costs_of_other_dispatches(net, random):
    for _ in range(6):
        with suppress(pp.LoadflowNotConverged):
            if excess(other := run(at_random_set_points(net, random))) <= 0:
                yield cost(other)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_verdict_holds_on_the_network_itself(seed):
    random = np.random.default_rng(seed)
    net = random_network(random)
    found, others = certify(net, threads=1), list(costs_of_other_dispatches(net, random))
    print(
        "STATUS",
        seed,
        found.status,
        found.gap_percent,
        len(others),
        found.message,
        found.conflict[:1],
    )
    assert "fails on the network itself" not in found.message
    assert all(
        found.certified_bound is None or found.certified_bound <= each + 1e-6 for each in others
    )
    if found.status == "infeasible":
        assert found.conflict and not others
    if found.cost is None:
        assert not others
        return
    found.write_results(net)
    assert excess(net) < 1e-4
    assert cost(net) == pytest.approx(found.cost, abs=1e-6) == net.res_cost
    again = at_its_results(net)
    for kind in TABLES:
        names = [name for name in again[f"res_{kind}"] if kind != "bus" or name[0] == "v"]
        ours, theirs = (each[f"res_{kind}"][names].to_numpy(float) for each in (net, again))
        assert ours == pytest.approx(theirs, abs=1e-3, nan_ok=True)
    for name in ("p_mw", "q_mvar"):
        ours, theirs = (
            each.res_gen[name].sum()
            + each.res_ext_grid[name].sum()
            - each.res_dcline.filter(regex=f"^{name[0]}_").sum().sum()
            for each in (net, again)
        )
        assert ours == pytest.approx(theirs, abs=1e-3)
    assert certify(net, check=True, threads=1).cost == pytest.approx(found.cost, abs=1e-3)
