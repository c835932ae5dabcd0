"""Wrong verdicts and calls of default solves, on the random problems whose minimum is known."""

import numpy as np
import pytest
from sets.random_problems import Problem
from store import sampled

import cgcore

COUNT = 1680


@pytest.mark.counts
@pytest.mark.parametrize("first", [0, COUNT])
def test_verdicts(record, first):
    solves = []
    for problem in map(Problem, sampled(range(first, first + COUNT), 84)):
        with np.errstate(all="ignore"):
            result = problem.solve(cgcore.minimize, maxfev=15_000)
        solves.append([problem.verdict(result), problem.has_gradient, max(result.nfev, 1)])
    record(solves)
