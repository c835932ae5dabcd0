"""The solver's own time per iteration with bounds and with a linear constraint.

The metric is diagonal, or cgcore would solve the string in a few iterations.
"""

import functools
import tracemalloc

import numpy as np
import pytest
from counting import Box
from scipy.optimize import LinearConstraint
from solvers import SOLVERS
from store import scaled
from timing import pressed_iteration

ITERATIONS = {10**4: 150, 10**5: 50, 10**6: 25}
ROUNDS = {10**4: 6, 10**5: 4, 10**6: 2}
LOADS = {  # The first reaches the walls after 25 iterations. The second soon does so everywhere.
    "long waves": lambda n: 0.003 * np.sin(np.arange(n) / 1000),
    "short waves": lambda n: 0.05 * np.sin(np.arange(n) / 30),
}
DIAGONAL = SOLVERS["cgcore, diagonal"]
OURS = functools.partial(DIAGONAL, memory=10)


def uneven_walls(n):
    """Return bounds that differ among the variables, since equal ones are kept as one number."""
    wall = np.linspace(1.0, 1.001, n)
    return Box(-wall, wall)


CONTESTANTS = {
    "cgcore, no bounds": (OURS, lambda n: None),
    "cgcore, arrays": (OURS, uneven_walls),
    "cgcore, numbers": (OURS, lambda n: Box(-1.0, 1.0)),
    "L-BFGS-B": (SOLVERS["L-BFGS-B"], lambda n: Box(-1.0, 1.0)),
}


def seconds_with_bounds(who, n, waves):
    (solve, box), size = CONTESTANTS[who], scaled(n, 2000)
    return pressed_iteration(solve, LOADS[waves](size), ITERATIONS[n], bounds=box(size))


@pytest.mark.parametrize("who", CONTESTANTS)
@pytest.mark.parametrize("n", ITERATIONS)
@pytest.mark.parametrize("waves", LOADS)
def test_iteration_with_bounds(take_turns, on_one_and_all_threads, waves, n, who):
    measures = {
        name: on_one_and_all_threads(seconds_with_bounds, name, n, waves) for name in CONTESTANTS
    }
    take_turns(f"iteration with bounds, {waves}, n = {n}", measures, who, ROUNDS[n])


def seconds_with_rows(n, rows, iterations=25):
    """The one row, if there is one, fixes the string's mean."""
    constraints = [LinearConstraint(np.ones((1, n)), 0.1 * n, 0.1 * n)] * rows
    given = {"bounds": (-1, 1), "constraints": constraints}
    return pressed_iteration(DIAGONAL, LOADS["short waves"](n), iterations, **given)


@pytest.mark.parametrize("rows", [0, 1])
@pytest.mark.parametrize("n", ITERATIONS)
def test_iteration_with_rows(take_turns, n, rows):
    measures = {k: functools.partial(seconds_with_rows, scaled(n, 2000), k) for k in (0, 1)}
    take_turns(f"iteration with bounds and linear rows, n = {n}", measures, rows, 3)


@pytest.mark.counts
@pytest.mark.parametrize("n", ITERATIONS)
def test_vectors_of_a_row(record, n):
    size = scaled(n, 2000)

    def vectors(rows):
        tracemalloc.start()
        seconds_with_rows(size, rows, 3)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak / (8 * size)

    record(vectors(1) - vectors(0))
