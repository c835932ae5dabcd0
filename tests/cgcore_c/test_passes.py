"""The vector passes give the same bits in every build and on any number of threads."""

import math

import numpy as np
import pytest
from commands import run_python
from numpy.testing import assert_allclose
from objectives import LEVER_START, levers

import cgcore
from cgcore import kernels

THREADED_N = 250_006

# Between them, these solves run every pass.
SOLVES = [
    {},
    {"memory": 0},
    {"memory": 5, "norm": 3},
    {"memory": 7},
    {"method": "hz", "direction": "projected", "norm": -math.inf},
    {"method": "prp+", "accelerate": True, "preconditioner": 0.5},
    {"preconditioner": lambda g: 0.5 * g},
]


def shifted(values, offset):
    """Return a copy that starts `offset` doubles past a cache line."""
    memory = np.empty(len(values) + 16)
    start = (-memory.ctypes.data // 8 + offset) % 8
    memory[start : start + len(values)] = values
    return memory[start : start + len(values)]


def fingerprint(result):
    return np.r_[result.x, result.jac, result.fun, result.gnorm, result.nfev].tobytes()


@pytest.mark.parametrize("offset", [0, 1, 3, 7])
def test_kernels_agree_across_builds_at_every_length(in_every_build, offset):
    for n in [*range(1, 71), 1023, 1025, 5000]:
        g, g0, d = np.random.default_rng(n).standard_normal((3, n))

        def compute(g=g, g0=g0, d=d):
            g, g0, d = shifted(g, offset), shifted(g0, 2 * offset), shifted(d, 3 * offset)
            sums = [kernels.dot(g, d), kernels.beta("hz", g, g0, d)]
            return [*sums, kernels.update_direction(d, g, 0.3, "projected"), *d]

        first, *others = in_every_build(compute)
        assert_allclose(first[0], math.fsum(g * d), rtol=0, atol=1e-15 * abs(g) @ abs(d))
        assert all(other == first for other in others), n


@pytest.mark.parametrize("options", SOLVES)
def test_solves_agree_across_builds_at_every_length(in_every_build, options):
    for n in [*range(1, 71), 2500, 8100]:
        weights = np.random.default_rng(n).uniform(1, 30, n)

        def fg(x, weights=weights):
            return np.sum(weights * np.cosh(x)), shifted(weights * np.sinh(x), x.size % 8)

        def solve(fg=fg, n=n):
            return fingerprint(
                cgcore.minimize(fg, np.linspace(1, 2, n), jac=True, maxiter=9, **options)
            )

        assert len(set(in_every_build(solve))) == 1, n


def test_solves_that_end_in_rounding_agree_across_builds(in_every_build):
    def solve():
        solver = cgcore.Solver(np.tile(LEVER_START, 7), gtol=1e-6)
        result = solver.run(levers, True)
        return fingerprint(result)

    assert len(set(in_every_build(solve))) == 1


@pytest.mark.usefixtures("restless_threads")
@pytest.mark.parametrize("options", SOLVES)
def test_solves_agree_across_thread_counts(options):
    problem = cgcore.problems.get("tridia", THREADED_N)
    results = {
        fingerprint(cgcore.minimize(problem, problem.x0, maxiter=7, threads=threads, **options))
        for threads in (1, 2, 3, 5)
    }
    assert len(results) == 1


@pytest.mark.parametrize("where", [0, 7, 1030, 2999, 3002])
def test_one_large_or_missing_element_is_seen_wherever_it_lies(where):
    g = np.ones(3003)
    g[where] = -7
    assert cgcore.minimize(lambda x: (0.0, g), g, jac=True, maxiter=0).gnorm == 7
    g[where] = np.nan
    assert cgcore.minimize(lambda x: (0.0, g), np.ones(3003), jac=True).reason == "not_finite"


def test_the_environment_chooses_the_build_and_the_threads():
    code = "import cgcore; info = cgcore.build_info(); print(info.instruction_set, info.threads)"
    assert run_python(code, CGCORE_ISA="Baseline", OMP_NUM_THREADS="1").stdout == "baseline 1\n"
    assert "CGCORE_ISA must be one of baseline" in run_python(code, CGCORE_ISA="mmx").stderr
