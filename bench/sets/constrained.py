"""Problems with constraints: Hock and Schittkowski's, and large ones under few rows."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from scipy.sparse.linalg import splu

from sets.published import cutest, s2mpj


class Constrained(NamedTuple):
    """A problem over a flat x. `manifold` is a name in pymanopt, and the shape of its points."""

    name: str
    fg: object
    x0: np.ndarray
    constraints: list
    bounds: Bounds | None = None
    grid: tuple | None = None
    manifold: tuple | None = None

    def rows(self, x):
        """Return the values, lower sides and upper sides of all rows."""
        parts = [
            np.broadcast_arrays(np.atleast_1d(c.A @ x if hasattr(c, "A") else c.fun(x)), c.lb, c.ub)
            for c in self.constraints
        ]
        return np.concatenate(parts, axis=1)

    def jacobian(self, x):
        return np.vstack([c.A if hasattr(c, "A") else c.jac(x) for c in self.constraints])

    def violation(self, x):
        values, lower, upper = self.rows(x)
        if self.bounds is not None:
            values = np.r_[values, x]
            lower = np.r_[lower, np.broadcast_to(self.bounds.lb, x.shape)]
            upper = np.r_[upper, np.broadcast_to(self.bounds.ub, x.shape)]
        return np.max(np.maximum(lower - values, values - upper), initial=0.0)


def hock_schittkowski(name):
    problem, case = s2mpj(name), cutest(name, bounded=True)
    lower, upper = (np.asarray(side, float).ravel() for side in (problem.clower, problem.cupper))
    linear = np.isin(np.arange(problem.m), getattr(problem, "lincons", []))

    def rows(x, derivative):
        try:
            if derivative:
                return problem.cJx(x.reshape(-1, 1))[1].toarray()
            return np.asarray(problem.cx(x.reshape(-1, 1)), float).ravel()
        except (ArithmeticError, ValueError):
            return np.full((problem.m, x.size) if derivative else problem.m, np.nan)

    constraints = []
    if linear.any():
        A = rows(case.x0, True)[linear]
        offset = rows(case.x0, False)[linear] - A @ case.x0
        constraints.append(LinearConstraint(A, lower[linear] - offset, upper[linear] - offset))
    if not linear.all():
        rest = ~linear
        constraints.append(
            NonlinearConstraint(
                lambda x: rows(x, False)[rest],
                lower[rest],
                upper[rest],
                lambda x: rows(x, True)[rest],
            )
        )
    return Constrained(name, case.fg, case.x0, constraints, Bounds(*case.bounds))


def sums_to(n, total):
    return LinearConstraint(np.ones((1, n)), total, total)


def portfolio(n=500):
    """Least variance under a factor model, with a budget, a least return and caps on sectors."""
    rng = np.random.default_rng(0)
    loadings = np.c_[rng.normal(1.0, 0.3, n), rng.normal(0.0, 0.4, (n, 9))]
    own, returns = rng.uniform(1.0, 9.0, n), 0.05 * loadings[:, 0] + rng.normal(0.0, 0.02, n)

    def fg(x):
        g = loadings @ (x @ loadings) + own * x
        return x @ g, 2 * g

    sectors = np.arange(5)[:, None] == rng.integers(5, size=n)
    rows = [
        sums_to(n, 1.0),
        LinearConstraint(returns[None], 0.06, np.inf),
        LinearConstraint(1.0 * sectors, -np.inf, 0.22),
    ]
    return Constrained("portfolio", fg, np.full(n, 1 / n), rows, Bounds(0.0, 0.03))


def mixture(n=200):
    """The weights of normal densities on a fine grid of means: a nearly singular likelihood."""
    rng = np.random.default_rng(1)
    data = rng.choice([-3.0, 0.0, 2.0], 1000, p=[0.2, 0.5, 0.3]) + rng.normal(size=1000)
    densities = np.exp(-0.5 * (data[:, None] - np.linspace(-6, 6, n)) ** 2)

    def fg(x):
        likelihoods = densities @ x
        return -np.log(likelihoods).mean(), -(1 / likelihoods) @ densities / len(data)

    return Constrained("mixture", fg, np.full(n, 1 / n), [sums_to(n, 1.0)], Bounds(0.0, np.inf))


def support_vectors(n=600):
    """The dual of a support vector machine with a Gaussian kernel."""
    rng = np.random.default_rng(2)
    points = rng.normal(size=(n, 10))
    labels = np.sign(points[:, 0] * points[:, 1] + points[:, 2] + rng.normal(0.0, 0.3, n))
    distances = ((points[:, None] - points) ** 2).sum(axis=2)
    Q = np.exp(-0.1 * distances) * np.outer(labels, labels)

    def fg(x):
        product = Q @ x
        return 0.5 * x @ product - x.sum(), product - 1

    rows = [LinearConstraint(labels[None], 0.0, 0.0)]
    return Constrained("support vectors", fg, np.zeros(n), rows, Bounds(0.0, 1.0))


def entropy(n=1500):
    """The distribution of most entropy that has twelve given means."""
    rng = np.random.default_rng(3)
    features = np.vstack([np.ones(n), rng.normal(size=(12, n))])
    means = features @ rng.dirichlet(np.exp(features[1] - 0.5 * features[2]))

    def fg(x):
        return x @ np.log(x), np.log(x) + 1

    rows = [LinearConstraint(features, means, means)]
    return Constrained("entropy", fg, np.full(n, 1 / n), rows, Bounds(1e-12, np.inf))


def transport(side=24):
    """Optimal transport with a quadratic penalty. One of its marginals follows from the others."""
    rng = np.random.default_rng(4)
    sources, sinks = rng.uniform(size=(2, side, 2))
    cost = ((sources[:, None] - sinks) ** 2).sum(axis=2).ravel()
    penalty = rng.uniform(5.0, 50.0, side * side)
    marginals = rng.dirichlet(np.full(side, 5.0), 2).ravel()
    A = np.vstack([np.kron(np.eye(side), np.ones(side)), np.kron(np.ones(side), np.eye(side))])

    def fg(x):
        return cost @ x + 0.5 * x @ (penalty * x), cost + penalty * x

    rows = [LinearConstraint(A, marginals, marginals)]
    return Constrained("transport", fg, np.full(side * side, side**-2.0), rows, Bounds(0.0, np.inf))


def differences(side):
    """Return the matrix of the differences across the inner edges of a square grid."""
    along, same = sparse.diags([-1.0, 1.0], [0, 1], (side - 1, side)), sparse.eye(side)
    return sparse.vstack([sparse.kron(along, same), sparse.kron(same, along)]).tocsr()


def topology(side=32):
    """Spread a volume of conductor over a heated plate, to cool it through a sink on one edge."""
    n, D = side * side, differences(side)
    mean, heat = abs(D) / 2, np.full(n, 1 / n)
    sink = sparse.diags(1.0 * (np.abs(np.arange(n) - (side - 1) / 2) < side / 8))

    def fg(x):
        stiffness = D.T @ sparse.diags(0.01 + mean @ x) @ D + sink
        temperature = splu(stiffness.tocsc()).solve(heat)
        return heat @ temperature, -mean.T @ (D @ temperature) ** 2

    rows = [LinearConstraint(np.full((1, n), 1 / n), -np.inf, 0.4)]
    return Constrained("topology", fg, np.full(n, 0.4), rows, Bounds(0.0, 1.0), (side, side))


def ground_state(side=40):
    """The Gross-Pitaevskii energy of a condensate in a trap, on a square grid."""
    line, h = np.linspace(-4.0, 4.0, side + 2, retstep=True)
    line = line[1:-1]
    trap = (0.5 * line[:, None] ** 2 + line**2 + 2 * np.sin(2 * line) ** 2).ravel()
    second = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (side, side)) / h**2
    linear = (0.5 * sparse.kronsum(second, second) + sparse.diags(trap)).tocsr()

    def fg(x):
        product, cubes = linear @ x, 10.0 / h**2 * x**3
        return x @ (product + 0.5 * cubes), 2 * (product + cubes)

    n = side * side
    rows = [NonlinearConstraint(lambda x: x @ x, 1.0, 1.0, lambda x: 2 * x[None])]
    x0 = np.full(n, 1 / side)
    return Constrained("ground state", fg, x0, rows, None, (side, side), ("Sphere", (n,)))


def orthonormal(length=128, count=4):
    """Brockett's function, which the ordered eigenvectors of a matrix minimise."""
    rng = np.random.default_rng(5)
    basis = np.linalg.qr(rng.normal(size=(length, length)))[0]
    A = basis * np.sqrt(np.arange(1.0, length + 1)) @ basis.T
    weights, (first, second) = np.arange(count, 0.0, -1), np.triu_indices(count)

    def fg(x):
        g = (A @ x.reshape(length, count) * weights).ravel()
        return x @ g, 2 * g

    def products(x):
        X = x.reshape(length, count)
        return (X.T @ X)[first, second]

    def jacobian(x):
        X, J = x.reshape(length, count), np.zeros((len(first), length, count))
        J[np.arange(len(first)), :, first] += X.T[second]
        J[np.arange(len(first)), :, second] += X.T[first]
        return J.reshape(len(first), -1)

    x0 = np.linalg.qr(rng.normal(size=(length, count)))[0].ravel()
    rows = [
        NonlinearConstraint(products, 1.0 * (first == second), 1.0 * (first == second), jacobian)
    ]
    return Constrained("orthonormal", fg, x0, rows, manifold=("Stiefel", (length, count)))


