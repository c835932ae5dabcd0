"""Whole solves with default options, each solver calling the same objective from Python.

A run ends where the solver itself judges that the gradient passes, and counts if it does pass and
the run kept within its limits. The solvers take turns, so a slow spell hits all alike. A ratio is
a geometric mean over the problems that both solve, and a table shows the first solver's mean time
multiplied by that ratio. CGCORE_ISA chooses cgcore's build, as always.
"""

import contextlib
import functools
import statistics
import warnings
from math import inf
from time import perf_counter

import numpy as np
import pytest
from counting import least, ratio, stationarity, worst
from sets import andrei, cases, published
from solvers import SOLVERS

import cgcore

DEFAULTS = ("cgcore", "CG_DESCENT", "SciPy CG", "L-BFGS-B")
SECONDS_ALLOWED = {1200: 0.3, 12000: 0.7}
ROUNDS = {1200: 10, 12000: 6, 120000: 2}


class _Late(Exception):
    pass


def seconds_to_solve(solver, case, allowed=inf, calls=inf, **options):
    g = None

    def fg(x):
        nonlocal g, calls
        calls -= 1
        if calls < 0 or perf_counter() - start > allowed:
            raise _Late
        f, g = case.fg(x)
        return f, g

    with contextlib.suppress(_Late), warnings.catch_warnings(action="ignore"):
        start = perf_counter()
        SOLVERS[solver](fg, case.x0, case.gtol, **options)
        seconds = perf_counter() - start
        return seconds if stationarity(None, g, None) <= case.gtol else None
    return None


def best_times(rounds):
    """Turn {case: [{solver: seconds} for each round]} into {solver: [seconds for each case]}."""
    solvers = next(iter(rounds.values()))[0]
    return {
        solver: [least(*([row.get(solver)] for row in rows))[0] for rows in rounds.values()]
        for solver in solvers
    }


@pytest.fixture
def report(record):
    def run(group, best, solver, **figures):
        theirs, ours = best[solver], next(iter(best.values()))
        record(
            group,
            lambda: ratio(theirs, ours) * statistics.geometric_mean(filter(None, ours)),
            solved=f"{sum(map(bool, theirs))}/{len(theirs)}",
            sooner_than_first=sum(
                bool(a and (not b or a < b)) for a, b in zip(theirs, ours, strict=True)
            ),
            **figures,
        )

    return run


@pytest.fixture(scope="module", params=SECONDS_ALLOWED)
def compiled_times(request, with_blas_threads):
    n, rounds = request.param, {}
    for id in cgcore.problems.SUITES["andrei"]:
        run = functools.partial(seconds_to_solve, case=published.built_in(id, n))
        run = functools.partial(run, allowed=SECONDS_ALLOWED[n])
        first = {solver: with_blas_threads(1, run, solver) for solver in DEFAULTS}
        quick = [solver for solver, seconds in first.items() if seconds and seconds < 0.05]
        rounds[id] = [first, {solver: with_blas_threads(None, run, solver) for solver in quick}]
    return n, best_times(rounds)


@pytest.mark.parametrize("solver", DEFAULTS)
def test_compiled_objectives(report, compiled_times, solver):
    n, best = compiled_times
    report(f"time to solution, andrei, compiled, n = {n}", best, solver)


@pytest.mark.parametrize("id", andrei.OBJECTIVES)
def test_numpy_version_equals_the_compiled_one(id):
    problem = cgcore.problems.get(id, 124)
    x = problem.x0 + 0.1 * np.sin(np.arange(problem.n))
    np.testing.assert_allclose(np.r_[andrei.OBJECTIVES[id](x)], np.r_[problem(x)], rtol=1e-9)


@pytest.fixture(scope="module", params=ROUNDS)
def numpy_times(request, with_blas_threads):
    """Time the problems that every peer solves within 500 calls at this n."""
    n, rounds = request.param, {}
    for case in andrei.cases(n):
        run, first = functools.partial(seconds_to_solve, case=case, calls=500), {"cgcore": None}
        for peer in DEFAULTS[1:]:
            first[peer] = with_blas_threads(1, run, peer)
            if not first[peer]:
                break
        else:
            run = functools.partial(seconds_to_solve, case=case, calls=10_000)
            limits = [1, None] * (ROUNDS[n] // 2)
            close = [{s: with_blas_threads(k, run, s) for s in DEFAULTS[:2]} for k in limits]
            rounds[case.name] = [first, *close]
    return n, rounds


@pytest.mark.parametrize("solver", DEFAULTS)
@pytest.mark.parametrize("kind", ["no quadratics", "all"])
def test_numpy_objectives(report, numpy_times, kind, solver):
    n, rounds = numpy_times
    kept = {id: rows for id, rows in rounds.items() if kind == "all" or id not in andrei.QUADRATICS}
    build = cgcore.build_info()["instruction_set"]
    report(f"time to solution, andrei, NumPy, {build}, {kind}, n = {n}", best_times(kept), solver)


@pytest.fixture(scope="module")
def grid_times(with_blas_threads):
    def one_round(case):
        ours = seconds_to_solve("cgcore", case, threads=1)
        first = seconds_to_solve("CG_DESCENT", case)
        second = seconds_to_solve(
            "L-BFGS-B", case, allowed=first or inf
        )  # Stopped once it is late.
        return {"cgcore": ours, "faster peer": second or first}

    rounds = {
        c.name: [with_blas_threads(1, one_round, c) for _ in range(2)] for c in cases("grids")
    }
    return list(rounds), best_times(rounds)


@pytest.mark.parametrize("solver", ["cgcore", "faster peer"])
def test_grids_on_one_thread(report, grid_times, solver):
    names, best = grid_times
    times = zip(names, best[solver], strict=True)
    figures = {"ms": {name: seconds and round(1e3 * seconds, 1) for name, seconds in times}}
    if solver == "cgcore":
        figures["worst/faster peer"] = round(worst(best[solver], best["faster peer"]), 2)
    report("time to solution, grids, against CG_DESCENT and L-BFGS-B", best, solver, **figures)


@pytest.fixture(scope="module")
def nongrid_times(with_blas_threads):
    def one_round(case):
        return {solver: seconds_to_solve(solver, case) for solver in ("cgcore, diagonal", "cgcore")}

    return best_times(
        {c.name: [with_blas_threads(1, one_round, c) for _ in range(4)] for c in cases("nongrids")}
    )


@pytest.mark.parametrize("solver", ["cgcore, diagonal", "cgcore"])
def test_shapes_that_are_no_grid(report, nongrid_times, solver):
    loss = round(worst(nongrid_times[solver], nongrid_times["cgcore, diagonal"]), 2)
    report("time to solution, x that is no grid", nongrid_times, solver, worst=loss)
