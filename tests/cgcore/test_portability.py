"""Where the systems differ, each does what its users expect."""

import os
import subprocess
from pathlib import Path

import pytest
from commands import run_python
from systems import CC, LINUX, SHARED, WINDOWS

from cgcore import CompiledObjective, Solver
from cgcore._system import machine
from cgcore.batch import check_deck, read_deck


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def outcome_of(action, *arguments):
    """Return the message of the error that `action` raises, or "" if it succeeds."""
    try:
        action(*arguments)
    except (OSError, ValueError) as error:
        return str(error)
    return ""


def check(text):
    Path("deck").write_text(text)
    check_deck(read_deck("deck"))


def test_names_that_differ_in_case_are_one_file_where_the_system_says_so():
    deck = "&run problem='hager', x_file='x' /  &run problem='raydan1', x_file='X' /"
    assert ("more than once" in outcome_of(check, deck)) == (not LINUX)


def test_a_name_that_the_system_forbids_is_refused_at_once():
    deck = "&run problem='hager', x_file='out:1' /"
    for message in outcome_of(check, deck), outcome_of(Solver([1.0]).save, "state:1.npz"):
        assert ("cannot contain ':'" in message) if WINDOWS else not message


def test_a_file_that_stays_open_is_replaced_or_else_kept_whole():
    Solver([1.0]).save("c.npz")
    with open("c.npz", "rb"):
        message = outcome_of(Solver([2.0]).save, "c.npz")
    assert ("open in another program" in message) == WINDOWS
    assert Solver.load("c.npz").x == (1 if WINDOWS else 2) and os.listdir() == ["c.npz"]


def test_the_memory_is_that_of_a_real_machine():
    assert 2**28 < machine.memory_bytes() < 2**48


def test_a_library_finds_the_libraries_that_it_needs_as_a_program_would(require, monkeypatch):
    Path("far").mkdir()
    Path("far.c").write_text("double seven(void) { return 7; }")
    Path("near.c").write_text(
        "double seven(void);\n"
        "int fg(long long n, double *x, double *f, double *g) { *f = *g = seven(); return 0; }\n"
        "void FORTRAN(int *n, double *x, double *f, double *g) { *f = *g = *n; }"
    )
    far = Path("far", "far.dll").absolute()
    subprocess.run([require(CC), *SHARED, "far.c", "-o", far], check=True)
    subprocess.run([require(CC), *SHARED, "near.c", far, "-o", "near.dll"], check=True)
    if WINDOWS:
        assert "nor on PATH" in outcome_of(CompiledObjective.from_library, "near.dll", "fg")
    monkeypatch.setenv("PATH", str(far.parent), prepend=os.pathsep)
    assert CompiledObjective.from_library("near.dll", "fg")([0.0])[0] == 7
    # Intel's Fortran exports names in capitals, on Windows alone.
    message = outcome_of(CompiledObjective.from_library, "near.dll", "fortran")
    assert ("is a Fortran routine" if WINDOWS else "no symbol") in message


def test_spawned_workers_refuse_a_function_that_they_cannot_import():
    errors = run_python(
        "import multiprocessing, cgcore\nmultiprocessing.set_start_method('spawn')\n"
        "def fun(x): return x @ x\ncgcore.minimize(fun, [1.0], workers=2)"
    ).stderr
    assert "TypeError" in errors and "fun is not defined in a file" in errors
