"""Whole solves by each beta rule and each line search, on one compiled problem."""

import pytest

import cgcore
from cgcore._options.methods import SEARCHES

PROBLEM = cgcore.problems.get("ext-rosenbrock", 1000)


def solve(benchmark, group, **options):
    benchmark.group = f"{group}, {PROBLEM.id}, n = {PROBLEM.n}"
    result = benchmark.pedantic(cgcore.minimize, (PROBLEM, PROBLEM.x0), options, rounds=3)
    benchmark.extra_info.update(nit=result.nit, nfev=result.nfev, reason=result.reason)
    assert result.fun < PROBLEM(PROBLEM.x0)[0]


@pytest.mark.parametrize("method", cgcore.METHODS)
def test_rule(benchmark, method):
    solve(benchmark, "methods", method=method, maxiter=10_000)


@pytest.mark.parametrize("search", SEARCHES)
def test_search(benchmark, search):
    solve(benchmark, "searches under prp+", method="prp+", line_search=search, maxiter=10_000)
