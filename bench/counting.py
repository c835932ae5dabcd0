"""Counting the calls that a solver needs, by a rule that no solver can influence.

A call gives f and g; asking again at the point just evaluated is free. A run counts until it
evaluates a point with max|g| <= 1e-6 and f <= f(x0), and fails if the budget ends first.
"""

import contextlib
import statistics
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

import cgcore

GTOL = 1e-6
BUDGETS = {"andrei": 10_000, "mgh": 10_000, "cutest": 2_000}


class Case(NamedTuple):
    name: str
    fg: object
    x0: np.ndarray


def cases(suite, n=1200):
    if suite == "cutest":
        return [
            cutest(name) for name in Path(__file__).with_name("cutest-a-l.txt").read_text().split()
        ]
    ids = cgcore.problems.SUITES[suite]
    problems = [cgcore.problems.get(id, n if suite == "andrei" else None) for id in ids]
    return [Case(problem.id, problem, problem.x0) for problem in problems]


def cutest(name):
    """Load a CUTEst problem in Gratton and Toint's S2MPJ translation, at its default size."""
    import importlib
    import sys

    from optiprofiler.problem_libs import s2mpj

    source = str(Path(s2mpj.__file__).with_name("src"))
    if source not in sys.path:
        sys.path.append(source)
    problem = getattr(importlib.import_module(f"python_problems.{name}"), name)()

    def fg(x):
        try:
            f, g = problem.fgx(x.reshape(-1, 1))
        except (ArithmeticError, ValueError):
            return np.nan, np.full(x.size, np.nan)
        return np.asarray(f, float).item(), np.asarray(g, float).ravel()

    return Case(name, fg, np.asarray(problem.x0, float).ravel())


class _Over(Exception):
    pass


def count_calls(solve, case, budget):
    """Return the calls that solved the case, or None."""
    f0 = case.fg(case.x0)[0]
    calls, last_x, last, solved = 0, None, None, False

    def counted(x):
        nonlocal calls, last_x, last, solved
        if last_x is None or not np.array_equal(x, last_x):
            if calls == budget:
                raise _Over
            calls, last_x, last = calls + 1, x.copy(), case.fg(x)
            solved = last[0] <= f0 and np.max(np.abs(last[1])) <= GTOL
            if solved:
                raise _Over
        return last[0], last[1].copy()

    with contextlib.suppress(_Over), warnings.catch_warnings(action="ignore"):
        solve(counted, case.x0, GTOL / 10)
    return calls if solved else None


def ratio(costs, peer_costs):
    """Return the geometric mean of the ratios on the cases that both solve."""
    both = [(a, b) for a, b in zip(costs, peer_costs, strict=True) if a and b]
    return statistics.geometric_mean(a / b for a, b in both)
