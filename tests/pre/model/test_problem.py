import numpy as np
import pytest
from scipy import sparse

from dctc import problems
from dctc_adapters import solve
from dctc_pre import InputError, Problem, convert

EYE, ONE = np.eye(2), ([0], [0], [1.0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[1, np.nan], [np.nan, 1]],), r"C\[0, 1\] is NaN"),
        ((EYE, [EYE, [[np.inf, 0], [0, 0]]], 0, 1), r"A\[1\]\[0, 0\] is infinite"),
        ((EYE, [sparse.csr_array([[0, 1], [2, 0]])], 0, 1), r"A\[0\] is not symmetric.*\[1, 0\]"),
        (([[0, 1j], [1j, 0]],), "C is not Hermitian"),
        (([[1j, 0], [0, 0]],), r"\[0, 0\] is not real"),
        ((np.ones((2, 3)),), "C must be a square matrix"),
        ((EYE, [np.eye(3)], 0, 1), r"A\[0\] must be 2 × 2"),
        ((EYE, [EYE, EYE], [0, 2], [1, 1]), "constraint 1: lower = 2.0 is above upper = 1.0"),
        ((EYE, [EYE], [np.nan], [1]), r"lower\[0\] is NaN"),
        ((EYE, [EYE], [0, 0], [1, 1]), "lower must be 1 values"),
        ((EYE, [EYE], np.inf, np.inf), "constraint 0: no number lies between"),
        ((EYE, [EYE]), "need lower or upper"),
        ((EYE, [], None, None, "maximise"), "sense must be"),
        (([["1", "0"], ["0", "1"]],), "C must be an array of numbers"),
    ],
)
def test_bad_matrices_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        Problem.from_matrices(*arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((2, ([2], [0], [1.0])), r"objective: i\[0\] = 2 is out of range"),
        ((2, ([1], [-1], [1.0])), r"objective: j\[0\] = -1 is out of range"),
        ((2, ([0.5], [0], [1.0])), "not an integer"),
        ((2, ([0], [1], [1.0])), "above the diagonal"),
        ((2, ([0], [0], [1j])), "must be real"),
        ((2, ([0, 1], [0], [1.0])), "differ in length"),
        ((2, ONE, ([0], [1], [0], [np.nan]), [0], [0]), r"k = 0, i = 1, j = 0\) is NaN"),
        ((2, ONE, ([1], *ONE), [0], [0]), r"constraints: k\[0\] = 1 is out of range"),
        (([1, 1], ([1], [0], [1.0])), "lies in no block"),
        ((0,), "n must be between"),
        ((2.5,), "n must be an integer"),
        ((10**12,), "n must be between"),
    ],
)
def test_bad_triplets_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        Problem.from_triplets(*arguments)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"formulation": "dual"}, "unknown formulation 'dual'"),
        ({"solver": "sedumi"}, "unknown solver 'sedumi'"),
        ({"ordering": [0, 0, 1]}, "each vertex once"),
        ({"tol": 0}, "tol must be"),
        ({"threads": 0}, "threads must be"),
        ({"time_limit": -1}, "time_limit must not be negative"),
        ({"options": {"speed": 11}}, "unknown option"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        solve(problems.star(2), **settings)


def test_triplets_are_mirrored_as_conjugates_and_repeats_add_up():
    C = np.array([[1, 2 - 3j], [2 + 3j, -1]])
    triplets = ([0, 1, 1, 1], [0, 0, 0, 1], [1, 2, 3j, -1])
    trace = ([0, 0], [0, 1], [0, 1], [1, 1])
    values, vectors = np.linalg.eigh(C)
    for problem in (
        Problem.from_triplets(2, triplets, trace, [1], [1]),
        Problem.from_matrices(sparse.csr_matrix(C), [EYE], [1], [1]),
    ):
        result = solve(problem)
        (U,), v = result.factors, vectors[:, 0]
        assert result.objective == pytest.approx(values[0], rel=1e-7)
        np.testing.assert_allclose(U @ U.conj().T, np.outer(v, v.conj()), atol=1e-6)


def test_a_problem_keeps_its_own_copy_of_the_data():
    i, values, bound = np.arange(2), np.array([1.0, 2.0]), np.ones(1)
    problem = Problem.from_triplets(2, (i, i, values), (0 * i, i, i, np.ones(2)), bound, bound)
    i[:], values[:], bound[:] = 0, 5.0, 7.0
    assert solve(problem).objective == pytest.approx(1)


def test_the_cones_of_a_program_read_as_a_list():
    program = convert(problems.maxkcut("case9"), "dual-ctc").program
    assert [cone.kind for cone in program.cones[:3]] == ["zero", "nonneg", "psd"]
    assert sum(cone.dim for cone in program.cones) == program.G.shape[0] == len(program.h)
