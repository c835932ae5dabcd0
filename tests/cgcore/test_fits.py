# ruff: noqa: B023
"""Kinds of fit on which a solve could end wrongly, or late. The data are synthetic."""

import numpy as np
import pytest
from scipy import linalg, optimize, special

import cgcore

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def test_group_spread_does_not_stay_on_its_bound_of_zero():
    groups, size = 12, 6
    for seed in (0, 1, 2):
        rng = np.random.default_rng(seed)
        while True:
            y = 3 + 0.45 * rng.normal(size=(groups, 1)) + rng.normal(size=(groups, size))
            within = np.sum((y - y.mean(1, keepdims=True)) ** 2)
            between = size * np.sum((y.mean(1) - y.mean()) ** 2)
            best_square = ((size - 1) * between / within - 1) / size  # Closed form.
            if best_square > 0.03:
                break

        def deviance(t):
            k = 1 + size * t[0] ** 2
            rest = within + between / k
            slope = groups / k - groups * size * between / k**2 / rest
            return groups * size * np.log(rest) + groups * np.log(k), np.array(
                [2 * size * t[0] * slope]
            )

        result = cgcore.minimize(deviance, [2.0], jac=True, bounds=[(0, None)])
        assert result.success and result.x[0] == pytest.approx(best_square**0.5, abs=1e-3)


def test_smile_in_decimal_units_is_fitted_to_the_end():
    forward, years = 0.03, 2.0
    strike = forward + np.array(
        [-0.02, -0.015, -0.01, -0.005, -0.002, 0.002, 0.005, 0.01, 0.02, 0.03]
    )
    mid = np.sqrt(forward * strike)

    def smile(p):
        a, b, rho, nu = p
        z = nu * (forward - strike) / (a * mid**b)
        x = np.log((np.sqrt(1 - 2 * rho * z + z * z) + z - rho) / (1 - rho))
        level = a * (1 - b) * (forward - strike) / (forward ** (1 - b) - strike ** (1 - b))
        u = a / mid ** (1 - b)
        drift = b * (b - 2) * u**2 / 24 + rho * b * nu * u / 4 + (2 - 3 * rho**2) * nu**2 / 24
        return level * z / x * (1 + years * drift)

    truth = [0.04, 0.45, -0.3, 0.45]
    for seed in (0, 1, 3):
        quotes = smile(truth) + 2e-5 * np.random.default_rng(seed).normal(size=10)
        fit = optimize.least_squares(
            lambda p: 1e5 * (smile(p) - quotes), truth, x_scale="jac", ftol=1e-14
        )
        result = cgcore.minimize(
            lambda p: np.sum((smile(p) - quotes) ** 2),
            [0.05, 0.5, 0.0, 0.5],
            bounds=[(0, None), (0, 1), (-1, 1), (0, None)],
        )
        assert result.success and result.fun <= 1.02 * 2e-10 * fit.cost


def flare(seed):
    """Return the chi-square of a flare timed in Julian days, a start, and its minimum."""
    day, width = 2459000.5, 0.02
    t = day + np.linspace(-6, 6, 80) * width

    def model(p, t):
        return p[0] * np.exp(-0.5 * ((t - p[1]) / p[2]) ** 2) + p[3]

    y = model([5, day, width, 1], t) + 0.2 * np.random.default_rng(seed).normal(size=80)
    centred = optimize.least_squares(lambda p: (model(p, t - day) - y) / 0.2, [5, 0, width, 1])
    start = np.array([4, day + 0.5 * width, 1.4 * width, 0.7])
    return lambda p: np.sum(((model(p, t) - y) / 0.2) ** 2), start, 2 * centred.cost


def test_flare_timed_in_julian_days():
    for seed in (0, 1, 2):
        f, start, least = flare(seed)
        result = cgcore.minimize(f, start)
        assert result.success and result.fun <= least + 0.01


def test_a_flare_fit_is_no_worse_than_its_start():
    for seed in (0, 1, 2):
        f, start, _ = flare(seed)
        assert f(cgcore.minimize(f, start).x) <= f(start)


def test_position_in_map_coordinates_takes_few_calls():
    corner = np.array([4.3e5, 5.4e6])
    posts = np.array([[0, 0], [10, 0], [10, 10], [0, 10], [5, -2.0]])
    for seed in (0, 1, 2):
        rng = np.random.default_rng(seed)
        ranges = np.hypot(*(posts - rng.uniform(2, 8, 2)).T) + 0.03 * rng.normal(size=5)
        local = optimize.least_squares(lambda x: np.hypot(*(posts - x).T) - ranges, [5, 5]).x
        result = cgcore.minimize(
            lambda x: np.sum(((np.hypot(*(corner + posts - x).T) - ranges) / 0.03) ** 2),
            corner + posts.mean(0),
        )
        assert result.x - corner == pytest.approx(local, abs=2e-3)
        assert result.nfev <= 130


