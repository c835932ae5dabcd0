"""Sparse problems on graphs and time series. Each function returns a `Sparse` problem."""

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from scipy.special import expit

from .meshes import Sparse, triangles


def _incidence(first, second, n):
    """Return the matrix that takes the difference along each edge, and its transpose."""
    edges = np.arange(first.size)
    signs = np.repeat([1.0, -1.0], first.size)
    matrix = sparse.csr_array((signs, (np.r_[edges, edges], np.r_[first, second])), (first.size, n))
    return matrix, matrix.T.tocsr()


def _band(n, width):
    offsets = range(width + 1)
    return sparse.diags_array([np.ones(n - k) for k in offsets], offsets=offsets)


def label_spreading(n=8000):
    """Logistic labels at 1% of the points of a rolled sheet, smoothed over nearest neighbours."""
    rng = np.random.default_rng(0)
    angle, height = rng.uniform(4, 14, n), rng.uniform(0, 10, n)
    points = np.c_[angle * np.cos(angle), angle * np.sin(angle), height]
    distance, nearest = (part[:, 1:].ravel() for part in KDTree(points).query(points, 7))
    across, back = _incidence(np.repeat(np.arange(n), 6), nearest, n)
    weight, label = 0.1 / (distance**2 + 1e-3), np.sign(np.sin(angle)) * (rng.random(n) < 0.01)

    def fg(x):
        gap = across @ x
        f = weight @ (gap * gap) / 2 + np.logaddexp(0, -label * x).sum() + 1e-5 * x @ x / 2
        return f, back @ (weight * gap) - label * expit(-label * x) + 1e-5 * x

    return Sparse(fg, np.zeros(n), abs(back) @ abs(across), cut=1e-4)


def ratings(n=6000):
    """Bradley and Terry's model of players who meet their near equals, some of them very often."""
    rng = np.random.default_rng(0)
    activity = rng.pareto(2.0, n) + 1
    first = np.r_[
        np.arange(n - 1), rng.choice(n - 40, 3 * n, p=activity[40:] / activity[40:].sum())
    ]
    second = first + np.r_[np.ones(n - 1, int), rng.integers(1, 40, 3 * n)]
    across, back = _incidence(first, second, n)
    games = rng.integers(2, 200, first.size)
    wins = rng.binomial(games, expit(across @ (np.linspace(0, 20, n) + rng.normal(0, 0.5, n))))

    def fg(x):
        lead = across @ x
        f = games @ np.logaddexp(0, lead) - wins @ lead + 1e-3 * x @ x / 2
        return f, back @ (games * expit(lead) - wins) + 1e-3 * x

    return Sparse(fg, np.zeros(n), abs(back) @ abs(across), cut=1e-6)


def hanging_net(points=1200):
    """Springs in space that start flat and slack, where most entries of the Hessian are 0."""
    mesh = triangles(points)
    place = np.c_[mesh.p.T, np.zeros(mesh.nvertices)]
    free = mesh.interior_nodes()
    across, _ = _incidence(*mesh.facets, mesh.nvertices)
    span, across = across @ place, across[:, free]
    rest, back, weight = np.linalg.norm(span, axis=1), across.T.tocsr(), 2 / points

    def fg(x):
        u = x.reshape(-1, 3)
        apart = span + across @ u
        length = np.sqrt(np.einsum("ij,ij->i", apart, apart))
        g = back @ (apart * (1 - rest / length)[:, None])
        g[:, 2] += weight
        return np.sum((length - rest) ** 2) / 2 + weight * u[:, 2].sum(), g.ravel()

    return Sparse(
        fg, np.zeros(3 * free.size), sparse.kron(abs(back) @ abs(across), np.ones((3, 3)))
    )


def robust_trend(n=5000):
    """Whittaker's smoother, with a pseudo-Huber loss for outliers."""
    rng = np.random.default_rng(0)
    t = np.linspace(0, 1, n)
    data = np.sin(20 * t * t) + 0.2 * rng.standard_t(2, n)

    def fg(x):
        bend, length = np.diff(x, 2), np.sqrt(0.04 + (x - data) ** 2)
        g = 1e5 * np.convolve(bend, [1, -2, 1]) + (x - data) / length
        return 1e5 * bend @ bend / 2 + length.sum(), g

    return Sparse(fg, np.zeros(n), _band(n, 2), cut=1e-3)


def assimilation(steps=1500):
    """The path of Lorenz's system, from noisy sightings of every tenth state and a weak model."""
    rng, dt = np.random.default_rng(0), 0.01

    def flow(x, y, z):
        return np.array([10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z])

    truth = [np.array([1.0, 3.0, 20.0])]
    for _ in range(steps - 1):
        truth.append(truth[-1] + dt * flow(*truth[-1]))
    seen = (truth + rng.standard_normal((steps, 3)))[::10].T

    def fg(flat):
        path = flat.reshape(3, -1)
        x, y, z = path[:, :-1]
        slip, miss = np.diff(path) - dt * flow(x, y, z), path[:, ::10] - seen
        a, b, c = force = 1000 * slip
        turned = [(28 - z) * b - 10 * a + y * c, 10 * a - b + x * c, -x * b - 8 / 3 * c]
        g = np.zeros_like(path)
        g[:, 1:] = force
        g[:, :-1] -= force + dt * np.array(turned)
        g[:, ::10] += miss
        return (np.vdot(force, slip) + np.vdot(miss, miss)) / 2, g.ravel()

    start = np.repeat(seen, 10, axis=1).ravel()
    return Sparse(fg, start, sparse.kron(np.ones((3, 3)), _band(steps, 1)), cut=1e-7)


def counts_with_covariates(n=6000):
    """Poisson counts with a drifting level. Three coefficients meet every level: dense rows."""
    rng = np.random.default_rng(0)
    table = rng.standard_normal((n, 3)) * [1, 5, 0.2] + [0, 2, 1]
    counts = rng.poisson(np.exp(np.cumsum(rng.normal(0, 0.01, n)) + table @ [0.3, 0.05, 0.5]))

    def fg(x):
        log_rate, drift = x[:n] + table @ x[n:], np.diff(x[:n])
        rate = np.exp(log_rate)
        g = rate - counts
        f = rate.sum() - counts @ log_rate + 1e4 * drift @ drift / 2
        return f, np.r_[g - 1e4 * np.diff(drift, prepend=0, append=0), g @ table]

    pattern = sparse.block_array([[_band(n, 1), np.ones((n, 3))], [None, np.ones((3, 3))]])
    return Sparse(fg, np.zeros(n + 3), pattern, cut=1e-8)


ALL = [label_spreading, ratings, hanging_net, robust_trend, assimilation, counts_with_covariates]
