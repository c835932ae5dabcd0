"""The sums in each build of the passes, without the public kernels' checks in Python."""

import functools
import timeit

import pytest
from timing import aligned_vectors

import cgcore
from cgcore._options.table import resolve
from cgcore_c import kernels
from cgcore_c.drivers import builds

BUILDS = cgcore.build_info()["supported"][::-1]
G, G0, D = aligned_vectors(10**4)
HZ = resolve("hz", 1, {})
SUMS = {
    "beta": functools.partial(kernels.beta, HZ.plan, G, G0, D, 1.0, 0.0),
    "dot": functools.partial(kernels.dot, G, D),
}


def seconds_in(build, function):
    chosen = cgcore.build_info()["instruction_set"]
    builds.use_build(build)
    try:
        return timeit.timeit(function, number=200) / 200
    finally:
        builds.use_build(chosen)


@pytest.mark.parametrize("build", BUILDS)
@pytest.mark.parametrize("sums", SUMS)
def test_instruction_set(take_turns, sums, build):
    measures = {name: functools.partial(seconds_in, name, SUMS[sums]) for name in BUILDS}
    take_turns(f"instruction sets, {sums}, n = 10000", measures, build, rounds=30)
