"""Small objectives with sparse Hessians, in a random order of the variables."""

import numpy as np
from scipy import sparse


def shuffled(matrix, seed=0):
    order = np.random.default_rng(seed).permutation(matrix.shape[0])
    return sparse.csr_array(matrix)[order][:, order]


def laplacian(*sides):
    """Return the shuffled Laplacian of a grid with fixed edges."""
    total = None
    for side in sides:
        line = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
        total = line if total is None else sparse.kronsum(total, line)
    return shuffled(total)


def random_graph(n, edges, seed, hubs=0):
    """Return a weighted Laplacian plus a small mass. Each hub meets every vertex."""
    rng = np.random.default_rng(seed)
    first, second = rng.integers(0, n, (2, edges))
    first = np.r_[first, np.repeat(np.arange(hubs), n)]
    second = np.r_[second, np.tile(np.arange(n), hubs)]
    weights = sparse.csr_array((10 ** rng.uniform(-1, 1, first.size), (first, second)), (n, n))
    weights = weights + weights.T
    return shuffled(sparse.diags_array(weights.sum(axis=1) + 1e-3) - weights, seed)


def load_of(n):
    return np.random.default_rng(1).uniform(0, 0.02, n)


def energy(matrix, quartic=0.0):
    """Return fg of x'Ax/2 - b'x + quartic sum(x^4)/4."""
    load = load_of(matrix.shape[0])

    def fg(x):
        image, cube = matrix @ x, quartic * x * x * x
        return np.sum(x * (image / 2 + cube / 4 - load)), image + cube - load

    return fg


def entries(pattern):
    """Return the set of (row, column) of a sparse matrix, or of a pair of index arrays."""
    rows, columns = pattern.nonzero() if sparse.issparse(pattern) else pattern
    return set(zip(rows.tolist(), columns.tolist(), strict=True))
