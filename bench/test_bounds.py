"""The solver's own time per iteration with bounds, against L-BFGS-B and against none.

All keep 10 pairs. The clock starts after the second call, which leaves out SciPy's slow reading
of the bounds. The metric is diagonal, or cgcore would solve the string in a few iterations.
"""

import functools
from time import perf_counter, sleep

import numpy as np
import pytest
from counting import Box
from solvers import SOLVERS
from timing import Stopwatch, string

ITERATIONS = {10**4: 150, 10**5: 50, 10**6: 25}
ROUNDS = {10**4: 15, 10**5: 15, 10**6: 5}
LOADS = {  # The first reaches the walls after 25 iterations. The second soon does so everywhere.
    "long waves": lambda n: 0.003 * np.sin(np.arange(n) / 1000),
    "short waves": lambda n: 0.05 * np.sin(np.arange(n) / 30),
}
OURS = functools.partial(SOLVERS["cgcore, diagonal"], memory=10)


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


def seconds_per_iteration(who, n, waves):
    """Press a string against two walls, so that bounds keep becoming active."""
    solve, box = CONTESTANTS[who]
    load, watch, start = LOADS[waves](n), Stopwatch(), 0.0

    def fg(x):
        nonlocal start
        if watch.calls == 1:
            start = perf_counter() - watch.seconds
        f, g = string(x)
        return f - np.einsum("i,i", load, x), g - load

    x0 = np.random.default_rng(0).uniform(-1, 1, n)
    done = solve(fg, x0, 0.0, ITERATIONS[n], watch.wrap, bounds=box(n))
    return (perf_counter() - start - watch.seconds) / done


@pytest.mark.parametrize("who", CONTESTANTS)
@pytest.mark.parametrize("n", ITERATIONS)
@pytest.mark.parametrize("waves", LOADS)
def test_iteration_with_bounds(take_turns, with_blas_threads, waves, n, who):
    limits = {name: iter([1, None] * ROUNDS[n]) for name in CONTESTANTS}

    def measure(name):
        sleep(0.2)  # Lets the last solver's BLAS threads stop spinning.
        return with_blas_threads(next(limits[name]), seconds_per_iteration, name, n, waves)

    measures = {name: functools.partial(measure, name) for name in CONTESTANTS}
    take_turns(f"iteration with bounds, {waves}, n = {n}", measures, who, ROUNDS[n])
