"""The solver's own time per iteration, against the peers, the floor, and itself on threads."""

import functools
import time

import pytest
from solvers import SOLVERS, ours
from timing import (
    ITERATIONS,
    compiled_iteration,
    floor_iteration,
    plucked,
    python_iteration,
    quartic_string,
    string,
)

PLAIN = {"cgcore": SOLVERS["cgcore, memory 0"], "CG_DESCENT": SOLVERS["CG_DESCENT, memory 0"]}
CONTESTS = {
    "plain CG": {**PLAIN, "SciPy CG": SOLVERS["SciPy CG"]},
    "plain CG, quartic": PLAIN,
    "10 pairs": {
        "cgcore": functools.partial(ours, memory=10, metric="diagonal"),
        "cgcore, grid": functools.partial(ours, memory=10, metric="grid"),
        "L-BFGS-B": SOLVERS["L-BFGS-B"],
    },
}
ROUNDS = {10**3: 6, 10**4: 6, 10**5: 4, 10**6: 2}
THREAD_ROUNDS = {20_000: 12, 10**5: 6, 10**6: 4}


@pytest.mark.parametrize(
    ("kind", "who"), [(kind, who) for kind in CONTESTS for who in CONTESTS[kind]]
)
@pytest.mark.parametrize("n", ITERATIONS)
def test_iteration(take_turns, on_one_and_all_threads, n, kind, who):
    rounds = max(ROUNDS[n] - 2, 2) if kind == "10 pairs" else ROUNDS[n]  # L-BFGS-B is slow.
    objective = quartic_string if kind.endswith("quartic") else string
    measures = {
        name: on_one_and_all_threads(python_iteration, solve, plucked(n), ITERATIONS[n], objective)
        for name, solve in CONTESTS[kind].items()
    }
    take_turns(f"iteration, {kind}, n = {n}", measures, who, rounds)


def iterations_at(n):
    return ITERATIONS[min(size for size in ITERATIONS if size >= n)]


def with_pairs(memory):
    """Keep the grid metric out: it would solve the string before the iterations are timed."""
    return {"memory": memory, "metric": "diagonal"} if memory else {"memory": 0}


def on_threads(n, memory):
    iteration = functools.partial(
        compiled_iteration, plucked(n), iterations_at(n), **with_pairs(memory)
    )
    return {
        "one thread": functools.partial(iteration, threads=1),
        "two threads": functools.partial(iteration, threads=2),
    }


@pytest.mark.parametrize("who", ["floor", "one thread", "two threads"])
@pytest.mark.parametrize("n", ITERATIONS)
def test_compiled_iteration(take_turns, n, who):
    measures = {"floor": lambda: floor_iteration(plucked(n), ITERATIONS[n]), **on_threads(n, 0)}
    take_turns(f"iteration, compiled objective, n = {n}", measures, who, 2 * ROUNDS[n])


@pytest.mark.parametrize("who", ["one thread", "two threads"])
@pytest.mark.parametrize("n", THREAD_ROUNDS)
def test_threads_with_pairs(take_turns, n, who):
    take_turns(f"threads, 6 pairs, n = {n}", on_threads(n, 6), who, THREAD_ROUNDS[n])


def string_on_blas(x):
    g = string(x)[1]
    return x @ g / 2, g


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("n", THREAD_ROUNDS)
def test_threads_beside_blas(take_turns, n, threads):
    memory = 6 if n < 10**5 else 0  # Without pairs, so small a solve would use one thread.

    def measure(threads):
        x0, start = plucked(n), time.perf_counter()
        ours(string_on_blas, x0, 0.0, iterations_at(n), threads=threads, **with_pairs(memory))
        return time.perf_counter() - start

    measures = {count: functools.partial(measure, count) for count in (1, 2)}
    group = f"threads, whole solve, objective on BLAS, {memory} pairs, n = {n}"
    take_turns(group, measures, threads, THREAD_ROUNDS[n])