def ball(n=800):
    """Logistic regression with a limit on the norm of its coefficients."""
    rng = np.random.default_rng(6)
    features = rng.normal(size=(1000, n)) * np.geomspace(1.0, 0.01, n)
    features *= np.sign(features @ rng.normal(size=n) + rng.logistic(size=1000))[:, None]

    def fg(x):
        margins = features @ x
        return np.logaddexp(0, -margins).mean(), (np.tanh(margins / 2) - 1) @ features / 2000

    rows = [NonlinearConstraint(lambda x: x @ x, -np.inf, 100.0, lambda x: 2 * x[None])]
    return Constrained("ball", fg, np.zeros(n), rows)


def cuts(nodes=100, rank=6):
    """Burer and Monteiro's relaxation of a graph's largest cut: a unit vector for each node."""
    rng = np.random.default_rng(7)
    edges = np.triu(rng.uniform(size=(nodes, nodes)) < 0.1, 1)
    edges = 1.0 * (edges | edges.T)

    def fg(x):
        g = (x.reshape(rank, nodes) @ edges).ravel()
        return x @ g, 2 * g

    def squares(x):
        return (x.reshape(rank, nodes) ** 2).sum(axis=0)

    own = np.tile(np.eye(nodes), rank)
    x0 = rng.normal(size=(rank, nodes))
    x0 = (x0 / np.linalg.norm(x0, axis=0)).ravel()
    rows = [NonlinearConstraint(squares, 1.0, 1.0, lambda x: 2 * own * x)]
    return Constrained("cuts", fg, x0, rows, manifold=("Oblique", (rank, nodes)))


LARGE = (
    portfolio,
    mixture,
    support_vectors,
    entropy,
    transport,
    topology,
    ground_state,
    orthonormal,
    ball,
    cuts,
)
