"""Differences on noisy, large and oddly scaled objectives: few calls and true verdicts."""

import pickle
import zlib

import numpy as np
import pytest
from numpy.testing import assert_allclose
from objectives import Recorded, assert_same_solve
from scipy import integrate, optimize, special
from scipy.optimize import rosen

import cgcore
from cgcore_c.drivers.curvature import measure_noise

CENTRE = np.array([1.3, -2.1, 0.4])


def static(x):
    """Noise that is uniform from -1 to 1, and the same whenever x is."""
    return zlib.crc32(x.tobytes()) / 2**31 - 1


def bowl(x):
    return (x - CENTRE) ** 2 @ [1, 4, 9]


def noisy_bowl(x):
    return 2 + bowl(x) + 1e-4 * static(x)


# Each spoils a function by errors of about the given size.
SPOILERS = {
    "static": lambda fun, size: lambda x: fun(x) + size * static(x),
    "decimals": lambda fun, size: lambda x: np.round(fun(x) / size) * size,
    "offset": lambda fun, size: lambda x: fun(x) + size * 4e15,
}


@pytest.mark.parametrize("size", [1e-10, 1e-6, 1e-3])
@pytest.mark.parametrize("spoiler", SPOILERS)
def test_the_measured_noise_has_the_size_of_the_true_one(spoiler, size):
    fun, points = SPOILERS[spoiler](rosen, size), np.random.default_rng(0).normal(size=(20, 3))
    line = np.array([1e-6, -7e-7, 9e-7])
    ratios = [measure_noise(lambda t, x=x: fun(x + t * line) - fun(x)) / size for x in points]
    assert 0.1 < min(ratios) <= max(ratios) < 10


@pytest.mark.parametrize("jac", [None, "3-point"])
@pytest.mark.parametrize("size", [1e-9, 1e-6, 1e-3])
@pytest.mark.parametrize("spoiler", SPOILERS)
def test_a_noisy_bowl_is_solved_to_its_noise_in_few_calls(spoiler, size, jac):
    result = cgcore.minimize(SPOILERS[spoiler](bowl, size), np.zeros(3), jac=jac)
    assert result.success and bowl(result.x) <= 3 * size
    assert result.nfev <= 450


@pytest.mark.parametrize("method", ["hz", "prp+"])
@pytest.mark.parametrize("size", [1e-7, 1e-4])
def test_named_methods_take_their_steps_from_the_noise_too(method, size):
    result = cgcore.minimize(SPOILERS["static"](bowl, size), np.zeros(3), method=method)
    assert result.reason in ("gtol", "precision", "line_search")
    assert bowl(result.x) <= 100 * size and result.nfev <= 2000


@pytest.mark.parametrize("method", ["hz", "dk"])
def test_a_named_method_converges_if_the_noise_fades_with_f(method):
    result = cgcore.minimize(lambda x: bowl(x) * (1 + 1e-4 * static(x)), np.zeros(3), method=method)
    assert result.reason == "gtol" and bowl(result.x) < 1e-10


def test_a_named_method_does_not_take_the_flat_of_a_rounded_f_for_its_minimum():
    result = cgcore.minimize(SPOILERS["decimals"](rosen, 1e-6), [-1.2, 1.0], method="dk")
    assert result.reason == "precision" and rosen(result.x) < 1e-5


def test_a_tolerance_that_the_noise_hides_is_not_claimed():
    result = cgcore.minimize(noisy_bowl, np.zeros(3), gtol=1e-8)
    assert result.reason == "precision" and bowl(result.x) <= 3e-4 and result.nfev <= 450


@pytest.mark.parametrize("rtol", [1e-8, 1e-6, 1e-4])
def test_a_fit_through_an_adaptive_integrator(rtol):
    t = np.linspace(0, 8, 17)

    def exact(p):
        return 1 / (p[1] / p[0] + (0.5 - p[1] / p[0]) * np.exp(-p[0] * t))

    def misfit(p):
        y = integrate.odeint(
            lambda y, _: y * (p[0] - abs(p[1]) * y), [2.0], t, rtol=rtol, atol=rtol
        )
        return np.sum((y[:, 0] - data) ** 2)

    data = exact([1.1, 0.004]) + 3 * np.random.default_rng(1).normal(size=t.size)
    best = optimize.least_squares(lambda p: exact(p) - data, [1.1, 0.004], x_scale="jac").x
    result = cgcore.minimize(misfit, [0.9, 0.005])
    assert result.success and result.nfev <= 600
    assert_allclose(np.abs(result.x), best, rtol=2e-3)


