"""Calls on a well-conditioned bowl under a stiff penalty on three dense constraints."""

import functools
from time import perf_counter

import numpy as np
import pytest
from counting import Case, count_calls
from solvers import SOLVERS, ours

N, BUDGET = 4000, 3000
CONTESTANTS = {
    **{name: SOLVERS[name] for name in ("cgcore", "cgcore, memory 0", "CG_DESCENT", "L-BFGS-B")},
    "cgcore, memory 20": functools.partial(ours, memory=20),
}


def penalised(stiffness):
    rng = np.random.default_rng(0)
    normals = np.linalg.qr(rng.standard_normal((N, 3)))[0]
    penalties = stiffness ** np.array([1, 0.75, 0.5])
    weights, centre = rng.uniform(1, 10, N), rng.standard_normal(N)

    def fg(x):
        violation, offset = x @ normals, x - centre
        f = (penalties @ violation**2 + weights @ offset**2) / 2
        return f, normals @ (penalties * violation) + weights * offset

    return Case("penalty", fg, np.ones(N))


@pytest.mark.parametrize("solver", CONTESTANTS)
@pytest.mark.parametrize("stiffness", [1e4, 1e8])
def test_stiff_penalty(record, with_blas_threads, stiffness, solver):
    start = perf_counter()
    calls = with_blas_threads(1, count_calls, CONTESTANTS[solver], penalised(stiffness), BUDGET)
    seconds = perf_counter() - start
    record(f"calls, penalty of {stiffness:g}", lambda: seconds, calls=calls)
