"""Random problems of the low-rank engine's kind, and a dense check of an answer to one."""

import numpy as np

from dctc import Problem

KINDS = ("spheres", "bounds", "spares", "blocks", "free", "squares", "mixed")


def numbers(random, shape, field):
    return random.normal(size=shape) + (1j * random.normal(size=shape) if field is complex else 0)


def costs(random, n, field, density):
    lower = np.tril(numbers(random, (n, n), field) * (random.random((n, n)) < density), -1)
    return lower + lower.conj().T + np.diag(random.normal(size=n))


def fixing(members, block, random):
    """Rows (i, j, value, lower, upper) that fix a block, each turned and scaled in its own way."""
    for a, i in enumerate(members):
        for b, j in enumerate(members[: a + 1]):
            values = [random.choice([-1, 1]) * 10 ** random.uniform(-2, 2)]
            if np.iscomplexobj(block) and a != b:
                values = values[0] * np.exp(1j * (random.uniform(0, 6) + np.array([0, 1.0])))
            for value in values:
                bound = (1 if a == b else 2) * (np.conj(value) * block[a, b]).real
                yield i, j, value, bound, bound


def random_problem(kind, field, seed, n=None, density=None):
    """With its vertices and rows in a random order, and in random units."""
    random = np.random.default_rng(seed)
    n = n or int(random.integers(6, 40))
    C = costs(random, n, field, density or random.choice([0.05, 0.2, 1.0]))
    rows, order = [], random.permutation(n)
    free = order[: n // 3 * (kind in ("free", "squares", "mixed"))]
    if kind == "squares":
        V, B = numbers(random, (n, 3), field), C * (np.abs(C) > 0.5) + np.eye(n)
        B = B - (B @ V) @ np.linalg.pinv(V) * (n < 50)
        C = B.conj().T @ B + 1e-3 * np.eye(n)
    C[free, free] += np.abs(C[np.ix_(free, free)]).sum(axis=1) * (kind != "squares") * 2
    rest = list(order[len(free) :])
    while rest:
        size = int(random.integers(1, 5)) if kind in ("blocks", "free", "squares") else 1
        members, rest = sorted(rest[:size]), rest[size:]
        root = numbers(random, (len(members), len(members) + 2), field)
        rows += fixing(members, root @ root.conj().T, random)
    if kind in ("bounds", "mixed"):
        shares = random.choice([0, 0.5, 1], size=len(rows))
        rows = [
            (i, j, v, *sorted([b * s, b])) for (i, j, v, b, _), s in zip(rows, shares, strict=True)
        ]
    i, j, values, lower, upper = map(
        np.array, zip(*random.permutation(np.array(rows, object)), strict=True)
    )
    k = np.arange(len(i))
    if kind == "spares":
        spare = n + k
        k, i, j, values = (
            np.tile(k, 2),
            np.append(i, spare),
            np.append(j, spare),
            np.append(values, 3 * values),
        )
    units = 10 ** random.uniform(-2, 2, 2 * n)
    p, q = np.nonzero(np.tril(C))
    objective = p, q, np.where(p == q, C[p, q].real, C[p, q]) * units[p] * units[q]
    orders = [n, n] if kind == "spares" else n
    sense = "min" if len(free) else random.choice(["min", "max"])
    return Problem.from_triplets(
        orders, objective, (k, i, j, values * units[i] * units[j]), lower, upper, str(sense)
    )


def dense(forms, weights, n):
    lower = np.zeros((n, n), complex)
    np.add.at(lower, (forms.i, forms.j), forms.values * weights[forms.rows])
    return lower + np.tril(lower, -1).conj().T


def assert_optimal(problem, result, tol=1e-6):
    """By NumPy alone: X is feasible, the slack is positive semidefinite, and there is no gap."""
    assert result.status == "optimal"
    n, rows = problem.n, problem.constraints
    X = np.zeros((n, n), complex)
    for start, U in zip(problem.block_starts, result.factors, strict=False):
        X[start : start + len(U), start : start + len(U)] = U @ U.conj().T
    roots = np.sqrt(X.diagonal().real)
    values = rows.evaluate(X[rows.i, rows.j])
    sizes = np.bincount(rows.rows, np.abs(rows.values) * roots[rows.i] * roots[rows.j])
    assert (abs(values - values.clip(problem.lower, problem.upper)) <= tol * sizes).all()

    C, y = dense(problem.objective, np.ones(1), n), problem.sign * result.y
    S = problem.sign * C - dense(rows, y, n)
    cost, worth = np.vdot(C, X).real, y @ np.where(y > 0, problem.lower, problem.upper)
    # No feasible X has a larger diagonal than this, but on the free vertices.
    on, most = rows.i == rows.j, np.maximum(abs(problem.lower), abs(problem.upper))
    roots[rows.i[on]] = np.sqrt(most[rows.rows[on]] / abs(rows.values[on]))
    assert np.linalg.eigvalsh(S * roots * roots[:, None])[0] > -tol * abs(cost) / n
    assert abs(result.objective - cost) <= tol * abs(cost)
    assert abs(problem.sign * cost - worth) <= tol * abs(cost)
