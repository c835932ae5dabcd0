"""A compiled objective that raises, stops or forgets a result never ends in silence or success."""

import ctypes
import signal
import subprocess
import sys
import textwrap

import cffi
import numpy as np
import pytest
from commands import environment
from numpy.testing import assert_allclose
from systems import CC, LINUX, SHARED, WINDOWS, needs_fork, needs_resource_limits

import cgcore
from cgcore import CompiledObjective

DOUBLES = ctypes.POINTER(ctypes.c_double)
PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_ssize_t, *[DOUBLES] * 3, ctypes.c_void_p)
CFFI = cffi.FFI().callback("int(ptrdiff_t, double *, double *, double *, void *)")
WRAPPERS = pytest.mark.parametrize("wrap", [PROTOTYPE, CFFI], ids=["ctypes", "cffi"])
FORTRAN = """
subroutine fg(n, x, f, g)
  integer n
  {kind} x(n), f, g(n)
  {more}
  f = sum((x - 2)**2)
  g = 2 * (x - 2)
end
"""


@pytest.fixture
def printed(monkeypatch):
    """The exceptions that reach the program's own hook, which a solve must leave in place."""
    seen = []
    hook = lambda report: seen.append(type(report.exc_value))  # noqa: E731
    monkeypatch.setattr(sys, "unraisablehook", hook)
    yield seen
    assert sys.unraisablehook is hook


def failing(wrap, at, action):
    """Return a quartic whose results look converged when `action` interrupts that call."""
    calls = []

    def fg(n, x, f, g, data):
        calls.append(None)
        f[0] = g[0] = 0.0
        if len(calls) == at:
            action()
        f[0], g[0] = (x[0] - 3) ** 4, 4 * (x[0] - 3) ** 3
        return 0

    return CompiledObjective(wrap(fg))


@WRAPPERS
@pytest.mark.parametrize("at", [1, 3])
def test_an_exception_ends_the_solve_and_is_named(wrap, at, printed):
    result = cgcore.minimize(failing(wrap, at, lambda: 1 / 0), [0.0])
    assert (result.reason, result.nfev) == ("objective_error", at)
    assert "ZeroDivisionError" in result.message
    assert printed == [ZeroDivisionError]
    assert at == 1 or result.fun == (result.x[0] - 3) ** 4
    with pytest.raises(ZeroDivisionError):
        failing(wrap, 1, lambda: 1 / 0)([0.0])


def test_an_exception_in_numba_ends_the_solve(printed):
    import numba

    @numba.cfunc("intc(intp, CPointer(f8), CPointer(f8), CPointer(f8), voidptr)")
    def fg(n, x, f, g, data):
        f[0] = g[0] = 0.0
        g[0] += x[0] / abs(x[0])
        return 0

    assert cgcore.minimize(CompiledObjective(fg), [0.0]).reason == "objective_error"
    many = cgcore.minimize_many(CompiledObjective(fg), [[1.0], [0.0], [1.0]], maxiter=0, threads=2)
    assert list(many.reason) == ["maxiter", "objective_error", "maxiter"]
    assert "raised an exception" in many.message[1]


@WRAPPERS
@pytest.mark.parametrize("error", [KeyboardInterrupt, SystemExit])
def test_ctrl_c_and_exit_come_out_and_the_solver_goes_on(wrap, error, printed):
    def interrupt():
        signal.default_int_handler(2, None) if error is KeyboardInterrupt else sys.exit(3)

    solver, objective = cgcore.Solver([0.0]), failing(wrap, 3, interrupt)
    with pytest.raises(error):
        solver.run(objective)
    assert solver.run(objective).x == cgcore.minimize(failing(wrap, 0, None), [0.0]).x
    with pytest.raises(error):
        cgcore.minimize_many(failing(wrap, 3, interrupt), [[0.0]] * 3, threads=1)
    assert not printed


def test_an_exception_in_a_destructor_is_not_the_objectives(printed):
    class Faulty:
        def __del__(self):
            raise OSError

    assert cgcore.minimize(failing(PROTOTYPE, 2, Faulty), [0.0]).success
    assert printed == [OSError]


