"""Near the rounding of f and of x, auto goes on while the gradient carries information."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cgcore

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

MEYER = cgcore.problems.get("mgh-meyer")


def squares(model, data):
    def fg(x):
        values, jacobian = model(x)
        return (values - data) @ (values - data), 2 * jacobian @ (values - data)

    return fg


def test_cancellation_in_f_does_not_end_a_fit_early():
    # Close fits of large data: f is far noisier than its own last digit.
    for seed in range(40):
        rng = np.random.default_rng(seed)
        powers = np.vander(np.linspace(0, 12, 20), 4).T
        data = rng.uniform(10, 20, 4) @ powers * (1 + 0.01 * rng.standard_normal(20))
        fg = squares(lambda x, powers=powers: (x @ powers, powers), data)
        result = cgcore.minimize(fg, np.full(4, 15.0), jac=True)
        assert result.success, seed
        assert_allclose(result.x, np.linalg.lstsq(powers.T, data, rcond=None)[0], atol=1e-4)


def test_a_fit_recovers_from_pairs_that_were_learned_on_a_plateau():
    t = np.linspace(0, 6, 150)
    fg = squares(
        lambda x: (x[0] * np.exp(x[1] * t), np.array([t**0, x[0] * t]) * np.exp(x[1] * t)),
        326 * np.exp(0.8 * t) * (1 + 0.005 * np.sin(50 * t)),
    )
    for rate in np.linspace(0.85, 1.05, 40):
        result = cgcore.minimize(fg, [403, rate], jac=True, gtol=0.1)
        assert result.success, rate
        assert_allclose(result.x, [326, 0.8], rtol=1e-2)


def test_a_gradient_that_is_mostly_rounding_ends_in_precision_at_the_minimum():
    rng = np.random.default_rng(0)
    starts = MEYER.x0 * rng.uniform(0.99, 1.01, (30, 3))
    results = [cgcore.minimize(MEYER, x0, gtol=1e-6) for x0 in starts]
    assert sum(result.reason == "precision" for result in results) >= 27
    for result in results:
        assert_allclose(result.fun, 87.9458551707, rtol=1e-10)
        assert_array_equal(MEYER(result.x)[1], result.jac)
        assert result.success == (np.max(np.abs(result.jac)) <= 1e-6)
