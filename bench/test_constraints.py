"""Constrained problems: calls and time beside the peers.

A peer has CGCORE_BENCH_SECONDS for each problem, 3 unless that is set. SLSQP has four times that.
"""

import os
from time import perf_counter, process_time

import numpy as np
import pytest
from constrained_solvers import ACCURACY, SOLVERS, is_first_order_point, watch
from sets import constrained, published
from store import sampled, scaled

SECONDS = float(os.environ.get("CGCORE_BENCH_SECONDS", scaled(3, 0.05)))
LIMITS = {"cgcore": np.inf, "SLSQP": 4 * SECONDS}


def contest(problem, solvers, floor, clock):
    """Return cgcore's result, and the calls and seconds in which each reached the best value."""
    runs = {
        name: watch(SOLVERS[name], problem, LIMITS.get(name, SECONDS), clock) for name in solvers
    }
    best = min(run.least() for run in runs.values())
    calls = {
        name: run.calls_to(best + ACCURACY * max(abs(best), floor)) for name, run in runs.items()
    }
    seconds = {name: count and runs[name].seconds[count - 1] for name, count in calls.items()}
    result = runs["cgcore"].result
    return result, {"calls": calls, "seconds": seconds, "calls to the end": result.nfev}


@pytest.mark.counts
def test_hock_and_schittkowski(record):
    outcomes = {}
    for name in sampled(published.listed("hock-schittkowski-odd"), 3):
        problem = constrained.hock_schittkowski(name)
        result, outcome = contest(problem, ["cgcore", "SLSQP"], 1.0, process_time)
        is_false = result.success and not is_first_order_point(problem, result.x)
        outcomes[name] = outcome | {"success": result.success, "false success": is_false}
    record(outcomes)


def test_large_constrained_problems(record):
    outcomes = {}
    for make in sampled(constrained.LARGE, 2):
        problem = make()
        sizes = {"n": problem.x0.size, "rows": len(problem.rows(problem.x0)[0])}
        outcomes[make.__name__] = contest(problem, SOLVERS, 0.0, perf_counter)[1] | sizes
    record(outcomes)