@pytest.mark.parametrize("n", [2, 4, 12])
def test_a_large_sum_of_squares_ends_in_success_at_its_minimum(n):
    rng = np.random.default_rng(n)
    columns = np.c_[np.ones(900), rng.uniform(30, 45, (900, n - 1))]
    data = columns @ rng.uniform(20, 90, n) + 500 * rng.normal(size=900)
    best, (least,) = np.linalg.lstsq(columns, data)[:2]
    result = cgcore.minimize(lambda p: np.sum((columns @ p - data) ** 2), np.zeros(n))
    assert result.success and result.fun <= least * (1 + 1e-14)
    assert_allclose(result.x, best, rtol=1e-3)


def test_a_float32_loss_ends_soon_after_it_settles():
    rng = np.random.default_rng(0)
    features = rng.normal(size=(300, 6))
    labels = rng.random(300) < special.expit(features.sum(axis=1))

    def loss(w, dtype):
        z = features.astype(dtype) @ w.astype(dtype)
        return np.sum(np.logaddexp(0, z) - labels * z)

    result = cgcore.minimize(loss, np.zeros(6), "f4")
    assert result.success and result.nfev <= 600
    assert loss(result.x, "f8") <= optimize.minimize(loss, np.zeros(6), "f8").fun + 1e-4


@pytest.mark.parametrize("jac", [None, "3-point", "cs"])
@pytest.mark.parametrize("start", [(0, 0), (-1.2, 1)])
@pytest.mark.parametrize("units", [(1e-6, 1e6), (1e6, 1e6), (1, 1e9), (1e-3, 1e12), (1e-9, 1)])
def test_units_do_not_lead_to_success_at_a_wrong_point(units, start, jac):
    with np.errstate(over="ignore"):
        result = cgcore.minimize(lambda x: rosen(x / units), np.multiply(start, units), jac=jac)
    assert result.success or jac == "cs"
    assert not result.success or np.allclose(result.x / units, 1, atol=1e-2)


@pytest.mark.parametrize("scale", [1e-20, 1e-8, 1e10])
def test_the_scale_of_f_does_not_either(scale):
    result = cgcore.minimize(lambda x: scale * rosen(x), [-1.2, 1])
    assert result.success
    assert_allclose(result.x, 1, atol=1e-3)


def test_a_large_constant_does_not_end_a_solve_at_its_start():
    assert rosen(cgcore.minimize(lambda x: 1e12 + rosen(x), [0.0, 0.0], gtol=1e-5).x) < 0.01


def test_a_wall_of_large_values_is_no_success_and_no_endless_crawl():
    result = cgcore.minimize(lambda x: x @ x if x[0] > 1 else 1e10, [3.5, 2.2])
    assert not result.success and result.nfev < 10_000


def test_a_saddle_is_left_unless_a_tolerance_accepts_it():
    def wells(x):
        return (x[0] ** 2 - 1) ** 2 + x[1] ** 2

    assert cgcore.minimize(wells, [0.0, 0.0]).fun < 1e-9
    assert cgcore.minimize(wells, [0.0, 0.0], gtol=1e-5).fun == 1


# Functions of rotated variables z and a stiffness from 10 to 1e12, whose least value is 0.
TRAPS = {
    "valley": lambda z, k: z[0] ** 2 + k * z[1:] @ z[1:],
    "curved valley": lambda z, k: z[0] ** 2 + k * np.sum((z[1:] - z[0] ** 2) ** 2),
    "kink": lambda z, k: z[0] ** 2 + np.log(k) * np.abs(z[1:]).sum(),
    "curved kink": lambda z, k: abs(z[0]) + np.log(k) * np.abs(z[1:] - z[0] ** 2).sum(),
    "plateau": lambda z, k: 1 - np.exp(-np.log(k) * z @ z),
    "level valley": lambda z, k: 1 - np.exp(-np.log(k) * z[0] ** 2) + z[1:] @ z[1:],
}


def ending_in(trap, spoiler, seed, ulps=0):
    """Return the reason, and whether it is `resolution` far above the minimum."""
    rng = np.random.default_rng(seed)
    n, size, stiffness = 2 + seed % 3, 10.0 ** -rng.integers(3, 10), 10 ** rng.uniform(1, 12)
    turn, centre = np.linalg.qr(rng.normal(size=(n, n)))[0], rng.normal(size=n)

    def clean(x):
        return TRAPS[trap](turn @ (x - centre), stiffness)

    x0 = 2 * rng.normal(size=n) * (1 + ulps * 2.0**-52)
    result = cgcore.minimize(SPOILERS[spoiler](clean, size), x0, maxfev=2000)
    return result.reason, result.reason == "resolution" and clean(result.x) > 300 * size


