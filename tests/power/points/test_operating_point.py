import numpy as np
import pytest
from pypower import api as pypower
from pypower.ext2int import ext2int

from dctc import problems
from dctc.answers import operating_point
from dctc_adapters import solve
from support.grids import pypower_opf, tables_of


def point_of(case):
    return operating_point(case, solve(problems.acopf(case)))


@pytest.mark.parametrize("name", ["pglib_opf_case14_ieee", "pglib_opf_case30_ieee"])
def test_an_exact_relaxation_agrees_with_pypower(name):
    case = tables_of(name)
    case["bus"][:, 8] += 10  # the reference angle
    point, theirs, inner = point_of(case), pypower_opf(case), ext2int(case)

    Y, v = pypower.makeYbus(100, inner["bus"], inner["branch"])[0], point.voltages
    net = -(case["bus"][:, 2] + 1j * case["bus"][:, 3])
    np.add.at(net, point.generator_buses - 1, point.dispatch)
    assert np.abs(v * (Y @ v).conj() - net / 100).max() < 1e-5
    assert point.globally_optimal
    assert point.rank_ratio < 1e-6
    np.testing.assert_allclose(np.abs(v), theirs["bus"][:, 7], atol=1e-4)
    np.testing.assert_allclose(np.angle(v, deg=True), theirs["bus"][:, 8], atol=1e-2)
    np.testing.assert_allclose(point.dispatch.real, theirs["gen"][:, 1], atol=1e-2)
    np.testing.assert_allclose(point.prices.real, theirs["bus"][:, 13], atol=1e-2)
    np.testing.assert_allclose(point.prices.imag, theirs["bus"][:, 14], atol=1e-2)


def test_an_inexact_relaxation_claims_no_global_optimum():
    point = point_of("pglib_opf_case5_pjm")
    assert point.mismatch > 1e-3
    assert not point.globally_optimal


def test_an_early_stop_claims_no_global_optimum():
    name = "pglib_opf_case14_ieee"
    assert not operating_point(name, solve(problems.acopf(name), max_iterations=5)).globally_optimal


def test_each_island_keeps_its_own_reference_angle_and_bus_numbers():
    one, other = tables_of("pglib_opf_case14_ieee"), tables_of("pglib_opf_case14_ieee")
    other["bus"][:, 8] = -20
    for table, columns in (("bus", 1), ("gen", 1), ("branch", 2)):
        other[table][:, :columns] += 500
    tables = ("bus", "gen", "branch", "gencost")
    both, alone = point_of(one | {k: np.vstack([other[k], one[k]]) for k in tables}), point_of(one)
    assert both.buses.tolist() == [*range(501, 515), *range(1, 15)]
    assert both.globally_optimal
    expected = np.append(alone.voltages * np.exp(-1j * np.radians(20)), alone.voltages)
    np.testing.assert_allclose(both.voltages, expected, atol=1e-4)
