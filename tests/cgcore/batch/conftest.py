import subprocess
import textwrap
from pathlib import Path

import pytest
from systems import SHARED, WINDOWS

from cgcore.batch import read_deck

HERE = Path(__file__).parent
STATIC = ["-static"] if WINDOWS else []

# A slow valley that logs each call. While the file 'hold' exists, it dawdles after 20 calls.
MODEL = """
import os, time
import numpy as np

calls = 0

def fg(x):
    global calls
    calls += 1
    with open(f"calls-{x.size}", "a") as log:
        log.write(f"{os.getpid()}\\n")
    if calls > 20 and os.path.exists("hold"):
        try:
            time.sleep(0.3)
        except BaseException:  # As careless code does, by a wrong answer or by another error.
            if x.size == 50:
                return 0.0, 0 * x
            raise ValueError("failed")
    weights = np.linspace(1.0, 300.0, x.size)
    return (weights * (x - 1) ** 2 + (x - 1) ** 4).sum(), 2 * weights * (x - 1) + 4 * (x - 1) ** 3
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def deck_of(folder):
    def read(content):
        data = content if isinstance(content, bytes) else textwrap.dedent(content).encode()
        Path("deck.nml").write_bytes(data)
        return read_deck("deck.nml")

    return read


@pytest.fixture
def calls(folder):
    """Provide model.py, and return a function that lists the process of each call at size n."""
    Path("model.py").write_text(MODEL)

    def read(n):
        log = folder / f"calls-{n}"
        return log.read_text().split() if log.exists() else []

    return read


@pytest.fixture(scope="session")
def fortran(require, tmp_path_factory):
    """Compile a source file from this folder, once."""
    build = tmp_path_factory.mktemp("fortran")

    def compile_source(name, *flags):
        target = build / Path(name).with_suffix(".exe" if WINDOWS else "")
        if not target.exists():
            command = [require("gfortran"), *flags, *STATIC, "-o", target, HERE / name]
            subprocess.run(command, check=True, cwd=build)
        return target

    return compile_source


@pytest.fixture
def library(fortran, folder):
    (folder / "libtest.so").write_bytes(fortran("objectives.f90", *SHARED).read_bytes())
    return "libtest.so"
