"""The installed libraries, as a C or Fortran program sees them."""

import contextlib
import ctypes
import functools
import io
import os
import subprocess
from pathlib import Path

import numpy as np
from commands import PATIENCE
from systems import LINUX, WINDOWS, only_linux_has

import cgcore_c
from cgcore._cli import main

LIBDIR = Path(cgcore_c.__file__).resolve().with_name("lib")
SANITIZED = "asan" in os.environ.get("LD_PRELOAD", "")
SHARED = "so" if LINUX else "dll" if WINDOWS else "dylib"

needs_original = only_linux_has("Debian's package of L-BFGS-B")


def config(*flags):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert main(["config", *flags]) == 0
    return output.getvalue().strip()


def output_of(*command, **settings):
    finished = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, **settings)
    assert (finished.returncode, finished.stderr) == (0, ""), finished.stdout
    return finished.stdout


@functools.cache
def legacy():
    return ctypes.CDLL(str(LIBDIR / f"libcgcore_legacy.{SHARED}"))


def call(routine, *arguments, library=None):
    """Pass everything by reference, as Fortran does, and then the lengths of setulb's texts."""
    kinds = {int: np.intc, bool: np.intc, float: np.float64}
    arrays = [np.asarray(argument, kinds.get(type(argument))) for argument in arguments]
    pointers = [ctypes.c_void_p(array.ctypes.data) for array in arrays]
    lengths = [ctypes.c_size_t(60)] * 2 * (routine == "setulb")
    getattr(ctypes.CDLL(library) if library else legacy(), routine + "_")(*pointers, *lengths)


class Setulb:
    """A caller of setulb, with the shorter of the workspaces of versions 2.1 and 3.0."""

    library = None

    def __init__(self, fg, x0, m=5, lower=-np.inf, upper=np.inf, factr=0.0, pgtol=1e-6, iprint=-1):
        self.fg, self.x, self.m = fg, np.array(x0, float), m
        self.factr, self.pgtol, self.iprint = factr, pgtol, iprint
        self.n = n = self.x.size
        self.lower, self.upper = np.full(n, lower, float), np.full(n, upper, float)
        sides = np.isfinite(self.lower) + 2 * np.isfinite(self.upper)
        self.nbd = np.array([0, 1, 3, 2], np.intc)[sides]
        self.f, self.g = np.array(np.nan), np.full(n, np.nan)
        self.wa = np.full(2 * m * n + min(4 * n + 12 * m * (m + 1), 5 * n + m * (11 * m + 8)), 7.0)
        self.iwa, self.isave = np.full(3 * n, 7, np.intc), np.full(44, 7, np.intc)
        self.lsave, self.dsave = np.full(4, 7, np.intc), np.full(29, 7.0)
        self.characters, self.csave = np.zeros(60, np.uint8), np.zeros(60, np.uint8)
        self.task, self.calls = "START", 0

    @property
    def task(self):
        return self.characters.tobytes().decode().rstrip(" ")

    @task.setter
    def task(self, text):
        self.characters[:] = list(text.ljust(60).encode())

    def step(self):
        """Call setulb, evaluate if it asks, and return whether the solve goes on."""
        problem = self.n, self.m, self.x, self.lower, self.upper, self.nbd, self.f, self.g
        state = self.characters, self.iprint, self.csave, self.lsave, self.isave, self.dsave
        rest = self.factr, self.pgtol, self.wa, self.iwa, *state
        call("setulb", *problem, *rest, library=self.library)
        if self.task.startswith("FG"):
            self.f[...], self.g[:] = self.fg(self.x)
            self.calls += 1
        return self.task.startswith("FG") or self.task == "NEW_X"

    def solve(self):
        while self.step():
            assert self.calls < 20_000
        return self

    @property
    def outcome(self):
        return self.task, self.calls, self.x.tobytes()


class Original(Setulb):
    """The same caller of Debian's L-BFGS-B 3.0."""

    library = "liblbfgsb.so.0"

    def __init__(self, *arguments, **settings):
        super().__init__(*arguments, **settings)
        self.wa = np.zeros((2 * self.m + 5) * self.n + self.m * (11 * self.m + 8))
