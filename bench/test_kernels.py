"""Each kernel against NumPy."""

import functools
import timeit

import numpy as np
import pytest
from store import scaled
from timing import aligned_vectors, let_threads_sleep

from cgcore import kernels

SIZES = [10**3, 10**4, 10**5, 10**6, 10**7]
ROUNDS = 3


def numpy_beta(g, g0, d):
    y = g - g0
    d_y = d @ y
    floor = -1 / (np.sqrt(d @ d) * min(0.01, np.sqrt(g0 @ g0)))
    return max((g @ y - 2 * (y @ y) * (g @ d) / d_y) / d_y, floor)


def numpy_update(g, g0, d):
    d *= 0.5
    d -= g
    return g @ d


KERNELS = {
    "dot": {"cgcore": lambda g, g0, d: kernels.dot(g, d), "NumPy": lambda g, g0, d: g @ d},
    "beta": {"cgcore": lambda g, g0, d: kernels.beta("hz", g, g0, d), "NumPy": numpy_beta},
    "update_direction": {
        "cgcore": lambda g, g0, d: kernels.update_direction(d, g, 0.5),
        "NumPy": numpy_update,
    },
}


def seconds_per_call(kernel, vectors):
    let_threads_sleep()
    calls = 1 + 5 * 10**6 // (vectors[0].size + 5000)
    return min(timeit.repeat(lambda: kernel(*vectors), number=calls, repeat=scaled(5, 1))) / calls


@pytest.mark.parametrize("library", ["cgcore", "NumPy"])
@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize("kernel", KERNELS)
def test_kernel(take_turns, kernel, n, library):
    vectors = tuple(aligned_vectors(scaled(n, 10**4)))
    measures = {
        name: functools.partial(seconds_per_call, function, vectors)
        for name, function in KERNELS[kernel].items()
    }
    take_turns(f"kernel {kernel}, n = {n}", measures, library, ROUNDS)
