"""Finite differences reach the minimiser, and never pass rounding off as convergence."""

import os
import warnings
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from objectives import (
    START,
    Recorded,
    assert_same_solve,
    exit_in_a_child,
    gradient,
    never,
    rosenbrock,
    value,
)

import cgcore

SCHEMES = ["2-point", "3-point", "cs"]
ONE = np.ones(4)


@pytest.mark.parametrize("jac", SCHEMES)
def test_every_scheme_converges_and_counts_its_calls(jac):
    fun = Recorded(value)
    result = cgcore.minimize(fun, START, jac=jac, gtol=1e-4)
    assert result.success
    assert_allclose(result.x, 1, atol=1e-3)
    assert_allclose(result.jac, gradient(result.x), atol=1e-7)
    assert result.nfev == len(fun.points) > 4 * result.njev


@pytest.mark.parametrize("search", ["armijo", "goldstein"])
def test_searches_on_values_estimate_one_gradient_per_iteration(search):
    result = cgcore.minimize(value, START, method="prp+", line_search=search, maxiter=10)
    assert result.njev == result.nit + 1 == 11


def test_default_scheme_is_not_misled_by_the_bias_of_forward_steps():
    result = cgcore.minimize(lambda x: 1e6 * np.sum((x - 1) ** 2), START, gtol=1e-5)
    assert result.success
    assert np.max(np.abs(2e6 * (result.x - 1))) <= 1.1e-5


def test_forward_steps_give_way_to_central_ones_before_the_solve_crawls():
    result = cgcore.minimize(lambda x: bowl(x.astype("f4").astype("f8")), START, maxfev=1000)
    assert result.success


def bowl(x):
    return np.sum((x - 1) ** 2)


def soft(x):
    return np.sum(np.exp(np.minimum(x - 1, 700)) - x)


SCALES = np.array([1e-8, 1.0, 1e-4, 1.0])
# Objectives with their true gradients, whose differences need other steps than the usual.
AWKWARD = {
    "offset 1e6": (lambda x: 1e6 + value(x), gradient, START),
    "offset 1e8": (lambda x: 1e8 + value(x), gradient, START),
    "offset 1e10": (lambda x: 1e10 + bowl(x), lambda x: 2 * (x - 1), START),
    "offset 1e12, waves": (lambda x: 1e12 + np.sum(np.cos(x)), lambda x: -np.sin(x), START),
    "offset 1e20": (lambda x: 1e20 + bowl(x), lambda x: 2 * (x - 1), START),
    "offset 1e40": (lambda x: 1e40 + bowl(x), lambda x: 2 * (x - 1), START),
    "float32 value": (lambda x: np.float32(bowl(x)), lambda x: 2 * (x - 1), START),
    "float32 offset": (lambda x: np.float32(5 + soft(x)), lambda x: np.exp(x - 1) - 1, START),
    "float32 x": (lambda x: bowl(x.astype("f4").astype("f8")), lambda x: 2 * (x - 1), START),
    "huge x": (lambda x: 1e12 * bowl(x / 1e12), lambda x: 2 * (x / 1e12 - 1), 3e12 * ONE),
    "tiny x": (lambda x: 1e-9 * soft(x * 1e9), lambda x: np.exp(x * 1e9 - 1) - 1, 3e-9 * ONE),
    "mixed units": (
        lambda x: np.sum(SCALES * (np.exp(x / SCALES - 1) - x / SCALES)),
        lambda x: np.exp(x / SCALES - 1) - 1,
        2 * SCALES,
    ),
    "narrow well": (
        lambda x: (x[0] - 1) ** 2 * 1e-9 - 1e-9 * np.exp(-((x[1] * 1e9) ** 2)),
        lambda x: [2e-9 * (x[0] - 1), 2e9 * x[1] * np.exp(-((x[1] * 1e9) ** 2))],
        [2.0, 6e-10],
    ),
    "cancelled 1e7": (lambda x: (1e7 + soft(x)) - 1e7, lambda x: np.exp(x - 1) - 1, START),
    "cancelled 1e12": (lambda x: (1e12 + bowl(x)) - 1e12, lambda x: 2 * (x - 1), START),
    "round value": (lambda x: -1e4 * np.exp(-x @ x), lambda x: 2e4 * x, [1e-12]),
    "tiny start": (bowl, lambda x: 2 * (x - 1), 1e-100 * ONE),
    "near an edge": (
        lambda x: np.sum(x - 1e-6 * np.log(x)) if np.all(x > 0) else np.nan,
        lambda x: 1 - 1e-6 / x,
        [1.0],
    ),
}
SOLVABLE = {"offset 1e6", "offset 1e10", "float32 value", "huge x", "tiny x", "float32 x"}
SOLVABLE |= {"mixed units", "cancelled 1e7", "round value", "tiny start"}


