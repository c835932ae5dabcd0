"""Compiled objectives from every source, solved singly and by the row."""

import ctypes
import gc
import pickle
import subprocess
import threading
import weakref
from pathlib import Path

import cffi
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from objectives import START, assert_same_solve, stopped_by_ctrl_c
from scipy import LowLevelCallable
from systems import CC, SHARED

import cgcore
from cgcore import CompiledObjective

DATA = Path(__file__).parents[1] / "data"
DOUBLES = ctypes.POINTER(ctypes.c_double)
ARGUMENTS = (ctypes.c_ssize_t, DOUBLES, DOUBLES, DOUBLES, ctypes.c_void_p)
PROTOTYPE = ctypes.CFUNCTYPE(ctypes.c_int, *ARGUMENTS)
C_TYPE = "int (*)(ptrdiff_t, const double *, double *, double *, void *)"
FFI = cffi.FFI()


def build(compiler, source, folder):
    library = folder / "libbowl.so"
    subprocess.run([compiler, *SHARED, "-o", library, DATA / source], check=True)
    return library


@pytest.fixture(scope="module")
def c_library(require, tmp_path_factory):
    return build(require(CC), "bowl.c", tmp_path_factory.mktemp("c"))


@pytest.fixture(scope="module")
def fortran_library(require, tmp_path_factory):
    return build(require("gfortran"), "bowl.f90", tmp_path_factory.mktemp("fortran"))


@pytest.fixture(scope="module")
def address(c_library):
    return ctypes.cast(ctypes.CDLL(str(c_library)).bowl, ctypes.c_void_p).value


@pytest.fixture
def bowl(c_library):
    return CompiledObjective.from_library(c_library, "bowl")


def capsule(address, name):
    prototype = ctypes.PYFUNCTYPE(
        ctypes.py_object, ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p
    )
    return prototype(("PyCapsule_New", ctypes.pythonapi))(address, name, None)


def assert_minimiser(objective, centre):
    result = cgcore.minimize(objective, START)
    assert result.success
    assert_allclose(result.x, centre, atol=1e-5)


SOURCES = {
    "ctypes": PROTOTYPE,
    "cffi": lambda address: FFI.cast(C_TYPE, address),
    "LowLevelCallable": lambda address: LowLevelCallable(PROTOTYPE(address)),
    "unnamed capsule": lambda address: capsule(address, None),
    "Cython capsule": lambda address: capsule(
        address, b"int (Py_ssize_t, double const *, double *, __pyx_t_5numpy_float64_t *, void *)"
    ),
}


@pytest.mark.parametrize("source", SOURCES)
def test_each_source_gives_the_bits_of_a_python_call(source, address):
    objective = CompiledObjective(SOURCES[source](address), np.array([3.0]))
    assert_minimiser(objective, 3)
    in_python = cgcore.minimize(objective.__call__, START, jac=True)
    assert_same_solve(cgcore.minimize(objective, START), in_python)


def test_numba():
    import numba

    @numba.cfunc("intc(intp, CPointer(f8), CPointer(f8), CPointer(f8), CPointer(f8))")
    def fg(n, x, f, g, centre):
        f[0] = 0.0
        for i in range(n):
            f[0] += (x[i] - centre[i]) ** 2
            g[i] = 2 * (x[i] - centre[i])
        return 0

    assert_minimiser(CompiledObjective(fg, np.arange(4.0)), np.arange(4.0))


def test_each_form_of_data(address):
    number = ctypes.c_double(2)
    forms = [number, ctypes.pointer(number), ctypes.byref(number), ctypes.addressof(number)]
    for data in [*forms, (ctypes.c_double * 1)(2), FFI.new("double *", 2), np.array(2.0)]:
        assert_minimiser(CompiledObjective(PROTOTYPE(address), data), 2)
    context = ctypes.cast(ctypes.pointer(number), ctypes.c_void_p)
    assert_minimiser(CompiledObjective(LowLevelCallable(PROTOTYPE(address), context)), 2)


@pytest.mark.parametrize(
    "data", [[1.0], 1.0, -1, np.ones(4)[::2], np.array([None]), np.ones(1, ">f8")], ids=repr
)
def test_data_without_a_usable_address_is_refused(data, address):
    with pytest.raises((TypeError, ValueError), match="data"):
        CompiledObjective(PROTOTYPE(address), data)


def test_function_and_data_live_as_long_as_the_objective(address):
    function, data = PROTOTYPE(lambda *given: PROTOTYPE(address)(*given)), np.array([2.0])
    objective, references = CompiledObjective(function, data), [*map(weakref.ref, (function, data))]
    del function, data
    gc.collect()
    references[1]()[0] = 5
    assert_minimiser(objective, 5)
    del objective
    gc.collect()
    assert [reference() for reference in references] == [None, None]


