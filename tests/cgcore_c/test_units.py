"""A start whose sizes are the units of its variables, and starts that only look like one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import least_squares

import cgcore

TIMES = np.linspace(0.02, 1, 60)
CURVES = {
    "decay": (lambda a, tau, b: a * np.exp(-TIMES / tau) + b, [1, 0.2, 0.1]),
    "saturation": (lambda top, half: top * TIMES / (half + TIMES), [1, 0.1]),
    "growth": (lambda top, rate, mid: top / (1 + np.exp(rate * (mid - TIMES))), [1, 14, 0.45]),
}
pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # The models overflow far away.
UNITS = np.array([1e4, 1e-6, 1e2])


def fit(name):
    """Return fg, x0 and the minimum of a fit whose parameters are in UNITS."""
    model, truth = CURVES[name]
    units = UNITS[: len(truth)]
    data = model(*truth) + 0.01 * np.random.default_rng(0).standard_normal(TIMES.size)

    def fg(x):
        r = model(*x / units) - data
        jacobian = [model(*x / units + 1e-30j * unit).imag / 1e-30 for unit in np.eye(x.size)]
        return r @ r / 2, jacobian @ r / units

    least = least_squares(lambda p: model(*p) - data, truth, xtol=1e-14, ftol=1e-14).x
    return fg, truth * units * [0.7, 1.6, 1.2][: len(truth)], least * units


def first_move(fg, x0, **options):
    points = []
    cgcore.minimize(lambda x: points.append(x.copy()) or fg(x), x0, jac=True, maxfev=2, **options)
    return points[1] - points[0]


def assert_parallel(a, b):
    assert_allclose(a / np.linalg.norm(a), b / np.linalg.norm(b), atol=1e-9)


@pytest.mark.parametrize("name", CURVES)
def test_the_first_move_is_steepest_in_relative_changes(name):
    fg, x0, _ = fit(name)
    assert_parallel(first_move(fg, x0) / x0, -fg(x0)[1] * x0)


def test_a_zero_gets_the_unit_in_which_it_matters_as_much_as_the_others():
    fg, x0, _ = fit("decay")
    x0[2] = 0
    changes = first_move(fg, x0) * fg(x0)[1]
    assert_allclose(changes[2], changes[:2].mean())


@pytest.mark.parametrize("name", CURVES)
@pytest.mark.parametrize("bounds", [None, (0, np.inf)])
def test_a_fit_in_mixed_units_takes_few_calls(name, bounds):
    fg, x0, least = fit(name)
    result = cgcore.minimize(fg, x0, jac=True, bounds=bounds)
    assert result.success
    assert_allclose(result.x, least, rtol=1e-4)
    target = 1.000001 * fg(least)[0]
    assert cgcore.minimize(fg, x0, jac=True, bounds=bounds, f_target=target).nfev <= 15


@pytest.mark.parametrize("name", CURVES)
def test_differences_reach_the_same_fit(name):
    fg, x0, least = fit(name)
    assert_allclose(cgcore.minimize(lambda x: fg(x)[0], x0).x, least, rtol=1e-3)


def test_common_units_that_are_powers_of_two_change_no_digit():
    fg, x0, _ = fit("decay")
    plain = cgcore.minimize(fg, x0, jac=True, maxiter=8, gtol=0)
    scaled = cgcore.minimize(
        lambda x: (fg(x / 32)[0] * 1024, fg(x / 32)[1] * 32), x0 * 32, jac=True, maxiter=8, gtol=0
    )
    assert_array_equal(scaled.x, plain.x * 32)


@pytest.mark.parametrize(
    "options", [{"metric": "scalar"}, {"preconditioner": np.ones(3)}, {"method": "hz"}]
)
def test_a_chosen_metric_or_method_is_respected(options):
    fg, x0, _ = fit("decay")
    assert_parallel(first_move(fg, x0, **options), -fg(x0)[1])


def test_initial_step_is_still_the_length_of_the_first_trial():
    fg, x0, _ = fit("decay")
    assert_allclose(np.linalg.norm(first_move(fg, x0, initial_step=3.0)), 3.0)


def test_a_failed_first_search_is_followed_by_one_along_the_gradient():
    fg, x0, _ = fit("decay")

    def walled(x):  # The slope of x[2] is too slight for a step along -g to change it.
        return fg(x) if x[2] == x0[2] else (np.nan, x)

    result = cgcore.minimize(walled, x0, jac=True, maxfev=500)
    assert result.fun < 0.9 * fg(x0)[0]


@pytest.mark.parametrize("small", [1e-3, 1e-8])
def test_a_factor_near_zero_is_no_unit(small):
    rng = np.random.default_rng(0)
    matrix = rng.standard_normal((6, 6))

    def low_rank(x):
        left, right = x[:12].reshape(6, 2), x[12:].reshape(2, 6)
        r = left @ right - matrix
        return np.vdot(r, r) / 2, np.concatenate([r @ right.T, left.T @ r], axis=None)

    starts = [
        (low_rank, rng.standard_normal(24) * np.repeat([1, small], 12)),
        (cgcore.problems.get("mgh-beale"), np.array([small, 0.5])),
    ]
    for fg, x0 in starts:
        assert_parallel(first_move(fg, x0), -fg(x0)[1])
