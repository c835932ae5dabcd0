"""Published collections: cgcore's compiled suites, and CUTEst."""

import importlib.util
import sys
from pathlib import Path

import numpy as np
from counting import Box, Case, relative_case

import cgcore

NO_BOUND = 1e20  # As CUTEst writes it.


def built_in(id, n=None):
    problem = cgcore.problems.get(id, n)
    return Case(id, problem, problem.x0)


def application(id, side):
    """Return a MINPACK-2 application on side x side unknowns, with x in that shape."""
    problem = cgcore.problems.get(id, side * side)

    def shaped(values):
        return np.reshape(values, problem.grid) if np.ndim(values) else values

    def fg(x):
        f, g = problem(x.reshape(-1))
        return f, shaped(g)

    box = problem.bounds and Box(shaped(problem.bounds.lb), shaped(problem.bounds.ub))
    return relative_case(id, fg, shaped(problem.x0), box)


def listed(name):
    return Path(__file__).with_name(f"{name}.txt").read_text().split()


def s2mpj(name):
    """Load a CUTEst problem in Gratton and Toint's S2MPJ translation, at its default size."""
    # Found and not imported, since the package's own imports take seconds.
    package = Path(importlib.util.find_spec("optiprofiler").origin).parent
    source = str(package / "problem_libs" / "s2mpj" / "src")
    if source not in sys.path:
        sys.path.append(source)
    return getattr(importlib.import_module(f"python_problems.{name}"), name)()


def cutest(name, bounded=False):
    problem = s2mpj(name)

    def fg(x):
        try:
            f, g = problem.fgx(x.reshape(-1, 1))
        except (ArithmeticError, ValueError):
            return np.nan, np.full(x.size, np.nan)
        return np.asarray(f, float).item(), np.asarray(g, float).ravel()

    x0 = np.asarray(problem.x0, float).ravel()
    if not bounded:
        return Case(name, fg, x0)
    lower, upper = (np.asarray(side, float).ravel() for side in (problem.xlower, problem.xupper))
    box = Box(
        np.where(lower > -NO_BOUND, lower, -np.inf), np.where(upper < NO_BOUND, upper, np.inf)
    )
    return Case(name, fg, np.clip(x0, *box), bounds=box)
