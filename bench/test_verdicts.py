"""Wrong verdicts and calls of default solves, on the random problems whose minimum is known."""

import statistics
from collections import Counter
from time import perf_counter

import numpy as np
import pytest
from sets.random_problems import VERDICTS, Problem

import cgcore

pytestmark = pytest.mark.calls

COUNT = 1680


@pytest.mark.parametrize("first", [0, COUNT])
def test_verdicts(record, first):
    start, verdicts, calls = perf_counter(), Counter(), {True: [], False: []}
    for problem in map(Problem, range(first, first + COUNT)):
        with np.errstate(all="ignore"):
            result = problem.solve(cgcore.minimize, maxfev=15_000)
        verdicts[problem.verdict(result)] += 1
        calls[problem.has_gradient].append(max(result.nfev, 1))
    figures = {name: verdicts[name] for name in VERDICTS}
    figures["with a gradient"], figures["without"] = (
        round(statistics.geometric_mean(counts), 1) for counts in calls.values()
    )
    record("calls, random problems", lambda: perf_counter() - start, **figures)
