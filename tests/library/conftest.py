import os
import shlex
import subprocess

import pytest
from commands import PATIENCE
from linking import LIBDIR
from systems import WINDOWS

PROGRAM = "program.exe" if WINDOWS else "program"


@pytest.fixture(autouse=True, scope="session")
def library_was_built():
    note = LIBDIR / "unavailable.txt"
    if note.exists():
        outcome = pytest.fail if os.environ.get("CGCORE_REQUIRE_TOOLS") == "1" else pytest.skip
        outcome(note.read_text())


@pytest.fixture(scope="session")
def build(require, tmp_path_factory):
    """Compile a program in a folder of its own. Arguments that are text may hold several flags."""

    def compile(compiler, *arguments):
        folder = tmp_path_factory.mktemp("program")
        words = [w for a in arguments for w in (shlex.split(a) if isinstance(a, str) else [a])]
        command = [require(compiler), "-ffp-contract=off", *words, "-o", PROGRAM]
        made = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=PATIENCE)
        assert made.returncode == 0, made.stderr
        return folder / PROGRAM

    return compile
