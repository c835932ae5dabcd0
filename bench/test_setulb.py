"""Fortran programs that call setulb, linked with libcgcore_legacy and with L-BFGS-B 3.0.

Both stop at pgtol = 1e-5 and have one thread. L-BFGS-B gets whichever m is best for each figure.
"""

import functools

import pytest
from fortran import last_line
from store import sampled, scaled

PROBLEMS = (
    "rosenbrock",
    "boxed-rosenbrock",
    "boxed-chain",
    "denoising",
    "scaled-cosh",
    "deconvolution",
)
ROUNDS = {10**3: 15, 10**4: 3, 10**5: 1}
PAIRS = {"cgcore": [5], "L-BFGS-B": [5, 10]}
PAIRS_FOR_CALLS = {"cgcore": [5], "L-BFGS-B": [5, 10, 20]}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("setulb")


def calls_in(line):
    return int(line.split()[0]) if "PGTOL" in line else None


def seconds_in(line):
    """Return the processor's seconds inside setulb, per iteration."""
    _, iterations, seconds, *_ = line.split()
    return float(seconds) / int(iterations)


def fewest_calls(lines):
    return min(filter(None, map(calls_in, lines)), default=None)


@pytest.mark.parametrize("n", ROUNDS)
def test_setulb(record, folder, n):
    calls, seconds = ({who: {} for who in PAIRS} for _ in range(2))
    for problem in PROBLEMS:
        lines = {who: [] for who in PAIRS}
        for _ in sampled(range(ROUNDS[n])):
            for who, pairs in PAIRS.items():
                run = functools.partial(last_line, "setulb", who, folder, problem, scaled(n, 1000))
                lines[who] += map(run, pairs)
        for who in PAIRS:
            calls[who][problem] = fewest_calls(lines[who])
            seconds[who][problem] = min(map(seconds_in, lines[who]))
    record({"calls": calls, "seconds": seconds})


PROGRAMS = {
    "membrane-2400": ("setulb", "membrane", 40 * 60),
    "membrane-15000": ("setulb", "membrane", 100 * 150),
    "obstacle-2400": ("setulb", "obstacle", 40 * 60),
    "obstacle-15000": ("setulb", "obstacle", 100 * 150),
    "mesh-10000": ("mesh", 100),
    "mesh-40000": ("mesh", 200),
}


@pytest.mark.counts
@pytest.mark.parametrize("program", PROGRAMS)
def test_relinked_program(record, folder, program):
    source, *arguments = PROGRAMS[program]
    record(
        {
            who: fewest_calls(last_line(source, who, folder, *arguments, m) for m in sampled(pairs))
            for who, pairs in PAIRS_FOR_CALLS.items()
        }
    )
