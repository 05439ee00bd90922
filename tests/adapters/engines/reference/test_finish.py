"""The method in double-double arithmetic, and when it runs."""

import subprocess
import sys

import numpy as np
import pytest

from dctc import Problem, Settings, Status, convert, problems, solve
from dctc_adapters.engines.reference import remedies
from dctc_adapters.engines.reference.adapter import analysed
from dctc_adapters.engines.reference.finish import Finish
from dctc_adapters.engines.reference.walk import Walk
from dctc_pre.compiled.precision import TWOFOLD
from dctc_pre.support.memory import OWN_BYTES
from support import faces
from support.dense import FORMULATIONS, assert_solved, one_block
from support.planted import ZOO, planted


def dense_rows(field):
    """One cone too large for lanes, with dense columns and a front too large for one sweep."""
    random, n = np.random.default_rng(0), 34
    A = random.standard_normal((150, n, n)).astype(field)
    A = A * np.exp(1j * A) if field is complex else A
    A = A + A.conj().transpose(0, 2, 1)
    return one_block(np.eye(n), A, np.trace(A, axis1=1, axis2=2).real).problem()


PROGRAMS = {
    "blocks": lambda: convert(ZOO["blocks"].dense.problem(), "dual-ctc"),
    "cone of low rank": lambda: convert(planted(7, cones=(120,)).dense.problem(), "condensed"),
    "large real": lambda: convert(dense_rows(float), "unconverted"),
    "large complex": lambda: convert(dense_rows(complex), "unconverted"),
    "many bags": lambda: convert(problems.theta(problems.k_tree(300)), "condensed"),
}


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("name", PROGRAMS)
def test_it_goes_where_doubles_can_not(name, threads):
    """A double's rounding ends near 1e-16 in the residuals, and long before that in the gap."""
    program, settings = PROGRAMS[name]().program, Settings(1e-15, 40, threads=threads)
    walk = Walk(analysed(program, settings, TWOFOLD), program, settings)
    assert any(sight.progress.error < 1e-14 for sight in walk.sights(None))
    found = walk.solution(Status.OPTIMAL)
    assert abs(program.G.T @ found.z + program.c).max() < 1e-12 * abs(program.c).max()
    assert program.c @ found.x == pytest.approx(-program.h @ found.z, 1e-12)


@pytest.mark.parametrize("formulation", FORMULATIONS)
@pytest.mark.parametrize("name", ZOO)
def test_it_finds_the_planted_optimum(name, formulation):
    known = ZOO[name]
    assert_solved(known.dense, solve(known.dense.problem(), formulation, Finish()), known.optimum)


def stalling():
    return faces.hidden_dual_face(0)[0].problem()


def test_the_result_says_that_it_ran():
    result = solve(stalling())
    assert result.remedies[-1].name == "double-double"
    assert "in double-double arithmetic" in result.message


def test_it_keeps_within_the_memory():
    needed = solve(stalling(), max_iterations=1).statistics["predicted_bytes"]
    result = solve(
        stalling(), options={"memory_limit_gb": 1e-9 * (needed + (needed - OWN_BYTES) / 2)}
    )
    assert not result.status.settled
    assert result.message.endswith("double-double arithmetic does not fit in memory")


def test_it_does_not_begin_where_the_time_would_not_do(monkeypatch):
    monkeypatch.setattr(remedies, "TWOFOLD_TIME", 1e12)
    result = solve(stalling(), time_limit=1e3)
    assert result.message.endswith("does not fit in the time limit")
    assert result.remedies[-1].iterations == 0


def test_it_shares_the_limit_on_iterations():
    whole = solve(stalling())
    most = whole.iterations - whole.remedies[-1].iterations + 3
    assert solve(stalling(), max_iterations=most).iterations == most


def test_it_is_not_lent_to_another_solver():
    result = solve(stalling(), solver="clarabel")
    assert not {"face", "double-double"} & {run.name for run in result.remedies}


def test_it_leaves_alone_a_solve_that_did_not_converge():
    problem = Problem.from_triplets(2, ([1], [0], [1.0]), ([0], [0], [0], [1.0]), [1], [1])
    assert "double-double" not in [run.name for run in solve(problem).remedies]


def test_a_plain_solve_loads_none_of_its_kernels():
    code = """
import dctc, gc, numba
assert dctc.solve(dctc.problems.theta(dctc.problems.k_tree(50))).status == "optimal"
kernels = [each for each in gc.get_objects() if isinstance(each, numba.core.dispatcher.Dispatcher)]
print(*(signature for kernel in kernels for signature in kernel.signatures))
"""
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert "float64" in loaded
    assert "twofold" not in loaded
