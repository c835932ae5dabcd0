"""Constrained problems: calls and time beside the peers, and the cost of an iteration.

A peer has CGCORE_BENCH_SECONDS for each problem, 3 unless that is set. SLSQP has four times that.
"""

import functools
import os
import tracemalloc
from time import perf_counter

import numpy as np
import pytest
from constrained_solvers import ACCURACY, SOLVERS, is_first_order_point, watch
from counting import least, ratio
from scipy.optimize import LinearConstraint
from sets import constrained, published
from timing import Stopwatch, string

import cgcore

SECONDS = float(os.environ.get("CGCORE_BENCH_SECONDS", "3"))
LIMITS = {"cgcore": np.inf, "SLSQP": 4 * SECONDS}


def contest(problem, solvers, floor):
    """Return the runs, and the calls in which each reached the best value."""
    runs = {name: watch(SOLVERS[name], problem, LIMITS.get(name, SECONDS)) for name in solvers}
    best = min(run.least() for run in runs.values())
    target = best + ACCURACY * max(abs(best), floor)
    return runs, {name: run.calls_to(target) for name, run in runs.items()}


@pytest.mark.calls
def test_hock_and_schittkowski(record):
    names, counts, unsound, failed = published.listed("hock-schittkowski-odd"), [], [], []
    totals = []
    for name in names:
        problem = constrained.hock_schittkowski(name)
        runs, calls = contest(problem, ["cgcore", "SLSQP"], 1.0)
        result = runs["cgcore"].result
        counts.append(list(calls.values()))
        totals.append(result.nfev)
        failed += [] if result.success else [name]
        unsound += [name] if result.success and not is_first_order_point(problem, result.x) else []
    ours, theirs = zip(*counts, strict=True)
    record(
        "calls, Hock and Schittkowski",
        lambda: 1.0,
        solved=f"{sum(map(bool, ours))}/{len(names)}",
        by_slsqp=sum(map(bool, theirs)),
        calls_over_slsqp=round(ratio(ours, theirs), 3),
        calls_to_the_end=round(
            ratio([a and b for a, b in zip(ours, totals, strict=True)], theirs), 3
        ),
        missed=[name for name, calls in zip(names, ours, strict=True) if not calls],
        failed=failed,
        false_successes=unsound,
    )


@functools.cache
def large_contest(make):
    return contest(make(), SOLVERS, 0.0)


@pytest.mark.parametrize("make", constrained.LARGE)
def test_large_problem(record, make):
    runs, calls = large_contest(make)
    ours, slsqp = runs["cgcore"], runs["SLSQP"]
    seconds = ours.seconds[(calls["cgcore"] or 0) - 1]
    sooner = slsqp.seconds[(calls["SLSQP"] or 0) - 1] / seconds
    record(
        "constraints, large problems",
        lambda: seconds,
        reason=ours.result.reason,
        calls=calls,
        nfev=ours.result.nfev,
        sooner_than_slsqp=f"{'' if calls['SLSQP'] else 'over '}{sooner:.0f}",
    )


def test_calls_on_all_large_problems(record):
    counts = [list(large_contest(make)[1].values()) for make in constrained.LARGE]
    ours, *peers = zip(*counts, strict=True)
    record(
        "calls, large problems", lambda: 1.0, over_best_peer=round(ratio(ours, least(*peers)), 3)
    )


def pressed_string(n, with_row, iterations=25):
    """Return the solver's seconds for an iteration on a string between walls, of a given mean."""
    load, clock, start = 0.05 * np.sin(np.arange(n) / 30), Stopwatch(), 0.0

    def fg(x):
        nonlocal start
        if clock.calls == 1:
            start = perf_counter() - clock.seconds
        f, g = string(x)
        return f - np.einsum("i,i", load, x), g - load

    row = [LinearConstraint(np.ones((1, n)), 0.1 * n, 0.1 * n)] * with_row
    x0 = np.random.default_rng(0).uniform(-1, 1, n)
    options = {"gtol": 0.0, "maxiter": iterations, "metric": "diagonal"}
    result = cgcore.minimize(
        clock.wrap(fg), x0, jac=True, bounds=(-1, 1), constraints=row, **options
    )
    return (perf_counter() - start - clock.seconds) / result.nit


@pytest.mark.parametrize("who", ["bounds", "bounds and a row"])
@pytest.mark.parametrize("n", [10**4, 10**5, 10**6, 4 * 10**6])
def test_iteration_with_a_row(take_turns, n, who):
    measures = {
        name: functools.partial(pressed_string, n, name != "bounds")
        for name in ("bounds", "bounds and a row")
    }
    take_turns(f"iteration with a linear row, n = {n}", measures, who, 3)


@pytest.mark.parametrize("n", [10**4, 10**5, 10**6])
def test_memory_of_a_row(record, n):
    def vectors(with_row):
        tracemalloc.start()
        pressed_string(n, with_row, 3)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak / (8 * n)

    record(
        "calls, memory of a row",
        lambda: 1.0,
        extra_vectors=round(vectors(True) - vectors(False), 1),
    )
