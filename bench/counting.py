"""Counting the calls that a solver needs, by a rule that no solver can influence.

A call gives f and g; asking again at the point just evaluated is free. A run counts until it
evaluates a point inside the box with f <= f(x0) whose projected gradient passes the case's
tolerance in the max-norm, or whose f meets its target, and fails if the budget ends first.
"""

import contextlib
import statistics
import warnings
from typing import NamedTuple

import numpy as np

GTOL = 1e-6


class Box(NamedTuple):
    """Bounds, each a number or an array in the shape of x."""

    lb: object = -np.inf
    ub: object = np.inf


class Case(NamedTuple):
    """A problem. `fg` takes x in the shape and type of x0, and returns its gradient alike."""

    name: str
    fg: object
    x0: np.ndarray
    gtol: float = GTOL
    bounds: Box | None = None
    f_target: float | None = None  # It replaces gtol where the slopes have different units.

    def is_solved(self, x, f, g):
        if self.f_target is not None:
            return f <= self.f_target
        return stationarity(x, g, self.bounds) <= self.gtol


def reals(x):
    """Return x as a flat real vector, without a copy where that is possible."""
    return np.ascontiguousarray(x).reshape(-1).view(float)


def stationarity(x, g, bounds):
    """Return the max-norm of the projected gradient, or infinity outside the box."""
    if bounds is None:
        return np.max(np.abs(reals(g)))
    if np.any(x < bounds.lb) or np.any(x > bounds.ub):
        return np.inf
    return np.max(np.abs(np.clip(g, x - bounds.ub, x - bounds.lb)))  # x - clip(x - g), unrounded.


def relative_case(name, fg, x0, bounds=None, cut=1e-5):
    """Return the case of cutting the gradient at x0 by a factor."""
    x0 = x0 if bounds is None else np.clip(x0, bounds.lb, bounds.ub)
    return Case(name, fg, x0, cut * stationarity(x0, fg(x0)[1], bounds), bounds)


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
            solved = last[0] <= f0 and case.is_solved(x, *last)
            if solved:
                raise _Over
        return last[0], last[1].copy()

    box = {} if case.bounds is None else {"bounds": case.bounds}
    with contextlib.suppress(_Over), warnings.catch_warnings(action="ignore"):
        solve(counted, case.x0, case.gtol / 10, **box)
    return calls if solved else None


def ratio(costs, peer_costs):
    """Return the geometric mean of the ratios on the cases that both solve, or NaN if none."""
    ratios = [a / b for a, b in zip(costs, peer_costs, strict=True) if a and b]
    return statistics.geometric_mean(ratios) if ratios else np.nan


def worst(costs, peer_costs):
    """Return the largest ratio on the cases that the peer solves; a failure is infinite."""
    ratios = [(a or np.inf) / b for a, b in zip(costs, peer_costs, strict=True) if b]
    return max(ratios, default=np.nan)


def least(*costs):
    """Return the least cost of each case among several solvers, or None where all fail."""
    return [min(filter(None, row), default=None) for row in zip(*costs, strict=True)]
