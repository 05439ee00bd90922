"""Each projection against NumPy, or against the conditions that define a nearest point."""

import numpy as np
import pytest
from scipy import sparse

from dctc import Problem
from dctc_adapters.engines.first_order import vector_cones
from dctc_adapters.engines.first_order.affine import Affine
from dctc_adapters.engines.first_order.anderson import MEMORY, Anderson
from dctc_adapters.engines.first_order.sets import Sets
from dctc_adapters.engines.first_order.spectral import Spectral
from dctc_adapters.engines.first_order.splitting import Splitting
from dctc_adapters.team import Team
from dctc_pre.formulations.split_problem import lay_out
from dctc_pre.model import triangles
from dctc_pre.model.cones import VectorCones
from dctc_pre.planning.merging import whole_blocks


def positive_part(svec, n, is_hermitian):
    i, j, imaginary = triangles.entries(np.arange(len(svec)), n, is_hermitian)
    weights, W = np.where(i == j, 1, np.sqrt(2)), np.zeros((n, n), complex)
    np.add.at(W, (i, j), svec / weights * np.where(imaginary, 1j, 1))
    values, Q = np.linalg.eigh(W)
    found = (Q * values.clip(0) @ Q.conj().T)[i, j] * weights
    return np.where(imaginary, found.imag, found.real)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("phase", [1, 1j])
def test_bags_of_every_order(phase, threads):
    orders = np.array([2, 3, 3, 5, 9, 2, 4, 7, 12, 32, 33, 40, 70])
    firsts = np.cumsum(orders) - orders
    problem = Problem.from_triplets(orders, (firsts + 1, firsts, np.full(len(orders), phase)))
    layout, team = lay_out(problem, whole_blocks(problem)), Team(threads)
    vector = np.random.default_rng(0).standard_normal(layout.copy_count)
    vector[: layout.copy_starts[1]] = 0.0
    with team.open():
        found = Sets(Splitting.of(problem, layout), team).exactly(vector)
    pieces = zip(np.split(vector, layout.copy_starts[1:-1]), orders, strict=True)
    right = np.concatenate([positive_part(svec, n, phase == 1j) for svec, n in pieces])
    np.testing.assert_allclose(found, right, atol=1e-11)


@pytest.mark.parametrize("is_hermitian", [False, True])
@pytest.mark.parametrize("shift", [-30.0, -5.0, 5.0, 30.0])
def test_the_linearized_projection_errs_by_the_square_of_the_step(shift, is_hermitian):
    random, n = np.random.default_rng(0), 20
    count = triangles.dimension(n, is_hermitian)
    base, direction = random.standard_normal((2, count))
    base[triangles.place(np.arange(n), np.arange(n), n, is_hermitian)] += shift
    bag, found = Spectral(n, is_hermitian, slice(0, count)), np.empty(count)
    for vector in (base + 1e-3 * direction, base):  # The second measures the curvature.
        bag.project(vector, found, 1e-9)
    bag.project(moved := base + 1e-5 * direction, found, 1e-6)
    assert bag.decompositions == 2
    np.testing.assert_allclose(found, positive_part(moved, n, is_hermitian), atol=1e-8)


@pytest.mark.parametrize("is_dual", [False, True])
@pytest.mark.parametrize("digits", [0, 3])
def test_cones_of_vectors_meet_moreaus_conditions(digits, is_dual):
    random = np.random.default_rng(digits)
    shapes = VectorCones.of(np.full(300, 3), 600, random.uniform(0.05, 0.95, 300))
    shapes = VectorCones(shapes.runs, 3 * np.arange(100) + 1, shapes.exponents)
    shapes = shapes.dual if is_dual else shapes
    vectors = random.standard_normal(3600) * 10 ** random.uniform(-digits, digits, 3600)
    vectors[random.random(3600) < 0.05] = 0.0
    nearest = vector_cones.project(shapes, vectors)
    sizes, rest = np.linalg.norm(vectors.reshape(-1, 3), axis=1), nearest - vectors
    assert (shapes.outside(nearest) <= 1e-9 * sizes).all()
    assert (shapes.dual.outside(rest) <= 1e-9 * sizes).all()
    assert (abs((nearest * rest).reshape(-1, 3).sum(axis=1)) <= 1e-9 * sizes**2).all()


def test_the_linear_step_is_that_of_a_dense_solve():
    random, n = np.random.default_rng(0), 12
    rows = random.standard_normal((7, n)) * (random.random((7, n)) < 0.4)
    A = np.vstack([rows[:3], rows[0] + rows[1], 2 * np.eye(n)[[4]]])
    G = np.vstack([np.eye(n), 3 * np.eye(n)[:2], rows[3:]])
    b, q = A @ random.standard_normal(n), random.standard_normal(n)
    step = Affine(sparse.csr_array(A), sparse.csr_array(G))
    system = np.block([[G.T @ G, A.T], [A, np.zeros((5, 5))]])
    right = np.linalg.lstsq(system, np.append(q, b), rcond=None)[0][:n]
    solved = step.solved(q)
    np.testing.assert_allclose(solved.x + step.nearest_zero(b), right, atol=1e-9)
    np.testing.assert_allclose(G.T @ G @ solved.x + step.of_equalities(q, solved) @ A, q, atol=1e-9)


def test_the_acceleration_solves_a_slow_linear_iteration():
    rates, anderson, w = np.repeat([0.01, 0.1, 1.0], 5), Anderson(15), np.zeros(15)
    for _ in range(2 * MEMORY):
        w = anderson.next(w, rates * (1 - w))
    np.testing.assert_allclose(w, 1, atol=1e-6)
