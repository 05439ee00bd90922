"""From moments to points that may be minimisers."""

from collections.abc import Iterator

import numpy as np

from dctc.polynomials import monomials
from dctc.polynomials.bags import Bags
from dctc.polynomials.monomials import NONE
from dctc.polynomials.relaxation import Moments
from dctc_pre.support.arrays import Bools, Floats, Ints

_RANK = 1e-4  # an eigenvalue below this share of the largest counts as zero
_SAME = 1e-2  # atoms this near to the best match on a separator are equally good
_LARGEST_TABLE = 2_000_000  # moments looked up for one bag


def mean(moments: Moments, n: int) -> Floats:
    return moments.of(np.arange(n)[:, None])


def atoms(
    moments: Moments, bags: Bags, order: int, signs: Bools, random: np.random.Generator, count: int
) -> Floats:
    """Up to `count` points, each made of one atom of every bag, that agree on the separators."""
    found: list[Floats] = [np.empty(0)] * len(bags)
    for size in np.unique(bags.sizes).tolist():
        which, depth = np.flatnonzero(bags.sizes == size), order
        while depth > 1 and len(monomials.all_up_to(size, depth)) ** 2 > _LARGEST_TABLE:
            depth -= 1
        basis = monomials.all_up_to(size, depth)
        tables = _moment_matrices(moments, bags, which, basis, signs)
        for bag, points in zip(which.tolist(), _atoms_of(tables, basis, size, random), strict=True):
            found[bag] = points
    count = count if max(map(len, found)) > 1 else 1
    points = np.full((count, bags.n), np.nan)
    for bag, variables, known in _downwards(bags):
        own = found[bag]
        distances = np.abs(points[:, None, variables[known]] - own[:, known]).sum(axis=2)
        is_near = distances <= distances.min(axis=1, keepdims=True) + _SAME
        # The first point takes the likeliest atoms, and the others take any.
        merits = random.random(is_near.shape)
        merits[0] = np.linspace(1, 0, len(own))
        chosen = np.argmax(is_near + merits / 2, axis=1)
        points[:, variables[~known]] = own[chosen][:, ~known]
    return points[np.sort(np.unique(points, axis=0, return_index=True)[1])]


def samples(
    moments: Moments, bags: Bags, signs: Bools, random: np.random.Generator, count: int
) -> Floats:
    """From the normal distribution that has the first and second moments of every bag."""
    centre, covariances = mean(moments, bags.n), [np.empty(0)] * len(bags)
    for size in np.unique(bags.sizes).tolist():
        which = np.flatnonzero(bags.sizes == size)
        M = _moment_matrices(moments, bags, which, monomials.all_up_to(size, 1), signs)
        values, vectors = np.linalg.eigh(M[:, 1:, 1:] - M[:, 1:, :1] * M[:, :1, 1:])
        values = values.clip(0.0) + 1e-9 * (1 + values.clip(0.0).sum(axis=1, keepdims=True))
        for bag, C in zip(which.tolist(), (vectors * values[:, None]) @ vectors.mT, strict=True):
            covariances[bag] = C
    offsets = np.zeros((bags.n, count))
    for bag, variables, known in _downwards(bags):
        order, k = np.argsort(~known, kind="stable"), int(known.sum())
        L = np.linalg.cholesky(covariances[bag][np.ix_(order, order)])
        noise = random.standard_normal((len(order), count))
        noise[:k] = np.linalg.solve(L[:k, :k], offsets[variables[known]])
        offsets[variables[~known]] = L[k:] @ noise
    return centre + offsets.T


def _downwards(bags: Bags) -> Iterator[tuple[int, Ints, Bools]]:
    """Each bag after its parent, with its variables and the marks of its separator."""
    seen = np.zeros(bags.n, dtype=bool)
    for bag in reversed(range(len(bags))):
        variables = bags.members[bags.starts[bag] : bags.starts[bag + 1]]
        yield bag, variables, seen[variables]
        seen[variables] = True


def _moment_matrices(
    moments: Moments, bags: Bags, which: Ints, basis: Ints, signs: Bools
) -> Floats:
    """For bags of one size, and a basis in their own numbering."""
    size, count = int(bags.sizes[which[0]]), len(basis)
    local = monomials.product(basis.repeat(count, axis=0), np.tile(basis, (count, 1)))
    places, numbers = monomials.numbered(local)
    variables = np.full((len(which), size + 1), NONE)
    variables[:, :size] = bags.members[bags.starts[which, None] + np.arange(size)]
    wanted = variables[:, local[places]].reshape(-1, local.shape[1])
    values = moments.of(monomials.without_squares(wanted, signs)).reshape(len(which), -1)
    return values[:, numbers].reshape(len(which), count, count)


def _atoms_of(M: Floats, basis: Ints, size: int, random: np.random.Generator) -> Iterator[Floats]:
    """Henrion and Lasserre's method, for each of the moment matrices. The heaviest atom is first.

    Where the rank does not grow from degree s to s + 1, the moments are those of so many points.
    Multiplying by a variable is then a symmetric matrix on the range of M_s, and the points are
    the joint eigenvalues. Where it always grows, the same gives the nodes of a quadrature.
    """
    depth = basis.shape[1]
    ends = np.searchsorted(monomials.degrees(basis), np.arange(depth + 1), side="right")
    spectra = [np.linalg.eigh(M[:, :end, :end]) for end in ends]
    ranks = np.array([(values > _RANK * values[:, -1:]).sum(axis=1) for values, _ in spectra])
    is_flat = ranks[1:] <= ranks[:-1]
    is_flat[-1] = True
    lower = basis[: ends[-2]]
    shifted = monomials.product(
        np.tile(lower, (size, 1)), np.arange(size).repeat(len(lower))[:, None]
    )
    shifts = monomials.find(shifted, basis).reshape(size, len(lower))
    mixture = random.standard_normal(size)
    for k, s in enumerate(is_flat.argmax(axis=0)):
        values, vectors = (each[k][..., -ranks[s, k] :] for each in spectra[s])
        W = vectors / np.sqrt(values)
        N = W.T @ M[k][shifts[:, : ends[s]], : ends[s]] @ W
        Q = np.linalg.eigh(np.tensordot(mixture, N, 1))[1]
        weights = np.abs((vectors[0] * np.sqrt(values)) @ Q)
        yield ((N @ Q) * Q).sum(axis=1).T[np.argsort(-weights)]
