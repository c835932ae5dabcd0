"""Decks solved from Python, with built-in, Fortran and Python objectives."""

import multiprocessing
import os
import shutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from commands import environment
from frameworks import check_installed
from systems import CC, SHARED, WINDOWS, needs_fork, needs_posix_shell

import cgcore
from cgcore._system import processes
from cgcore.batch import InputError, check_deck, read_results, run_deck

MINIMUM = -653.07867273306
EVALFG = "library='libtest.so', symbol='evalfg', convention='evalfg', x0_cycle=1"


def test_a_row_holds_what_the_solver_returned(deck_of):
    deck = deck_of("""
        &run problem='ext-rosenbrock', n=10, method='dl', t=0.2, norm=2, x0(3)=0.5, x_file='x' /
        &run problem='ext-rosenbrock', maxiter=3 /
    """)
    solved, limited = rows = run_deck(deck, csv="r.csv")
    problem = cgcore.problems.get("ext-rosenbrock", 10)
    x0 = problem.x0
    x0[2] = 0.5
    result = cgcore.Solver(x0, method="dl", t=0.2, norm=2).run(problem)
    for name in "nit", "nfev", "njev", "nrestart", "nsearch":
        assert getattr(solved, name) == getattr(result.stats, name)
    assert (solved.success, solved.f, solved.gnorm) == (True, result.fun, result.gnorm)
    assert np.array_equal(np.loadtxt("x"), result.x)
    assert (limited.status, limited.reason, limited.nit) == (1, "maxiter", 3)
    assert read_results("r.csv") == rows
    assert sorted(os.listdir()) == ["deck.nml", "r.csv", "r.csv.settings", "x"]


def test_both_fortran_conventions_reach_the_known_minimum(deck_of, library):
    deck = deck_of("""
        &defaults library='libtest.so', n=100, x0=100*1.0, gtol=1.d-8 /
        &run symbol='EVALFG', convention='evalfg' /
        &run symbol='value,grad', convention='value-grad' /
    """)
    for row in run_deck(deck):
        assert row.success
        assert row.f == pytest.approx(MINIMUM, abs=1e-11, rel=0)


@needs_posix_shell
def test_the_example_runs_by_its_script(require, folder):
    require("gfortran")
    made = shutil.ignore_patterns("*.so", "results.csv*", "solution.dat*")
    shutil.copytree(Path(__file__).parents[4] / "examples" / "fortran", "example", ignore=made)
    Path("cgcore").write_text(f'#!/bin/sh\nexec "{sys.executable}" -m cgcore "$@"\n')
    Path("cgcore").chmod(0o755)
    path = f"{folder}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(["sh", "example/run.sh"], env={**environment(), "PATH": path}, check=True)
    assert read_results("example/results.csv")[0].f == pytest.approx(MINIMUM, abs=1e-10, rel=0)
    assert np.allclose(np.loadtxt("example/solution.dat"), np.log(np.arange(1, 101)) / 2, atol=1e-6)


def test_a_stop_or_a_crash_costs_that_run_alone(deck_of, library):
    rows = run_deck(deck_of(f"&run {EVALFG}, n=5, nexp=2, 1, 3, 4, 1 /"), csv="r.csv")
    assert [(row.status, row.reason) for row in read_results("r.csv")] == [
        *[(4, "stopped"), (0, "gtol"), (4, "stopped"), (4, "crashed"), (0, "gtol")]
    ]
    assert "exit code 7" in rows[2].message
    assert "convention='evalfg'" in rows[3].message
    assert ("Access violation" if WINDOWS else "Segmentation fault") in rows[3].message


def test_a_crash_in_the_setup_routine_is_a_crash(deck_of, require):
    Path("m.c").write_text("void fg(void) {}  void setup(void) { *(volatile int *)8 = 0; }")
    subprocess.run([require(CC), *SHARED, "-o", "m.so", "m.c"], check=True)
    (row,) = run_deck(deck_of("&run library='m.so', symbol='fg', setup='setup', x0=1 /"))
    assert row.reason == "crashed" and row.message.startswith("The setup routine crashed")


@needs_fork
def test_workers_that_exec_as_on_macos_give_the_same_rows(deck_of, library, monkeypatch):
    deck = deck_of(f"&run {EVALFG}, n=3, nexp=5, 4 /")
    expected = run_deck(deck)
    monkeypatch.setattr(processes, "_MUST_EXEC", True)
    assert run_deck(deck) == expected


