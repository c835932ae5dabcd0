"""One Fortran program that calls setulb, linked with libcgcore_legacy and with L-BFGS-B 3.0.

It needs gfortran and Debian's liblbfgsb-dev. Both stop at pgtol = 1e-5 and have one thread.
L-BFGS-B gets whichever m is better for each figure, and cgcore gets m = 5.
"""

import functools
import os
import shlex
import subprocess
import sys
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import pytest

PROBLEMS = (
    "rosenbrock",
    "boxed-rosenbrock",
    "boxed-chain",
    "denoising",
    "scaled-cosh",
    "deconvolution",
)
ROUNDS = {10**3: 15, 10**4: 5, 10**5: 1, 10**6: 1}
PAIRS = {"cgcore": [5], "L-BFGS-B": [5, 10]}


class Run(NamedTuple):
    calls: int
    seconds: float  # Of the processor, inside setulb, per iteration.
    converged: bool


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("setulb")
    config = [sys.executable, "-m", "cgcore", "config", "--legacy-libs"]
    flags = {"cgcore": subprocess.check_output(config, text=True), "L-BFGS-B": "-llbfgsb"}
    for who, libraries in flags.items():
        source = Path(__file__).with_name("setulb.f90")
        command = ["gfortran", "-O2", source, *shlex.split(libraries), "-o", folder / who]
        subprocess.run(command, check=True)
    env = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}

    def once(who, problem, n, m):
        output = subprocess.check_output(
            [folder / who, problem, str(n), str(m)], env=env, text=True
        )
        calls, iterations, seconds, _, task = output.splitlines()[-1].split(maxsplit=4)
        return Run(int(calls), float(seconds) / int(iterations), "PGTOL" in task)

    @functools.cache
    def in_turns(problem, n):
        turns = [(who, m) for who in PAIRS for m in PAIRS[who]] * ROUNDS.get(n, 1)
        return [(who, once(who, problem, n, m)) for who, m in turns]

    def best(who, problem, n):
        runs = [each for name, each in in_turns(problem, n) if name == who]
        calls, seconds, converged = zip(*runs, strict=True)
        return Run(min(calls), min(seconds), any(converged))

    return best


@pytest.mark.parametrize("who", PAIRS)
@pytest.mark.parametrize("n", ROUNDS)
def test_setulb(record, run, n, who):
    runs = [run(who, problem, n) for problem in PROBLEMS]
    record(
        f"setulb, solver time per iteration in the geometric mean, n = {n}",
        lambda: geometric_mean(each.seconds for each in runs),
        calls=round(geometric_mean(each.calls for each in runs), 1),
        each=" ".join(f"{each.calls}{'' if each.converged else '!'}" for each in runs),
    )


@pytest.mark.calls
@pytest.mark.parametrize("who", PAIRS)
@pytest.mark.parametrize("n", [40 * 60, 100 * 150])
@pytest.mark.parametrize("problem", ["membrane", "obstacle"])
def test_a_flat_grid(record, run, problem, n, who):
    calls, seconds, converged = run(who, problem, n)
    record(f"calls, setulb, {problem}, n = {n}", lambda: seconds, calls=calls, converged=converged)