@pytest.mark.parametrize(
    "make",
    [
        ctypes.CFUNCTYPE(None, *ARGUMENTS),
        ctypes.CFUNCTYPE(ctypes.c_double, *ARGUMENTS),
        ctypes.CFUNCTYPE(ctypes.c_int, *ARGUMENTS[:4]),
        ctypes.CFUNCTYPE(ctypes.c_int, ctypes.POINTER(ctypes.c_int), *ARGUMENTS[1:]),
        lambda address: FFI.cast(C_TYPE.replace("double", "float"), address),
        lambda address: FFI.cast("void *", address),
        lambda address: capsule(address, b"double (double, void *)"),
        lambda address: LowLevelCallable(ctypes.CFUNCTYPE(ctypes.c_int, DOUBLES)(address)),
        lambda address: PROTOTYPE(),
        lambda address: address,
        lambda address: len,
    ],
)
def test_a_function_that_is_visibly_wrong_is_refused(make, address):
    with pytest.raises((TypeError, ValueError), match=r"^function"):
        CompiledObjective(make(address))


def test_c_library(c_library, monkeypatch):
    monkeypatch.chdir(c_library.parent)
    assert_minimiser(CompiledObjective.from_library("libbowl.so", "BOWL", data=np.array(4.0)), 4)
    pair = CompiledObjective.from_library(c_library, "value, grad", "value-grad")
    assert_minimiser(pair, 1)
    result = cgcore.minimize(pair, START, method="sun-liu")
    assert result.njev == result.nit + 1 < result.nfev
    assert "value, grad" in repr(pair)


def test_fortran_library(fortran_library):
    assert_minimiser(CompiledObjective.from_library(fortran_library, "EVALFG", "evalfg", nexp=3), 3)
    assert_minimiser(CompiledObjective.from_library(fortran_library, "gamma", "evalfg"), 1)
    for symbol in "evalfg", "gamma":
        with pytest.raises(ValueError, match="is a Fortran routine"):
            CompiledObjective.from_library(fortran_library, symbol)
    for symbol in "tally", "malloc":
        with pytest.raises(ValueError, match="no symbol"):
            CompiledObjective.from_library(fortran_library, symbol, "evalfg")


def test_a_library_that_is_loaded_globally_keeps_its_symbols(c_library):
    ctypes.CDLL(str(c_library), ctypes.RTLD_GLOBAL)
    assert_minimiser(CompiledObjective.from_library(c_library, "bowl"), 1)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"path": "no/such/library.so"}, "does not exist"),
        ({"path": __file__}, "cannot be loaded"),
        ({"path": None}, "path must be"),
        ({"symbol": "missing"}, "tried missing, missing_"),
        ({"symbol": "variable"}, "that is a routine"),
        ({"symbol": "value,grad"}, "one routine"),
        ({"convention": "value-grad"}, "two routines"),
        ({"convention": "value_grad"}, "Did you mean 'value-grad'"),
        ({"convention": "evalfg", "nexp": 2**31}, "nexp"),
        ({"convention": "evalfg", "data": 8}, "no argument for data"),
    ],
)
def test_from_library_names_what_is_wrong(arguments, words, c_library):
    with pytest.raises((OSError, TypeError, ValueError), match=words):
        CompiledObjective.from_library(**{"path": c_library, "symbol": "bowl", **arguments})


def test_an_error_code_ends_the_solve_and_the_solver_can_go_on(c_library, bowl):
    calls_left = np.array(4.0)
    mortal = CompiledObjective.from_library(c_library, "mortal", data=calls_left)
    solver = cgcore.Solver(START)
    result = solver.run(mortal)
    assert (result.status, result.reason, result.nfev) == (3, "objective_error", 5)
    assert result.fun == bowl(result.x)[0] < bowl(START)[0]
    with pytest.raises(RuntimeError, match="error code 1"):
        mortal(START)
    calls_left[...] = np.inf
    assert solver.run(mortal).success


def test_a_gradient_that_is_never_written_is_no_success(c_library):
    forgetful = CompiledObjective.from_library(c_library, "forgetful")
    assert cgcore.minimize(forgetful, START).reason == "not_finite"


def test_misuse_in_a_solve(address):
    objective = CompiledObjective(PROTOTYPE(address), n=4)
    for arguments, words in [
        ({"x0": [1.0]}, "takes 4"),
        ({"x0": START, "args": (1,)}, "takes no args"),
        ({"x0": START, "jac": len}, "own gradient"),
    ]:
        with pytest.raises(ValueError, match=words):
            cgcore.minimize(objective, **arguments)
    with pytest.raises(TypeError, match="holds addresses"):
        pickle.dumps(objective)