@pytest.mark.parametrize("n", [1, 5, 1000])
@pytest.mark.parametrize("missed", ["f", "g", "first half", "second half"])
def test_a_result_left_unset_after_the_start_is_no_success(missed, n):
    written = {"f": slice(n), "g": slice(0), "first half": slice(n // 2 + 1, n)}

    @PROTOTYPE
    def fg(n, x, f, g, data):
        x, g = np.ctypeslib.as_array(x, (n,)), np.ctypeslib.as_array(g, (n,))
        part = written.get(missed, slice(n // 2)) if x[0] > 0.5 else slice(n)
        if missed != "f" or x[0] <= 0.5:
            f[0] = np.sum((x - 3) ** 2)
        g[part] = 2 * (x - 3)[part]
        return 0

    result = cgcore.minimize(CompiledObjective(fg), np.zeros(n))
    assert not result.success and result.x[0] <= 0.5
    assert f"left {'f' if missed == 'f' else 'g'}" in result.message


def test_pointers_as_data_arrive_as_ctypes_passes_them():
    seen = []

    @PROTOTYPE
    def fg(n, x, f, g, data):
        seen.append(data)
        return 0

    for data in ctypes.c_char_p(b"text"), ctypes.c_wchar_p("text"), fg:
        CompiledObjective(fg, data)([0.0])
        assert seen.pop() == ctypes.cast(data, ctypes.c_void_p).value


@pytest.fixture
def compiled(require, tmp_path):
    def build(*flags, kind="double precision", more=""):
        (tmp_path / "model.f90").write_text(FORTRAN.format(kind=kind, more=more))
        command = [require("gfortran"), *SHARED, *flags, "model.f90", "-o", "model.so"]
        subprocess.run(command, cwd=tmp_path, check=True)
        return tmp_path / "model.so"

    return build


def run(library, source, *prefix):
    script = "import cgcore\nfg = cgcore.CompiledObjective.from_library('model.so', 'fg', 'evalfg')"
    command = [*prefix, sys.executable, "-c", script + "\n" + textwrap.dedent(source)]
    return subprocess.run(
        command, cwd=library.parent, env=environment(), capture_output=True, text=True, check=False
    )


def test_single_precision_fortran_is_told_what_to_check(compiled):
    objective = CompiledObjective.from_library(compiled(kind="real"), "fg", "evalfg")
    result = cgcore.minimize(objective, np.ones(4))
    assert result.reason == "not_finite" and "DOUBLE PRECISION" in result.message


@pytest.mark.parametrize("flags", [[], ["-s"]], ids=["whole", "stripped"])
def test_fortran_without_its_run_time_is_not_called_as_c(compiled, flags):
    unlinked = "-Wl,--as-needed" if LINUX or WINDOWS else "-Wl,-dead_strip_dylibs"
    with pytest.raises(ValueError, match="is a Fortran routine"):
        CompiledObjective.from_library(compiled(unlinked, *flags), "fg")


def test_c_with_a_trailing_underscore_is_still_c(require, tmp_path):
    source = "int fg_(long long n, double *x, double *f, double *g) { *f = *g = 7; return 0; }"
    (tmp_path / "model.c").write_text(source)
    subprocess.run([require(CC), *SHARED, "model.c", "-o", "a.out"], cwd=tmp_path, check=True)
    assert CompiledObjective.from_library(tmp_path / "a.out", "fg")([0.0])[0] == 7


def test_fortran_may_have_64_bit_integers(compiled):
    objective = CompiledObjective.from_library(compiled("-fdefault-integer-8"), "fg", "evalfg")
    assert_allclose(cgcore.minimize(objective, np.zeros(4)).x, 2)


def test_stop_in_fortran_is_reported_and_an_ordinary_exit_is_not(compiled):
    library = compiled(more="if (x(1) < 0) stop")
    assert "STOP in Fortran" in run(library, "cgcore.minimize(fg, [-1.0])").stderr
    assert run(library, "cgcore.minimize(fg, [1.0])").stderr == ""


@needs_resource_limits
def test_many_solves_have_the_stack_that_one_has(compiled):
    library = compiled("-frecursive", more="real(8), volatile :: work(2000000)\n  work = 1")
    unlimited = ["sh", "-c", 'ulimit -s unlimited || exit 77; exec "$@"', "sh"]
    ended = run(library, "assert cgcore.minimize_many(fg, [[0.0]] * 2).success.all()", *unlimited)
    if ended.returncode == 77:
        pytest.skip("the stack has a hard limit")
    assert ended.returncode == 0


@needs_fork
def test_workers_may_call_an_objective_whose_threads_have_already_run(compiled):
    library = compiled(
        "-fopenmp", more="!$omp parallel num_threads(2)\n  f = 0\n!$omp end parallel"
    )
    source = """
        def value(x):
            return fg(x)[0]

        print(cgcore.minimize(value, [0.0] * 3, workers=2).reason)
    """
    if sys.version_info >= (3, 14) or not LINUX:
        pytest.skip("workers are not forked")
    assert run(library, source, "timeout", "-s", "KILL", "60").stdout == "gtol\n"
