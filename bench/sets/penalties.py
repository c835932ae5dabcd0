"""Well-conditioned bowls under stiff penalties that couple many variables."""

import functools

import numpy as np
from counting import Case


def three_constraints(name, stiffness, n=4000):
    rng = np.random.default_rng(0)
    normals = np.linalg.qr(rng.standard_normal((n, 3)))[0]
    penalties = stiffness ** np.array([1, 0.75, 0.5])
    weights, centre = rng.uniform(1, 10, n), rng.standard_normal(n)

    def fg(x):
        violation, offset = x @ normals, x - centre
        f = (penalties @ violation**2 + weights @ offset**2) / 2
        return f, normals @ (penalties * violation) + weights * offset

    return Case(name, fg, np.ones(n))


def _penalised(name, n, bowl, constraint, stiffness, start=0.0):
    """`constraint` returns the violations, and the map from multipliers to a gradient."""
    centre = np.random.default_rng(0).standard_normal(n)

    def fg(x):
        (f, g), (violation, pull) = bowl(x - centre), constraint(x)
        return f + stiffness * np.vdot(violation, violation), g + pull(2 * stiffness * violation)

    return Case(name, fg, np.full(n, start), 1e-5)  # Rounding in the penalty hides much less.


def _round(z):
    return z @ z, 2 * z


def _cosh(z):
    return np.cosh(z).sum(), np.sinh(z)


def _uneven(z):
    slopes = np.geomspace(1, 100, z.size) * z
    return z @ slopes / 2, slopes


def _unit_sum(x):
    return x.sum() - 1, lambda multiplier: multiplier


def _sphere(x):
    return x @ x / x.size - 0.25, lambda multiplier: 2 * multiplier / x.size * x


def _margins(x):
    table = x.reshape(30, -1)
    violation = np.append(table.sum(1), table.sum(0)) - 1
    return violation, lambda multipliers: np.add.outer(multipliers[:30], multipliers[30:]).ravel()


@functools.cache
def _normals(n):
    return np.random.default_rng(1).standard_normal((10, n)) / np.sqrt(n)


def _ten_planes(x):
    return _normals(x.size) @ x - 1, lambda multipliers: multipliers @ _normals(x.size)


_RECIPES = {
    "three-constraints-1e4": (three_constraints, 1e4),
    "three-constraints-1e6": (three_constraints, 1e6),
    "three-constraints-1e8": (three_constraints, 1e8),
    "unit-sum-round": (_penalised, 10, _round, _unit_sum, 1e6),
    "unit-sum-cosh": (_penalised, 4000, _cosh, _unit_sum, 1e6),
    "unit-sum-uneven": (_penalised, 500, _uneven, _unit_sum, 1e5),
    "sphere": (_penalised, 1000, _cosh, _sphere, 1e6, 0.1),
    "margins": (_penalised, 900, _cosh, _margins, 1e4),
    "ten-planes": (_penalised, 3000, _cosh, _ten_planes, 1e6),
}
ALL = {name: functools.partial(build, name, *rest) for name, (build, *rest) in _RECIPES.items()}