def test_rate_of_1e_minus_9_takes_few_calls():
    age = np.repeat([1e5, 4e5, 1.2e6], 20)
    for seed in (0, 1, 2):
        rng = np.random.default_rng(seed)
        sites = 1e4 * rng.uniform(0.5, 2, 60)
        counts = rng.poisson(sites * 4e-9 * (4e5 + 2 * age))

        def f(p):
            mean = sites * p[1] * (4 * p[0] + 2 * age)
            return np.sum(mean - counts * np.log(mean))

        profile = optimize.minimize_scalar(  # The best rate for a given size has a closed form.
            lambda n: f([n, counts.sum() / np.sum(sites * (4 * n + 2 * age))]),
            bounds=(1e3, 1e6),
            method="bounded",
        )
        result = cgcore.minimize(f, [2e5, 2e-9], bounds=[(1e3, 1e6), (1e-10, 1e-7)])
        assert result.success and result.fun <= profile.fun + 1e-3
        assert result.nfev <= 250


def test_empty_bin_whose_likelihood_is_nan_on_the_bound():
    for seed in (0, 1, 4):
        rng = np.random.default_rng(seed)
        signal = rng.uniform(2, 9, 5)
        counts = rng.poisson(signal) + 1.0
        counts[rng.integers(5)] = 0

        def fg(m):
            return np.sum(m * signal - counts * np.log(m * signal)), signal - counts / m

        result = cgcore.minimize(fg, np.ones(5), jac=True, bounds=[(0, 10)] * 5)
        assert result.success and result.x == pytest.approx(counts / signal, abs=1e-3)
        assert result.fun <= np.sum(counts - special.xlogy(counts, counts)) + 1e-5


def test_factors_started_at_zero_leave_the_saddle():
    for seed in (0, 1, 2):
        rng = np.random.default_rng(seed)
        table = np.outer(rng.normal(size=4), rng.normal(size=3)) + 0.1 * rng.normal(size=(4, 3))
        result = cgcore.minimize(
            lambda p: np.sum((np.outer(p[:4], p[4:]) - table) ** 2), np.zeros(7)
        )
        assert result.success and result.fun <= np.sum(linalg.svdvals(table)[1:] ** 2) + 1e-6


def test_gaussian_process_is_not_thrown_past_its_noise_level():
    for seed in (3, 4, 6, 7):
        rng = np.random.default_rng(seed)
        x = rng.uniform(0, 1, 35)
        y = np.cos(4 * x) + 1e-3 * rng.normal(size=35)
        apart = (x[:, None] - x) ** 2

        def fg(p):
            height, length, noise = np.exp(p)
            kernel = height * np.exp(-0.5 * apart / length**2)
            root = np.linalg.cholesky(kernel + noise * np.eye(35))
            inverse, a = (
                linalg.cho_solve((root, True), np.eye(35)),
                linalg.cho_solve((root, True), y),
            )
            m = inverse - np.outer(a, a)
            slopes = [
                np.sum(m * kernel),
                np.sum(m * kernel * apart) / length**2,
                noise * np.trace(m),
            ]
            return 0.5 * y @ a + np.sum(np.log(np.diag(root))), 0.5 * np.array(slopes)

        near = optimize.minimize(lambda p: fg(p)[0], [1, -0.5, -14], method="Nelder-Mead")
        assert cgcore.minimize(fg, np.zeros(3), jac=True).fun <= near.fun + 0.01


def polynomial_fit(t, y, degree):
    """Return the mean squared error in raw powers of t with its gradient, and its minimum."""
    powers, z = np.vander(t, degree + 1), (t - t.mean()) / np.ptp(t)

    def fg(p):
        error = powers @ p - y
        return np.mean(error**2), 2 * error @ powers / len(t)

    return fg, np.mean((np.polyval(np.polyfit(z, y, degree), z) - y) ** 2)


def ranging(seed, origin):
    """Return the misfit of a position to six exact distances, and a near start."""
    random = np.random.default_rng(seed)
    beacons, place = random.uniform(-3, 3, (6, 2)), random.uniform(-1, 1, 2)
    distances, beacons = np.hypot(*(beacons - place).T), beacons + origin
    start = origin + place + random.normal(size=2) * 0.5
    return (lambda x: np.sum((np.hypot(*(beacons - x).T) - distances) ** 2)), start


