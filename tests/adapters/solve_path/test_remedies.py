"""The list of remedies, and each on a problem that is lost without it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg

from dctc import load_result, problems, save_result, solve
from dctc_adapters.engines.reference import Reference, remedies
from dctc_adapters.engines.reference import unit as engine
from dctc_adapters.path import Remedy
from support import awkward, disguises, faces, units
from support.dense import assert_infeasible, assert_solved, unit
from support.planted import ZOO


class Rough(Reference):
    """Stops at three digits of its own."""

    def solve(self, program, settings):
        return super().solve(program, replace(settings, tol=1e-4, digits=None))


class Noisy(Reference):
    """Spoils the fifth digit of its answer."""

    def solve(self, program, settings):
        found, random = super().solve(program, settings), np.random.default_rng(0)
        x, z = (v * (1 + 1e-5 * random.standard_normal(len(v))) for v in (found.x, found.z))
        return replace(found, x=x, z=z)


def clashing_scalars():
    rows = [(np.diag([1.0, 2]), 1, 1), (np.diag([3.0, -1]), 1, 1), (np.diag([4.0, 1]), 3, 3)]
    return awkward.dense([], unit(2, 0), rows)


def unstable():
    """P ⪰ I and AᵀP + PA ⪯ −I. The only ray has rank one, as one mode of A grows."""
    random, n = np.random.default_rng(0), 3
    T = random.standard_normal((n, n))
    A, rows = T @ np.diag([0.3, -1, -2]) @ np.linalg.inv(T), []
    for i, j in zip(*np.tril_indices(n), strict=True):
        E = unit(n, i, j)
        side = -np.trace(E @ (A + A.T + np.eye(n)))
        rows.append((linalg.block_diag(A @ E + E @ A.T, E), side, side))
    return awkward.dense([n, n], np.zeros((2 * n, 2 * n)), rows)


def twice_on_a_face():
    """The third row is the sum of the first two on the face, and beside it cancels a large cost."""
    random = np.random.default_rng(0)
    v, w = np.array([1.0, -random.integers(1, 4), 0]), random.standard_normal(3)
    beside, A, B = np.outer(v, w) + np.outer(w, v), np.diag([1.0, 1, 0]), unit(3, 2)
    rows = [(A, 2, 2), (B, 1, 1), (A + B + beside, 3, 3), (np.outer(v, v), -np.inf, 0)]
    cost = 10 ** random.uniform(1, 6) * beside + unit(3, 2, 0) + unit(3, 2, 1)
    return awkward.dense([3], cost, rows)


NEEDS = [
    ("purify", unstable(), Reference, "infeasible"),
    ("feasible point", units.unbounded(0).dense, Reference, "unbounded"),
    ("polish", ZOO["real"].dense, Rough, "optimal"),
    ("whole problem", twice_on_a_face(), Reference, "optimal"),
    ("face", faces.hidden_face(0)[0], Reference, "optimal"),
    ("double-double", faces.hidden_dual_face(0)[0], Reference, "optimal"),
    ("rescale", disguises.disguised(18, disguises.chain), Reference, "optimal"),
    ("fit units", awkward.two_units(1e15)[0], Reference, "optimal"),
]
# Later remedies that can do the work of an earlier one on its problem, at a higher price.
STAND_INS = {
    "face": ["double-double"],
    "purify": ["double-double"],
    "whole problem": ["polish"],
    "rescale": ["fit units"],
}


@pytest.mark.parametrize(("name", "dense", "adapter", "status"), NEEDS)
def test_a_remedy_settles_what_is_lost_without_it(name, dense, adapter, status, monkeypatch):
    result = solve(dense.problem(), "dual-ctc", adapter())
    assert result.status == status
    assert name in [run.name for run in result.remedies]
    gone = (name, *STAND_INS.get(name, ()))
    monkeypatch.setattr(engine, "REMEDIES", [r for r in remedies.REMEDIES if r.name not in gone])
    assert not solve(dense.problem(), "dual-ctc", adapter()).status.settled


def test_each_remedy_has_such_a_problem():
    """The hand-over has no name, and is among the tests of the table of engines."""
    named = {name for name, *_ in NEEDS} | {""}
    assert {remedy.name for remedy in remedies.REMEDIES} == named


def test_a_purified_ray_is_one():
    assert_infeasible(unstable(), solve(unstable().problem()))


def test_so_is_one_that_the_checker_has_cleaned():
    assert_infeasible(clashing_scalars(), solve(clashing_scalars().problem(), "condensed", Noisy()))


def test_a_plain_solve_needs_none():
    assert solve(problems.opf("case30")).remedies == ()


def test_their_iterations_are_a_part_of_the_whole_and_are_saved(tmp_path):
    lines = []
    result = solve(units.unbounded(0).dense.problem(), verbose=lines.append)
    (run,) = result.remedies
    told = next(k for k, line in enumerate(lines) if run.name in line)
    assert int(lines[told - 2].split()[0]) == result.iterations - run.iterations
    assert 0 < run.seconds < result.timings["solve"]
    save_result(result, tmp_path / "result.npz")
    assert load_result(tmp_path / "result.npz").remedies == result.remedies


def test_they_share_the_limit_on_iterations():
    problem = units.unbounded(0).dense.problem()
    whole = solve(problem)
    most = whole.iterations - whole.remedies[0].iterations
    result = solve(problem, max_iterations=most)
    assert (result.status, result.iterations) == ("limit", most)


def test_a_new_remedy_is_one_more_line_and_is_not_trusted(monkeypatch):
    def double(attempt, budget):
        answer = attempt.finding.answer.stretched(attempt.path.problem, np.full(9, 2.0))
        return attempt.path.check(replace(attempt.finding, answer=answer), budget)

    new = Remedy("double", lambda attempt: True, double)
    monkeypatch.setattr(engine, "REMEDIES", [*remedies.REMEDIES, new])
    result = solve(ZOO["real"].dense.problem())
    assert_solved(ZOO["real"].dense, result, ZOO["real"].optimum)
    assert result.remedies[-1].name == "double"
