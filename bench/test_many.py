"""Time per solve of many two-variable problems."""

import functools
from time import perf_counter

import numpy as np
import pytest
from solvers import SOLVERS, ours
from store import scaled

import cgcore

STARTS = np.random.default_rng(0).uniform(-2, 2, (100_000, 2))


def rosenbrock(x):
    a, b = x.tolist()
    bend = b - a * a
    return 100 * bend**2 + (1 - a) ** 2, np.array([-400 * a * bend - 2 * (1 - a), 200 * bend])


def all_at_once(starts):
    problem = cgcore.problems.get("mgh-rosenbrock")
    assert cgcore.minimize_many(problem, starts, gtol=1e-5).success.all()


WAYS = {
    "minimize_many": (all_at_once, STARTS),
    "loop over cgcore": (lambda starts: [ours(rosenbrock, x, 1e-5) for x in starts], STARTS[:2000]),
    "loop over SciPy CG": (
        lambda starts: [SOLVERS["SciPy CG"](rosenbrock, x, 1e-5) for x in starts],
        STARTS[:100],
    ),
}


def seconds_per_solve(solve, starts):
    starts, start = starts[: scaled(None, 20)], perf_counter()
    solve(starts)
    return (perf_counter() - start) / len(starts)


@pytest.mark.parametrize("way", WAYS)
def test_many_solves(take_turns, way):
    measures = {name: functools.partial(seconds_per_solve, *WAYS[name]) for name in WAYS}
    take_turns("many solves, Rosenbrock, n = 2", measures, way, rounds=5)
