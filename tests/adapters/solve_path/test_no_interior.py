"""Problems with no strictly feasible point, on either side, and those with no answer at all."""

from collections import Counter

import numpy as np
import pytest
from scipy import linalg, sparse

from dctc import Problem, Settings, Solver, convert, problems, read, solve
from dctc_adapters.engines.reference.on_face import OnFace
from dctc_adapters.engines.reference.stall import Growth
from dctc_pre.faces.face import Exposure, Face
from dctc_pre.model.program import Cones, ConicProgram
from dctc_pre.planning.prediction import predict
from support import faces, models
from support.dense import FORMULATIONS, assert_solved, one_block, unit


def names(result):
    return [run.name for run in result.remedies]


@pytest.mark.parametrize("pose", [faces.hidden_face, faces.hidden_dual_face])
def test_a_face_that_hides_in_sums_of_rows(pose):
    statuses = Counter()
    for seed in range(100):
        dense, optimum = pose(seed, hermitian=seed & 1, banded=seed & 2)
        result = solve(dense.problem())
        statuses[result.status] += 1
        if result.status.settled:
            assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, 1e-6))
    assert statuses["optimal"] >= 95


@pytest.mark.parametrize("hermitian", [False, True])
@pytest.mark.parametrize("formulation", FORMULATIONS[:-1])
@pytest.mark.parametrize("pose", [faces.hidden_face, faces.hidden_dual_face])
def test_the_face_gives_one_side_exactly(pose, formulation, hermitian):
    """The other side has many solutions on the face. Rounding picks one, and with it the digits."""
    is_dual, digits = pose is faces.hidden_dual_face, []
    holds_matrix = formulation not in ("ctc", "unconverted")
    for seed in range(3):
        dense, optimum = pose(seed, hermitian, banded=True)
        result = solve(dense.problem(), formulation, OnFace(Growth(is_dual != holds_matrix, 1.0)))
        assert result.statistics["faces"] == 1
        exact = result.dual_objective if is_dual else result.objective
        assert exact == pytest.approx(optimum, 1e-8)
        digits.append(result.scaled_accuracy.digits)
    assert max(digits) > 4


@pytest.mark.parametrize(("tilt", "is_real"), [(1e-11, False), (1e-6, True)])
def test_the_error_of_a_search_leaves_no_column_on_the_face(tilt, is_real):
    """The unknown of such a column would run off to its inverse."""
    G, cones = -sparse.eye_array(3, format="csr"), Cones(psd=np.array([2]))
    program = ConicProgram(
        np.array([0.0, 0, 1]), G, np.zeros(3), cones, np.arange(3), np.array([0, 3])
    )
    exposing = np.array([1, np.sqrt(2) * tilt, tilt**2])
    reduced = Face.of(program, Exposure(exposing, of_slack=False)).program.G
    assert reduced.toarray().ravel() == pytest.approx([0, np.sqrt(2) * tilt, -1], abs=1e-10)
    assert reduced[:, [1]].nnz == is_real


@pytest.mark.parametrize("of_z", [False, True])
def test_where_there_is_an_interior_no_face_is_found(of_z):
    problem = problems.theta(problems.k_tree(20))
    program = convert(problem, "condensed").program
    assert OnFace(Growth(of_z, 1.0)).solve(program, Settings()).message == "found no face"


def test_the_multipliers_are_those_of_the_problem_as_posed():
    dense, optimum = faces.hidden_face(6, banded=True)
    assert_solved(dense, result := solve(dense.problem()), optimum)
    assert names(result)[0] == "face"


