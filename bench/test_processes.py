"""Memory, import time and MPI ranks, each measured in a new process."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from processes import SETTINGS
from store import scaled

SCRIPT = Path(__file__).with_name("processes.py")


def measure(*arguments, launcher=(), environment=None):
    command = [*launcher, sys.executable, SCRIPT, json.dumps(arguments)]
    return json.loads(subprocess.check_output(command, env=environment, timeout=600))


@pytest.mark.counts
@pytest.mark.parametrize("n", [10**6, 2 * 10**7])
@pytest.mark.parametrize("setting", SETTINGS)
def test_peak_memory(record, setting, n):
    record(measure("peak_memory", setting, scaled(n, 10**5)))


@pytest.mark.counts
@pytest.mark.parametrize(
    "solver",
    ["cgcore", "cgcore, memory 0", "CG_DESCENT", "CG_DESCENT, memory 0", "L-BFGS-B", "SciPy CG"],
)
def test_peak_memory_on_a_grid(record, solver):
    record(measure("peak_memory_from_python", solver, scaled(1000, 200)))


@pytest.mark.counts
def test_growth_of_memory(record):
    record(measure("growth_of_memory", scaled(100_000, 1000)))


def test_import(record, tmp_path):
    # An installed package has its bytecode, so the runs may keep theirs.
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": tmp_path}
    record([measure("import_time", environment=environment) for _ in range(5)])


@pytest.mark.parametrize("ranks", [1, 2])
def test_ranks(take_turns, ranks):
    def on(count):
        launcher = [Path(sys.executable).with_name("mpiexec"), "-n", str(count)]
        return lambda: measure("ranks", scaled(4_000_000, 10_000), launcher=launcher)

    take_turns("MPI ranks, 30 iterations, n = 4000000", {k: on(k) for k in (1, 2)}, ranks, 2)
