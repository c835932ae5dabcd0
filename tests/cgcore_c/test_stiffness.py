"""Stiff penalties and steps of a limited size."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from objectives import START, Recorded, rosenbrock

import cgcore


@pytest.mark.parametrize(("n", "calls"), [(10, 30), (4000, 300), (20_000, 300)])
def test_a_penalty_on_the_sum_costs_few_calls(n, calls):
    centre = np.random.default_rng(0).normal(size=n)

    def fg(x):
        excess = x.sum() - 1
        return 1e6 * excess**2 + np.sum(np.cosh(x - centre)), 2e6 * excess + np.sinh(x - centre)

    result = cgcore.minimize(fg, np.zeros(n), jac=True)
    assert result.success and result.nfev <= calls
    assert_allclose(result.x, centre + (1 - centre.sum()) / n, atol=1e-4)


@pytest.mark.parametrize("bounds", [None, (-1, 2)])
@pytest.mark.parametrize(
    "options",
    [{}, {"memory": 0}, {"method": "hz"}, {"method": "scaled-ba1"}, {"line_search": "armijo"}],
)
def test_no_trial_moves_a_variable_further_than_max_change(options, bounds):
    solver = cgcore.Solver(START, max_change=0.05, bounds=bounds, **options)
    solver.tell(*rosenbrock(solver.ask()))
    changes = []
    while not solver.done:
        trial = solver.ask()
        changes.append(np.max(np.abs(trial - solver.x)))
        solver.tell(*rosenbrock(trial))
    assert 0.0499 < max(changes) <= 0.05
    assert solver.result.success


def test_max_trials_ends_a_search():
    fun = Recorded(lambda x: (x @ x, -2 * x))
    result = cgcore.minimize(fun, [1.0, 2.0], jac=True, method="prp+", max_trials=3)
    assert not result.success and len(fun.points) == 4