def test_a_path_in_the_systems_own_spelling_names_the_same_problem(deck_of, folder):
    Path("a é").mkdir()
    (model := Path("a é", "model.py")).write_text("def fg(x): return x @ x, 2 * x")
    (run,) = deck_of(f"&run objective='{model}:fg', x0=1 /").runs
    assert run.problem == "a é/model.py:fg"
    deck = deck_of(f"&run objective='{folder / model}:fg', x0=1, x_file='{folder / 'é'}' /")
    assert run_deck(deck)[0].success and np.loadtxt("é") == 0


def test_common_blocks_start_afresh_in_every_run(deck_of, library):
    rows = run_deck(deck_of(f"&run {EVALFG}, n=3, 5, 7, nexp=1, 5 /"))
    assert [row.f for row in rows[:3]] == [row.f for row in rows[3:]]


def test_what_fortran_writes_is_flushed_and_kept_out_of_the_table(deck_of, library, capfd):
    (row,) = run_deck(deck_of(f"&run {EVALFG}, n=3, nexp=6 /"))
    output, errors = capfd.readouterr()
    assert (output, errors.count("chatter")) == ("", row.nfev)
    assert len(Path("fort.17").read_text().splitlines()) == row.nfev


def test_a_python_objective_fails_alone_and_imports_its_neighbours(deck_of):
    Path("neighbour.py").write_text("centre = 2.0")
    Path("model.py").write_text(
        "import os, sys, neighbour\n"
        "def fg(x):\n"
        "    if x.size == 1: 1 / 0\n"
        "    if x.size == 2: sys.exit(0)\n"
        "    if x.size == 3: os.kill(os.getpid(), 9)\n"
        "    if x.size == 4: raise MemoryError\n"
        "    if x.size == 5: return 0.0, x[1:]\n"
        "    return ((x - neighbour.centre) ** 2).sum(), 2 * (x - neighbour.centre)\n"
    )
    rows = run_deck(deck_of("&run objective='model.py:fg', n=1 2 3 4 5 6, x0_cycle=0 /"), jobs=2)
    reasons = ["exception", "stopped", "killed", "out_of_memory", "exception", "gtol"]
    assert [row.reason for row in rows] == reasons
    assert rows[0].message == "ZeroDivisionError at model.py:3: division by zero"


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("def fg2(x): pass", "no function 'fg'. Did you mean 'fg2'"),
        ("def fg(x)", "SyntaxError.*line 1"),
        ("import os; os._exit(3)", "exit code 3"),
    ],
)
def test_code_that_cannot_be_loaded_is_found_before_the_first_run(deck_of, source, cause):
    Path("model.py").write_text(source)
    deck = deck_of("&run problem='hager', x_file='x' /\n&run objective='model.py:fg', x0=1 /")
    with pytest.raises(InputError, match=f"deck.nml:2: .*{cause}"):
        run_deck(deck, csv="r.csv")
    assert sorted(os.listdir()) == ["deck.nml", "model.py"]


def test_a_missing_symbol_is_found_by_the_check(deck_of, library):
    with pytest.raises(InputError, match=r"deck\.nml:1: .*no symbol 'absent'"):
        check_deck(deck_of("&run library='libtest.so', symbol='absent', x0=1 /"))


def test_code_that_changes_during_a_batch_is_not_mixed_in(deck_of):
    Path("model.py").write_text(
        "def fg(x):\n    with open(__file__, 'a') as f: f.write('#')\n    return x @ x, 2 * x\n"
    )
    first, second = run_deck(deck_of("&run objective='model.py:fg', n=1, 2, x0_cycle=1 /"))
    assert first.success
    assert "has changed since the deck was read" in second.message


@pytest.mark.parametrize(
    ("setting", "arguments", "cause"),
    [
        ("x_file='absent/x'", {}, "folder does not exist"),
        ("x_file='.'", {}, "not a regular file"),
        ("x_file='r.csv'", {"csv": "r.csv"}, "overwrite the batch's results"),
        ("checkpoint='notes'", {}, "not a checkpoint"),
        ("checkpoint_every=5", {}, "need the key checkpoint, or --csv"),
        ("", {"csv": "absent/r.csv"}, "folder does not exist"),
        ("", {"csv": "notes"}, "The file exists"),
        ("", {"csv": "notes", "resume": True}, "not a result file"),
        ("", {"resume": True}, "give --csv"),
        ("", {"jobs": 0}, "jobs must be"),
        ("", {"jobs": 2, "executor": ThreadPoolExecutor()}, "not both"),
    ],
)
def test_what_cannot_be_written_is_refused_beforehand(deck_of, setting, arguments, cause):
    Path("notes").write_text("precious")
    with pytest.raises(ValueError, match=cause):
        run_deck(deck_of(f"&run problem='hager', {setting} /"), **arguments)
    assert sorted(os.listdir()) == ["deck.nml", "notes"]
    assert Path("notes").read_text() == "precious"