@pytest.mark.parametrize("jac", [None, "3-point"])
@pytest.mark.parametrize("name", AWKWARD)
def test_success_means_that_the_true_gradient_is_small(name, jac):
    fun, true_gradient, x0 = AWKWARD[name]
    with np.errstate(over="ignore"):
        result = cgcore.minimize(fun, x0, jac=jac, maxfev=5000)
    assert result.success or name not in SOLVABLE
    if result.reason == "resolution":  # Not even the true gradient can lower f by what counts.
        lowest = cgcore.minimize(fun, result.x, jac=true_gradient, gtol=1e-9).fun
        fall = min(fun(np.array(x0)) - lowest, max(abs(lowest), 1))
        assert result.fun - lowest <= max(32 * np.spacing(abs(fun(result.x))), 1e-10 * fall)
    else:
        assert not result.success or np.max(np.abs(true_gradient(result.x))) <= 5e-5


@pytest.mark.parametrize("jac", [None, "3-point"])
def test_a_value_with_few_decimals_is_not_taken_for_a_zero_gradient(jac):
    result = cgcore.minimize(lambda x: round(bowl(x), 3), [3.0, -2.0], jac=jac, maxfev=5000)
    assert not result.success or bowl(result.x) < 1e-2


@pytest.mark.parametrize("options", [{"eps": 1e-30}, {"finite_diff_rel_step": 1e-30}])
def test_a_step_too_short_to_move_x_is_replaced(options):
    assert_allclose(cgcore.minimize(bowl, START, **options).x, 1, atol=1e-5)


@pytest.mark.parametrize(
    "fun",
    [lambda x: 3.0, lambda x: np.sum(np.maximum(x, 0) ** 2), lambda x: (x[1] + 1) ** 2],
    ids=["constant", "plateau", "unused variable"],
)
def test_a_truly_flat_direction_is_converged(fun):
    result = cgcore.minimize(fun, [-2.0, -1.0])
    assert (result.success, result.nit) == (True, 0)


def test_an_unresolved_end_stays_unresolved_until_there_is_a_gradient(tmp_path):
    def fun(x):
        return 1e40 + bowl(x)

    solver = cgcore.Solver(START)
    assert solver.run(fun).reason == "precision"
    solver.save(tmp_path / "saved.npz")
    assert cgcore.Solver.load(tmp_path / "saved.npz").run(fun).reason == "precision"
    exact = solver.run(fun, jac=lambda x: 2 * (x - 1))
    assert exact.success
    assert_allclose(exact.x, 1, atol=1e-5)


@pytest.mark.parametrize(
    ("options", "steps"),
    [
        ({"eps": 0.25}, [0.25, 0.25]),
        ({"eps": [0.25, 0.5]}, [0.25, 0.5]),
        ({"finite_diff_rel_step": 0.125}, [0.5, 1.0]),
    ],
)
def test_step_options_set_the_steps(options, steps):
    result = cgcore.minimize(lambda x: x @ x, [4.0, 8.0], jac="2-point", maxiter=0, **options)
    assert_array_equal(result.jac, np.add([8, 16], steps))


@pytest.mark.parametrize("workers", [None, map])
@pytest.mark.parametrize("maxfev", [0, 1, 3, 5, 6, 23])
def test_maxfev_is_met_inside_a_gradient(maxfev, workers):
    fun = Recorded(value)
    result = cgcore.minimize(fun, START, maxfev=maxfev, workers=workers)
    assert (result.reason, result.nfev, len(fun.points)) == ("maxfev", maxfev, maxfev)
    assert_array_equal(result.fun, value(result.x) if maxfev else np.nan)


def test_max_time_is_met_inside_a_gradient():
    result = cgcore.minimize(value, np.zeros(1000), max_time=0)
    assert (result.reason, result.nfev) == ("max_time", 1)


@pytest.mark.parametrize("jac", SCHEMES)
def test_fun_may_spoil_x_and_reuse_its_result(jac):
    out = np.zeros(1, complex if jac == "cs" else float)

    def untidy(x):
        out[0] = value(x)
        x[:] = np.nan
        return out

    expected = cgcore.minimize(value, START, jac=jac, maxiter=5)
    assert_same_solve(cgcore.minimize(untidy, START, jac=jac, maxiter=5), expected)


@pytest.mark.parametrize("error", [StopIteration, KeyboardInterrupt])
def test_an_exception_inside_a_gradient_comes_out_and_the_solver_goes_on(error):
    solver, fun = cgcore.Solver(START), Recorded(value, 18, error)
    with pytest.raises(error):
        solver.run(fun)
    assert_same_solve(solver.run(fun), cgcore.minimize(value, START))


