"""The calls that solvers need on a set, counted once, in a pool of processes."""

import functools
import multiprocessing
from time import perf_counter

from counting import count_calls
from sets import BUDGETS, SETS
from solvers import SOLVERS
from threadpoolctl import threadpool_limits

_OUTCOMES = {}


@functools.cache
def _case(suite, name):
    return SETS[suite][name]()


def _count(suite, solver, name):
    start = perf_counter()
    calls = count_calls(SOLVERS[solver], _case(suite, name), BUDGETS[suite])
    return calls, perf_counter() - start


def tally(suite, solvers):
    """Return each solver's calls on each case, with None for a failure."""
    if missing := [solver for solver in solvers if (suite, solver) not in _OUTCOMES]:
        for name in SETS[suite]:
            _case(suite, name)  # Built before the fork, so only once.
        with threadpool_limits(1), multiprocessing.get_context("fork").Pool() as pool:
            jobs = {
                solver: pool.starmap_async(_count, [(suite, solver, n) for n in SETS[suite]], 1)
                for solver in missing
            }
            _OUTCOMES.update({(suite, solver): job.get() for solver, job in jobs.items()})
    return {solver: [calls for calls, _ in _OUTCOMES[suite, solver]] for solver in solvers}


def seconds(suite, solver):
    """Return the time that a tally took. It fills the table's column, and is no measure."""
    return sum(taken for _, taken in _OUTCOMES[suite, solver])