def test_an_earlier_solution_is_kept(deck_of, caplog):
    Path("x-2").write_text("precious")
    deck = deck_of("&run problem='hager', n=2, x_file='x-{n}' /")
    for _ in range(2):
        run_deck(deck)
    assert sorted(os.listdir()) == ["deck.nml", "x-2", "x-2.~1~"]
    assert Path("x-2.~1~").read_text() == "precious"
    assert "kept as x-2.~1~" in caplog.text


VANISHING = """
import os, shutil
def fg(x):
    open("calls", "a").write(".")
    if not os.path.exists("mended"):
        shutil.rmtree("out", True)
    return (x - 1) @ (x - 1), 2 * (x - 1)
"""


def test_a_solution_that_cannot_be_written_goes_to_another_file(deck_of):
    Path("out").mkdir()
    Path("model.py").write_text(VANISHING)
    (row,) = run_deck(deck_of("&run objective='model.py:fg', x0=3, 4, x_file='out/x' /"))
    assert (row.status, row.reason) == (4, "write_error")
    (spare,) = Path().glob("cgcore-x-*.dat")
    assert spare.name in row.message and np.allclose(np.loadtxt(spare), 1)


@pytest.mark.parametrize(("setting", "csv"), [("", "r.csv"), ("checkpoint='c.npz'", None)])
def test_resuming_writes_a_solution_that_could_not_be_written(deck_of, setting, csv):
    Path("out").mkdir()
    Path("model.py").write_text(VANISHING)
    deck = deck_of(f"&run objective='model.py:fg', x0=3, 4, x_file='out/x', {setting} /")
    (failed,) = run_deck(deck, csv=csv)
    assert failed.reason == "write_error" and "--resume" in failed.message
    Path("out").mkdir()
    Path("mended").touch()
    (row,) = rows = run_deck(deck, csv=csv, resume=True)
    assert row.success and np.allclose(np.loadtxt("out/x"), 1)
    assert len(Path("calls").read_text()) == row.nfev == failed.nfev
    assert csv is None or read_results(csv) == rows
    assert not list(Path().glob("*.npz.settings"))


def test_a_size_beyond_this_machine_is_refused_unless_others_solve(deck_of):
    deck = deck_of("&run problem='hager' /\n&run problem='raydan1', n=2000000000000 /")
    for check in check_deck, run_deck:
        with pytest.raises(InputError, match=r"deck.nml:2: n = 2000000000000 needs .* GiB"):
            check(deck)
    with ThreadPoolExecutor(1) as executor:
        small, large = run_deck(deck, executor=executor)
    assert small.success and large.reason == "out_of_memory" and "memory" in large.message


def test_a_run_uses_the_threads_that_it_asks_for(deck_of):
    check_installed("psutil")
    if cgcore.build_info().threads < 2:
        pytest.skip("needs two cores")
    Path("model.py").write_text(
        "import psutil\ndef fg(x):\n"
        "    print(psutil.Process().num_threads(), file=open(f'seen-{x.size}', 'a'))\n"
        "    return (x * x * x * x).sum(), 4 * x * x * x\n"
    )
    run_deck(
        deck_of("""
            &defaults objective='model.py:fg', x0_cycle=1, 2, maxiter=3 /
            &run n=400000, threads=1 /  &run n=400002, threads=2 /
        """)
    )
    assert np.loadtxt("seen-400002").max() == np.loadtxt("seen-400000").max() + 1


def test_every_way_of_running_gives_the_same_rows_in_the_same_order(deck_of, library):
    deck = deck_of(f"""
        &run problem='ext-powell', n=8000 /
        &run problem='sun-liu', n=10 /
        &run {EVALFG}, n=3, 4, nexp=5 /
        &run {EVALFG}, n=3, nexp=2 /
    """)
    serial, announced = run_deck(deck), []
    assert run_deck(deck, csv="r.csv", jobs=2, on_row=announced.append) == serial
    assert announced == read_results("r.csv") == serial
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert run_deck(deck, executor=pool) == serial
