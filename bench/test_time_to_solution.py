"""Defaults against defaults on the andrei suite, each calling the same objective from Python.

A run ends at the first point with max|g| <= 1e-6, as the solver itself judges; it counts if it
ends there within the time allowed. The ratio is a geometric mean over the problems that both
cgcore and the peer solve. The table shows cgcore's mean time multiplied by that ratio.
"""

import contextlib
import statistics
import warnings
from time import perf_counter

import numpy as np
import pytest
from counting import GTOL, ratio
from sets import cases
from solvers import SOLVERS

SECONDS_ALLOWED = {1200: 0.3, 12000: 0.7}
DEFAULTS = ("cgcore", "CG_DESCENT", "SciPy CG", "L-BFGS-B")


class _Late(Exception):
    pass


def seconds_to_solve(solve, case, allowed):
    g = None

    def fg(x):
        nonlocal g
        if perf_counter() - start > allowed:
            raise _Late
        f, g = case.fg(x)
        return f, g

    with contextlib.suppress(_Late), warnings.catch_warnings(action="ignore"):
        start = perf_counter()
        solve(fg, case.x0, GTOL)
        seconds = perf_counter() - start
        return seconds if np.max(np.abs(g)) <= GTOL else None
    return None


@pytest.fixture(scope="module", params=SECONDS_ALLOWED)
def times(request, with_blas_threads):
    """Return n and each solver's best times. They take turns, so a slow spell hits all alike."""
    n, best = request.param, {solver: [] for solver in DEFAULTS}
    for case in cases("andrei", n):
        for solver in DEFAULTS:
            run = (seconds_to_solve, SOLVERS[solver], case, SECONDS_ALLOWED[n])
            first = with_blas_threads(1, *run)
            again = [with_blas_threads(None, *run)] if first and first < 0.2 else []
            best[solver].append(min(filter(None, [first, *again]), default=None))
    return n, best


@pytest.mark.parametrize("solver", DEFAULTS)
def test_time_to_solution(record, times, solver):
    n, best = times
    slowdown = ratio(best[solver], best["cgcore"])
    ours = statistics.geometric_mean(filter(None, best["cgcore"]))
    pairs = list(zip(best[solver], best["cgcore"], strict=True))
    record(
        f"time to solution, andrei, n = {n}",
        lambda: slowdown * ours,
        solved=sum(map(bool, best[solver])),
        faster_than_cgcore=sum(bool(a and (not b or a < b)) for a, b in pairs),
    )
