"""Planted problems keep their status and their optimum, whatever their units."""

import numpy as np
import pytest

from dctc_adapters import solve
from support import units
from support.dense import FORMULATIONS

KINDS = [
    units.feasible,
    units.infeasible,
    units.unbounded,
    units.degenerate,
    units.locally_infeasible,
]


def count_decided(kinds, change, seeds, solver="reference"):
    decided = 0
    for seed in seeds:
        for kind in kinds:
            known = change(kind(seed), np.random.default_rng(seed))
            result = solve(known.dense.problem(), FORMULATIONS[seed % len(FORMULATIONS)], solver)
            if result.status.settled:
                decided += 1
                assert result.status == known.status, (kind.__name__, seed)
            if result.status == "optimal":
                size = abs(known.optimum) or np.abs(known.dense.C * known.X).sum()
                assert abs(result.objective - known.optimum) <= 1e-5 * size, (kind.__name__, seed)
    return decided


@pytest.mark.parametrize("change", units.CHANGES)
def test_no_status_is_false_and_nearly_all_are_decided(change):
    seeds = range(24 if change is units.all_together else 12)
    assert count_decided(KINDS, change, seeds) >= 0.95 * len(seeds) * len(KINDS)


def test_the_same_holds_with_another_solver():
    assert count_decided(KINDS[:3], units.all_together, range(8), "clarabel") >= 18
