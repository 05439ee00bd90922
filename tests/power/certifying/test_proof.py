"""On random grids: no step of the proof may cut off a feasible point."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from dctc import certify, problems, solve
from dctc.power.certifying import agenda
from dctc.power.certifying.local import LocalSolver
from dctc.power.certifying.polar import Start
from dctc.power.certifying.relaxation import Relaxation
from dctc.power.certifying.search import Search
from dctc.power.certifying.workers import Workers
from dctc.power.model.acopf import build_acopf
from dctc.power.model.box import Box
from dctc.power.model.cuts import flow_cuts, standard_cuts, wedges
from dctc.power.points.dispatch import Dispatch
from dctc.power.points.operating_point import point_of
from dctc_pre.recovery.primal import Primal
from support.grids import excesses, random_grid, rows_of, tables_of

SEEDS = range(12)
SLACK = 1e-6  # The points are feasible to 1e-8.


@cache
def grid_and_points(seed):
    """Local optima from random starts, for the grid's own costs and for others."""
    random = np.random.default_rng(seed)
    while True:
        case, points = random_grid(random), []
        model, n = build_acopf(case), len(case["bus"])
        for spread in np.repeat([0, 0.3, 3, 30], 4):
            other = np.vstack([case["gencost"], [[2, 0, 0, 3, 0, 0, 0]] * n])
            other[:, 5] += spread * random.normal(size=2 * n)
            local = LocalSolver(build_acopf(case | {"gencost": other}))
            start = random.uniform(0.9, 1.1, n), random.uniform(-0.4, 0.4, n)
            found = local.solve(Start(*start, local.flat_start().scalars), 10).dispatch
            point = Dispatch(model.network, found.voltages, found.generation, found.dc_flows)
            answer = rows_of(point_of(point, 0 * point.voltages, 0, None))
            if max(excesses(case, answer).values()) <= 1e-8:
                points.append(point)
            elif not points:
                break
        if len(points) >= 8:
            return case, model, points


def values(model, forms, point):
    return Primal(model.problem, [point.voltages[:, None]], np.zeros(0)).values(forms)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_feasible_point_meets_every_cut_of_any_box_around_it(seed):
    _, model, points = grid_and_points(seed)
    relaxation, random = Relaxation(model), np.random.default_rng(seed)
    quantities, nearest = relaxation.quantities, -math.inf
    for point in points:
        at = quantities.at(point.voltages[:, None])
        boxes = [relaxation.first_box]
        for width in (0.3, 0.03, 0.001):
            # Often the point is at an end, where a cut is tightest.
            below, above = random.uniform(-width, width, (2, len(at))).clip(0)
            boxes.append(Box(at - below, at + above))
        for box in boxes:
            every = np.ones(len(quantities.circles), dtype=bool)
            cuts = [cut(quantities, box, every) for cut in (wedges, flow_cuts)]
            narrow = quantities.narrowed(box)
            assert np.maximum(narrow.lower - at, at - narrow.upper).max() <= SLACK
            for forms, bounds in [*cuts, standard_cuts(quantities, box)]:
                nearest = (values(model, forms, point) - bounds).max(initial=nearest)
    assert abs(nearest) <= SLACK


@pytest.mark.parametrize("seed", SEEDS)
def test_tightening_and_splitting_keep_every_point_that_is_cheap_enough(seed):
    _, model, points = grid_and_points(seed)
    relaxation, costs = Relaxation(model), sorted(point.cost for point in points)
    root, order = relaxation.solve_first(math.inf, 1)
    search = Search(relaxation, root, order, Workers(None, 1), 1)
    search.lower_level(level := costs[seed % 3 * len(costs) // 3] * (1 + 1e-5))
    for step in range(12):
        if step % 3 == 2:
            search.weakest.idle_rounds = math.inf
        search.step(lambda: math.inf)
        assert search.bound <= costs[0] * (1 + SLACK)
        for point in (point for point in points if point.cost <= level):
            at = relaxation.quantities.at(point.voltages[:, None])
            outside = [np.maximum(n.box.lower - at, at - n.box.upper).max() for n in search.nodes]
            assert min(outside) <= SLACK
    assert search.splits
    assert search.probes


@pytest.mark.parametrize("seed", SEEDS)
def test_no_feasible_point_costs_less_than_the_bound(seed):
    case, _, points = grid_and_points(seed)
    least, found = min(point.cost for point in points), certify(case, gap=0.01, threads=1)
    assert found.status == "certified"
    assert found.certified_bound <= least * (1 + SLACK)
    assert max(excesses(case, rows_of(found.point)).values()) <= 1e-6
    assert solve(problems.acopf(case, cuts=True)).certified_bound <= least * (1 + SLACK)


def test_regions_keep_every_point_that_is_cheap_enough(monkeypatch):
    monkeypatch.setattr(agenda, "LARGE_GRID", 0)
    monkeypatch.setattr(agenda, "REGIONS", (8, 16))
    # With the whole grid so dear, only regions are probed.
    monkeypatch.setattr(agenda, "_WHOLE_GRID_FACTOR", 1e3)
    monkeypatch.setattr(agenda.Agenda, "_on_whole", lambda *_: [])
    case, random = tables_of("pglib_opf_case39_epri__api"), np.random.default_rng(0)
    model, points = build_acopf(case), []
    for spread in np.linspace(0, 0.3, 8):
        other = case["gencost"].copy()
        other[:, 5] *= 1 + spread * random.normal(size=len(other))
        local = LocalSolver(build_acopf(case | {"gencost": other}))
        points.append(replace(local.solve(local.flat_start(), 10).dispatch, network=model.network))
    relaxation, level = Relaxation(model), np.median([point.cost for point in points])
    search = Search(relaxation, *relaxation.solve_first(math.inf, 1), Workers(None, 1), 1)
    search.lower_level(level)
    search.step(lambda: math.inf)
    first = search.weakest.box
    for _ in range(3):
        search.step(lambda: math.inf)
    lower, upper = search.weakest.box
    assert (upper - lower < 0.5 * (first.upper - first.lower)).sum() > 20
    for point in (point for point in points if point.cost <= level):
        at = relaxation.quantities.at(point.voltages[:, None])
        assert point.violation.amount <= SLACK
        assert np.maximum(lower - at, at - upper).max() <= SLACK


def test_some_of_these_grids_need_tightening():
    gaps = [certify(grid_and_points(seed)[0], threads=1).gap_percent for seed in SEEDS]
    assert sum(gap > 0.02 for gap in gaps) >= 2


@pytest.mark.parametrize(
    ("name", "cost", "plain", "with_cuts"),
    [
        ("3_lmbd", 5812.6, 0.39, 0.0),
        ("5_pjm", 17552, 5.22, 0.10),
        ("118_ieee__sad", 105160, 3.24, 1.78),
    ],
)
def test_the_cuts_narrow_the_gap_and_are_no_default(name, cost, plain, with_cuts):
    for options, gap in (({}, plain), ({"cuts": True}, with_cuts)):
        result = solve(problems.acopf(f"pglib_opf_case{name}", **options))
        assert 100 * (1 - result.certified_bound / cost) == pytest.approx(gap, abs=0.02)