def test_a_face_costs_the_factor_no_fill():
    """The null vectors overlap like tiles, so a basis of the face would be dense."""
    n, random = 60, np.random.default_rng(0)
    N = np.zeros((n, n // 2 - 1))
    for k in range(n // 2 - 1):
        N[2 * k : 2 * k + 4, k] = random.uniform(1, 2, 4)
    problem = one_block(np.diag(np.arange(1.0, n + 1)), [N @ N.T, np.eye(n)], [0, 1]).problem()
    V = linalg.null_space(N.T)
    result = solve(problem, "dual-ctc-aux")
    assert result.objective == pytest.approx(linalg.eigvalsh(V.T * np.arange(1, n + 1) @ V)[0])
    assert result.omega == 4

    whole = convert(problem, "dual-ctc-aux").program
    vector = np.zeros(len(whole.h))
    vector[whole.cones.rows("psd")] = (
        np.resize([1, *[2**0.5] * 3, 1, *[2**0.5] * 2, 1, 2**0.5, 1], 10 * len(whole.cones.psd)) / 4
    )
    reduced = Face.of(whole, Exposure(vector, of_slack=True)).program
    assert (reduced.cones.psd == 3).all()
    before, after = (predict(p.G, p.cones, p.permutation).nonzeros for p in (whole, reduced))
    assert after <= before


class TestAtAGlance:
    @staticmethod
    def on_a_face(seed, field, upper=0.0):
        """The least ⟨C, X⟩ with a unit trace is C's least eigenvalue on the face."""
        random = np.random.default_rng(seed)
        C, N = (random.standard_normal((7, k)).astype(field) for k in (7, 3))
        if field is complex:
            C, N = C * np.exp(1j * C.T), N * np.exp(1j * N)
        N[4:, :2] = N[:3, 2] = 0
        C, V = C + C.conj().T + 20 * np.eye(7), linalg.null_space(N.conj().T)
        A = [np.eye(7), N[:, :2] @ N[:, :2].conj().T, -np.outer(N[:, 2], N[:, 2].conj())]
        A = [(M + M.conj().T) / 2 for M in A]
        dense = one_block(C, A, [1, -np.inf, -upper], [1, upper, np.inf])
        return dense, linalg.eigvalsh(V.conj().T @ C @ V)[0]

    @pytest.mark.parametrize("field", [float, complex])
    @pytest.mark.parametrize("seed", range(5))
    def test_semidefinite_rows_need_no_remedy(self, seed, field):
        dense, optimum = self.on_a_face(seed, field)
        assert_solved(dense, result := solve(dense.problem()), optimum)
        assert result.iterations <= 15

    def test_another_solver_gets_the_face_too(self):
        dense, optimum = self.on_a_face(0, float)
        result = solve(dense.problem(), solver="clarabel", tol=1e-7)
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum))

    def test_new_bounds_may_leave_the_face_and_come_back(self):
        (dense, optimum), loose = self.on_a_face(1, float), self.on_a_face(1, float, 1e3)[0]
        for first in (dense, loose):
            solver = Solver(first.problem())
            found = solver.solve(lower=loose.lower, upper=loose.upper)
            assert_solved(loose, found, linalg.eigvalsh(dense.C)[0])
            found = solver.solve(lower=dense.lower, upper=dense.upper)
            assert found.objective == pytest.approx(optimum)

    def test_where_equalities_state_the_face_too_the_multipliers_stay_small(self):
        v, A = np.array([1.0, -1, 0]), [unit(3, 0), unit(3, 1), unit(3, 1, 0), unit(3, 2)]
        C = unit(3, 0) - unit(3, 1) + unit(3, 2, 0) + unit(3, 2, 1)
        dense = one_block(C, [*A, np.outer(v, v)], [1, 1, 1, 1, -np.inf], [1, 1, 1, 1, 0])
        assert_solved(dense, result := solve(dense.problem()), -2)
        assert abs(result.y).max() < 100

    def test_an_indefinite_row_is_no_face(self):
        A = np.array([[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]])
        dense = one_block(np.ones((3, 3)) + np.diag([1.0, 2, 3]), [A, np.eye(3)], [0, 1])
        assert_solved(dense, solve(dense.problem()))

    def test_one_face_shows_the_next(self):
        """X₀₀ = 0 makes X₀₂ zero, and so X₁₁."""
        A = [unit(4, 0), 2 * unit(4, 2, 0) + unit(4, 1), unit(4, 2), unit(4, 3)]
        result = solve(one_block(unit(4, 3, 2) + unit(4, 3, 1), A, [0, 0, 1, 1]).problem())
        assert (result.status, result.objective) == ("optimal", pytest.approx(-1))
        assert result.iterations <= 15

    @pytest.mark.parametrize("formulation", ["condensed", "unconverted"])
    def test_a_zero_on_the_diagonal_of_an_lmi(self, formulation):
        """The zero forces x₀ = 0, and then x₁ ≥ 1."""
        F = [np.diag([0.0, 1, 0]) + 2 * unit(3, 2, 1), 2 * unit(3, 1, 0), unit(3, 2)]
        result = solve(Problem.from_lmi([1, 1], [F]), formulation)
        assert result.status == "optimal"
        assert result.x == pytest.approx([0, 1], abs=1e-9)
        assert result.iterations <= 10


class TestAnHonestEnd:
    @staticmethod
    def posed(C, A, b, is_turned=False):
        Q = linalg.qr(np.random.default_rng(1).standard_normal(C.shape))[0]
        C, *A = (Q @ M @ Q.T if is_turned else M for M in (C, *A))
        return one_block((C + C.T) / 2, [(M + M.T) / 2 for M in A], b).problem()

    @staticmethod
    def assert_no_run_goes_on_to_its_limit(result):
        """Only solves in other units can tell such a problem from one with a far solution."""
        later = [run.iterations for run in result.remedies]
        assert max(result.iterations - sum(later), *later) <= 80
        assert np.count_nonzero(later) <= 7

    @pytest.mark.parametrize("is_turned", [False, True])
    def test_an_optimum_that_is_never_reached(self, is_turned):
        result = solve(self.posed(unit(2, 0), [unit(2, 1, 0)], [1], is_turned))
        assert result.status == "inaccurate"
        assert abs(result.objective) < 1e-6
        self.assert_no_run_goes_on_to_its_limit(result)
        assert "the optimum may never be reached: bound the unknowns" in result.message

    @pytest.mark.parametrize(
        ("C", "A", "b"),
        [
            (np.zeros((2, 2)), [unit(2, 0), unit(2, 1, 0)], [0, 1]),
            (np.eye(2), [unit(2, 0), unit(2, 1, 0)], [0, 1]),
            (unit(3, 1, 0), [unit(3, 0), 2 * unit(3, 2, 0) + unit(3, 1)], [0, -1]),
            (unit(2, 1, 0), [unit(2, 0)], [1]),
        ],
    )
    def test_no_ray_shows_that_there_is_no_answer(self, C, A, b):
        result = solve(self.posed(C, A, b))
        assert result.status == "failed"
        self.assert_no_run_goes_on_to_its_limit(result)
        assert "no ray to show for it" in result.message

    def test_the_advice_speaks_of_the_lmi_and_not_of_its_dual(self):
        F = [2 * unit(2, 1, 0), unit(2, 0), unit(2, 1)]
        assert "the solution must grow" in solve(Problem.from_lmi([1, 0], [F])).message
        assert "the multipliers must grow" in models.solved(models.hardys_paradox()[0]).message


def test_hardys_paradox():
    """Its multipliers need about eight of a double's digits, which leaves too few for seven."""
    model, optimum = models.hardys_paradox()
    assert models.solved(model).status in ("optimal", "inaccurate")
    assert model.value == pytest.approx(optimum, 1e-6)


@pytest.mark.parametrize(("name", "optimum"), [("qap6", -381.4384022), ("qap8", -756.955256)])
def test_assignments_have_the_value_that_sdpa_gmp_finds(name, optimum, shared):
    result = solve(read(shared / f"data/sdplib/{name}.dat-s.gz"))
    assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, 1e-6))


def test_hinf1_ends_soon(shared):
    assert solve(read(shared / "data/sdplib/hinf1.dat-s")).iterations <= 80
