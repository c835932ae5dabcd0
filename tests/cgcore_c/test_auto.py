"""The default method: its direction, its invariance, and the problems that it must solve."""

import copy
import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from objectives import Recorded
from tracing import positive_definite

import cgcore
from cgcore import kernels

SUITES = cgcore.problems.SUITES


def times_inverse_hessian(g, pairs, first_inverse):
    """Apply the BFGS update H <- (I - s y'/s.y) H (I - y s'/s.y) + s s'/s.y by recursion."""
    if not pairs:
        return first_inverse * g
    s, y = pairs[-1]
    inner = times_inverse_hessian(g - y * (s @ g) / (s @ y), pairs[:-1], first_inverse)
    return inner + s * (s @ g - y @ inner) / (s @ y)


@pytest.mark.parametrize("metric", ["scalar", "diagonal"])
@pytest.mark.parametrize("memory", [1, 2, 3, 5, 6, 9])
@pytest.mark.parametrize(("n", "tolerance"), [(21, 1e-8), (8003, 1e-4)], ids=["whole", "packed"])
def test_uncorrected_pairs_give_the_direction_of_textbook_lbfgs(n, tolerance, memory, metric, tune):
    tune(max_asymmetry=-np.inf, max_scaling=1, uses_longer_scale=0)
    problem = cgcore.problems.get("gen-rosenbrock", n)
    solver = cgcore.Solver(problem.x0, memory=memory, metric=metric)
    x, g, pairs, diagonal = problem.x0, problem(problem.x0)[1], [], np.ones(n)
    for _ in range(15):
        solver.step(problem)
        s, y, x, g = solver.x - x, solver.g - g, solver.x, solver.g
        pairs = [*pairs, (s, y)][-memory:]
        if metric == "diagonal":  # Gilbert and Lemarechal's update.
            diagonal *= y @ (y / diagonal) / (s @ y)
            diagonal += y * y / (s @ y) - (diagonal * s) ** 2 / (s @ (diagonal * s))
        d = -times_inverse_hessian(g, pairs, s @ y / (y @ (y / diagonal)) / diagonal)
        assert_allclose(solver.d, d, rtol=0, atol=tolerance * np.max(np.abs(d)))
        if n == 21:  # Whole pairs are right in every element, however small.
            assert_allclose(solver.d, d, rtol=1e-7, atol=1e-10)


@pytest.mark.parametrize("start", [1.6, 2.0, 3.0])
def test_biggs_scaling_gives_newtons_step_on_a_cubic(start):
    solver = cgcore.Solver([start])
    solver.step(lambda x: (x[0] ** 3 / 3 - x[0], x * x - 1), True)
    assert_allclose(solver.d, -solver.g / (2 * solver.x), rtol=1e-10)


@pytest.mark.parametrize(
    ("copies", "tolerance"), [(1, 1e-10), (2001, 1e-4)], ids=["whole", "packed"]
)
def test_on_a_quadratic_two_conjugate_pairs_both_keep_their_secant_equation(copies, tolerance):
    """Two steps span a plane, and H is then the exact inverse on it, however inexact they were."""
    hessian = np.array([[2.0, 1.0], [1.0, 9.0]])

    def fg(x):
        g = (x.reshape(-1, 2) @ hessian).ravel()
        return x @ g / 2, g

    solver = cgcore.Solver(np.tile([3.0, 1.0], 2 * copies), metric="scalar", gtol=0)
    solver.step(fg, True)
    solver.step(fg, True)
    assert np.abs(solver.x).max() > 0.1
    assert_allclose(solver.x + solver.d, 0, atol=tolerance)


def test_conjugate_pairs_end_on_a_quadratic_in_about_n_calls():
    hessian = positive_definite(np.random.default_rng(0), 12, 1e4)
    result = cgcore.minimize(
        lambda x: (x @ hessian @ x / 2, hessian @ x), np.ones(12), jac=True, gtol=0, grtol=1e-9
    )
    assert result.success and result.nit <= 24


@pytest.mark.parametrize(("id", "n"), [("gen-rosenbrock", 10), ("dixmaane", 2100), ("tridia", 10)])
def test_auto_is_invariant_to_the_scales_of_f_and_x(id, n):
    problem = cgcore.problems.get(id, n)
    for memory in 0, 8:
        plain = cgcore.minimize(problem, problem.x0, memory=memory, gtol=1e-5)
        for of_f, of_x in (
            (2.0**66, 1.0),
            (2.0**-66, 1.0),
            (2.0**-20, 2.0**64),
            (1.0, 2.0**-64),
        ):

            def fg(x, of_f=of_f, of_x=of_x):
                f, g = problem(x / of_x)
                return of_f * f, of_f / of_x * g

            options = {"memory": memory, "gtol": 1e-5 * of_f / of_x}
            scaled = cgcore.minimize(fg, of_x * problem.x0, jac=True, **options)
            assert scaled.nfev == plain.nfev
            assert_array_equal(scaled.x / of_x, plain.x)


