"""The MINPACK-2 applications against sums over lists of triangles, and known solutions."""

import pickle

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose, assert_array_equal

from cgcore import problems


def coordinates(side):
    """Return s and t at every node of the unit square, the edges included."""
    return np.indices((side + 2, side + 2)) / (side + 1)


def enneper_surface(s, t):
    u, w = s - 0.5, 0.5 - t
    for _ in range(400):
        u, w = (u + s - 0.5 - u * w**2 + u**3 / 3) / 2, (w + 0.5 - t - w * u**2 + w**3 / 3) / 2
    return u**2 - w**2


def two_materials(q):
    low, high, norm = 0.008**0.5, 0.032**0.5, np.sqrt(q)
    mixed, soft = 2 * low * (norm - low / 2), (q - high**2) / 2 + 2 * low * (high - low / 2)
    return np.select([norm.real <= low, norm.real <= high], [q, mixed], soft)


# The rectangle, and the density from the squared slope, v and the first coordinate.
DENSITIES = {
    "torsion": ((1, 1), lambda q, v, s: q / 2 - 5 * v),
    "bearing": (
        (2 * np.pi, 20),
        lambda q, v, s: (1 + 0.1 * np.cos(s)) ** 3 * q / 2 - 0.1 * np.sin(s) * v,
    ),
    "composite": ((1, 1), lambda q, v, s: two_materials(q) + v),
    "combustion": ((1, 1), lambda q, v, s: q / 2 - 5 * np.exp(v)),
    "enneper": ((1, 1), lambda q, v, s: np.sqrt(1 + q)),
}


def integral(id, side):
    lengths, density = DENSITIES[id]
    points = coordinates(side).reshape(2, -1).T * lengths
    k = np.arange(len(points)).reshape(side + 2, -1)
    corners = [[k[:-1, :-1], k[1:, :-1], k[:-1, 1:]], [k[1:, 1:], k[1:, :-1], k[:-1, 1:]]]
    triangles = np.moveaxis(corners, 1, -1).reshape(-1, 3)
    legs = points[triangles[:, 1:]] - points[triangles[:, :1]]
    frame = enneper_surface(*coordinates(side)) * (id == "enneper")

    def f(x):
        v = frame.astype(x.dtype)
        v[1:-1, 1:-1] = x.reshape(side, side)
        v = v.ravel()[triangles]
        q = np.sum(np.linalg.solve(legs, (v[:, 1:] - v[:, :1])[..., None]) ** 2, axis=1)
        return abs(np.linalg.det(legs)) / 2 @ density(q, v, points[triangles, 0]).mean(axis=1)

    return f


def minimum(id, side):
    problem = problems.get(id, side * side)
    box = problem.bounds and scipy.optimize.Bounds(problem.bounds.lb, problem.bounds.ub)
    options = {"gtol": 1e-8, "ftol": 0}
    return scipy.optimize.minimize(
        problem, problem.x0, jac=True, method="L-BFGS-B", bounds=box, options=options
    )


@pytest.mark.parametrize("side", [1, 2, 7])
@pytest.mark.parametrize("id", DENSITIES)
def test_value_and_gradient_equal_the_sum_over_triangles(id, side):
    x = 0.015 * np.random.default_rng(side).standard_normal(side * side)  # Meets all materials.
    f, g = problems.get(id, x.size)(x)
    reference = integral(id, side)
    assert_allclose(f, reference(x), rtol=1e-13)
    steps = [reference(x + 1e-30j * unit).imag / 1e-30 for unit in np.eye(x.size)]
    assert_allclose(g, steps, rtol=1e-11, atol=1e-14)


def test_starts_grids_and_bounds():
    s, t = coordinates(6)
    distance, v = np.min([s, t, 1 - s, 1 - t], axis=0), enneper_surface(s, t)
    starts = {
        "torsion": distance,
        "bearing": np.maximum(np.sin(2 * np.pi * s), 0),
        "composite": -(distance**2),
        "combustion": 5 / 6 * np.sqrt(distance),
        "enneper": ((1 - s) * v[0] + s * v[-1] + (1 - t) * v[:, :1] + t * v[:, -1:]) / 2,
    }
    for id, start in starts.items():
        problem = problems.get(id, 36)
        assert (problem.grid, problem.bounds) == ((6, 6), None)
        assert_allclose(problem.x0, start[1:-1, 1:-1].ravel(), atol=1e-15)
    assert problems.get("hager", 36).grid is problems.get("hager", 36).bounds is None
    inner = distance[1:-1, 1:-1].ravel()
    for id, box in ("torsion", [-inner, inner]), ("bearing", [0, np.inf]):
        free, bounded = problems.get(id, 36), problems.get(f"{id}-bounded", 36)
        bounds = pickle.loads(pickle.dumps(bounded.bounds))
        assert_allclose([bounds.lb, bounds.ub], box, atol=1e-15)
        assert np.all((bounds.lb <= bounded.x0) & (bounded.x0 <= bounds.ub))
        assert_array_equal(np.r_[bounded(bounded.x0)], np.r_[free(free.x0)])


def test_torsion_tends_to_its_fourier_series():
    j, k = np.ix_(*[np.arange(1.0, 400, 2)] * 2)
    exact = -25 / 2 * np.sum(64 / (np.pi**6 * j**2 * k**2 * (j**2 + k**2)))
    coarse, fine = minimum("torsion", 19).fun, minimum("torsion", 39).fun
    assert_allclose((4 * fine - coarse) / 3, exact, rtol=2e-5)


def test_enneper_tends_to_the_exact_surface():
    exact = enneper_surface(*coordinates(31))[1:-1, 1:-1]
    assert_allclose(minimum("enneper", 31).x, exact.ravel(), atol=1e-4)


def test_bounded_bearing_has_the_minimum_of_cutest():
    assert_allclose(minimum("bearing-bounded", 73).fun, -0.18055, atol=1e-5)  # JNLBRNG1, 75 x 75.
