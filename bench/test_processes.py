"""Memory, import time and MPI ranks, each measured in a new process."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).with_name("processes.py")


@pytest.fixture
def measure(record, benchmark, tmp_path):
    # An installed package has its bytecode, so the runs may keep theirs.
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": tmp_path}

    def run(group, name, launcher=(), rounds=1):
        def seconds():
            command = [*launcher, sys.executable, SCRIPT, name]
            figures = json.loads(subprocess.check_output(command, env=environment, timeout=300))
            benchmark.extra_info.update(figures)
            return benchmark.extra_info.pop("seconds")

        record(group, seconds, rounds)

    return run


@pytest.mark.parametrize(
    "solve", ["", "_with_a_grid", "_with_bounds"], ids=["flat", "grid", "bounds"]
)
def test_peak_memory(measure, solve):
    measure("memory, default solve, n = 2e7", f"peak_memory{solve}")


def test_many_solves(measure):
    measure("memory, 100000 solves, three in five failing", "many_solves")


def test_import(measure):
    measure("import, after NumPy", "import_time", rounds=5)


@pytest.mark.parametrize("ranks", [2, 1])
def test_ranks(measure, ranks):
    launcher = [Path(sys.executable).with_name("mpiexec"), "-n", str(ranks)]
    measure("MPI ranks, 30 iterations, n = 4000000", "ranks", launcher)
