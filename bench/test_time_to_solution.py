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
import tally
from counting import least, ratio, relative_case, stationarity
from sets import SETS, andrei, published, shuffled
from solvers import SOLVERS
from store import sampled, scaled

import cgcore

DEFAULTS = ("cgcore", "CG_DESCENT", "SciPy CG", "L-BFGS-B")
SECONDS_ALLOWED = {1200: 0.3, 12000: 0.7}
ROUNDS = {1200: 10, 12000: 4, 120000: 2}


class _Late(Exception):
    pass


def seconds_to_solve(solver, case, allowed=inf, calls=inf, **options):
    last = None

    def fg(x):
        nonlocal last, calls
        calls -= 1
        if calls < 0 or perf_counter() - start > allowed:
            raise _Late
        f, g = case.fg(x)
        last = x.copy() if case.bounds else None, g
        return f, g

    options |= {"bounds": case.bounds} if case.bounds else {}
    with contextlib.suppress(_Late), warnings.catch_warnings(action="ignore"):
        start = perf_counter()
        SOLVERS[solver](fg, case.x0, case.gtol, **options)
        seconds = perf_counter() - start
        return seconds if stationarity(*last, case.bounds) <= case.gtol else None
    return None


@pytest.fixture
def report(record, tabulate):
    def run(group, rounds, solver):
        """Record a solver's best times, from {case: [{solver: seconds} for each round]}."""
        first = next(iter(next(iter(rounds.values()))[0]))
        theirs, ours = (
            [least(*([row.get(who)] for row in rows))[0] for rows in rounds.values()]
            for who in (solver, first)
        )
        record(dict(zip(rounds, theirs, strict=True)))
        if np.isfinite(mean := ratio(theirs, ours)):
            seconds = mean * statistics.geometric_mean(filter(None, ours))
            tabulate(group, [seconds], solved=f"{sum(map(bool, theirs))}/{len(theirs)}")

    return run


@pytest.fixture(scope="module", params=SECONDS_ALLOWED)
def compiled_times(request, with_blas_threads):
    n, rounds = request.param, {}
    for id in sampled(cgcore.problems.SUITES["andrei"], 3):
        run = functools.partial(seconds_to_solve, case=published.built_in(id, n))
        run = functools.partial(run, allowed=SECONDS_ALLOWED[n])
        first = {solver: with_blas_threads(1, run, solver) for solver in DEFAULTS}
        quick = [solver for solver, seconds in first.items() if seconds and seconds < 0.05]
        rounds[id] = [first, {solver: with_blas_threads(None, run, solver) for solver in quick}]
    return n, rounds


@pytest.mark.parametrize("solver", DEFAULTS)
def test_time_compiled(report, compiled_times, solver):
    n, rounds = compiled_times
    report(f"time to solution, andrei, compiled, n = {n}", rounds, solver)


@pytest.mark.counts
@pytest.mark.parametrize("id", andrei.OBJECTIVES)
def test_numpy_version_equals_the_compiled_one(id):
    problem = cgcore.problems.get(id, 124)
    x = problem.x0 + 0.1 * np.sin(np.arange(problem.n))
    np.testing.assert_allclose(np.r_[andrei.OBJECTIVES[id](x)], np.r_[problem(x)], rtol=1e-9)


@pytest.fixture(scope="module", params=ROUNDS)
def numpy_times(request, with_blas_threads):
    """Time the problems that every peer solves within 500 calls at this n."""
    n, rounds = request.param, {}
    for case in sampled(andrei.cases(scaled(n, 1200)), 5):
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
def test_time_numpy(report, numpy_times, solver):
    n, rounds = numpy_times
    report(f"time to solution, andrei, NumPy, n = {n}", rounds, solver)


def seconds_of_the_faster_peer(suite, name, case):
    """Run the peers that can solve the case, and stop the second once it is later."""
    calls = {peer: tally.calls(peer, suite, name) for peer in ("CG_DESCENT", "L-BFGS-B")}
    best = None
    for peer in sorted(filter(calls.get, calls), key=calls.get):
        best = seconds_to_solve(peer, case, allowed=best or inf, calls=4 * calls[peer]) or best
    return best


@functools.cache
def times_on_one_thread(suite, with_blas_threads):
    def one_round(name):
        case, pattern = SETS[suite][name](), {}
        ours = functools.partial(seconds_to_solve, "cgcore", case, calls=20_000, threads=1)
        if suite == "sparse":
            pattern = {"cgcore, pattern": ours(hess_sparsity=shuffled.with_pattern(name)[1])}
        peer = seconds_of_the_faster_peer(suite, name, case)
        return {"cgcore": ours(), "faster peer": peer, **pattern}

    return {name: [with_blas_threads(1, one_round, name)] for name in sampled(SETS[suite])}


@pytest.mark.parametrize(
    ("suite", "solver"),
    [
        *((suite, solver) for suite in ("grids", "sparse") for solver in ("cgcore", "faster peer")),
        ("sparse", "cgcore, pattern"),
    ],
)
def test_time_with_structure(report, with_blas_threads, suite, solver):
    report(f"time to solution, {suite}", times_on_one_thread(suite, with_blas_threads), solver)


def dense_hessian():
    """A cheap objective of 2,000 variables that all interact."""
    load = np.random.default_rng(0).standard_normal(2000)
    signs, spectrum = np.sign(load), np.geomspace(1e-4, 1, 1001)

    def fg(x):
        image = signs * np.fft.irfft(spectrum * np.fft.rfft(signs * x))
        return x @ (image / 2 - load), image - load

    return relative_case("dense", fg, np.zeros(2000))


@pytest.fixture(scope="module")
def times_without_structure(with_blas_threads):
    def one_round(case):
        return {solver: seconds_to_solve(solver, case) for solver in ("cgcore, diagonal", "cgcore")}

    cases = [build() for build in (dense_hessian, *sampled(SETS["nongrids"].values()))]
    return {c.name: [with_blas_threads(1, one_round, c) for _ in sampled(range(3))] for c in cases}


@pytest.mark.parametrize("solver", ["cgcore, diagonal", "cgcore"])
def test_time_without_structure(report, times_without_structure, solver):
    report("time to solution, no grid and no sparsity", times_without_structure, solver)
