"""Calls of the objective until it is solved, by the rule in counting.py."""

import functools
import itertools
import multiprocessing
from time import perf_counter

import pytest
from counting import count_calls, ratio
from sets import BUDGETS, cases
from solvers import SOLVERS
from threadpoolctl import threadpool_limits

PEERS = ("CG_DESCENT", "CG_DESCENT, memory 0", "L-BFGS-B")
suite_cases = functools.cache(cases)


# CUTEst is interpreted and slow, so it is spared the one run that is neither default nor peer.
RUNS = [run for run in itertools.product(BUDGETS, SOLVERS) if run != ("cutest", "cgcore, memory 0")]


def count(suite, solver, index):
    start = perf_counter()
    calls = count_calls(SOLVERS[solver], suite_cases(suite)[index], BUDGETS[suite])
    return calls, perf_counter() - start


@functools.cache
def outcomes(suite):
    """Count for all solvers in one pool, so that no core waits for another's last problem."""
    indices = range(len(suite_cases(suite)))
    with threadpool_limits(1), multiprocessing.get_context("fork").Pool() as pool:
        jobs = {
            solver: pool.starmap_async(count, [(suite, solver, i) for i in indices], chunksize=1)
            for solver in SOLVERS
            if (suite, solver) in RUNS
        }
        return {solver: job.get() for solver, job in jobs.items()}


def counts(suite, solver):
    """Return the calls for each case, and the seconds that counting them took."""
    calls, seconds = zip(*outcomes(suite)[solver], strict=True)
    return calls, sum(seconds)


@pytest.mark.parametrize(("suite", "solver"), RUNS)
def test_calls(record, suite, solver):
    calls, seconds = counts(suite, solver)
    failed = [case.name for case, cost in zip(suite_cases(suite), calls, strict=True) if not cost]
    figures = {f"calls/{peer}": round(ratio(calls, counts(suite, peer)[0]), 3) for peer in PEERS}
    if solver.startswith("cgcore"):
        figures["failed"] = failed
    solved = f"{len(calls) - len(failed)}/{len(calls)}"
    record(f"calls, {suite}", lambda: seconds, solved=solved, **figures)
