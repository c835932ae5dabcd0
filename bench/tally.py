"""The calls that a solver needs on one case of a set."""

import functools

from counting import count_calls
from sets import BUDGETS, SETS
from solvers import SOLVERS
from store import kept_for_peers


@functools.cache
def case_of(suite, name):
    return SETS[suite][name]()


@kept_for_peers
def calls(solver, suite, name):
    """Return the calls, or None for a failure."""
    case = case_of(suite, name)
    if solver == "CG_DESCENT" and case.bounds is not None:
        return None
    return count_calls(SOLVERS[solver], case, BUDGETS[suite])
