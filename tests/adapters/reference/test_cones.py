"""The cones' kernels, against the definition of Nesterov–Todd scaling in NumPy."""

import numpy as np
import pytest

from dctc_adapters.reference.cones.product import Product
from dctc_adapters.reference.team import Team
from dctc_pre.model import triangles
from dctc_pre.model.program import Cones

CONES = Cones(0, 3, np.array([1, 2, 5]), np.array([2, 3, 4, 6, 12]), np.array([2, 3, 4, 9]))
SIZE = sum(cone.dim for cone in CONES)


def parts(vector):
    """Each cone's piece; a matrix where it is one."""
    pieces = np.split(vector, np.cumsum([cone.dim for cone in CONES])[:-1])
    for cone, piece in zip(CONES, pieces, strict=True):
        if cone.kind == "nonneg":
            piece = np.diag(piece)
        elif cone.kind != "soc":
            i, j, imaginary = triangles.entries(np.arange(cone.dim), cone.order, cone.kind != "psd")
            half = np.zeros((cone.order,) * 2, dtype=complex)
            np.add.at(half, (i, j), piece * 1j**imaginary / np.where(i == j, 2, np.sqrt(2)))
            piece = half + half.conj().T
        yield piece


def eigenvalues(x):
    if x.ndim == 2:
        return np.linalg.eigvalsh(x)
    return x[0] + np.array([-1, 1]) * np.linalg.norm(x[1:])


def jordan(x, y):
    return (x @ y + y @ x) / 2 if x.ndim == 2 else np.append(x @ y, x[0] * y[1:] + y[0] * x[1:])


def identity(x):
    return np.eye(len(x)) if x.ndim == 2 else np.eye(len(x))[0]


def applied(operation, *arguments):
    operation(*arguments, out := np.empty(SIZE))
    return out


@pytest.fixture(params=range(3))
def state(request):
    """After three steps from the identity: the cones, s, z and a pair of new directions."""
    random, team = np.random.default_rng(request.param), Team(2)
    cones = Product(CONES, team)
    with team.open():
        cones.reset()
        s, z = cones.lam.copy(), cones.lam.copy()
        for _ in range(3):
            ds, dz = random.standard_normal((2, SIZE))
            length = 0.8 * cones.longest_step(ds, dz, 10.0)
            scaling = np.array([applied(cones.scale, unit) for unit in np.eye(SIZE)]).T
            s, z = s + length * np.linalg.solve(scaling, ds), z + length * scaling.T @ dz
            assert cones.advance(ds, dz, length)
        yield cones, s, z, *random.standard_normal((2, SIZE))


def test_the_scaling_takes_s_and_z_to_the_same_point(state):
    cones, s, z, *_ = state
    np.testing.assert_allclose(applied(cones.scale, s), cones.lam, atol=1e-11)
    np.testing.assert_allclose(applied(cones.unscale, cones.lam), z, atol=1e-11)


def test_the_longest_step_ends_on_the_boundary(state):
    cones, _, _, ds, dz = state
    length = cones.longest_step(ds, dz, 10.0)
    ends = [part for d in (ds, dz) for part in parts(cones.lam + length * d)]
    assert min(eigenvalues(end).min() for end in ends) == pytest.approx(0, abs=1e-12)
    assert not cones.advance(ds, dz, 1.01 * length)


def test_the_corrector_solves_its_equation(state):
    cones, _, _, ds, dz = state
    vectors = cones.lam, ds, dz, applied(cones.aim, ds, dz, 0.3)
    for lam, s, z, d in zip(*map(parts, vectors), strict=True):
        np.testing.assert_allclose(
            jordan(lam, d + lam), 0.3 * identity(lam) - jordan(s, z), atol=1e-11
        )


def test_recentring_lifts_the_products_into_the_box(state):
    cones, _, _, ds, dz = state
    vectors = cones.lam, ds, dz, applied(cones.recentre, ds, dz, 0.2, (0.8, 1e3))
    for lam, s, z, d in zip(*map(parts, vectors), strict=True):
        product = jordan(lam + 0.2 * s, lam + 0.2 * z)
        lifted = eigenvalues(product + jordan(lam, d))
        np.testing.assert_allclose(lifted, eigenvalues(product).clip(0.8), atol=1e-10)
