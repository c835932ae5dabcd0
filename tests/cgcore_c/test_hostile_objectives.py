"""A hostile objective gets the right answer or an honest failure, whichever the search."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from tracing import landscape, positive_definite

import cgcore
from cgcore._options.methods import SEARCHES

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

AUTO = {"auto": {}, "memory-0": {"memory": 0}}
NAMED = {search: {"method": "prp+", "line_search": search} for search in SEARCHES}
EVERY = AUTO | NAMED
# Armijo's steps never grow, and those of wolfe-type are bounded by the decrease.
GROWING = {name: EVERY[name] for name in EVERY if name not in ("armijo", "wolfe-type")}

ROSENBROCK = cgcore.problems.get("gen-rosenbrock", 6)
HESSIAN = positive_definite(np.random.default_rng(0), 10, 100)


def each(solvers):
    return pytest.mark.parametrize("options", solvers.values(), ids=solvers)


def solve(fg, x0, **options):
    return cgcore.minimize(fg, np.array(x0, float), jac=True, **options)


def bowl(x):
    return (x - 1) @ HESSIAN @ (x - 1) / 2, HESSIAN @ (x - 1)


def rescaled(fg, units=1.0, constant=0.0):
    return lambda x: (fg(x / units)[0] + constant, fg(x / units)[1] / units)


def check_with_faults(seed, options):
    rng = np.random.default_rng(seed)
    clean, x0 = landscape(seed, n=1 + seed % 9, ripple=seed % 2)
    of_f, of_x = 10.0 ** rng.uniform(-20, 20, 2) if seed % 3 == 0 else (1.0, 1.0)
    fault_rate, noise = rng.choice([0, 0.05, 0.4]), rng.choice([0, 0, 1e-12, 1e-6, 1e-2], 2)
    seen = []

    def fg(x):
        f, g = clean(x / of_x)
        f = of_f * (f + noise[0] * rng.standard_normal())
        g = of_f / of_x * (g + noise[1] * rng.standard_normal(x.size))
        if seen and rng.random() < fault_rate:
            fault = rng.choice([np.nan, np.inf, -np.inf])
            if rng.random() < 0.5:
                f = fault
            else:
                g[rng.integers(x.size)] = fault
        seen.append((x.copy(), f, g))
        return f, g

    gtol = 1e-5 * of_f / of_x
    result = solve(fg, of_x * x0, gtol=gtol, maxfev=300, accelerate=seed % 5 == 0, **options)
    finite = [(x, f, g) for x, f, g in seen if np.isfinite(f) and np.isfinite(g @ g)]
    assert result.nfev == len(seen) <= 300
    # Without pairs, auto leaves the gradient of a probe unread.
    unread = sum(np.isfinite(f) for _, f, _ in seen) - len(finite) if "memory" in options else 0
    assert 0 <= len(seen) - len(finite) - result.stats.nnonfinite <= unread
    assert any(
        f == result.fun and np.array_equal(x, result.x) and np.array_equal(g, result.jac)
        for x, f, g in finite
    )
    slack = 1e-13 * abs(result.fun) + 30 * of_f * noise[0]
    if result.success:
        assert np.max(np.abs(result.jac)) <= gtol
        assert result.fun <= seen[0][1] + slack
    else:
        assert result.fun <= min(f for _, f, _ in finite) + slack


@each(EVERY)
def test_injected_faults_never_give_a_false_answer(options):
    for seed in range(40):
        check_with_faults(seed, options)


@each(EVERY)
def test_a_fault_at_the_start_is_status_3(options):
    for f, g in (np.nan, 0.0), (-np.inf, 0.0), (0.0, np.nan), (0.0, np.inf):
        result = solve(lambda x, f=f, g=g: (f, np.array([0, g])), [1, 2], **options)
        assert (result.status, result.reason, result.nfev) == (3, "not_finite", 1)
        assert_array_equal(result.x, [1, 2])


@each(EVERY)
def test_a_start_at_the_optimum_costs_one_call(options):
    result = solve(bowl, np.ones(10), gtol=0, **options)
    assert (result.success, result.nit, result.nfev) == (True, 0, 1)


@each(EVERY)
def test_it_backs_off_from_the_edge_of_the_domain(options):
    def fg(x):
        return np.sum(x * np.log(x) + [3, 1] * x), np.log(x) + np.array([4, 2])

    result = solve(fg, [5, 5], **options)
    assert result.success
    assert_allclose(result.x, np.exp([-4, -2]), rtol=1e-4)


@each(EVERY)
def test_it_comes_back_from_overflow(options):
    first_trial = {"initial_step": 1e30, "gtol": 1e-6}
    result = solve(lambda x: (np.cosh(x).sum(), np.sinh(x)), [3, -1], **first_trial, **options)
    assert result.success
    assert result.stats.nnonfinite > 0


@each(EVERY)
def test_a_minimum_beyond_the_domain_is_a_failure_at_its_edge(options):
    result = solve(lambda x: (x @ x if x[0] > 1 else np.nan, 2 * x), [3], **options)
    assert result.status == 2
    assert_allclose(result.x, 1, rtol=1e-6)


@each(AUTO)
@pytest.mark.parametrize("constant", [1e10, 1e16, -1e20, 1e100])
def test_a_huge_constant_does_not_stop_auto(constant, options):
    result = solve(rescaled(ROSENBROCK, constant=constant), ROSENBROCK.x0, gtol=1e-8, **options)
    assert result.success


@each(AUTO)
def test_auto_measures_noise_in_f_and_goes_on_by_the_gradient(options):
    rng = np.random.default_rng(1)

    def noisy(x):
        return bowl(x)[0] + 1e-5 * rng.standard_normal(), bowl(x)[1]

    assert solve(noisy, np.zeros(10), gtol=1e-9, **options).success


@pytest.mark.parametrize("start", [0, 3])
@pytest.mark.parametrize("decades", [3, 10, 20])
def test_auto_solves_variables_in_mixed_units(decades, start):
    for last_digits in np.random.default_rng(0).integers(-1, 2, (30, 10)):
        units = np.logspace(-decades, decades, 10) * (1 + 2.0**-52 * last_digits)
        result = solve(rescaled(bowl, units), start * units, gtol=0)
        assert_allclose(result.x / units, 1, rtol=1e-10)


@each(AUTO)
def test_auto_reaches_the_rounding_of_the_gradient(options):
    problem = cgcore.problems.get("hager", 100)
    assert cgcore.minimize(problem, problem.x0, gtol=1e-13, **options).success


@each(EVERY)
def test_a_tolerance_of_zero_ends_by_itself(options):
    problem = cgcore.problems.get("hager", 20)
    result = cgcore.minimize(problem, problem.x0, gtol=0, **options)
    assert result.reason == "precision" or not result.jac.any()
    assert result.gnorm < 1e-5


UNBOUNDED = {
    "plane": (lambda x: (x.sum(), np.ones(2)), [0, 0]),
    "dome": (lambda x: (-x @ x, -2 * x), [1, 1]),
    "exponential": (lambda x: (-np.exp(x).sum(), -np.exp(x)), [1, 2]),
    "trough": (lambda x: (x[0] + x[1] ** 2, np.array([1, 2 * x[1]])), [1, 1]),
    "cubic": (lambda x: ((x**3).sum(), 3 * x * x), [-1, 0.5]),
    "logarithm": (lambda x: (np.log(x).sum(), 1 / x), [1, 2]),
}


@pytest.mark.parametrize("shape", UNBOUNDED)
@pytest.mark.parametrize("name", EVERY)
def test_an_unbounded_objective_is_named(name, shape):
    result = solve(*UNBOUNDED[shape], maxfev=2000, **EVERY[name])
    assert not result.success
    assert np.isfinite(result.fun)
    assert result.reason == "unbounded" or name not in GROWING


MISMATCHED = {
    "sign": (lambda x: (ROSENBROCK(x)[0], -ROSENBROCK(x)[1]), ROSENBROCK.x0),
    "offset": (lambda x: (x @ x, 2 * x + 1), [0, 0]),
    "constant f": (lambda x: (1.0, np.ones(2)), [1, 1]),
    "another minimum": (lambda x: (x @ x + 1e9, 2 * (x - 3)), [1, 1]),
}


@each(EVERY)
@pytest.mark.parametrize("fault", MISMATCHED)
def test_a_wrong_gradient_is_named(fault, options):
    fg, x0 = MISMATCHED[fault]
    result = solve(fg, x0, **options)
    # To a search on values alone, an f that never changes is one that rounding has frozen.
    blind = fault == "constant f" and options.get("line_search") in ("armijo", "goldstein")
    assert result.reason == "gradient_mismatch" or (blind and result.status == 2)
    assert result.fun <= fg(np.array(x0, float))[0] * (1 + 1e-14)


@each(EVERY)
def test_a_kink_is_no_success(options):
    def fg(x):
        return abs(x[0]) + x[1] ** 2, np.array([np.copysign(1, x[0]), 2 * x[1]])

    result = solve(fg, [1, 2], **options)
    assert result.reason in ("line_search", "precision")
    assert abs(result.x[0]) < 1e-6


@each(GROWING)
def test_it_crosses_a_long_stretch_of_constant_gradient(options):
    def huber(x):
        r = x - [1e6, -3e4, 50]
        return np.where(abs(r) < 1, r * r / 2, abs(r) - 0.5).sum(), np.clip(r, -1, 1)

    assert solve(huber, [1, 1, 1], maxfev=1000, **options).success


@each(EVERY)
def test_steps_cut_short_by_max_step_do_not_pass_for_convergence(options):
    result = solve(lambda x: (x @ x, 2 * x), [1.0], max_step=0.01, xtol=0.02, **options)
    assert abs(result.x[0]) < 0.2


@each(EVERY)
def test_steps_cut_short_by_a_wall_do_not_pass_for_convergence(options):
    def fg(x):
        return x @ x if x[0] > 1 else np.nan, 2 * x

    assert not solve(fg, [3, 2], ftol=1e-9, xtol=1e-9, maxfev=3000, **options).success


def test_a_level_nonmonotone_step_does_not_pass_for_convergence():
    options = {"method": "sd", "line_search": "armijo", "nonmonotone": 5, "ftol": 1e-9}
    result = solve(lambda x: (x**2 @ [1, 2], x * [2, 4]), [3, 1], **options)
    assert result.fun < 1e-6


@pytest.mark.parametrize("method", ["auto", "hz"])
@pytest.mark.parametrize("constant", [0, 1e6, 1e9])
def test_humps_are_neither_noise_nor_a_wrong_gradient(constant, method):
    def fg(x):
        return constant + np.sum(0.1 * x * x - 10 * np.cos(6 * x)), 0.2 * x + 60 * np.sin(6 * x)

    starts = np.random.default_rng(0).uniform(-30, 30, (100, 2))
    for x0 in np.array([-5.28, 3.7]), np.array([22.37]), np.array([4.4]), *starts:
        result = solve(fg, x0, method=method)
        assert result.success
        assert result.fun <= fg(x0)[0]


def test_armijo_takes_the_same_steps_however_the_gradient_comes():
    options = {"method": "fr", "line_search": "armijo", "gtol": 1e-25, "maxiter": 50}
    together = solve(lambda x: (1e-20 * x @ x, 2e-20 * x), [1, 1], **options)
    apart = cgcore.minimize(lambda x: 1e-20 * x @ x, [1, 1], jac=lambda x: 2e-20 * x, **options)
    assert (together.reason, together.nfev) == (apart.reason, apart.nfev)


def test_the_direction_of_a_failed_solve_survives_pickling():
    solver = cgcore.Solver(np.ones(3))
    solver.run(lambda x: (x @ x, -2 * x), jac=True)
    assert_array_equal(pickle.loads(pickle.dumps(solver)).d, [2, 2, 2])


@each(AUTO)
@pytest.mark.parametrize("constant", [0, 1e6, 1e18])
def test_a_constant_does_not_throw_a_start_at_zero_onto_a_plateau(constant, options):
    def well(x):
        depth = np.exp(-(x - 0.7) @ (x - 0.7))
        return constant - depth, 2 * depth * (x - 0.7)

    assert_allclose(solve(well, [0, 0], **options).x, 0.7, atol=1e-4)
