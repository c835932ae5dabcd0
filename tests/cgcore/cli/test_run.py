"""cgcore run."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from commands import finish, start
from systems import windows_lacks

from cgcore.batch import format_table, read_results

DECK = "&run problem='hager', n=4, 6, method='fr', 'hs' /\n"


def test_the_table_goes_to_standard_output_and_is_repeated_on_resuming(command):
    Path("deck").write_text(DECK)
    first = command("run deck --csv r.csv")
    assert first == (0, format_table(read_results("r.csv")), "")
    assert command("run deck --csv r.csv --resume") == first
    status, output, errors = command("run deck --csv r.csv")
    assert (status, output) == (2, "")
    assert "r.csv: The file exists" in errors


def test_a_failed_run_gives_status_1_and_its_reason_is_explained_once(command):
    Path("deck").write_text(DECK + "&run problem='ext-rosenbrock', n=2, 4, maxiter=1 /")
    status, output, errors = command("run deck")
    assert (status, output.splitlines()[-1]) == (1, "4 of 6 runs converged.")
    assert errors.startswith("cgcore: ext-rosenbrock, n = 2, auto: ")
    assert errors.count("\n") == 1


def test_warnings_go_to_standard_error(command):
    Path("deck").write_text("&run problem='hager', n=2, x_file='x' /\n&defaults gtol=1 /")
    Path("x").write_text("old")
    status, _, errors = command("run deck")
    assert (status, errors.splitlines()) == (
        0,
        [
            "cgcore: deck:2: &defaults has no effect after the last &run.",
            "cgcore: hager, n = 2, auto: The earlier x is kept as x.~1~.",
        ],
    )


def test_check_solves_and_writes_nothing(command):
    Path("deck").write_text(DECK)
    assert command("run deck --check --csv r.csv") == (0, "deck: 4 runs, no errors.\n", "")
    assert os.listdir() == ["deck"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("bad --csv r.csv", "cgcore: bad:2: Unknown key 'gtl'. Did you mean 'gtol'?\n"),
        ("absent", "absent: The file cannot be read"),
        ("deck --jobs 0", "at least 1"),
        ("deck --jobs 2 --scheduler x", "not allowed with"),
        ("deck --resume", "give --csv"),
        ("deck --csv -", "needs a file's name"),
        ("deck --csv .", "not a regular file"),
        ("deck --scheduler x", "pip install distributed"),
    ],
)
def test_bad_input_gives_status_2_and_nothing_runs(command, monkeypatch, arguments, cause):
    monkeypatch.setitem(sys.modules, "distributed", None)
    Path("deck").write_text(DECK)
    Path("bad").write_text(DECK + "&run problem='hager', gtl=1 /")
    status, output, errors = command(f"run {arguments}")
    assert (status, output) == (2, "")
    assert cause in errors
    assert sorted(os.listdir()) == ["bad", "deck"]


def test_a_table_that_is_piped_keeps_every_character():
    deck = "&run problem='hager', label='β' /"
    status, output, _ = finish(start("run", "-", stdin=subprocess.PIPE), deck)
    assert status == 0 and "β" in output


@windows_lacks("openpty")
def test_a_deck_on_standard_input_shows_progress_on_a_terminal():
    terminal, device = os.openpty()
    process = start("run", "-", stdin=subprocess.PIPE, stderr=device)
    status, output, _ = finish(process, DECK)
    shown = os.read(terminal, 4096).decode()
    os.close(device)
    os.close(terminal)
    assert (status, output.count("TOTAL")) == (0, 2)
    assert "] 0/4 runs" in shown


@pytest.mark.parametrize(
    ("settings", "expected", "advice"),
    [
        ("objective='m.py:f', x0=1", 1, "objective must return (f, gradient), not f alone"),
        ("objective='m.py:f', x0=1, check_gradient=T", 1, "not f alone"),
        ("objective='m.py:f', x0=1, jac='2-point'", 2, "both f and its gradient"),
        ("objective='m.py:f', x0_file='a', 'b'", 2, "each start its own &run group"),
        ("library='m.f90', symbol='fg', x0=1", 2, "Compile the source first"),
        ("problem='mgh-beale', checkpoint='{label}.npz'", 0, "only in x_file"),
    ],
)
def test_a_first_mistake_gets_advice_in_the_terms_of_a_deck(command, settings, expected, advice):
    Path("m.py").write_text("def f(x): return x @ x")
    Path("m.f90").write_text("subroutine fg\nend")
    Path("first.nml").write_text(f"&run {settings} /")
    status, _, errors = command("run first.nml")
    assert (status, advice in errors) == (expected, True), (status, errors)
