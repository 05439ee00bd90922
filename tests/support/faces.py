"""Random problems with no interior, whose optimum is known."""

import numpy as np
from scipy import linalg

from support.dense import inner, one_block


class _Pieces:
    """A solution u uᴴ, vectors N that expose a face, and a slack on that face. All are banded."""

    def __init__(self, seed, hermitian, banded):
        self.random, self._hermitian = np.random.default_rng(seed), hermitian
        self.n = n = int(self.random.integers(*((20, 40) if banded else (6, 12))))
        self._width = 4 if banded else n
        self.u = self._normal(n)
        self.u /= abs(self.u) ** 0.7
        # In a band, the vectors lie so far apart that no window meets two.
        firsts = range(0, n - 4, 9) if banded else [0] * int(self.random.integers(1, 3))
        self.N = np.array([self.vector(first, self.u[:, None]) for first in firsts]).T
        self._firsts, self.P = list(firsts), self.N @ self.N.conj().T

    def _normal(self, *shape):
        values = self.random.standard_normal(shape)
        return values + 1j * self.random.standard_normal(shape) if self._hermitian else values

    def _window(self, first=None):
        first = self.random.integers(self.n - self._width + 1) if first is None else first
        return slice(first, first + self._width)

    def vector(self, first, orthogonal_to):
        window = self._window(first)
        basis = linalg.null_space(orthogonal_to[window].conj().T)
        vector = np.zeros(self.n, self.u.dtype)
        vector[window] = basis @ self._normal(basis.shape[1])
        return vector / np.linalg.norm(vector)

    def matrix(self, first=None):
        window, M = (
            self._window(first if self._width < self.n else 0),
            np.zeros((self.n, self.n), self.u.dtype),
        )
        M[window, window] = self._normal(self._width, self._width) / self._width
        return M + M.conj().T

    def slack(self, orthogonal_to):
        firsts = np.resize(np.arange(self.n - self._width + 1), 3 * self.n)
        B = np.array([self.vector(first, orthogonal_to) for first in firsts]).T
        return B @ B.conj().T / 3

    def across(self):
        """It is zero on the face, but no multiple of P makes it semidefinite there."""
        nothing = np.zeros((self.n, 1))
        M = self.N @ np.array([self.vector(first, nothing) for first in self._firsts]).conj()
        return M + M.conj().T


def _posed(C, A, b):
    C, *A = ((M + M.conj().T) / 2 for M in (C, *A))
    return one_block(C, A, b)


def hidden_face(seed, hermitian=False, banded=False):
    """A sum of a few rows is ⟨P, X⟩ = 0, and the dual's optimum is never reached."""
    pieces = _Pieces(seed, hermitian, banded)
    n, random, X = pieces.n, pieces.random, np.outer(pieces.u, pieces.u.conj())
    V = linalg.null_space(pieces.N.conj().T)
    inward = V @ V.conj().T * (np.trace(X).real / V.shape[1]) - X
    # No row changes on the way from X into the face, so the face has an interior.
    A, turns = [np.eye(n)], [(pieces.matrix(k), pieces.matrix(k)) for k in range(0, n - 3, 3)]
    A += [M * inner(other, inward) - other * inner(M, inward) for M, other in turns]
    A = [M / abs(M).max() for M in A]
    A.append(pieces.P + sum(random.standard_normal() * M for M in A[-3:]))
    b, y = np.array([inner(M, X) for M in A]), random.uniform(0.5, 1.5, len(A))
    C = pieces.slack(pieces.u[:, None]) + pieces.across() + np.tensordot(y, A, 1)
    return _posed(C, A, b), b @ y


def hidden_dual_face(seed, hermitian=False, banded=False):
    """X + t P is as good as X, so no slack is definite. The optimum is never reached."""
    pieces = _Pieces(seed, hermitian, banded)
    X, N = np.outer(pieces.u, pieces.u.conj()) + pieces.across(), pieces.N
    A = [np.eye(pieces.n), *(pieces.matrix() for _ in range(pieces.n))]
    # No row may see the part of X that lies in the range of N.
    projector = N @ np.linalg.pinv(N)
    A = [M - sum(np.outer(v, v.conj()) * (v.conj() @ M @ v).real for v in N.T) for M in A]
    A = A if banded else [M - projector @ M @ projector for M in A]
    b, y = np.array([inner(M, X) for M in A]), pieces.random.uniform(-0.5, 0.5, len(A))
    y[0] = 2.0
    C = pieces.slack(np.column_stack([pieces.u, N])) + np.tensordot(y, A, 1)
    return _posed(C, A, b), b @ y
