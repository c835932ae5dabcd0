"""Solves that are split over real MPI ranks. The checks are in tests/support/on_ranks.py."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from commands import PATIENCE, environment
from frameworks import check_installed
from systems import needs_mpich

ROOT = Path(__file__).parents[2]

pytestmark = needs_mpich


@pytest.fixture
def launch(require, tmp_path):
    def run(ranks, script):
        # With -m mpi4py, a failure on one rank ends all.
        command = [require("mpiexec"), "-n", str(ranks), sys.executable, "-m", "mpi4py", script]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        env = environment() | {"OMP_NUM_THREADS": "1"}
        with subprocess.Popen(command, cwd=tmp_path, env=env, **pipes) as process:
            try:
                output = process.communicate(timeout=2 * PATIENCE)[0]
            except subprocess.TimeoutExpired:
                os.kill(process.pid, signal.SIGTERM)  # Unlike SIGKILL, this reaches the ranks.
                pytest.fail("The ranks hang after:\n" + process.communicate()[0])
        assert process.returncode == 0, output
        return output

    return run


@pytest.mark.parametrize("ranks", [1, 2, 3])
def test_ranks_agree_with_the_serial_solve_and_with_each_other(ranks, launch):
    assert launch(ranks, ROOT / "tests" / "support" / "on_ranks.py").endswith("all passed\n")


def test_halo_exchange_example(launch):
    output = launch(2, ROOT / "examples" / "halo_exchange.py")
    assert output.startswith("gtol after") and "largest error 1.8e-04" in output


def test_the_ranks_of_a_pytorch_optimiser_decide_together(launch):
    check_installed("torch")
    assert launch(2, ROOT / "tests" / "support" / "adapters_on_ranks.py").endswith("all passed\n")
