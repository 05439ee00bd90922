"""The relaxation of a pose graph: X is the Gram matrix of each pose's position and axes."""

import gzip

import numpy as np
from scipy import sparse
from scipy.spatial.transform import Rotation

from dctc_pre import Problem


def turn(angle):
    return Rotation.from_euler("z", angle).as_matrix()[:2, :2]


def residual_matrix(edges):
    """An edge (i, j, R, t, κ, τ) costs κ‖R_j − R_i R‖² + τ‖t_j − t_i − R_i t‖²."""
    width = len(edges[0][3]) + 1
    B = sparse.lil_array((len(edges) * width, (max(max(e[:2]) for e in edges) + 1) * width))
    for k, (i, j, R, t, kappa, tau) in enumerate(edges):
        rows, step = slice(k * width, (k + 1) * width), np.eye(width)
        step[0, 1:], step[1:, 1:] = t, R.T
        weights = np.diag(np.sqrt([tau, *[kappa] * len(t)]))
        B[rows, i * width : (i + 1) * width] = -weights @ step
        B[rows, j * width : (j + 1) * width] = weights
    return B.tocsc()


def relaxation(edges, anchored):
    B, d = residual_matrix(edges)[:, int(anchored) :], len(edges[0][3])
    C, axes = sparse.tril(B.T @ B).tocoo(), np.arange(1 - anchored, B.shape[1], d + 1)[:, None]
    i, j = ((axes + offsets).ravel() for offsets in np.tril_indices(d))
    rows, b = (np.arange(len(i)), i, j, np.ones(len(i))), 1.0 * (i == j)
    return Problem.from_triplets(B.shape[1], (C.row, C.col, C.data), rows, b, b)


def drive(count, seed=0):
    """Two noisy laps of a large circle, and the poses that they were measured from."""
    random = np.random.default_rng(seed)
    angles = 4 * np.pi * np.arange(count) / count
    places = 300 * np.column_stack([np.cos(angles) - 1, np.sin(angles)])
    pairs = [(k, k + 1) for k in range(count - 1)]
    pairs += [(k, k + count // 2) for k in range(0, count // 2, 10)]
    edges = [
        (
            *(i, j, turn(angles[j] - angles[i] + 1e-3 * random.standard_normal())),
            *(
                turn(-angles[i]) @ (places[j] - places[i]) + 0.1 * random.standard_normal(2),
                1e6,
                1e2,
            ),
        )
        for i, j in pairs
    ]
    return edges, np.column_stack([places, angles])


def read_planar_g2o(path):
    edges = []
    with gzip.open(path, "rt") as file:
        for words in (line.split()[1:] for line in file if line.startswith("EDGE_SE2")):
            x, y, angle, xx, xy, _, yy, _, kappa = map(float, words[2:])
            tau = 2 * (xx * yy - xy**2) / (xx + yy)
            edges.append((int(words[0]), int(words[1]), turn(angle), np.array([x, y]), kappa, tau))
    return edges