def test_own_arithmetic_is_silent_and_that_of_fun_is_not():
    with warnings.catch_warnings(action="error"), np.errstate(all="raise"):
        steep = cgcore.minimize(lambda x: 1e308 if x[0] > 1 else -1e308, [1.0])
        with pytest.raises(FloatingPointError):
            cgcore.minimize(lambda x: np.sqrt(1 - x[0]), [1.0])
    assert steep.fun == -1e308


def test_a_start_on_the_edge_of_the_domain_uses_the_other_side():
    result = cgcore.minimize(lambda x: bowl(x) if x[0] <= 2 else np.nan, [2.0, 0.0])
    assert_allclose(result.x, 1, atol=1e-5)


def test_workers_give_the_serial_result():
    expected = cgcore.minimize(value, START, maxiter=4)
    with ThreadPoolExecutor(2) as pool:
        for workers in 2, pool.map:
            assert_same_solve(cgcore.minimize(value, START, maxiter=4, workers=workers), expected)


def test_a_dead_worker_is_an_error_and_not_a_hang():
    with pytest.raises(BrokenExecutor):
        cgcore.minimize(exit_in_a_child, START, args=os.getpid(), workers=2)


@pytest.mark.parametrize(
    ("fun", "options", "words"),
    [
        (never, {"jac": "5-point"}, "jac must be"),
        (never, {"eps": [1e-6, 1e-6]}, "eps has 2 elements"),
        (lambda x: never(), {"workers": 2}, "cannot be pickled"),
        (value, {"workers": lambda call, points: []}, "one value for each point"),
        (lambda x: np.sum(np.abs(x)), {"jac": "cs"}, "returns a complex value"),
        (rosenbrock, {}, "pass jac=True"),
    ],
)
def test_misuse_is_named(fun, options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        cgcore.minimize(fun, START, **options)


class TestCheckGradient:
    @pytest.mark.parametrize("scale", [1e-20, 1.0, 1e20])
    def test_a_right_gradient_has_a_small_error_at_any_scale(self, scale):
        error = cgcore.check_gradient(
            lambda x, c: c * value(x), START, lambda x, c: c * gradient(x), args=(scale,)
        )
        assert error < 1e-7

    def test_every_kind_of_objective_is_taken(self):
        problem = cgcore.problems.get("ext-rosenbrock", n=4)
        assert cgcore.check_gradient(problem, START) < 1e-7
        assert cgcore.check_gradient(rosenbrock, START, True) < 1e-7
        assert cgcore.check_gradient(lambda x: 1e9 + value(x), START, gradient) < 1e-6
        z = np.array([[1 + 2j, -3j]])
        assert cgcore.check_gradient(lambda z: np.vdot(z, z), z, lambda z: 2 * z) < 1e-7
        assert cgcore.check_gradient(lambda z: np.vdot(z, z), z, lambda z: 2 * z.conj()) > 1

    @pytest.mark.parametrize("factor", [-1.0, 1.01, np.nan])
    def test_a_wrong_element_is_found(self, factor):
        error = cgcore.check_gradient(value, START, lambda x: gradient(x) * [1, 1, factor, 1])
        assert error > 1e-3
        assert error.index == (2,)
        assert "at index [2]" in repr(error)
        assert_allclose(error.estimate, gradient(np.array(START)), rtol=1e-7)

    @pytest.mark.parametrize(
        ("fun", "x", "jac", "words"),
        [
            (value, START, None, "jac must be"),
            (None, START, gradient, "fun must be"),
            (value, [], gradient, "x must be"),
            (lambda x: np.nan, START, gradient, "not finite"),
        ],
    )
    def test_bad_input(self, fun, x, jac, words):
        with pytest.raises((ValueError, TypeError), match=words):
            cgcore.check_gradient(fun, x, jac)


@pytest.mark.filterwarnings("ignore:invalid value")
def test_a_one_sided_slope_at_the_edge_of_the_domain_confirms_nothing():
    result = cgcore.minimize(lambda x: 1e12 + np.sqrt(x[0] / 1e-20), [6e-26], gtol=1e15)
    assert not result.success


@pytest.mark.parametrize(
    "fun",
    [
        lambda x: x[0],
        lambda x: x[0] + 2 * x[1] + x[2],
        lambda x: -np.exp(min(x[0], 709.0)) * x[0] ** 2,
    ],
    ids=["one variable", "plane", "exponential"],
)
def test_an_unbounded_function_is_named_without_a_gradient(fun):
    with np.errstate(over="ignore"):
        assert cgcore.minimize(fun, [1.2, 1.0, 0.5]).reason == "unbounded"
