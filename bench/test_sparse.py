"""The sparse metric: calls and seconds on the shuffled meshes, graphs and time series."""

import functools
import shlex
import subprocess
import sys
from pathlib import Path
from statistics import geometric_mean
from time import perf_counter

import numpy as np
import pytest
from counting import count_calls, least, ratio, relative_case, worst
from sets import BUDGETS, shuffled
from solvers import SOLVERS, ours
from threadpoolctl import threadpool_limits

PEERS = ["L-BFGS-B", "CG_DESCENT"]
# The options, and whether the pattern is given.
OURS = {
    "pattern given": ({}, True),
    "nothing given": ({}, False),
    "diagonal": ({"metric": "diagonal"}, False),
    "mdl+, pattern given": ({"method": "mdl+"}, True),
    "mdl+, sparse": ({"method": "mdl+", "metric": "sparse"}, False),
}
problem = functools.cache(shuffled.with_pattern)


def timed(who, case, pattern=None):
    """Return the calls, or None for a failure, and the seconds with one thread."""
    if who in OURS:
        options, is_given = OURS[who]
        given = pattern if is_given else None
        solve = functools.partial(ours, hess_sparsity=given, threads=1, **options)
    elif who == "CG_DESCENT" and case.bounds is not None:
        return None, None
    else:
        solve = SOLVERS[who]
    with threadpool_limits(1):
        start = perf_counter()
        return count_calls(solve, case, BUDGETS["sparse"]), perf_counter() - start


@functools.cache
def outcomes(who):
    return tuple(zip(*(timed(who, *problem(name)) for name in shuffled.PROBLEMS), strict=True))


@pytest.mark.parametrize("who", [*PEERS, *OURS])
def test_the_set(record, who):
    calls, seconds = outcomes(who)
    figures = {
        "calls/better peer": ratio(calls, least(*(outcomes(peer)[0] for peer in PEERS))),
        "worst calls/diagonal": worst(calls, outcomes("diagonal")[0]),
        "time/L-BFGS-B": ratio(seconds, outcomes("L-BFGS-B")[1]),
        "worst time/L-BFGS-B": worst(seconds, outcomes("L-BFGS-B")[1]),
    }
    record(
        "sparse problems, seconds in the geometric mean",
        lambda: geometric_mean(filter(None, seconds)),
        **{name: round(figure, 3) for name, figure in figures.items()},
        calls=dict(zip(shuffled.PROBLEMS, calls, strict=True)),
    )


@pytest.mark.parametrize("points", [10**4, 10**5, 10**6])
@pytest.mark.parametrize("name", ["soap-film", "inclusions", "p-laplacian"])
def test_growth_with_the_mesh(record, name, points):
    calls, seconds = timed("pattern given", *shuffled.with_pattern(name, points))
    record(f"sparse problems, {name} with its pattern, by size", lambda: seconds, calls=calls)


@pytest.mark.parametrize("who", ["diagonal", "nothing given"])
def test_where_nothing_is_sparse(take_turns, benchmark, who):
    """A cheap objective of 2,000 variables that all interact."""
    load = np.random.default_rng(0).standard_normal(2000)
    signs, spectrum = np.sign(load), np.geomspace(1e-4, 1, 1001)

    def fg(x):
        image = signs * np.fft.irfft(spectrum * np.fft.rfft(signs * x))
        return x @ (image / 2 - load), image - load

    case = relative_case("dense", fg, np.zeros(2000))
    measures = {name: lambda n=name: timed(n, case)[1] for name in ("diagonal", "nothing given")}
    benchmark.extra_info["calls"] = timed(who, case)[0]
    take_turns("a dense Hessian", measures, who, 15)


@pytest.mark.calls
@pytest.mark.parametrize("side", [100, 200])
def test_fortran_program_on_a_mesh(record, tmp_path, side):
    """It needs gfortran and Debian's liblbfgsb-dev, which gets the better of m = 5 and 20."""
    config = [sys.executable, "-m", "cgcore", "config", "--legacy-libs"]

    def calls(libraries, *pairs):
        source, program = Path(__file__).with_name("mesh.f90"), tmp_path / "mesh"
        subprocess.run(["gfortran", "-O2", source, *libraries, "-o", program], check=True)
        lines = [subprocess.check_output([program, str(side), m], text=True) for m in pairs]
        return min(int(line.split()[0]) for line in lines if "PGTOL" in line)

    relinked = calls(shlex.split(subprocess.check_output(config, text=True)), "5")
    original = calls(["-llbfgsb"], "5", "20")
    record(f"calls, setulb on a mesh, side {side}", lambda: 1.0, cgcore=relinked, original=original)
