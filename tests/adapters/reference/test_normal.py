"""Assembly, factorization and substitution, against a dense solve and against CHOLMOD."""

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from dctc_adapters import solve
from dctc_adapters.reference import team as team_module
from dctc_adapters.reference.cones.product import Product
from dctc_adapters.reference.normal import schedule
from dctc_adapters.reference.normal.cholmod import Cholmod
from dctc_adapters.reference.normal.multifrontal import Multifrontal
from dctc_adapters.reference.normal.system import NormalSystem
from dctc_pre import Problem, convert, problems
from dctc_pre.chordal.elimination import eliminate
from dctc_pre.formulations.normal_matrix import normal_pattern
from support.planted import ZOO, planted


def truss(n, softness, capped=False):
    """The lightest chain of bars, on a soft support, that carries a load at its end.

    In the dual, no bar may stretch by more than 1. So the end moves by n − 1 + softness.
    """
    bars = np.eye(n + 1)[:n] - np.eye(n + 1, k=-1)[:n]
    bars[0] /= softness
    load, one = np.zeros((2, n + 1, n + 1))
    load[n - 1, n] = load[n, n - 1] = 0.5
    one[n, n] = 1
    A = [*map(np.outer, bars, bars), one, *[np.eye(n + 1) + 0.01] * capped]
    return Problem.from_matrices(load, A, upper=[1] * (n + 1) + [1e4] * capped, sense="max")


PROGRAMS = {
    "mixed cones": (ZOO["blocks"].dense.problem(), "dual-ctc-aux"),
    "overlaps": (problems.opf("case30"), "ctc"),
    "dense columns": (problems.opf("case14"), "unconverted"),
    "large fronts": (problems.theta(nx.gnm_random_graph(40, 150, seed=0)), "condensed"),
    "many subtrees": (problems.maxkcut("case118"), "dual-ctc"),
    "rank one": (truss(12, 1.0), "ctc"),
    "rank one among dense": (truss(12, 1.0, capped=True), "unconverted"),
    "low rank": (planted(7, (20,), kinds="===", cones=(120, 3)).dense.problem(), "condensed"),
}


@pytest.mark.parametrize(
    ("backend", "threads"), [(Multifrontal, 1), (Multifrontal, 3), (Cholmod, 1)]
)
@pytest.mark.parametrize("name", PROGRAMS)
def test_the_normal_equation_is_solved(name, backend, threads, monkeypatch):
    if backend is Cholmod:
        pytest.importorskip("sksparse.cholmod")
    for module in (team_module, schedule):
        monkeypatch.setattr(module, "WORTH_A_THREAD", 10)
    program, random = convert(*PROGRAMS[name]).program, np.random.default_rng(0)
    G, team = program.G[:, program.permutation].sorted_indices(), team_module.Team(threads)
    elimination = eliminate(normal_pattern(G, program.cones), np.arange(G.shape[1]))
    cones = Product(program.cones, team)
    normal = NormalSystem(G, program.cones, elimination, cones, backend, team)
    with team.open():
        cones.reset()
        ds, dz = random.standard_normal((2, G.shape[0]))
        cones.advance(ds, dz, 0.7 * cones.longest_step(ds, dz, 1.0))
        scaled = np.empty(G.T.shape)
        for column, out in zip(G.T.toarray(order="C"), scaled, strict=True):
            cones.scale(column, out)
        expected = random.standard_normal(G.shape[1])
        x = scaled @ (scaled.T @ expected)
        assert normal.factor()
        normal.solve(x)
    np.testing.assert_allclose(x, expected, atol=1e-7)


@pytest.mark.parametrize("formulation", ["ctc", "dual-ctc", "dual-ctc-aux", "condensed"])
def test_cholmod_finds_the_same_fill_and_the_same_iterates(formulation):
    cholmod = pytest.importorskip("sksparse.cholmod")
    problem = problems.opf("case57")
    ours, theirs = (
        solve(problem, formulation, max_iterations=8, options={"factorization": name})
        for name in ("multifrontal", "cholmod")
    )
    assert theirs.objective == pytest.approx(ours.objective, rel=1e-6)

    program = convert(problem, formulation).program
    cones = [1 if c.kind in ("zero", "nonneg") else c.dim for c in program.cones]
    runs = np.repeat(cones, [c.dim // size for c, size in zip(program.cones, cones, strict=True)])
    touched = sparse.block_diag([np.ones((1, size)) for size in runs]) @ abs(program.G)
    touched = touched.tocsc()[:, program.permutation]
    matrix = sparse.csc_matrix(touched.T @ touched + sparse.eye_array(touched.shape[1]))
    factor = cholmod.cholesky(matrix, mode="simplicial", ordering_method="natural")
    assert factor.L().nnz == ours.statistics["factor_nonzeros"]


def test_stiff_bars_keep_their_elements_beside_a_large_common_motion():
    """Summed from the entries of M, these diagonal elements would have no digit left."""
    program = convert(truss(6, 1.0), "unconverted").program
    G, team = program.G[:, program.permutation].sorted_indices(), team_module.Team(1)
    cones = Product(program.cones, team)
    elimination = eliminate(normal_pattern(G, program.cones), np.arange(G.shape[1]))
    normal = NormalSystem(G, program.cones, elimination, cones, Multifrontal, team)
    with team.open():
        cones.reset()
        T = cones.real.scalings.T.reshape(7, 7)
        T[:6, 0] += 1e4 * np.pi
        scaled = np.empty(G.T.shape)
        for column, out in zip(G.T.toarray(order="C"), scaled, strict=True):
            cones.scale(column, out)
        H = scaled @ scaled.T
        x = np.sqrt(np.diag(H))
        assert normal.factor()
        normal.solve(x)
    np.testing.assert_allclose(H @ x, np.sqrt(np.diag(H)), rtol=1e-5)
