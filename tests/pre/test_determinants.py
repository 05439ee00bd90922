"""Log-determinants, against closed forms and the conditions that define their optimum."""

import numpy as np
import pytest
from scipy import sparse

from dctc import InputError, Problem, answers, problems, solve
from support.asymmetric import planted


def chain(n, correlation=0.5):
    return sparse.diags_array([correlation, 1.0, correlation], offsets=[-1, 0, 1], shape=(n, n))


def sparse_precision(seed, n, field):
    """With cycles, so that its graph is not chordal."""
    random = np.random.default_rng(seed)
    K = np.tril(random.random((n, n)) < 0.15, -1) * random.uniform(-1, 1, (n, n)) + np.eye(n, k=-1)
    K = K * np.exp(1j * random.uniform(0, 6, (n, n))) if field is complex else K
    K = K + K.conj().T
    return K + (0.5 - np.linalg.eigvalsh(K)[0]) * np.eye(n)


def test_a_long_chain_takes_work_in_proportion_to_its_length():
    short, long = (solve(problems.max_det_completion(chain(n))) for n in (1000, 10_000))
    assert (long.status, long.objective) == ("optimal", pytest.approx(9999 * np.log(0.75)))
    assert long.omega <= 8
    work = [each.iterations * each.statistics["factor_flops"] for each in (short, long)]
    assert work[1] <= 13 * work[0]


@pytest.mark.parametrize("field", [float, complex])
@pytest.mark.parametrize("seed", range(3))
def test_covariance_selection_finds_the_precision_that_was_planted(seed, field):
    K = sparse_precision(seed, 14, field)
    covariance = np.linalg.inv(K)
    problem = problems.max_det_completion((covariance + covariance.conj().T) / 2 * (K != 0))
    result = solve(problem)
    assert (result.status, result.objective) == ("optimal", pytest.approx(-np.linalg.slogdet(K)[1]))
    assert answers.inverse_of_completion(problem, result).toarray() == pytest.approx(K, abs=2e-3)


@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize("block", [0, 1])
def test_it_joins_any_objective_and_any_block(block, sense):
    """The least ⟨K, X⟩ − w log det X is at X = w K⁻¹. The other block has a trace of 1."""
    K, weight, sign = sparse_precision(0, 9, float), 2.5, 1 if sense == "min" else -1
    C, A = ([*each][:: 1 - 2 * block] for each in ((sign * K, sign * np.eye(2)), (None, np.eye(2))))
    problem = problems.with_log_det(Problem.from_matrices(C, [A], [1], [1], sense), weight, block)
    result, least = solve(problem), 1 + weight * (9 + np.linalg.slogdet(K / weight)[1])
    assert (result.status, result.objective) == ("optimal", pytest.approx(sign * least))
    assert result.y[0] == pytest.approx(sign)
    found = answers.inverse_of_completion(problem, result, block).toarray()
    assert found == pytest.approx(K / weight, abs=2e-3)


def test_other_cones_keep_their_meaning():
    plain = planted(0).problem()
    first, again = solve(plain), solve(problems.with_log_det(plain, 1e-6))
    assert again.objective == pytest.approx(first.objective, abs=1e-4)


def test_a_matrix_with_no_completion_is_infeasible():
    assert solve(problems.max_det_completion(chain(5, 1.5))).status == "infeasible"


def test_bad_input_is_refused():
    plain = Problem.from_matrices(np.eye(2))
    for cause, call in {
        r"partial\[1, 1\] is zero": lambda: problems.max_det_completion(np.diag([1.0, 0])),
        "symmetric": lambda: problems.max_det_completion(np.tri(2)),
        "weight must be positive": lambda: problems.with_log_det(plain, -1),
        "has 1 blocks": lambda: problems.with_log_det(plain, block=1),
        "not an LMI": lambda: problems.with_log_det(Problem.from_lmi([1], [[np.eye(1)] * 2])),
        "no log-determinant": lambda: answers.inverse_of_completion(plain, solve(plain)),
    }.items():
        with pytest.raises(InputError, match=cause):
            call()