@pytest.mark.parametrize("spoiler", SPOILERS)
@pytest.mark.parametrize("trap", TRAPS)
def test_resolution_is_reported_only_at_the_minimum(trap, spoiler):
    reasons, are_false = zip(*(ending_in(trap, spoiler, seed) for seed in range(10)), strict=True)
    assert not any(are_false), are_false
    assert "resolution" in reasons or trap != "valley"


@pytest.mark.parametrize("spoiler", ["static", "decimals"])
def test_a_noisy_curved_valley_of_stiffness_7e11_seldom_passes_for_a_minimum(spoiler):
    # docs/ending.md gives this limit. The last bits of x0 decide, so one start would prove nothing.
    assert sum(ending_in("curved valley", spoiler, 8, ulps)[1] for ulps in range(40)) <= 3


@pytest.mark.parametrize("least", [0, 1, 1234.5])
@pytest.mark.parametrize("n", [2, 30])
def test_a_start_at_the_minimum_costs_a_few_gradients(n, least):
    centre = np.linspace(-2, 3, n)
    result = cgcore.minimize(lambda x: least + np.sum(np.cosh(x - centre) - 1), centre)
    assert (result.reason, result.nit) == ("gtol", 0)
    assert result.nfev <= 9 * n + 12


def test_ignored_variables_cost_little_more_than_their_differences():
    result = cgcore.minimize(lambda x: bowl(x[:3]), np.zeros(40))
    assert result.success and result.nfev <= (result.njev + 6) * 41


def test_a_masked_value_counts_as_one_outside_the_domain():
    def loss(x):
        return np.ma.sum(100 * x - np.ma.log(x))

    for jac in None, lambda x: 100 - 1 / np.ma.masked_less_equal(x, 0):
        result = cgcore.minimize(loss, [1.0], jac=jac, method="hz")
        assert result.success and result.stats.nnonfinite
        assert_allclose(result.x, 0.01, rtol=1e-5)


@pytest.mark.parametrize("fun", [noisy_bowl, lambda x: bowl(x / 1e7)], ids=["noise", "units"])
def test_reviews_keep_to_the_limits_and_survive_a_checkpoint_anywhere(fun):
    whole = cgcore.minimize(fun, np.zeros(3))
    for maxfev in range(1, whole.nfev, 7):
        recorded, solver = Recorded(fun), cgcore.Solver(np.zeros(3))
        cut = solver.run(recorded, maxfev=maxfev)
        assert cut.nfev == len(recorded.points) <= maxfev and cut.fun == fun(cut.x)
        assert pickle.loads(pickle.dumps(solver)).run(fun, maxfev=None).success
    solver = cgcore.Solver(np.zeros(3))
    while solver.step(fun).reason == "running":
        solver = pickle.loads(pickle.dumps(solver))
    assert_same_solve(solver.result, whole)
    assert_same_solve(solver.run(fun), whole)


def test_a_new_tolerance_reopens_a_solve_that_a_review_has_ended():
    solver = cgcore.Solver(np.zeros(3))
    assert solver.run(noisy_bowl).reason == "resolution"
    assert solver.run(noisy_bowl, gtol=1e-9).reason == "precision"
    assert solver.run(noisy_bowl, gtol=1e-1).reason == "gtol"
    assert solver.run(bowl, jac=lambda x: 2 * (x - CENTRE) * [1, 4, 9], gtol=1e-9).gnorm <= 1e-9


@pytest.mark.parametrize("n", [1, 5, 200])
@pytest.mark.parametrize("kind", ["float32", "float32 inside", "noise"])
def test_check_gradient_allows_for_the_precision_of_f(kind, n):
    rng = np.random.default_rng(n)
    weights, x = rng.uniform(1, 10, n).astype("f4"), rng.normal(size=n)
    fun = {
        "float32": lambda x: weights @ np.cosh(x.astype("f4")),
        "float32 inside": lambda x: float(weights @ np.cosh(x.astype("f4"))) + 0.1,
        "noise": lambda x: weights @ np.cosh(x) + 1e-6 * static(x),
    }[kind]
    right = cgcore.check_gradient(fun, x, lambda x: weights * np.sinh(x))
    assert right < 1e-4 and 1e-7 < right.uncertainty < 1e-2
    assert cgcore.check_gradient(fun, x, lambda x: 1.02 * weights * np.sinh(x)) > 0.01


def test_a_start_with_no_finite_neighbour_but_one_is_no_success():
    values = iter([0.3, 0.7])
    assert not cgcore.minimize(lambda x: next(values, np.nan), [1.0]).success
