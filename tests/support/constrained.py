"""Constrained problems whose solutions are known or can be verified."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

UNIT_NORM = NonlinearConstraint(lambda x: np.vdot(x, x).real, 1.0, 1.0, lambda x: 2 * x[None])


def simplex(n):
    return {"bounds": (0, None), "constraints": LinearConstraint(np.ones(n), 1.0, 1.0)}


def nearest_on_simplex(point):
    """Held, Wolfe and Crowder's sorting formula."""
    thresholds = (np.cumsum(np.sort(point)[::-1]) - 1) / np.arange(1, point.size + 1)
    return np.maximum(point - thresholds.max(), 0.0)


def distance_to(point):
    return lambda x: (0.5 * np.sum((x - point) ** 2), x - point)


def rayleigh(matrix):
    return lambda x: (np.vdot(x, matrix @ x).real, 2 * matrix @ x)


def hock_schittkowski_71():
    """Return its arguments. The least value is 17.0140173."""

    def fg(x):
        a, b, c, d = x
        return a * d * (a + b + c) + c, np.array(
            [d * (2 * a + b + c), a * d, a * d + 1, a * (a + b + c)]
        )

    constraints = [
        NonlinearConstraint(np.prod, 25.0, np.inf, lambda x: np.prod(x) / x),
        NonlinearConstraint(lambda x: x @ x, 40.0, 40.0, lambda x: 2 * x),
    ]
    x0 = np.array([1.0, 5.0, 5.0, 1.0])
    return {"fun": fg, "x0": x0, "jac": True, "bounds": (1, 5), "constraints": constraints}


class Polyhedral(NamedTuple):
    fg: object
    x0: np.ndarray
    A: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    bounds: Bounds
    is_feasible: bool


def polyhedral(seed):
    """A convex problem whose rows repeat, combine, vanish, differ in scale, and may contradict.

    Most of them pass through one point, which is then a vertex with more rows than variables.
    """
    rng = np.random.default_rng(seed)
    n = rng.choice([1, 2, 3, 5, 8, 15])
    m = rng.integers(1, 2 * n + 3)
    A = rng.normal(size=(m, n)) * (rng.random((m, n)) < rng.choice([0.4, 1.0]))
    for i in range(1, m):
        repeated = A[rng.integers(i)] * rng.choice([1.0, -1.0, 2.5])
        others = [A[i], repeated, np.round(rng.normal(size=i)) @ A[:i], 0.0]
        A[i] = others[rng.choice(4, p=[0.65, 0.15, 0.15, 0.05])]

    def gaps(size, p):
        return np.choose(rng.choice(3, size, p=p), [0.0, rng.random(size), np.inf])

    inside = rng.normal(size=n)
    lower, upper = A @ inside - gaps(m, [0.5, 0.2, 0.3]), A @ inside + gaps(m, [0.4, 0.3, 0.3])
    bounds = Bounds(inside - gaps(n, [0.2, 0.2, 0.6]), inside + gaps(n, [0.1, 0.2, 0.7]))
    if not (is_feasible := rng.random() < 0.8):  # Farkas's certificate, as a last row.
        weights = rng.random(m) * np.isfinite(lower)
        least = weights @ np.where(weights > 0, lower, 0.0)
        A, lower = np.vstack([A, weights @ A]), np.r_[lower, -np.inf]
        upper = np.r_[upper, least - 10 ** rng.uniform(-2, 1) * (1 + np.abs(A).sum())]
    scales = 10 ** (rng.uniform(-8, 8, len(A)) * rng.choice([0, 1]))
    root, linear = rng.normal(size=(n, n)), rng.normal(size=n) * rng.choice([1, 10])
    hessian = root @ root.T / n + np.diag(10 ** rng.uniform(-1, 1, n))

    def fg(x):
        return 0.5 * x @ hessian @ x + linear @ x + np.sum(x**4) / 4, hessian @ x + linear + x**3

    x0 = rng.normal(size=n) * rng.choice([0, 1, 100])
    return Polyhedral(
        fg, x0, A * scales[:, None], lower * scales, upper * scales, bounds, is_feasible
    )
