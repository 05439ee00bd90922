"""The cones' kernels, against the definition of Nesterov–Todd scaling in NumPy."""

import numpy as np
import pytest

from dctc_adapters.engines.reference.cones.matrix_kernels import STEP_PRECISION
from dctc_adapters.team import Team
from dctc_pre.model.program import Cones
from support import cones as support

# Full batches and partly filled ones, in no order, and single cones.
REAL, HERMITIAN = np.array([34, 12, 1, 2, 4, 7, *[3] * 9]), np.array([9, 2, 33, *[3] * 5, 4])
CONES = Cones(0, 3, np.array([1, 2, 5]), REAL, HERMITIAN)
SIZE = sum(cone.dim for cone in CONES)


def parts(vector):
    return support.parts(CONES, vector)


def eigenvalues(x):
    if x.ndim == 2:
        return np.linalg.eigvalsh(x)
    return x[0] + np.array([-1, 1]) * np.linalg.norm(x[1:])


def jordan(x, y):
    return (x @ y + y @ x) / 2 if x.ndim == 2 else np.append(x @ y, x[0] * y[1:] + y[0] * x[1:])


def identity(x):
    return np.eye(len(x)) if x.ndim == 2 else np.eye(len(x))[0]


@pytest.fixture(params=[1, 2, 3])
def state(request):
    """After three steps from the identity: the cones, s, z and a pair of new directions."""
    random, team = np.random.default_rng(request.param), Team(request.param)
    with team.open():
        cones = support.InProgramRows(CONES, team)
        s = z = cones.lam
        for _ in range(3):
            ds, scaled_dz = random.standard_normal((2, SIZE))
            scaled_ds, dz = cones.applied("scale", ds), cones.applied("unscale", scaled_dz)
            assert ds @ dz == pytest.approx(scaled_ds @ scaled_dz)
            length = 0.8 * cones.call("longest_step", scaled_ds, scaled_dz, 10.0)
            s, z = s + length * ds, z + length * dz
            assert cones.step(scaled_ds, scaled_dz, length)
        yield cones, s, z, *random.standard_normal((2, SIZE))


def test_the_scaling_takes_s_and_z_to_the_same_point(state):
    cones, s, z, *_ = state
    np.testing.assert_allclose(cones.applied("scale", s), cones.lam, atol=1e-11)
    np.testing.assert_allclose(cones.applied("unscale", cones.lam), z, atol=1e-11)


@pytest.mark.parametrize("cone", [0, 3, 4, 5, 10, 18, 19, 21, 26])
def test_the_longest_step_ends_just_inside_the_boundary(state, cone):
    cones, _, _, *directions = state
    own = np.repeat(np.arange(len(CONES)) == cone, [each.dim for each in CONES])
    ds, dz = (own * (d - 3 * cones.lam) for d in directions)
    length = cones.call("longest_step", ds, dz, 10.0)

    def least(step):
        return min(eigenvalues(end).min() for d in (ds, dz) for end in parts(cones.lam + step * d))

    assert least(0.999999 * length) > 0 > least((1 + 2 * STEP_PRECISION) * length)
    assert not cones.step(ds, dz, 1.01 * length)


def test_the_corrector_solves_its_equation(state):
    cones, _, _, ds, dz = state
    vectors = cones.lam, ds, dz, cones.applied("aim", ds, dz, 0.3)
    for lam, s, z, d in zip(*map(parts, vectors), strict=True):
        np.testing.assert_allclose(
            jordan(lam, d + lam), 0.3 * identity(lam) - jordan(s, z), atol=1e-11
        )


def test_recentring_lifts_the_products_into_the_box(state):
    """A batch finds its eigenvectors only roughly here."""
    cones, _, _, ds, dz = state
    vectors = cones.lam, ds, dz, cones.applied("recentre", ds, dz, 0.2, (0.8, 1e3))
    for lam, s, z, d in zip(*map(parts, vectors), strict=True):
        product = jordan(lam + 0.2 * s, lam + 0.2 * z)
        lifted = eigenvalues(product + jordan(lam, d))
        np.testing.assert_allclose(lifted, eigenvalues(product).clip(0.8), atol=2e-3)
