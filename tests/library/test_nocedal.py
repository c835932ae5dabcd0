"""The protocols of L-BFGS and CG+."""

import ctypes
import subprocess
from pathlib import Path

import numpy as np
import pytest
from linking import LIBDIR, SANITIZED, call, config, legacy
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal
from systems import only_linux_has

import cgcore
from cgcore.legacy import CGFam

SILENT = np.array([-1, 0], np.intc)
PROBLEM = cgcore.problems.get("ext-rosenbrock", 10)


def lbfgs(fg, x0, m=5, eps=1e-6, diagonal=None):
    """Return the last flag, x, and how often each flag came."""
    x, iflag, flags = np.array(x0, float), np.array(0, np.intc), []
    f, g, diag, w = np.array(0.0), x.copy(), x.copy(), np.empty(x.size * (2 * m + 1) + 2 * m)
    while not flags or iflag > 0:
        if iflag != 2:
            f[...], g[:] = fg(x)
        if iflag != 1 and diagonal:
            diag[:] = diagonal(x)
        call("lbfgs", x.size, m, x, f, g, bool(diagonal), diag, SILENT, eps, 1e-16, w, iflag)
        flags.append(int(iflag))
    assert iflag or (f, list(g)) == (fg(x)[0], list(fg(x)[1]))
    return int(iflag), x, flags


@pytest.mark.parametrize("centre", [0.0, 1e3])
def test_lbfgs_stops_at_the_first_iterate_that_passes_its_test(centre):
    def fg(x):
        return PROBLEM(x - centre)

    passed = []

    def stop_there(x):
        if norm(fg(x)[1]) <= 1e-6 * max(1, norm(x)):
            passed.append(x.copy())
            raise StopIteration

    result = cgcore.minimize(fg, PROBLEM.x0 + centre, jac=True, gtol=0, callback=stop_there)
    iflag, x, flags = lbfgs(fg, PROBLEM.x0 + centre)
    assert (iflag, len(flags)) == (0, result.nfev)
    assert_array_equal(x, passed[0])


def test_lbfgs_does_not_test_the_start_unless_its_gradient_is_zero():
    def fg(x):
        return x @ x, 2 * x

    assert lbfgs(fg, [1e-9, 2e-9])[2][0] == 1 and lbfgs(fg, [0.0, 0.0])[2] == [0]


def test_lbfgs_asks_for_the_diagonal_and_gains_from_it():
    weights = np.logspace(0, 8, 60)

    def fg(x):
        return weights @ np.cosh(x) - weights.sum(), weights * np.sinh(x)

    x0 = np.linspace(-1, 1, 60)
    iflag, x, flags = lbfgs(fg, x0, diagonal=lambda x: 1 / (weights * np.cosh(x)))
    assert iflag == 0 and 2 in flags and abs(x).max() < 1e-6
    assert 2 * flags.count(1) < lbfgs(fg, x0)[2].count(1)


def test_lbfgs_reports_errors_by_flag_and_on_its_unit(capfd):
    assert lbfgs(PROBLEM, PROBLEM.x0, m=0)[0] == -3
    assert lbfgs(PROBLEM, PROBLEM.x0, diagonal=lambda x: 0)[2] == [-2]
    assert lbfgs(PROBLEM, PROBLEM.x0, diagonal=lambda x: x[0] == -1.2)[2][-2:] == [2, -2]
    assert lbfgs(lambda x: (x @ x, -x), [1.0, 2.0])[0] == -1
    assert lbfgs(lambda x: (np.nan, 0 * x), [1.0, 2.0])[0] == -1
    assert capfd.readouterr().out.count("IFLAG = -") == 5
    units = (ctypes.c_int * 2).in_dll(legacy(), "lb3_")
    units[1] = 0
    silenced = lbfgs(PROBLEM, PROBLEM.x0, m=0)[0]
    units[1] = 6
    assert silenced == -3 and capfd.readouterr() == ("", "")


def test_gtol_in_common_is_the_curvature_constant():
    block = (ctypes.c_double * 4).in_dll(legacy(), "lb3_")
    block[1] = 0.1
    calls = len(lbfgs(PROBLEM, PROBLEM.x0, eps=1e-3)[2])
    block[1] = 0.9

    def stop_there(x):
        if norm(PROBLEM(x)[1]) <= 1e-3 * norm(x):
            raise StopIteration

    assert calls == cgcore.minimize(PROBLEM, PROBLEM.x0, gtol=0, c2=0.1, callback=stop_there).nfev


@pytest.mark.parametrize("irest", [0, 1])
@pytest.mark.parametrize("method", [1, 2, 3])
def test_cgfam_follows_the_python_class_call_for_call(method, irest):
    twin, y = CGFam(10, method, irest), PROBLEM.x0.copy()
    x, d, gold, w, g = (y.copy() for _ in range(5))
    f, iflag, finish = np.array(0.0), np.array(0, np.intc), False
    iterate, counts = x.copy(), (ctypes.c_int * 2).in_dll(legacy(), "runinf_")
    while True:
        if iflag != 2:
            f[...], g[:] = PROBLEM(x)
        expected = twin(y, float(f), g, int(iflag), finish)
        call("cgfam", 10, x, f, g, d, gold, SILENT, 0.0, w, iflag, irest, method, finish)
        assert (iflag, list(x)) == (expected, list(y))
        if iflag <= 0:
            break
        if iflag == 2:
            assert list(counts) == [twin.nit, twin.nfev]
            assert_array_equal([d, w, gold], [twin.d, iterate, PROBLEM(iterate)[1]])
            iterate, finish = x.copy(), bool(abs(g).max() <= 1e-6)
    assert iflag == 0
    assert_allclose(x, 1, atol=1e-5)


@pytest.mark.parametrize(
    ("n", "method", "iflag", "end"), [(0, 1, 0, -3), (2, 4, 0, -3), (2, 1, 0, -1)]
)
def test_cgfam_refuses_bad_input_and_a_zero_gradient(capfd, n, method, iflag, end):
    x, g, d, gold, w = np.zeros((5, 2))
    iflag = np.array(iflag, np.intc)
    call("cgfam", n, x, 0.0, g, d, gold, SILENT, 0.0, w, iflag, 0, method, False)
    assert iflag == end and f"IFLAG = {end}" in capfd.readouterr().out


STATIC = pytest.param("static", marks=only_linux_has("weak references into libgfortran.a"))


@pytest.mark.parametrize("link", ["shared"] + ["archive", STATIC] * (not SANITIZED))
def test_a_fortran_caller_shares_the_common_blocks_and_its_units(build, link):
    library = LIBDIR / "libcgcore_legacy.a" if link == "archive" else config("--legacy-libs")
    if link == "static":
        library += " -static -lm -pthread -Wl,-u,_gfortran_flush_i4"
    traps = "-ffpe-trap=invalid,zero,overflow"
    program = build("gfortran", traps, Path(__file__).with_name("nocedal.f"), library)
    with open(program.parent / "output", "w") as output:  # gfortran buffers a file, but no pipe.
        subprocess.run(program, cwd=program.parent, stdout=output, stderr=output, check=True)
    lines = (program.parent / "output").read_text().splitlines()
    assert lines[:2] == ["defaults 6 6 6 6 0.9  1.E-20  1.E+20", "lbfgs 0 0.9 1.0000 1.0000"]
    assert "method prp+" in lines[2] and lines[-1] == "cgfam 0 T T 1.0000 1.0000"
    log = (program.parent / "log").read_text().splitlines()
    assert (log[0], log[-1]) == ("before", "after") and " X =" in log and "IFLAG = 0" in log[-2]