class TestMany:
    STARTS = np.random.default_rng(0).normal(size=(70, 5))

    @pytest.mark.parametrize("threads", [1, 3])
    @pytest.mark.parametrize(
        "options",
        [
            {},
            {"memory": 0, "tol": 1e-9},
            {"maxfev": 6},
            {"preconditioner": [5, 4, 3, 2, 1]},
            {"method": "scaled-ba1", "preconditioner": 0.5},
            {"method": "prp+", "line_search": "armijo", "nonmonotone": 3},
        ],
        ids=str,
    )
    def test_rows_equal_minimize_bit_for_bit(self, options, threads, bowl, address):
        centres = np.linspace(0, 3, 70)
        centres[::9], centres[4::9] = -1, np.nan
        many = cgcore.minimize_many(bowl, self.STARTS, centres, threads=threads, **options)
        assert set(many.reason[::9]) == {"objective_error"}
        assert set(many.reason[4::9]) == {"not_finite"}
        for row, x0 in enumerate(self.STARTS):
            alone = CompiledObjective(PROTOTYPE(address), centres[row:])
            one = cgcore.minimize(alone, x0, **options)
            for name in one.keys() - {"stats", "history", "hess_inv", "hess_sparsity"}:
                assert_array_equal(many[name][row], one[name], err_msg=name)

    def test_a_start_that_is_not_finite_spoils_no_other_row(self, bowl):
        many = cgcore.minimize_many(bowl, [[0, 0], [np.nan, 0], [0, np.inf], [0, 0]], threads=1)
        assert list(many.status) == [0, 3, 3, 0]
        assert_array_equal(many.x[0], many.x[3])

    @pytest.mark.parametrize("data", [[2, 3], [[2, 9], [3, 9]], np.array([[2.0, 3], [9, 9]]).T])
    def test_forms_of_starts_and_data(self, data, bowl):
        many = cgcore.minimize_many(bowl, np.zeros((3, 2, 2), int).T, data)
        assert_allclose(many.x, np.repeat([2, 3], 6).reshape(2, 2, 3), atol=1e-5)

    def test_a_fortran_routine_gets_one_thread_unless_asked(self, fortran_library, monkeypatch):
        started, start = [], threading.Thread.start
        monkeypatch.setattr(threading.Thread, "start", lambda one: started.append(start(one)))
        routine = CompiledObjective.from_library(fortran_library, "evalfg", "evalfg")
        assert cgcore.minimize_many(routine, self.STARTS).success.all()
        assert len(started) == 1

    def test_no_rows(self, bowl):
        assert cgcore.minimize_many(bowl, np.empty((0, 3)), np.empty(0)).x.shape == (0, 3)

    def test_progress_and_disp(self, bowl, capsys):
        many = cgcore.minimize_many(bowl, self.STARTS, progress=True, disp=True)
        output, bar = capsys.readouterr()
        assert output == "70 of 70 solves converged.\n" and "70/70" in bar
        assert len(repr(many)) < 1500

    @pytest.mark.parametrize(
        ("arguments", "words"),
        [
            ({"objective": len}, "call minimize in a loop"),
            ({"x0s": [1.0, 2.0]}, "in each row"),
            ({"x0s": [[1j]]}, "must be real"),
            ({"data": np.ones(69)}, "a row for each"),
            ({"data": np.array(["1"] * 70)}, "must hold numbers"),
            ({"history": True}, "does not take the option history"),
            ({"preconditioner": np.eye(5)}, "must be a diagonal"),
            ({"objective": cgcore.problems.get("ext-rosenbrock", 4)}, "takes 4"),
            ({"objective": cgcore.problems.get("power", 5), "data": np.ones(70)}, "no argument"),
        ],
    )
    def test_bad_input_is_named(self, arguments, words, bowl):
        with pytest.raises((TypeError, ValueError), match=words):
            cgcore.minimize_many(**{"objective": bowl, "x0s": self.STARTS, **arguments})

    def test_a_size_beyond_memory_is_refused_before_any_copy(self, bowl):
        with pytest.raises(MemoryError, match=r"needs \d+\.\d GiB"):
            cgcore.minimize_many(bowl, np.broadcast_to(1.0, (10**10, 100)))

    def test_ctrl_c_stops_every_thread(self):
        problem, threads = cgcore.problems.get("power", n=50_000), set(threading.enumerate())
        with stopped_by_ctrl_c():
            cgcore.minimize_many(problem, [problem.x0] * 2, method="sd", max_time=60)
        assert set(threading.enumerate()) <= threads