def mixed_units(seed, constant, from_zero):
    """Return a quadratic of condition 100 in mixed units, a start, and f - min f."""
    random = np.random.default_rng(seed)
    n = random.integers(2, 7)
    q = np.linalg.qr(random.normal(size=(n, n)))[0]
    a, units = (q * np.logspace(0, 2, n)) @ q.T, 10 ** random.uniform(-8, 8, n)
    best = units * random.normal(size=n)

    def gap(x):
        return 0.5 * ((x - best) / units) @ a @ ((x - best) / units)

    start = 0 * best if from_zero else best + units * random.normal(size=n)
    return (lambda x: (constant + gap(x), a @ ((x - best) / units) / units)), start, gap


def test_a_parabola_in_the_year_is_fitted():
    year = np.arange(2000.0, 2021)
    y = 5 + 0.3 * (year - 2000) - 0.01 * (year - 2000) ** 2 + 0.05 * np.sin(7 * year)
    fg, least = polynomial_fit(year, y, 2)
    result = cgcore.minimize(fg, np.zeros(3), jac=True)
    assert result.success and result.fun < (1 + 1e-6) * least


@pytest.mark.parametrize("seed, origin", [(15, 1.7e6), (118, 7.1e6)])
def test_a_success_on_differences_is_no_higher_than_the_start(seed, origin):
    f, start = ranging(seed, origin)
    result = cgcore.minimize(f, start)
    assert result.success and result.fun <= f(start)


def test_differences_find_a_position_in_map_coordinates():
    results = [cgcore.minimize(*ranging(seed, 2.46e6)) for seed in range(12)]
    assert [r.reason for r in results if r.fun > 1e-6] == []


def test_differences_fit_a_peak_far_from_zero():
    missed = []
    for origin in 3e5, 1e6, 3e6, 1e7, 2e7, 3e7:
        t = origin + np.linspace(-10, 10, 101)
        y = 3 * np.exp(-0.5 * ((t - origin - 0.3) / 2) ** 2)
        result = cgcore.minimize(
            lambda p: np.sum((p[0] * np.exp(-0.5 * ((t - p[1]) / p[2]) ** 2) - y) ** 2),
            [2.5, origin + 1.3, 2.5],
        )
        missed += [(origin, result.reason)] * (not result.success or result.fun > 1e-6)
    assert missed == []


def test_an_origin_of_1000_does_not_multiply_the_calls_on_differences():
    near, far = (
        sum(cgcore.minimize(*ranging(seed, origin)).nfev for seed in range(5))
        for origin in (0, 1e3)
    )
    assert far <= 3 * near


def test_a_constant_in_f_does_not_hide_a_variable_with_a_large_unit():
    fg, start, gap = mixed_units(42, 1e10, from_zero=True)
    result = cgcore.minimize(fg, start, jac=True)
    assert result.success and gap(result.x) < 1000 * np.spacing(1e10)


def test_a_line_in_unix_time_is_a_success_at_its_minimum():
    t = 1.7e9 + np.linspace(0, 86400, 30)
    for slope in 1, 2, 3, 4, 5:
        fg, least = polynomial_fit(
            t, 3 + slope * np.linspace(-1, 1, 30) + 0.05 * np.sin(np.arange(30) * 7), 1
        )
        result = cgcore.minimize(fg, np.zeros(2), jac=True)
        assert result.success and result.fun < least * (1 + 1e-6)


@pytest.mark.parametrize(
    "limit", [{"maxfev": 20}, {"maxfev": 40}, {"maxiter": 20}, {"maxiter": 35}]
)
def test_a_solve_that_a_limit_cuts_short_is_no_success(limit):
    result = cgcore.minimize(
        lambda x: (1e-7 * optimize.rosen(x), 1e-7 * optimize.rosen_der(x)),
        np.full(10, -1.2),
        jac=True,
        **limit,
    )
    assert result.reason in limit


@pytest.mark.parametrize("n", [2, 5, 40])
@pytest.mark.parametrize(("origin", "span"), [(2000, 20), (2459000, 300), (1.7e9, 86400)])
def test_a_regression_on_raw_dates_reaches_least_squares(origin, span, n):
    rng = np.random.default_rng(n)
    centred = np.c_[np.ones(120), rng.uniform(0, 1, 120), rng.normal(size=(120, n - 2))]
    y = centred @ rng.normal(size=n) + 0.1 * rng.normal(size=120)
    raw = centred.copy()
    raw[:, 1] = origin + span * raw[:, 1]
    result = cgcore.minimize(
        lambda p: (np.sum((raw @ p - y) ** 2), 2 * (raw @ p - y) @ raw), np.zeros(n), jac=True
    )
    assert result.success
    assert result.fun == pytest.approx(np.linalg.lstsq(centred, y)[1][0], rel=1e-5)
