"""cgcore list, and what all commands share."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from commands import environment, finish, start, wait_until
from systems import press_ctrl_c

import cgcore
from cgcore._options.methods import SEARCHES
from cgcore._version import __version__
from cgcore.problems import SUITES


@pytest.mark.parametrize(
    ("what", "names"),
    [
        ("methods", cgcore.METHODS),
        ("searches", SEARCHES),
        ("Problems", tuple(dict.fromkeys(sum(SUITES.values(), ())))),
    ],
)
def test_each_name_is_listed_on_a_line(command, what, names):
    status, output, _ = command(f"list {what}")
    assert (status, [line.split()[0] for line in output.splitlines()]) == (0, list(names))


def test_version(command):
    assert command("--version") == (0, f"cgcore {__version__}\n", "")


@pytest.mark.parametrize(
    ("line", "cause"),
    [("", "required: COMMAND"), ("slove", "Did you mean 'solve'?"), ("list method", "'methods'?")],
)
def test_a_bad_command_gives_status_2(command, line, cause):
    status, output, errors = command(line)
    assert (status, output) == (2, "")
    assert cause in errors


@pytest.mark.parametrize("arguments", [("list", "problems"), ("run", "-")])
def test_a_broken_pipe_is_quiet(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    process = start(*arguments, stdin=subprocess.PIPE, stdout=writer)
    os.close(writer)
    assert finish(process, "&run problem='sun-liu' /") == (141, None, "")


def test_ctrl_c_is_quiet(tmp_path):
    checkpoint = Path(tmp_path, "c.npz")
    slow = ("ext-rosenbrock", "--n", 200000, "--method", "sd", "--gtol", 0)
    process = start("solve", *slow, "--checkpoint", checkpoint, "--checkpoint-every", 20)
    wait_until(checkpoint.exists)
    press_ctrl_c(process)
    assert finish(process) == (130, "", "")


def test_importing_cgcore_loads_neither_batch_nor_command_line():
    code = "import sys, cgcore; print(sorted({'cgcore.batch', 'cgcore._cli'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], env=environment()).strip() == b"[]"
