"""The termination test on its own, with no engine."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from tracing import positive_definite

from cgcore_c.drivers.curvature import TerminationTest

HESSIAN = positive_definite(np.random.default_rng(0), 6, 1e8)
SOURCES = pytest.mark.parametrize("exact", [True, False], ids=["gradients", "values"])


def quadratic(hessian):
    return lambda x: (1 + x @ hessian @ x / 2, hessian @ x)


def run(fg, x, exact=True, **options):
    f, g = fg(x)
    test = TerminationTest(x, f, g if exact else None, decrease=1.0, **options)
    lower = options.get("lower", -np.inf)
    while test.verdict == "undecided":
        assert np.all(test.point >= lower)
        test.tell(*fg(test.point))
    return test


@SOURCES
@pytest.mark.parametrize("decades", [0, 8])
def test_it_predicts_the_decrease_of_a_quadratic_in_any_units(exact, decades):
    units, x = np.logspace(-decades, decades, 6), np.linalg.solve(HESSIAN, np.ones(6))
    test = run(quadratic(HESSIAN / np.outer(units, units)), x * units, exact)
    assert test.verdict == "not_minimum"
    assert test.predicted_decrease == pytest.approx(x @ HESSIAN @ x / 2, rel=1e-2)


@SOURCES
def test_it_passes_the_minimum_and_factors_the_inverse_hessian(exact):
    test = run(quadratic(HESSIAN), np.zeros(6), exact)
    factor, doubtful = test.measured()
    assert (test.verdict, doubtful) == ("at_minimum", None)
    assert_allclose(factor @ HESSIAN @ factor.T, np.eye(6), atol=1e-2)


@SOURCES
@pytest.mark.parametrize("hessian", [[[1, 0], [0, -1e-3]], [[0, 1], [1, 0]], [[1, 2], [2, 1]]])
def test_it_leaves_a_saddle(exact, hessian):
    fg = quadratic(np.array(hessian, float))
    test = run(fg, np.zeros(2), exact)
    assert test.verdict == "not_minimum" and fg(test.point)[0] < 1


@SOURCES
def test_a_bound_holds_a_variable_only_if_its_multiplier_is_positive(exact):
    def fg(x, push):
        return 1 + push * x[0] - x[0] ** 2 + x[1] ** 2, np.array([push - 2 * x[0], 2 * x[1]])

    for push, verdict in (1.0, "at_minimum"), (0.0, "not_minimum"):
        test = run(lambda x, p=push: fg(x, p), np.zeros(2), exact, lower=[0, -np.inf])
        assert test.verdict == verdict


def test_lanczos_steps_find_a_decrease_that_the_gradient_barely_shows():
    fg = quadratic(np.diag(np.append(np.ones(999), 1e-12)))
    assert run(fg, np.append(np.zeros(999), 1e5), lanczos_steps=4).verdict == "not_minimum"
    assert run(fg, np.zeros(1000), lanczos_steps=4).verdict == "at_minimum"


@pytest.mark.parametrize("steps", [0, 4])
def test_it_exposes_a_wrong_gradient(steps):
    test = run(lambda x: (1 + x @ x / 2 + x.sum(), x), np.zeros(5), lanczos_steps=steps)
    assert test.verdict == "wrong_gradient"


def test_it_measures_the_noise_that_it_meets():
    rng = np.random.default_rng(0)
    test = run(lambda x: (1 + x @ x + 1e-6 * rng.normal(), None), np.zeros(3), False)
    assert test.verdict == "at_minimum" and 1e-6 < test.noise < 1e-5
