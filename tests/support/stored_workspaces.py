"""The solves by setulb whose workspaces tests/compatibility/data holds."""

import copy
from typing import NamedTuple

import numpy as np
from linking import Setulb

ARRAYS = "x", "f", "g", "wa", "isave", "lsave", "dsave", "characters"


class Case(NamedTuple):
    n: int
    m: int
    bounds: str
    task: str  # At which it was saved,
    nit: int  # after so many iterations.
    has_copy: bool = True


CASES = [
    Case(2, 5, "none", "FG_LNSRCH", 9),
    Case(2, 5, "none", "NEW_X", 9),
    Case(2, 4, "none", "NEW_X", 3),  # No pairs fit,
    Case(200, 2, "none", "FG_LNSRCH", 3),  # nor here.
    Case(10, 5, "mixed", "FG_LNSRCH", 0),
    Case(10, 7, "mixed", "NEW_X", 1),
    Case(10, 7, "mixed", "NEW_X", 6),
    Case(26, 10, "same", "FG_LNSRCH", 14),
    Case(70, 17, "none", "NEW_X", 25),
    Case(2100, 5, "same", "NEW_X", 7),
    Case(9000, 4, "mixed", "FG_LNSRCH", 7),  # Packed pairs.
    Case(30000, 5, "same", "NEW_X", 7),  # Its block has sums for threads.
    Case(10, 5, "mixed", "FG_START", 0, has_copy=False),
    Case(10, 5, "mixed", "FG_LNSRCH", 5, has_copy=False),
    Case(10, 5, "mixed", "NEW_X", 5, has_copy=False),
]


def name_of(case):
    return "-".join(map(str, case))


def valleys(x):
    """Copies of five curved valleys, so that a long workspace compresses. The minimum is at 1."""
    u, v = x[::2], x[1::2]
    weights = np.resize([30.0, 3.0, 10.0, 1.0, 20.0], u.size)
    gap, g = v - u * u, np.empty_like(x)
    g[::2], g[1::2] = 2 * (u - 1) - 4 * weights * gap * u, 2 * weights * gap
    return np.cumsum(weights * gap * gap + (u - 1) * (u - 1))[-1], g


def new_caller(case):
    lower, upper = {
        "none": (-np.inf, np.inf),
        "same": (-2.0, 0.9),
        "mixed": (np.resize([-1.5, -np.inf], case.n), np.resize([0.5, *[np.inf] * 4], case.n)),
    }[case.bounds]
    x0 = np.resize([-1.2, 0.8, 0.3, -0.5, -0.7, 0.1, 0.0, 0.6, -0.2, 0.4], case.n)
    return Setulb(valleys, x0, case.m, lower, upper)


def step_elsewhere(caller):
    """Let a copy run ahead, so that the call finds only the workspace, as a new process would."""
    copy.deepcopy(caller).step()
    return caller.step()
