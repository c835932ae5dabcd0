"""The default method: its direction, its invariance, and the problems that it must solve."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cgcore
from cgcore import kernels

SUITES = cgcore.problems.SUITES


def test_pairs_give_the_direction_of_the_bfgs_matrix():
    problem, memory = cgcore.problems.get("gen-rosenbrock", 21), 6
    solver = cgcore.Solver(problem.x0, memory=memory)
    x, g, pairs, curvature = problem.x0, problem(problem.x0)[1], [], np.ones(21)
    for _ in range(15):
        solver.step(problem)
        s, y, x, g = solver.x - x, solver.g - g, solver.x, solver.g
        pairs = [*pairs, (s, y)][-memory:]
        curvature *= y @ (y / curvature) / (s @ y)
        curvature += y * y / (s @ y) - (curvature * s) ** 2 / (s @ (curvature * s))
        inverse = np.diag(s @ y / (y @ (y / curvature)) / curvature)
        for s, y in pairs:
            left = np.eye(21) - np.outer(s, y) / (s @ y)
            inverse = left @ inverse @ left.T + np.outer(s, s) / (s @ y)
        assert_allclose(solver.d, -inverse @ g, rtol=1e-7, atol=1e-10)


def test_auto_is_invariant_to_the_scales_of_f_and_x():
    problem = cgcore.problems.get("gen-rosenbrock", 10)
    for memory in 0, 8:
        plain = cgcore.minimize(problem, problem.x0, memory=memory)
        for of_f, of_x in (2.0**66, 1.0), (2.0**-66, 1.0), (2.0**-20, 2.0**64), (1.0, 2.0**-64):

            def fg(x, of_f=of_f, of_x=of_x):
                f, g = problem(x / of_x)
                return of_f * f, of_f / of_x * g

            options = {"memory": memory, "gtol": 1e-5 * of_f / of_x}
            scaled = cgcore.minimize(fg, of_x * problem.x0, jac=True, **options)
            assert scaled.nfev == plain.nfev
            assert_array_equal(scaled.x / of_x, plain.x)


def test_without_pairs_the_rule_is_that_of_dai_and_kou():
    problem = cgcore.problems.get("tridia", 30)
    solver = cgcore.Solver(problem.x0, memory=0, restart="none")
    solver.step(problem)
    for _ in range(10):
        g0, d = solver.g, solver.d
        solver.step(problem)
        assert_allclose(solver.d, kernels.beta("dk", solver.g, g0, d) * d - solver.g, rtol=1e-9)


@pytest.mark.parametrize("id", [*SUITES["andrei35"], *SUITES["sun-liu"], *SUITES["mgh"]])
def test_it_solves_the_standard_problems(id):
    problem = cgcore.problems.get(id, 120 if id in SUITES["andrei35"] else None)
    result = cgcore.minimize(problem, problem.x0, gtol=1e-6, maxfev=2000)
    if id == "mgh-meyer":  # Rounding in its gradient is about 1e-3.
        assert result.reason in ("precision", "gtol")
        assert_allclose(result.fun, 87.9458551707, rtol=1e-10)
    else:
        assert result.success
        assert np.max(np.abs(problem(result.x)[1])) <= 1e-6


def test_it_comes_down_to_the_floor_of_a_valley_that_runs_to_infinity():
    def fg(x):  # A fit of a + b c^t, which improves for ever as a and -b grow.
        t = np.arange(1.0, 4.0)
        residuals = x[0] + x[1] * x[2] ** t - [0.032, 0.056, 0.099]
        jacobian = np.array([np.ones(3), x[2] ** t, x[1] * t * x[2] ** (t - 1)])
        return residuals @ residuals, 2 * jacobian @ residuals

    assert cgcore.minimize(fg, [1.2, -1.2, 0.98], jac=True, gtol=1e-6, maxfev=1000).success
