"""Random problems with exponential and power cones, built around their answers."""

from dataclasses import dataclass, replace

import numpy as np

from dctc_pre import Problem


@dataclass
class Planted:
    """Minimise cᵀx subject to A x = b, and G x + h in the cones. An exponent of 0 is exponential.

    x's first three entries are X₀₀, X₁₀ and X₁₁ of a block, and the others are scalars.
    """

    c: np.ndarray
    A: np.ndarray
    b: np.ndarray
    G: np.ndarray
    h: np.ndarray
    exponents: np.ndarray
    answer: object  # the optimum, or a status

    def problem(self):
        n = len(self.c)
        i, j = np.r_[0, 1, 1 : n - 1], np.r_[0, 0, 1 : n - 1]

        def entries(M):
            rows, k = np.nonzero(M)
            return rows, i[k], j[k], M[rows, k] / (1 + (k == 1))

        return Problem.from_triplets(
            2, entries(self.c[None])[1:], entries(self.A), self.b, self.b, scalars=n - 3,
            cones=entries(self.G), cone_offsets=self.h,
            exponential=int((self.exponents == 0).sum()), powers=self.exponents[self.exponents > 0],
        )  # fmt: skip

    def rescaled(self, seed, digits):
        """In other units for x, the rows and the objective, and for each cone's own x and y."""
        random = np.random.default_rng(seed)

        def units(*shape):
            return 10 ** random.uniform(-digits, digits, shape)

        of_x, of_rows, cost = units(len(self.c)), units(len(self.b)), float(units())
        of_x[1] = np.sqrt(of_x[0] * of_x[2])
        G, h = self.G.copy(), self.h.copy()
        for k, alpha in enumerate(self.exponents):
            (p, q), own = units(2), slice(3 * k, 3 * k + 3)
            M = np.diag([p, q, p**alpha * q ** (1 - alpha)])
            M[2, 1] = 0 if alpha else q * np.log(p / q)
            G[own], h[own] = M @ G[own], M @ h[own]
        answer = self.answer if isinstance(self.answer, str) else cost * self.answer
        A, b = of_rows[:, None] * self.A * of_x, of_rows * self.b
        return replace(self, c=cost * self.c * of_x, A=A, b=b, G=G * of_x, h=h, answer=answer)


def room(alpha, point):
    """Positive inside the cone."""
    x, y, z = point
    if min(x, y) <= 0:
        return min(x, y, -abs(z) if alpha else -z)
    return x**alpha * y ** (1 - alpha) - abs(z) if alpha else y * np.log(x / y) - z


def dual_room(alpha, point):
    u, v, w = point
    return room(alpha, (u / alpha, v / (1 - alpha), w) if alpha else (np.e * u, -w, -v))


def touching(alpha, random):
    """Orthogonal points on the boundaries of a cone and of its dual."""
    x, y = random.uniform(0.5, 2, 2)
    if not alpha:
        return np.array([x, y, y * np.log(x / y)]), np.array([y / x, np.log(x / y) - 1, -1])
    g, sign = x**alpha * y ** (1 - alpha), random.choice([-1, 1])
    return np.array([x, y, sign * g]), np.array([alpha * g / x, (1 - alpha) * g / y, -sign])


def planted(seed, answer="optimal", scalars=6):
    random, n = np.random.default_rng(seed), 3 + scalars
    exponents = np.append(np.zeros(3), random.uniform(0.05, 0.95, 3))
    s, z = (
        np.concatenate(side) for side in zip(*(touching(a, random) for a in exponents), strict=True)
    )
    inward = np.tile([1.0, 0, 0], len(exponents))
    G = random.standard_normal((len(s), n)) * (random.random((len(s), n)) < 0.4)
    A, y = random.standard_normal((2, n)), random.standard_normal(2)
    x = np.append([1.0, 1, 1], random.standard_normal(scalars))
    slack = np.append([1.0, -2, 1], np.zeros(scalars))
    if answer == "optimal":
        s[:3], z[:3] = s[:3] + inward[:3], 0
        c = G.T @ z + A.T @ y + slack
        return Planted(c, A, A @ x, G, s - G @ x, exponents, c @ x)
    if answer == "infeasible":
        z, y[0] = z + inward, 1.0
        A[0] -= G.T @ z + A.T @ y + slack + np.eye(n)[0]
        b = A @ x
        b[0] += 1 + s @ z + 1
        return Planted(random.standard_normal(n), A, b, G, s - G @ x, exponents, answer)
    direction = np.append([2.0, 1, 1], random.standard_normal(scalars))
    along = direction / (direction @ direction)
    G += np.outer(s + inward - G @ direction, along)
    A -= np.outer(A @ direction, along)
    c = random.standard_normal(n)
    c -= (c @ direction + 1) * along
    return Planted(c, A, A @ x, G, s + inward - G @ x, exponents, answer)
