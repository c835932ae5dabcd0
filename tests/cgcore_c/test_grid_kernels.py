"""The grid metric on its own, fed with the pairs of known matrices."""

import itertools

import numpy as np
import pytest
from energies import EDGES, laplacian
from numpy.testing import assert_allclose, assert_array_equal

from cgcore_c.drivers.grids import GridMetric


def taught(shape, multiply, pairs, seed=0):
    """Return a metric that has learned from random pairs, and its misfit on each."""
    rng, metric = np.random.default_rng(seed), GridMetric(shape)
    moves = rng.standard_normal((pairs, *shape))
    return metric, [metric.learn(s.ravel(), multiply(s).ravel()) for s in moves]


def matrix_of(multiply, shape):
    units = np.eye(np.prod(shape))
    return np.array([multiply(unit.reshape(shape)).ravel() for unit in units])


def inverse_of(metric, shape):
    return matrix_of(lambda v: metric.apply(v.ravel()), shape)


def rough(shape):
    """Return the product with a matrix that no grid metric fits."""
    scales = np.exp(2 * np.random.default_rng(1).standard_normal(shape))
    return lambda s: scales * s + laplacian(s, ["fixed"] * len(shape))


SHAPES = [(53,), (1, 40), (40, 1), (11, 13), (5, 7, 6), (9, 8, 2), (3, 19), (5, 5, 5, 5)]


@pytest.mark.parametrize("shape", SHAPES)
def test_the_grid_metric_is_symmetric_and_positive_definite_whatever_it_learned(shape):
    h = inverse_of(taught(shape, rough(shape), 12)[0], shape)
    assert_allclose(h, h.T, rtol=0, atol=1e-13 * abs(h).max())
    assert np.linalg.eigvalsh(h)[0] > 0


@pytest.mark.parametrize("shape", SHAPES)
def test_its_inverse_undoes_it(shape):
    metric, _ = taught(shape, rough(shape), 12)
    v = np.random.default_rng(2).standard_normal(np.prod(shape))
    assert_allclose(metric.apply(metric.apply(v), inverts=True), v, atol=1e-9)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_misfit_is_that_of_the_metric_before_it_learns(shape):
    metric, _ = taught(shape, rough(shape), 5)
    h, s = inverse_of(metric, shape), np.random.default_rng(2).standard_normal(shape)
    s, y = s.ravel(), rough(shape)(s).ravel()
    expected = np.log((s @ np.linalg.solve(h, s)) * (y @ h @ y) / (s @ y) ** 2)
    assert metric.learn(s, y) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("edges", list(itertools.product(EDGES, repeat=2)), ids="/".join)
def test_the_grid_metric_learns_an_anisotropic_laplacian_with_any_boundaries(edges):
    def multiply(s):
        return laplacian(s, edges, (1.0, 7.0)) + 0.02 * s

    shape = (14, 17)
    metric, _ = taught(shape, multiply, 40)
    product = inverse_of(metric, shape) @ matrix_of(multiply, shape)
    assert_allclose(np.linalg.eigvals(product).real, 1, rtol=0.05)


def test_components_get_their_own_scales_and_edges():
    def multiply(s):
        first, second = laplacian(s[0], ["fixed"] * 2), laplacian(s[1], ["periodic", "fixed"])
        return np.stack([first, 1e4 * second])

    shape = (2, 12, 15)
    metric, _ = taught(shape, multiply, 40)
    product = inverse_of(metric, shape) @ matrix_of(multiply, shape)
    assert_allclose(np.linalg.eigvals(product).real, 1, rtol=0.1)


def test_local_scales_follow_a_coefficient_that_varies_a_hundredfold():
    shape = (24, 20)
    root = np.geomspace(1, 10, 24)[:, None] * np.ones(shape)

    def multiply(s):
        return root * laplacian(root * s, ["fixed"] * 2)

    metric, _ = taught(shape, multiply, 40)
    values = np.linalg.eigvals(inverse_of(metric, shape) @ matrix_of(multiply, shape)).real
    assert values.max() < 10 * values.min()


@pytest.mark.parametrize(("of_x", "of_f"), [(2.0**-101, 1.0), (1.0, 2.0**151), (8.0, 0.5)])
def test_units_that_are_powers_of_two_change_no_digit(of_x, of_f):
    shape, rng = (12, 9), np.random.default_rng(0)
    plain, scaled = GridMetric(shape), GridMetric(shape)
    for s in rng.standard_normal((6, *shape)):
        s, y = s.ravel(), rough(shape)(s).ravel()
        assert plain.learn(s, y) == scaled.learn(of_x * s, of_f / of_x * y)
    assert_array_equal(of_x * plain.apply(y), scaled.apply(of_f / of_x * y))


@pytest.mark.parametrize("shape", [(101,), (20, 23), (6, 7, 8, 2)])
def test_its_memory_is_all_that_it_has_learned(shape):
    metric, _ = taught(shape, rough(shape), 5)
    copy = GridMetric(shape)
    copy.memory[:] = metric.memory
    s = np.random.default_rng(3).standard_normal(shape)
    s, y = s.ravel(), rough(shape)(s).ravel()
    assert copy.learn(s, y) == metric.learn(s, y)
    assert_array_equal(copy.apply(y), metric.apply(y))


@pytest.mark.parametrize("junk", [np.nan, np.inf, -np.inf, 1e300, -3.0, 7.0, 0.0])
def test_a_damaged_memory_spoils_only_the_numbers(junk):
    shape = (20, 23)
    fresh, misfits = taught(shape, rough(shape), 3)
    metric, _ = taught(shape, rough(shape), 3)
    metric.memory[:] = junk
    s = np.ones(460)
    metric.learn(s, s)
    metric.apply(s)
    metric.memory[:] = fresh.memory
    assert_array_equal(metric.apply(s), fresh.apply(s))
    assert np.isfinite(misfits).all()


def test_learning_stays_within_its_scratch_on_random_shapes():
    # An overrun would spoil the plans, which a fresh metric makes anew.
    rng = np.random.default_rng(0)
    for _ in range(150):
        axes = rng.integers(1, 4)
        shape = tuple(5 + (rng.random(axes) ** 2 * [0, 6000, 150, 30][axes]).astype(int))
        shape = shape if np.prod(shape) >= 16 else (16,)
        metric, _ = taught(shape, rough(shape), 2)
        fresh, v = GridMetric(shape), rng.standard_normal(shape).ravel()
        fresh.memory[:] = metric.memory
        assert fresh.learn(v, v**3) == metric.learn(v, v**3), shape
        assert_array_equal(fresh.apply(v), metric.apply(v), str(shape))