def test_auto_stops_soon_after_its_steps_are_lost_in_rounding():
    repeats = []
    for id in SUITES["mgh"]:
        problem = cgcore.problems.get(id)
        result = cgcore.minimize(problem, problem.x0, gtol=0, return_all=True)
        repeats.append(sum(np.array_equal(*two) for two in itertools.pairwise(result.allvecs)))
    assert max(repeats) <= 3


def test_without_pairs_the_rule_is_that_of_dai_and_kou():
    problem = cgcore.problems.get("tridia", 30)
    solver = cgcore.Solver(problem.x0, memory=0, restart="none")
    solver.step(problem)
    for _ in range(10):
        g0, d = solver.g, solver.d
        solver.step(problem)
        assert_allclose(solver.d, kernels.beta("dk", solver.g, g0, d) * d - solver.g, rtol=1e-9)


@pytest.mark.parametrize("id", [*SUITES["andrei35"], *SUITES["sun-liu"], *SUITES["mgh"]])
def test_auto_solves_the_standard_problems(id):
    problem = cgcore.problems.get(id, 120 if id in SUITES["andrei35"] else None)
    result = cgcore.minimize(problem, problem.x0, gtol=1e-6, maxfev=2000)
    if id == "mgh-meyer":  # Its gradient is mostly rounding at the minimum, so f decides.
        assert_allclose(result.fun, 87.9458551707, rtol=1e-10)
    else:
        assert result.success
        assert np.max(np.abs(problem(result.x)[1])) <= 1e-6


def test_on_a_quadratic_plain_cg_takes_one_gradient_per_iteration_and_exact_steps():
    hessian = positive_definite(np.random.default_rng(0), 12, 30)
    options = {"memory": 0, "gtol": 1e-5, "return_all": True}
    result = cgcore.minimize(lambda x: x @ hessian @ x / 2, np.ones(12), jac=hessian.dot, **options)
    assert result.success
    assert result.njev <= result.nit + 3
    iterates = np.array(result.allvecs[1:])
    for move, g in zip(np.diff(iterates, axis=0), iterates[1:] @ hessian, strict=True):
        assert abs(g @ move) <= 1e-9 * (move @ hessian @ move)


def bowl(x):
    weights = np.logspace(0, 1, x.size)
    return np.sum(weights * (x - 1) ** 2), 2 * weights * (x - 1)


@pytest.mark.parametrize("wall", [np.inf, 1.2, 1.05, 0.9])
def test_at_a_limit_no_probe_is_lower_than_the_answer(wall):
    def walled(x):
        return bowl(x) if np.max(x) < wall else (np.nan, x)

    for seed, maxfev in itertools.product(range(8), range(1, 16)):
        fun, x0 = Recorded(walled), np.random.default_rng(seed).uniform(-2, 0, 8)
        result = cgcore.minimize(fun, x0, jac=True, memory=0, maxfev=maxfev)
        assert result.fun == np.nanmin([walled(x)[0] for x in fun.points])


@pytest.mark.parametrize("limit", [{"maxfev": 4}, {"max_time": 0}])
def test_a_limit_that_comes_during_a_probe_takes_its_gradient_or_does_without(limit):
    solver = cgcore.Solver(np.zeros(8), memory=0)
    for _ in range(3):
        solver.tell(*bowl(solver.ask()))
    f, g = bowl(solver.ask())
    assert not solver.needs_gradient
    solver.set_options(**limit)
    without = copy.deepcopy(solver)
    solver.tell(f, g)
    without.tell(f)
    assert solver.result.fun == f < without.result.fun


def test_steps_of_the_greatest_length_are_not_probed():
    fun = Recorded(bowl)
    assert cgcore.minimize(fun, np.zeros(8), jac=True, memory=0, max_step=0.05).success
    assert len(np.unique(fun.points, axis=0)) == len(fun.points)


def test_a_parabola_that_ends_does_not_mislead_the_probes():
    weights = np.arange(1.0, 21.0)

    def huber(x):  # Quadratic far from the minimum, and much steeper within a unit of it.
        near = np.clip(x, -1, 1)
        return weights @ (x * x / 2 + 50 * near * (2 * x - near)), weights * (x + 100 * near)

    result = cgcore.minimize(huber, np.full(20, 1e6), jac=True, memory=0, gtol=1e-9)
    assert result.success
    assert_allclose(result.x, 0, atol=1e-10)


def test_auto_comes_down_to_the_floor_of_a_valley_that_runs_to_infinity():
    def fg(x):  # A fit of a + b c^t, which improves for ever as a and -b grow.
        t = np.arange(1.0, 4.0)
        residuals = x[0] + x[1] * x[2] ** t - [0.032, 0.056, 0.099]
        jacobian = np.array([np.ones(3), x[2] ** t, x[1] * t * x[2] ** (t - 1)])
        return residuals @ residuals, 2 * jacobian @ residuals

    assert cgcore.minimize(fg, [1.2, -1.2, 0.98], jac=True, gtol=1e-6, maxfev=1000).success
