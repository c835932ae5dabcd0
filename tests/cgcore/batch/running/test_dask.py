"""Decks on a real Dask scheduler with two workers, all on loopback."""

import json
import os
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from commands import environment, finish, start, wait_until
from systems import WINDOWS, stop_gently

from cgcore._cli import main
from cgcore.batch import read_results, run_deck

distributed = pytest.importorskip("distributed")

DECK = """
    &run objective='model.py:fg', n=50, 60, x0_cycle=3, method='prp+' /
    &run problem='sun-liu', n=10 /
"""


# On Windows, Dask loops until it sees the clock stand still, as Windows's does and Wine's does not.
COARSE_CLOCK = """
import time
for name in "time", "monotonic":
    setattr(time, name, lambda clock=getattr(time, name): int(clock() * 64) / 64)
"""


@pytest.fixture(autouse=True)
def coarse_clock(tmp_path_factory, monkeypatch):
    if WINDOWS:
        site = tmp_path_factory.mktemp("site")
        (site / "sitecustomize.py").write_text(COARSE_CLOCK)
        monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
        for name in "time", "monotonic":
            timer = getattr(distributed.metrics, name).__self__
            if fine := getattr(timer, "base_timer", None):
                monkeypatch.setattr(timer, "base_timer", lambda fine=fine: int(fine() * 64) / 64)


@pytest.fixture
def cluster(folder):
    """Yield the scheduler's address and the workers' processes."""
    processes = []

    def launch(program, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *arguments]
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        settings = {**environment(), "DASK_TEMPORARY_DIRECTORY": str(folder)}
        processes.append(subprocess.Popen([*command, *local], env=settings))

    try:
        launch("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        for _ in range(2):
            launch("worker", "--scheduler-file", "scheduler.json", "--nthreads", "1", "--no-nanny")
        wait_until(Path("scheduler.json").exists)  # The client would wait for it for ever.
        with distributed.Client(scheduler_file="scheduler.json", timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
        yield json.loads(Path("scheduler.json").read_text())["address"], processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_the_rows_survive_sigterm_and_the_loss_of_a_worker(cluster, deck_of, calls):
    address, workers = cluster
    expected = run_deck(deck_of(DECK))
    before = {n: len(calls(n)) for n in (50, 60)}
    command = ("run", "deck.nml", "--csv", "r.csv", "--resume", "--scheduler", address)
    Path("hold").touch()

    def run_until_both_are_held():
        counts = {n: len(calls(n)) for n in before}
        process = start(*command)
        wait_until(lambda: all(len(calls(n)) > counts[n] + 20 for n in counts))
        return process

    process = run_until_both_are_held()
    status = stop_gently(process)
    assert finish(process)[0] == status
    assert len(list(Path().glob("r.csv.*.npz"))) == 2

    process = run_until_both_are_held()
    workers[0].kill()
    Path("hold").unlink()
    assert finish(process)[0] == (0 if all(row.success for row in expected) else 1)
    assert read_results("r.csv") == expected
    assert len(set(calls(50)[before[50] :] + calls(60)[before[60] :])) == 5  # One was run again.


def test_a_run_that_dask_gives_up_is_a_killed_row(deck_of):
    class Dying(ThreadPoolExecutor):
        def submit(self, function, task, stop):
            def die():
                raise distributed.KilledWorker("task", None, 3)

            return super().submit(die) if task.run.n == 3 else super().submit(function, task, stop)

    with Dying(1) as executor:
        rows = run_deck(deck_of("&run problem='hager', n=2, 3, 4 /"), executor=executor)
    assert [(row.status, row.reason) for row in rows] == [(0, "gtol"), (4, "killed"), (0, "gtol")]


def test_an_absent_scheduler_is_bad_input(deck_of, capsys):
    import dask

    deck_of("&run problem='hager' /")
    with socket.socket() as unused, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        assert main(["run", "deck.nml", "--csv", "r.csv", "--scheduler", address]) == 2
    assert "no Dask scheduler" in capsys.readouterr().err
    assert not Path("r.csv").exists()
