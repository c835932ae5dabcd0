"""Near the rounding of f and of x, auto goes on while the gradient carries information."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from objectives import LEVER_START, Recorded, lever
from tracing import shaken_rounds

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


def test_shaking_the_last_digits_passes_a_test_that_no_step_can():
    rng = np.random.default_rng(0)
    starts = MEYER.x0 * rng.uniform(0.95, 1.05, (30, 3))
    results = [cgcore.minimize(MEYER, x0, gtol=1e-6) for x0 in starts]
    assert sum(result.success for result in results) >= 25
    for result in results:
        assert_allclose(result.fun, 87.9458551707, rtol=1e-10)
        assert_array_equal(MEYER(result.x)[1], result.jac)
        assert result.success == (np.max(np.abs(result.jac)) <= 1e-6)


@pytest.mark.parametrize("gtol", [1e-7, 1e-8, 1e-9])
def test_shaking_at_most_triples_the_calls(gtol):
    unshaken = cgcore.minimize(MEYER, MEYER.x0, gtol=0)
    assert cgcore.minimize(MEYER, MEYER.x0, gtol=gtol).nfev <= 3 * unshaken.nfev + 10


def test_random_noise_in_the_gradient_is_not_sifted_for_a_lucky_pass():
    rng = np.random.default_rng(0)

    def noisy(x):
        return (x - 1) @ (x - 1), 2 * (x - 1) + 1e-3 * rng.standard_normal(2)

    solvers = [cgcore.Solver([3, 4]) for _ in range(10)]
    for solver in solvers:
        solver.run(noisy, True)
    assert 1 <= max(map(shaken_rounds, solvers)) <= 5


@pytest.mark.parametrize("fault", [np.nan, 1e20])
def test_a_shake_across_an_edge_ends_at_the_best_point(fault):
    clean = Recorded(lever)
    assert cgcore.minimize(clean, LEVER_START, jac=True).success
    faulty = Recorded(lambda x: (fault, x) if len(faulty.points) == len(clean.points) else lever(x))
    result = cgcore.minimize(faulty, LEVER_START, jac=True)
    assert (result.reason, result.nfev) == ("precision", len(clean.points))
    assert_array_equal(lever(result.x)[1], result.jac)
    assert_allclose(result.x, [0.3, 0.7, 0.9], atol=1e-4)
